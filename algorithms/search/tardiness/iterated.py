"""Kicks and descents."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import below, helper, kernel, tolerance
from threefield.algorithms.compiled.records import integers
from threefield.algorithms.incumbent import Best
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import Search, SearchMethod, Walk
from threefield.algorithms.search.groups import grouped
from threefield.algorithms.search.tardiness.descent import descend, place_at
from threefield.algorithms.search.tardiness.rows import (
    JOB,
    SLOT,
    TALLY,
    Rows,
    Stretch,
    exchange,
    lay,
    rise_between,
    rise_within,
)
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import SEVERAL_MACHINES, TARDINESS, Method


class Saved(NamedTuple):
    """A schedule."""

    members: Array  # a row of jobs for each machine
    size: Array


@helper
def _save(rows: Rows, saved: Saved) -> None:
    for i in range(len(rows.size)):
        saved.size[i] = rows.size[i]
        for k in range(rows.size[i]):
            saved.members[i, k] = rows.slots[i, k].job
    rows.tally[0].work += len(rows.jobs) // 2


@kernel
def restore(rows: Rows, saved: Saved) -> None:
    for i in range(len(rows.size)):
        lay(rows, i, 0, saved.members[i], saved.size[i])


@helper
def _kick(rows: Rows, rng: Array, count: int) -> None:
    """Random swaps and insertions."""
    for _ in range(count):
        job = rows.jobs[below(rng, len(rows.jobs))]
        i, at, to = job.machine, job.place, below(rng, len(rows.size))
        near, reach = place_at(rows, to, rows.slots[i, at].start), 1 + below(rng, 100)
        first = max(near - reach, 0)
        k = first + below(rng, min(near + reach, rows.size[to]) + 1 - first)
        a, b = Stretch(i, at, at + 1), Stretch(to, k, min(k + (below(rng, 4) > 0), rows.size[to]))
        if i != to:
            rise = rise_between(rows, a, b, NEVER)
        elif k != at:
            a, b = (a, b) if at < k else (b, a)
            rise = rise_within(rows.slots[i], a, b, NEVER, rows.tally)
        else:
            continue
        if rise < NEVER:
            exchange(rows, a, b)
            rows.tally[0].value += rise


@kernel
def iterate(rows: Rows, kept: Saved, best: Saved, heat: float, bound: int, work: int, rng: Array, stop: Array) -> None:
    tally = rows.tally[0]
    tally.work = 0
    while True:
        descend(rows, rng, work, stop)
        if tally.value < tally.least:
            tally.least = tally.value
            _save(rows, best)
        if tally.work >= work or tally.least <= bound or stop[0]:
            return
        tally.stalled += 1
        if tally.value < tally.record:
            tally.record, tally.stalled = tally.value, 0
        if tally.value - tally.kept <= tolerance(rng, heat):
            tally.kept = tally.value
            _save(rows, kept)
        else:
            tally.value = tally.kept
            restore(rows, kept)
        if tally.stalled > 3 * len(rows.jobs) * len(rows.size):
            tally.kept = tally.record = NEVER
            _kick(rows, rng, len(rows.jobs))
        _kick(rows, rng, 1 + below(rng, 8 if len(rows.size) == 1 else 4))
        tally.work += 100


class TardinessSearch(Search):
    name = "local-search"

    def __init__(self, best: Best, shop: Shop, rng: np.random.Generator) -> None:
        super().__init__(best, shop, rng)
        self.timed = np.flatnonzero(shop.p[0] > 0)  # any other job ends at 0
        self.seen: set[int] = set()
        self.heat = float(0.01 * shop.p.mean() * shop.cost["after"].mean())

    def _load(self, plan: Plan, value: int) -> None:
        n, cost = len(self.timed), self.shop.cost[self.timed]
        groups = grouped(
            self.shop.m, plan.machine[self.timed], np.argsort(plan.end[self.timed], kind="stable"), room=20
        )
        jobs, tally = np.zeros(n, JOB), np.zeros(1, TALLY)
        jobs["p"], jobs["w"], jobs["due"], jobs["awake"] = self.shop.p[0, self.timed], cost["after"], cost["due"], 1
        tally["awake"], tally["value"], tally["least"], tally["kept"], tally["record"] = n, value, value, NEVER, NEVER
        m, room = groups.members.shape
        self.rows = Rows(jobs, np.zeros((m, room), SLOT), integers(m), np.arange(n), integers(2, room), tally)
        self.kept, self.best = Saved(integers(m, room), integers(m)), Saved(groups.members, groups.size)
        restore(self.rows, self.best)

    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        if (value := standing(self.data, plan)) not in self.seen:
            self._load(plan, value)
        iterate(self.rows, self.kept, self.best, self.heat, bound, work, self.kernel_rng, self.stop)
        least = int(self.rows.tally["least"][0])
        self.seen |= {value, least}
        members, size = self.best
        order = self.timed[members[np.arange(members.shape[1]) < size[:, None]]]
        machine = integers(self.data.n)
        machine[order] = np.repeat(np.arange(len(size)), size)
        return Walk(in_order(self.data, machine, np.r_[np.flatnonzero(self.shop.p[0] == 0), order]), least)


TARDINESS_SEARCH: SearchMethod = Method(
    "tardiness", TardinessSearch, valid_for=SEVERAL_MACHINES | TARDINESS, suits=lambda data: bool(data.p[0].any())
)
