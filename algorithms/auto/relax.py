"""The relaxations that `auto` solves before it searches, by kernels that exploit their structure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from threefield.algorithms.auto.arrays import Jobs, own
from threefield.algorithms.auto.engine import Best, Found
from threefield.algorithms.kernels.anneal_loads import machine_prices
from threefield.algorithms.kernels.convex import best_responses, frank_wolfe
from threefield.algorithms.rules.dispatch import dispatch
from threefield.dsl.columns import Array
from threefield.formulations.bounds import Bound, priced_load, tightened_due_dates
from threefield.formulations.convexity import machine_orders, tangent_bound
from threefield.formulations.smith import smith_order


def convex(best: Best, accuracy: float = 1e-4) -> Bound:
    """Solves `cqp`, which bounds ΣwC under release dates too, and offers its rounding."""
    data, budget, began = best.data, best.budget, best.budget.elapsed
    orders = own(machine_orders(data))
    p, w = np.take_along_axis(data.p, orders, axis=1).astype(float), data.w[orders].astype(float)
    x = (best.plan.machine[orders] == np.arange(data.m)[:, None]).astype(float)
    aim, scratch = x.copy(), (np.zeros(x.shape), np.zeros(data.n), np.zeros(data.n, dtype=np.int64))
    reserve = 3 * (budget.elapsed - began)  # for the bound and the rounding

    def descend() -> None:
        steps = max(min(2_000_000 // x.size, 20), 1)
        for _ in range(max(20_000_000 // (x.size * steps) if x.size < 100_000 else 0, 400 // steps)):
            if (
                frank_wolfe(orders, p, w, x, aim, *scratch, steps, best.stop) < accuracy
                or budget.remaining < reserve
                or best.stop[0]
            ):
                return

    def proved() -> Bound:
        by_job = np.empty(x.shape)
        np.put_along_axis(by_job, orders, x, axis=1)
        return Bound(tangent_bound(data, orders, by_job), "cqp")

    def rounded() -> Found:
        position, machine = np.empty((data.n, data.m), dtype=np.int64), own(best.plan.machine)
        np.put_along_axis(position.T, orders, np.arange(data.n), axis=1)
        best_responses(position, p, w, x.copy(), np.zeros((data.m, data.n + 1, 2)), machine, 4, best.stop)
        order = smith_order(data.p[machine, np.arange(data.n)], data.w)
        return Found(dispatch(data, order, machine), "cqp-rounding")

    if budget.expired():
        return best.bound
    best.together([descend])
    tasks: list[Callable[[], Any]] = [proved, rounded]
    bound, found = best.together(tasks)
    best.offer(found, bound)
    return cast(Bound, bound)


def assignment_prices(best: Best, jobs: Jobs) -> Array:
    """The duals of the assignment LP, roughly. Offers their bound, and the schedule that follows them."""
    data = best.data
    p = np.ascontiguousarray(np.where(jobs.p < 0, np.inf, jobs.p).T)
    speed = 1 / (
        np.maximum(jobs.p, 0).sum(axis=1) / np.maximum((jobs.p >= 0).sum(axis=1), 1) + 1e-9 + data.shortest.mean() / 100
    )
    prices, steps = speed / speed.sum(), min(max(30_000_000 // p.size, 100), 500)
    best.together(
        [lambda: machine_prices(p, prices.copy(), prices, np.full(data.m, float(best.lower)), steps, best.stop)]
    )
    prices = np.maximum(prices, 1e-12)
    machine = (p * prices).argmin(axis=1)
    order = np.argsort(tightened_due_dates(data), kind="stable")
    plan = dispatch(data, order, machine)
    best.offer(Found(plan, "lp-rounding"), Bound(priced_load(data, prices, best.value), "assignment"))
    return np.asarray(prices / prices.mean())
