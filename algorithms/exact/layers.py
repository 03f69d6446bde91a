"""The exact optimum of a few jobs of the textbook's that interact, by precedence or fixed machines. It needs only NumPy.

Schedules are built in order of start time, as in `enumeration`, but breadth first: layer k holds all ways to start k jobs.
What is left to do depends only on a state: which jobs have started, when each machine is free, and when each other job is
ready, with none of these times before the last start. So of equal states only the cheapest is kept.

Let e be the earliest that any job could end from a state. If no job starts before e, the one that could end then may as
well go first, since ending later is never cheaper. So the next job starts before e, or takes no time and ends at it. Of
identical machines it takes the one that is free first.

A state is dropped if it cannot beat the best schedule. A pass keeps only so many states in a layer, those of least bound.
A narrow pass finds a good schedule, and a pass that never had to choose has proved the optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.exact.subsets import worth_using
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import FIXED_MACHINES, MAXIMA, PRECEDENCE, SUMS, UNBROKEN, Method
from threefield.formulations.bounds.bound import Bound

NAME = "enumeration"
MAX_JOBS = 10
WIDTHS = (100, 3000, 300_000)  # of the passes
_AT_ONCE = 400_000  # states times ways, which keeps the arrays in the cache


class States(NamedTuple):
    """The last axis of each array is by state."""

    started: Array  # a bit for each job
    free: Array  # by machine; in ascending order if they are identical
    ready: Array  # by job; 0 once it has started
    cost: Array  # of the jobs that have started
    bound: Array  # on the whole schedule
    parent: Array  # in the layer before
    way: Array  # how the last job was run
    end: Array  # and when it ends

    def take(self, which: Array) -> States:
        return States(*(part.take(which, axis=-1) for part in self))


class _Ways:
    """Each way to run a job: on one machine, on its fixed machines, or on the first free of identical ones."""

    def __init__(self, data: Data, shop: Shop) -> None:
        self.data, self.is_pooled = data, data.identical
        self.job, self.row = np.nonzero(worth_using(shop).T)
        self.p, self.r = shop.p[self.row, self.job, None], shop.r[self.row, self.job, None]
        self.first = np.searchsorted(self.job, np.arange(data.n + 1))
        self.machine = np.array([own[0] for own in data.fix]) if data.fix else self.row
        held = [list(own) for own in data.fix] if data.fix else self.row[:, None].tolist()
        used = list(range(shop.m)) if self.is_pooled else sorted({i for own in held for i in own})
        self.holds = np.zeros((len(used), len(self.job)), dtype=bool)  # by machine in use, and way
        for way, own in enumerate(held):
            self.holds[np.searchsorted(used, own), way] = self.p[way, 0] > 0
        loads = self.holds * self.p.T.astype(float)
        worth = np.ones(len(used)) if self.is_pooled else (1 + self.holds.sum(axis=1)) / (1 + loads.sum(axis=1))
        self.worth = worth / worth.sum()  # of a machine's time, which is about its speed
        self.least_load = np.minimum.reduceat(self.worth @ loads, self.first[:-1])  # by job, at that worth
        self.follows = np.zeros((data.n, data.n), dtype=bool)
        for j, earlier in enumerate(data.after or ()):
            self.follows[j, list(earlier)] = True
        self.awaited = self.follows @ (1 << np.arange(data.n))

    def machines_free(self, free: Array) -> Array:
        """By way and state. A job of time zero needs no machine."""
        if self.data.fix:
            return np.array([free[own].max(axis=0, initial=0) for own in self.holds.T])
        return np.asarray(free[self.holds.argmax(axis=0)] * (self.p > 0))


def _children(ways: _Ways, states: States, offset: int, to_beat: int) -> States:
    """Those that may still win. The parents are those of their layer from `offset` on."""
    data, job = ways.data, ways.job[:, None]
    start = np.maximum(np.maximum(ways.machines_free(states.free), states.ready[ways.job]), ways.r)
    may_start = states.started & (ways.awaited[job] | 1 << job) == ways.awaited[job]
    end = np.where(may_start, start + ways.p, NEVER)
    first_end = end.min(axis=0)
    way, parent = np.nonzero(may_start & ((start < first_end) | (end == first_end)))
    start, end, job = start[way, parent], end[way, parent], ways.job[way]

    started = states.started[parent] | 1 << job
    is_left = started >> np.arange(data.n)[:, None] & 1 == 0
    free = np.where(ways.holds.take(way, axis=1), end, np.maximum(states.free.take(parent, axis=1), start))
    if ways.is_pooled:
        free.sort(axis=0)
    # Unless a job takes no time, none can start before a machine is free; and saying so makes more states equal.
    now = free.min(axis=0) if ways.p.all() else start
    ready = np.maximum(states.ready.take(parent, axis=1), ways.follows.take(job, axis=1) * end)
    ready = np.maximum(ready, now) * is_left

    ends = _earliest_ends(ways, free, ready, is_left)
    ends[job, np.arange(len(job))] = end
    each, before = data.costs.each(ends.T).T, states.cost[parent]
    own = each[job, np.arange(len(job))]
    if data.objective.summed:
        cost = before + own
        bound = cost + (each * is_left).sum(axis=0)
    else:
        cost = np.maximum(before, own)
        bound = np.maximum(cost, np.where(is_left, each, -NEVER).max(axis=0))
        bound = np.maximum(bound, _by_loads(ways, free, is_left))
    children = States(started, free, ready, cost, bound, offset + parent, way, end)
    return children.take(np.flatnonzero(bound < to_beat))


def _earliest_ends(ways: _Ways, free: Array, ready: Array, is_left: Array) -> Array:
    """By job and state, if no job that is left waited for a machine on account of another. It is 0 for the others."""
    data, ends = ways.data, np.zeros_like(ready)
    available = np.maximum(ways.machines_free(free), ways.r)
    for j in data.order.tolist():
        moment, own = ready[j], slice(ways.first[j], ways.first[j + 1])
        for earlier in data.after[j] if data.after else ():
            moment = np.maximum(moment, ends[earlier])
        ends[j] = (np.maximum(available[own], moment) + ways.p[own]).min(axis=0) * is_left[j]
    return ends


def _by_loads(ways: _Ways, free: Array, is_left: Array) -> Array:
    """For a maximum. The last machine ends no sooner than any weighted mean of the machines' ends."""
    mean = ways.worth @ free + ways.least_load @ is_left
    return np.asarray(np.ceil(mean * (1 - 1e-12)).astype(np.int64) - ways.data.costs.d.max())


