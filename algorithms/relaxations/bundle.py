"""The search for prices that give a high bound: a proximal bundle method (Kiwiel 1990, unverified).

A pass over the machines is dear, so the paths that it finds are kept. The best kept path of each machine gives a model
of L that is never too low, and the next prices maximise

    model(u) − Σ (u_j − centre_j)² / (2 reach_j)        with u at most its caps

The centre is the best prices so far. The maximum is found through its dual: weights on each machine's paths that add up
to 1, improved two at a time. The reach grows when the bound does, and shrinks when it does not. The constants are
tuning: they bear on speed, never on validity.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, kernel
from threefield.algorithms.compiled.records import record
from threefield.dsl.base.arrays import Array

GROWTH, SHRINKAGE = 1.1, 0.98
_EXCHANGES = 300  # of weight, in a step
_PATHS = 200  # about the most that are kept

PATH = record(cost=float, last_used=int)
JOB = record(
    demand=float,  # how often it must be taken
    cap=float,
    stride=float,  # its own reach, against the others'
    held_back=float,  # the part of its gradient that the cap stops
)


class Model(NamedTuple):
    """The kept paths. Each machine has an equal run of rows."""

    paths: Array  # of PATH
    visits: Array  # by [path, job]
    products: Array  # of two paths' visits, weighed by the stride
    weights: Array
    slopes: Array  # of the dual, by path
    jobs: Array  # of JOB


class Bundle:
    def __init__(self, prices: Array, caps: Array, demand: Array, machines: int, stride: Array, reach: float) -> None:
        """`demand` is how often each job must be taken. A job's own reach is `reach` times its `stride`."""
        self.reach = reach
        self.centre = self.prices = np.minimum(prices, caps)
        self.values: list[float] = []  # of the centre, after each step
        paths, jobs = machines * (min(len(prices), _PATHS) // machines + 10), np.zeros(len(prices), JOB)
        jobs["demand"], jobs["cap"], jobs["stride"] = demand, caps, stride
        visits, products = np.zeros((paths, len(prices))), np.zeros((paths, paths))
        self.model = Model(np.zeros(paths, PATH), visits, products, np.zeros(paths), np.zeros(paths), jobs)

    def step(self, value: float, costs: Array, visits: Array) -> int:
        """Takes in L at `prices`, with each machine's path, and moves them. Returns the work done."""
        if not self.values or value > self.values[-1]:
            self.centre, self.reach = self.prices, self.reach * GROWTH
        else:
            self.reach *= SHRINKAGE
        self.values.append(max(value, self.values[-1] if self.values else -math.inf))
        self.prices = np.empty(len(self.centre))
        _step(
            self.model,
            costs,
            np.ascontiguousarray(visits, float),
            len(self.values),
            self.centre,
            self.reach,
            self.prices,
        )
        return 20_000 + _EXCHANGES * len(self.model.paths) + (2 + len(costs)) * self.model.visits.size


@kernel
def _step(model: Model, costs: Array, visits: Array, step: int, centre: Array, reach: float, prices: Array) -> None:
    """Each new path replaces the one longest unused, or else the lightest, and has its weight. The first fill the model."""
    paths, weights, room = model.paths, model.weights, len(model.paths) // len(costs)
    for g in range(len(costs)):
        new = g * room
        for a in range(new, new + room):
            if step == 1:
                _keep(model, a, costs[g], visits[g], prices)
            elif paths[a].last_used + weights[a] < paths[new].last_used + weights[new]:
                new = a
        if step == 1:
            weights[new] = 1.0
        else:
            _keep(model, new, costs[g], visits[g], prices)
            paths[new].last_used = step

    rounds = 1
    for job in model.jobs:
        rounds = 3 if job.held_back else rounds
    for _ in range(rounds):
        _wanted(model, centre, reach, prices)
        for j in range(len(prices)):
            prices[j] -= reach * model.jobs[j].stride * model.jobs[j].held_back
        for a in range(len(paths)):
            model.slopes[a] = (paths[a].cost - _dot(model.visits[a], prices)) / reach
        _exchange(model.products, model.slopes, weights, room, _EXCHANGES // rounds)
        _wanted(model, centre, reach, prices)
        for j in range(len(prices)):
            job = model.jobs[j]
            job.held_back, prices[j] = max(prices[j] - job.cap, 0) / (reach * job.stride), min(prices[j], job.cap)
    for a in range(len(paths)):
        if weights[a] > 0:
            paths[a].last_used = step


@helper
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for j in range(len(one)):
        total += one[j] * other[j]
    return total


@helper
def _keep(model: Model, new: int, cost: float, visits: Array, scratch: Array) -> None:
    model.paths[new].cost = cost
    for j in range(len(visits)):
        model.visits[new, j], scratch[j] = visits[j], visits[j] * model.jobs[j].stride
    for a in range(len(model.paths)):
        model.products[new, a] = model.products[a, new] = _dot(model.visits[a], scratch)


@helper
def _wanted(model: Model, centre: Array, reach: float, prices: Array) -> None:
    """The prices that the weights lead to, were there no caps."""
    for j in range(len(prices)):
        prices[j] = model.jobs[j].demand
    for a in range(len(model.paths)):
        if model.weights[a] > 0:
            weight, visits = model.weights[a], model.visits[a]
            for j in range(len(prices)):
                prices[j] -= weight * visits[j]
    for j in range(len(prices)):
        prices[j] = centre[j] + reach * model.jobs[j].stride * prices[j]


@helper
def _exchange(products: Array, slopes: Array, weights: Array, room: int, exchanges: int) -> None:
    """Lowers a quadratic with these second derivatives and slopes, by moving weight between two paths of a machine."""
    machines = len(weights) // room
    for turn in range(max(exchanges, 3 * machines)):
        first = turn % machines * room
        to, source, most, amount = first, first, 0.0, 0.0
        for a in range(first, first + room):
            to = a if slopes[a] < slopes[to] else to
        for a in range(first, first + room):
            if weights[a] > 0:
                fall, bend = slopes[a] - slopes[to], max(products[a, a] + products[to, to] - 2 * products[to, a], 1e-9)
                moved = min(fall / bend, weights[a])
                gain = moved * (2 * fall - moved * bend)
                if gain > most:
                    source, most, amount = a, gain, moved
        if not amount and machines == 1:
            return
        weights[source] -= amount
        weights[to] += amount
        for a in range(len(weights)):
            slopes[a] += amount * (products[to, a] - products[source, a])
