"""What each job costs at each end. The problem is to fill every machine from 0 to the horizon at the least cost.

A tick of waiting is a job of its own, the *idle* one, which costs nothing and may recur. It has the last number, and the
others are numbered by due date. Windows leave out the ends that some optimal schedule does without.

Write a schedule as a list, from the horizon back, with jobs that end together by falling number. Of the optimal
schedules within the windows, the one with the greatest list is *canonical*. No rule in this package cuts that one off.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import hot
from threefield.algorithms.compiled.records import integers, record
from threefield.algorithms.exact.lagrangian.dominance import EMMONS
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.changeovers import IDLE, Changeovers, changeovers_of
from threefield.algorithms.timing.cost import cost_at
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.shop import cost_table
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import EARLINESS
from threefield.dsl.model.levels import Lines
from threefield.dsl.model.set_ups import longest_set_ups

WINDOW = record(length=int, kind=int, first=int, last=int)  # the last two limit a job's end
BARRED = 1 << 61  # the cost of an end outside the window


class Timetable(NamedTuple):
    """Its ticks are `unit` of the instance's."""

    costs: Array  # of COST, by number, less each job's least cost
    windows: Array  # of WINDOW, by number
    unit: int
    horizon: int
    machines: int
    gapless: bool  # no machine waits before its last job
    set_ups: Array  # by [kind before, kind]. The idle job's kind is that of a machine's start and end


class Translation(NamedTuple):
    """Between a timetable and its instance."""

    job: Array  # by number. Jobs of no time have none, since they need no machine
    cheapest_end: Array  # by job
    least_cost: Array  # by job

    def plan_of(self, data: Data, ends: Array) -> Plan:
        """From ends by number, in the instance's ticks. Each job takes the machine that has been free longest."""
        end, machine = self.cheapest_end.copy(), np.zeros(data.n, dtype=np.int64)
        end[self.job], free = ends, np.zeros(_machines(data), dtype=np.int64)
        for j in self.job[np.argsort(ends - data.p[0, self.job])]:
            machine[j] = free.argmin()
            free[machine[j]] = end[j]
        return ending_at(data, machine, end)


def clock_of(data: Data) -> tuple[int, int]:
    """The unit, and the horizon in units."""
    times = [data.p[0], data.r[0], _changeovers(data).table.ravel()]
    if data.has(EARLINESS):  # a job may wait for these too
        times += [
            data.level.sums.due.clip(0),
            *([] if data.deadline is None else [data.deadline.clip(0, data.horizon)]),
        ]
    unit = max(int(np.gcd.reduce(np.concatenate(times))), 1)
    return unit, int(_last_ends(data).max()) // unit


def _changeovers(data: Data) -> Changeovers:
    return changeovers_of(data) if data.set_ups else Changeovers(np.full(data.n, IDLE), integers(1, 1, 1))


def _machines(data: Data) -> int:
    return max(min(data.m, int(np.count_nonzero(data.p[0]))), 1)


def _last_wait(data: Data) -> int:
    return max(int(data.r[0].max()), int(data.level.sums.due.max()) if data.has(EARLINESS) else 0)


def _last_ends(data: Data) -> Array:
    """After the last reason to wait, a job need not start while another machine is idle: it could move there."""
    p = data.p[0]
    last = _last_wait(data) + (p.sum() - p) // _machines(data) + p
    if data.set_ups:  # then there is one machine
        last += longest_set_ups(data.set_ups)[p > 0].sum()
    return np.asarray(last if data.deadline is None else np.minimum(last, data.deadline))


def _cost(lines: Lines, end: Array) -> Array:
    late_by = end - lines.due
    return np.asarray(lines.base + np.where(late_by > 0, lines.jump + lines.after * late_by, lines.before * late_by))


def timetable_of(data: Data) -> tuple[Timetable, Translation]:
    p, lines, m, (unit, horizon) = data.p[0], data.level.sums, _machines(data), clock_of(data)
    first, last, gapless = data.r[0] + p, _last_ends(data), _last_wait(data) == 0
    if EMMONS.accepts(data):
        before = EMMONS.run(data)
        first, last = first + p @ before, last - before @ p
    candidates = np.array([first, lines.due.clip(first, last)])
    cheapest = np.take_along_axis(candidates, _cost(lines, candidates).argmin(axis=0)[None], axis=0)[0]
    least = _cost(lines, cheapest)

    job = np.flatnonzero(p)
    job = job[np.lexsort((p[job], lines.due[job]))]
    costs = cost_table(Lines(*(np.r_[part[job], 0] for part in lines._replace(base=lines.base - least))))
    # When the first machine runs out of work, each of the others has at most one job left.
    busy_until = max(int(p.sum() - np.sort(p)[len(p) - m + 1 :].sum()) // m, 0) if gapless else 0
    windows = np.empty(len(job) + 1, WINDOW)
    windows["length"] = np.r_[p[job] // unit, 1]
    windows["first"] = np.r_[first[job] // unit, busy_until // unit + 1]
    windows["last"] = np.r_[last[job] // unit, horizon]
    kind, set_ups = _changeovers(data)
    windows["kind"] = np.r_[kind[job], IDLE]
    table = Timetable(costs, windows, unit, horizon, m, gapless, set_ups[0] // unit)
    return table, Translation(job, cheapest, least)


@hot
def idle_of(table: Timetable) -> int:
    return len(table.windows) - 1


@hot
def cost_of(table: Timetable, j: int, end: int) -> int:
    window = table.windows[j]
    return cost_at(table.costs[j], end * table.unit) if window.first <= end <= window.last else BARRED


@hot
def set_up(table: Timetable, h: int, j: int) -> int:
    time: int = table.set_ups[table.windows[h].kind, table.windows[j].kind]
    return time


@hot
def may_follow(table: Timetable, h: int, j: int, end: int) -> bool:
    """Whether a canonical schedule can run h and then j up to `end`.

    Swapping two jobs of one kind would change no set-up, and move no other job.
    """
    if h == j or table.windows[h].kind != table.windows[j].kind:
        return h != j or j == idle_of(table)
    without_set_up = end - set_up(table, h, j)
    as_they_are = cost_of(table, h, without_set_up - table.windows[j].length) + cost_of(table, j, end)
    swapped = cost_of(table, j, without_set_up - table.windows[h].length) + cost_of(table, h, end)
    return as_they_are < swapped + (h < j)
