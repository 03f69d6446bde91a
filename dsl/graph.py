"""The precedence graph: an order that respects it, or the cycle that prevents one."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from threefield.dsl.errors import About, InputError


def topological_order(after: Sequence[Sequence[int]], names: Sequence[str]) -> list[int]:
    """The jobs, each later than all that it waits for."""
    try:
        return list(TopologicalSorter(dict(enumerate(after))).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = (
            [names[j] for j in cycle] if len(cycle) <= 40 else [*(names[j] for j in cycle[:38]), "...", names[cycle[0]]]
        )
        cause = f"`after` has a cycle: {' after '.join(shown)}"
        raise InputError(cause, "Remove one of these links.", about=About("after", cycle[0])) from None
