"""For sums under precedence: Sidney's decomposition as an opening, and then the tolls in stages, each on a finer grid.

Neither branches. Their prices guide a rolling horizon, whose schedules on many jobs are far better than local moves reach.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.relaxations.precedence.grid import Grid, PricedArcs, groups_of
from threefield.algorithms.relaxations.precedence.sidney import decomposition
from threefield.algorithms.relaxations.tariffs import Climb
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.rolling.passes import NEARBY, Guide, Roller, Style, slopes, typical_time
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import COMPLETION, PARALLEL, PRECEDENCE, RELEASE_DATES, SUMS, Method
from threefield.formulations.bounds.bound import Bound

FEW_JOBS = 40  # up to which the provers that branch do better
_MOST_PAIRS = 2_000_000  # of a job and a machine
_MOST_CELLS, _LONGEST_SWEEP = 4_000_000, 40_000_000  # in the tables by job and by arc, and in work
_FLUID_CELLS, _FEWEST_CELLS = 500, 20
_CHECKS = 10  # the bound is worked out once in so many steps
_WORTH_GOING_ON = 0.03  # the share of the gap that a stage must close
_FEW_MOVES, _MANY_MOVES = 100, 2000  # for each job in a pass
_PATIENCE, _JOBS_A_ROUND = 8, 40  # rounds of passes in a row that may find nothing better; fewer on few jobs


class Stage(NamedTuple):
    cells: int
    steps: int
    first_rate: float
    last_rate: float


STAGES = [
    Stage(50, 100, 0.5, 0.05),
    Stage(200, 80, 0.1, 0.01),
    Stage(600, 80, 0.04, 0.004),
    Stage(1800, 150, 0.02, 0.002),
]


def _guide(grid: Grid, prices: Array, end: Array, flow: Array) -> Guide:
    return Guide(end, flow, grid.origin + grid.moments, grid.worth(prices)[grid.groups.of_machine])


def _by_sidney(best: Best, shop: Shop) -> tuple[Found, Bound]:
    data, fluid = best.data, decomposition(best.data, best.stop)
    grid = Grid(data, shop, int(fluid.middle.max()) + 1, _FLUID_CELLS)
    guide = _guide(grid, grid.fluid_prices(fluid), fluid.middle, fluid.flow)
    plan = Roller(data, shop, best.stop, 0).roll(guide, Style(), _FEW_MOVES if data.n < 5000 else 0)
    return Found(plan, "rolling-horizon"), Bound(fluid.bound, "sidney")


def _open_by_sidney(best: Best, shop: Shop) -> None:
    [(found, bound)] = best.together([partial(_by_sidney, best, shop)])
    best.offer(found, bound)


def _work_a_cell(data: Data) -> int:
    return data.n * (4 + len(groups_of(data).first)) + 3 * len(data.arcs)


def _most_cells(data: Data) -> int:
    return min(_MOST_CELLS // (data.n + len(data.arcs)), _LONGEST_SWEEP // _work_a_cell(data))


class _Attempt:
    """One stage. It starts from the prices of the last, or else from Sidney's where those are good."""

    def __init__(self, best: Best, shop: Shop, stage: Stage, last: _Attempt | None) -> None:
        data = self.data = best.data
        grid = Grid(data, shop, int(best.plan.end.max()) * 21 // 20, min(stage.cells, _most_cells(data)))
        self.middles: Array = grid.moments[1:] - grid.width / 2
        if last:
            prices = np.array([np.interp(self.middles, last.middles, row, right=0) for row in last.climb.prices])
            toll = last.relaxation.tolls_on(grid)
        elif data.has(COMPLETION) and not data.released:
            fluid = decomposition(data, best.stop)
            prices, toll = grid.fluid_prices(fluid), fluid.flow[:, None] * grid.moments
        else:
            prices, toll = np.zeros((len(grid.copies), grid.cells)), np.zeros((len(data.arcs), grid.cells + 1))
        self.stage, self.steps = stage, 0
        self.relaxation: PricedArcs = PricedArcs(grid, toll)
        self.climb: Climb = Climb(data, shop, prices, np.full(prices.shape, float(grid.width)))
        self.ends = np.zeros(data.n)  # summed over the later half of the steps
        self.bound, self.last_bound = -math.inf, last.bound if last else -math.inf
        self.work_a_step = _work_a_cell(data) * grid.cells + 100 * prices.size + 100_000

    @property
    def done(self) -> bool:
        return self.steps == self.stage.steps

    def step(self) -> None:
        stage, prices = self.stage, self.climb.prices
        excess, self.steps = self.relaxation.excess(prices), self.steps + 1
        if 2 * self.steps > stage.steps:
            self.ends += self.relaxation.choices["end"]
        if self.steps % _CHECKS == 0:
            self.bound = max(self.bound, self.relaxation.bound(prices))
        self.climb.step(excess, stage.first_rate * (stage.last_rate / stage.first_rate) ** (self.steps / stage.steps))

    def guide(self) -> Guide:
        grid, toll, end = self.relaxation.grid, self.relaxation.curves.toll, self.ends / (self.steps - self.steps // 2)
        earlier, nearby = self.data.arcs[:, 0], NEARBY * typical_time(self.data)
        flow = slopes(toll, grid.moments, np.arange(len(toll)), end[earlier], nearby)
        return _guide(grid, self.climb.prices, grid.origin + end, flow)


class TollProver:
    """After its first two stages, climbing takes turns with passes of the rolling horizon, for as long as each pays."""

    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.shop, self.stages, self.bound = best, shop, list(STAGES), -math.inf
        self.attempt: _Attempt | None = None
        self.guide: Guide | None = None
        self.rounds = self.fruitless = 0
        self.found: list[int] = []  # the values of this round's passes
        self.to_beat = best.value

    def tasks(self, most: int, work: int) -> list[Task]:
        self.rounds, self.to_beat = self.rounds + 1, self.best.value
        tasks: list[Task] = []
        patience = min(self.best.data.n // _JOBS_A_ROUND, _PATIENCE)
        if self.guide and self.fruitless < patience and len(self.stages) < len(STAGES) - 1:
            tasks = [partial(self._roll, self.guide, most * self.rounds + lane, work) for lane in range(most)]
        if self.stages and (not tasks or self.rounds % 2):
            tasks = [*tasks[1:], partial(self._climb, work)]
        return tasks[:most]

    def _climb(self, work: int) -> Found | None:
        """For the `work`, or to the end of a stage."""
        best = self.best
        if self.attempt is None or self.attempt.done:
            self.attempt = _Attempt(best, self.shop, self.stages[0], self.attempt)
        attempt = self.attempt
        while work > 0 and not attempt.done and not best.stop[0]:
            attempt.step()
            work -= attempt.work_a_step
        self.bound, best.overrun = max(self.bound, attempt.bound), best.overrun + max(-work, 0)
        if not attempt.done or best.stop[0]:
            return None
        is_slight = attempt.bound - attempt.last_bound < _WORTH_GOING_ON * (best.value - self.bound)
        self.stages, self.guide = [] if is_slight else self.stages[1:], attempt.guide()
        plan = Roller(best.data, self.shop, best.stop, 0).roll(self.guide, Style(), _FEW_MOVES)
        return Found(plan, "rolling-horizon")

    def _roll(self, guide: Guide, seed: int, work: int) -> Found:
        """Most passes start from the best schedule so far, and some afresh."""
        data, roller = self.best.data, Roller(self.best.data, self.shop, self.best.stop, seed)
        plans: list[tuple[int, Plan]] = []
        start, least = self.best.plan, self.best.value
        moves = min(max(work // (3 * data.n * roller.work_a_move(Style())), _FEW_MOVES), _MANY_MOVES)
        while not plans or (work > 0 and not self.best.stop[0]):
            style = Style.drawn(roller.rng)
            plan = roller.roll(guide, style, moves, start if roller.rng.random() < 0.75 else None)
            plans.append((value := standing(data, plan), plan))
            start, least = (plan, value) if value < least else (start, least)
            work -= data.n * (moves * roller.work_a_move(style) + 5000)
        value, plan = min(plans, key=lambda pair: pair[0])
        self.found.append(value)
        return Found(plan, "rolling-horizon")

    def collect(self) -> Bound | None:
        if self.found:
            self.fruitless, self.found = 0 if min(self.found) < self.to_beat else self.fruitless + 1, []
        return Bound(math.ceil(self.bound), "lagrangian") if self.bound > -math.inf else None


def _has_many_ordered_jobs(data: Data) -> bool:
    is_large = data.n * min(data.m, data.n if data.identical else data.m) > _MOST_PAIRS
    return data.has(PRECEDENCE) and not data.is_shop and data.n > FEW_JOBS and not is_large


_CONSTRAINTS = PARALLEL | RELEASE_DATES | PRECEDENCE
SIDNEY = Method("sidney", _open_by_sidney, valid_for=_CONSTRAINTS | COMPLETION, suits=_has_many_ordered_jobs)
TOLLS = Method(
    "lagrangian",
    TollProver,
    valid_for=_CONSTRAINTS | SUMS,
    suits=lambda data: _has_many_ordered_jobs(data) and _most_cells(data) >= _FEWEST_CELLS,
)
