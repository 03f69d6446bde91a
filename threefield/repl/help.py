"""The REPL's `help`: the list of commands, or one command, statement, column, algorithm or formulation."""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.registry import ALGORITHMS
from threefield.dsl.base.errors import InputError, quote, suggest
from threefield.dsl.model.columns import COLUMNS, column_meant
from threefield.dsl.notation import vocabulary
from threefield.formulations.library import FORMULATIONS
from threefield.views.terminal import console, facts

Rows = list[tuple[str, str]]


class _Entry(NamedTuple):
    usage: str
    summary: str
    details: str = ""


_COMMANDS = {
    "explain": _Entry(
        "P|prec|Cmax",
        "explain a problem",
        "The word `explain` before it is optional. `explain r_j` gives a term, and `explain` alone the instance.",
    ),
    "compare": _Entry("compare A B", "which problem is a special case of which", "Try `compare P2||Cmax R||Lmax`."),
    "list": _Entry("list P|*|Cmax", "the catalogue's problems that match", "A * stands for any text."),
    "problem": _Entry(
        "problem P2||Cmax; p = 3 5 7",
        "type an instance as in a file; a blank line ends it",
        f"Ctrl-C cancels it. The columns are {', '.join(COLUMNS)}; "
        "see also `help jobs`, and require, formulation, steps, stages, setups, shifts, down, resources or start.",
    ),
    "edit": _Entry("w = 2 1 4", "change the instance", "Any statement or column replaces the one that it had."),
    "load": _Entry(
        "load FILE",
        "read an instance",
        "It takes the input flags, as in `load orders.csv --problem R||Cmax --column p=Minutes`.",
    ),
    "show": _Entry("show", "print the instance"),
    "forget": _Entry(
        "forget NAME",
        "drop a rule, a further column or a formulation",
        "A rule goes by its label, its text or its number from 1. `forget rules` drops them all. "
        "`forget` alone leaves out a line that was just refused.",
    ),
    "solve": _Entry(
        "solve [NAME] [KEY=VALUE]...",
        "solve it, as in `solve sshp epsilon=0.2`",
        "NAME is `auto` by default; `algorithms` lists the others, and `help NAME` gives the options of one. "
        "All take seed, time-limit and threads. --json prints JSON, and each -o FILE also writes the result. "
        "--colour COLUMN colours its charts. Ctrl-C gives the best schedule so far.",
    ),
    "all": _Entry(
        "all [time-limit=S]",
        "run every fitting algorithm, side by side",
        "The best becomes the result, which each -o FILE writes.",
    ),
    "model": _Entry(
        "model NAME [--solve] [--latex] [--source]",
        "show a formulation",
        f"Each -o FILE writes it as .lp, .mps or .tex. NAME is one of {', '.join(FORMULATIONS)}.",
    ),
    "check": _Entry(
        "check FILE",
        "check a stored schedule",
        "It reads .json, .csv or .xlsx, and takes --encoding, --decimal and --sheet.",
    ),
    "algorithms": _Entry("algorithms", "list the algorithms"),
    "save": _Entry(
        "save FILE",
        "write the instance (.sched), or the last result",
        "A result can be .json, .csv, .xlsx, .svg, .png, .pdf or .html. "
        "`save plan.html --colour Customer` colours its chart by that column.",
    ),
    "help": _Entry("help [TOPIC]", "more on a command, a column, an algorithm or a formulation"),
    "quit": _Entry("quit", "leave; so does Ctrl-D"),
}
_FROM = 'With `from "FILE"` it reads the table instead.'
_OTHER_WORDS = {
    "exit": _COMMANDS["quit"],
    "machines": _Entry("machines 3", "the number of machines, or their names, as in `machines lathe mill`"),
    "speeds": _Entry("speeds 1 2 4", "under Q, the speed of each machine"),
    "jobs": _Entry(
        "jobs",
        "open a table: a header such as `name p w`, a row for each job, then a blank line",
        'If a row is refused, type it again; the others are kept. `jobs from "orders.csv"` reads a table instead.',
    ),
    "require": _Entry(
        "require",
        "open a block of rules, such as `apart a b` or `cure: S[b] >= C[a] + 30`; a blank line ends it",
        "x[i,j] is 1 if machine i runs job j, and S[j] and C[j] are its start and end, as in "
        "`sum(j where w[j] > 2) x[i,j] <= 3 for all i`. They add to the instance's rules, but replace one with the same "
        "label. `forget NAME` drops one, and `forget rules` all.",
    ),
    "columns": _Entry(
        "columns energy",
        "declare further columns of the jobs, for rules and formulations to use",
        "Then type `energy = 4 2 7`, or head a column of `jobs` with it; a loaded table may have it already. "
        "`forget energy` drops it.",
    ),
    "formulation": _Entry(
        "formulation NAME [extends OTHER]",
        "open a block that states a model; a blank line ends it",
        "Its lines are such as `index j over jobs`, `var y[j] >= 0`, `minimize sum(j) y[j]` and "
        "`least: y[j] >= w[j] for all j`. It replaces one of the same name. `model NAME --solve` solves it, and "
        '`model NAME --source` prints any formulation in this form. `formulation from "FILE"` reads some.',
    ),
    "start": _Entry(
        "start 2027-01-04T06:00",
        "when the plan begins; with `unit`, any moment may then be a date",
        "A bare date is the start of its day, but the end for d, dbar and `to`.",
    ),
    "unit": _Entry("unit hours", "what the numbers count: seconds, minutes, hours or days"),
    "setups": _Entry(
        "setups",
        "under s_jk, open a table: a header such as `from white red`, then a row for each family that ran before",
        "The row `-` is for a machine's first job. `setups 15` charges any change of family. Under s_ijk give "
        f"`setups on MACHINE` for each. {_FROM}",
    ),
    "steps": _Entry(
        "steps",
        "under J or FJ, open a table: the header `job on p`, then a row for each step, each job's in order",
        f"Under FJ, `on` may list machines, as in `a [mill lathe] [30 25]`. {_FROM}",
    ),
    "stages": _Entry(
        "stages [cut1 cut2] [oven]",
        "under FF, the machines of each stage, or their number, as in `stages 2 1`",
        "`p` is then a list by stage for each job, as in `p = [4 6] [7 3]`.",
    ),
    "shifts": _Entry(
        "shifts",
        "under brkdwn or nr-a, open a table: the header `days from to`, then rows such as `mon-fri 06:00 22:00`",
        f"It needs `start`. A column `on` lists the machines. {_FROM}",
    ),
    "down": _Entry(
        "down",
        "under brkdwn or nr-a, open a table of closures: the header `from to`, then numbers or dates",
        f"A column `on` lists the machines. {_FROM}",
    ),
    "resources": _Entry(
        "resources",
        "under res, open a table: the header `name capacity`, then a row for each tool or person",
        f"The column `uses` says which a job holds. {_FROM}",
    ),
}


