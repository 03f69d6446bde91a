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
from threefield.algorithms.exact.networks.arcs import Arcs, cheapest_by_arcs, joined, pruned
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

    def whole(self, prices: Array) -> Array:
        """Scaled, with a price of 0 for the idle job."""
        scaled = integers(len(prices) + 1)
        scaled[:-1] = np.minimum(np.maximum(prices * self.scale.factor, -(2**PRICE_BITS)), 2**PRICE_BITS)
        return scaled

    def _cheapest(self, whole: Array) -> int:
        network = self.network
        self.visits = np.zeros(len(whole), VISITS)
        if isinstance(network, Ends):
            return cheapest_by_ends(network, whole, self.visits)
        return cheapest_by_arcs(network, whole, self.visits)

    def at(self, prices: Array) -> float:
        """L, which is also taken into `least`."""
        label = self._cheapest(whole := self.whole(prices))
        if label >= UNREACHED:
            self.least = self.goal + 1
            return math.inf
        total = int(whole.sum()) + self.table.machines * (label >> TAG_BITS)
        self.least = max(self.least, min(self.scale.least_cost(total), self.goal + 1))
        return total / self.scale.factor

    def allowance(self, goal: int) -> int:
        """The most that the labels of a schedule's paths add up to, if it meets this goal."""
        return (self.scale.scaled(goal) - int(self.whole(self.prices).sum())) << TAG_BITS

    def _dearest_path(self, goal: int) -> int:
        others = self.table.machines - 1
        label = self.allowance(goal) - (others * self._cheapest(self.whole(self.prices)) if others else 0)
        return max(min(label, UNREACHED // 2), -UNREACHED)

    def prune(self) -> None:
        network, whole, limit = self.network, self.whole(self.prices), self._dearest_path(self.goal)
        if isinstance(network, Ends):
            prune_ends(network, whole, limit)
        else:
            self.network = pruned(network, whole, limit)

    def narrowed(self, goal: int, most_arcs: int) -> Dual[Arcs] | None:
        """A network of arcs for a goal that is no higher. None if it would have too many."""
        if isinstance(self.network, Ends):
            self.prune()
            arcs = joined(self.table, self.network, self.whole(self.prices), self._dearest_path(goal), most_arcs)
        else:
            arcs = self.network.copy()
        if arcs is None:
            return None
        dual = Dual(self.table, self.scale, arcs, self.prices, goal)
        dual.least = min(self.least, goal + 1)
        dual.prune()
        return dual
