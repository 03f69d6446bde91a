"""Chooses what `auto` runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from importlib import import_module

import numpy as np

from threefield.algorithms.auto.engine import Best, Found, announcing_compilation
from threefield.algorithms.registry import exact_for
from threefield.algorithms.result import Outcome, Run
from threefield.algorithms.rules.dispatch import dispatch
from threefield.algorithms.rules.greedy import list_schedule
from threefield.algorithms.timing import in_order
from threefield.dsl.errors import LimitError
from threefield.dsl.scaled import Data
from threefield.formulations.budget import Stopped
from threefield.formulations.smith import smith_order

_CHECKING = 4e-7  # seconds a job, kept back from the time limit for the checker


def auto(run: Run) -> Outcome:
    data, budget = run.data, run.budget
    if algorithm := exact_for(data.problem):
        with suppress(LimitError, Stopped):
            outcome: Outcome = algorithm.load()(run)
            return replace(outcome, method=algorithm.name)
    if budget.time_limit:
        budget.time_limit -= min(_CHECKING * data.n, budget.time_limit / 2)
    best = Best(data, budget, first_schedule(data))
    with suppress(Stopped):
        if not best.over:
            # Numba takes half a second to load, which a short limit cannot wait for.
            plans = budget.wait_for(lambda: import_module("threefield.algorithms.auto.plans"), grace=0)
            with announcing_compilation(budget):
                plans.improve(best, run.rng())
    return best.outcome()


def first_schedule(data: Data) -> Found:
    """A priority rule that needs no compiled code: the answer if there is no time for more."""
    if data.problem.measure == "C":
        order = smith_order(data.shortest, data.w) if data.problem.summed else np.argsort(-data.shortest, kind="stable")
    else:
        order = np.argsort(data.d, kind="stable")
    machine = None
    if not data.identical:
        turn = (np.arange(data.m)[:, None] - np.argsort(order)) % data.m / (2 * data.m)  # spreads the ties
        machine = np.where(data.p < 0, np.inf, data.p + data.r + turn).argmin(axis=0)
    if data.released:
        return Found(dispatch(data, order, machine), "list")
    return Found(list_schedule(data, order) if machine is None else in_order(data, machine, order), "list")
