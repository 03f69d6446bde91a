"""What the commands do once they have an instance. The command line and the REPL both call these."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from threefield import api, exports
from threefield.algorithms import models, registry, run
from threefield.algorithms.result import Answer, NoScheduleError
from threefield.dsl.base.budget import Budget
from threefield.dsl.base.errors import InputError, ThreefieldError, UnsupportedError, quote, suggest
from threefield.dsl.base.options import GENERATOR, SEED, read_options, time_limit_of, whole
from threefield.dsl.model.instance import Instance
from threefield.dsl.model.knapsack import Knapsack
from threefield.dsl.model.requirements import from_carried
from threefield.dsl.readers.hints import Hints
from threefield.dsl.sched.write import to_text
from threefield.formulations import library
from threefield.views.listings import show_answers, show_report
from threefield.views.progress import live_progress
from threefield.views.result import show_no_schedule, show_result
from threefield.views.terminal import console, print_file, print_json, show_notes


def show(result: Any) -> None:
    """A schedule or a knapsack's compartments, on one screen."""
    if result.problem == "knapsack":
        from threefield.views.knapsack import show_packing

        show_packing(result, console())
    else:
        show_result(result, console())


def write_each(outputs: Sequence[str], write: Callable[[str], list[str] | None]) -> None:
    """Writes every file that can be written, and only then raises the first failure."""
    failures = []
    for output in dict.fromkeys(outputs):
        try:
            show_notes(write(output) or ())
        except ThreefieldError as error:
            failures.append(error)
    if failures:
        show_notes(map(str, failures[1:]))
        raise failures[0]


def _show_no_schedule(error: NoScheduleError, as_json: bool, outputs: Sequence[str]) -> None:
    """The nearest schedule goes to no file, where it could be taken for a plan."""
    if as_json:
        print_json(error.to_dict())
    else:
        show_no_schedule(error, console())
    show_notes(f"{output} was not written. --json prints the nearest schedule." for output in dict.fromkeys(outputs))


def _standing(answer: Answer) -> tuple[float, ...]:
    """The less the better."""
    levels = getattr(answer, "levels", None)
    return (*(level.objective for level in levels), answer.status != "optimal") if levels else (answer.gap,)


def _check_outputs(instance: Instance | Knapsack, outputs: Sequence[str], colour: str | None) -> None:
    for output in outputs:
        exports.check_target(output, instance)
    exports.check_colour(colour, instance)
    if colour is not None and not any(map(exports.has_chart, outputs)):
        show_notes(["--colour shows only in a chart that is written to .html, .svg, .png or .pdf."])


def solve(
    instance: Instance | Knapsack,
    algorithm: str | None,
    options: Mapping[str, Any],
    as_json: bool = False,
    outputs: Sequence[str] = (),
    colour: str | None = None,
) -> Answer:
    _check_outputs(instance, outputs, colour)
    try:
        with live_progress() as watcher:
            result = run.solve(instance, algorithm, options, watcher)
    except NoScheduleError as error:
        _show_no_schedule(error, as_json, outputs)
        raise
    show_notes(result.notes[len(instance.notes) :])
    try:
        write_each(outputs, lambda output: exports.write_result(result, output, colour))
    finally:  # a file that cannot be written must not cost the answer
        if as_json:
            print_json(result.to_dict())
        else:
            show(result)
    return result


def solve_all(
    instance: Instance | Knapsack, options: Mapping[str, Any], outputs: Sequence[str] = (), colour: str | None = None
) -> Answer | None:
    """Runs every algorithm that fits, each with the options that it has, and writes and returns the best answer."""
    _check_outputs(instance, outputs, colour)
    answers: dict[str, Answer | str] = {}
    failures: list[NoScheduleError] = []
    entries = registry.fitting(instance.concrete)
    known = {*run.OF_THE_RUN, *(option.name for entry in entries for option in entry.options)}
    for key in options.keys() - known:
        raise InputError(f"no algorithm here has the option {quote(key)}", suggest(key, sorted(known)))
    with live_progress() as watcher:
        for entry in entries:
            own = {option.name for option in entry.options} | {*run.OF_THE_RUN}
            given = {key: value for key, value in options.items() if key in own}
            given.setdefault("time_limit", None if entry.name == "auto" else 10)
            run.settings_of(entry, given)  # a bad option is the user's error, and not one algorithm's failure
            try:
                answers[entry.name] = answer = run.solve(instance, entry.name, given, watcher)
            except (UnsupportedError, InputError) as error:  # a rounding may break a rule
                answers[entry.name] = error.cause
            except NoScheduleError as error:
                answers[entry.name] = "proved that there is no schedule" if error.conflict else "found no schedule"
                failures.append(error)
                if error.stopped == "interrupt":
                    break
            else:
                if answer.stopped == "interrupt":
                    break
    show_answers(answers, console())
    best = min((answer for answer in answers.values() if isinstance(answer, Answer)), key=_standing, default=None)
    if failures and not best:
        raise min(failures, key=lambda error: error.conflict is None)
    write_each(outputs if best else (), lambda output: exports.write_result(best, output, colour))
    return best


