"""The second relaxation: a network with a node for each end, and an arc wherever one job may follow another.

Arcs join only neighbours that are in their better order, and a path never takes a job again after just one other. That
is the relaxation of Tanaka, Fujikuma and Araki (2009), and on several machines the arc-time-indexed one of Pessoa and
others (2010). A node's two labels differ in the job before it, which is enough to refuse j, h, j.

Invariants: nodes are in order of time; the first is the source and the last the sink, and both count as the idle job. The
arcs into a node come from different jobs, by rising number, and those out of it lead to different jobs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, hot, kernel
from threefield.algorithms.exact.networks.ends import LABELS, Ends
from threefield.algorithms.exact.networks.labels import TAG, TAG_BITS, UNREACHED, avoiding, extended, two_best
from threefield.algorithms.exact.networks.timetable import Timetable, may_follow
from threefield.dsl.base.arrays import Array

# The labels include the node's own cost. Its arcs run from the `stop` of the node before it up to its own.
NODE = np.dtype(
    [("best", "i8"), ("second", "i8"), ("cost", "i4"), ("stop", "u4"), ("job", "u2"), ("end", "u2")], align=True
)
GONE = 2**32 - 1  # in place of a node


class Arcs(NamedTuple):
    nodes: Array  # of NODE
    sources: Array  # by arc, its node

    @property
    def size(self) -> int:
        """About the work of a pass."""
        return len(self.sources) + 6 * len(self.nodes)

    def first(self, nodes: int) -> Arcs:
        return Arcs(self.nodes[:nodes], self.sources[: self.nodes["stop"][nodes - 1]])

    def copy(self) -> Arcs:
        return Arcs(self.nodes.copy(), self.sources.copy())


def with_room(nodes: int, arcs: int) -> Arcs:
    """Memory is spent only as it is filled."""
    return Arcs(np.empty(nodes, NODE), np.empty(arcs, np.uint32))


@hot
def reaching(node: Any, j: int, idle: int) -> int:
    """The cost of the best path to the node that job j may follow."""
    return avoiding(node.best, node.second, j, idle)


@hot
def begin_at_source(network: Arcs, idle: int) -> None:
    source = network.nodes[0]
    source.best, source.second, source.cost, source.stop, source.job, source.end = idle, UNREACHED, 0, 0, idle, 0


def joined(table: Timetable, ends: Ends, prices: Array, limit: int, most_arcs: int, halt: Array) -> Arcs | None:
    """From ends that were just pruned at these prices. None if it would have too many arcs, or was halted."""
    network, stop = with_room(int(ends.stop[-1]) + 2, most_arcs + 2 * len(prices)), np.empty_like(ends.stop)
    count = _join(table, ends, prices, limit, stop, network, halt)
    return network.first(count) if count else None


@kernel
def _join(table: Timetable, ends: Ends, prices: Array, limit: int, stop: Array, network: Arcs, halt: Array) -> int:
    """The nodes that end at t come to be those from stop[t − 1] up to stop[t]."""
    (nodes, sources), idle = network, len(prices) - 1
    begin_at_source(network, idle)
    stop[0], count, arcs = 1, 1, 0
    for t in range(1, len(stop)):
        for end in ends.ends[ends.stop[t - 1] : ends.stop[t]]:
            j, start, cost = end.job, t - end.length, (end.cost - prices[end.job]) << TAG_BITS
            most = limit - cost - avoiding(ends.after[t].best, ends.after[t].second, j, idle)
            best = second = UNREACHED
            for k in range(stop[start - 1] if start else 0, stop[start]):
                label = reaching(nodes[k], j, idle)
                if label <= most and (not k or may_follow(table, nodes[k].job, j, t)):
                    best, second = two_best(best, second, label | nodes[k].job)
                    sources[arcs], arcs = k, arcs + 1
            if best < UNREACHED:
                node, count = nodes[count], count + 1
                node.best, node.second = best + cost, extended(second, cost)
                node.cost, node.stop, node.job, node.end = end.cost, arcs, j, t
            if arcs + len(prices) > len(sources) or halt[0]:
                return 0
        stop[t] = count
    for k in range(stop[-2], count):
        sources[arcs], arcs = k, arcs + 1
    sink = nodes[count]
    sink.cost, sink.stop, sink.job, sink.end = 0, arcs, idle, len(stop)
    return count + 1


@helper
def forwards(network: Arcs, prices: Array) -> None:
    (nodes, sources), idle, begin = network, len(prices) - 1, np.uint32(0)
    for node in nodes[1:]:
        best = second = UNREACHED
        for arc in range(begin, node.stop):
            before = nodes[sources[arc]]
            best, second = two_best(best, second, reaching(before, node.job, idle) | before.job)
        cost, begin = (node.cost - prices[node.job]) << TAG_BITS, node.stop
        node.best, node.second = extended(best, cost), extended(second, cost)


@kernel
def cheapest_by_arcs(network: Arcs, prices: Array, visits: Array) -> int:
    """The path's label. It adds its jobs to `visits`."""
    forwards(network, prices)
    (nodes, sources), idle = network, len(prices) - 1
    k, following, label = len(nodes) - 1, -1, nodes[-1].best & ~TAG
    while k and label < UNREACHED:
        node, arc = nodes[k], np.int64(nodes[k - 1].stop)
        visits[node.job].count += 1
        visits[node.job].ends += node.end
        h = (node.second if node.best & TAG == following else node.best) & TAG
        while nodes[sources[arc]].job != h:
            arc += 1
        k, following = int(np.int64(sources[arc])), node.job if node.job != idle else -1
    return label


def pruned(network: Arcs, prices: Array, limit: int) -> Arcs:
    """Without the arcs that are on no path whose label is at most the limit. It takes the given one's memory."""
    after, renumbered = np.empty(len(network.nodes), LABELS), np.empty(len(network.nodes), np.uint32)
    return network.first(_prune(network, prices, limit, after, renumbered))


@kernel
def _prune(network: Arcs, prices: Array, limit: int, after: Array, renumbered: Array) -> int:
    """`after` has the paths on from each node, without its own cost, and with their next jobs."""
    forwards(network, prices)
    (nodes, sources), idle = network, len(prices) - 1
    for labels in after:
        labels.best = labels.second = UNREACHED
    after[-1].best = idle
    for k in range(len(nodes) - 1, 0, -1):
        node, best, second = nodes[k], after[k].best, after[k].second
        cost = (node.cost - prices[node.job]) << TAG_BITS
        for arc in range(nodes[k - 1].stop, node.stop if best < UNREACHED else 0):
            before, labels = nodes[sources[arc]], after[sources[arc]]
            rest = extended(avoiding(best, second, before.job, idle), cost)
            if reaching(before, node.job, idle) + rest <= limit:
                labels.best, labels.second = two_best(labels.best, labels.second, rest | node.job)
            else:
                sources[arc] = GONE

    renumbered[0], count, arcs, begin = 0, 1, 0, 0
    for k in range(1, len(nodes)):
        stop = int(np.int64(nodes[k].stop))
        if after[k].best < UNREACHED:
            for arc in range(begin, stop):
                if sources[arc] != GONE:
                    sources[arcs], arcs = renumbered[sources[arc]], arcs + 1
            nodes[count] = nodes[k]
            nodes[count].stop, renumbered[k], count = arcs, count, count + 1
        begin = stop
    return count
