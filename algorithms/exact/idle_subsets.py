"""The exact optimum of a few jobs on machines that do not interact, where waiting can pay.

This is the recurrence of `subsets.py`, with a frontier in place of a list of labels. Time is the machine's open clock.
With F(S, f, t) the least cost of running the set S by t with a job of family f last,

    F(S, f, t) = min over j in S of family f, over g, and over ends u ≤ t of  F(S − j, g, u − p_j − s_gj) + cost_j(u)

A job's cost is linear in u between its due date and the ends of open stretches, so F is piecewise linear. It need not be
convex, which lets in late jobs and closed periods. The effort follows the pieces, and not the size of the times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, portable
from threefield.algorithms.compiled.records import integers, writable
from threefield.algorithms.exact.frontiers import NO_ROOM, PIECE, lower_frontier, value_at
from threefield.algorithms.exact.subsets import add_machine
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.timing.cost import cost_at, set_up_cost
from threefield.algorithms.timing.idle import cheapest_moments
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.rule import NEVER, set_up_on
from threefield.algorithms.timing.shop import Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import FOREVER, open_stretch, open_time, run_from
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import APART, EARLINESS, REGULAR_SUMS, Method
from threefield.dsl.model.set_ups import NOTHING
from threefield.formulations.bounds.bound import Bound

MAX_PIECES = 2_000_000


class Frontiers(NamedTuple):
    """Those of one machine. A state is S × families + f, and its pieces run from first[state] up to first[state + 1]."""

    family: Array  # by job, counted from 0
    families: int
    pieces: Array
    first: Array
    cheapest: Array  # by set, the piece whose end costs least; -1 if there is none below the cutoff
    scratch: Array  # two rows of pieces


@helper
def _clock(shop: Shop, i: int, moment: int) -> int:
    calendars = shop.hours.calendars  # type: ignore[union-attr]
    return open_time(calendars, i, moment) if len(calendars.of_machine) else moment


@helper
def _next_end(shop: Shop, i: int, j: int, reading: int) -> tuple[int, int, int]:
    """The first end of j from this reading on: as a reading, as a moment, and how many ticks straight after it will do too.

    The last is negative if it is too late for j.
    """
    calendars, window = shop.hours.calendars, shop.limits.windows[j]  # type: ignore[union-attr]
    p = time_on(shop, j, i)
    start, end, closes = reading - p, reading, FOREVER
    if len(calendars.of_machine):
        start, end = run_from(calendars, i, reading - p, p)
        reading = _clock(shop, i, end)
        closes = open_stretch(calendars, i, reading - 1)[1]
    return reading, end, min(min(closes, window.deadline) - end, window.latest_start - start)


@helper
def _put_last(shop: Shop, i: int, j: int, pieces: Array, begin: int, end: int, cutoff: int, out: Array) -> int:
    """The cost by j's end, if it follows the frontier from `begin` up to `end`. Returns the count in `out`, or NO_ROOM."""
    cost, p, used = shop.cost[j], time_on(shop, j, i), 0
    set_up = set_up_on(shop.hours, i, pieces[begin].job, j)
    length, reading = set_up + p, _clock(shop, i, shop.r[i if len(shop.r) > 1 else 0, j]) + p
    if cost.before < 0:  # any sooner, its earliness alone passes the cutoff
        reading = max(reading, _clock(shop, i, max(cost.due - max(cutoff - cost.base, 0) // -cost.before, 0)))
    for k in range(begin, end):
        parent, until = pieces[k], (pieces[k + 1].low - 1 if k + 1 < end else FOREVER) + length
        reading = max(reading, parent.low + length)
        while reading <= until:
            reading, moment, more = _next_end(shop, i, j, reading)
            if more < 0:
                return used
            if reading > until:
                break
            if used == len(out):
                return NO_ROOM
            slope, more, waits = cost.after, min(more, until - reading), reading - length >= parent.high
            if moment <= cost.due:
                slope, more = cost.before, min(more, cost.due - moment)
            if not waits:
                slope, more = slope + parent.slope, min(more, parent.high + length - reading)
            new, used = out[used], used + 1
            new.low, new.high, new.slope = reading, reading + more if slope < 0 else reading, slope
            new.cost = value_at(parent, reading - length) + set_up_cost(shop.limits, set_up) + cost_at(cost, moment)
            new.job, new.length, new.parent = j, length, k
            if waits and slope >= 0:
                break
            reading += more + 1
    return used


@portable
def one_machine(shop: Shop, i: int, cutoff: int, frontiers: Frontiers, alone: Array) -> bool:
    """Fills in the frontiers below `cutoff`, and the least cost of each set of jobs that take time. False if out of room."""
    family, families, pieces, first, cheapest, scratch = frontiers
    empty = pieces[0]
    empty.low, empty.high, empty.cost, empty.slope, empty.job = 0, 0, 0, 0, NOTHING
    first[0] = cheapest[0] = alone[0] = 0
    for state in range(families):
        first[state + 1] = 1
    for state in range(families, len(first) - 1):
        members, begin, count = state // families, first[state], 0
        for j in range(len(family)):
            if not members >> j & 1 or family[j] != state % families or time_on(shop, j, i) <= 0:
                continue
            for parent in range((members ^ 1 << j) * families, ((members ^ 1 << j) + 1) * families):
                if first[parent] == first[parent + 1]:
                    continue
                new = _put_last(shop, i, j, pieces, first[parent], first[parent + 1], cutoff, scratch[0])
                if new != NO_ROOM:
                    count = lower_frontier(pieces[begin : begin + count], scratch[0][:new], cutoff, scratch[1])
                if new == NO_ROOM or count == NO_ROOM or begin + count > len(pieces):
                    return False
                for k in range(count):
                    pieces[begin + k] = scratch[1, k]
        first[state + 1] = begin + count
        if state % families == 0:
            cheapest[members], alone[members] = -1, NEVER
        cost = value_at(pieces[begin + count - 1], NEVER) if count else NEVER
        if cost < alone[members]:
            cheapest[members], alone[members] = begin + count - 1, cost
    return True


class _Recurrence:
    """The tables of one instance. A job of time zero stays out of the frontiers, and adds its cheapest moment to a set."""

    def __init__(self, best: Best, shop: Shop) -> None:
        data, sets = best.data, 1 << best.data.n
        self.best, self.shop, self.moments = best, shop, cheapest_moments(shop)
        family = writable(np.unique(data.set_ups.family if data.set_ups else integers(data.n), return_inverse=True)[1])
        families, pieces, scratch = int(family.max()) + 1, np.empty(MAX_PIECES, PIECE), np.empty((2, 200_000), PIECE)
        self.frontiers = Frontiers(family, families, pieces, integers(sets * families + 1), integers(sets), scratch)
        self.shares = np.zeros((shop.m, sets), dtype=np.int16)

    def _alone(self, i: int, cutoff: int) -> Array | None:
        alone = integers(self.shares.shape[1])
        if self.best.budget.expired() or not one_machine(self.shop, i, cutoff, self.frontiers, alone):
            return None
        for j in np.flatnonzero(self.shop.p[i] == 0).tolist():
            halves, cost = alone.reshape(-1, 2, 1 << j), self.moments.cost[i, j]
            halves[:, 1] = np.minimum(halves[:, 0], NEVER - cost) + cost
        return alone

    def offer_below(self, cutoff: int) -> bool:
        """Offers the optimum, or else the cutoff as a bound. False if the budget or the room runs out."""
        sets = self.shares.shape[1]
        so_far, share = np.where(np.arange(sets), NEVER, 0), integers(sets)
        for i in range(self.shop.m):
            if i < len(self.shop.p) and (alone := self._alone(i, cutoff)) is None:
                return False
            assert alone is not None
            together = integers(sets) if i else alone
            if i:
                add_machine(self.shop, so_far, alone, together, share)
            so_far, self.shares[i] = together, share if i else np.arange(sets)
        found = self._traced(cutoff) if so_far[-1] < cutoff else None
        self.best.offer(found, Bound(min(int(so_far[-1]), cutoff), "subsets"))
        return True

    def _traced(self, cutoff: int) -> Found:
        """Unlike machines' frontiers are made again, since only the last one's were kept."""
        data, shop, pieces = self.best.data, self.shop, self.frontiers.pieces
        machine, end, left = integers(data.n), integers(data.n), self.shares.shape[1] - 1
        for i in reversed(range(shop.m)):
            part, row = int(self.shares[i, left]), min(i, len(shop.p) - 1)
            if part and row < len(shop.p) - 1:
                one_machine(shop, i, cutoff, self.frontiers, integers(self.shares.shape[1]))
            jobs, left = np.flatnonzero(part >> np.arange(data.n) & 1), left ^ part
            machine[jobs], end[jobs] = i, self.moments.end[row, jobs]
            piece, reading = pieces[self.frontiers.cheapest[(1 << jobs[shop.p[row, jobs] > 0]).sum()]], NEVER
            while piece["job"] != NOTHING:
                reading = min(reading, piece["high"])
                end[piece["job"]] = open_stretch(data.calendars, i, reading - 1)[0] + 1 if data.calendars else reading
                reading, piece = reading - piece["length"], pieces[piece["parent"]]
        return Found(ending_at(data, machine, end), "subsets")


def by_frontiers(best: Best, shop: Shop) -> None:
    """Thousands of open stretches can fill the room. It then works up from low cutoffs, which leave few of them in reach."""
    recurrence, cutoff = _Recurrence(best, shop), max(best.lower, 1)
    if not recurrence.offer_below(best.to_beat):
        while not best.over and recurrence.offer_below(cutoff := min(4 * cutoff, best.to_beat)):
            pass


def _is_quick(data: Data) -> bool:
    """Whether it takes a few tenths of a second at most, or there are too few jobs for anything else to be better."""
    n = data.n
    if not data.has(EARLINESS) or n > 15:
        return False
    distinct, machines = (1, min(data.m, n)) if data.identical else (data.m, data.m)
    families = len(np.unique(data.set_ups.family)) if data.set_ups else 1
    return n <= 10 or distinct * n * 2**n * families * 200 + (machines - 1) * 3**n < 2 * 10**8


IDLE_SUBSETS = Method("subsets", by_frontiers, valid_for=APART | REGULAR_SUMS | EARLINESS, suits=_is_quick)
