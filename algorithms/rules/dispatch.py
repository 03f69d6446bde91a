"""Non-delay dispatching: a machine that falls free starts the ready job of best rank."""

from __future__ import annotations

from heapq import heapify, heappop, heappush

import numpy as np

from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing import ending_at
from threefield.dsl.columns import Array
from threefield.dsl.scaled import Data


def dispatch(data: Data, order: Array, machine: Array | None = None) -> Plan:
    """Earlier jobs of `order` go first. Each job waits for its given `machine`, or for any if they are identical."""
    n, pooled = data.n, machine is None
    queue = np.zeros(n, dtype=np.int64) if machine is None else machine
    p, ready_at = data.p[queue, np.arange(n)].tolist(), data.r[queue, np.arange(n)].tolist()
    rank, by_rank, queue_of = np.argsort(order).tolist(), order.tolist(), queue.tolist()
    blockers, successors = [len(before) for before in data.after or [()] * n], data.successors
    idle = [list(range(min(data.m, n)))] if pooled else [[i] for i in range(data.m)]
    waiting: list[list[int]] = [[] for _ in idle]
    on, end = list(queue_of), [-1] * n
    # A job has two events: it becomes ready, and it ends.
    events = [(ready_at[j], j) for j in range(n) if not blockers[j]]
    heapify(events)
    while events:
        now, touched = events[0][0], set()
        while events and events[0][0] == now:
            j = heappop(events)[1]
            touched.add(queue_of[j])
            if p[j] and end[j] < 0:
                heappush(waiting[queue_of[j]], rank[j])
                continue
            end[j] = now
            if p[j]:
                heappush(idle[queue_of[j]], on[j])
            for k in successors[j] if successors else ():
                blockers[k] -= 1
                if not blockers[k]:
                    heappush(events, (max(now, ready_at[k]), k))
        for q in touched:
            while idle[q] and waiting[q]:
                j = by_rank[heappop(waiting[q])]
                on[j], end[j] = heappop(idle[q]), now + p[j]
                heappush(events, (end[j], j))
    return ending_at(data, np.array(on), np.array(end))
