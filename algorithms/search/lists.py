"""Annealing over a list of the steps, for any instance, but above all where one move can shift every machine.

The list respects precedence, and is timed by placing its steps in turn. A move changes the list from some place on, so
only that part is timed again. The state of the machines is kept at marks along the list, and the timing ends at a mark
if they are back in that state, or are no sooner free and the move already costs more than Metropolis's rule accepts.

Earliness, and maxima beside other terms, are known only at the end of the list; until then they count as the least that
they can be. Deadlines and fixed starts may be overrun at a penalty, but a schedule that overruns them less is always
the better.
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, hot, kernel, tolerance
from threefield.algorithms.compiled.records import writable
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import (
    Anneal,
    Ranking,
    Search,
    SearchMethod,
    Walk,
)
from threefield.algorithms.search.list_moves import propose
from threefield.algorithms.search.one_order import list_of, whole_jobs
from threefield.algorithms.timing.cost import (
    Aim,
    excess,
    has_peaks,
    is_plain,
    job_cost,
    overrun,
    peak_cost,
    set_up_cost,
)
from threefield.algorithms.timing.decode import (
    PLACED,
    held_table,
    leave_alike,
    machine_table,
    occupy,
    place,
    plan_of,
    timing_effort,
)
from threefield.algorithms.timing.placing import by_step
from threefield.algorithms.timing.pools import entries
from threefield.algorithms.timing.postponing import AIMED, PULLED, least_cost_from, pull, waiting_pays
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import (
    ANY_LEVEL,
    ONE_ORDER,
    PLANT,
    UNBROKEN,
    Method,
)
from threefield.formulations.bounds.windows import earliest

SOONER, SAME, LATER = -1, 0, 1


class Listing(NamedTuple):
    order: Array
    placed: Array  # of PLACED, by step
    held: Array
    paid: Array  # the cost before each place in the list
    overrun: Array  # likewise


class Listings(NamedTuple):
    """Between moves, `proposed` has the order and the placing of `current`."""

    current: Listing
    proposed: Listing
    best: Listing
    marks: Array  # row k is the table of machines before place k × stride of `current`
    stride: int
    machines: Array  # scratch
    least_peaks: int  # a bound on `peak_cost`
    job: Array  # see `whole_jobs`
    all_take_time: bool  # so that every step waits for a machine


class Change(NamedTuple):
    """The places from `first` up to `last` differ from `current`. It is refused if it would cost more than `limit`."""

    first: int
    last: int
    limit: float


@hot
def _replay(shop: Shop, state: Listings, first: int, last: int) -> None:
    """Brings `machines` to their state before place `last` of `current`, and renews the marks after `first`."""
    order, placed, held, mark = state.current.order, state.current.placed, state.current.held, first // state.stride
    for row in range(len(state.machines)):
        state.machines[row] = state.marks[mark, row]
    for k in range(mark * state.stride, last):
        j = order[k]
        occupy(shop, j, placed[j].machine, placed[j].end, state.machines)
        low, high = entries(shop.limits, j)
        for a in range(low, high if placed[j].end > placed[j].start else low):
            state.machines[held[a]].free = placed[j].end
        if k + 1 == (mark + 1) * state.stride:
            mark += 1
            for row in range(len(state.machines)):
                state.marks[mark, row] = state.machines[row]


@hot
def _against_mark(shop: Shop, state: Listings, mark: int) -> int:
    """SOONER if any machine is better placed than at the mark, or may be."""
    verdict = SAME
    for row in range(len(state.machines)):
        now, then = state.machines[row], state.marks[mark, row]
        if now.free < then.free or not leave_alike(shop.hours, now.last, then.last):
            return SOONER
        verdict = LATER if now.free > then.free else verdict
    return verdict


@hot
def _past_until(shop: Shop, state: Listings, mark: int) -> int:
    """No step after the mark starts before this, so an end that moves only before it holds none of them up."""
    moment = NEVER if state.all_take_time else 0
    for i in range(shop.m):
        moment = min(moment, state.marks[mark, i].free)
    return moment


@hot
def _charge(shop: Shop, j: int, end: int, aim: Aim) -> float:
    return least_cost_from(shop, j, end) if waiting_pays(shop.limits) else excess(shop, j, end, aim.target)


@helper
def _time(shop: Shop, state: Listings, change: Change, aim: Aim, allowed: float) -> tuple[float, int]:
    """Returns the proposal's cost, or infinity if it is refused; and the place where the timing ended."""
    order, placed, held, paid, overran = state.proposed
    current, n, k = state.current, len(order), change.first
    _replay(shop, state, k, k)
    total, overran[k], mark = current.paid[k], current.overrun[k], k // state.stride + 1
    sooner = later = -1  # the last moments that an end has moved back from, and on to. Steps may wait for those ends
    while k < n:
        j, k = order[k], k + 1
        before = place(shop, j, state.machines, placed, held)
        total += _charge(shop, j, placed[j].end, aim)
        if not is_plain(shop.limits):
            over = overrun(shop.limits, j, placed[j].start, placed[j].end)
            total, overran[k] = total + set_up_cost(shop.limits, before) + aim.penalty * over, overran[k - 1] + over
        paid[k] = total
        if total + state.least_peaks > change.limit:
            return math.inf, k
        if len(shop.after.entry):
            new, old = placed[j].end, current.placed[j].end
            sooner, later = max(sooner, old if new < old else -1), max(later, new if new > old else -1)
        if k == mark * state.stride:
            past = _past_until(shop, state, mark) if len(shop.after.entry) else 0
            verdict = SOONER if k < change.last or sooner >= past else _against_mark(shop, state, mark)
            if verdict != SOONER and total - current.paid[k] > allowed and not waiting_pays(shop.limits):
                return math.inf, k
            if verdict == SAME and later < past:
                total += current.paid[n] - current.paid[k]
                break
            mark += 1
    if waiting_pays(shop.limits):
        total += pull(shop, order, placed, held, state.machines)
    return total + peak_cost(shop.limits, placed), k


