"""Raises the bound in rounds of work: first on a coarse clock, where a pass is cheap, and then on a fine one.

Rounding down loses much on a coarse clock, but its prices, raised by the time that each job lost, are nearly right. So
while it works there it tries them now and then on the fine clock, and a good bound shows early.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from threefield.algorithms.incumbent import Best, Task
from threefield.algorithms.relaxations.bundle import Bundle
from threefield.algorithms.relaxations.paths.charges import charges_below
from threefield.algorithms.relaxations.paths.dual import Dual, Evaluated
from threefield.algorithms.relaxations.paths.first_prices import first_prices
from threefield.algorithms.relaxations.paths.machines import distinct_machines, readings
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.base.budget import Stopped
from threefield.dsl.model.calendars import FOREVER
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    PARALLEL,
    PLANT,
    PRECEDENCE,
    REGULAR_SUMS,
    RELEASE_DATES,
    RULES,
    TEXTBOOK,
    Method,
)
from threefield.dsl.model.levels import Lines
from threefield.formulations.bounds.bound import Bound

MAX_JOBS, MAX_MACHINES, MAX_FAMILIES = 2000, 100, 600  # the machines are the distinct ones
MAX_CELLS = 5_000_000  # ends × jobs, on all the distinct machines
MAX_ENDS = 30_000
MAX_CHANGES = 2_000_000
# The ticks that a typical job takes: the least that says anything, on the coarse clock, and the most that is of use.
FEWEST_TICKS, COARSE_TICKS, MOST_TICKS = 4, 10, 200
_TRIALS = (8, 30)  # the coarse steps after which the prices are tried on the fine clock
_FIRST_REACH, _LATER_REACH = 0.1, 0.01  # as shares of a typical price
_RESTING = 0.01  # the share of the gap that the latest steps must have closed


class PathProver:
    """It rests once the bound has all but stopped rising, and goes on if a better schedule makes small gains count."""

    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.machines = best, distinct_machines(best.data)
        self.typical = max(float(best.data.shortest.mean()), 1.0)
        self.patience = 20 + best.data.n // (2 * math.isqrt(len(self.machines)))  # in steps
        self.bound: int | None = None
        self.prices: Array | None = None  # the jobs' best on the fine clock, against their whole costs
        self._begin()

    def _begin(self) -> None:
        self.broken, self.finished, self.steps = self.best.broken, False, self._steps()
        self.values: list[float] = []  # the best so far on the fine clock, after each step there

    @property
    def resting(self) -> bool:
        if self.finished or (self.bound is not None and self.bound >= self.best.to_beat):
            return True
        if len(self.values) <= self.patience:
            return False
        gap = 1 if self.broken else self.best.value - self.best.lower
        return self.values[-1] - self.values[-1 - self.patience] < _RESTING * gap

    def tasks(self, most: int, work: int) -> list[Task]:
        if self.broken and not self.best.broken:
            self._begin()
        return [] if self.resting or not most else [partial(self._advance, work)]

    def collect(self) -> Bound | None:
        return None if self.bound is None else Bound(self.bound, "lagrangian")

    def _advance(self, work: int) -> None:
        while work > 0 and not self.resting:
            work -= self.step()
        self.best.overrun += max(-work, 0)

    def step(self) -> int:
        """Returns the work done."""
        try:
            return next(self.steps)
        except (StopIteration, Stopped):
            self.finished = True
            return 0

    def _steps(self) -> Iterator[int]:
        """The whole search, which pauses after each piece of work to say how much it was."""
        horizons = self._horizons()
        if (unit := self._fine_unit(horizons)) is None:
            return
        coarse_unit = min(int(self.typical), max(horizons)) // COARSE_TICKS
        if coarse_unit >= 3 * unit:
            dual, prices = yield from self._coarse_steps(coarse_unit, unit, horizons)
            bundle = self._bundle(dual, prices, _LATER_REACH)
        else:
            dual = self._dual(unit, horizons)
            bundle = self._bundle(dual, first_prices(self.best.data, dual, self.best.plan, unit), _FIRST_REACH)
        self.values = bundle.values
        yield 4 * dual.cells
        while True:
            found = self._evaluate(dual, bundle.prices)
            work = found.work + bundle.step(found.value, found.costs, found.visits)
            self.prices = bundle.centre[: self.best.data.n] + self._lines().base - dual.charges.costs["base"]
            yield work

    def _coarse_steps(self, unit: int, fine_unit: int, horizons: list[int]) -> Generator[int, None, tuple[Dual, Array]]:
        """Returns the fine clock, and prices for it."""
        data, coarse = self.best.data, self._dual(unit, horizons)
        bundle, fine = self._bundle(coarse, first_prices(data, coarse, self.best.plan, unit), _FIRST_REACH), None

        def fine_prices() -> Array:
            on_fine, on_coarse = (first_prices(data, coarse, self.best.plan, one) for one in (fine_unit, unit))
            return np.asarray(bundle.centre + on_fine - on_coarse)

        for step in range(1, self.patience + 1):
            found = self._evaluate(coarse, bundle.prices)
            yield found.work + bundle.step(found.value, found.costs, found.visits)
            if step in _TRIALS:
                if fine is None:
                    fine = self._dual(fine_unit, horizons)
                    yield 4 * fine.cells
                yield self._evaluate(fine, fine_prices()).work
        del fine  # a better schedule may by now allow smaller tables
        return self._dual(fine_unit, horizons), fine_prices()

    def _dual(self, unit: int, horizons: list[int]) -> Dual:
        """With no schedule yet there is no cost, so that any bound above 0 shows that there is none."""
        data = self.best.data
        if self.broken:
            charges = charges_below(data, self._lines(), 0, 1)
        else:
            charges = charges_below(data, self._lines(), data.level.per_set_up_time, self.best.value)
        return Dual(data, self.machines, charges, unit, list(map(min, horizons, self._horizons())))

    def _lines(self) -> Lines:
        return Lines(*np.zeros((5, self.best.data.n), dtype=np.int64)) if self.broken else self.best.data.level.sums

    def _evaluate(self, dual: Dual, prices: Array) -> Evaluated:
        found = dual.at(prices, self.best.stop)
        if self.broken:
            self.bound = NEVER if found.bound > 0 else self.bound
        else:
            self.bound = found.bound if self.bound is None else max(found.bound, self.bound)
        return found

    def _bundle(self, dual: Dual, prices: Array, reach: float) -> Bundle:
        data = self.best.data
        stride = dual.padded(np.sqrt((data.shortest + 1) / (self.typical + 1)), 1.0)
        reach *= max(np.abs(prices[: data.n]).mean(), dual.charges.room / data.n)
        return Bundle(prices, dual.highest_prices, dual.demand, len(self.machines), stride, reach)

    def _horizons(self) -> list[int]:
        """By machine: a little past the end of the best schedule, or sooner if later ends are all alike. Any is valid."""
        data, lines, horizons = self.best.data, self._lines(), []
        for machine in self.machines:
            horizon = int(readings(data, machine.i, self.best.plan.end.max(keepdims=True))[0] + self.typical)
            if not lines.after.any():
                due = readings(data, machine.i, lines.due[lines.jump > 0].clip(0, data.horizon))
                horizon = min(horizon, int(np.r_[0, due, machine.last_end[machine.last_end < FOREVER]].max()))
            horizons.append(horizon)
        return horizons

    def _fine_unit(self, horizons: list[int]) -> int | None:
        """The common divisor of the times if that makes the tables small enough, and otherwise a unit that does."""
        times = (
            t for machine in self.machines for t in (machine.p + machine.own_set_up, machine.changes, machine.first_end)
        )
        divisor = max(math.gcd(*(int(np.gcd.reduce(values, axis=None, initial=0)) for values in times)), 1)
        cells = sum(horizon * len(machine.job) for horizon, machine in zip(horizons, self.machines, strict=True))
        needed = math.ceil(
            max(cells / MAX_CELLS, max(horizons) / MAX_ENDS, min(self.typical, max(horizons)) / MOST_TICKS)
        )
        if needed <= divisor:
            return divisor
        return needed if needed * FEWEST_TICKS <= self.typical else None


def _suits(data: Data) -> bool:
    """A textbook instance, with or without rules, has the tree, which also branches."""
    machines, families = 1 if data.identical else data.m, 1
    if data.set_ups:
        members = np.bincount(data.set_ups.family)
        families = int((members > (0 if len(data.set_ups.table) else 1)).sum()) + 1
    small = data.n <= MAX_JOBS and machines <= MAX_MACHINES and families <= MAX_FAMILIES
    tables = machines * max(min(2 * families, data.n), data.n * bool(data.level.per_set_up_time)) ** 2
    return small and tables <= MAX_CHANGES and not data.features <= TEXTBOOK | RULES


PATHS = Method(
    "lagrangian",
    PathProver,
    valid_for=PARALLEL | RELEASE_DATES | PRECEDENCE | PLANT | RULES | REGULAR_SUMS,
    suits=_suits,
)
