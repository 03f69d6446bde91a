"""First schedules for shops; and the general searches and provers, made to serve open shops and prmu through stand-ins."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from threefield.algorithms.auto.race import InTurn
from threefield.algorithms.auto.stand_ins import as_relaxed, in_any_order, relaxed, with_ends_of
from threefield.algorithms.incumbent import Best, Found, Prover, Task
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import Search, SearchMethod, Walk
from threefield.algorithms.search.construction import CONSTRUCTION
from threefield.algorithms.search.due_shop.dispatcher import FIRST_RULES, Dispatcher, varied
from threefield.algorithms.search.due_shop.dispatching import Rule
from threefield.algorithms.search.lists import LISTS
from threefield.algorithms.search.one_order import keeps_one_order, list_of
from threefield.algorithms.search.ruled.first import RULED_CONSTRUCTION
from threefield.algorithms.search.ruled.list_timing import ListTiming
from threefield.algorithms.search.ruled.lists import RULED_LISTS
from threefield.algorithms.search.ruled.seating import holds_of
from threefield.algorithms.timing.decode import ANYWHERE, planned
from threefield.algorithms.timing.measure import breach_of, standing
from threefield.algorithms.timing.placing import by_step
from threefield.algorithms.timing.shop import Shop, shop_of
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    DEADLINES,
    EARLINESS,
    FIXED_STARTS,
    MAXIMA,
    ONE_ORDER,
    OPEN_ROUTES,
    PARALLEL,
    PRECEDENCE,
    RELEASE_DATES,
    RESOURCES,
    RULES,
    Method,
    accepting,
)
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.bound import best as best_bound

F = TypeVar("F")
ProverMethod = Method[Callable[[Best, Shop], Prover | None]]
FEW_STEPS = 40  # up to which the methods for parallel machines are worth their time
_LARGE, _TUNING_ROUNDS = 2000, 60  # steps, and pairs of rules tried
_BEYOND_DISPATCHING = ONE_ORDER | RESOURCES | RULES | EARLINESS
_WELL_SEARCHED = PARALLEL | PRECEDENCE | RELEASE_DATES | OPEN_ROUTES | MAXIMA  # the start then hardly matters


def in_about_this_order(data: Data, plan: Plan) -> Plan:
    """A schedule under all the terms, from one that may have ignored prmu, resources, rules or waiting."""
    _, machine, start, end = plan = by_step(plan)
    data = with_ends_of(data, start, end) if data.is_open else data
    shop = shop_of(data)

    def timed(plan: Plan) -> Plan:
        if data.rules is not None:
            return ListTiming(data, shop).planned(list_of(data, plan), holds_of(data, plan))
        return planned(data, shop, list_of(data, plan), ANYWHERE if data.in_one_order else machine)

    # A last step that would end early is listed when it should start, or the steps behind it would keep it early.
    waits = np.where(shop.cost["before"] < 0, np.maximum(shop.cost["due"] - end, 0), 0)
    if data.deadline is not None:
        waits = np.minimum(waits, np.maximum(data.deadline - end, 0))
    later = timed(plan._replace(start=start + waits, end=end + waits))
    return timed(plan) if waits.any() and breach_of(data, later) else later


def _dispatched(dispatcher: Dispatcher, rule: Rule) -> Found:
    data, plan = dispatcher.data, dispatcher.plan(rule)
    return Found(in_about_this_order(data, plan) if data.has(_BEYOND_DISPATCHING) else plan, "dispatching")


def _tune_dispatching(best: Best, shop: Shop) -> None:
    """Varies the best rule so far. On a large shop that gains far more than moving single steps would."""
    dispatcher, rng, rules, tried = Dispatcher(best.data), np.random.default_rng(0), FIRST_RULES, []
    with best.budget.share(0.5 if best.data.n > _LARGE else 0.1):
        for _ in range(_TUNING_ROUNDS):
            if not best.has_time_for(2):
                break
            results = best.together([partial(_dispatched, dispatcher, rule) for rule in rules])
            for rule, found in zip(rules, results, strict=True):
                tried.append((standing(best.data, found.plan), rule))
                best.offer(found)
            rules = [varied(min(tried)[1], rng) for _ in range(2)]
    best.stop[0] = 0  # the share has ended, and not the budget


def _is_worth_tuning(data: Data) -> bool:
    is_start_important = data.n > _LARGE or not data.features <= _WELL_SEARCHED
    return data.is_shop and data.n > FEW_STEPS and is_start_important


DISPATCHING = Method(
    "dispatching",
    _tune_dispatching,
    valid_for=RULED_CONSTRUCTION.valid_for | OPEN_ROUTES,
    suits=lambda data: data.is_shop and data.n > FEW_STEPS and (data.n > _LARGE or not data.features <= _WELL_SEARCHED),
)


def _constructions(data: Data, shop: Shop) -> Iterator[Found]:
    """The general ones suit a shop less, but are better at keeping deadlines, fixed starts and rules."""
    if data.n > FEW_STEPS:
        yield from map(partial(_dispatched, Dispatcher(data)), FIRST_RULES)
        if not data.has(DEADLINES | FIXED_STARTS | RULES | RESOURCES | ONE_ORDER):
            return
    eased = in_any_order(data)
    if data.is_open:  # the jobs end on different machines
        turn = (np.arange(data.n) + data.job) % np.bincount(data.job)[data.job]
        eased = with_ends_of(eased, turn, turn)
    for found in accepting([CONSTRUCTION, RULED_CONSTRUCTION], eased)[0].run(eased, shop_of(eased)):
        yield found._replace(plan=in_about_this_order(data, found.plan)) if data.in_one_order else found


SHOP_CONSTRUCTION = Method(
    "list",
    _constructions,
    valid_for=RULED_CONSTRUCTION.valid_for | OPEN_ROUTES | ONE_ORDER,
    suits=lambda data: data.is_shop,
)


class OpenListSearch(Search):
    """A list search in which each job keeps its first and last step. Between walks, a job or two may get others."""

    def __init__(self, best: Best, shop: Shop, rng: np.random.Generator) -> None:
        super().__init__(best, shop, rng)
        self.best = best

    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        _, _, start, end = by_step(plan)
        for j in self.rng.integers(self.data.n, size=self.rng.integers(3)):
            start[j] = end[j] = self.rng.choice([-1, end.max() + 1])
        lane = standing_in(self.best, with_ends_of(self.data, start, end), plan)
        return (
            accepting([LISTS, RULED_LISTS], lane.data)[0]
            .run(lane, shop_of(lane.data), self.rng)
            .walk(plan, bound, work)
        )


OPEN_LISTS: SearchMethod = Method("lists", OpenListSearch, valid_for=RULED_LISTS.valid_for | OPEN_ROUTES)


class _StandIn(Best):
    """Its values are not those of the user's instance, so it reports none."""

    def offer(self, found: Found | None, bound: Bound | None = None) -> bool:
        better = found is not None and (value := standing(self.data, found.plan)) < self.value
        if found and better:
            self.found, self.value = found, value
        self.bound = best_bound(self.bound, bound)
        return better

    def end_round(self) -> None:
        """Its proofs are not of the user's instance either, so the other lanes go on."""


