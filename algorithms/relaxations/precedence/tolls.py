"""The jobs' answer to prices on the machines' time and on the arcs.

Each machine has a *worth* W_i(t), that of all its time before t, and each arc a *toll* φ_a(t). Neither ever falls. For the
arc j → k, j pays φ(C_j) and k earns φ(S_k), which in any schedule is at least as much. So this is a bound:

    L = Σ over jobs of the least [ cost(C) + W_i(C) − W_i(S) + Σ out φ(C) − Σ in φ(S) ] − Σ_i W_i(∞)

All curves are linear between the nodes of a grid, and level past the last. The bracket is then least where the job starts
or ends on a node, starts at its release or ends on its due date, so no time is rounded and any grid gives a true bound.

Given the rest, an arc's best toll is known. Let e(t) be the least that j pays if it ends by t, and s(t) the least that k
pays if it starts from t on, both without this toll. At φ = (s − e)/2 neither can pay less than half the least of e + s,
which is what they would pay together under the arc itself. A sweep sets each toll so in turn, and needs no step size.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from threefield.algorithms.compiled.jit import helper, hot, kernel
from threefield.algorithms.compiled.records import record
from threefield.algorithms.timing.cost import cost_at
from threefield.algorithms.timing.shop import Lists
from threefield.dsl.base.arrays import Array

OPTION = record(p=int, release=int)  # of a job on a group of like machines; p is negative if it cannot run there
COST = record(due=int, base=float, before=float, after=float, jump=float)  # see `Lines`. It never falls
CHOICE = record(cost=float, group=int, start=int, end=int)


class Network(NamedTuple):
    """Node k is the moment k × width. The arcs are numbered as the entries of `after`."""

    width: int
    cost: Array  # of COST
    options: Array  # of OPTION, by job and group
    order: Array
    after: Lists
    leaving: Lists  # the arcs out of each job


class Curves(NamedTuple):
    """By node. The last five are of the job in hand, or scratch."""

    worth: Array  # a row for each group
    toll: Array  # a row for each arc
    by_end: Array  # a row for each job: the least that it pays if it ends there
    by_start: Array
    paid: Array  # in tolls, if it ends there
    earned: Array
    from_then: Array
    moment: Array


@hot
def height(curve: Array, width: int, moment: int) -> float:
    k = moment // width
    if k >= len(curve) - 1:
        return curve[len(curve) - 1]
    return curve[k] + (curve[k + 1] - curve[k]) * ((moment - k * width) / width)


@helper
def _price(cost: Any, worth: Array, paid: Array, earned: Array, width: int, start: int, end: int) -> float:
    rent = height(worth, width, end) - height(worth, width, start)
    return cost_at(cost, end) + rent + height(paid, width, end) - height(earned, width, start)


@helper
def _add(total: Array, curve: Array) -> None:
    for k in range(len(total)):
        total[k] += curve[k]


@helper
def _lower(out: Array, cost: Any, option: Any, lead: int, width: int, worth: Array, curves: Curves) -> None:
    """To the job's price in one group, if it starts `lead` before each node. The last node too early stands for its release."""
    p, last, paid, earned = option.p, len(out) - 1, curves.paid, curves.earned
    first = min((option.release + lead) // width, last)
    out[first] = min(out[first], _price(cost, worth, paid, earned, width, option.release, option.release + p))
    first += 1
    # Every start lies the same way between two nodes, as does every end, so this loop needs no division.
    at_start, at_end = first + -lead // width, first + (p - lead) // width
    start_part, end_part, late = -lead % width / width, (p - lead) % width / width, float(p - lead - cost.due)
    base, before, after, jump = cost.base, cost.before, cost.after, cost.jump
    inside, moment = out[first : first + max(last - at_end, 0)], curves.moment[first:]
    w0, e0, w1, p1 = worth[at_start:], earned[at_start:], worth[at_end:], paid[at_end:]
    for k in range(len(inside)):
        x = moment[k] + late
        price = base + (jump + after * x if x > 0 else before * x)
        price += (w1[k] + p1[k]) * (1 - end_part) + (w1[k + 1] + p1[k + 1]) * end_part
        price -= (w0[k] + e0[k]) * (1 - start_part) + (w0[k + 1] + e0[k + 1]) * start_part
        inside[k] = price if price < inside[k] else inside[k]
    for k in range(first + len(inside), last + 1):
        out[k] = min(out[k], _price(cost, worth, paid, earned, width, k * width - lead, k * width - lead + p))


@helper
def _tabulate(network: Network, curves: Curves, j: int, of_ends: bool) -> None:
    out = curves.by_end[j] if of_ends else curves.by_start
    for k in range(len(out)):
        out[k] = math.inf
    for g in range(len(curves.worth)):
        option = network.options[j, g]
        if option.p >= 0:
            _lower(out, network.cost[j], option, option.p * of_ends, network.width, curves.worth[g], curves)


@helper
def _agree(toll: Array, by_end: Array, by_start: Array, earned: Array, from_then: Array) -> None:
    """Sets an arc's best toll, from 0 at the earlier job's first end. It cannot fall, even by rounding."""
    first, least = 0, math.inf
    while by_end[first] == math.inf:
        first += 1
    for k in range(len(toll) - 1, first - 1, -1):
        price = by_start[k] + toll[k]
        least = from_then[k] = price if price < least else least
    least = by_end[first] - toll[first]
    zero = from_then[first] - least
    for k in range(len(toll)):
        price = by_end[k] - toll[k]
        least = price if price < least else least
        new = (from_then[k] - least - zero) / 2 if k > first else 0.0
        rise, toll[k] = new - toll[k], new
        by_end[k] += rise
        by_start[k] -= rise
        earned[k] += rise


@helper
def _lowest(curve: Array) -> int:
    best, least = 0, math.inf
    for k in range(len(curve)):
        if curve[k] < least:
            best, least = k, curve[k]
    return best


@helper
def _choose(network: Network, curves: Curves, j: int, choice: Any) -> None:
    width, cost, choice.cost = network.width, network.cost[j], math.inf
    best_start, best_end = _lowest(curves.by_start) * width, _lowest(curves.by_end[j]) * width
    for g in range(len(curves.worth)):
        p, release = network.options[j, g].p, network.options[j, g].release
        for wanted in (release, best_start, best_end - p, cost.due - p):
            if p >= 0 and wanted >= release:
                price = _price(cost, curves.worth[g], curves.paid, curves.earned, width, wanted, wanted + p)
                if price < choice.cost:
                    choice.cost, choice.group, choice.start, choice.end = price, g, wanted, wanted + p


@kernel
def sweep(network: Network, curves: Curves, sets_tolls: bool, choices: Array, used: Array) -> None:
    """Makes each job's choice, and adds up the time that they use of each group between each two nodes.

    The choices' costs add up to the first part of L only if it sets no tolls.
    """
    width, after, leaving = network.width, network.after, network.leaving
    for j in network.order:
        for k in range(len(curves.paid)):
            curves.paid[k] = curves.earned[k] = 0.0
        for a in range(leaving.start[j], leaving.start[j + 1]):
            _add(curves.paid, curves.toll[leaving.entry[a]])
        for a in range(after.start[j], after.start[j + 1]):
            _add(curves.earned, curves.toll[a])
        _tabulate(network, curves, j, False)
        for a in range(after.start[j], after.start[j + 1] if sets_tolls else 0):
            _agree(curves.toll[a], curves.by_end[after.entry[a]], curves.by_start, curves.earned, curves.from_then)
        _tabulate(network, curves, j, True)
        choice = choices[j]
        _choose(network, curves, j, choice)
        for k in range(choice.start // width, min(choice.end // width + 1, used.shape[1])):
            used[choice.group, k] += min((k + 1) * width, choice.end) - max(k * width, choice.start)
