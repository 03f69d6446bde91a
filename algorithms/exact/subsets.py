"""The exact optimum of a few jobs on machines that do not interact, whatever the size of their times.

A set of jobs is a bit mask. On one machine, each order of a set that keeps its deadlines is a label: when the machine is
free, the cost, and the last job. The labels of S come from those of S − j by putting j last (Held and Karp's
recurrence). One that another beats in both time and cost, with a last job of the same family, is dropped, which is safe
since ending later is never cheaper. So is one that cannot beat the best schedule, however well the other jobs fare.
The machines are then joined one at a time:

    best[k](S) = min over T ⊆ S of best[k − 1](S − T) joined with alone[k](T)

A rule on assignment bars sets from a machine. If it names several machines it bars only those that are sure to break it,
and then the answer is a bound, and a schedule only if it happens to keep the rule.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, portable
from threefield.algorithms.compiled.plain import viewed
from threefield.algorithms.compiled.records import integers, record
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.cost import cost_at, job_cost, joined, no_cost
from threefield.algorithms.timing.decode import (
    Appended,
    appended,
    leave_alike,
)
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    APART,
    ASSIGNMENT_RULES,
    MAXIMA,
    REGULAR_SUMS,
    TEXTBOOK,
    Method,
)
from threefield.dsl.model.rules import ASSIGNMENT, Rules
from threefield.dsl.model.set_ups import NOTHING
from threefield.formulations.bounds.bound import Bound

LABEL = record(free=int, last=int, cost=int, parent=int, job=int, end=int)  # `job` went last, and ends at `end`
MAX_LABELS = 1_000_000


class Orders(NamedTuple):
    """The labels of one machine. Those of a set S run from first[S] up to first[S + 1]."""

    labels: Array
    first: Array
    cheapest: Array  # by set; -1 if it has none below the cutoff
    outside: Array  # by set, the least that the other jobs add to its cost


@helper
def _make_way(shop: Shop, labels: Array, begin: int, used: int, step: Appended, cost: int) -> tuple[bool, int]:
    """Whether a new label is beaten by none from `begin` on. It drops those that it beats, and returns the new count."""
    k = begin
    while k < used:
        old = labels[k]
        alike = leave_alike(shop.hours, old.last, step.last)
        if alike and old.free <= step.free and old.cost <= cost:
            return False, used
        if alike and old.free >= step.free and old.cost >= cost:
            used -= 1
            labels[k] = labels[used]
        else:
            k += 1
    return True, used


@portable
def one_machine(shop: Shop, i: int, cutoff: int, orders: Orders) -> bool:
    """Fills in the labels that may lead below `cutoff`, and says whether there was room."""
    labels, first, cheapest, outside = orders
    labels[0].free, labels[0].last, labels[0].cost, labels[0].parent = 0, NOTHING, no_cost(shop), -1
    first[0], first[1], cheapest[0], used = 0, 1, 0, 1
    for members in range(1, len(cheapest)):
        begin, limit = used, cutoff - outside[members]
        for j in range(len(shop.cost)):
            rest = members ^ 1 << j
            if rest > members or cheapest[rest] < 0 or time_on(shop, j, i) < 0:
                continue
            for parent in range(first[rest], first[rest + 1]):
                step = appended(shop, j, i, labels[parent].last, labels[parent].free)
                cost = joined(shop, labels[parent].cost, job_cost(shop, j, step.end)) + step.set_up_cost
                if cost >= limit or step.overrun:
                    continue
                unbeaten, used = _make_way(shop, labels, begin, used, step, cost)
                if unbeaten:
                    if used == len(labels):
                        return False
                    new, used = labels[used], used + 1
                    new.free, new.last, new.end = step.free, step.last, step.end
                    new.cost, new.parent, new.job = cost, parent, j
        first[members + 1], cheapest[members] = used, -1
        for k in range(begin, used):
            if cheapest[members] < 0 or labels[k].cost < labels[cheapest[members]].cost:
                cheapest[members] = k
    return True


@portable
def add_machine(shop: Shop, so_far: Array, alone: Array, together: Array, share: Array) -> None:
    """The best cost of each set with one more machine, and the part of the set that goes to that machine."""
    everyone = len(so_far) - 1
    for members in range(len(so_far)):
        together[members], share[members] = so_far[members] if alone[0] < NEVER else NEVER, 0
    for part in range(everyone, 0, -1):
        own, others = alone[part], everyone ^ part
        rest = others if own < NEVER else -1
        while rest >= 0:
            if so_far[rest] < NEVER:
                cost = joined(shop, so_far[rest], own)
                if cost < together[rest | part]:
                    together[rest | part], share[rest | part] = cost, part
            rest = (rest - 1) & others if rest else -1


def worth_using(shop: Shop) -> Array:
    """By machine and job, in a textbook instance. Of a job's n quickest machines, the other jobs leave one empty.

    So it has no need of a slower one, unless it is released sooner there.
    """
    quickest = np.argsort(np.where(shop.p < 0, NEVER, shop.p), axis=0, kind="stable")[: len(shop.cost)]
    is_worth = shop.r < np.take_along_axis(shop.r, quickest, axis=0).max(axis=0)
    np.put_along_axis(is_worth, quickest, True, axis=0)
    return is_worth & (shop.p >= 0)


def _outside(shop: Shop) -> Array:
    """In a sum, each job costs at least what it would alone on its best machine."""
    ends, outside = np.where(shop.p < 0, NEVER, shop.p + shop.r).min(axis=0), integers(1)
    for cost, end in zip(viewed(shop.cost), ends.tolist(), strict=True):
        least = cost_at(cost, end) if shop.summed and end < NEVER else 0
        outside = np.concatenate([outside + least, outside])
    return outside


def _barred(rules: Rules, i: int, n: int) -> Array:
    """For each set, whether a row is broken if machine i runs just that set, whatever the others run."""
    members, barred = np.arange(1 << n)[:, None] >> np.arange(n) & 1, np.zeros(1 << n, dtype=bool)
    for k in np.unique(rules.row[(rules.machine == i) & (rules.kind[rules.row] == ASSIGNMENT)]):
        terms = slice(*np.searchsorted(rules.row, [k, k + 1]))
        step, coefficient, is_here = rules.step[terms], rules.coefficient[terms], rules.machine[terms] == i
        here, elsewhere = members[:, step[is_here]] @ coefficient[is_here], coefficient[~is_here]
        barred |= here + elsewhere[elsewhere < 0].sum() > rules.high[k]
        barred |= here + elsewhere[elsewhere > 0].sum() < rules.low[k]
    return barred


def by_subsets(best: Best, shop: Shop) -> None:
    """Offers the optimum and its proof, unless the budget or the room for labels runs out."""
    sets = 1 << best.data.n
    orders = Orders(np.empty(MAX_LABELS, LABEL), integers(sets + 1), integers(sets), _outside(shop))
    shares = np.zeros((shop.m, sets), dtype=np.int16 if sets < 2**15 else np.int32)
    so_far, share = integers(sets), integers(sets)
    is_sparing = best.data.features <= TEXTBOOK and len(shop.p) > 1
    for k, i in enumerate(np.flatnonzero(worth_using(shop).any(axis=1)).tolist() if is_sparing else range(shop.m)):
        if best.budget.expired() or (i < len(shop.p) and not one_machine(shop, i, best.to_beat, orders)):
            return
        alone, together = np.where(orders.cheapest < 0, NEVER, orders.labels["cost"][orders.cheapest]), integers(sets)
        if best.data.rules is not None:
            alone[_barred(best.data.rules, i, best.data.n)] = NEVER
        if k:
            add_machine(shop, so_far, alone, together, share)
        so_far, shares[i] = (together, share) if k else (alone, np.arange(sets))
    found = Found(_traced(best, shop, orders, shares), "subsets") if so_far[-1] < best.to_beat else None
    best.offer(found, Bound(min(int(so_far[-1]), best.to_beat), "subsets"))


def _traced(best: Best, shop: Shop, orders: Orders, shares: Array) -> Plan:
    """The optimal schedule. Each machine's labels are made again, since only the last one's were kept."""
    machine, end, left = integers(best.data.n), integers(best.data.n), shares.shape[1] - 1
    for i in reversed(range(shop.m)):
        if part := int(shares[i, left]):
            one_machine(shop, i, best.to_beat, orders)
            label, left = orders.labels[orders.cheapest[part]], left ^ part
            while label["parent"] >= 0:
                machine[label["job"]], end[label["job"]], label = i, label["end"], orders.labels[label["parent"]]
    return ending_at(best.data, machine, end)


def _is_quick(data: Data) -> bool:
    """Whether it takes about a tenth of a second at most, or there are too few jobs for anything else to be better."""
    n = data.n
    distinct, machines = (1, min(data.m, n)) if data.identical else (data.m, data.m)
    labels = 10 * (n if data.set_ups else 1)  # of a set
    return n <= 10 or (n <= 16 and distinct * n * 2**n * labels + (machines - 1) * 3**n < 10**8)


SUBSETS = Method("subsets", by_subsets, valid_for=APART | ASSIGNMENT_RULES | MAXIMA | REGULAR_SUMS, suits=_is_quick)