def check(
    instance: Instance | Knapsack, schedule: str, hints: Hints, sheet: str | None = None, as_json: bool = False
) -> bool:
    from threefield.dsl.readers.schedules import read_schedule

    report = api.check(instance, read_schedule(schedule, instance, hints, sheet, show_notes))
    if as_json:
        print_json(report.to_dict())
    else:
        show_report(report, console())
    return report.feasible


def model(
    instance: Instance | Knapsack,
    formulation: str | None,
    options: Mapping[str, Any],
    *,
    solved: bool = False,
    as_json: bool = False,
    latex: bool = False,
    source: bool = False,
    outputs: Sequence[str] = (),
) -> None:
    printed = [flag for flag, given in (("--json", as_json), ("--latex", latex), ("--source", source)) if given]
    if printed[1:]:
        raise InputError(f"{printed[0]} and {printed[1]} both want standard output", "Choose one.")
    if formulation is None:
        own = [block.name for block in instance.declarations]
        names = ", ".join([*own, *(listing.name for listing in library.fitting(instance.concrete))])
        raise InputError(
            "no formulation is named", f"For this problem use -f with: {names}." if names else "None models it."
        )
    for output in outputs:
        exports.check_model_target(output, instance)
    options = {key: value for key, value in options.items() if value is not None}
    with live_progress() as watcher:
        budget = Budget(time_limit_of(options.pop("time_limit", None)), watcher=watcher)
        built = models.formulate(instance, formulation, Budget(watcher=watcher), options)
        show_notes(built.notes)
        write_each(outputs, built.write)
        relaxation = built.solve_to_optimality(budget) if solved else None

    from threefield.formulations.binding import binding_constraints
    from threefield.views.model import show_model
    from threefield.views.solution import nonzero_values

    if as_json:
        record = {"format": 1, "problem": str(instance.problem), "formulation": built.formulation.name, **built.sizes()}
        if relaxation:
            solution = [{"variable": name, "index": index, "value": x} for name, index, x in nonzero_values(relaxation)]
            binding = [
                {"constraint": name, "index": index, "price": price}
                for name, index, price in binding_constraints(relaxation)
            ]
            record |= {"value": relaxation.value, "solution": solution, "binding": binding}
        print_json(record)
    elif source:
        print_file(built.source() + (f"# value: {relaxation.value:.10g}\n" if relaxation else ""))
    elif latex:
        console().file.write(built.latex(standalone=True) + (f"% value: {relaxation.value}\n" if relaxation else ""))
    elif relaxation or not outputs:
        show_model(built, relaxation, console())
    show_notes(built.notes)
    show_notes(f"Wrote {output}." for output in outputs)


def convert(instance: Instance | Knapsack, outputs: Sequence[str]) -> None:
    """Writes the instance as `.sched`, by default to standard output."""
    for output in outputs:
        exports.check_instance_target(output, instance)
    if isinstance(instance, Instance) and instance.start and instance.carried and not instance.columns:
        instance = instance.replace(columns=from_carried(instance))  # so that a planner keeps the customers
    write_each(outputs, lambda output: exports.write_instance(instance, output))
    if not outputs:
        print_file(to_text(instance))


def generate(problem: str, settings: Mapping[str, Any], seed: int, count: int | None, outputs: Sequence[str]) -> None:
    """One random instance, or `count` of them in each folder."""
    from threefield.dsl.model.generate import generate as made

    settings, seed = read_options("generate", GENERATOR, settings), SEED(seed)
    if count is None:
        convert(made(problem, seed=seed, **settings), outputs)
        return
    if not outputs:
        raise InputError("--count writes several files", "Name a folder for them with -o.")
    for each in range(seed, seed + whole("count", 1, 1, 100_000)(count)):
        instance = made(problem, seed=each, **settings)
        for folder in map(Path, outputs):
            folder.mkdir(parents=True, exist_ok=True)
            exports.write_instance(instance, folder / f"n{instance.n}-m{instance.m}-{each}.sched")
