"""Descent, a job at a time. A job is looked at again only once a move has cut the sequence beside it.

On its own machine it tries the insertions and swaps of Grosso, Della Croce and Tadei 2004 (unverified).
"""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.compiled.jit import below, helper, hot
from threefield.algorithms.search.tardiness.rows import Rows, Stretch, exchange, place_at, rise_between, rise_within
from threefield.dsl.base.arrays import Array

REACH = 1000  # places, that a job moves at most on its own machine
REACH_ACROSS = 100  # and from its own time on another
LONGEST = 4  # jobs in a stretch, other than a tail
MACHINES = 4  # that a job looks at in one turn


class Move(NamedTuple):
    rise: int
    a: Stretch
    b: Stretch


@hot
def _shifted(row: Array, k: int, shift: int) -> int:
    """What it costs to shift the job at a place."""
    return row[k].w * (max(row[k].lateness + shift, 0) - max(row[k].lateness, 0))


@helper
def _best_within(row: Array, size: int, i: int, at: int, tally: Array) -> Move:
    """Of the job's insertions and swaps on its own machine. If none gains, it goes behind jobs that are due sooner.

    That is free where all are in time, and leaves the most slack. A job in time gains nothing by going earlier.
    """
    own, p = Stretch(i, at, at + 1), row[at + 1].start - row[at].start
    first, last = max(at - REACH, 0) if row[at].lateness > 0 else at, min(at + REACH + 1, size)
    least, a, b = 0, own, own
    passed, due, is_sorting = 0, row[at + 1].start - row[at].lateness, True
    for k in range(at + 1, last):
        passed += _shifted(row, k, -p)
        rise = passed + _shifted(row, at, row[k + 1].start - row[at + 1].start)
        is_sorting = is_sorting and row[k + 1].start - row[k].lateness < due
        if rise < least or (is_sorting and rise == least):
            least, a, b = rise, own, Stretch(i, k + 1, k + 1)
        rise = rise_within(row, own, Stretch(i, k, k + 1), least, tally)
        if rise < least:
            least, a, b = rise, own, Stretch(i, k, k + 1)
    passed = 0
    for k in range(at - 1, first - 1, -1):
        passed += _shifted(row, k, p)
        rise = passed + _shifted(row, at, row[k].start - row[at].start)
        if rise < least:
            least, a, b = rise, Stretch(i, k, k), own
        rise = rise_within(row, Stretch(i, k, k + 1), own, least, tally)
        if rise < least:
            least, a, b = rise, Stretch(i, k, k + 1), own
    tally[0].work += 3 * (last - first)
    return Move(least, a, b)


@hot
def _better(slots: Array, size: Array, a: Stretch, b: Stretch, best: Move, tally: Array) -> Move:
    rise = rise_between(slots, size, a, b, best.rise, tally)
    return Move(rise, a, b) if rise < best.rise else best


@helper
def _best_between(slots: Array, size: Array, i: int, at: int, to: int, best: Move, tally: Array) -> Move:
    """Of `best` and the exchanges with machine `to` of a stretch that begins with the job."""
    one, other = slots[i], slots[to]
    near = place_at(other, size[to], one[at].start)
    first, last = max(near - REACH_ACROSS, 0), min(near + REACH_ACROSS, size[to])
    for k in range(first, last + 1):  # the job alone, for nothing or for one other
        for end in range(k, min(k + 1, size[to]) + 1):
            best = _better(slots, size, Stretch(i, at, at + 1), Stretch(to, k, end), best, tally)
    for begin in range(max(near - 1, 0), near + 1):  # tails, and stretches of about the same time and length
        best = _better(slots, size, Stretch(i, at, size[i]), Stretch(to, begin, size[to]), best, tally)
        k = begin
        for end in range(at + 1, min(at + LONGEST, size[i]) + 1):
            while k + 1 < size[to] and other[k + 1].start - other[begin].start <= one[end].start - one[at].start:
                k += 1
            for other_end in range(k, min(k + 1, size[to]) + 1):
                best = _better(slots, size, Stretch(i, at, end), Stretch(to, begin, other_end), best, tally)
    tally[0].work += 80 + 6 * (last - first)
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
        i, offset = job.machine, below(rng, m)
        best = _best_within(rows.slots[i], rows.size[i], i, job.place, rows.tally)
        for k in range(offset, offset + min(m, MACHINES)):
            if k % m != i:
                best = _best_between(rows.slots, rows.size, i, job.place, k % m, best, rows.tally)
        if best.a.begin != best.b.begin or best.b.machine != i:
            exchange(rows, best.a, best.b)
