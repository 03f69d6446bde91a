"""A Lagrangian bound for sums with due dates, from prices on the machines' time.

A price λ_i(t) ≥ 0 replaces "machine i runs one job at t" (Fisher 1973, unverified). Each job then chooses alone:

    L(λ) = Σ over jobs of the least, over machines and ends u, of [ cost_j(u) + ∫ λ_i from u − p_ij to u ] − Σ_i ∫ λ_i

The price is set at the edges of a grid, and is flat or linear between them. The bracket is then quadratic in u except
where the job starts or ends on an edge, or ends on its due date, so the least is exact: no time is rounded, and any grid
gives a true bound. With an edge at each tick, the best prices give the time-indexed linear program's bound. Linear prices
lose about the square of the grid's spacing, so a hundred edges serve a queue of thousands of jobs.

A job takes its least set-up with it. Time is each machine's open clock, on which no job is earlier or later than it really
is. A late job also pays for the closed time between its due date and the last edge before its end. Precedence, resources
and further machines of a job are left out.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import hot, kernel
from threefield.algorithms.compiled.records import record
from threefield.algorithms.relaxations.tariffs import closed_before, on_clock, with_limits
from threefield.algorithms.timing.idle import cheapest_moments
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import FOREVER
from threefield.dsl.model.data import Data
from threefield.formulations.bounds.set_ups import least_set_ups

# A job on a machine, where it takes `length` and ends from `low` to `high`. The search for its best end sets out from
# `home`, the nearest to its due date; that end and its start lie in the intervals `home_end` and `home_start`.
# `closed` is the machine's closed time before the due date.
OPTION = record(
    length=int, low=int, high=int, home=int, home_start=int, home_end=int, due=int, closed=int,
    base=float, before=float, after=float, jump=float,
)  # fmt: skip
# The `price` of its first tick, and the `rise` from each tick to the next. `worth` is that of all the time before it.
# `closed` is the time for which the machine has been closed when its clock reaches the edge. The last interval never ends,
# and is free.
INTERVAL = record(edge=int, closed=int, price=float, rise=float, worth=float)
USE = record(ticks=float, moment=float)  # the time that jobs take of an interval, and the sum of its offsets there
CHOICE = record(cost=float, machine=int, end=int)
MARGIN = 1e-11  # L is a small difference of large sums of doubles, so this share of their magnitudes is taken off
NO_MACHINE = -1


@hot
def own_cost(option: Any, end: int, closed: int) -> float:
    """The machine has been `closed` for at least so long by then."""
    x, while_closed = end - option.due, max(closed - option.closed, 0)
    return option.base + (option.jump + option.after * (x + while_closed) if x > 0 else option.before * x)


@hot
def _worth(interval: Any, moment: int) -> float:
    """Of all the time before a moment of the interval."""
    x = moment - interval.edge
    return interval.worth + x * (interval.price + 0.5 * interval.rise * (x - 1))


@hot
def _vertex(option: Any, first: Any, last: Any, low: int, high: int) -> int:
    """The cheapest end between two, if it is neither of them, for a job that starts in `first` and ends in `last`."""
    curvature = last.rise - first.rise
    slope = (option.after if low >= option.due else option.before) + last.price + last.rise * (low - last.edge)
    slope -= first.price + first.rise * (low - option.length - first.edge)
    if slope < 0 and slope + curvature * (high - low - 1) > 0:
        return low + math.ceil(-slope / curvature)
    return -1


@hot
def _best_end(option: Any, row: Array, least: float) -> tuple[float, int, int]:
    """The least cost and its end, if that is below `least`; and how many ends it tried."""
    best, tried, length = -1, 0, option.length
    for rightwards in (True, False):
        end, a, b = option.home, option.home_start, option.home_end
        while True:
            cost, tried = own_cost(option, end, row[b].closed), tried + 1
            if cost >= least and (rightwards or option.before <= 0):
                break
            cost += _worth(row[b], end) - _worth(row[a], end - length)
            if cost < least:
                least, best = cost, end
            if end == (option.high if rightwards else option.low):
                break
            if rightwards:
                a, b = a + (row[a + 1].edge <= end - length), b + (row[b + 1].edge <= end)
                following = min(row[a + 1].edge + length, row[b + 1].edge, option.high)
            else:
                a, b = a - (row[a].edge >= end - length), b - (row[b].edge >= end)
                following = max(row[a].edge + length, row[b].edge, option.low)
            inner = -1 if a == b else _vertex(option, row[a], row[b], min(end, following), max(end, following))
            if inner >= 0:
                cost = own_cost(option, inner, row[b].closed) + _worth(row[b], inner) - _worth(row[a], inner - length)
                if cost < least:
                    least, best = cost, inner
            end = following
    return least, best, tried


@kernel
def choose(options: Array, tariff: Array, choices: Array, used: Array, stop: Array) -> int:
    """Improves each job's choice, and adds up what they use of each interval. Returns the work, or 0 if stopped.

    `tariff` and `used` are by machine and interval. Identical machines share a row.
    """
    work = 1
    for j in range(len(choices)):
        choice = choices[j]
        for i in range(len(used)):
            if options[j, i].low <= options[j, i].high:
                cost, end, tried = _best_end(options[j, i], tariff[i], choice.cost)
                work += 32 + 8 * tried
                if end >= 0:
                    choice.cost, choice.machine, choice.end = cost, i, end
        if stop[0]:
            return 0
        if choice.machine != NO_MACHINE:
            option, row = options[j, choice.machine], tariff[choice.machine]
            start, k = choice.end - option.length, option.home_start
            while row[k].edge > start:
                k -= 1
            while row[k].edge < choice.end:
                begin, use = max(row[k].edge, start), used[choice.machine, k]
                ticks = max(min(row[k + 1].edge, choice.end) - begin, 0)
                use.ticks += ticks
                use.moment += ticks * (begin - row[k].edge + 0.5 * (ticks - 1))
                k += 1
    return work


def _options_on(data: Data, shop: Shop, i: int, edges: Array) -> Array:
    assert shop.limits is not None
    cost, windows, p, least = shop.cost, shop.limits.windows, shop.p[i], least_set_ups(data).always
    set_up = least[i if len(least) > 1 else 0]
    options, due = np.empty(data.n, OPTION), np.minimum(on_clock(data, i, cost["due"]), cost["due"])
    length, low = set_up + np.maximum(p, 0), np.maximum(on_clock(data, i, shop.r[i]), set_up) + np.maximum(p, 0)
    high = np.minimum(on_clock(data, i, windows["deadline"]), on_clock(data, i, windows["latest_start"]) + p)
    home = np.maximum(np.minimum(due, high), low)
    options["length"], options["low"], options["home"], options["due"] = length, low, home, due
    options["high"] = np.where(p > 0, np.minimum(high, np.maximum(edges[-2] + length, home)), -1)
    options["home_start"], options["home_end"] = np.searchsorted(edges, [home - length, home], side="right") - 1
    options["closed"] = cost["due"] - due
    for part in ("before", "after", "jump"):
        options[part] = cost[part]
    # A cost that rises from the first counts from time 0, and so must not move with the due date.
    moved = np.maximum(cost["before"], 0) * (cost["due"] - due)
    options["base"] = cost["base"] - moved + shop.limits.per_set_up_time * set_up
    return options


class Evaluation(NamedTuple):
    bound: float  # L, less its margin
    excess: Array  # by row and edge, the time that the jobs chose beyond what there is: a subgradient
    choices: Array
    work: int


class PricedTime:
    """The relaxation on one grid of moments, which begins at 0.

    Unless it `is_sloped`, a price holds until the next edge. That suits the sharp peaks where a few jobs collide.
    """

    def __init__(self, data: Data, shop: Shop, grid: Array, is_sloped: bool) -> None:
        rows, shop = range(len(shop.p)), with_limits(shop)
        self.grid, self.copies = grid, shop.m // len(rows)
        self.edges = np.array([np.r_[on_clock(data, i, grid), 2 * FOREVER] for i in rows])
        self.closed = np.array([np.r_[closed_before(data, i, self.edges[i, :-1]), 0] for i in rows])
        self.width = np.diff(self.edges[:, :-1]).astype(float)
        self.per_tick = is_sloped / np.maximum(self.width, 1)  # the share of the way to the next price
        self.room = self._by_edge(self.width, self.width * (self.width - 1) / 2)
        self.options = np.stack([_options_on(data, shop, i, self.edges[i]) for i in rows], axis=1)
        self.bases = float(np.abs(self.options["base"]).max(axis=1).sum())
        moments, self.timeless = cheapest_moments(shop), np.zeros(data.n, CHOICE)
        cost = moments.cost.min(axis=0)
        self.timeless["cost"], self.timeless["machine"] = np.where(cost < NEVER, cost, np.inf), NO_MACHINE

    def _by_edge(self, ticks: Array, moment: Array) -> Array:
        """Shares each interval's ticks between its edges, as their prices bear on them."""
        onward = moment * self.per_tick
        shares = ticks - onward
        shares[:, 1:] += onward[:, :-1]
        return shares

    def tariff(self, prices: Array) -> Array:
        """From the price at each edge but the last, where it is 0."""
        tariff = np.zeros(self.edges.shape, INTERVAL)
        rise = np.diff(prices, append=0) * self.per_tick
        tariff["edge"], tariff["closed"] = self.edges, self.closed
        tariff["price"][:, :-2], tariff["rise"][:, :-2] = prices, rise
        tariff["worth"][:, 1:-1] = np.cumsum(self.width * (prices + rise * (self.width - 1) / 2), axis=1)
        return tariff

    def at(self, prices: Array, stop: Array) -> Evaluation | None:
        """None if it is stopped."""
        tariff, choices, used = self.tariff(prices), self.timeless.copy(), np.zeros(self.edges.shape, USE)
        if not (work := choose(self.options, tariff, choices, used, stop)):
            return None
        worth = tariff["worth"][:, -2]
        rent = self.copies * worth.sum()
        # A job pays the difference of two sums of `worth`, each of which is good to a few parts in 10¹⁶.
        magnitude = np.abs(choices["cost"]).sum() + self.bases + rent + 1e-3 * len(choices) * worth.max()
        bound = choices["cost"].sum() - rent - MARGIN * magnitude
        taken = self._by_edge(used["ticks"][:, :-2], used["moment"][:, :-2])
        return Evaluation(bound, taken - self.copies * self.room, choices, work)
