"""The way into `table`. A few jobs are solved on the way, sooner than the table and Numba would have loaded.

These are the table's own first openings, in its order, so the answer is the same whether or not Numba is loaded already.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

import numpy as np

from threefield.algorithms.auto.race import ALWAYS_PROVED
from threefield.algorithms.compiled.jit import is_interpreting
from threefield.algorithms.exact.enumeration import ENUMERATION
from threefield.algorithms.exact.idle_subsets import IDLE_SUBSETS
from threefield.algorithms.exact.layers import LAYERS
from threefield.algorithms.exact.subsets import SUBSETS
from threefield.algorithms.incumbent import Best
from threefield.algorithms.timing.shop import Shop, shop_of
from threefield.dsl.base.budget import Stopped
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import EARLINESS, SET_UPS, TEXTBOOK, Method, accepting

_ENUMERATING = 1_000_000  # work that takes Python about a tenth of a second


def _is_quick_in_python(data: Data) -> bool:
    """Whether a recurrence over subsets takes less than loading Numba does."""
    return data.n <= ALWAYS_PROVED - 2 * data.has(SET_UPS) - data.has(EARLINESS)


def _enumerate(best: Best, shop: Shop) -> None:
    """All or nothing, so that the compiled search can start afresh."""
    prover = ENUMERATION.run(best, shop)
    found = prover.tasks(1, _ENUMERATING)[0]()
    if bound := prover.collect():
        best.offer(found, bound)


_OPENINGS: list[Method[Callable[[Best, Shop], None]]] = [
    replace(SUBSETS, suits=_is_quick_in_python),
    replace(IDLE_SUBSETS, suits=lambda data: _is_quick_in_python(data) and IDLE_SUBSETS.suits(data)),
    LAYERS,
    Method(
        "enumeration",
        _enumerate,
        valid_for=ENUMERATION.valid_for,
        suits=lambda data: not data.features <= TEXTBOOK and ENUMERATION.suits(data),
    ),
]


def improve(best: Best, rng: np.random.Generator) -> None:
    """Works on `best` until it is proved optimal or the budget ends."""
    tried = accepting(_OPENINGS, best.data) if is_interpreting() else []
    for opening in tried:
        if not best.over:
            opening.run(best, shop_of(best.data))
    with suppress(Stopped):
        if best.has_time_for(1):
            # Numba takes half a second to load, which a short limit cannot wait for.
            table = best.budget.wait_for(lambda: import_module("threefield.algorithms.auto.table"), grace=0)
            table.improve(best, rng, [opening.run for opening in tried])
