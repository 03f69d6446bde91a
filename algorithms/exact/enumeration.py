"""Exact search over a few steps on machines that interact: schedules are built in order of start time.

Two rules keep it small. Starts never go back in time, with ties in topological order, so each schedule is met once.
And no step starts once another could already have ended, since doing that one first would cost nothing: only active
schedules are built. Both need that ending later is never cheaper. The second is dropped if there are set-ups, since
putting a step in changes them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, portable
from threefield.algorithms.compiled.records import integers, record, writable
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.timing.cost import job_cost, joined, no_cost, overrun, peak_cost, set_up_cost
from threefield.algorithms.timing.decode import (
    PLACED,
    has_set_ups,
    held_table,
    leave_alike,
    machine_matters,
    machine_table,
    occupy,
    plan_of,
    ready_at,
    run_on,
    timing_effort,
)
from threefield.algorithms.timing.pools import take_units, units_free_at
from threefield.algorithms.timing.rule import NEVER, earliest_run
from threefield.algorithms.timing.shop import Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import (
    FIXED_MACHINES,
    MAXIMA,
    MIXED,
    PLANT,
    PRECEDENCE,
    REGULAR_SUMS,
    RESOURCES,
    SIZES,
    UNBROKEN,
    UNPOOLED,
    Method,
)
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.set_ups import least_set_ups

MAX_STEPS = 20
UNPLACED = -1

# A level of the search. `rank` (in topological order), `start` and `cost` tell how it was reached. The next step must start
# before `deadline`. `choice` counts through the pairs of a rank and a machine to try next.
LEVEL = record(rank=int, start=int, cost=int, deadline=int, choice=int)


class Stack(NamedTuple):
    levels: Array
    machines: Array  # of MACHINE, a row for each level
    placed: Array  # by step. Where the machine is UNPLACED, the end is only a bound
    held: Array
    best: Array  # the same two, in the best schedule
    best_held: Array
    to_beat: Array  # its value
    shortest: Array  # by step
    least_set_up: Array  # by step
    busy_until: Array  # scratch by machine


@helper
def _worth_trying(shop: Shop, machines: Array, j: int) -> tuple[int, int]:
    """The range of machines for j: of identical ones, only that free first."""
    if machine_matters(shop):
        return 0, shop.m
    first = shop.fix.entry[shop.fix.start[j]] if len(shop.fix.entry) else 0
    for i in range(0 if len(shop.fix.entry) else shop.m):
        first = i if machines[i].free < machines[first].free else first
    return first, first + 1


@helper
def _is_ready(shop: Shop, placed: Array, j: int) -> bool:
    ready = placed[j].machine == UNPLACED
    for a in range(shop.after.start[j], shop.after.start[j + 1]):
        ready &= placed[shop.after.entry[a]].machine != UNPLACED
    return ready


@helper
def _run_at_best(shop: Shop, stack: Stack, j: int, i: int, ready: int, machines: Array) -> tuple[int, int]:
    """Bounds on the start and end of j on machine i, whatever goes there before it."""
    if not has_set_ups(shop.hours) or time_on(shop, j, i) <= 0:
        return run_on(shop, j, i, ready, machines)[1:]
    ready = max(ready, shop.r[i if len(shop.r) > 1 else 0, j], units_free_at(shop, shop.limits, j, machines))
    return earliest_run(shop.hours, i, machines[i].free, stack.least_set_up[j], ready, time_on(shop, j, i))


@helper
def _has_twin(shop: Shop, machines: Array, i: int) -> bool:
    """Whether an identical machine before this one is in the same state."""
    found = False
    for h in range(i if len(shop.p) == 1 and machine_matters(shop) else 0):
        found |= machines[h].free == machines[i].free and leave_alike(shop.hours, machines[h].last, machines[i].last)
    return found


@helper
def _assess(shop: Shop, stack: Stack, depth: int) -> int:
    """A bound on every way to finish: each step left as early as it could be alone. It also sets the level's deadline."""
    level, machines, placed, busy_until = stack.levels[depth], stack.machines[depth], stack.placed, stack.busy_until
    now, bound, deadline, work, latest_due = level.start, level.cost, NEVER, 0, -NEVER
    for i in range(shop.m):
        busy_until[i] = max(machines[i].free, now)
    for j in shop.order:
        if placed[j].machine == UNPLACED:
            ready, is_ready, least = ready_at(shop, j, placed), _is_ready(shop, placed, j), NEVER
            low, high = _worth_trying(shop, machines, j)
            for i in range(low, high):
                start, end = _run_at_best(shop, stack, j, i, max(ready, now), machines)
                if not overrun(shop.limits, j, start, end):
                    least = min(least, end)
                if is_ready and not has_set_ups(shop.hours):
                    _, start, end = run_on(shop, j, i, ready, machines)
                    if not overrun(
                        shop.limits, j, start, end
                    ):  # another may start at the moment of one that takes no time
                        deadline = min(deadline, end + (time_on(shop, j, i) == 0))
            if least == NEVER:
                return NEVER
            placed[j].end = placed[j].final_end = least
            bound = joined(shop, bound, job_cost(shop, j, least)) + set_up_cost(shop.limits, stack.least_set_up[j])
            work, latest_due = work + stack.shortest[j], max(latest_due, shop.cost[j].due)
            for a in range(shop.fix.start[j], shop.fix.start[j + 1]):
                busy_until[shop.fix.entry[a]] += stack.shortest[j]
    level.deadline = deadline
    if shop.summed or not work:
        return bound + peak_cost(shop.limits, placed)
    # Under a maximum, the work left must also fit before the last due date plus the value to beat.
    for i in range(shop.m):
        if not len(shop.fix.entry):
            work -= min(max(latest_due + stack.to_beat[0] - 1 - busy_until[i], 0), work)
        elif busy_until[i] > max(machines[i].free, now):
            bound = max(bound, busy_until[i] - latest_due)
    return NEVER if work and not len(shop.fix.entry) else bound


