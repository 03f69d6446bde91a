"""The commands and their flags. Each imports what it needs when it runs, so `--help` is quick."""

import inspect
import os
from typing import Annotated, Any

import typer
from typer import Argument, Option

from threefield import __version__
from threefield.algorithms.registry import ALGORITHMS
from threefield.cli.inputs import load, with_input_flags
from threefield.dsl.base.options import key_values
from threefield.formulations.library import FORMULATIONS

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[str, Argument(metavar="FILE", help="The instance; - reads standard input.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Epsilon = Annotated[float | None, Option(metavar="E", help="The epsilon of the guarantee.  [default: 0.3]")]
Options = Annotated[list[str] | None, Option("--option", metavar="KEY=VALUE", help="Any other option; repeatable.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all random choices.  [default: 0]")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop after this many seconds.")]


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"threefield {__version__}")
        raise typer.Exit


@app.callback()
def threefield(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Machine scheduling in three-field notation, with a proved bound on every answer.

    `threefield FILE` is short for `threefield solve FILE`.
    """


@app.command("solve")
@with_input_flags
def solve(
    file: File,
    algorithm: Annotated[
        str | None, Option("--algorithm", "-a", metavar="NAME", help=f"One of: {', '.join(ALGORITHMS)}.")
    ] = None,
    epsilon: Epsilon = None,
    option: Options = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    threads: Annotated[int | None, Option(metavar="N", help="Threads to use.  [default: 2]")] = None,
    as_json: Json = False,
    output: Annotated[
        list[str] | None,
        Option(
            "--output",
            "-o",
            metavar="OUT",
            help="Also write .json, .csv, .xlsx, .svg, .png, .pdf or .html; repeatable.",
        ),
    ] = None,
    colour: Annotated[
        str | None,
        Option(
            "--colour",
            "--color",
            metavar="COLUMN",
            help="Colour the charts by it.  [default: family; in a shop, job]",
        ),
    ] = None,
    *,
    hints: dict[str, Any],
) -> None:
    """Find a schedule, and prove how far from optimal it can be."""
    from threefield import actions
    from threefield.algorithms.result import NoScheduleError

    flags = {"epsilon": epsilon, "seed": seed, "time_limit": time_limit, "threads": threads}
    options = key_values(option) | {key: value for key, value in flags.items() if value is not None}
    try:
        result = actions.solve(load(file, hints), algorithm, options, as_json, output or [], colour)
    except NoScheduleError as error:
        error.exit_code = 130 if error.stopped == "interrupt" else error.exit_code
        raise
    raise typer.Exit(130 if result.stopped == "interrupt" else 0)


def solve_without_flags(arguments: list[str]) -> int | None:
    """The exit code of `solve FILE`, with at most --json; None for any other line.

    To convert the flags, even absent ones, Typer loads Pydantic, which would be a quarter of the time for a small file.
    """
    match arguments:
        case ["solve", file, *rest] if rest in ([], ["--json"]) and os.path.isfile(file) and not file.startswith("-"):
            try:
                inspect.unwrap(solve)(file, as_json=bool(rest), hints={})
            except typer.Exit as end:
                return end.exit_code
    return None


@app.command("check")
@with_input_flags
def check(
    file: File,
    schedule: Annotated[str, Argument(metavar="SCHEDULE", help="A schedule, as `solve -o` writes it.")],
    schedule_sheet: Annotated[str | None, Option(metavar="NAME", help="Its sheet, where several hold one.")] = None,
    as_json: Json = False,
    *,
    hints: dict[str, Any],
) -> None:
    """List every way in which a schedule breaks the rules."""
    from threefield import actions
    from threefield.dsl.readers.hints import Hints

    instance = load(file, hints, shared=True)
    raise typer.Exit(0 if actions.check(instance, schedule, Hints.of(hints), schedule_sheet, as_json) else 1)


@app.command("model")
@with_input_flags
def model(
    file: File,
    formulation: Annotated[
        str | None,
        Option("--formulation", "-f", metavar="NAME", help=f"One of the file's, or: {', '.join(FORMULATIONS)}."),
    ] = None,
    solved: Annotated[bool, Option("--solve", help="Solve it too.")] = False,
    epsilon: Epsilon = None,
    option: Options = None,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False,
    source: Annotated[bool, Option("--source", help="Print it as a block for a .sched file.")] = False,
    output: Annotated[
        list[str] | None, Option("--output", "-o", metavar="OUT", help="Write .lp, .mps or .tex; repeatable.")
    ] = None,
    *,
    hints: dict[str, Any],
) -> None:
    """Show, solve or export a formulation of the instance."""
    from threefield import actions

    options = {"epsilon": epsilon, "time_limit": time_limit} | key_values(option)
    instance = load(file, hints)
    actions.model(
        instance, formulation, options, solved=solved, as_json=as_json, latex=latex, source=source, outputs=output or []
    )


@app.command("convert")
@with_input_flags
def convert(
    file: File,
    output: Annotated[
        list[str] | None, Option("--output", "-o", metavar="OUT.sched", help="In place of standard output; repeatable.")
    ] = None,
    *,
    hints: dict[str, Any],
) -> None:
    """Write any input as a tidy .sched file, or as .json."""
    from threefield import actions

    actions.convert(load(file, hints), output or [])


@app.command("algorithms")
def algorithms() -> None:
    """List the algorithms, with their problems and guarantees."""
    from threefield.views.listings import show_algorithms
    from threefield.views.terminal import console

    show_algorithms(ALGORITHMS.values(), console())


@app.command("explain")
def explain(
    notation: Annotated[list[str], Argument(metavar="NOTATION", help="A problem, such as 'P|prec|Cmax', or a file.")],
    as_json: Json = False,
) -> None:
    """Tell what is known about a problem."""
    from threefield.views.explanation import show_explanation

    show_explanation(" ".join(notation), as_json)


@app.command("repl")
def repl() -> None:
    """Ask about problems and try instances, or run a piped script."""
    from threefield.repl import main

    raise typer.Exit(main())