def _distinct(states: States) -> States:
    """A hash brings equal states together, but only a comparison in full drops one."""
    key = np.vstack([states.started, states.free, states.ready])
    mixed = np.cumprod(np.full(len(key), 6364136223846793005)) @ key
    order = np.lexsort((states.cost, mixed))
    key = key.take(order, axis=1)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (key[:, 1:] != key[:, :-1]).any(axis=0)
    return states.take(order[is_new])


def _traced(ways: _Ways, layers: list[States]) -> Plan:
    data, at, chosen = ways.data, int(layers[-1].cost.argmin()), []
    for layer in reversed(layers[1:]):
        chosen.append((layer.way[at], layer.end[at]))
        at = layer.parent[at]
    machine, end, free = np.zeros(data.n, np.int64), np.zeros(data.n, np.int64), np.zeros(len(ways.holds), np.int64)
    for way, moment in reversed(chosen):
        j = ways.job[way]
        machine[j], end[j] = free.argmin() if ways.is_pooled else ways.machine[way], moment
        if ways.is_pooled and ways.p[way, 0]:
            free[machine[j]] = moment
    return ending_at(data, machine, end)


def _pass(best: Best, ways: _Ways, width: int) -> None:
    """Offers any better schedule that it finds, and the least bound among the states that it had no room for."""
    zero, step = np.zeros(1, np.int64), max(_AT_ONCE // (10 * len(ways.job)), 1)
    free, ready = np.zeros((len(ways.holds), 1), np.int64), np.zeros((best.data.n, 1), np.int64)
    cost = zero if best.data.objective.summed else zero - NEVER
    layers, least = [States(zero, free, ready, cost, cost, zero, zero, zero)], NEVER
    while len(layers) <= best.data.n and (count := len(layers[-1].cost)):
        parts = []
        for low in range(0, count, step):
            if best.budget.expired():
                return
            parts.append(_children(ways, layers[-1].take(np.arange(low, min(low + step, count))), low, best.to_beat))
            if low + step >= count or sum(len(part.cost) for part in parts) > 3 * width:
                layer = _distinct(States(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))))
                if len(layer.cost) > width:
                    order = np.argsort(layer.bound, kind="stable")
                    layer, least = layer.take(order[:width]), min(least, int(layer.bound[order[width]]))
                parts = [layer]
        layers.append(parts[0])
    best.offer(Found(_traced(ways, layers), NAME) if len(layers[-1].cost) else None)
    best.offer(None, Bound(min(least, best.to_beat), NAME))


def by_layers(best: Best, shop: Shop) -> None:
    ways = _Ways(best.data, shop)
    for width in WIDTHS:
        if not best.over:
            _pass(best, ways, width)


LAYERS = Method(
    NAME,
    by_layers,
    valid_for=UNBROKEN | MAXIMA | SUMS,
    suits=lambda data: data.n <= MAX_JOBS and data.has(PRECEDENCE | FIXED_MACHINES),
)
