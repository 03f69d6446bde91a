"""`auto` under rules that are neither on assignment nor time lags.

The instance is first solved without them, which gives a bound and a start. A search then tries to keep them on whole
ticks. The optimum may lie between ticks, so only the integer program can do better than that bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from threefield.algorithms.auto import clashes, few_jobs
from threefield.algorithms.auto.race import ALWAYS_PROVED_IN_PLANTS
from threefield.algorithms.conflicts import Words
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.result import Outcome, Run
from threefield.algorithms.rounding.integer import integer_program
from threefield.algorithms.timing.measure import breach_of, value_of
from threefield.dsl.model.data import Data
from threefield.dsl.model.rules import GENERAL
from threefield.dsl.notation.problem import RULES
from threefield.formulations.bounds.bound import Bound, best

_WITHOUT = 0.3  # the share of the time for the instance without them
_FEW = 20  # jobs, up to which the integer program gets most of the rest


def _without_them(data: Data) -> Data:
    assert data.rules is not None
    rules = data.rules.only(np.flatnonzero(data.rules.kind != GENERAL))
    problem = data.problem if rules else replace(data.problem, traits=data.problem.traits - {RULES})
    return replace(data, rules=rules, problem=problem)


def _note(run: Run, consequence: str) -> tuple[str]:
    rules = run.data.rules
    assert rules is not None
    general = replace(run.data, rules=rules.only(np.flatnonzero(rules.kind == GENERAL)))
    named = Words(run.instance, general).listed_rules(with_indices=False)
    return (f"Only rules on assignment and time lags go into the bounds of `auto`. For {named}, {consequence}.",)


def _rounded_up(bound: Bound) -> Bound:
    return bound._replace(value=math.ceil(bound.value))


def solve_with_general_rules(run: Run, auto: Callable[[Run], Outcome]) -> Outcome:
    data, budget, eased = run.data, run.budget, _without_them(run.data)
    with budget.share(_WITHOUT):
        free, is_settled = auto(replace(run, stage=eased)), not budget.stopped
    if free.conflict:
        return free
    bound = Bound(value_of(data.level, eased, free.plan), free.method) if free.exact else free.bound
    free = replace(
        free, bound=bound and _rounded_up(bound), exact=False, later_bounds=tuple(map(_rounded_up, free.later_bounds))
    )
    if is_settled and not breach_of(data, free.plan):
        return replace(free, notes=_note(run, "no integer program was needed: the optimum is the same either way"))

    searched = Best(data.minimising(data.level), budget, Found(free.plan, free.method))
    searched.offer(None, free.bound)
    if searched.broken and (conflict := clashes.evident(run.instance, data, budget)):
        return Outcome(free.plan, method=free.method, broken=True, conflict=conflict)
    if data.n > ALWAYS_PROVED_IN_PLANTS:
        with budget.share(0.7 if data.n > _FEW else 0.2):
            few_jobs.improve(searched, run.rng())
    if searched.proved and len(data.ranks) == 1:
        return replace(searched.outcome(), notes=_note(run, "no integer program was needed: a search met the bound"))

    outcome = integer_program(run, searched.plan)
    outcome = replace(
        outcome,
        bound=best(searched.bound, outcome.bound),
        method=outcome.method or searched.found.method,
        later_bounds=outcome.later_bounds or (free.later_bounds if outcome.plan is free.plan else ()),
        notes=_note(run, "the instance went to the integer program, which suits about ten jobs"),
    )
    if data.n > _FEW and not budget.expired():  # the program may have been too large to build
        budget.stopped = budget.stopped or "work-limit"
    return outcome
