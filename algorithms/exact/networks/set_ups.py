"""The arcs of one machine with set-ups, which never waits before its last job (Tanaka and Araki 2013).

Job j, ending at t, follows job h, ending at t − p_j − s_hj. Almost any job may follow any other at any end, which is too
many arcs to list. So the best paths on from each end are found first, in a table, and only the arcs that they leave a
chance are made.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import kernel
from threefield.algorithms.exact.networks.arcs import GONE, Arcs, begin_at_source, reaching, with_room
from threefield.algorithms.exact.networks.ends import LABELS
from threefield.algorithms.exact.networks.labels import TAG_BITS, UNREACHED, Scale, avoiding, extended, two_best
from threefield.algorithms.exact.networks.timetable import Timetable, cost_of, may_follow, set_up
from threefield.dsl.base.arrays import Array


class Onward(NamedTuple):
    """The best paths from each end on, at fixed prices."""

    table: Timetable
    scale: Scale
    prices: Array
    after: Array  # of LABELS, by [end, job]: with that job's cost, and the next job

    @property
    def size(self) -> int:
        """About the work of filling it, or of joining it."""
        return 2 * self.after.size * len(self.prices)


def onward(table: Timetable, scale: Scale, prices: Array, goal: int, stop: Array) -> Onward:
    """It means nothing if it was stopped. Ends that cost more than the goal are left out."""
    paths = Onward(table, scale, prices, np.empty((table.horizon + 1, len(prices)), LABELS))
    _backwards(paths, goal, stop)
    return paths


@kernel
def _backwards(paths: Onward, goal: int, stop: Array) -> None:
    (table, scale, prices, after), idle = paths, len(paths.prices) - 1
    for t in range(table.horizon, -1, -1):
        if stop[0]:
            return
        after[t, idle].best, after[t, idle].second = idle, UNREACHED
        for h in range(idle):
            best, second, cost = UNREACHED, UNREACHED, cost_of(table, h, t)
            if cost <= goal:
                best, cost = idle, ((cost << scale.up >> scale.down) - prices[h]) << TAG_BITS
                for j in range(idle):
                    end = t + set_up(table, h, j) + table.windows[j].length
                    if end <= table.horizon:
                        label = avoiding(after[end, j].best, after[end, j].second, h, idle) | j
                        if label < second and may_follow(table, h, j, end):
                            best, second = two_best(best, second, label)
            after[t, h].best, after[t, h].second = extended(best, cost), extended(second, cost)


def joined_by_set_ups(paths: Onward, limit: int, most_arcs: int, stop: Array) -> Arcs | None:
    """The arcs on paths whose label is at most the limit. None if they are too many, or it was stopped."""
    network = with_room(paths.after.size + 2, most_arcs + 2 * len(paths.prices))
    count = _join(paths, limit, np.full(paths.after.shape, GONE, np.uint32), network, stop)
    return network.first(count) if count else None


@kernel
def _join(paths: Onward, limit: int, node_at: Array, network: Arcs, stop: Array) -> int:
    """The sink is the idle job, one tick past the horizon."""
    (table, scale, prices, after), (nodes, sources), idle = paths, network, len(paths.prices) - 1
    begin_at_source(network, idle)
    node_at[0, idle], count, arcs = 0, 1, 0
    for t in range(1, table.horizon + 2):
        for j in range(idle if t > table.horizon else 0, idle + 1):
            rest, best, second = after[min(t, table.horizon), j], UNREACHED, UNREACHED
            if rest.best >= UNREACHED:
                continue
            for h in range(idle + 1):
                free = t - table.windows[j].length - set_up(table, h, j)
                if free < 0 or node_at[free, h] == GONE or (h == idle and j != idle and free > 0):
                    continue
                label = reaching(nodes[node_at[free, h]], j, idle)
                if label + avoiding(rest.best, rest.second, h, idle) <= limit and may_follow(table, h, j, t):
                    best, second = two_best(best, second, label | h)
                    sources[arcs], arcs = node_at[free, h], arcs + 1
            if best < UNREACHED or t > table.horizon:
                node, count = nodes[count], count + 1
                node.cost = 0 if j == idle else cost_of(table, j, t) << scale.up >> scale.down
                cost = (node.cost - prices[j]) << TAG_BITS
                node.best, node.second = extended(best, cost), extended(second, cost)
                node.stop, node.job, node.end = arcs, j, t
                if t <= table.horizon:
                    node_at[t, j] = count - 1
            if arcs + len(prices) > len(sources) or stop[0]:
                return 0
    return count
