"""Kicks the schedule, descends, and keeps the result by Metropolis's rule.

The search runs in cycles, each of which cools from a shuffled schedule. Which jobs to let be late is settled early in
one, so several cycles beat a single long one. A lane carries on from round to round.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import below, helper, kernel, tolerance
from threefield.algorithms.compiled.records import integers, record
from threefield.algorithms.incumbent import Best
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import Search, SearchMethod, Walk
from threefield.algorithms.search.groups import grouped
from threefield.algorithms.search.tardiness.dealing import Deck, deal, deck_for
from threefield.algorithms.search.tardiness.descent import descend
from threefield.algorithms.search.tardiness.rows import (
    JOB,
    SLOT,
    TALLY,
    Rows,
    Stretch,
    exchange,
    has_room,
    lay,
    place_at,
)
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import SEVERAL_MACHINES, TARDINESS, Method

# A cycle has `length` kicks, each of up to `strength` random moves. Its heat falls to a tenth.
CYCLE = record(length=int, strength=int, heat=float, kicks=int)
_KICK_REACH = 100  # places
_MANY_JOBS = 300  # beyond which a cycle never ends, so only a suggestion can lead out of a deep local optimum
_WORK_A_STEP = 2  # for each that the tally counts, so that a round lasts as long as a prover's
_IDLE_DEALS = 2  # in a row that gain nothing, after which a descent is over


class Saved(NamedTuple):
    """A schedule."""

    members: Array  # a row of jobs for each machine
    size: Array
    value: Array  # one number


@helper
def _save(rows: Rows, saved: Saved) -> None:
    for i in range(len(rows.size)):
        saved.size[i] = rows.size[i]
        for k in range(rows.size[i]):
            saved.members[i, k] = rows.slots[i, k].job
    saved.value[0] = rows.tally[0].value
    rows.tally[0].work += len(rows.jobs) // 2


@kernel
def restore(rows: Rows, saved: Saved) -> None:
    for i in range(len(rows.size)):
        lay(rows, i, 0, saved.members[i, : saved.size[i]])


@helper
def _another(i: int, m: int, rng: Array) -> int:
    return (i + 1 + below(rng, m - 1)) % m


@helper
def _move_at_random(rows: Rows, rng: Array) -> tuple[int, int]:
    """A swap or, less often, an insertion. Returns the machines."""
    job = rows.jobs[below(rng, len(rows.jobs))]
    i, at, to = job.machine, job.place, below(rng, len(rows.size))
    near, reach = place_at(rows.slots[to], rows.size[to], rows.slots[i, at].start), 1 + below(rng, _KICK_REACH)
    first = max(near - reach, 0)
    k = first + below(rng, min(near + reach, rows.size[to]) + 1 - first)
    a, b = Stretch(i, at, at + 1), Stretch(to, k, min(k + (below(rng, 4) > 0), rows.size[to]))
    if k != at if i == to else has_room(rows.slots, rows.size, a, b):
        exchange(rows, a if at < k else b, b if at < k else a)
    return i, to


@kernel
def iterate(
    rows: Rows, deck: Deck, kept: Saved, best: Saved, cycles: Array, bound: int, work: int, rng: Array, stop: Array
) -> None:
    """`kept` is the schedule that kicks start from."""
    tally, cycle, m = rows.tally[0], cycles[0], len(rows.size)
    tally.work = idle_deals = 0
    while True:
        descend(rows, rng, work, stop)
        if tally.value < best.value[0]:
            _save(rows, best)
        if tally.work >= work or best.value[0] <= bound or stop[0]:
            return
        if m > 1 and idle_deals < _IDLE_DEALS:
            i = below(rng, m)
            idle_deals = 0 if deal(rows, i, _another(i, m, rng), deck, rng) else idle_deals + 1
            continue
        if tally.value - kept.value[0] <= tolerance(rng, cycle.heat * 0.1 ** (cycle.kicks / cycle.length)):
            _save(rows, kept)
        else:
            restore(rows, kept)
        cycle.kicks += 1
        tally.work += 100
        moves, idle_deals = 1 + below(rng, cycle.strength), 0
        if cycle.kicks == cycle.length:
            cycle.kicks, kept.value[0], moves = 0, NEVER, len(rows.jobs)
        for _ in range(moves):
            i, to = _move_at_random(rows, rng)
            if m > 1:  # which mends the loads, before a descent can simply undo the move
                deal(rows, i, to if to != i else _another(i, m, rng), deck, rng)


class TardinessSearch(Search):
    """Its jobs are those that take time. Any other ends at 0."""

    name = "local-search"

    def __init__(self, best: Best, shop: Shop, rng: np.random.Generator) -> None:
        super().__init__(best, shop, rng)
        self.timed, self.timeless = np.flatnonzero(shop.p[0] > 0), np.flatnonzero(shop.p[0] == 0)
        self.least = NEVER

    def _plan(self, saved: Saved) -> Plan:
        order = self.timed[saved.members[np.arange(saved.members.shape[1]) < saved.size[:, None]]]
        machine = integers(self.data.n)
        machine[order] = np.repeat(np.arange(self.shop.m), saved.size)
        return in_order(self.data, machine, np.r_[self.timeless, order])

    def _start_from(self, plan: Plan) -> None:
        n, m, p, cost = len(self.timed), self.shop.m, self.shop.p[0, self.timed], self.shop.cost[self.timed]
        groups = grouped(m, plan.machine[self.timed], np.argsort(plan.end[self.timed], kind="stable"), room=20)
        jobs, room = np.zeros(n, JOB), groups.members.shape[1]
        jobs["p"], jobs["w"], jobs["due"], jobs["awake"] = p, cost["after"], cost["due"], 1
        self.rows = Rows(
            jobs, np.zeros((m, room), SLOT), integers(m), np.arange(n), integers(2, room), np.zeros(1, TALLY)
        )
        self.best, self.kept = (
            Saved(groups.members, groups.size, integers(1)),
            Saved(integers(m, room), integers(m), integers(1)),
        )
        restore(self.rows, self.best)
        self.best.value[0], self.kept.value[0] = standing(self.data, self._plan(self.best)), NEVER
        self.rows.tally["awake"], self.rows.tally["value"] = n, self.best.value
        self.deck, self.cycles = deck_for(p), np.zeros(1, CYCLE)
        self.cycles["length"], self.cycles["strength"] = (n * n // 2 + 10, 2) if m > 1 else (n * n // 40 + 10, 10)
        self.cycles["heat"] = 0.04 * p.mean() * jobs["w"].mean() * min(100 / n, 1) ** 2

    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        """It takes up a schedule that is better than its own best; on many jobs, any other too."""
        value = standing(self.data, plan)
        if value < self.least or (value > self.least and self.data.n > _MANY_JOBS):
            self._start_from(plan)
        steps = work // _WORK_A_STEP
        iterate(self.rows, self.deck, self.kept, self.best, self.cycles, bound, steps, self.kernel_rng, self.stop)
        self.least = int(self.best.value[0])
        return Walk(self._plan(self.best), self.least)


TARDINESS_SEARCH: SearchMethod = Method(
    "tardiness", TardinessSearch, valid_for=SEVERAL_MACHINES | TARDINESS, suits=lambda data: bool(data.p[0].any())
)