@hot
def _copy(shop: Shop, source: Listing, to: Listing, first: int, last: int) -> None:
    for k in range(first, last):
        j = to.order[k] = source.order[k]
        to.placed[j] = source.placed[j]
        low, high = entries(shop.limits, j)
        for a in range(low, high):
            to.held[a] = source.held[a]


@hot
def _splice_totals(new: Array, old: Array, first: int, reached: int) -> None:
    """Of running totals, whose terms are the same from `reached` on."""
    rise = new[reached] - old[reached]
    for k in range(reached + 1, len(old) if rise else 0):
        old[k] += rise
    for k in range(first + 1, reached + 1):
        old[k] = new[k]


@helper
def _accept(shop: Shop, state: Listings, first: int, reached: int) -> None:
    current, proposed = state.current, state.proposed
    _copy(shop, proposed, current, first, reached)
    _splice_totals(proposed.paid, current.paid, first, reached)
    _splice_totals(proposed.overrun, current.overrun, first, reached)
    _replay(shop, state, first, reached)


@helper
def _time_afresh(shop: Shop, state: Listings, aim: Aim) -> float:
    n = len(shop.cost)
    value, _ = _time(shop, state, Change(0, n + 1, math.inf), aim, math.inf)
    _accept(shop, state, 0, n)
    return value


@kernel
def anneal_list(shop: Shop, ranking: Ranking, state: Listings, penalty: float, anneal: Anneal) -> float:
    """Starts from the list in `proposed`, and returns the cost of the schedule that it leaves in `best`."""
    current, proposed, n, sampling = state.current, state.proposed, len(shop.cost), len(anneal.rises) > 0
    aim, spent, tried, temperature = Aim(NEVER // 2, penalty), 0, 0, anneal.heat
    cooling = 0.02 if is_plain(shop.limits) else min(0.02, anneal.cold / max(anneal.heat, 1e-9))
    per_step = 32 + 4 * timing_effort(shop.hours) + 2 * shop.m + 3 * len(shop.after.entry) // n
    per_list = 20 * waiting_pays(shop.limits) + 2 * has_peaks(shop.limits)  # for each step, once the timing has ended
    value, least, least_overrun = _time_afresh(shop, state, aim), math.inf, math.inf
    while True:
        over = current.overrun[n]
        if over < least_overrun or (over == least_overrun and (value < least if shop.summed else value < 0.5)):
            least, least_overrun, spent = value, over, spent + 2 * n
            _copy(shop, proposed, state.best, 0, n)
            if not shop.summed:
                target = -NEVER
                for j in range(n):
                    target = max(target, job_cost(shop, j, current.placed[j].end) - 1)
                aim, least, spent = Aim(target, penalty), target + 1.0, spent + n * per_step
                value = _time_afresh(shop, state, aim)
        if spent >= anneal.work or anneal.stop[0] or (least <= anneal.bound and not least_overrun):
            return least
        tried, spent = tried + 1, spent + 160
        if tried & 63 == 0:
            temperature = anneal.heat * cooling ** (spent / anneal.work)
        first, last = propose(shop, ranking, state.job, proposed.order, proposed.placed, anneal.rng)
        if first == last:
            continue
        allowed = math.inf if sampling else tolerance(anneal.rng, temperature)
        cost, reached = _time(shop, state, Change(first, last, value + allowed), aim, allowed)
        spent += 3 * state.stride + (reached - first) * per_step + (n * per_list if cost < math.inf else 0)
        if sampling:
            anneal.rises[tried % len(anneal.rises)] = cost - value
        if cost <= value + allowed and not sampling:
            value, spent = cost, spent + 8 * (reached - first) + (n - reached) // 4 * (cost != value)
            _accept(shop, state, first, reached)
        else:
            _copy(shop, current, proposed, first, max(reached, last))


class ListSearch(Search):
    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        data, shop, n = self.data, self.shop, self.data.n
        plan = by_step(plan)
        order, placed = list_of(data, plan), np.zeros(n, PLACED)
        placed["wanted"] = plan.machine
        if not data.level.regular:
            placed["timing"] = np.where(plan.end == shop.cost["due"], AIMED, PULLED)
        current, proposed, best = (
            Listing(writable(order), placed.copy(), held_table(shop), np.zeros(n + 1), np.zeros(n + 1))
            for _ in range(3)
        )
        machines = machine_table(shop)
        stride = max(len(machines) // 2, 6)
        state = Listings(
            current,
            proposed,
            best,
            machine_table(shop, n // stride + 1),
            stride,
            machines,
            self.least_peaks,
            whole_jobs(data),
            bool(data.shortest.all()),
        )
        run = partial(anneal_list, shop, self.ranking, state, self.penalty())
        # In a plant most moves cost a set-up or a night, and a walk with little work for its size could not undo many.
        mild = 1.0 if shop.limits is None else min(max(work / (30_000 * n**2), 0.15), 1.0)
        cost = run(self.calibrated(run, bound, work, 0.02 * mild, 0.5 * mild))
        return Walk(plan_of(data, shop, best.placed, best.held), cost)

    @cached_property
    def least_peaks(self) -> int:
        maxima = self.data.level.maxima if self.shop.summed else []
        return sum(coefficient * int(costs.total(earliest(self.data).end)) for coefficient, costs in maxima)


LISTS: SearchMethod = Method("lists", ListSearch, valid_for=UNBROKEN | PLANT | ONE_ORDER | ANY_LEVEL)
