"""Prices on the jobs that refute a target, or else show which pairs no schedule within it can use.

A machine earns the price of each job that it runs, so in a schedule the machines earn the sum of all prices. None can
earn more than its knapsack. The *slack* is the sum of the knapsacks less the sum of the prices; in any schedule within
the target, it is exactly what the machines lose against their knapsacks. So a negative slack refutes the target.

Only the ratios of the prices matter. They are scaled to a fixed total and rounded to integers, so the slack is exact.
"""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.compiled.jit import helper, kernel
from threefield.algorithms.compiled.records import record
from threefield.algorithms.exact.knapsacks.knapsack import Scratch, most_profit
from threefield.dsl.base.arrays import Array

TOTAL = 2.0**30
# `cover` counts the knapsacks that hold the job, and `missed` is what they would lose if none of them had it.
JOB = record(price=float, best=float, direction=float, cover=int, missed=int)
MACHINE = record(first=int, end=int, room=int, profit=int)  # its pairs are pairs[first:end]
PROGRESS = record(factor=float, stalled=int, first_slack=int)  # `stalled` counts the steps since the slack fell


class Market(NamedTuple):
    """The jobs that a node has not placed, and the machines that they may go to."""

    pairs: Array  # by machine, and then by time
    machines: Array
    jobs: Array


class Steps(NamedTuple):
    """Tuning, which bears on speed and never on validity."""

    most: int
    patience: int  # the steps without a lower slack after which they get shorter
    weight: float  # of the newest subgradient in the direction


@helper
def _slack(market: Market, scratch: Scratch) -> int:
    """Solves each knapsack. The set that it took last time is a good floor."""
    pairs, machines, jobs = market
    slack = 0
    for job in jobs:
        job.cover = 0
        slack -= int(job.price)
    for machine in machines:
        own, time, floor = pairs[machine.first : machine.end], 0, 0
        for pair in own:
            pair.profit = int(jobs[pair.job].price)
            time, floor = time + pair.taken * pair.time, floor + pair.taken * pair.profit
        machine.profit = most_profit(own, machine.room, floor if time <= machine.room else -1, scratch)
        slack += machine.profit
        for pair in own:
            jobs[pair.job].cover += pair.taken
    scratch.effort[0] += 6 * len(pairs) + 12 * len(jobs)
    return slack


@kernel
def descend(market: Market, progress: Array, steps: Steps, aim: float, scratch: Scratch, stop: Array) -> int:
    """The least slack found; its prices are left in `best`. It ends early if the knapsacks cover every job.

    A price rises while no knapsack holds the job, and falls while several do. The step is Polyak's towards a slack of
    −`aim`, along an average of the subgradients, as in `lagrangian/subgradient.py`.
    """
    jobs, state, least = market.jobs, progress[0], 1 << 62
    for step in range(steps.most):
        total = 0.0
        for job in jobs:
            total += job.price
        for job in jobs:
            job.price = job.price / total * TOTAL if total > 0 else TOTAL / len(jobs)
        slack = _slack(market, scratch)
        state.stalled, state.first_slack = state.stalled + 1, state.first_slack if step else slack
        if slack < least:
            least, state.stalled, state.factor = slack, 0, min(state.factor * 1.01, 2.0)
            for job in jobs:
                job.best = job.price
        elif state.stalled >= steps.patience:
            state.stalled, state.factor = 0, state.factor * 0.7
        for pair in market.pairs:
            pair.usage += 0.08 * (pair.taken - pair.usage)

        direction_norm, gradient_norm, uncovered = 0.0, 0.0, 0  # the norms are squared
        for job in jobs:
            job.direction += steps.weight * (1 - job.cover - job.direction)
            uncovered += job.cover == 0
            if job.price > 0 or job.direction > 0 or job.cover == 0:
                direction_norm += job.direction * job.direction
                gradient_norm += (1 - job.cover) * (1 - job.cover)
        if least < 0 or not uncovered or stop[0]:
            break
        length = state.factor * (least + aim) / max(direction_norm, steps.weight * steps.weight * gradient_norm / 4)
        for job in jobs:
            job.price = max(job.price + length * job.direction, 0.0)
    return least


@kernel
def probe(market: Market, scratch: Scratch, stop: Array) -> int:
    """The slack at the best prices. Sets each pair's `loss`: the least that the machines lose if its job runs there.

    That is what its machine loses by having to take the job, and every other by having to leave it. A loss need not be
    known beyond the slack, which gives each knapsack a floor.
    """
    pairs, machines, jobs = market
    for job in jobs:
        job.price, job.missed = job.best, 0
    slack = _slack(market, scratch)
    for pair in pairs:
        pair.held, pair.loss = pair.taken, 0
    for machine in machines:
        own, floor = pairs[machine.first : machine.end], machine.profit - slack - 1
        # Times rise, so what can be earned beside one job is a limit for the later ones, and exact for one as long.
        beside, exact_for = machine.profit, -1
        for pair in own:
            if stop[0]:
                break
            profit, room = pair.profit, machine.room - pair.time
            if pair.held:
                pair.profit, exact_for = 0, -1
                pair.loss = min(most_profit(own, machine.room, floor, scratch) - machine.profit, 0)
                jobs[pair.job].missed -= pair.loss  # which is added back below, so this machine does not count
            else:
                if profit + beside > floor and pair.time != exact_for:
                    beside = most_profit(own, room, floor - profit, scratch)
                    exact_for = pair.time if profit + beside > floor else -1
                earned = profit + beside
                if pair.taken and earned > floor:  # the job was counted twice
                    pair.profit, exact_for = 0, -1
                    earned = profit + most_profit(own, room, floor - profit, scratch)
                pair.loss = max(machine.profit - earned, 0)
            pair.profit = profit
    for pair in pairs:
        pair.loss += jobs[pair.job].missed
    return slack