def topics() -> dict[str, Rows]:
    """What `help` says of each word. A word such as `list` may be several things."""
    found: dict[str, Rows] = {}
    for word, entry in (_COMMANDS | _OTHER_WORDS).items():
        found[word] = [(entry.usage, entry.summary), *[("", entry.details)] * bool(entry.details)]
    for name, column in COLUMNS.items():
        found.setdefault(name, []).append((f"{name} = ...", column.meaning))
    for algorithm in ALGORITHMS.values():
        rows = [(f"solve {algorithm.name}", f"for {algorithm.covers}; guarantee: {algorithm.ratio or 'its gap'}")]
        rows += [(f"  {option.name}=", option.expects) for option in algorithm.options]
        for name in (algorithm.name, *algorithm.aliases):
            found.setdefault(name, []).extend(rows)
    for name, listing in FORMULATIONS.items():
        found.setdefault(name, []).append((f"model {name}", f"for {listing.covers}: {listing.summary}"))
    return found


def _on(topic: str) -> Rows:
    known, word = topics(), topic.split()[0].lower()
    if word in known:
        return known[word]
    term = vocabulary.TRAITS.get(vocabulary.trait(topic)) or vocabulary.OBJECTIVES.get(vocabulary.objective(topic))
    rows = [(term.name, term.words)] if term else []
    rows += known.get(column_meant(topic) or "", [])
    if not rows:
        raise InputError(f"there is no help on {quote(topic)}", suggest(word, known))
    return rows


def show_help(topic: str) -> None:
    rows = _on(topic.strip()) if topic.strip() else [(entry.usage, entry.summary) for entry in _COMMANDS.values()]
    console().print(facts(rows))
