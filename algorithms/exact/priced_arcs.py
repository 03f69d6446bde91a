"""For sums under precedence: Sidney's decomposition as an opening, and then the tolls of `relaxations/precedence/`.

Neither branches. Their prices guide a rolling horizon, whose schedules on many jobs are far better than local moves reach.
Of a plant they see only the times, the arcs and how early each job can start, and their schedules are timed again for it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.relaxations.precedence.grid import Grid
from threefield.algorithms.relaxations.precedence.sidney import decomposition
from threefield.algorithms.relaxations.precedence.stages import STAGES, Attempt, most_cells
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.rolling.passes import NEARBY, Guide, Roller, Style, slopes, typical_time
from threefield.algorithms.timing.decode import ANYWHERE, planned
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import by_key
from threefield.algorithms.timing.shop import Shop, shop_of
from threefield.dsl.base.arrays import Array, rows
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    COMPLETION,
    PARALLEL,
    PLANT,
    PRECEDENCE,
    REGULAR_SUMS,
    RELEASE_DATES,
    SET_UPS,
    SUMS,
    Method,
)
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.set_ups import least_set_up_time
from threefield.formulations.bounds.windows import earliest

FEW_JOBS = 40  # up to which the provers that branch do better
_MOST_PAIRS = 2_000_000  # of a job and a machine
_FLUID_CELLS, _FEWEST_CELLS = 500, 20
_WORTH_GOING_ON = 0.03  # the share of the gap that a stage must close
_CLOSE = 0.001  # a gap that only branching can narrow
_FEW_MOVES, _MANY_MOVES = 100, 2000  # for each job in a pass
_OPENING_MOVES = 500_000  # at most, for all jobs together
_PATIENCE, _JOBS_A_ROUND = 8, 40  # rounds of passes in a row that may find nothing better; fewer on few jobs
_NAME = "rolling-horizon"


class _Eased:
    """A run's instance without a plant's terms.

    From any schedule, let each job keep its end and run unbroken up to it on one of its machines. That is one of these.
    """

    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.given_shop, data = best, shop, best.data
        if data.has(PLANT):
            r = np.broadcast_to(np.maximum(rows(data.r), earliest(data).start), data.r.shape)
            data = replace(data, r=r, set_ups=None, calendars=None, deadline=None, at=None, uses=None, size=None)
            shop = shop_of(data)
        self.data, self.shop = data, shop._replace(hours=None, limits=None)

    def roller(self, seed: int) -> Roller:
        return Roller(self.data, self.shop, self.best.stop, seed)

    def mended(self, plan: Plan) -> Plan:
        given = self.best.data
        if given is self.data:
            return plan
        machine = ANYWHERE if self.data.identical else plan.machine
        return planned(given, self.given_shop, by_key(given, plan.start), machine)


def _guide(grid: Grid, prices: Array, end: Array, flow: Array) -> Guide:
    return Guide(end, flow, grid.origin + grid.moments, grid.worth(prices)[grid.groups.of_machine])


def _by_sidney(eased: _Eased) -> tuple[Found | None, Bound]:
    data, fluid = eased.data, decomposition(eased.data, eased.best.stop)
    if not eased.best.has_time_for(2):
        return None, Bound(fluid.bound, "sidney")
    grid = Grid(data, eased.shop, int(fluid.middle.max()) + 1, _FLUID_CELLS)
    guide = _guide(grid, grid.fluid_prices(fluid), fluid.middle, fluid.flow)
    plan = eased.roller(0).roll(guide, Style(), _FEW_MOVES if _FEW_MOVES * data.n <= _OPENING_MOVES else 0)
    return Found(eased.mended(plan), _NAME), Bound(fluid.bound, "sidney")


def _open_by_sidney(best: Best, shop: Shop) -> None:
    if not best.broken:
        [(found, bound)] = best.together([partial(_by_sidney, _Eased(best, shop))])
        best.offer(found, bound)


class TollProver:
    """After its first two stages, climbing takes turns with passes of the rolling horizon, for as long as each pays."""

    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.eased, data = best, _Eased(best, shop), best.data
        self.constant = data.level.per_set_up_time * least_set_up_time(data) if data.level.per_set_up_time else 0
        self.stages, self.bound, self.before_the_stage = list(STAGES), -math.inf, -math.inf
        self.attempt: Attempt | None = None
        self.guide: Guide | None = None
        self.patience = 0 if data.has(SET_UPS) else 1 if data.has(PLANT) else min(data.n // _JOBS_A_ROUND, _PATIENCE)
        self.rounds, self.fruitless, self.to_beat = 0, 0, best.value
        self.found: list[int] = []  # the values from this round's passes

    def tasks(self, most: int, work: int) -> list[Task]:
        if self.best.broken or self.best.value - self.best.lower < _CLOSE * abs(self.best.value):
            return []
        self.rounds, self.to_beat = self.rounds + 1, self.best.value
        tasks: list[Task] = []
        if self.guide and self.fruitless < self.patience and len(self.stages) < len(STAGES) - 1:
            tasks = [partial(self._roll, self.guide, 1000 * self.rounds + lane, work) for lane in range(most)]
        if self.stages and (not tasks or self.rounds % 2):
            tasks = [*tasks[1:], partial(self._climb, work)]
        return tasks

    def _next_attempt(self) -> Attempt:
        best, data, self.before_the_stage = self.best, self.eased.data, self.bound
        is_fluid = not self.attempt and SIDNEY.is_valid(best.data) and not best.data.released
        start = decomposition(data, best.stop) if is_fluid else self.attempt
        return Attempt(data, self.eased.shop, int(best.plan.end.max()) * 21 // 20, self.stages[0], start)

    def _climb(self, work: int) -> Found | None:
        """For the `work`, or to the end of a stage."""
        best = self.best
        attempt = self.attempt = self.attempt if self.attempt and not self.attempt.done else self._next_attempt()
        while work > 0 and not attempt.done and not best.stop[0]:
            attempt.step()
            work -= attempt.work_a_step
        self.bound, best.overrun = max(self.bound, attempt.bound), best.overrun + max(-work, 0)
        if not attempt.done:
            return None
        is_slight = self.bound - self.before_the_stage < _WORTH_GOING_ON * (best.value - self.constant - self.bound)
        self.stages, self.guide = [] if is_slight else self.stages[1:], self._guide_from(attempt)
        if best.data.has(SET_UPS):  # an order that knows nothing of them would only lead the search astray
            return None
        return Found(self.eased.mended(self.eased.roller(0).roll(self.guide, Style(), _FEW_MOVES)), _NAME)

    def _guide_from(self, attempt: Attempt) -> Guide:
        data, end = self.eased.data, attempt.mean_ends
        grid, toll = attempt.relaxation.grid, attempt.relaxation.curves.toll
        flow = slopes(toll, grid.moments, np.arange(len(toll)), end[data.arcs[:, 0]], NEARBY * typical_time(data))
        return _guide(grid, attempt.climb.prices, grid.origin + end, flow)

    def _roll(self, guide: Guide, seed: int, work: int) -> Found:
        """Most passes start from the best schedule so far, and some afresh."""
        best, roller, n = self.best, self.eased.roller(seed), self.best.data.n
        moves = min(max(work // (3 * n * roller.work_a_move(Style())), _FEW_MOVES), _MANY_MOVES)
        start, least, plan = best.plan, math.inf, best.plan
        while least == math.inf or (work > 0 and not best.stop[0]):
            style, is_afresh = Style.drawn(roller.rng), best.data.has(PLANT) or roller.rng.random() < 0.25
            rolled = self.eased.mended(roller.roll(guide, style, moves, None if is_afresh else start))
            if (value := standing(best.data, rolled)) < least:
                start, least, plan = rolled if value < best.value else start, value, rolled
            work -= n * (moves * roller.work_a_move(style) + 5000)
        self.found.append(int(least))
        return Found(plan, _NAME)

    def collect(self) -> Bound | None:
        if self.found:
            self.fruitless, self.found = 0 if min(self.found) < self.to_beat else self.fruitless + 1, []
        return Bound(math.ceil(self.bound) + self.constant, "lagrangian") if self.bound > -math.inf else None


def _has_many_ordered_jobs(data: Data) -> bool:
    pairs = data.n * (min(data.m, data.n) if data.identical else data.m)
    return data.has(PRECEDENCE) and data.has(SUMS) and not data.is_shop and data.n > FEW_JOBS and pairs <= _MOST_PAIRS


_CONSTRAINTS = PARALLEL | RELEASE_DATES | PRECEDENCE | PLANT
SIDNEY = Method("sidney", _open_by_sidney, valid_for=_CONSTRAINTS | COMPLETION, suits=_has_many_ordered_jobs)
TOLLS = Method(
    "lagrangian",
    TollProver,
    valid_for=_CONSTRAINTS | REGULAR_SUMS,
    suits=lambda data: _has_many_ordered_jobs(data) and most_cells(data) >= _FEWEST_CELLS,
)
