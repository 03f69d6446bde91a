"""A first schedule for a plant, in time linear in the number of steps.

The steps are listed by priority. Again and again, of the first few that are ready, one goes last on one of its machines:
the pair with the earliest end, where time lost to a set-up or a slow machine counts several times over, and so does a low
place in the list. That keeps families together, and urgent steps early.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, hot, portable
from threefield.algorithms.compiled.records import writable
from threefield.algorithms.incumbent import Found
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.cost import overrun
from threefield.algorithms.timing.decode import (
    PLACED,
    first_free,
    held_table,
    machine_matters,
    machine_table,
    place,
    plan_of,
    planned,
    ready_at,
    run_on,
)
from threefield.algorithms.timing.measure import breach_of
from threefield.algorithms.timing.placing import by_key, by_step
from threefield.algorithms.timing.pools import takes_several
from threefield.algorithms.timing.shop import Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import FOREVER
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    ANY_LEVEL,
    DEADLINES,
    FIXED_STARTS,
    PLANT,
    UNBROKEN,
    Method,
)
from threefield.formulations.bounds.smith import smith_order
from threefield.formulations.bounds.windows import earliest, latest_ends

UNPLACED = -1
_PAIRS = 200  # about how many are tried for each step that is placed
_MENDINGS = 4


class Taste(NamedTuple):
    window: int  # how many steps are looked at
    thrift: float  # the weight of time lost
    per_place: float  # in ticks


class Draft(NamedTuple):
    order: Array
    priority: Array  # by step: its place in the list at the outset
    shortest: Array
    machines: Array
    placed: Array
    held: Array


@hot
def _best_machine(shop: Shop, draft: Draft, j: int, thrift: float) -> tuple[float, int]:
    """With its score, which is infinite if j is not ready."""
    least, best = math.inf, 0
    for a in range(shop.after.start[j], shop.after.start[j + 1]):
        if draft.placed[shop.after.entry[a]].machine == UNPLACED:
            return least, best
    ready, low, high = ready_at(shop, j, draft.placed), 0, shop.m
    if not machine_matters(shop) or takes_several(shop.limits, j):
        low = shop.fix.entry[shop.fix.start[j]] if len(shop.fix.entry) else first_free(shop, j, draft.machines)
        high = low + 1
    for i in range(low, high):
        lost = time_on(shop, j, i) - draft.shortest[j]
        if lost == 0 or (
            lost > 0 and (draft.machines[i].free + (1 + thrift) * lost < least or not time_on(shop, j, i))
        ):
            before, start, end = run_on(shop, j, i, ready, draft.machines)
            score = end - draft.shortest[j] + thrift * (lost + before) + 100.0 * overrun(shop.limits, j, start, end)
            least, best = (score, i) if score < least else (least, best)
    return least, best


@portable
def _construct(shop: Shop, draft: Draft, taste: Taste) -> None:
    """Leaves the steps in `order` as it placed them, each with the machine `wanted`."""
    order, placed = draft.order, draft.placed
    for k in range(len(order)):
        least, chosen, machine = math.inf, k, 0
        for at in range(k, min(k + taste.window, len(order))):
            score, i = _best_machine(shop, draft, order[at], taste.thrift)
            if at == k and _is_pressed(shop, draft, order[at], i):
                machine = i
                break
            score += taste.per_place * draft.priority[order[at]]
            least, chosen, machine = (score, at, i) if score < least else (least, chosen, machine)
        j = order[chosen]
        for at in range(chosen, k, -1):
            order[at] = order[at - 1]
        order[k], placed[j].wanted = j, machine
        place(shop, j, draft.machines, placed, draft.held)


@helper
def _is_pressed(shop: Shop, draft: Draft, j: int, i: int) -> bool:
    """Whether waiting about as long as two steps take would make j miss its deadline or fixed start."""
    _, start, end = run_on(shop, j, i, ready_at(shop, j, draft.placed), draft.machines)
    return overrun(shop.limits, j, start + 2 * draft.shortest[j], end + 2 * draft.shortest[j]) > 0


def _priorities(data: Data, shop: Shop) -> Iterator[Array]:
    """Keys in ticks, so that any deadline can bring one forward."""
    start, p, cost = earliest(data).start, data.shortest, shop.cost

    def when_reached(order: Array) -> Array:
        reached = np.empty(data.n)
        reached[order] = np.cumsum(p[order]) / data.m
        return np.asarray(np.maximum(reached, start))

    maxima = [costs.d for _, costs in data.level.maxima]
    by_date = np.maximum(maxima[0] if maxima and maxima[0].any() else cost["due"], start + p) - p
    if cost["due"].any() or data.has(DEADLINES | FIXED_STARTS):
        yield by_date if cost["due"].any() else np.minimum(latest_ends(data), data.horizon) - p
    yield when_reached(smith_order(p, cost["after"] + cost["jump"]) if not maxima else np.argsort(-p, kind="stable"))
    if data.set_ups is not None:
        yield when_reached(np.lexsort((by_date, data.set_ups.family)))


def _built(data: Data, shop: Shop, order: Array, taste: Taste) -> Plan:
    placed, priority = np.zeros(data.n, PLACED), writable(np.argsort(order))
    placed["machine"] = UNPLACED
    draft = Draft(writable(order), priority, writable(data.shortest), machine_table(shop), placed, held_table(shop))
    _construct(shop, draft, taste)
    if data.level.regular:
        return plan_of(data, shop, placed, draft.held)
    return planned(data, shop, draft.order, placed["wanted"])  # timed again, with idle time


def _mended(data: Data, shop: Shop, plan: Plan, taste: Taste) -> Iterator[Plan]:
    """While a plan breaks rules, the steps keep their starts as priorities, but those with a limit go ever earlier."""
    latest, lead = latest_ends(data), 2.0 * (plan.end - plan.start).mean()
    for _ in range(_MENDINGS):
        if not breach_of(data, plan):
            return
        _, _, start, end = by_step(plan)
        key = np.minimum(start, latest - data.shortest - lead - np.maximum(end - latest, 0) / 4)
        plan, lead = _built(data, shop, by_key(data, key), taste), 2 * lead
        yield plan


def constructions(data: Data, shop: Shop) -> Iterator[Found]:
    """Schedules by several priorities and tastes, the likeliest first."""
    latest, p = latest_ends(data), data.shortest
    latest_start = np.where(latest < FOREVER, latest - p, FOREVER)
    orders = [by_key(data, np.minimum(key, latest_start)) for key in _priorities(data, shop)]
    if data.has(DEADLINES | FIXED_STARTS):  # those that have a limit before all others
        orders.append(by_key(data, np.where(latest < FOREVER, latest_start, data.horizon + np.argsort(orders[0]))))
    window, between_starts = max(_PAIRS // shop.m, 4), float(p.mean()) / shop.m
    frugal = [(1000.0, 1.0)] if data.level.per_set_up_time else []
    for thrift, haste in [(3.0, 1.0), *frugal, (8.0, 0.5), (1.0, 3.0)]:
        for order in orders:
            plan = _built(data, shop, order, taste := Taste(window, thrift, haste * between_starts))
            for each in chain([plan], _mended(data, shop, plan, taste) if order is orders[0] else ()):
                yield Found(each, "list")


CONSTRUCTION = Method("list", constructions, valid_for=UNBROKEN | PLANT | ANY_LEVEL)
