"""Runs searchers and a prover side by side, in rounds of fixed work, until the bound meets the schedule.

Threads exchange what they found only between rounds, so a run that no time limit cuts is repeatable.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import partial

from threefield.algorithms.incumbent import Best, Prover, Searcher, Task
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import TEXTBOOK
from threefield.formulations.bounds.bound import Bound

DEFAULT_WORK = 1_800_000_000  # for each of two threads, when there is no time limit
WORK_A_SECOND = 250_000_000  # on a slow machine
FIRST_ROUND, LONGEST_ROUND = 4_000_000, 120_000_000
ALWAYS_PROVED, ALWAYS_PROVED_IN_PLANTS = 10, 8  # jobs, up to which it works on until it has a proof
SMALL_SHOP, SMALL_SHOP_WORK = 12, 100_000_000  # steps, up to which the integer program takes over after that much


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


def allowed_work(data: Data, is_in_reach: bool) -> int:
    """Where there is no time limit. `is_in_reach` says that a prover can try every schedule of a small plant."""
    if data.is_shop and data.n <= SMALL_SHOP and not is_in_reach:
        return SMALL_SHOP_WORK
    few = ALWAYS_PROVED if data.features <= TEXTBOOK else ALWAYS_PROVED_IN_PLANTS * is_in_reach
    return DEFAULT_WORK * (30 if data.n <= few else 1)


def race(best: Best, searchers: Sequence[Searcher], prover: Prover, allowed: int = DEFAULT_WORK) -> None:
    """Alternates rounds of work with exchanges. There is a searcher for each lane.

    Without a time limit it ends after the work `allowed`; and with one too, if that is less than the default.
    """
    work, spent, stalled, turn, advice = FIRST_ROUND, 0, 0, 0, None
    longest = max(LONGEST_ROUND, min(best.data.n * 500_000, 4 * LONGEST_ROUND))
    while best.has_time_for(1):
        if (best.budget.time_limit is None or allowed < DEFAULT_WORK) and spent + best.overrun >= allowed:
            best.budget.stopped = "work-limit"
            return
        # A search that has stopped paying gives two turns in three to the proof.
        proving = len(searchers) if stalled > 4 and stalled % 3 else len(searchers) // 2
        tasks, overrun = prover.tasks(proving, work) if spent else [], best.overrun
        proofs, plan = len(tasks), advice.plan if advice and turn % 2 else best.plan
        tasks += [partial(searcher.improve, plan, best.lower, work) for searcher in searchers[proofs:]]
        results = best.together(tasks)
        improved = [best.offer(found) for found in results]
        # Every other search starts from what the relaxation suggests, which leads out of a deep local optimum.
        advice, turn = results[0] if proofs else None, turn + (proofs < len(tasks))
        best.offer(None, prover.collect())
        spent, stalled = spent + work, 0 if any(improved) else stalled + 1
        # A round lasts as long as its longest task, so the searches may as well have that long.
        work = min(max(work * 4 // 3, (work + best.overrun - overrun) // 2), longest)
