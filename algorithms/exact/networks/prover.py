"""Climbs the bound on ends, and then on arcs, and searches what is left for schedules below a rising target.

Each network is cut to a goal, at first one less than the best schedule. If the arcs would be too many, the goal is set
lower: refuting it still raises the bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from threefield.algorithms.exact.lagrangian.dominance import fixed_order
from threefield.algorithms.exact.networks.arcs import Arcs
from threefield.algorithms.exact.networks.dual import Dual
from threefield.algorithms.exact.networks.ends import Ends, all_ends
from threefield.algorithms.exact.networks.first_prices import first_prices
from threefield.algorithms.exact.networks.labels import MAX_HORIZON, TAG, scale_for
from threefield.algorithms.exact.networks.lists import lists_in, search_lists
from threefield.algorithms.exact.networks.timetable import clock_of, timetable_of
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.relaxations.bundle import Bundle
from threefield.algorithms.timing.decode import planned
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    DEADLINES,
    EARLINESS,
    LATE_JOBS,
    RELEASE_DATES,
    SEVERAL_MACHINES,
    SEVERAL_SUMS,
    SUMS,
    TEXTBOOK,
    Method,
)
from threefield.formulations.bounds.bound import Bound

MAX_ENDS, MAX_ARCS = 4_000_000, 6_000_000
MAX_MEMORY = 2**23  # words, for the states of a search
# The rest is tuning. A climb ends when its latest steps have closed less than this share of the gap.
STALLED_ON_ENDS, STALLED_ON_ARCS = 0.15, 0.03
_SLICE = 2_000_000  # of a search's work

Steps = Iterator[int]  # work, which pauses after each piece to say how much it was


class NetworkProver:
    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.shop, self.steps, self.finished = best, shop, self._steps(), False
        self.found: Found | None = None  # in this round
        self.value = best.value  # of the best schedule, which may be that one
        self.bound: Bound | None = None
        self.paths: list[Array] = []  # the visits of this round's cheapest paths

    def tasks(self, most: int, work: int) -> list[Task]:
        self.value = min(self.value, self.best.value)
        return [] if self.finished or self.best.broken or not most else [partial(self._advance, work)]

    def collect(self) -> Bound | None:
        return self.bound

    def _advance(self, work: int) -> Found | None:
        self.found, self.paths = None, []
        while work > 0 and not self.finished and not self.best.stop[0]:
            spent = next(self.steps, None)
            work, self.finished = work - (spent or 0), spent is None
        self.best.overrun += max(-work, 0)
        return self.found or self._advice()

    def _advice(self) -> Found | None:
        """The jobs in the order of their mean ends on the latest paths, or else of their ends in the best schedule."""
        data = self.best.data
        if not self.paths or data.has(EARLINESS):
            return None
        visits, key = np.array(self.paths)[:, :-1], self.best.plan.end.astype(float)
        count, ends = visits["count"].sum(axis=0), visits["ends"].sum(axis=0) * float(self.table.unit)
        key[self.jobs.job] = np.where(count > 0, ends / np.maximum(count, 1), key[self.jobs.job])
        return Found(planned(data, self.shop, np.argsort(key - data.p[0], kind="stable")), "lagrangian")

    @property
    def goal(self) -> int:
        """The most that a better schedule can cost, above the jobs' least costs."""
        return self.value - 1 - self.jobs.offset

    def _prove(self, least: int, method: str = "lagrangian") -> None:
        if self.bound is None or least + self.jobs.offset > self.bound.value:
            self.bound = Bound(least + self.jobs.offset, method)

    def _steps(self) -> Steps:
        self.table, self.jobs = timetable_of(self.best.data)
        self._prove(0)
        if self.goal < 0:
            return
        scale, plan = scale_for(self.goal), self.best.plan
        ends = all_ends(self.table, scale, self.goal)
        prices = first_prices(self.table, ends, scale, plan.take(self.jobs.job))
        loose = Dual(self.table, scale, ends, prices, self.goal)
        yield 10 * ends.size + 200 * len(prices) ** 2
        yield from self._climb(loose, STALLED_ON_ENDS, reach=0.005)

        refuted, goal = loose.least - 1, loose.goal
        while refuted < (goal := min(goal, self.goal)):
            tight = loose.narrowed(goal, MAX_ARCS)
            yield 5 * ends.size + 30 * (tight.network.size if tight else MAX_ARCS)
            if tight is None:
                goal = refuted + (goal - refuted) // 2
                continue
            yield from self._climb(tight, STALLED_ON_ARCS, reach=0.01)
            yield from self._search_rising(tight)
            refuted, goal = tight.goal, 2 * tight.goal - refuted

    def _climb(self, dual: Dual[Any], stalled: float, reach: float) -> Steps:
        """Raises the bound by better prices, and prunes the network whenever the gap has shrunk by a fifth."""
        lengths, m = self.table.windows["length"][:-1], self.table.machines
        n, pruned_at, bundle = len(lengths), math.inf, None
        patience, fewest = 10 + n // 4, 2 * n if isinstance(dual.network, Ends) else 0
        while True:
            prices, dual.goal = bundle.prices if bundle else dual.prices, min(dual.goal, self.goal)
            value = dual.at(prices)
            self._prove(dual.least)
            if dual.is_closed:
                return
            if bundle is None:
                stride = (lengths + 1) / (lengths.mean() + 1)
                bundle = Bundle(prices, np.full(n, np.inf), np.ones(n), 1, stride, reach * (dual.goal + 1 - value))
            self.paths.append(dual.visits)
            visits = m * dual.visits["count"][:-1]
            work = dual.network.size + bundle.step(value, np.array([value - prices @ (1 - visits)]), visits[None])
            dual.prices, values, gap = bundle.centre, bundle.values, dual.goal + 1 - bundle.values[-1]
            if gap < 0.8 * pruned_at:
                work, pruned_at = work + 5 * dual.network.size, gap
                dual.prune()
            yield work
            if len(values) > max(patience, fewest) and values[-1] - values[-1 - patience] < stalled * gap:
                return

    def _search_rising(self, dual: Dual[Arcs]) -> Steps:
        """Until the network's goal is refuted. Each target should take a few times the work of the one before."""
        rise, last_work = (dual.goal - dual.least) // 4 + 1, 0
        while dual.least <= (goal := min(dual.goal, self.goal)):
            target = dual.least - 1 + rise
            narrow = dual.narrowed(goal if target + rise // 2 >= goal else target, MAX_ARCS)
            assert narrow is not None
            yield 6 * dual.network.size
            work = 0
            for spent in self._search(narrow, 4 * last_work):
                work += spent
                yield spent
            dual.least = narrow.goal + 1
            self._prove(dual.least, "branch-and-bound")
            growth = max(work / max(last_work, 4 * _SLICE), 1.0)
            rise, last_work = max(int(rise * min(math.log(4) / math.log(growth + 0.01), 2)), 1), work

    def _search(self, dual: Dual[Arcs], expected_work: int) -> Steps:
        """To its end, so that no schedule meets the goal, which falls below each one found."""
        prices, words = dual.whole(dual.prices), min(max(expected_work // 20, 2**15), MAX_MEMORY)
        lists = lists_in(self.table, dual.network, prices, words)
        yield words + 2 * dual.network.size
        while lists.progress["depth"][0] >= 0:
            dual.goal = min(dual.goal, self.goal)
            work = search_lists(self.table, dual.network, prices, lists, dual.allowance(dual.goal), _SLICE)
            if lists.progress["found"][0]:
                self._keep(lists.ends[:-1])
            yield work + 20_000
        dual.goal = min(dual.goal, self.goal)

    def _keep(self, ends: Array) -> None:
        plan = self.jobs.plan_of(self.best.data, ends * self.table.unit)
        if (value := standing(self.best.data, plan)) < self.value:
            self.found, self.value = Found(plan, "branch-and-bound"), value


def _suits(data: Data) -> bool:
    """The tree does better where machines take their jobs in a fixed order, or late jobs may be left out.

    So it does where several machines wait for releases.
    """
    if data.features <= TEXTBOOK and (data.has(LATE_JOBS) or (data.m > 1 and data.released)):
        return False
    if not 0 < (n := int(np.count_nonzero(data.p[0]))) < TAG or fixed_order(data) is not None:
        return False
    horizon = clock_of(data)[1]
    return 0 < horizon <= MAX_HORIZON and n * horizon <= MAX_ENDS


NETWORKS = Method(
    "lagrangian",
    NetworkProver,
    valid_for=SEVERAL_MACHINES | RELEASE_DATES | DEADLINES | SUMS | SEVERAL_SUMS | EARLINESS,
    suits=_suits,
)
