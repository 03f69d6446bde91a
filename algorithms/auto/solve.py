"""Chooses what `auto` runs."""

from __future__ import annotations

from dataclasses import replace

from threefield.algorithms.auto.first_use import compiling_for
from threefield.algorithms.auto.race import ALWAYS_PROVED, SMALL_SHOP
from threefield.algorithms.auto.small_shops import solve_small_shop
from threefield.algorithms.auto.textbook import solve_textbook
from threefield.algorithms.compiled.jit import preferring_python
from threefield.algorithms.registry import exact_for_shop
from threefield.algorithms.result import Outcome, Run
from threefield.dsl.model.features import GENERAL_RULES, TEXTBOOK
from threefield.formulations.bounds.simple import simple_bound


def auto(run: Run) -> Outcome:
    with preferring_python(run.data.n <= ALWAYS_PROVED), compiling_for(run.data, run.budget):
        return _solve(run)


def _solve(run: Run) -> Outcome:
    data = run.data
    if data.is_shop and (algorithm := exact_for_shop(data)):
        outcome: Outcome = algorithm.load()(run)
        return replace(outcome, method=algorithm.name)
    if data.features <= TEXTBOOK:
        return solve_textbook(replace(run, stage=data.minimising(data.level)) if data.levels else run)
    simple_bound(data)  # which refuses what no method allows for
    from threefield.algorithms.auto.ranks import solve_by_ranks

    if data.has(GENERAL_RULES):
        from threefield.algorithms.auto.general_rules import solve_with_general_rules

        return solve_with_general_rules(run, _solve)
    return solve_small_shop(run, solve_by_ranks) if data.is_shop and data.n <= SMALL_SHOP else solve_by_ranks(run)
