"""Search for makespan without release dates, where only the machines' loads matter."""

from __future__ import annotations

import math
from typing import NamedTuple

from threefield.algorithms.kernels.jit import below, favouring_low, helper, kernel, tolerance
from threefield.dsl.columns import Array

SAMPLE = 10  # the jobs whose every split is tried


class Loads(NamedTuple):
    """The jobs of each machine, in no order."""

    members: Array
    size: Array
    load: Array
    machine: Array  # by job, as is `place`
    place: Array


@helper
def _move(p: Array, loads: Loads, j: int, target: int) -> None:
    source, alike = loads.machine[j], len(p) == 1
    loads.size[source] -= 1
    last = loads.members[source, loads.size[source]]
    loads.members[source, loads.place[j]], loads.place[last] = last, loads.place[j]
    loads.members[target, loads.size[target]], loads.place[j], loads.machine[j] = j, loads.size[target], target
    loads.size[target] += 1
    loads.load[source] -= p[0 if alike else source, j]
    loads.load[target] += p[0 if alike else target, j]


@helper
def _record(loads: Loads, best: Array) -> tuple[int, int]:
    """Keeps this assignment; returns its makespan and how many machines reach it."""
    for j in range(len(best)):
        best[j] = loads.machine[j]
    makespan = reaching = 0
    for load in loads.load:
        reaching = 1 if load > makespan else reaching + (load == makespan)
        makespan = max(makespan, load)
    return makespan, reaching


@kernel
def machine_prices(p: Array, prices: Array, best: Array, load: Array, steps: int, stop: Array) -> None:
    """Prices that nearly maximise Σ_j min_i price_i p_ij, the dual of the assignment LP. `p` has a row per job."""
    n, m = p.shape
    greatest, rate = -1.0, 0.3
    for _ in range(steps):
        value = total = 0.0
        for i in range(m):
            load[i] *= 0.5
        for j in range(n):
            least, choice = math.inf, 0
            for i in range(m):
                if prices[i] * p[j, i] < least:
                    least, choice = prices[i] * p[j, i], i
            load[choice] += 0.5 * p[j, choice]
            value += least
        if value > greatest:
            greatest = value
            for i in range(m):
                best[i] = prices[i]
        if stop[0] or value <= 0:
            return
        for i in range(m):
            prices[i] *= math.exp(rate * min(load[i] / value - 1, 1.0))
            total += prices[i]
        for i in range(m):
            prices[i] /= total
        rate *= 0.001 ** (1 / steps)


@kernel
def anneal_loads(
    p: Array, ranked: Array, choices: Array, prices: Array, penalty: Array, loads: Loads, best: Array, bound: int,
    heat: float, work: int, rng: Array, stop: Array,
) -> None:  # fmt: skip
    """Unrelated machines: minimises priced work, plus a penalty on each load over the target.

    A machine's penalty grows while it is overloaded and fades while it is not, which drives the search towards, and
    along, the edge of the feasible region.
    """
    n, m = len(best), len(prices)
    makespan, over = _record(loads, best)
    temperature, spent, tried = heat, 0, 0
    while spent < work and makespan > bound and not stop[0]:
        tried, spent, target = tried + 1, spent + 28, makespan - 1
        if tried & 1023 == 0:
            temperature = heat * 0.3 ** (spent / work)
            for i in range(m):
                penalty[i] = min(penalty[i] * 1.1, 1e3) if loads.load[i] > target else max(penalty[i] * 0.9996, 1e-3)
        j = below(rng, n)
        a, b = loads.machine[j], ranked[j, favouring_low(rng, choices[j])]
        if a == b:
            continue
        change_a, change_b, k, c = -p[a, j], p[b, j], -1, a
        rise = 0.0
        if loads.size[b] and below(rng, 4):  # a job leaves b to make room: for a, or for a machine that suits it
            k = loads.members[b, below(rng, loads.size[b])]
            c = a if below(rng, 2) else ranked[k, favouring_low(rng, choices[k])]
            if c == b or p[c, k] < 0:
                continue
            change_b -= p[b, k]
            if c == a:
                change_a += p[a, k]
            else:
                excess = loads.load[c] - target
                rise = prices[c] * (p[c, k] + penalty[c] * (max(excess + p[c, k], 0) - max(excess, 0)))
        excess_a, excess_b = loads.load[a] - target, loads.load[b] - target
        rise += prices[a] * (change_a + penalty[a] * (max(excess_a + change_a, 0) - max(excess_a, 0)))
        rise += prices[b] * (change_b + penalty[b] * (max(excess_b + change_b, 0) - max(excess_b, 0)))
        if rise <= 0 or (rise < 12 * temperature and rise < tolerance(rng, temperature)):
            for job, source, to in ((j, a, b), (k, b, c)):
                if job >= 0 and loads.size[to] < loads.members.shape[1]:
                    over -= (loads.load[source] > target) + (loads.load[to] > target)
                    _move(p, loads, job, to)
                    over += (loads.load[source] > target) + (loads.load[to] > target)
            spent += 30
            if not over:
                makespan, over = _record(loads, best)
                spent += n // 2


