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
# `late_weight` is that of the late jobs before the slot. A row ends with a slot that has only this and `start`.
SLOT = record(job=int, w=int, lateness=int, start=int, late_weight=int)
TALLY = record(work=int, awake=int, value=int, kept=int, least=int, stalled=int, record=int)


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


@hot
def crossing(row: Array, begin: int, end: int, shift: int, rise: int, limit: int, tally: Array) -> int:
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
    rise = crossing(row, a.begin, a.end, later, rise, limit, tally)
    rise = crossing(row, b.begin, b.end, earlier, rise, limit, tally)
    return crossing(row, a.end, b.begin, later + earlier, rise, limit, tally)


@hot
def rise_between(rows: Rows, a: Stretch, b: Stretch, limit: int) -> int:
    """The same for stretches of two machines. It is `limit` if a row lacks the room."""
    one, other, size_a, size_b = (
        rows.slots[a.machine],
        rows.slots[b.machine],
        rows.size[a.machine],
        rows.size[b.machine],
    )
    shift = other[b.begin].start - one[a.begin].start
    behind = other[b.end].start - one[a.end].start - shift  # the shift of what follows `a`
    moved = one[a.end].late_weight - one[a.begin].late_weight - other[b.end].late_weight + other[b.begin].late_weight
    tails = one[size_a].late_weight - one[a.end].late_weight - other[size_b].late_weight + other[b.end].late_weight
    rise = shift * moved + behind * tails
    if rise >= limit:
        return rise
    growth = b.end - b.begin - a.end + a.begin
    if max(size_a + growth, size_b - growth) >= len(one):
        return limit
    rise = crossing(one, a.begin, a.end, shift, rise, limit, rows.tally)
    rise = crossing(other, b.begin, b.end, -shift, rise, limit, rows.tally)
    rise = crossing(one, a.end, size_a, behind, rise, limit, rows.tally)
    return crossing(other, b.end, size_b, -behind, rise, limit, rows.tally)


@helper
def lay(rows: Rows, i: int, begin: int, jobs: Array, count: int) -> None:
    """Makes the first `count` of `jobs` all that machine i runs from the place `begin` on."""
    row = rows.slots[i]
    free, late_weight = row[begin].start, row[begin].late_weight
    for k in range(begin, begin + count):
        job = rows.jobs[jobs[k - begin]]
        free += job.p
        late_weight += job.w * (free > job.due)
        row[k].job, row[k].w, row[k].lateness = jobs[k - begin], job.w, free - job.due
        row[k + 1].start, row[k + 1].late_weight, job.machine, job.place = free, late_weight, i, k
    rows.size[i] = begin + count
    rows.tally[0].work += 2 * count


@helper
def _copy(row: Array, begin: int, end: int, jobs: Array, count: int) -> int:
    for k in range(begin, end):
        jobs[count + k - begin] = row[k].job
    return count + end - begin


@helper
def _wake(rows: Rows, i: int, cut: int) -> None:
    tally = rows.tally[0]
    for k in range(max(cut - 2, 0), min(cut + 2, rows.size[i])):
        j = rows.slots[i, k].job
        if not rows.jobs[j].awake:
            rows.jobs[j].awake, rows.awake[tally.awake] = 1, j
            tally.awake += 1


@helper
def exchange(rows: Rows, a: Stretch, b: Stretch) -> None:
    """Makes the move, and wakes the jobs beside each cut. On one machine `a` must come before `b`."""
    one, other, first, second = rows.slots[a.machine], rows.slots[b.machine], rows.spare[0], rows.spare[1]
    count, growth = _copy(other, b.begin, b.end, first, 0), b.end - b.begin - a.end + a.begin
    if a.machine == b.machine:
        count = _copy(one, a.begin, a.end, first, _copy(one, a.end, b.begin, first, count))
        count = _copy(one, b.end, rows.size[a.machine], first, count)
    else:
        count = _copy(one, a.end, rows.size[a.machine], first, count)
        others = _copy(other, b.end, rows.size[b.machine], second, _copy(one, a.begin, a.end, second, 0))
        lay(rows, b.machine, b.begin, second, others)
    lay(rows, a.machine, a.begin, first, count)
    begin = b.begin + growth * (a.machine == b.machine)
    for i, cut in (
        (a.machine, a.begin),
        (a.machine, a.end + growth),
        (b.machine, begin),
        (b.machine, begin + a.end - a.begin),
    ):
        _wake(rows, i, cut)
