"""The prices at which the search starts. A poor guess costs steps, but never validity.

If each tick has a price, a job is worth its cheapest run: its cost, plus the ticks that it takes. A good schedule shows
what a tick is worth: the weight of the jobs that would be held up if it were lost.
"""

from __future__ import annotations

import numpy as np

from threefield.algorithms.compiled.jit import kernel
from threefield.algorithms.exact.networks.ends import Ends
from threefield.algorithms.exact.networks.labels import Scale
from threefield.algorithms.exact.networks.timetable import Timetable
from threefield.algorithms.schedule import Plan
from threefield.dsl.base.arrays import Array


def first_prices(table: Timetable, ends: Ends, scale: Scale, plan: Plan) -> Array:
    """`plan` has an entry for each job, by number. The prices are not scaled."""
    cost, worth = table.costs[:-1], np.zeros(table.horizon + 1)
    weight = np.where(plan.end > cost["due"], cost["after"], cost["before"]) * float(table.unit)
    weight += cost["jump"] * (plan.end <= cost["due"]) / (table.horizon + 1)
    behind, following = 0.0, -1
    for j in np.lexsort((plan.end, plan.machine))[::-1].tolist():
        if following < 0 or plan.machine[following] != plan.machine[j] or plan.start[following] > plan.end[j]:
            behind = 0.0
        run = worth[plan.start[j] // table.unit + 1 : plan.end[j] // table.unit + 1]
        run += behind + weight[j] * np.arange(len(run) - 0.5, 0, -1) / max(len(run), 1)
        behind, following = max(behind + weight[j], 0.0), j
    prices = np.full(len(table.windows), np.inf)
    _cheapest_runs(ends, np.cumsum(worth) * (scale.factor / table.machines), prices)
    return np.where(prices < np.inf, prices / scale.factor, 0)[:-1]


@kernel
def _cheapest_runs(network: Ends, paid_by: Array, prices: Array) -> None:
    for t in range(1, len(paid_by)):
        for end in network.ends[network.stop[t - 1] : network.stop[t]]:
            prices[end.job] = min(prices[end.job], end.cost + paid_by[t] - paid_by[t - end.length])
