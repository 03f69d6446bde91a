"""Any problem without preemption, by the integer program `disjunctive` in HiGHS. It suits about ten jobs."""

from __future__ import annotations

import math

import numpy as np

from threefield.algorithms.result import Outcome, Run
from threefield.algorithms.schemes.limits import SECONDS
from threefield.algorithms.timing import by_key, in_strict_order
from threefield.dsl import limits
from threefield.formulations.bounds import Bound
from threefield.formulations.budget import Stopped
from threefield.formulations.library import formulate

# HiGHS's bound is trusted only on data of capped magnitude.
MAX_HORIZON, MAX_WEIGHT = 100_000, 10_000


def integer_program(run: Run) -> Outcome:
    data, budget = run.data, run.budget
    limits.require_at_most(data.horizon + int(np.abs(data.d).max()), MAX_HORIZON, "ticks of horizon", "Use `auto`.")
    limits.require_at_most(int(data.w.max()), MAX_WEIGHT, "as a scaled weight", "Use `auto`.")
    budget.time_limit = SECONDS if budget.time_limit is None else budget.time_limit
    relaxation = formulate(run.instance, "disjunctive", budget, {}).solve_within(budget)
    if relaxation.solution.x is None:
        raise Stopped
    machine = (
        relaxation.array("x").argmax(axis=0)
        if "x" in relaxation.model.formulation.variables
        else np.zeros(data.n, dtype=np.int64)
    )
    start = relaxation.array("C") * float(data.time_scale) - data.p[machine, np.arange(data.n)]
    proved = relaxation.proved_value * float(data.cost_scale)
    bound = Bound(proved - 1e-3 - 1e-7 * abs(proved), "integer-program") if math.isfinite(proved) else None
    return Outcome(in_strict_order(data, by_key(data, start), machine), bound)
