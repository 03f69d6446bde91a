"""Timing inside a kernel: steps go last on their machines, one at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, hot, inlined, portable
from threefield.algorithms.compiled.records import integers, record, writable
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.cost import is_plain, job_cost, joined, no_cost, overrun, set_up_cost
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.pools import take_units, takes_several, units_free_at
from threefield.algorithms.timing.postponing import AIMED, aimed_start, pull, waiting_pays
from threefield.algorithms.timing.rule import NEVER, Hours, earliest_run, run_of, set_up_on
from threefield.algorithms.timing.shop import MACHINES, Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import open_stretch, open_time, run_from
from threefield.dsl.model.data import Data
from threefield.dsl.model.set_ups import NOTHING, set_up

ANYWHERE = -1  # in place of a wanted machine: wherever the step ends first

MACHINE = record(free=int, last=int)  # when it is free, and the step that it ran last
# By step. `wanted` and `timing` say how to place it; `final_end` is its end once it has been postponed.
PLACED = record(wanted=int, machine=int, end=int, start=int, timing=int, final_end=int)

for _function in (open_time, open_stretch, run_from, set_up, set_up_on, earliest_run, run_of):
    inlined(_function)


class Appended(NamedTuple):
    """A step put last on a machine that interacts with no other."""

    end: int
    set_up_cost: int
    overrun: int
    last: int  # the machine's state afterwards
    free: int


@hot
def appended(shop: Shop, j: int, i: int, last: int, free: int) -> Appended:
    before, start, end = run_of(shop, j, i, last, free, 0)
    last, free = (j, end) if time_on(shop, j, i) else (last, free)
    return Appended(end, set_up_cost(shop.limits, before), overrun(shop.limits, j, start, end), last, free)


@hot
def leave_alike(hours: Hours | None, a: int, b: int) -> bool:
    """Whether it is all the same to the next step which of these two a machine ran last."""
    if hours is None:
        return True
    family = hours.set_ups.family
    return a == b or not len(family) or (min(a, b) != NOTHING and family[a] == family[b])


@hot
def timing_effort(hours: Hours | None) -> int:
    """About how many times as long as on a textbook instance it takes to time a step."""
    if hours is None:
        return 1
    return 6 if len(hours.calendars.of_machine) else 2


@helper
def clear(machines: Array) -> None:
    for i in range(len(machines)):
        machines[i].free, machines[i].last = 0, NOTHING


@hot
def ready_at(shop: Shop, j: int, placed: Array) -> int:
    """When j's predecessors have ended."""
    ready = 0
    for k in range(shop.after.start[j], shop.after.start[j + 1]):
        ready = max(ready, placed[shop.after.entry[k]].end)
    return ready


@hot
def run_on(shop: Shop, j: int, i: int, ready: int, machines: Array) -> tuple[int, int, int]:
    """The set-up, start and end of j if it went last on machine i, and on any other machines and units that it holds."""
    free = machines[i].free
    if len(shop.fix.entry):
        for k in range(shop.fix.start[j], shop.fix.start[j + 1]):
            free = max(free, machines[shop.fix.entry[k]].free)
    if not is_plain(shop.limits) and time_on(shop, j, i) > 0:
        ready = max(ready, units_free_at(shop, shop.limits, j, machines))
    return run_of(shop, j, i, machines[i].last, free, ready)


@hot
def occupy(shop: Shop, j: int, i: int, end: int, machines: Array) -> None:
    """Its own machine, or its fixed ones. Units of pools are taken apart from this."""
    if time_on(shop, j, i) > 0 and not takes_several(shop.limits, j):
        machines[i].free, machines[i].last = end, j
        for k in range(shop.fix.start[j], shop.fix.start[j + 1]):
            machines[shop.fix.entry[k]].free, machines[shop.fix.entry[k]].last = end, j


@hot
def has_set_ups(hours: Hours | None) -> bool:
    if hours is None:
        return False
    return len(hours.set_ups.family) > 0


@hot
def machine_matters(shop: Shop) -> bool:
    """Otherwise the best machine for the next step is known."""
    return len(shop.p) > 1 or (shop.m > 1 and has_set_ups(shop.hours))


@hot
def first_free(shop: Shop, j: int, machines: Array) -> int:
    """Of the machines that can run j."""
    best = -1
    for i in range(shop.m):
        if time_on(shop, j, i) >= 0 and (best < 0 or machines[i].free < machines[best].free):
            best = i
    return best


