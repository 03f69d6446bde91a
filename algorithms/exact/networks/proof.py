"""The steps that raise a network's bound: better prices, and then rising targets, each refuted or met."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from threefield.algorithms.exact.networks.arcs import Arcs
from threefield.algorithms.exact.networks.dual import Dual, allowance
from threefield.algorithms.exact.networks.lists import fits_lists, lists_in, search_lists
from threefield.algorithms.exact.networks.refining import narrowest, with_job_once
from threefield.algorithms.exact.networks.timetable import timetable_of
from threefield.algorithms.incumbent import Found
from threefield.algorithms.relaxations.bundle import Bundle
from threefield.algorithms.timing.measure import standing
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.formulations.bounds.bound import Bound

MAX_MEMORY = 2**23  # words, for the states of a search
MAX_REFINED = 25_000_000  # the size of a network, beyond which it is not refined
_SLICE = 2_000_000  # of a search's work

Steps = Iterator[int]  # work, which pauses after each piece to say how much it was


class Proof:
    """Goals and least costs are above the jobs' least; `value` and `bound` are the objective's own."""

    def __init__(self, data: Data, value: int) -> None:
        self.data, (self.table, self.jobs) = data, timetable_of(data)
        self.offset = sum(self.jobs.least_cost.tolist())
        self.value, self.bound = value, Bound(self.offset, "lagrangian")
        self.found: Found | None = None  # the last schedule that lowered `value`
        self.paths: list[Array] = []  # the visits of the latest cheapest paths

    @property
    def goal(self) -> int:
        """The most that a better schedule can cost."""
        return self.value - 1 - self.offset

    def _prove(self, least: int, method: str) -> None:
        if least + self.offset > self.bound.value:
            self.bound = Bound(least + self.offset, method)

    def _keep(self, ends: Array) -> None:
        plan = self.jobs.plan_of(self.data, ends[:-1] * self.table.unit)
        if (value := standing(self.data, plan)) < self.value:
            self.found, self.value = Found(plan, "branch-and-bound"), value

    def climb(self, dual: Dual[Any], reach: float, fewest_steps: int, stalled: float) -> Steps:
        """Until the latest steps have closed less than that share of the gap. It prunes whenever a fifth has closed."""
        lengths, m = self.table.windows["length"][:-1], self.table.machines
        n, pruned_at, bundle = len(lengths), math.inf, None
        patience = 10 + n // 4
        while True:
            prices, dual.goal = bundle.prices if bundle else dual.prices, min(dual.goal, self.goal)
            value = dual.at(prices)
            self._prove(dual.least, "lagrangian")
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
            if len(values) > max(patience, fewest_steps) and values[-1] - values[-1 - patience] < stalled * gap:
                return

    def refute_rising(self, dual: Dual[Arcs]) -> Steps:
        """Up to the network's goal, unless a target is too hard. Each should take a few times the work of the last."""
        rise, last_work = (dual.goal - dual.least) // 4 + 1, 0
        while dual.least <= (goal := min(dual.goal, self.goal)):
            target = dual.least - 1 + rise
            narrow = dual.narrowed(dual.network.copy(), goal if target + rise // 2 >= goal else target)
            yield 6 * dual.network.size
            work = (yield from self._refine(narrow)) if self.table.machines == 1 else 0
            if not narrow.is_closed and not self.data.set_ups and fits_lists(self.table):
                work += yield from self._search(narrow, 4 * last_work)
            dual.least = max(dual.least, narrow.least)
            self._prove(dual.least, "branch-and-bound")
            if not narrow.is_closed:
                return
            growth = max(work / max(last_work, 4 * _SLICE), 1.01)
            rise, last_work = max(int(rise * min(math.log(4) / math.log(growth), 2)), 1), work

    def _search(self, dual: Dual[Arcs], expected_work: int) -> Generator[int, None, int]:
        """Through all lists. The goal falls below each schedule found, so in the end none meets it."""
        prices, words, total = dual.whole, min(max(expected_work // 20, 2**15), MAX_MEMORY), 0
        lists = lists_in(self.table, dual.network, prices, words)
        yield words + 2 * dual.network.size
        while lists.progress["depth"][0] >= 0:
            limit = allowance(prices, dual.scale, min(dual.goal, self.goal))
            work = search_lists(self.table, dual.network, prices, lists, limit, _SLICE) + 20_000
            if lists.progress["found"][0]:
                self._keep(lists.ends)
            total += work
            yield work
        dual.goal = min(dual.goal, self.goal)
        dual.least = dual.goal + 1
        return total

    def _refine(self, dual: Dual[Arcs]) -> Generator[int, None, int]:
        """Until the cheapest path is a schedule, or is too dear, which takes a turn for each job at most.

        It leaves the network open if that grows too large, or if costs were rounded.
        """
        total = 0
        while True:
            dual.goal = min(dual.goal, self.goal)
            dual.at(dual.prices)
            self._prove(dual.least, "branch-and-bound")
            is_broken = dual.visits["count"][:-1] != 1
            if dual.is_closed or dual.network.size > MAX_REFINED:
                return total
            if not is_broken.any():
                self._keep(dual.visits["ends"])
                dual.goal = min(dual.goal, self.goal)
                return total
            dual.network = with_job_once(dual.network, narrowest(dual.network, is_broken))
            total += (work := 8 * dual.network.size + 100_000)
            dual.prune()
            yield work
