"""The first relaxation: a machine runs any jobs at any of their ends, but no job twice running.

With c_j(t) the cost less the price, and F(t) the two best paths from 0 to t that differ in their last job,

    F(t) = the two least over j of  c_j(t) + the best of F(t − p_j) that does not end in j

A pass takes a step for each end that is left. An end goes for good once its best path is too dear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, kernel
from threefield.algorithms.compiled.records import integers, record
from threefield.algorithms.exact.networks.labels import TAG, TAG_BITS, UNREACHED, Scale, avoiding, extended, two_best
from threefield.algorithms.exact.networks.timetable import BARRED, Timetable, cost_of
from threefield.dsl.base.arrays import Array

END = np.dtype([("job", "u2"), ("length", "u2"), ("cost", "i4")], align=True)  # the cost is scaled
LABELS = record(best=int, second=int)
VISITS = record(count=int, ends=int)  # of a job on a path, and the sum of its ends there
_GONE = 0  # as a length


class Ends(NamedTuple):
    """Those at time t are ends[stop[t − 1] : stop[t]], by rising job."""

    ends: Array  # of END
    stop: Array
    before: Array  # of LABELS, by t: the paths up to t, with their last jobs
    after: Array  # the same from t on, with their first jobs

    @property
    def size(self) -> int:
        """About the work of a pass."""
        return int(self.stop[-1]) + 8 * len(self.stop)


def all_ends(table: Timetable, scale: Scale, goal: int) -> Ends:
    """Those that cost at most the goal."""
    count, rows = (table.windows["last"] - table.windows["first"] + 1).clip(0).sum(), table.horizon + 1
    ends = Ends(np.empty(count, END), integers(rows), np.zeros(rows, LABELS), np.zeros(rows, LABELS))
    _fill(table, scale, min(goal, BARRED - 1), ends)
    return ends


@kernel
def _fill(table: Timetable, scale: Scale, goal: int, network: Ends) -> None:
    count = 0
    for t in range(1, table.horizon + 1):
        for j in range(len(table.windows)):
            cost = cost_of(table, j, t)
            if cost <= goal:
                end = network.ends[count]
                end.job, end.length, end.cost = j, table.windows[j].length, cost << scale.up >> scale.down
                count += 1
        network.stop[t] = count


@helper
def _forwards(network: Ends, prices: Array) -> None:
    before, idle = network.before, len(prices) - 1
    before[0].best, before[0].second = idle, UNREACHED
    for t in range(1, len(before)):
        best = second = UNREACHED
        for end in network.ends[network.stop[t - 1] : network.stop[t]]:
            start = before[np.uint64(t - end.length)]
            cost = (end.cost - prices[end.job]) << TAG_BITS
            best, second = two_best(
                best, second, extended(avoiding(start.best, start.second, end.job, idle), cost | end.job)
            )
        before[t].best, before[t].second = best, second


@kernel
def cheapest_by_ends(network: Ends, prices: Array, visits: Array) -> int:
    """The path's label. It adds its jobs to `visits`."""
    _forwards(network, prices)
    t, following, idle = len(network.before) - 1, -1, len(prices) - 1
    label = network.before[t].best & ~TAG
    while t and label < UNREACHED:
        labels = network.before[t]
        j = (labels.second if labels.best & TAG == following else labels.best) & TAG
        visits[j].count += 1
        visits[j].ends += t
        k, following = network.stop[t - 1], j if j != idle else -1
        while network.ends[k].job != j:
            k += 1
        t -= network.ends[k].length
    return label


@kernel
def prune_ends(network: Ends, prices: Array, limit: int) -> None:
    """Drops the ends that are on no path whose label is at most the limit."""
    _forwards(network, prices)
    (ends, stop, before, after), idle = network, len(prices) - 1
    for labels in after:
        labels.best = labels.second = UNREACHED
    after[-1].best = idle
    for t in range(len(after) - 1, 0, -1):
        for end in ends[stop[t - 1] : stop[t]]:
            j, start = end.job, t - end.length
            rest = extended(avoiding(after[t].best, after[t].second, j, idle), (end.cost - prices[j]) << TAG_BITS)
            if avoiding(before[start].best, before[start].second, j, idle) + rest <= limit:
                after[start].best, after[start].second = two_best(after[start].best, after[start].second, rest | j)
            else:
                end.length = _GONE
    kept = begin = 0
    for t in range(1, len(stop)):
        for k in range(begin, stop[t]):
            ends[kept] = ends[k]
            kept += ends[k].length != _GONE
        begin, stop[t] = stop[t], kept