@hot
def _tightest_fit(machines: Array, m: int, ready: int) -> int:
    """Of identical machines, the one that leaves the least idle time before `ready`; failing that, the first free."""
    best, least = 0, NEVER
    for i in range(m):
        free = machines[i].free
        distance = ready - free if free <= ready else free
        if distance < least or (distance == least and free <= ready):
            best, least = i, distance
    return best


@hot
def _earliest_end(shop: Shop, j: int, ready: int, machines: Array) -> int:
    """The machine where j ends first; among equals, where it takes least time."""
    best, least, shortest = 0, NEVER, NEVER
    for i in range(shop.m):
        before, _, end = run_on(shop, j, i, ready, machines)
        if end < least or (end == least < NEVER and before + time_on(shop, j, i) < shortest):
            best, least, shortest = i, end, before + time_on(shop, j, i)
    return best


@hot
def place(shop: Shop, j: int, machines: Array, placed: Array, held: Array) -> int:
    """Puts j last on the machine wanted for it, unless the best is known anyway. Returns its set-up time."""
    ready, i = ready_at(shop, j, placed), placed[j].wanted
    if len(shop.fix.entry):
        i = shop.fix.entry[shop.fix.start[j]]
    elif takes_several(shop.limits, j):
        i = first_free(shop, j, machines)
    elif not machine_matters(shop):
        i = _tightest_fit(machines, shop.m, max(ready, shop.r[0, j], units_free_at(shop, shop.limits, j, machines)))
    elif i == ANYWHERE:
        i = _earliest_end(shop, j, ready, machines)
    if waiting_pays(shop.limits) and placed[j].timing == AIMED:
        ready = max(ready, aimed_start(shop, j, i))
    before, start, end = run_on(shop, j, i, ready, machines)
    placed[j].machine, placed[j].end = i, end
    occupy(shop, j, i, end, machines)
    if not is_plain(shop.limits):
        placed[j].start, placed[j].final_end = start, end
        if end > start:
            take_units(shop, shop.limits, j, start, end, machines, held)
    return before


@portable
def _decode(shop: Shop, order: Array, machines: Array, placed: Array, held: Array) -> int:
    clear(machines)
    value = no_cost(shop)
    for j in order:
        place(shop, j, machines, placed, held)
        value = joined(shop, value, job_cost(shop, j, placed[j].end))
    if waiting_pays(shop.limits):
        pull(shop, order, placed, held, machines)
    return value


def machine_table(shop: Shop, *leading: int) -> Array:
    """Of MACHINE: a row for each machine and each unit of a resource."""
    table = np.zeros((*leading, shop.m if shop.limits is None else shop.limits.pools[-1]), MACHINE)
    table["last"] = NOTHING
    return table


def held_table(shop: Shop) -> Array:
    return integers(0 if shop.limits is None else len(shop.limits.needs.entry))


def plan_of(data: Data, shop: Shop, placed: Array, held: Array) -> Plan:
    """A step of time zero takes no units, and is shown on the first machines that can run it."""
    plan = ending_at(data, placed["machine"], placed["end" if shop.limits is None else "final_end"].copy())
    if shop.limits is None or data.size is None:
        return plan
    step = np.repeat(np.arange(data.n), data.size)
    machine, several = plan.machine[step], data.size[step] > 1
    machine[several] = held[shop.limits.needs.entry == MACHINES]
    for j in np.flatnonzero((data.size > 1) & (plan.end == plan.start)):
        machine[step == j] = np.flatnonzero(data.p[:, j] >= 0)[: data.size[j]]
    return Plan(step, machine, plan.start[step], plan.end[step])


def planned(data: Data, shop: Shop, order: Array, wanted: Array | int = ANYWHERE) -> Plan:
    """The schedule from placing the steps in `order`, which respects precedence."""
    placed, held = np.zeros(len(order), PLACED), held_table(shop)
    placed["wanted"] = wanted
    _decode(shop, writable(order), machine_table(shop), placed, held)
    return plan_of(data, shop, placed, held)


class Decoded(NamedTuple):
    value: int
    machine: Array
    end: Array


def decoded(shop: Shop, order: Array, wanted: Array | int = ANYWHERE) -> Decoded:
    """The same for a textbook instance, with its value, and quicker."""
    placed = np.empty(len(order), PLACED)
    placed["wanted"] = wanted
    value = _decode(shop, writable(order), np.empty(shop.m, MACHINE), placed, integers(0))
    return Decoded(value, placed["machine"].copy(), placed["end"].copy())
