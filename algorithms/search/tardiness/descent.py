"""The best move of one job."""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.compiled.jit import below, helper, hot
from threefield.algorithms.search.tardiness.rows import Rows, Stretch, exchange, rise_between, rise_within
from threefield.dsl.base.arrays import Array

REACH = 1000  # places, that a job moves at most
LONGEST = 4  # jobs in a stretch, other than a tail
OTHER_MACHINES = 4  # that a job looks at in one turn


class Move(NamedTuple):
    rise: int
    a: Stretch
    b: Stretch


@hot
def _shifted(row: Array, k: int, shift: int) -> int:
    """What it costs to shift the job at a place."""
    return row[k].w * (max(row[k].lateness + shift, 0) - max(row[k].lateness, 0))


@helper
def _best_within(rows: Rows, i: int, at: int) -> Move:
    """Of the job's insertions and swaps on its own machine."""
    row, own = rows.slots[i], Stretch(i, at, at + 1)
    p, least, a, b = row[at + 1].start - row[at].start, 0, own, own
    first, last = max(at - REACH, 0) if row[at].lateness > 0 else at, min(at + REACH + 1, rows.size[i])
    passed, due, is_sorting = 0, row[at + 1].start - row[at].lateness, True
    for k in range(at + 1, last):
        passed += _shifted(row, k, -p)
        rise = passed + _shifted(row, at, row[k + 1].start - row[at + 1].start)
        is_sorting = is_sorting and row[k + 1].start - row[k].lateness < due
        if rise < least or (is_sorting and rise == least):
            least, a, b = rise, own, Stretch(i, k + 1, k + 1)
        rise = rise_within(row, own, Stretch(i, k, k + 1), least, rows.tally)
        if rise < least:
            least, a, b = rise, own, Stretch(i, k, k + 1)
    passed = 0
    for k in range(at - 1, first - 1, -1):
        passed += _shifted(row, k, p)
        rise = passed + _shifted(row, at, row[k].start - row[at].start)
        if rise < least:
            least, a, b = rise, Stretch(i, k, k), own
        rise = rise_within(row, Stretch(i, k, k + 1), own, least, rows.tally)
        if rise < least:
            least, a, b = rise, Stretch(i, k, k + 1), own
    rows.tally[0].work += 3 * (last - first)
    return Move(least, a, b)


@hot
def _better(rows: Rows, a: Stretch, b: Stretch, best: Move) -> Move:
    rise = rise_between(rows, a, b, best.rise)
    return Move(rise, a, b) if rise < best.rise else best


@helper
def place_at(rows: Rows, i: int, moment: int) -> int:
    """The first place on machine i that starts no sooner, or else the end."""
    low, high = 0, rows.size[i]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows.slots[i, middle].start < moment else (low, middle)
    return low


@helper
def _best_between(rows: Rows, i: int, at: int, to: int, best: Move) -> Move:
    """Of `best` and the exchanges with machine `to` of a stretch that begins with the job."""
    one, other, size = rows.slots[i], rows.slots[to], rows.size[to]
    near, tried = place_at(rows, to, one[at].start), 0
    for k in range(max(near - REACH // 10, 0), min(near + REACH // 10, size) + 1):
        for end in range(k, min(k + 1, size) + 1):
            best, tried = _better(rows, Stretch(i, at, at + 1), Stretch(to, k, end), best), tried + 1
    for begin in range(max(near - 1, 0), min(near + 1, size + 1)):
        best = _better(rows, Stretch(i, at, rows.size[i]), Stretch(to, begin, size), best)
        k = begin
        for end in range(at + 1, min(at + LONGEST, rows.size[i]) + 1):
            moment = other[begin].start + one[end].start - one[at].start
            while k + 1 < size and other[k + 1].start <= moment:
                k += 1
            for last in range(k, min(k + 1, size) + 1):
                best, tried = _better(rows, Stretch(i, at, end), Stretch(to, begin, last), best), tried + 1
    rows.tally[0].work += 20 + 3 * tried
    return best


@helper
def descend(rows: Rows, rng: Array, work: int, stop: Array) -> None:
    """Gives each job that is awake its best move, until none is or the tally reaches `work`."""
    tally, m = rows.tally[0], len(rows.size)
    while tally.awake and tally.work < work and not stop[0]:
        drawn = below(rng, tally.awake)
        job = rows.jobs[rows.awake[drawn]]
        tally.awake -= 1
        job.awake, rows.awake[drawn] = 0, rows.awake[tally.awake]
        best, offset = _best_within(rows, job.machine, job.place), below(rng, m)
        for k in range(offset, offset + min(m, OTHER_MACHINES)):
            if k % m != job.machine:
                best = _best_between(rows, job.machine, job.place, k % m, best)
        if best.a != best.b:
            exchange(rows, best.a, best.b)
            tally.value += best.rise
