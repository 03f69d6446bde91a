"""The proof for small instances with precedence or fixed machines."""

from __future__ import annotations

import numpy as np

from threefield.algorithms.auto.arrays import Jobs, integers, own
from threefield.algorithms.auto.engine import Best, Found, Task
from threefield.algorithms.kernels.chronological import COST, RANK, Stack, enumerate_schedules
from threefield.algorithms.kernels.decode import NEVER
from threefield.algorithms.timing import ending_at
from threefield.formulations.bounds import Bound, tightened_due_dates


class EnumerationProver:
    """One depth-first search, carried on from round to round."""

    def __init__(self, best: Best, jobs: Jobs) -> None:
        data, n = best.data, best.data.n
        self.best, self.jobs, self.depth = best, jobs, 0
        level = integers(n + 2, 5)
        level[0, RANK], level[0, COST], level[-1, COST] = -1, 0 if jobs.summed else -NEVER, best.value
        facts = own(data.shortest), own(tightened_due_dates(data))
        self.stack = Stack(
            level, integers(n + 1, jobs.m), np.full(n, -1), integers(n), integers(2, n), *facts, integers(jobs.m)
        )

    def tasks(self, most: int, work: int) -> list[Task]:
        self.stack.level[-1, COST] = self.best.value
        return [lambda: self._search(work)]

    def _search(self, work: int) -> Found | None:
        to_beat = self.stack.level[-1, COST]
        self.depth = enumerate_schedules(self.jobs, self.stack, self.depth, work, self.best.stop)
        improved = self.stack.level[-1, COST] < to_beat
        return Found(ending_at(self.best.data, *self.stack.best.copy()), "enumeration") if improved else None

    def collect(self) -> Bound | None:
        return Bound(int(self.stack.level[-1, COST]), "enumeration") if self.depth < 0 else None
