"""The jobs' prices at which the subgradient method starts. A poor guess costs steps, but never validity."""

from __future__ import annotations

import numpy as np

from threefield.algorithms.schedule import Plan
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import LATE_JOBS, MAXIMA
from threefield.formulations.bounds.windows import earliest


def first_prices(data: Data, plan: Plan, unit: int) -> Array:
    """`data` is on the coarse clock, and `plan` is a good schedule on the given one.

    In the dual of the time-indexed program each tick of a machine has a price π, and a job's price is its cheapest run:

        u_j = min over t of cost_j(t) + π(t − p_j) + … + π(t − 1)

    So it is enough to guess π, and a good schedule shows what a tick is worth.
    """
    p = data.shortest
    if data.has(MAXIMA):  # the cost is work, so each job just pays where it is quickest
        return p * 1.05
    if data.has(LATE_JOBS):  # π is half a typical weight per tick, and no job is worth more than its weight
        return np.asarray(np.minimum(data.w, p * np.median(data.w / (p + 1)) / 2))
    release, prices = earliest(data).start, np.zeros(data.n)
    paid_by = np.r_[0, np.cumsum(_weight_delayed(data, plan, unit, release))] / min(data.m, data.n)
    moments = np.arange(len(paid_by), dtype=float)
    for j, (first, length, w, d) in enumerate(np.c_[release, p, data.w, data.d].tolist()):
        ends, starts = slice(first + length, None), slice(first, len(paid_by) - length)
        prices[j] = (w * np.maximum(moments[ends] - d, 0.0) + paid_by[ends] - paid_by[starts]).min()
    return prices


def _weight_delayed(data: Data, plan: Plan, unit: int, release: Array) -> Array:
    """What losing each tick would cost the plan, summed over the machines.

    That is the weight of the jobs, past their origins, that follow without a gap. The weight of the job that is running
    fades over its run. Each machine is read from its last job back.
    """
    start, end, typical = plan.start // unit, plan.end // unit, data.shortest.mean()
    delayed = np.zeros(max(int(end.max()), int(release.max())) + int(data.shortest.max()) + 1)
    behind, ratio, following = 0.0, 0.0, -1
    for j in np.lexsort((plan.end, plan.machine))[::-1].tolist():
        if following < 0 or plan.machine[following] != plan.machine[j] or plan.start[following] > plan.end[j]:
            behind = ratio = 0.0
        if length := int(end[j] - start[j]):
            weight = float(data.w[j]) * (end[j] > data.d[j])
            if data.released and start[j] - release[j] < 2 * length + typical:
                # It could not use much earlier time, so it bids no more for a tick than the jobs behind it do.
                weight = min(weight, ratio * length)
            else:
                ratio = weight / length
            delayed[start[j] : end[j]] += behind + weight * (1 - (np.arange(length) + 0.5) / length)
            behind += weight
        following = j
    return delayed