def standing_in(best: Best, data: Data, plan: Plan) -> Best:
    other = _StandIn(data, best.budget, Found(plan, best.found.method))
    other.stop, other.pass_seconds = best.stop, best.pass_seconds
    return other


class RelaxedProver:
    """Provers at work on a relaxation. Its bounds hold, and its schedules are mended where they must be."""

    def __init__(self, methods: Sequence[ProverMethod], best: Best, shop: Shop) -> None:
        self.best, self.inner = best, standing_in(best, relaxed(best.data), as_relaxed(best.data, best.plan))
        shop, methods = shop_of(self.inner.data), accepting(methods, self.inner.data)
        self.provers = InTurn([prover for method in methods if (prover := method.run(self.inner, shop))])
        self.results: dict[int, Found] = {}

    def tasks(self, most: int, work: int) -> list[Task]:
        self.inner.offer(self.best.found._replace(plan=as_relaxed(self.best.data, self.best.plan)))
        tasks = [] if self.inner.proved else self.provers.tasks(most, work)
        return [partial(self._run, k, task) for k, task in enumerate(tasks)]

    def _run(self, k: int, task: Task) -> Found | None:
        data, found = self.best.data, task()
        if found is None:
            return None
        self.results[k], plan = found, found.plan.take(np.flatnonzero(found.plan.step < data.n))
        is_sound = (not data.in_one_order or keeps_one_order(data, plan)) and not _shares_a_job(data, plan)
        return found._replace(plan=plan if is_sound else in_about_this_order(data, plan))

    def collect(self) -> Bound | None:
        for k in sorted(self.results):
            self.inner.offer(self.results.pop(k))
        self.inner.offer(None, self.provers.collect())
        self.best.overrun, self.inner.overrun = self.best.overrun + self.inner.overrun, 0
        return self.inner.bound


def _shares_a_job(data: Data, plan: Plan) -> bool:
    """Whether two steps of a job overlap, as they can if a paused one lends it like any other resource."""
    plan = plan.take(np.flatnonzero(plan.end > plan.start))
    step, _, start, end = plan.take(np.lexsort((plan.start, data.job[plan.step])))
    return bool(((np.diff(data.job[step]) == 0) & (start[1:] < end[:-1])).any())


def on_a_relaxation(methods: Sequence[ProverMethod]) -> ProverMethod:
    def suits(data: Data) -> bool:
        """Only where no prover knows the shop itself."""
        is_small = not data.is_open or data.n <= FEW_STEPS
        return data.has(OPEN_ROUTES | ONE_ORDER) and is_small and not accepting(methods, data)

    return Method("relaxation", partial(RelaxedProver, methods), SHOP_CONSTRUCTION.valid_for, suits)


def for_few_steps(method: Method[F]) -> Method[F]:
    """A method for parallel machines sees routes only as precedence, and on a larger shop its time is wasted."""
    return replace(method, suits=lambda data: (not data.is_shop or data.n <= FEW_STEPS) and method.suits(data))
