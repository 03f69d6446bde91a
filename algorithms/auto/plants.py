"""`auto` for one rank of a plant: first any schedule that keeps the deadlines, fixed starts and rules, and then a good one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from threefield.algorithms import conflicts
from threefield.algorithms.auto import few_jobs
from threefield.algorithms.auto.race import LONGEST_ROUND, WORK_A_SECOND
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.result import Conflict, Outcome, Run
from threefield.algorithms.schedule import held
from threefield.algorithms.search.construction import CONSTRUCTION
from threefield.algorithms.timing.decode import planned
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import by_key
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.arrays import rows
from threefield.dsl.model.costs import Costs
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    APART,
    MAXIMA,
    PRECEDENCE,
    REGULAR_SUMS,
    RESOURCES,
    SET_UPS,
    UNPOOLED,
    Method,
    accepting,
    no_method,
)
from threefield.dsl.model.levels import Level, Term
from threefield.dsl.model.objectives import OBJECTIVES
from threefield.dsl.model.rules import ASSIGNMENT
from threefield.formulations.bounds.sweeps import sweep_bound
from threefield.formulations.bounds.windows import earliest

_CONSTRUCTING = 0.15  # the share of the time that may go to further first schedules


def solve_plant(run: Run, rng: np.random.Generator, share: float = 1.0) -> Outcome:
    """Once there is a schedule that keeps the rules, only a `share` of the time left goes to improving it."""
    data, budget = run.data, run.budget
    drafts = first_schedules(data)
    best = Best(data, budget, next(drafts))
    began = budget.elapsed  # the first pass also loaded the kernels, so the second is timed
    if not best.over:
        best.offer(next(drafts))
    best.pass_seconds = budget.elapsed - began
    if budget.time_limit:  # for winding down and checking
        budget.time_limit -= best.pass_seconds
    with budget.share(0.5):
        _offer_all(best, drafts, until_kept=True)
    with budget.share(_CONSTRUCTING):
        _offer_all(best, drafts)
    if best.broken:
        nearest = _keep_the_rules(run, best, rng)
        if nearest.broken:
            return nearest
        best.offer(Found(nearest.plan, nearest.method))
    if best.has_time_for(3):
        best.offer(None, sweep_bound(data))
    with budget.share(share):
        improve(best, rng)
        stopped = budget.stopped
    budget.stopped = stopped
    return best.outcome()


def first_schedules(data: Data) -> Iterator[Found]:
    if CONSTRUCTION.accepts(data) and not data.is_shop:
        return CONSTRUCTION.run(data, shop_of(data))
    # The others take a while to import.
    from threefield.algorithms.auto.shops import SHOP_CONSTRUCTION
    from threefield.algorithms.search.ruled.first import RULED_CONSTRUCTION

    for method in accepting(methods := [SHOP_CONSTRUCTION, RULED_CONSTRUCTION], data):
        return method.run(data, shop_of(data))
    raise no_method("rule", methods, data)


def _beside(best: Best, data: Data, start: Found, task: str) -> Best:
    """For a side task within the same budget."""
    other = Best(data, best.budget, start, task=task)
    other.pass_seconds = best.pass_seconds
    return other


def _offer_all(best: Best, drafts: Iterator[Found], until_kept: bool = False) -> None:
    while best.has_time_for(1) and (best.broken or not until_kept) and (found := next(drafts, None)):
        best.offer(found)


def _with_machines_apart(best: Best, rng: np.random.Generator) -> None:
    """Without resources and precedence the search is far quicker. Its sequences are then mended under the full rules."""
    from threefield.algorithms.auto import table

    data, budget = best.data, best.budget
    work = min(
        5000 * data.n**2, 2 * LONGEST_ROUND if budget.time_limit is None else int(budget.remaining * WORK_A_SECOND / 5)
    )
    r = np.broadcast_to(np.maximum(rows(data.r), earliest(data).start), data.r.shape)
    apart = _beside(best, replace(data, r=r, uses=None, after=None), best.found, "searching")
    with budget.share(0.3):
        table.search_briefly(apart, rng, work)
    plan = planned(data, shop_of(data), by_key(data, apart.plan.start), apart.plan.machine)
    mended = _beside(best, data, Found(plan, "annealing"), "searching")
    with budget.share(0.3):
        table.search_briefly(mended, rng, work)
    best.offer(mended.found)


_SEPARATING = Method(
    "machines apart",
    _with_machines_apart,
    valid_for=APART | PRECEDENCE | RESOURCES | UNPOOLED | MAXIMA | REGULAR_SUMS,
    suits=lambda data: data.n > 30 and not data.is_shop and data.has(PRECEDENCE | RESOURCES) and data.has(SET_UPS),
)


def improve(best: Best, rng: np.random.Generator) -> None:
    """From a schedule that keeps the rules."""
    if _SEPARATING.accepts(best.data) and best.has_time_for(10):
        _SEPARATING.run(best, rng)
    few_jobs.improve(best, rng)
    if not best.over and not best.budget.stopped:  # what was left was too little to begin on
        best.budget.stopped = "time-limit"


def _without_costs(data: Data) -> Data:
    """Every schedule that keeps the rules is then optimal, and a bound above 0 proves that there is none."""
    nothing = np.zeros(data.n, dtype=np.int64)
    return data.minimising(Level("", (Term(1, Costs(OBJECTIVES["sum w_j C_j"], nothing, nothing)),), Fraction(1)))


def _seat(run: Run, best: Best) -> Conflict | None:
    """If the first schedules could not keep the rules on assignment, an integer program decides them."""
    data, rules = best.data, best.data.rules
    if rules is None or not rules.excess(*held(data.fix, best.plan))[rules.kind == ASSIGNMENT].any():
        return None
    from threefield.algorithms.auto.seats import seat_by_program  # which loads HiGHS

    return seat_by_program(run.instance, best)


def _keep_the_rules(run: Run, start: Best, rng: np.random.Generator) -> Outcome:
    """A schedule that does; or else the nearest, with a conflict if there is a proof."""
    from threefield.algorithms.auto import clashes

    data, budget = _without_costs(start.data), run.budget
    best = _beside(start, data, start.found, "looking for a schedule that keeps every rule")
    if not (conflict := clashes.evident(run.instance, data, budget) or _seat(run, best)):
        few_jobs.improve(best, rng)
        if not best.broken or best.lower <= 0:
            budget.stopped = (budget.stopped or "time-limit") if best.broken else None
            return Outcome(best.plan, method=best.found.method, broken=best.broken)
    from threefield.algorithms.auto import table

    nearest = _beside(best, data, best.found, "looking for the nearest schedule")
    with budget.share(0.5):
        table.search_briefly(nearest, rng, min(20_000 * data.n**2, 4 * LONGEST_ROUND))

    def is_infeasible(eased: Data) -> bool:
        if budget.expired() or not standing(eased, nearest.plan):
            return False
        trial = _beside(best, eased, nearest.found, "looking for the cause")
        table.try_openings(trial, shop_of(eased))
        return trial.lower > 0

    conflict = conflict or conflicts.by_deletion(run.instance, data, is_infeasible)
    return Outcome(nearest.plan, method=nearest.found.method, broken=True, conflict=conflict)
