"""The prover for sums with due dates on many jobs: `relaxations/time_prices.py` in stages, each on a finer grid.

Where jobs queue, the first prices come from `relaxations/transport.py`. The other stages climb by subgradients. It does
not branch. After each stage it suggests a schedule.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from threefield.algorithms.exact.suggestions import suggestion
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.relaxations.chosen_ends import ChosenEnds
from threefield.algorithms.relaxations.tariffs import Climb, Prices, grid_over, queue_length
from threefield.algorithms.relaxations.time_prices import PricedTime
from threefield.algorithms.relaxations.transport import MAX_ROWS, edge_counts, queue_prices
from threefield.algorithms.relaxations.two_sides import fits_two_sides
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    APART,
    EARLINESS,
    PRECEDENCE,
    REGULAR_SUMS,
    RESOURCES,
    SIZES,
    TARDINESS,
    Method,
)
from threefield.formulations.bounds.bound import Bound

MAX_OPTIONS = 1_000_000  # jobs times unlike machines
MAX_INTERVALS = 50_000  # of all the machines together
MANY_JOBS = 120  # without earliness, fewer are left to the provers that branch
LONG_QUEUE, LONG_QUEUE_WITH_EARLINESS = 5, 40  # jobs; with earliness the prices peak sharply
_COUPLED = PRECEDENCE | RESOURCES | SIZES
_OVERRUN = 50_000_000  # work beyond a round's, within which the transport goes on to its next grid
_POLISH = 0.1  # of the rate, for prices that are nearly right already


class Stage(NamedTuple):
    steps: int
    first_rate: float  # it falls to a fiftieth of this
    tries: int  # about how many ends all the jobs together try in a step


STAGES = [Stage(50, 0.3, 250_000), Stage(120, 0.1, 600_000), Stage(400, 0.05, 2_000_000), Stage(1500, 0.02, 6_000_000)]


class _Attempt:
    """One stage. Its later half counts towards the jobs' mean ends."""

    def __init__(self, best: Best, shop: Shop, stage: Stage, last: Prices | None, jobs_queue: bool) -> None:
        data, queue = best.data, queue_length(best.data, best.plan)
        # A job tries every edge over its block, so a long queue allows fewer. It also needs higher prices.
        rows, machines = len(shop.p), len(np.unique(best.plan.machine))
        count = min(stage.tries / (machines * queue * rows), 12 * data.n / machines + 200, MAX_INTERVALS / rows)
        grid = grid_over(best.plan, int(count) + 19)
        self.first_rate = stage.first_rate * (_POLISH if jobs_queue else max(math.sqrt(queue / 250), 1))
        self.stage, self.steps, self.ends = stage, 0, ChosenEnds(data, shop)
        self.relaxation = PricedTime(data, shop, grid, is_sloped=jobs_queue)
        room = self.relaxation.room
        self.climb = Climb(data, shop, last.onto(grid) if last else np.zeros(room.shape), room)

    @property
    def done(self) -> bool:
        return self.steps == self.stage.steps

    def step(self, stop: Array) -> tuple[float, int]:
        """The bound at the present prices, and the work."""
        if (found := self.relaxation.at(self.climb.prices, stop)) is None:
            return -math.inf, 0
        self.climb.step(found.excess, self.first_rate * 0.02 ** (self.steps / self.stage.steps))
        self.steps += 1
        if 2 * self.steps > self.stage.steps:
            self.ends.add(found.choices)
        return found.bound, found.work + 6 * self.climb.left.size + 50_000


class PricedTimeProver:
    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.shop, self.stages, self.bound = best, shop, list(STAGES), -math.inf
        self.attempt: _Attempt | None = None
        self.prices: Prices | None = None  # from the last stage that ended
        self.jobs_queue = False
        self.grids, self.grids_left = queue_prices(best, shop), 0  # those that the transport has yet to price

    def tasks(self, most: int, work: int) -> list[Task]:
        best = self.best
        if best.broken:  # a job may then have no end to choose
            return []
        if self.attempt is None:
            if not self.stages or not best.has_time_for(3):
                return []
            if not self.prices and self._is_queue_long():
                self.jobs_queue, self.grids_left = True, len(edge_counts(self.shop))
            if self.grids_left:
                return [partial(self._transport, work)]
            self.attempt = _Attempt(best, self.shop, self.stages.pop(0), self.prices, self.jobs_queue)
        return [partial(self._climb, self.attempt, work)]

    def _is_queue_long(self) -> bool:
        data = self.best.data
        long = LONG_QUEUE_WITH_EARLINESS if data.has(EARLINESS) else LONG_QUEUE
        return len(self.shop.p) <= MAX_ROWS and queue_length(data, self.best.plan) >= long

    def _transport(self, work: int) -> Found | None:
        ends, found = ChosenEnds(self.best.data, self.shop), None
        for prices, found in self.grids:
            self.grids_left -= 1
            self.prices, self.bound, work = prices, max(self.bound, found.bound), work - found.work
            if work < -_OVERRUN:
                break
        self.best.overrun += max(-work, 0)
        if found is None:  # it was stopped
            self.grids_left = 0
            return None
        ends.add(found.choices)
        return self._suggestion(ends)

    def _climb(self, attempt: _Attempt, work: int) -> Found | None:
        while work > 0 and not attempt.done and not self.best.stop[0] and self.bound <= self.best.value - 1:
            bound, spent = attempt.step(self.best.stop)
            self.bound, work = max(self.bound, bound), work - spent
        self.best.overrun += max(-work, 0)
        if not attempt.done:
            return None
        self.attempt, self.prices = None, Prices(attempt.relaxation.grid, attempt.climb.prices)
        return self._suggestion(attempt.ends)

    def _suggestion(self, ends: ChosenEnds) -> Found | None:
        return None if self.best.data.has(_COUPLED) else suggestion(self.best, ends, self.prices)

    def collect(self) -> Bound | None:
        return Bound(math.ceil(self.bound), "lagrangian") if self.bound > -math.inf else None


def _suits(data: Data) -> bool:
    if data.n * (1 if data.identical else data.m) > MAX_OPTIONS:
        return False
    if data.has(EARLINESS):
        return not fits_two_sides(data)
    return data.has(TARDINESS) and data.n > MANY_JOBS and not data.has(PRECEDENCE)


PRICED_TIME = Method(
    "lagrangian", PricedTimeProver, valid_for=APART | _COUPLED | REGULAR_SUMS | EARLINESS, suits=_suits
)
