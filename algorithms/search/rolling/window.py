"""Annealing on one window. Each machine pays for the time until it is free, and each job for its arcs to jobs outside."""

from __future__ import annotations

import math
from typing import NamedTuple

from threefield.algorithms.compiled.jit import below, helper, hot, kernel
from threefield.algorithms.compiled.records import record
from threefield.algorithms.search.annealing import accepts
from threefield.dsl.base.arrays import Array

WIDEST = 62  # so that a set of the window's jobs is one integer
NEW = -1  # in place of a machine, for a job that has just entered
# A job in the window. Its cost is as in `Lines`, plus `pull` for each tick of its end; `haste` is what a tick costs it and
# all that wait for it. `waits_for` and `holds_up` are sets of slots, and the first is also listed, from `first` up to `last`.
SLOT = record(
    due=int, before=float, after=float, jump=float, pull=float, haste=float,
    waits_for=int, holds_up=int, first=int, last=int,
)  # fmt: skip
OPTION = record(p=int, ready=int)  # p is negative if the job cannot run there
ENTRY = record(slot=int, machine=int, end=int, paid=float)  # of a list. `paid` is the cost up to and with it
MACHINE = record(opens=int, price=float, free=int)  # it opens when the fixed jobs have ended


class Window(NamedTuple):
    slots: Array  # of SLOT
    options: Array  # of OPTION, by slot and machine
    earlier: Array  # the slots that each waits for, end to end
    machines: Array  # of MACHINE
    spread: float  # see `_rent`
    current: Array  # of ENTRY, as are the next two
    proposed: Array
    dragged: Array
    end: Array  # by slot


@hot
def _rent(machines: Array, spread: float) -> float:
    """The machines' time at its price, and more if they end unevenly.

    One that is free `spread` before the mean may find no work, so to free it sooner still gains nothing.
    """
    rent = total = unevenness = 0.0
    for machine in machines:
        rent, total = rent + machine.price * machine.free, total + machine.price
    since = rent / (total + 1e-300) - spread
    for machine in machines:
        past = max(machine.free - since, 0.0)
        unevenness += machine.price * past * past
    return rent + unevenness / (2 * spread)


@hot
def _cheapest_machine(window: Window, s: int, ready: int) -> int:
    """Where a job ends first is a poor guide, since that ignores the jobs that it keeps waiting."""
    best, least = 0, math.inf
    for i in range(len(window.machines)):
        option, machine = window.options[s, i], window.machines[i]
        end = max(ready, option.ready, machine.free) + option.p
        cost = 2 * window.slots[s].haste * end + machine.price * (end - machine.free)
        if option.p >= 0 and cost < least:
            best, least = i, cost
    return best


@helper
def _time(window: Window, first: int) -> float:
    """The cost of `proposed`, which has been timed before the place `first`."""
    entries, machines, total = window.proposed, window.machines, 0.0
    for machine in machines:
        machine.free = machine.opens
    for k in range(first):
        entry = entries[k]
        window.end[entry.slot], total = entry.end, entry.paid
        if window.options[entry.slot, entry.machine].p:
            machines[entry.machine].free = entry.end
    for k in range(first, len(entries)):
        entry, end = entries[k], 0
        slot = window.slots[entry.slot]
        for a in range(slot.first, slot.last):
            end = max(end, window.end[window.earlier[a]])
        if entry.machine == NEW:
            entry.machine = _cheapest_machine(window, entry.slot, end)
        option, machine = window.options[entry.slot, entry.machine], machines[entry.machine]
        end = max(end, option.ready)
        if option.p:
            end = machine.free = max(end, machine.free) + option.p
        x = end - slot.due
        total += slot.pull * end + (slot.jump + slot.after * x if x > 0 else slot.before * x)
        entry.end, entry.paid, window.end[entry.slot] = end, total, end
    return total + _rent(machines, window.spread)


@helper
def _drag(entries: Array, slots: Array, dragged: Array, at: int, to: int) -> None:
    """Moves an entry past all up to `to`, and takes along those that precedence will not let it pass."""
    step, count, tied = 1 if to > at else -1, 0, 1 << entries[at].slot
    for k in range(at, to + step, step):
        s = entries[k].slot
        if tied >> s & 1:
            tied |= slots[s].holds_up if step > 0 else slots[s].waits_for
            dragged[count], count = entries[k], count + 1
        else:
            entries[k - step * count] = entries[k]
    for k in range(count):
        entries[to - step * (count - 1 - k)] = dragged[k]


_TO_ANY, _TO_ITS_OWN, _TO_THE_OTHERS, _TRADE = range(4)  # a job goes to another's place, on one of these machines


@hot
def _move(window: Window, rng: Array) -> tuple[int, int]:
    """Returns the range of places that it changed, which may be empty."""
    entries, size = window.proposed, len(window.proposed)
    at, kind = below(rng, size), below(rng, _TRADE + 1)
    to = at + below(rng, 1 + below(rng, size)) * (2 * below(rng, 2) - 1)
    if not 0 <= to < size:
        return at, at
    first, last, other, here = min(at, to), max(at, to) + 1, entries[to].slot, entries[at].machine
    there = (
        below(rng, len(window.machines)) if kind == _TO_ANY else here if kind == _TO_ITS_OWN else entries[to].machine
    )
    if (to == at and here == there) or window.options[entries[at].slot, there].p < 0:
        return at, at
    if kind == _TRADE and window.options[other, here].p >= 0:
        entries[to].machine = here
    entries[at].machine = there
    _drag(entries, window.slots, window.dragged, at, to)
    if kind == _TRADE:
        while entries[to].slot != other:
            to += 1 if to < at else -1
        _drag(entries, window.slots, window.dragged, to, at)
    return first, last


@helper
def _copy(source: Array, to: Array, first: int) -> None:
    for k in range(first, len(source)):
        to[k] = source[k]


@kernel
def anneal_window(window: Window, moves: int, heat: float, rng: Array) -> None:
    """Starts from the list in `proposed`, and leaves the last in `current`."""
    value, cooling = _time(window, 0), 0.05 ** (1 / max(moves, 1))
    _copy(window.proposed, window.current, 0)
    for _ in range(moves):
        first, last = _move(window, rng)
        heat *= cooling
        if first < last:
            cost = _time(window, first)
            if accepts(cost - value, heat, rng):
                value = cost
                _copy(window.proposed, window.current, first)
            else:
                _copy(window.current, window.proposed, first)
