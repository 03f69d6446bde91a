"""The commands for experiments, editors and images: `generate`, `study`, `lsp` and `compile`."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from threefield.cli.commands import TimeLimit, app
from threefield.cli.inputs import with_input_flags
from threefield.dsl.base.errors import UnsupportedError
from threefield.dsl.base.options import FAMILIES

__all__ = ["app"]


@app.command("generate")
def generate(
    problem: Annotated[str, Argument(metavar="NOTATION", help="Any problem that `solve` takes.")],
    jobs: Annotated[int, Option("--jobs", "-n", metavar="N", help="The number of jobs.")] = 20,
    machines: Annotated[
        int | None, Option("--machines", "-m", metavar="M", help="The number of machines in all.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the first instance.")] = 0,
    count: Annotated[int | None, Option(metavar="K", help="Write this many instances into the folder OUT.")] = None,
    family: Annotated[str, Option(metavar="NAME", help=f"The times: {', '.join(FAMILIES)}.")] = FAMILIES[0],
    gamma: Annotated[float, Option(metavar="G", help="Release dates spread over this share of the total work.")] = 0.2,
    tardiness: Annotated[float, Option(metavar="T", help="The tardiness factor of the due dates.")] = 0.6,
    due_range: Annotated[float, Option(metavar="R", help="Their relative range.")] = 0.6,
    arcs: Annotated[float, Option(metavar="A", help="Arcs of precedence for each job.")] = 1.5,
    setup_families: Annotated[int, Option(metavar="F", help="Families for set-ups; 0 for set-ups by job.")] = 12,
    setup_ratio: Annotated[float, Option(metavar="S", help="The mean set-up, over the mean time.")] = 0.5,
    output: Annotated[
        list[str] | None, Option("--output", "-o", metavar="OUT", help="In place of standard output; repeatable.")
    ] = None,
) -> None:
    """Write seeded random instances."""
    from threefield import actions

    settings = {"jobs": jobs, "machines": machines, "family": family, "gamma": gamma, "arcs": arcs}
    settings |= {"setup_families": setup_families, "setup_ratio": setup_ratio}
    actions.generate(problem, settings | {"tardiness": tardiness, "due_range": due_range}, seed, count, output or [])


@app.command("study")
@with_input_flags
def study(
    paths: Annotated[list[str], Argument(metavar="FILE...", help="Instances, .toml studies, or earlier .jsonl runs.")],
    algorithm: Annotated[
        list[str] | None,
        Option("--algorithm", "-a", metavar="NAME", help="With any options: 'sshp epsilon=0.1'. Repeatable."),
    ] = None,
    seed: Annotated[list[int] | None, Option(metavar="N", help="A seed for each algorithm; repeatable.")] = None,
    time_limit: TimeLimit = None,
    threads: Annotated[int | None, Option(metavar="N", help="Threads for each run.  [default: 1]")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Worker processes.  [default: one a core]")] = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")] = None,
    output: Annotated[
        list[str] | None,
        Option("--output", "-o", metavar="LOG", help="The log of runs; repeatable.  [default: runs.jsonl]"),
    ] = None,
    report: Annotated[
        list[str] | None, Option(metavar="FILE", help="Also write .csv, .tex, .svg, .png or .pdf; repeatable.")
    ] = None,
    *,
    hints: dict[str, Any],
) -> None:
    """Compare algorithms over many instances. The same command resumes it."""
    from threefield.studies import conduct

    flags = {"algorithms": algorithm, "seeds": seed, "time_limit": time_limit, "threads": threads}
    finished = conduct.study(
        paths, flags, hints, processes=workers, cluster=cluster, outputs=output or ["runs.jsonl"], reports=report or []
    )
    raise typer.Exit(0 if finished else 130)


@app.command("lsp")
def lsp(
    stdio: Annotated[bool, Option("--stdio", help="Changes nothing; some editors pass it.")] = False,
) -> None:
    """Serve an editor: errors as you type, completion and hovers for .sched files."""
    try:
        import pygls.lsp.server  # noqa: F401
    except ImportError:
        fix = "Install the extra: pip install '.[lsp]' in a clone."
        raise UnsupportedError("`threefield lsp` needs pygls, version 2 or later", fix) from None
    from threefield.editor.server import serve

    serve()


@app.command("compile")
def compile_kernels(
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Worker processes.  [default: one a core, up to 8]")
    ] = None,
) -> None:
    """Build every kernel now, so that no later solve waits for one."""
    from threefield.compiling import compile_all

    compile_all(workers)
