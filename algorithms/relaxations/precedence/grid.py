"""The prices of `tolls.py` on one grid, and the bound that they give. Time counts from the first release."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.records import writable
from threefield.algorithms.relaxations.precedence.sidney import Decomposition
from threefield.algorithms.relaxations.precedence.tolls import CHOICE, COST, OPTION, Curves, Network, sweep
from threefield.algorithms.timing.arcs import leaving_arcs
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data, once_per_instance
from threefield.formulations.bounds.windows import earliest

_MARGIN = 1e-10  # of the magnitudes, since L is a difference of large sums of doubles


class Groups(NamedTuple):
    """Machines with the same times and release dates share their prices."""

    of_machine: Array
    first: Array  # by group, a machine


@once_per_instance
def groups_of(data: Data) -> Groups:
    if data.identical:
        return Groups(np.zeros(min(data.m, data.n), dtype=np.int64), np.zeros(1, dtype=np.int64))
    firsts: dict[bytes, int] = {}
    alike = [firsts.setdefault(data.p[i].tobytes() + data.r[i].tobytes(), i) for i in range(data.m)]
    first, of_machine = np.unique(alike, return_inverse=True)
    return Groups(writable(of_machine), first)


class Grid:
    """At most so many `cells` of one width, up to the moment `reach`."""

    def __init__(self, data: Data, shop: Shop, reach: int, cells: int) -> None:
        self.groups, heads = groups_of(data), earliest(data).start
        self.origin, self.copies = int(heads.min()), np.bincount(self.groups.of_machine)
        span = max(reach - self.origin, 1)
        self.width = -(-span // cells)
        self.cells = -(-span // self.width)
        self.moments = np.arange(self.cells + 1.0) * self.width
        options, cost = np.empty((data.n, len(self.copies)), OPTION), shop.cost.astype(COST)
        options["p"] = shop.p[self.groups.first].T
        options["release"] = np.maximum(shop.r[self.groups.first], heads).T - self.origin
        cost["due"] -= self.origin
        self.network = Network(self.width, cost, options, shop.order, shop.after, leaving_arcs(shop))

    def worth(self, prices: Array) -> Array:
        """From the price of a tick, by group and cell."""
        return np.hstack([np.zeros((len(prices), 1)), np.cumsum(prices * self.width, axis=1)])

    def fluid_prices(self, fluid: Decomposition) -> Array:
        """On the one fast machine, a tick is worth the weight that is still to come."""
        order = np.argsort(fluid.middle)
        weight = np.maximum(fluid.weight[order], 0)
        to_come = np.cumsum(weight[::-1])[::-1] - weight / 2
        price = np.interp(self.origin + self.moments[1:] - self.width / 2, fluid.middle[order], to_come, right=0)
        return np.asarray(fluid.share[self.groups.first % len(fluid.share), None] * price)


class PricedArcs:
    """The relaxation, with tolls that it keeps from one sweep to the next."""

    def __init__(self, grid: Grid, toll: Array) -> None:
        n, nodes = len(grid.network.cost), grid.cells + 1
        self.grid, self.choices = grid, np.zeros(n, CHOICE)
        by_start, paid, earned, from_then = np.zeros((4, nodes))
        worth, by_end, toll = np.zeros((len(grid.copies), nodes)), np.zeros((n, nodes)), np.ascontiguousarray(toll)
        self.curves = Curves(worth, toll, by_end, by_start, paid, earned, from_then, grid.moments)

    def _sweep(self, prices: Array, sets_tolls: bool) -> Array:
        used, self.curves.worth[:] = np.zeros(prices.shape), self.grid.worth(prices)
        sweep(self.grid.network, self.curves, sets_tolls, self.choices, used)
        return used

    def excess(self, prices: Array) -> Array:
        """Improves the tolls. Returns the time that the jobs chose beyond what there is, by group and cell."""
        return np.asarray(self._sweep(prices, True) - self.grid.copies[:, None] * float(self.grid.width))

    def bound(self, prices: Array) -> float:
        """L, less its margin. The prices must not be negative."""
        self._sweep(prices, False)
        cost, worth = self.grid.network.cost, self.curves.worth[:, -1]
        span = np.abs(cost["due"]) + np.maximum(self.choices["end"], self.grid.moments[-1])
        own = np.abs(cost["base"]).sum() + cost["jump"].sum() + (cost["before"] + cost["after"]) @ span
        # A job's rent is a difference of two worths, each good to a few parts in 10¹⁶.
        magnitude = own + self.grid.copies @ worth + 1e-3 * len(cost) * worth.max() + 2 * self.curves.toll[:, -1].sum()
        return float(self.choices["cost"].sum() - self.grid.copies @ worth - _MARGIN * magnitude)

    def tolls_on(self, grid: Grid) -> Array:
        place = np.minimum(grid.moments / self.grid.width, self.grid.cells)
        left, toll = np.minimum(place.astype(np.int64), self.grid.cells - 1), self.curves.toll
        return np.maximum.accumulate(toll[:, left] + np.diff(toll)[:, left] * (place - left), axis=1)
