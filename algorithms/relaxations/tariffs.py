"""The grid of `time_prices.py`, and how its prices move. Nothing here bears on the bound's validity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.shop import WINDOW, Limits, Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import FOREVER, open_stretches, open_times
from threefield.dsl.model.data import Data
from threefield.dsl.model.set_ups import NOTHING, set_up_times


def with_limits(shop: Shop) -> Shop:
    """A textbook instance as a plant in which nothing binds."""
    if shop.limits is not None:
        return shop
    windows, nothing = np.full(len(shop.cost), np.array((FOREVER, FOREVER), WINDOW)), np.zeros(0, dtype=np.int64)
    return shop._replace(limits=Limits(windows, 0, shop.fix, nothing, nothing, False))


def on_clock(data: Data, i: int, moments: Array) -> Array:
    """Machine i's open time before each. FOREVER stays as it is."""
    if data.calendars is None:
        return moments
    return np.where(moments < FOREVER, open_times(data.calendars, i, moments), FOREVER)


def closed_before(data: Data, i: int, readings: Array) -> Array:
    """How long machine i has been closed when its clock first has each."""
    if data.calendars is None:
        return np.zeros_like(readings)
    last_tick = np.maximum(readings - 1, 0)
    return np.where(readings > 0, open_stretches(data.calendars, i, last_tick)[0] - last_tick, 0)


def queue_length(data: Data, plan: Plan) -> float:
    """How many jobs share a job's block, on average. A block is a run on one machine with no idle time."""
    order = np.lexsort((plan.start, plan.machine))
    job, machine, start, end = (part[order[(plan.end > plan.start)[order]]] for part in plan)
    follows, idle = np.diff(machine, prepend=-1) == 0, start - np.roll(end, 1)
    for i in np.unique(machine).tolist() if data.calendars else ():
        own = machine == i
        idle[own] = on_clock(data, i, start[own]) - on_clock(data, i, np.roll(end[own], 1))
    if data.set_ups:
        idle -= set_up_times(data.set_ups, machine, np.where(follows, np.roll(job, 1), NOTHING), job)
    sizes = np.bincount(np.cumsum(~follows | (idle > 0)))
    return float(sizes @ sizes + 1) / (len(job) + 1)


def grid_over(plan: Plan, count: int) -> Array:
    """About `count` moments from 0 on, closest where the work is."""
    start, end = plan.start, plan.end
    marks = np.sort(np.r_[0, np.maximum(2 * start - end, 0), start, end, 2 * end - start])
    places, even = np.linspace(0, len(marks) - 1, count + 1), np.linspace(0, marks[-1] + 1, count // 8 + 2)
    return np.unique(np.r_[np.interp(places, np.arange(len(marks)), marks), even].astype(np.int64))


class Prices(NamedTuple):
    grid: Array
    at_edges: Array  # by row, at each edge but the last

    def onto(self, grid: Array) -> Array:
        return np.array([np.interp(grid[:-1], self.grid, np.r_[row, 0]) for row in self.at_edges])

    def finer_grid(self, count: int) -> Array:
        """Over the same time. A third of its edges are spread as before, and the rest by the change in price."""
        change = np.r_[0, np.cumsum(np.abs(np.diff(self.at_edges, append=0)).sum(axis=0))]
        share = 2 * change / (change[-1] or 1) + np.linspace(0, 1, len(self.grid))
        return np.unique(np.interp(np.linspace(0, share[-1], count + 1), share, self.grid).astype(np.int64))


def slopes(data: Data, shop: Shop) -> Array:
    """About what it costs each job to be moved by a tick."""
    cost = shop.cost
    return np.asarray(cost["after"] - np.minimum(cost["before"], 0) + cost["jump"] / (data.shortest.mean() + 1))


class Climb:
    """Raises the bound by Adam's steps (Kingma and Ba 2015, unverified), on tents of every width from one interval up.

    A job answers only to differences of price, so without the wide tents a long block's prices would barely move. Each
    tent has a step of its own, since blocks that are far apart have nothing to do with each other.
    """

    def __init__(self, data: Data, shop: Shop, prices: Array, width: Array) -> None:
        rows, count = width.shape
        spans = 3 ** np.arange(int(np.log(count) / np.log(3)) + 1)[:, None, None]
        tents = count // spans + 2  # in a row
        first = rows * (np.cumsum(tents).reshape(tents.shape) - tents) + tents * np.arange(rows)[:, None]
        # By width, row and interval: the tent that peaks to its left, and the height there of the next.
        self.left, self.height = first + np.arange(count) // spans, np.arange(count) % spans / spans
        self.prices, self.tents = prices, rows * int(tents.sum())
        self.scale = slopes(data, shop).mean() / 2 * np.sqrt(self._under_tents(width) / (data.shortest.mean() + 1))
        self.mean, self.square = np.zeros((2, self.tents))

    def _under_tents(self, values: Array) -> Array:
        right = values * self.height
        total = np.bincount(self.left.ravel(), (values - right).ravel(), self.tents)
        total[1:] += np.bincount(self.left.ravel(), right.ravel(), self.tents)[:-1]
        return total

    def step(self, excess: Array, rate: float) -> None:
        gradient = self._under_tents(np.where(self.prices > 0, excess, np.maximum(excess, 0)))
        self.mean += 0.3 * (gradient - self.mean)
        self.square += 0.1 * (gradient * gradient - self.square)
        rise = rate * self.scale * self.mean / np.sqrt(self.square + 1e-9)
        change = rise[self.left] + np.diff(rise)[self.left] * self.height
        self.prices = np.maximum(self.prices + change.sum(axis=0), 0)
