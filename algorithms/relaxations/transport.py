"""Prices for `time_prices.py` where jobs queue in long blocks. Nothing here bears on the bound's validity.

There a small error in the prices sends whole crowds of jobs to one moment, so a subgradient says little. But a job is
short beside its block, and may be taken for a point. That leaves a transportation problem from jobs to the edges of a
coarse grid (after Sourd and Kedad-Sidhoum 2003). Each job's least cost is softened to −τ log Σ exp(−cost / τ), which
makes the dual smooth, and Newton's method follows its maximum as τ falls. A job's τ is its work times the `softness`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import hot, kernel
from threefield.algorithms.compiled.records import record
from threefield.algorithms.incumbent import Best
from threefield.algorithms.relaxations.tariffs import Prices, grid_over, slopes
from threefield.algorithms.relaxations.time_prices import Evaluation, PricedTime, own_cost
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array

MAX_ROWS = 16  # with more, each would have too few edges
# `count` is how many jobs this one stands for.
SAMPLED = record(job=int, work=float, count=float)
# Where a job may go: at a price, or `onward` of the way from it to the next.
BERTH = record(price=int, onward=float, length=float, cost=float, share=float)

_GRIDS = (16, 40, 100)  # edges
_MAX_PRICES = 400
_FIRST_SAMPLE, _SAMPLE = 300, 5000  # jobs. At first each is spread over all the edges, which is slow
_COOLING = 0.4
_STEPS = 12  # at most, at one softness
_NEGLIGIBLE = 16  # times τ


class Dual(NamedTuple):
    """Prices, and the derivatives there. Each row of the grid has a price for each edge."""

    prices: Array
    gradient: Array
    curvature: Array  # minus the Hessian


@hot
def _add(berths: Array, size: int, option: Any, cost: float, prices: Array, price: int, onward: float) -> int:
    berth = berths[size]
    berth.price, berth.onward, berth.length = price, onward, option.length
    berth.cost = cost + option.length * (prices[price] + onward * (prices[price + 1] - prices[price]))
    return size + 1


@hot
def _list_berths(options: Array, intervals: Array, prices: Array, berths: Array) -> int:
    """On each row a job may have its middle on an edge, or end at home or when it first can. Returns how many."""
    size, count = 0, intervals.shape[1]
    for i in range(len(options)):
        option, half = options[i], options[i].length // 2
        for k in range(count - 1 if option.low <= option.high else 0):
            edge, closed, following = intervals[i, k].edge, intervals[i, k].closed, intervals[i, k + 1].edge
            if option.low - option.length <= edge <= option.high - half:
                size = _add(berths, size, option, own_cost(option, edge + half, closed), prices, i * count + k, 0.0)
            for end in (option.home, option.low if option.length < option.low < option.home else -1):
                if edge < end - half < following:
                    onward = (end - half - edge) / (following - edge)
                    size = _add(berths, size, option, own_cost(option, end, closed), prices, i * count + k, onward)
    return size


@kernel
def soften(options: Array, intervals: Array, sample: Array, softness: float, dual: Dual, berths: Array) -> float:
    """The sum of the softened costs. A job adds what it uses to the gradient, and its covariance over τ to the curvature."""
    value, curvature = 0.0, dual.curvature
    for job in sample:
        size, tau, least = _list_berths(options[job.job], intervals, dual.prices, berths), softness * job.work, math.inf
        for berth in berths[:size]:
            least = min(least, berth.cost)
        kept, total = 0, 0.0
        for berth in berths[:size]:
            if berth.cost <= least + _NEGLIGIBLE * tau:
                berth.share = math.exp((least - berth.cost) / tau)
                berths[kept], kept, total = berth, kept + 1, total + berth.share
        value += job.count * (least - tau * math.log(total))
        for one in berths[:kept]:
            for side in range(1 + (one.onward > 0)):
                a = one.price + side
                used = job.count * one.share / total * one.length * (one.onward if side else 1 - one.onward)
                dual.gradient[a] += used
                for other in berths[:kept]:
                    is_same = other.price == one.price and other.onward == one.onward
                    joint = used / tau * other.length * (is_same - other.share / total)
                    curvature[a, other.price] += joint * (1 - other.onward)
                    curvature[a, other.price + 1] += joint * other.onward
    return value


@kernel
def eliminate(system: Array) -> None:
    """Solves a positive definite system whose right side is its last column, and leaves the solution there.

    LAPACK would start threads beyond the user's limit, which on a busy machine spin for far longer than this takes.
    """
    size = len(system)
    for a in range(size):
        for b in range(a + 1, size):
            factor = system[a, b] / system[a, a]
            for c in range(b, size + 1 if factor else 0):
                system[b, c] -= factor * system[a, c]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            system[a, size] -= system[a, b] * system[b, size]
        system[a, size] /= system[a, a]


def _sample_of(relaxation: PricedTime, most: int) -> Array:
    """Of the jobs that need a machine. If they are many, some at even steps through the work by due date, which keeps that."""
    options = relaxation.options
    work = np.where(options["low"] <= options["high"], options["length"], np.inf).min(axis=1)
    jobs = np.flatnonzero(np.isfinite(work) & np.isinf(relaxation.timeless["cost"]))
    stands_for = work[jobs]
    if len(jobs) > most:
        jobs, stands_for = jobs[np.argsort(options["due"][jobs, 0], kind="stable")], stands_for.sum() / most
        jobs = jobs[np.searchsorted(np.cumsum(work[jobs]), stands_for * (np.arange(most) + 0.5))]
    sample = np.empty(len(jobs), SAMPLED)
    sample["job"], sample["work"], sample["count"] = jobs, work[jobs], stands_for / work[jobs]
    return sample


class Transport:
    def __init__(self, relaxation: PricedTime, most_jobs: int) -> None:
        self.relaxation, self.sample, self.effort = relaxation, _sample_of(relaxation, most_jobs), 0
        self.room = np.maximum(relaxation.copies * relaxation.room, 1).ravel()
        self.intervals = relaxation.tariff(np.zeros(relaxation.room.shape))
        rows, count = self.intervals.shape
        self.free = np.flatnonzero(np.arange(rows * count) % count < count - 2)  # the other prices are 0

    def _at(self, prices: Array, softness: float) -> tuple[float, Dual]:
        free, size = self.free, self.intervals.size
        dual = Dual(np.zeros(size), np.zeros(size), np.zeros((size, size)))
        dual.prices[free] = prices
        value = soften(self.relaxation.options, self.intervals, self.sample, softness, dual, np.empty(2 * size, BERTH))
        self.effort += size * (4 * len(self.sample) + size * size // 20) + 50_000
        idle = self.room * np.exp(-np.minimum(prices / softness, 50))  # one more taker of time, at no cost
        curvature = dual.curvature[np.ix_(free, free)] + np.diag(idle / softness)
        rent = (self.room * prices + softness * idle).sum()
        return value - rent, Dual(prices, dual.gradient[free] + idle - self.room, curvature)

    def ascend(self, start: Array, softness: float, precision: float, stop: Array) -> Array:
        """The best prices. It cools from `softness` until that costs the bound no more than about `precision`."""
        prices, damping, work = start.ravel(), 1e-3, (self.sample["count"] * self.sample["work"]).sum()
        while not stop[0]:
            value, dual = self._at(prices, softness)
            for _ in range(_STEPS):
                system = np.c_[dual.curvature + np.diag(damping * self.room / softness), dual.gradient]
                eliminate(system)
                if stop[0] or not (dual.gradient * system[:, -1]).sum() > 1e-3 * softness * work:
                    break
                raised, trial = self._at(np.maximum(dual.prices + system[:, -1], 0), softness)
                if raised > value:
                    value, dual, damping = raised, trial, max(damping / 4, 1e-7)
                else:
                    damping *= 8
            prices = dual.prices
            if softness * work <= precision:
                break
            softness *= _COOLING
        return prices.reshape(start.shape)


def edge_counts(shop: Shop) -> list[int]:
    """Of each grid."""
    return sorted({min(count, _MAX_PRICES // len(shop.p)) for count in _GRIDS})


def queue_prices(best: Best, shop: Shop) -> Iterator[tuple[Prices, Evaluation]]:
    """On ever finer grids, each with what the relaxation itself makes of them."""
    last, rows = None, len(shop.p)
    for count in edge_counts(shop):
        if last is None:  # a price is at most about the cost of delaying all of a machine's jobs by a tick
            grid, softness = grid_over(best.plan, count), slopes(best.data, shop).sum() / shop.m / 4
            start = np.zeros((rows, len(grid) - 1))
        else:
            grid, softness = last.finer_grid(count), last.at_edges.max() / count / 4
            start = last.onto(grid)
        transport = Transport(PricedTime(best.data, shop, grid, is_sloped=True), _SAMPLE if last else _FIRST_SAMPLE)
        last = Prices(grid, transport.ascend(start, softness + 1e-3, 0.001 * (abs(best.value) + 1), best.stop))
        if (found := transport.relaxation.at(last.at_edges, best.stop)) is None:
            return
        yield last, found._replace(work=found.work + transport.effort)
