"""Each machine's sequence, and the one kind of move: two stretches of jobs change places.

A move shifts a few runs of jobs, each as a whole. Tardiness is convex, so shifting a run by δ costs at least δ times the
weight of its late jobs, which prefix sums give at once. What that leaves out comes from the jobs that cross their due
dates, and is never negative. So most moves are refused in constant time, and the rest as soon as they pass a limit.
"""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.compiled.jit import helper, hot
from threefield.algorithms.compiled.records import record
from threefield.dsl.base.arrays import Array

JOB = record(p=int, w=int, due=int, machine=int, place=int, awake=int)
# `late_weight` and `paid` are sums over the late jobs before the slot. A row's last slot has only these and `start`.
SLOT = record(job=int, w=int, lateness=int, start=int, late_weight=int, paid=int)
TALLY = record(work=int, awake=int, value=int)


class Rows(NamedTuple):
    jobs: Array  # of JOB
    slots: Array  # of SLOT, a row for each machine
    size: Array
    awake: Array  # the first `tally.awake` are the jobs that may have an improving move
    spare: Array  # two rows of jobs
    tally: Array  # one TALLY


class Stretch(NamedTuple):
    """The places from `begin` up to `end` on a machine. It may be empty."""

    machine: int
    begin: int
    end: int


@helper
def place_at(row: Array, size: int, moment: int) -> int:
    """The first place that starts no sooner, or else the end."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if row[middle].start < moment else (low, middle)
    return low


@hot
def _crossing(row: Array, begin: int, end: int, shift: int, rise: int, limit: int, tally: Array) -> int:
    """Adds to `rise` what the jobs that cross their due dates cost beyond the linear estimate, until it reaches `limit`."""
    k = begin
    while k < end and rise < limit and shift:
        lateness = row[k].lateness
        rise += row[k].w * max(-lateness - shift if lateness > 0 else lateness + shift, 0)
        k += 1
    tally[0].work += k - begin
    return rise


@hot
def rise_within(row: Array, a: Stretch, b: Stretch, limit: int, tally: Array) -> int:
    """The cost of exchanging two stretches of one machine, `a` before `b`. It is exact if it is below `limit`."""
    later, earlier = row[b.end].start - row[a.end].start, row[a.begin].start - row[b.begin].start
    rise = later * (row[a.end].late_weight - row[a.begin].late_weight)
    rise += earlier * (row[b.end].late_weight - row[b.begin].late_weight)
    rise += (later + earlier) * (row[b.begin].late_weight - row[a.end].late_weight)
    if rise >= limit:
        return rise
    rise = _crossing(row, a.begin, a.end, later, rise, limit, tally)
    rise = _crossing(row, b.begin, b.end, earlier, rise, limit, tally)
    return _crossing(row, a.end, b.begin, later + earlier, rise, limit, tally)


@hot
def has_room(slots: Array, size: Array, a: Stretch, b: Stretch) -> bool:
    growth = b.end - b.begin - a.end + a.begin
    return max(size[a.machine] + growth, size[b.machine] - growth) < slots.shape[1]


@hot
def rise_between(slots: Array, size: Array, a: Stretch, b: Stretch, limit: int, tally: Array) -> int:
    """The same for stretches of two machines. It is no less than `limit` if a row lacks the room."""
    one, other, size_a, size_b = slots[a.machine], slots[b.machine], size[a.machine], size[b.machine]
    shift = other[b.begin].start - one[a.begin].start
    behind = other[b.end].start - one[a.end].start - shift  # the shift of what follows `a`
    moved = one[a.end].late_weight - one[a.begin].late_weight - other[b.end].late_weight + other[b.begin].late_weight
    tails = one[size_a].late_weight - one[a.end].late_weight - other[size_b].late_weight + other[b.end].late_weight
    rise = shift * moved + behind * tails
    if rise >= limit or not has_room(slots, size, a, b):
        return limit
    rise = _crossing(one, a.begin, a.end, shift, rise, limit, tally)
    rise = _crossing(other, b.begin, b.end, -shift, rise, limit, tally)
    rise = _crossing(one, a.end, size_a, behind, rise, limit, tally)
    return _crossing(other, b.end, size_b, -behind, rise, limit, tally)


@helper
def lay(rows: Rows, i: int, begin: int, jobs: Array) -> None:
    """Makes `jobs` all that machine i runs from the place `begin` on."""
    row, k = rows.slots[i], begin
    free, late_weight, paid, before = row[k].start, row[k].late_weight, row[k].paid, row[rows.size[i]].paid
    for j in jobs:
        job = rows.jobs[j]
        free += job.p
        late_weight, paid = late_weight + job.w * (free > job.due), paid + job.w * max(free - job.due, 0)
        row[k].job, row[k].w, row[k].lateness, job.machine, job.place = j, job.w, free - job.due, i, k
        k += 1
        row[k].start, row[k].late_weight, row[k].paid = free, late_weight, paid
    rows.size[i] = k
    rows.tally[0].value += paid - before
    rows.tally[0].work += 2 * len(jobs)


@helper
def wake(rows: Rows, i: int, cut: int) -> None:
    """The jobs on either side of a cut."""
    tally = rows.tally[0]
    for k in range(max(cut - 1, 0), min(cut + 1, rows.size[i])):
        j = rows.slots[i, k].job
        if not rows.jobs[j].awake:
            rows.jobs[j].awake, rows.awake[tally.awake] = 1, j
            tally.awake += 1


@helper
def _copy(row: Array, begin: int, end: int, jobs: Array, count: int) -> int:
    for k in range(begin, end):
        jobs[count + k - begin] = row[k].job
    return count + end - begin


@helper
def exchange(rows: Rows, a: Stretch, b: Stretch) -> None:
    """Makes the move. On one machine `a` must come before `b`."""
    one, other, first, second = rows.slots[a.machine], rows.slots[b.machine], rows.spare[0], rows.spare[1]
    count = _copy(other, b.begin, b.end, first, 0)
    if a.machine == b.machine:
        count = _copy(one, a.end, b.begin, first, count)
        landing = a.begin + count
        count = _copy(one, b.end, rows.size[a.machine], first, _copy(one, a.begin, a.end, first, count))
    else:
        count, landing = _copy(one, a.end, rows.size[a.machine], first, count), b.begin
        others = _copy(other, b.end, rows.size[b.machine], second, _copy(one, a.begin, a.end, second, 0))
        lay(rows, b.machine, b.begin, second[:others])
    lay(rows, a.machine, a.begin, first[:count])
    for is_end in range(2):
        wake(rows, a.machine, a.begin + is_end * (b.end - b.begin))
        wake(rows, b.machine, landing + is_end * (a.end - a.begin))
