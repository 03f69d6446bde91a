"""`auto` for one objective of the textbook's, under its constraints."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from threefield.algorithms.auto import few_jobs, preemptive
from threefield.algorithms.auto.first import PRIORITIES, by_priority, first_schedule
from threefield.algorithms.incumbent import Best
from threefield.algorithms.registry import exact_for
from threefield.algorithms.result import Outcome, Run
from threefield.dsl.base.budget import Stopped
from threefield.dsl.base.errors import UnsupportedError
from threefield.dsl.model.features import (
    COMPLETION,
    MAKESPAN,
    PARALLEL,
    PREEMPTION,
    accepting,
)
from threefield.formulations.bounds.sweeps import sweep_bound


def solve_textbook(run: Run) -> Outcome:
    data, budget, rng = run.data, run.budget, run.rng()
    if data.has(PREEMPTION) and accepting(preemptive.NEVER_HELPS, data):
        data = preemptive.without_preemption(data)
    if algorithm := exact_for(data.problem):
        with suppress(UnsupportedError, Stopped), budget.share(0.75):  # it may be too large, or too slow
            outcome: Outcome = algorithm.load()(run)
            return replace(outcome, method=algorithm.name)

    def search(best: Best) -> None:
        few_jobs.improve(best, rng)

    began = budget.elapsed
    best = Best(data, budget, first_schedule(data))
    best.pass_seconds = budget.elapsed - began
    if budget.time_limit:  # winding down and checking take less than that again
        budget.time_limit -= best.pass_seconds
    # On a plain instance the simple bounds say as much. Otherwise the sweeps cost about what the schedule did.
    plain = data.features <= PARALLEL | MAKESPAN | COMPLETION
    if not plain and best.has_time_for(3):
        best.offer(None, sweep_bound(data))
        for rule in accepting(PRIORITIES, data)[1:]:
            if best.has_time_for(1):
                best.offer(by_priority(data, rule.run(data)))
    if data.has(PREEMPTION):
        preemptive.improve(best, rng, search)
    else:
        search(best)
    if not best.over and not budget.stopped:  # what was left was too little to begin on
        budget.stopped = "time-limit"
    return best.outcome()
