"""The Lagrangian bound of a network at given prices, and what it rules out.

A price u_j replaces "job j exactly once", and each of the m machines then takes the cheapest path:

    L(u) = Σ u_j + m × the least Σ (cost − u) on a path

A schedule costs L plus what each of its paths costs above the cheapest. So whatever lies on no path within `goal` − L of
the cheapest is in no schedule that meets the goal. Invariant: the network holds the canonical schedule, unless that costs
more than the goal. Costs are above the jobs' least, and are scaled and rounded down, so L is exact.
"""

from __future__ import annotations

import math
from typing import Generic, TypeVar

import numpy as np

from threefield.algorithms.compiled.records import integers
from threefield.algorithms.exact.networks.arcs import Arcs, cheapest_by_arcs, pruned
from threefield.algorithms.exact.networks.ends import VISITS, Ends, cheapest_by_ends, prune_ends
from threefield.algorithms.exact.networks.labels import PRICE_BITS, TAG_BITS, UNREACHED, Scale
from threefield.algorithms.exact.networks.timetable import Timetable
from threefield.dsl.base.arrays import Array

N = TypeVar("N", Ends, Arcs)


class Dual(Generic[N]):
    """`prices` are the best so far, in the objective's units."""

    def __init__(self, table: Timetable, scale: Scale, network: N, prices: Array, goal: int) -> None:
        self.table, self.scale, self.prices, self.goal = table, scale, prices, goal
        self.network: N = network
        self.least = 0  # no schedule costs less
        self.visits = np.zeros(len(table.windows), VISITS)  # by job, on the last path

    @property
    def is_closed(self) -> bool:
        return self.least > self.goal

    @property
    def whole(self) -> Array:
        return whole_prices(self.prices, self.scale)

    def _cheapest(self, whole: Array) -> int:
        network = self.network
        self.visits = np.zeros(len(whole), VISITS)
        if isinstance(network, Ends):
            return cheapest_by_ends(network, whole, self.visits)
        return cheapest_by_arcs(network, whole, self.visits)

    def at(self, prices: Array) -> float:
        """L, which is also taken into `least`."""
        label = self._cheapest(whole := whole_prices(prices, self.scale))
        if label >= UNREACHED:
            self.least = self.goal + 1
            return math.inf
        total = int(whole.sum()) + self.table.machines * (label >> TAG_BITS)
        self.least = max(self.least, min(self.scale.least_cost(total), self.goal + 1))
        return total / self.scale.factor

    def dearest_path(self, goal: int) -> int:
        """The greatest label of a path in a schedule that meets the goal."""
        others, whole = self.table.machines - 1, self.whole
        label = allowance(whole, self.scale, goal) - (others * self._cheapest(whole) if others else 0)
        return max(min(label, UNREACHED // 2), -UNREACHED)

    def prune(self) -> None:
        network, whole, limit = self.network, self.whole, self.dearest_path(self.goal)
        if isinstance(network, Ends):
            prune_ends(network, whole, limit)
        else:
            self.network = pruned(network, whole, limit)

    def narrowed(self, arcs: Arcs, goal: int) -> Dual[Arcs]:
        """The same on arcs that hold what this network does, or all of it that can meet the lower goal."""
        dual = Dual(self.table, self.scale, arcs, self.prices, goal)
        dual.least = min(self.least, goal + 1)
        dual.prune()
        return dual


def whole_prices(prices: Array, scale: Scale) -> Array:
    """Scaled, with a price of 0 for the idle job."""
    scaled = integers(len(prices) + 1)
    scaled[:-1] = np.minimum(np.maximum(prices * scale.factor, -(2**PRICE_BITS)), 2**PRICE_BITS)
    return scaled


def allowance(whole: Array, scale: Scale, goal: int) -> int:
    """The most that the labels of a schedule's paths add up to, if it meets the goal."""
    return (scale.scaled(goal) - int(whole.sum())) << TAG_BITS
