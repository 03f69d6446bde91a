"""The methods that `auto` chooses from, in the order that it tries them. Each declares what it is valid for.

Importing this module loads Numba.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from threefield.algorithms.auto.detours import detours
from threefield.algorithms.auto.networks import NETWORKS_AND_TREE, without_networks
from threefield.algorithms.auto.race import ALWAYS_PROVED, LONGEST_ROUND, InTurn, allowed_work, race
from threefield.algorithms.auto.shops import DISPATCHING, OPEN_LISTS, for_few_steps, on_a_relaxation
from threefield.algorithms.compiled import native  # noqa: F401
from threefield.algorithms.exact.disjunctive.prover import DISJUNCTIVE, is_exact
from threefield.algorithms.exact.enumeration import ENUMERATION
from threefield.algorithms.exact.idle_subsets import IDLE_SUBSETS
from threefield.algorithms.exact.knapsacks.prover import KNAPSACKS
from threefield.algorithms.exact.lagrangian.provers import SUM_TREE, TARGET_TREE
from threefield.algorithms.exact.layers import LAYERS
from threefield.algorithms.exact.networks.prover import SET_UP_NETWORKS
from threefield.algorithms.exact.packing import BIN_COMPLETION
from threefield.algorithms.exact.permutations import PERMUTATION_TREE
from threefield.algorithms.exact.priced_arcs import SIDNEY, TOLLS
from threefield.algorithms.exact.priced_time import PRICED_TIME
from threefield.algorithms.exact.subsets import SUBSETS
from threefield.algorithms.exact.waiting.tree import BRIEF_EXACT_TIMING, EXACT_TIMING
from threefield.algorithms.incumbent import Best, Found, Prover
from threefield.algorithms.relaxations.changeovers import CHANGEOVER_PRICES
from threefield.algorithms.relaxations.convex import CONVEX
from threefield.algorithms.relaxations.paths.prover import PATHS
from threefield.algorithms.relaxations.prices import ASSIGNMENT_PRICES
from threefield.algorithms.relaxations.routes import ROUTE_PRICES
from threefield.algorithms.relaxations.two_sides import TWO_SIDES
from threefield.algorithms.search.annealing import Search, SearchMethod
from threefield.algorithms.search.assignment import ASSIGNMENTS
from threefield.algorithms.search.due_shop.paths import CRITICAL_PATHS
from threefield.algorithms.search.ejections import EJECTIONS
from threefield.algorithms.search.flow_shop.hybrid import HYBRID
from threefield.algorithms.search.flow_shop.permutations import ITERATED_GREEDY, START_IN_ONE_ORDER
from threefield.algorithms.search.job_shop.relinking import JOB_SHOP
from threefield.algorithms.search.job_shop.starts import DISPATCHED
from threefield.algorithms.search.just_in_time import JUST_IN_TIME
from threefield.algorithms.search.lists import LISTS
from threefield.algorithms.search.loads import REBALANCING
from threefield.algorithms.search.memetic import MEMETIC
from threefield.algorithms.search.open_shop import DENSE_SCHEDULES
from threefield.algorithms.search.reinsertion import REINSERTION
from threefield.algorithms.search.ruled.lists import RULED_LISTS
from threefield.algorithms.search.ruled.sequences import RULED_SEQUENCES
from threefield.algorithms.search.sequences import SEQUENCES
from threefield.algorithms.search.tardiness.iterated import TARDINESS_SEARCH
from threefield.algorithms.search.v_shapes import BALANCED_SIDES
from threefield.algorithms.timing.decode import (
    planned,
)
from threefield.algorithms.timing.placing import by_key
from threefield.algorithms.timing.shop import Shop, shop_of
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    MAXIMA,
    SUMS,
    UNBROKEN,
    UNLIKE_MACHINES,
    Method,
    accepting,
)

_SET_UP = 3  # about how many times as long as the first schedule a method takes before its kernel runs


def _enumerate_briefly(best: Best, shop: Shop) -> None:
    """On very few jobs this is usually enough, and then nothing else need be loaded."""
    prover = ENUMERATION.run(best, shop)
    [found] = best.together(prover.tasks(1, 3 * LONGEST_ROUND))
    best.offer(found, prover.collect())


def _earliest_finish(best: Best, shop: Shop) -> None:
    """The jobs in the order of the schedule so far, each to the machine where it ends first."""
    best.offer(Found(planned(best.data, shop, by_key(best.data, best.plan.start)), "list"))


# Each that accepts the instance runs once, and offers what it finds. The first four are also those of `few_jobs`.
OPENINGS: list[Method[Callable[[Best, Shop], None]]] = [
    SUBSETS,
    IDLE_SUBSETS,
    LAYERS,
    Method(
        "enumeration",
        _enumerate_briefly,
        valid_for=ENUMERATION.valid_for,
        suits=lambda data: data.n <= ALWAYS_PROVED and ENUMERATION.suits(data),
    ),
    BRIEF_EXACT_TIMING,
    DISPATCHING,
    DISPATCHED,
    Method("list", _earliest_finish, valid_for=UNBROKEN | MAXIMA | SUMS, suits=lambda data: data.has(UNLIKE_MACHINES)),
    for_few_steps(CONVEX),
    ASSIGNMENT_PRICES,
    SIDNEY,
    BALANCED_SIDES,
    START_IN_ONE_ORDER,
]
# From the most specialised to the most general. The first that accepts the instance runs.
SEARCHES: list[SearchMethod] = [
    ITERATED_GREEDY,
    HYBRID,
    JOB_SHOP,
    DENSE_SCHEDULES,
    REBALANCING,
    EJECTIONS,
    ASSIGNMENTS,
    MEMETIC,
    REINSERTION,
    TARDINESS_SEARCH,
    SEQUENCES,
    JUST_IN_TIME,
    CRITICAL_PATHS,
    LISTS,
    RULED_SEQUENCES,
    RULED_LISTS,
    OPEN_LISTS,
]
# All that accept the instance take turns. One may still find, from the schedule so far, that it has nothing to offer.
PROVERS: list[Method[Callable[[Best, Shop], Prover | None]]] = [
    PERMUTATION_TREE,
    ENUMERATION,
    NETWORKS_AND_TREE,
    SET_UP_NETWORKS,
    for_few_steps(without_networks(SUM_TREE)),
    KNAPSACKS,
    for_few_steps(replace(TARGET_TREE, suits=lambda data: not KNAPSACKS.accepts(data))),
    for_few_steps(without_networks(PATHS)),
    BIN_COMPLETION,
    CHANGEOVER_PRICES,
    EXACT_TIMING,
    TWO_SIDES,
    TOLLS,
    for_few_steps(without_networks(PRICED_TIME)),
]
PROVERS += [on_a_relaxation(tuple(PROVERS)), ROUTE_PRICES]


def provers_for(data: Data) -> list[Method[Callable[[Best, Shop], Prover | None]]]:
    """On a shop that the disjunctive prover knows in full, the general ones would only take its turns."""
    methods = accepting(PROVERS, data)
    if PERMUTATION_TREE in methods or not DISJUNCTIVE.accepts(data):
        return methods
    return [DISJUNCTIVE] if is_exact(data) else [*methods, DISJUNCTIVE]


def _lanes(best: Best, shop: Shop, rng: np.random.Generator) -> list[Search]:
    if ASSIGNMENTS.is_valid(best.data) and not ASSIGNMENTS.suits(best.data):
        return []  # so large that a rounding leaves no gain worth a slower search
    for search in accepting(SEARCHES, best.data):
        return [search.run(best, shop, own) for own in rng.spawn(max(best.budget.threads, 2))]
    return []


def try_openings(best: Best, shop: Shop, tried: Collection[object] = ()) -> None:
    for opening in accepting([*OPENINGS, *detours(search_briefly)], best.data):
        if opening.run not in tried and best.has_time_for(_SET_UP):
            opening.run(best, shop)


def search_briefly(best: Best, rng: np.random.Generator, work: int) -> None:
    """A few rounds of search, with no attempt at a proof."""
    lanes = _lanes(best, shop_of(best.data), rng)
    for share in (0.1, 0.2, 0.3, 0.4):
        if best.has_time_for(1):
            for found in best.together(
                [partial(lane.improve, best.plan, best.lower, int(share * work)) for lane in lanes]
            ):
                best.offer(found)


def improve(best: Best, rng: np.random.Generator, tried: Collection[object] = ()) -> None:
    """Works on `best` until it is proved optimal or the budget ends. `tried` holds the openings that have run already."""
    data, shop = best.data, shop_of(best.data)
    try_openings(best, shop, tried)
    if not best.has_time_for(_SET_UP):
        return
    if not (lanes := _lanes(best, shop, rng)):
        best.budget.stopped = "work-limit"
        return
    provers = [prover for method in provers_for(data) if (prover := method.run(best, shop))]
    is_in_reach = bool(accepting([ENUMERATION, EXACT_TIMING], data))
    race(best, lanes, InTurn(provers), allowed_work(data, is_in_reach))