@kernel
def rebalance(
    p: Array,
    loads: Loads,
    best: Array,
    bound: int,
    gently: bool,
    sums: Array,
    chosen: Array,
    work: int,
    rng: Array,
    stop: Array,
) -> None:
    """Identical machines: takes two, and tries every split of a sample of their jobs.

    It aims at the bound or, if `gently`, just below the best. Equally good splits are chosen at random, which moves
    spare room around until an overloaded machine can use it.
    """
    m = len(loads.size)
    makespan, reaching = _record(loads, best)
    spent = 0
    while spent < work and makespan > bound and not stop[0]:
        target = makespan - 1 if gently else bound
        a, b = below(rng, m), below(rng, m)
        for _ in range(m if below(rng, 2) else 0):  # half the time, a machine that holds up the makespan
            if loads.load[a] >= makespan:
                break
            a, spent = a + 1 if a + 1 < m else 0, spent + 1
        both = loads.size[a] + loads.size[b]
        spent += 120
        if a == b or max(loads.size[a], loads.size[b]) + min(SAMPLE, both) > loads.members.shape[1]:
            continue
        count, sums[0] = 0, loads.load[a]
        for k in range(min(SAMPLE, both)):
            pick = k if both <= SAMPLE else below(rng, both)
            j = loads.members[a, pick] if pick < loads.size[a] else loads.members[b, pick - loads.size[a]]
            fresh = True
            for earlier in range(count):
                fresh &= chosen[earlier] != j
            if fresh:
                step = -p[0, j] if loads.machine[j] == a else p[0, j]
                for subset in range(1 << count):
                    sums[subset + (1 << count)] = sums[subset] + step
                chosen[count] = j
                count += 1
        total, everything = loads.load[a] + loads.load[b], (1 << count) - 1
        least, moved, shift = math.inf, 0, below(rng, everything + 1)
        for turn in range(everything + 1):
            subset = turn ^ shift
            worst = max(sums[subset], total - sums[subset], target)
            if worst < least and subset != 0 and (subset != everything or both > count):
                least, moved = worst, subset
        spent += 6 * everything
        rise = least - max(loads.load[a], loads.load[b], target)
        if rise <= 0 or (gently and rise < tolerance(rng, 0.15 * (1 + (makespan - bound) / 4))):
            reaching -= (loads.load[a] >= makespan) + (loads.load[b] >= makespan)
            for k in range(count):
                if moved >> k & 1:
                    _move(p, loads, chosen[k], a + b - loads.machine[chosen[k]])
            reaching += (loads.load[a] >= makespan) + (loads.load[b] >= makespan)
            if not reaching:
                makespan, reaching = _record(loads, best)
                spent += len(best) // 2
