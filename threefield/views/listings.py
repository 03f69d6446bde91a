"""The list of algorithms, and the checker's report."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from threefield.algorithms.registry import Algorithm
from threefield.dsl.errors import count
from threefield.views.terminal import encodable, figure, table

if TYPE_CHECKING:
    from threefield.algorithms.check import Report


def show_algorithms(algorithms: Iterable[Algorithm], out: Console) -> None:
    listing = table("algorithm", "problem", "guarantee", "options")
    for entry in algorithms:
        name = Text.assemble((entry.name, "cyan"), (f" ({', '.join(entry.aliases)})" if entry.aliases else "", "dim"))
        options = " ".join(option.name for option in entry.options)
        listing.add_row(name, "\n".join(entry.problems), encodable(str(entry.ratio or "its gap"), out), options)
    out.print(listing)


def show_report(report: Report, out: Console) -> None:
    verdict = "feasible" if report.feasible else f"not feasible: {count(len(report.violations), 'violation')}"
    objective = "" if report.objective is None else f"; objective {figure(report.objective)}"
    out.print(Text.assemble((verdict, "bold green" if report.feasible else "bold red"), objective))
    if report.violations:
        out.print("\n".join(f"  {violation}" for violation in report.violations), soft_wrap=True)
