"""A few jobs on machines that do not interact, solved exactly by dynamic programming over sets of jobs."""

from __future__ import annotations

import numpy as np

from threefield.algorithms.auto.arrays import Jobs
from threefield.algorithms.auto.engine import Best, Found
from threefield.algorithms.kernels.decode import NEVER
from threefield.algorithms.kernels.subsets import COST, END, JOB, PARENT, add_machine, one_machine
from threefield.algorithms.timing import ending_at
from threefield.formulations.bounds import Bound

_LABELS = 1_000_000


def fits(jobs: Jobs) -> bool:
    """Whether it takes about a tenth of a second at most, or there are too few jobs for anything else to be better."""
    n = len(jobs.w)
    return n <= 10 or (n <= 16 and len(jobs.p) * n * 2**n * 10 + (jobs.m - 1) * 3**n < 10**8)


def by_subsets(best: Best, jobs: Jobs) -> None:
    """Offers the optimum and its proof, unless the budget or the room for labels runs out."""
    sets = 1 << len(jobs.w)
    labels = np.empty((_LABELS, 5), dtype=np.int64)
    first, cheapest = np.zeros(sets + 1, dtype=np.int64), np.zeros(sets, dtype=np.int64)
    so_far, shares = np.full(sets, NEVER), np.zeros((jobs.m, sets), dtype=np.int16 if sets < 2**15 else np.int32)
    so_far[0], share = 0 if jobs.summed else -NEVER, np.zeros(sets, dtype=np.int64)
    for i in range(jobs.m):
        if best.budget.expired() or (i < len(jobs.p) and one_machine(jobs, i, best.value, labels, first, cheapest) < 0):
            return
        alone, joined = np.where(cheapest < 0, NEVER, labels[cheapest, COST]), np.empty(sets, dtype=np.int64)
        if i:
            add_machine(jobs, so_far, alone, joined, share)
        so_far, shares[i] = (joined, share) if i else (alone, np.arange(sets))
    found = None
    if so_far[-1] < best.value:
        machine, end, left = np.zeros(len(jobs.w), dtype=np.int64), np.zeros(len(jobs.w), dtype=np.int64), sets - 1
        for i in reversed(range(jobs.m)):
            if part := int(shares[i, left]):
                one_machine(jobs, min(i, len(jobs.p) - 1), best.value, labels, first, cheapest)
                label, left = labels[cheapest[part]], left ^ part
                while label[PARENT] >= 0:
                    machine[label[JOB]], end[label[JOB]], label = i, label[END], labels[label[PARENT]]
        found = Found(ending_at(best.data, machine, end), "subsets")
    best.offer(found, Bound(min(int(so_far[-1]), best.value), "subsets"))
