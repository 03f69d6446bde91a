"""Runs searchers and a prover side by side, in rounds of fixed work, until the bound meets the schedule.

Threads exchange what they found only between rounds, so a run that no time limit cuts is repeatable.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from threefield.algorithms.result import Outcome
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing import completions
from threefield.dsl.scaled import Data
from threefield.formulations import bounds
from threefield.formulations.bounds import Bound
from threefield.formulations.budget import Budget

T = TypeVar("T")

DEFAULT_WORK = 1_800_000_000  # for each of two threads, when there is no time limit
FIRST_ROUND, LONGEST_ROUND = 4_000_000, 120_000_000
ALWAYS_PROVED = 10  # jobs, up to which it works on until it has a proof
COMPILING = "compiling for first use (once; not counted against the time limit)"


class Found(NamedTuple):
    """A schedule and the method that gave it."""

    plan: Plan
    method: str


Task = Callable[[], Found | None]


class Best:
    """The best schedule and bound so far, and the means to run kernels within the budget."""

    def __init__(self, data: Data, budget: Budget, start: Found, within: Best | None = None) -> None:
        """`within` is the preemptive run that this one serves: its bound is the one to show, and to stop at."""
        self.data, self.budget, self.within = data, budget, within
        self.first = self.found = start
        self.value = self._cost(start.plan)
        self.bound = bounds.simple_bound(data)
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
        return (self.lower if self.data.problem.integral else self.bound.value) >= self.value

    def _cost(self, plan: Plan) -> int:
        return int(bounds.cost(self.data, completions(self.data, plan)))

    def offer(self, found: Found | None, bound: Bound | None = None) -> bool:
        """Keeps whichever is better, and says whether the schedule was."""
        better = found is not None and (value := self._cost(found.plan)) < self.value
        if found and better:
            self.found, self.value = found, value
        if bound and bound.value > (self.lower if self.data.problem.integral else self.bound.value):
            self.bound = bound
        shown = self.within or self
        self.budget.report(
            "searching",
            min(self.value, shown.value),
            shown.lower if shown.data.problem.integral else float(shown.bound.value),
        )
        return better

    def outcome(self) -> Outcome:
        if self.proved:
            self.budget.stopped = "interrupt" if self.budget.interrupted else None
        bound = self.bound._replace(value=self.lower) if self.data.problem.integral else self.bound
        return Outcome(self.plan, bound, method=self.found.method)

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
    def improve(self, plan: Plan, lower: int, work: int) -> Found | None:
        """A schedule from about `work` spent near this one."""


class Prover(Protocol):
    def tasks(self, most: int, work: int) -> list[Task]:
        """From none, if it has nothing more to try, up to `most` pieces of work that can run at once."""

    def collect(self) -> Bound | None:
        """The bound, once those tasks are done."""


class InTurn:
    """Provers that take a round each."""

    def __init__(self, provers: Sequence[Prover]) -> None:
        self.provers = deque(provers)

    def tasks(self, most: int, work: int) -> list[Task]:
        for _ in range(len(self.provers)):
            self.provers.rotate()
            if tasks := self.provers[0].tasks(most, work):
                return tasks
        return []

    def collect(self) -> Bound | None:
        return self.provers[0].collect() if self.provers else None


def race(best: Best, searchers: Sequence[Searcher], prover: Prover) -> None:
    """Alternates rounds of work with exchanges. There is a searcher for each lane."""
    work, spent, stalled, turn, advice = FIRST_ROUND, 0, 0, 0, None
    longest = max(LONGEST_ROUND, min(best.data.n * 500_000, 4 * LONGEST_ROUND))
    while not best.over:
        if best.budget.time_limit is None and spent >= DEFAULT_WORK * (30 if best.data.n <= ALWAYS_PROVED else 1):
            best.budget.stopped = "work-limit"
            return
        # A search that has stopped paying gives two turns in three to the proof.
        proving = len(searchers) if stalled > 4 and stalled % 3 else len(searchers) // 2
        tasks = prover.tasks(proving, work) if spent else []
        proofs, plan = len(tasks), advice.plan if advice and turn % 2 else best.plan
        tasks += [partial(searcher.improve, plan, best.lower, work) for searcher in searchers[proofs:]]
        results = best.together(tasks)
        improved = [best.offer(found) for found in results]
        # Every other search starts from what the relaxation suggests, which leads out of a deep local optimum.
        advice, turn = results[0] if proofs else None, turn + (proofs < len(tasks))
        best.offer(None, prover.collect())
        spent, stalled = spent + work, 0 if any(improved) else stalled + 1
        work = min(work * 4 // 3, longest)


@contextmanager
def announcing_compilation(budget: Budget) -> Iterator[None]:
    """Stops the clock, and says why, whenever Numba compiles rather than loads."""
    from numba.core import event

    pauses: list[ExitStack] = []

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            pauses.append(ExitStack())
            if len(pauses) == 1:
                pauses[0].enter_context(budget.paused(COMPILING))

        def on_end(self, _: Any) -> None:
            if pauses:
                pauses.pop().close()

    with event.install_listener("numba:compile", Listener()):
        yield
