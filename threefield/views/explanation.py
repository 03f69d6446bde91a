"""What is known about one problem, about two side by side, or about all that match a pattern."""

from __future__ import annotations

import os
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from rich.text import Text

from threefield.dsl.base.errors import InputError, count, quote
from threefield.dsl.catalogue import inference
from threefield.dsl.catalogue.facts import problems
from threefield.dsl.catalogue.glossary import Definition
from threefield.dsl.catalogue.readings import restated
from threefield.dsl.catalogue.reductions import reduction
from threefield.dsl.notation.parser import parse_problem
from threefield.dsl.notation.problem import Problem
from threefield.explanation import Explanation, Finding, explain, explain_instance
from threefield.views.terminal import console, encodable, facts, print_json, table

if TYPE_CHECKING:
    from threefield.dsl.model.spec import Spec

_STYLES = {"polynomial": "green", "NP-hard": "yellow", "strongly NP-hard": "red", "unknown": "dim"}


def _ratio(finding: Finding, listed: Finding | None) -> str:
    through = f" (it {', which '.join(finding.chain)})" if finding.chain else ""
    before = f"\nThe thesis's tables (2003) give {_ratio(listed, None)}" if listed else ""
    return f"{finding.claim}: {finding.citation}{through}{before}"


def rows_of(known: Explanation) -> Iterator[tuple[str, str | Text]]:
    yield "LaTeX", f"${known.latex}$"
    for note in known.notes:
        yield "Note", note
    for term, meant in known.unknown_terms.items():
        yield "Unknown term", f"`{term}` is not in the vocabulary." + (f" Did you mean `{meant}`?" if meant else "")
    lines = [
        f"it {finding}" if finding.chain else finding.citation if k == 0 else str(finding)
        for k, finding in enumerate(known.evidence)
    ]
    if known.complexity == "unknown":
        lines.append("Nothing in the catalogue settles it, which does not mean that it is open.")
    yield "Complexity", Text.assemble((known.complexity, f"bold {_STYLES[known.complexity]}"), "\n", "\n".join(lines))
    if known.complexity != "polynomial":
        yield "Best ratio", _ratio(known.ratio, known.thesis_ratio) if known.ratio else "unknown"
    if known.inapproximability:
        yield "Its limit", _ratio(known.inapproximability, None)
    if online := list(_online(known)):
        yield "On-line", "\n".join(online)
    if known.further:
        yield "Also", "\n".join(_ratio(finding, None) for finding in known.further)
    yield from _provenance(known)
    runs = [
        f"{entry['name']} ({', '.join(filter(None, [entry['guarantee'] or 'with a proved gap', entry['condition']]))})"
        for entry in known.algorithms
    ]
    yield "Runs here", ", ".join(runs) or "nothing: threefield explains this problem, but does not schedule it"
    if known.formulations:
        yield "Models", ", ".join(known.formulations)
    for label, neighbours in (("Easier", known.easier), ("Harder", known.harder)):
        if neighbours:
            yield label, _listed(neighbours)


def _online(known: Explanation) -> Iterator[str]:
    if known.online_ratio:
        yield _ratio(known.online_ratio, known.thesis_online_ratio)
    if known.randomised_online_ratio and known.randomised_online_ratio != known.online_ratio:
        yield _ratio(known.randomised_online_ratio, None)
    for kind, limit in (("deterministic", known.online_limit), ("randomised", known.randomised_online_limit)):
        if limit:
            yield f"No {kind} algorithm stays below {_ratio(limit, None)}"


def _provenance(known: Explanation) -> Iterator[tuple[str, str]]:
    findings = [
        value for value in [*known.evidence, *vars(known).values(), *known.further] if isinstance(value, Finding)
    ]
    places = dict.fromkeys(finding.seen_in for finding in findings if finding.seen_in)
    if places:
        yield "Seen in", ", ".join(places)
    if not all(finding.verified for finding in findings):
        yield (
            "Unverified",
            "What is so marked was recalled by a model, and seen in no source. Check it before you cite it.",
        )


def _listed(others: list[dict[str, Any]]) -> Text:
    width = max(len(other["problem"]) for other in others) + 2
    return Text("\n").join(
        Text.assemble(
            other["problem"].ljust(width),
            (other["complexity"], _STYLES[other["complexity"]]),
            "" if other.get("verified", True) else " (unverified)",
        )
        for other in others
    )


