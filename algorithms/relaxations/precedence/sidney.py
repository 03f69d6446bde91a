"""A bound on ΣwC under precedence, and the order of Sidney's decomposition.

A price v ≥ 0 on the arc j → k adds v (C_j − S_k), which is never positive. So weight flows from k to j, and the arc can be
left out. What is left is bounded on one preemptive machine as fast as all together, where the jobs go by their new weight
over their work, and each ends at least half its shortest time after its mean busy time.

Any flow that leaves no weight negative gives a bound. The one sought makes the ratios fall along every arc, and runs only
between equal ratios: the jobs of one ratio are then a block of the decomposition. That is an isotonic regression, whose
dual is maximised here one arc at a time. Unlike a minimum cut, this can stop at any point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import kernel
from threefield.algorithms.compiled.records import writable
from threefield.dsl.base.arrays import Array, rows
from threefield.dsl.model.data import Data
from threefield.formulations.bounds.preemptive import by_priority
from threefield.formulations.bounds.windows import earliest

_OVERSHOOT = 1.8  # each step goes past its best, which carries weight along a chain far sooner
_SETTLED = 1e-7  # the share of the flow that a sweep still moves
_VISITS, _VISITS_A_SWEEP = 30_000_000, 100  # to arcs, at most; a sweep is counted as so many more
_SHORT_OF_ALL = 1 - 1e-9  # the most of its weight that a job passes on, so that rounding leaves none negative
_MARGIN = 1e-10  # of the magnitudes, since the new weights are differences of sums of doubles


class Decomposition(NamedTuple):
    bound: int
    flow: Array  # by row of `Data.arcs`
    weight: Array  # by job, after the flow
    middle: Array  # by job, its mean busy time
    share: Array  # by row of p, a machine's part of the speed of all


@kernel
def _level(earlier: Array, later: Array, work: Array, weight: Array, flow: Array, sweeps: int, stop: Array) -> None:
    for _ in range(sweeps):
        moved = total = 0.0
        for a in range(len(flow)):
            j, k = earlier[a], later[a]
            more = max(_OVERSHOOT * (weight[k] * work[j] - weight[j] * work[k]) / (work[j] + work[k]), -flow[a])
            flow[a] += more
            weight[j] += more
            weight[k] -= more
            moved, total = moved + abs(more), total + flow[a]
        if moved <= _SETTLED * total or stop[0]:
            return


@kernel
def _cap(earlier: Array, starts: Array, order: Array, weight: Array, flow: Array) -> None:
    """Cuts the flow so that no job passes on more than it has. The arcs into k are from starts[k] up to starts[k + 1]."""
    for place in range(len(order) - 1, -1, -1):
        k, passed = order[place], 0.0
        for a in range(starts[k], starts[k + 1]):
            passed += flow[a]
        for a in range(starts[k], starts[k + 1]):
            flow[a] *= _SHORT_OF_ALL * weight[k] / passed if passed > _SHORT_OF_ALL * weight[k] else 1.0
            weight[earlier[a]] += flow[a]


def _flow(data: Data, work: Array, stop: Array) -> Array:
    earlier, later = map(writable, data.arcs.T)
    flow, sweeps = np.zeros(len(later)), _VISITS // (len(later) + _VISITS_A_SWEEP) + 1
    # Next to no weight would get past a job with next to no work.
    _level(earlier, later, np.maximum(work, 0.01 * work.mean() or 1.0), data.w.astype(float), flow, sweeps, stop)
    starts = writable(np.searchsorted(later, np.arange(data.n + 1)))
    _cap(earlier, starts, writable(data.order), data.w.astype(float), flow)
    return flow


def _shares(data: Data) -> Array:
    """Any that add up to 1 give a bound. These are the true ones on uniform machines that can run every job."""
    p = rows(data.p)
    time, least = np.maximum(p, 0).sum(axis=1, dtype=float), (p >= 0) @ data.shortest.astype(float)
    speed = np.where(least > 0, least / np.maximum(time, 1), 1e-9)
    return np.asarray(speed / (speed.sum() * data.m / len(p)))


def _mean_busy_times(work: Array, release: Array, weight: Array) -> Array:
    """The machine runs on a very fine clock, with all times rounded down."""
    fine = 2.0**50 / (work.sum() + release.max() + 1)
    p, r = ((times * (fine * (1 - 1e-12))).astype(np.int64) for times in (work, release))
    order = np.argsort(-weight / np.maximum(p, 1), kind="stable")
    job, start, end = np.array(by_priority(p.tolist(), r.tolist(), order.tolist())).T
    part = np.where(p[job] > 0, (end - start) / np.maximum(p[job], 1), 1)
    return np.bincount(job, part * (start + end) / (2 * fine), len(p))


def decomposition(data: Data, stop: Array) -> Decomposition:
    p, share = rows(data.p), _shares(data)
    work = np.where(p >= 0, share[:, None] * p, np.inf).min(axis=0)
    flow = _flow(data, work, stop)
    gained, passed = (np.bincount(ends, flow, data.n) for ends in data.arcs.T)
    weight = data.w + gained - passed
    middle = _mean_busy_times(work, earliest(data).start, weight)
    value = weight @ middle + (weight / 2 + passed) @ data.shortest
    margin = _MARGIN * (data.w + gained + passed) @ (middle.max() + data.shortest)
    return Decomposition(math.ceil(value - margin) + data.costs.constant, flow, weight, middle, share)