@portable
def enumerate_schedules(shop: Shop, stack: Stack, depth: int, work: int, stop: Array) -> int:
    """Carries on from `depth`, and returns where it got to: -1 at the end."""
    n, placed, tried = len(shop.cost), stack.placed, shop.m if machine_matters(shop) else 1
    exhausted, stack.levels[0].cost = n * shop.m, no_cost(shop)
    while depth >= 0 and work > 0 and not stop[0]:
        level, machines = stack.levels[depth], stack.machines[depth]
        if level.choice == 0:
            work -= (n - depth) * (30 + 12 * timing_effort(shop.hours) * tried) + 4 * shop.m
            bound = _assess(shop, stack, depth)
            if bound >= stack.to_beat[0]:
                level.choice = exhausted
            elif depth == n:
                stack.to_beat[0], level.choice = bound, exhausted
                for j in range(n):
                    stack.best[j] = placed[j]
                for a in range(len(stack.held)):
                    stack.best_held[a] = stack.held[a]
        if level.choice == exhausted:
            if depth:
                placed[shop.order[level.rank]].machine = UNPLACED
            depth -= 1
            continue
        work -= 25
        rank, i = level.choice // shop.m, level.choice % shop.m
        j, level.choice = shop.order[rank], (rank + 1) * shop.m
        if not _is_ready(shop, placed, j):
            continue
        low, high = _worth_trying(shop, machines, j)
        i = max(low, i)
        if i + 1 < high:
            level.choice = rank * shop.m + i + 1
        before, start, end = run_on(shop, j, i, ready_at(shop, j, placed), machines)
        if start >= level.deadline or (start, rank) < (level.start, level.rank):
            continue
        if overrun(shop.limits, j, start, end) or _has_twin(shop, machines, i):
            continue
        depth, placed[j].machine, placed[j].end, placed[j].final_end = depth + 1, i, end, end
        for h in range(len(machines)):
            stack.machines[depth, h] = machines[h]
        occupy(shop, j, i, end, stack.machines[depth])
        if end > start:
            take_units(shop, shop.limits, j, start, end, stack.machines[depth], stack.held)
        deeper = stack.levels[depth]
        deeper.rank, deeper.start, deeper.choice = rank, start, 0
        deeper.cost = joined(shop, level.cost, job_cost(shop, j, end)) + set_up_cost(shop.limits, before)
    return depth


class EnumerationProver:
    """One depth-first search, carried on from round to round."""

    def __init__(self, best: Best, shop: Shop) -> None:
        n = best.data.n
        self.best, self.shop, self.depth = best, shop, 0
        self.stack = stack = Stack(
            levels=np.zeros(n + 1, LEVEL),
            machines=machine_table(shop, n + 1),
            placed=np.zeros(n, PLACED),
            held=held_table(shop),
            best=np.zeros(n, PLACED),
            best_held=held_table(shop),
            to_beat=integers(1),
            shortest=writable(best.data.shortest),
            least_set_up=least_set_ups(best.data).always.min(axis=0) * (best.data.shortest > 0),
            busy_until=integers(shop.m),
        )
        stack.levels["rank"], stack.placed["machine"] = -1, UNPLACED

    def tasks(self, most: int, work: int) -> list[Task]:
        self.stack.to_beat[0] = self.best.to_beat
        return [lambda: self._search(work)]

    def _search(self, work: int) -> Found | None:
        stack, before = self.stack, self.stack.to_beat[0]
        self.depth = enumerate_schedules(self.shop, stack, self.depth, work, self.best.stop)
        if stack.to_beat[0] == before:
            return None
        return Found(plan_of(self.best.data, self.shop, stack.best, stack.best_held), "enumeration")

    def collect(self) -> Bound | None:
        return Bound(int(self.stack.to_beat[0]), "enumeration") if self.depth < 0 else None


# Where machines do not interact, `subsets` and the Lagrangian tree are far quicker.
ENUMERATION = Method(
    "enumeration",
    EnumerationProver,
    valid_for=(UNBROKEN | PLANT | MAXIMA | REGULAR_SUMS | MIXED) - UNPOOLED,
    suits=lambda data: data.n <= MAX_STEPS and data.has(PRECEDENCE | FIXED_MACHINES | RESOURCES | SIZES | MIXED),
)
