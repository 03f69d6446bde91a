"""The relaxation `cqp` of R‖ΣwC by prefix sums, and its derandomised rounding.

With x the share of each job on each machine, in Smith's order, the gradient for a pair is half its own cost, plus its
time × the weight behind it, plus its weight × the load ahead of it. So one pass over each machine gives them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, kernel
from threefield.algorithms.compiled.records import integers, record, writable
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.timing.dispatch import dispatch
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import (
    COMPLETION,
    PARALLEL,
    PRECEDENCE,
    RELEASE_DATES,
    RULES,
    Method,
)
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.convexity import machine_orders, tangent_bound
from threefield.formulations.bounds.smith import smith_order

SUMS_OF = record(load=float, weight=float)


class Shares(NamedTuple):
    """Each has a row for each machine, in that machine's Smith order."""

    job: Array
    p: Array
    w: Array
    x: Array


class Descent(NamedTuple):
    """What the Frank–Wolfe method carries from step to step, and its scratch."""

    aim: Array  # the point that the last step headed for
    gradient: Array
    least: Array  # by job: its least gradient
    choice: Array  # by job: the machine that has it


@kernel
def frank_wolfe(shares: Shares, descent: Descent, steps: int, stop: Array) -> float:
    """Conjugate Frank–Wolfe steps (Mitradjieva and Lindberg 2013). Returns the last duality gap, relative.

    Each step heads for a mix of the best vertex and the previous `aim`, chosen to be conjugate to the last step.
    """
    order, p, w, x = shares
    aim, g, least, choice = descent
    m, n = x.shape
    gap = 1.0
    for _ in range(steps):
        if stop[0]:
            break
        value = 0.0
        for j in range(n):
            least[j] = math.inf
        for i in range(m):
            behind = load = 0.0
            for k in range(n):
                behind += w[i, k] * x[i, k]
            for k in range(n):
                if p[i, k] >= 0:
                    own = w[i, k] * p[i, k] / 2
                    g[i, k] = own + p[i, k] * behind + w[i, k] * load
                    behind, load = behind - w[i, k] * x[i, k], load + p[i, k] * x[i, k]
                    value += (g[i, k] + own) * x[i, k] / 2
                    if g[i, k] < least[order[i, k]]:
                        least[order[i, k]], choice[order[i, k]] = g[i, k], i
        # With a = aim − x and v = vertex − x: their products under the Hessian, and their slopes.
        aa = av = vv = slope_a = slope_v = 0.0
        for i in range(m):
            load_a = load_v = 0.0
            for k in range(n):
                if p[i, k] >= 0:
                    a, v = aim[i, k] - x[i, k], (choice[order[i, k]] == i) - x[i, k]
                    aa += w[i, k] * a * (2 * load_a + p[i, k] * a)
                    vv += w[i, k] * v * (2 * load_v + p[i, k] * v)
                    av += w[i, k] * (a * load_v + v * load_a + p[i, k] * a * v)
                    load_a, load_v = load_a + p[i, k] * a, load_v + p[i, k] * v
                    slope_a, slope_v = slope_a + g[i, k] * a, slope_v + g[i, k] * v
        gap = -slope_v / max(value, 1e-300)
        mix = min(max(av / (av - aa), 0.0), 0.99) if av != aa else 0.0
        slope = mix * slope_a + (1 - mix) * slope_v
        curvature = mix * mix * aa + 2 * mix * (1 - mix) * av + (1 - mix) ** 2 * vv
        step = min(max(-slope / curvature, 0.0), 1.0) if curvature > 0 else 1.0
        for i in range(m):
            for k in range(n):
                aim[i, k] = mix * aim[i, k] + (1 - mix) * (choice[order[i, k]] == i)
                x[i, k] += step * (aim[i, k] - x[i, k])
    return gap


@helper
def _add(tree: Array, k: int, load: float, weight: float) -> None:
    """A Fenwick tree of one machine's loads and weights. Its entry 0, which such a tree leaves unused, has the total weight."""
    tree[0].weight += weight
    k += 1
    while k < len(tree):
        tree[k].load += load
        tree[k].weight += weight
        k += k & -k


