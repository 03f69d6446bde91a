"""A schedule from prices on time, by dispatching. Nothing here bears on a bound.

The machine that is free first takes the job that gains most, for each tick that it uses, by running now and not a little
later. What a job pays later is what it would pay in `time_prices.py`: its cost and its rent, at the best place left to it.
So jobs that the relaxation lets be late give way to those that it keeps in time. Unlike the ends that jobs choose alone,
this also fills every machine.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, hot, kernel
from threefield.algorithms.compiled.records import integers, writable
from threefield.algorithms.relaxations.tariffs import Prices
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.cost import job_cost
from threefield.algorithms.timing.decode import PLACED, appended
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.rule import NEVER, Hours
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import open_time
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import CALENDARS, PARALLEL, REGULAR_SUMS, RELEASE_DATES, Method
from threefield.dsl.model.set_ups import NOTHING

MAX_JOBS, MAX_PAIRS = 5000, 100_000
_MOMENTS = 300


class Outlook(NamedTuple):
    """At the moments k × `spacing`."""

    spacing: int
    prices: Array  # by row of p, and moment
    later: Array  # by moment and job: the least that it pays if it starts from then on
    delay: int  # how much later a job would start if it were passed over


@helper
def _look_ahead(shop: Shop, outlook: Outlook) -> None:
    for k in range(len(outlook.later) - 1, -1, -1):
        for j in range(len(shop.cost)):
            least = outlook.later[k + 1, j] if k + 1 < len(outlook.later) else math.inf
            for i in range(len(shop.p)):
                if shop.p[i, j] >= 0:
                    start = max(k * outlook.spacing, shop.r[i, j])
                    price = outlook.prices[i, min(start // outlook.spacing, len(outlook.later) - 1)]
                    least = min(least, job_cost(shop, j, start + shop.p[i, j]) + price * shop.p[i, j])
            outlook.later[k, j] = least


@hot
def _open_time(hours: Hours | None, i: int, moment: int) -> int:
    if hours is None:
        return moment
    return open_time(hours.calendars, i, moment) if len(hours.calendars.of_machine) else moment


@helper
def _most_gainful(shop: Shop, outlook: Outlook, waiting: Array, i: int, free: int) -> int:
    """Its place among the waiting jobs, or −1. If none is released yet, it is one of the next that will be."""
    row, released_by = min(i, len(shop.p) - 1), NEVER
    for j in waiting:
        released_by = min(released_by, max(shop.r[row, j], free)) if shop.p[row, j] >= 0 else released_by
    moment = (free + outlook.delay) / outlook.spacing
    k = min(int(moment), len(outlook.later) - 2)
    chosen, most, now = -1, -math.inf, _open_time(shop.hours, i, free)
    for at in range(len(waiting)):
        j = waiting[at]
        if shop.p[row, j] >= 0 and shop.r[row, j] <= released_by:
            step, later = appended(shop, j, i, NOTHING, free), outlook.later[k, j]
            gain = later + (outlook.later[k + 1, j] - later) * (moment - k) - job_cost(shop, j, step.end)
            gain /= max(_open_time(shop.hours, i, step.free) - now, 1e-3)
            if gain > most:
                chosen, most = at, gain
    return chosen


@kernel
def _dispatch(shop: Shop, outlook: Outlook, waiting: Array, free: Array, placed: Array, stop: Array) -> None:
    """A machine that can run none of the jobs left is never free again."""
    _look_ahead(shop, outlook)
    count = len(waiting)
    while count and not stop[0]:
        i = 0
        for other in range(len(free)):
            i = other if free[other] < free[i] else i
        chosen = _most_gainful(shop, outlook, waiting[:count], i, free[i])
        if chosen < 0:
            free[i] = NEVER
            continue
        j, count = waiting[chosen], count - 1
        step = appended(shop, j, i, NOTHING, free[i])
        placed[j].machine, placed[j].end, free[i] = i, step.end, step.free
        for at in range(chosen, count):
            waiting[at] = waiting[at + 1]


def dispatched(data: Data, shop: Shop, prices: Prices, stop: Array) -> Plan | None:
    """None if it was stopped."""
    spacing = int(prices.grid[-1]) // (_MOMENTS - 2) + 1
    at_moments = prices.onto(np.arange(_MOMENTS + 1) * spacing)
    at_moments += 0.01 * shop.cost["after"].mean()  # so that no tick is quite free
    delay = int(data.shortest.mean()) + 1
    outlook = Outlook(spacing, at_moments, np.empty((_MOMENTS, data.n)), delay)
    waiting, placed = writable(np.argsort(shop.cost["due"], kind="stable")), np.zeros(data.n, PLACED)
    _dispatch(shop, outlook, waiting, integers(shop.m), placed, stop)
    return None if stop[0] else ending_at(data, placed["machine"], placed["end"].copy())


PRICED_DISPATCH = Method(
    "lagrangian",
    dispatched,
    valid_for=PARALLEL | RELEASE_DATES | CALENDARS | REGULAR_SUMS,
    suits=lambda data: data.n <= MAX_JOBS and data.n * data.m <= MAX_PAIRS,
)
