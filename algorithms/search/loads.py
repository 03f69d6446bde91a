"""A search for makespan on identical machines without release dates, where only the machines' loads matter.

It keeps count of the machines that reach the best makespan so far. When that falls to 0, the assignment is the new best.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import below, helper, kernel, tolerance
from threefield.algorithms.compiled.records import integers, writable
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import (
    Anneal,
    Search,
    SearchMethod,
    Walk,
)
from threefield.algorithms.search.groups import Groups, grouped, move
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.shop import Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import (
    MAKESPAN,
    SEVERAL_MACHINES,
    Method,
)

SAMPLE = 10  # the jobs whose every split is tried


class Loads(NamedTuple):
    groups: Groups
    load: Array
    best: Array  # the machine of each job


class Splits(NamedTuple):
    """Scratch for one pair of machines."""

    sample: Array  # of their jobs
    load: Array  # of the first machine, for each subset of the sample that changes sides


@helper
def _transfer(shop: Shop, loads: Loads, j: int, to: int) -> None:
    source = loads.groups.machine[j]
    loads.load[source] -= time_on(shop, j, source)
    loads.load[to] += time_on(shop, j, to)
    move(loads.groups, j, to)


@helper
def _record(loads: Loads) -> tuple[int, int]:
    """Keeps this assignment; returns its makespan and how many machines reach it."""
    for j in range(len(loads.best)):
        loads.best[j] = loads.groups.machine[j]
    makespan = reaching = 0
    for load in loads.load:
        reaching = 1 if load > makespan else reaching + (load == makespan)
        makespan = max(makespan, load)
    return makespan, reaching


@helper
def _sample_splits(shop: Shop, loads: Loads, splits: Splits, a: int, b: int, rng: Array) -> int:
    """Draws distinct jobs from machines a and b, or takes all if they are few. Returns how many."""
    groups, count = loads.groups, 0
    both, splits.load[0] = groups.size[a] + groups.size[b], loads.load[a]
    for k in range(min(SAMPLE, both)):
        pick = k if both <= SAMPLE else below(rng, both)
        j = groups.members[a, pick] if pick < groups.size[a] else groups.members[b, pick - groups.size[a]]
        fresh = True
        for earlier in range(count):
            fresh &= splits.sample[earlier] != j
        if fresh:
            change = -shop.p[0, j] if groups.machine[j] == a else shop.p[0, j]
            for subset in range(1 << count):
                splits.load[subset + (1 << count)] = splits.load[subset] + change
            splits.sample[count] = j
            count += 1
    return count


@kernel
def rebalance(shop: Shop, loads: Loads, splits: Splits, gently: bool, anneal: Anneal) -> int:
    """Takes two machines, and tries every split of a sample of their jobs. Returns the makespan.

    It aims at the bound or, if `gently`, just below the best. Equally good splits are chosen at random, which moves
    spare room around until an overloaded machine can use it.
    """
    m, groups, load, rng = shop.m, loads.groups, loads.load, anneal.rng
    makespan, reaching = _record(loads)
    spent = 0
    while spent < anneal.work and makespan > anneal.bound and not anneal.stop[0]:
        target = makespan - 1 if gently else anneal.bound
        a, b = below(rng, m), below(rng, m)
        for _ in range(m if below(rng, 2) else 0):  # half the time, a machine that holds up the makespan
            if load[a] >= makespan:
                break
            a, spent = a + 1 if a + 1 < m else 0, spent + 1
        both = groups.size[a] + groups.size[b]
        spent += 120
        if a == b or max(groups.size[a], groups.size[b]) + min(SAMPLE, both) > groups.members.shape[1]:
            continue
        count = _sample_splits(shop, loads, splits, a, b, rng)
        total, everything = load[a] + load[b], (1 << count) - 1
        least, moved, shuffle = math.inf, 0, below(rng, everything + 1)
        for turn in range(everything + 1):
            subset = turn ^ shuffle
            worst = max(splits.load[subset], total - splits.load[subset], target)
            if worst < least and subset != 0 and (subset != everything or both > count):  # a real change
                least, moved = worst, subset
        spent += 6 * everything
        rise = least - max(load[a], load[b], target)
        if rise <= 0 or (gently and rise < tolerance(rng, 0.15 * (1 + (makespan - anneal.bound) / 4))):
            reaching -= (load[a] >= makespan) + (load[b] >= makespan)
            for k in range(count):
                if moved >> k & 1:
                    _transfer(shop, loads, splits.sample[k], a + b - groups.machine[splits.sample[k]])
            reaching += (load[a] >= makespan) + (load[b] >= makespan)
            if not reaching:
                makespan, reaching = _record(loads)
                spent += len(loads.best) // 2
    return makespan


def _loads_of(plan: Plan, m: int) -> Loads:
    groups = grouped(m, plan.machine, plan.step, room=2 * SAMPLE)
    return Loads(groups, writable(np.bincount(plan.machine, plan.end - plan.start, m)), writable(plan.machine))


class Rebalancing(Search):
    name = "rebalancing"

    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        loads, splits = _loads_of(plan, self.shop.m), Splits(integers(SAMPLE), integers(1 << SAMPLE))
        makespan = rebalance(self.shop, loads, splits, bool(self.rng.integers(2)), self.at_heat(0.0, bound, work))
        return Walk(in_order(self.data, loads.best, plan.step), makespan)


REBALANCING: SearchMethod = Method("rebalancing", Rebalancing, valid_for=SEVERAL_MACHINES | MAKESPAN)
