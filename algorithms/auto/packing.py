"""An exact search for P‖Cmax whose effort does not depend on the size of the times."""

from __future__ import annotations

import numpy as np

from threefield.algorithms.auto.arrays import own
from threefield.algorithms.auto.engine import Best, Found, Task
from threefield.algorithms.kernels.bin_completion import IMPOSSIBLE, OPEN, PACKED, complete
from threefield.algorithms.timing import in_order
from threefield.formulations.bounds import Bound


class PackingProver:
    """Asks whether anything beats the best schedule."""

    def __init__(self, best: Best) -> None:
        p = best.data.p[0]
        self.best, self.order = best, np.argsort(-p, kind="stable")[: np.count_nonzero(p)]
        self.p, self.target, self.outcome = own(p[self.order]), -1, OPEN

    def tasks(self, most: int, work: int) -> list[Task]:
        if self.target != self.best.value - 1:
            self.target, n = self.best.value - 1, len(self.p)
            self.stack, self.machine, self.state = (
                np.zeros((n, 3), dtype=np.int64),
                np.full(n, -1),
                own(np.array([1, 1])),
            )
            # The target is at least the simple bound, so neither room is negative.
            spare = min(self.best.data.m * self.target - int(self.p.sum()), 2**62)
            self.stack[0], self.machine[0] = (0, self.target - self.p[0], spare), 0
        return [lambda: self._search(work)]

    def _search(self, work: int) -> Found | None:
        data = self.best.data
        self.outcome = complete(self.p, self.target, self.stack, self.machine, self.state, work, self.best.stop)
        if self.outcome != PACKED:
            return None
        machine = np.zeros(data.n, dtype=np.int64)
        machine[self.order] = self.machine
        return Found(in_order(data, machine, np.arange(data.n)), "bin-completion")

    def collect(self) -> Bound | None:
        return Bound(self.target + 1, "bin-completion") if self.outcome == IMPOSSIBLE else None