def _term_rows(term: Definition) -> Iterator[tuple[str, str | Text]]:
    yield "Field", {"alpha": "α, the machines", "beta": "β, the jobs", "gamma": "γ, the objective"}[term.field]
    yield "LaTeX", f"${term.latex}$"
    if term.spellings:
        yield "Also written", ", ".join(term.spellings)
    for note in term.notes:
        yield "Note", note
    yield "As in", _listed(term.examples)


def _explained(text: str) -> Explanation:
    """A file has an extension, so that none can hide a term such as `prec`."""
    if "|" in text or not (text.endswith(".sched") or (os.path.splitext(text)[1] and os.path.isfile(text))):
        return explain(text)
    from threefield.dsl.readers.hints import Hints
    from threefield.dsl.readers.loading import read_file

    try:
        return explain_instance(read_file(text, Hints()))
    except InputError as error:
        if "--" in error.fix:
            error.fix += " `explain` takes no such flag, so `convert` the file with it first."
        raise


def show_explanation(subject: str | Spec, as_json: bool = False) -> None:
    known = _explained(subject) if isinstance(subject, str) else explain_instance(subject)
    if as_json:
        print_json(known.to_dict())
        return
    out, term = console(), known.term
    title, words = (term.name, f"{term.words[0].upper()}{term.words[1:]}.") if term else (known.problem, known.words)
    out.print(Text(title, "bold"), words, "", sep="\n")
    rows = _term_rows(term) if term else rows_of(known)
    out.print(facts((label, encodable(value, out) if isinstance(value, str) else value) for label, value in rows))


def show_comparison(a: Problem, b: Problem) -> None:
    """Which of the two is a special case of the other, or reduces to it."""
    out, relations = console(), []
    for easy, hard in ((a, b), (b, a)):
        if (reasons := reduction(restated(easy), restated(hard))) is not None:
            how = f"is not a special case of {hard}, but reduces to it ({'; '.join(reasons)})"
            relations.append(f"{easy} {how if reasons else f'is a special case of {hard}'}.")
    apart = " Preemption makes a problem neither easier nor harder." if a.preemptive != b.preemptive else ""
    out.print(
        "They are the same problem."
        if restated(a) == restated(b)
        else "\n".join(relations) or f"Neither is a special case of the other.{apart}"
    )
    _show_verdicts([a, b])


def show_matches(pattern: str) -> None:
    """The catalogue's problems that match α|β|γ, where * stands for anything; `r_j,*` is r_j and any other traits."""
    fields = [field.strip() for field in pattern.split("|")]
    if len(fields) != 3:
        raise InputError(f"{quote(pattern)} is no pattern", "Write three fields, as in `P|*|Cmax` or `1|r_j,*|sum*`.")
    alpha, beta, gamma = fields
    wanted = parse_problem(f"{'F' if alpha[:1] in 'FJO' else '1'}|{beta.replace('*', '').strip(' ,;')}|Cmax").traits
    gamma = gamma.replace("Σ", "sum") if "*" in gamma else parse_problem(f"1||{gamma}").objective
    found = [
        problem
        for problem in problems()
        if fnmatchcase(problem.alpha.lower(), alpha.lower())
        and (wanted <= problem.traits if "*" in beta else wanted == problem.traits)
        and fnmatchcase(problem.objective.lower(), gamma.lower())
    ]
    if found:
        _show_verdicts(sorted(found, key=lambda problem: (inference.verdict(problem).level or 0, str(problem))))
    console().print(
        Text(f"{count(len(found), 'problem')} in the catalogue. Any other is answered by inference: type it.", "dim")
    )


def _show_verdicts(listed: list[Problem]) -> None:
    listing = table("problem", "complexity", "source")
    listing.columns[0].no_wrap = listing.columns[1].no_wrap = True
    for problem in listed:
        verdict, source = inference.verdict(problem), ""
        if found := verdict.evidence:
            source = "from " * bool(found.chain) + found.fact.source + " (unverified)" * (not found.fact.seen_in)
        listing.add_row(str(problem), Text(verdict.complexity, _STYLES[verdict.complexity]), source)
    console().print(listing)
