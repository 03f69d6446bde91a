"""The best schedule and bound of a run so far, and what a search or a prover must offer to improve them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from threefield.algorithms.result import Outcome
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.rule import NEVER
from threefield.dsl.base.arrays import Array
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.data import Data
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.simple import simple_bound

T = TypeVar("T")


class Found(NamedTuple):
    """A schedule and the method that gave it."""

    plan: Plan
    method: str


Task = Callable[[], Found | None]


class Best:
    """The best schedule and bound so far, and the means to run kernels within the budget."""

    def __init__(self, data: Data, budget: Budget, start: Found, within: Best | None = None, task: str = "") -> None:
        """`within` is the preemptive run that this one serves: its bound is the one to show, and to stop at.

        `task` is shown in place of the figures, when they are not those of the user's objective.
        """
        self.data, self.budget, self.within, self.task = data, budget, within, task
        self.first = self.found = start
        self.value = standing(data, start.plan)
        self.bound = simple_bound(data)
        self.machine_prices: Array | None = None  # what a relaxation found a unit of each machine's time to be worth
        self.pass_seconds: float = within.pass_seconds if within else 0.0
        self.overrun = 0  # work that a prover has done beyond what it was given, since it could not stop sooner
        self.stop = np.zeros(1, dtype=np.int64)
        self.offer(None)

    @property
    def plan(self) -> Plan:
        return self.found.plan

    @property
    def lower(self) -> int:
        return math.ceil(self.bound.value)

    @property
    def over(self) -> bool:
        """Whether there is a proof, or no budget left."""
        return self.proved or (self.within is not None and self.within.lower >= self.value) or self.budget.expired()

    @property
    def proved(self) -> bool:
        """Preemption can reach a value between two integers, so there the bound is not rounded up."""
        return (self.lower if self.data.integral else self.bound.value) >= self.to_beat

    def has_time_for(self, passes: float) -> bool:
        """Whether to begin work that cannot be stopped, and takes that many times as long as the first schedule did."""
        return not self.over and self.budget.remaining > passes * self.pass_seconds

    @property
    def broken(self) -> bool:
        """Whether no schedule so far keeps every rule. `value` is then NEVER plus the least breach."""
        return self.value >= NEVER

    @property
    def to_beat(self) -> int:
        """The value that a prover looks below. A bound of NEVER says that no schedule keeps the rules."""
        return min(self.value, NEVER)

    def offer(self, found: Found | None, bound: Bound | None = None) -> bool:
        """Keeps whichever is better, and says whether the schedule was."""
        better = found is not None and (value := standing(self.data, found.plan)) < self.value
        if found and better:
            self.found, self.value = found, value
        if bound and bound.value > (self.lower if self.data.integral else self.bound.value):
            self.bound = bound
        shown = self.within or self
        if self.task or self.broken:
            self.budget.report(self.task or "looking for a schedule that keeps every rule")
            return better
        self.budget.report(
            "searching",
            min(self.value, shown.value),
            shown.lower if shown.data.integral else float(shown.bound.value),
        )
        return better

    def outcome(self) -> Outcome:
        if self.proved:
            self.budget.stopped = "interrupt" if self.budget.interrupted else None
        bound = self.bound._replace(value=self.lower) if self.data.integral else self.bound
        return Outcome(self.plan, bound, method=self.found.method, broken=self.broken)

    def end_round(self) -> None:
        """For a task that is about to return a proof. The other lanes could add nothing to it, so they are stopped."""
        self.stop[0] = 1

    def together(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Runs the tasks on the budget's threads, and tells their kernels when it ends."""
        with ThreadPoolExecutor(self.budget.threads) as pool:
            futures = [pool.submit(task) for task in tasks]
            try:
                while wait(futures, timeout=min(max(self.budget.remaining, 0.002), 0.05)).not_done:
                    self.stop[0] = self.budget.expired()
            except KeyboardInterrupt:
                self.stop[0] = 1
                raise
            return [future.result() for future in futures]


class Searcher(Protocol):
    def improve(self, plan: Plan, bound: int, work: int) -> Found:
        """A schedule from about `work` spent near this one."""


class Prover(Protocol):
    def tasks(self, most: int, work: int) -> list[Task]:
        """From none, if it has nothing more to try, up to `most` pieces of work that can run at once."""

    def collect(self) -> Bound | None:
        """The bound, once those tasks are done."""