@kernel
def best_responses(shares: Shares, position: Array, trees: Array, machine: Array, sweeps: int, stop: Array) -> None:
    """Each job in turn moves whole to where its expected cost is least. The first sweep rounds x; later ones descend.

    `position[j, i]` is where job j stands in machine i's order.
    """
    p, w, x = shares.p, shares.w, shares.x
    m, n = x.shape
    for i in range(m):
        for k in range(n):
            if x[i, k] > 0:
                _add(trees[i], k, p[i, k] * x[i, k], w[i, k] * x[i, k])
    for _ in range(sweeps):
        moved = False
        for j in range(n):
            if stop[0]:
                return
            least, previous = math.inf, machine[j]
            for i in range(m):
                k = position[j, i]
                if p[i, k] >= 0 and w[i, k] * p[i, k] < least:
                    ahead, behind, at = 0.0, trees[i, 0].weight - w[i, k] * x[i, k], k
                    while at:
                        ahead, behind, at = ahead + trees[i, at].load, behind - trees[i, at].weight, at & (at - 1)
                    cost = w[i, k] * (ahead + p[i, k]) + p[i, k] * behind
                    if cost < least:
                        least, machine[j] = cost, i
            moved |= machine[j] != previous
            for i in range(m):
                k = position[j, i]
                change = (machine[j] == i) - x[i, k]
                if change:
                    _add(trees[i], k, p[i, k] * change, w[i, k] * change)
                    x[i, k] += change
        if not moved:
            return


def _has_time_to_sort(best: Best) -> bool:
    """Every machine's jobs are sorted first, which cannot be stopped. On a large instance one is timed as a sample."""
    data, began = best.data, best.budget.elapsed
    if data.n * data.m < 1_000_000:
        return True
    smith_order(data.p[0], data.w)
    return 2 * data.m * (best.budget.elapsed - began) < best.budget.remaining


def convex(best: Best, shop: Shop, accuracy: float = 1e-4) -> None:
    """Offers the bound and the rounding. Release dates, precedence and rules are left out of the first, which keeps it true."""
    if not _has_time_to_sort(best):
        return
    data, budget, began = best.data, best.budget, best.budget.elapsed
    orders = writable(machine_orders(data))
    x = (best.plan.machine[orders] == np.arange(data.m)[:, None]).astype(float)
    shares = Shares(orders, np.take_along_axis(data.p, orders, axis=1).astype(float), data.w[orders].astype(float), x)
    descent = Descent(x.copy(), np.zeros(x.shape), np.zeros(data.n), integers(data.n))
    reserve = 3 * (budget.elapsed - began)  # for the bound and the rounding

    def descend() -> None:
        steps = max(min(2_000_000 // x.size, 20), 1)
        for _ in range(max(20_000_000 // (x.size * steps) if x.size < 100_000 else 0, 400 // steps)):
            if frank_wolfe(shares, descent, steps, best.stop) < accuracy or budget.remaining < reserve or best.stop[0]:
                return

    def proved() -> Bound:
        by_job = np.empty(x.shape)
        np.put_along_axis(by_job, orders, x, axis=1)
        return Bound(Fraction(tangent_bound(data, orders, by_job)) + data.costs.constant, "cqp")

    def rounded() -> Found:
        position, machine = np.empty((data.n, data.m), dtype=np.int64), writable(best.plan.machine)
        np.put_along_axis(position.T, orders, np.arange(data.n), axis=1)
        trees = np.zeros((data.m, data.n + 1), SUMS_OF)
        best_responses(shares._replace(x=x.copy()), position, trees, machine, 4, best.stop)
        order = smith_order(data.p[machine, np.arange(data.n)], data.w)
        return Found(dispatch(data, order, machine), "cqp-rounding")

    if not budget.expired():
        best.together([descend])
        tasks: list[Callable[[], Any]] = [rounded, proved]
        best.offer(*best.together(tasks))


CONVEX = Method(
    "cqp",
    convex,
    valid_for=PARALLEL | RELEASE_DATES | PRECEDENCE | RULES | COMPLETION,
    suits=lambda data: not data.identical,
)
