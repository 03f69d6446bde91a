"""Problems that are assignments of jobs to positions on the machines."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator

import numpy as np

from threefield.algorithms.result import Outcome, Run
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.placing import in_order, in_strict_order
from threefield.dsl.base import limits
from threefield.dsl.base.arrays import Array, rows
from threefield.dsl.base.budget import Budget
from threefield.dsl.base.child import in_child
from threefield.dsl.base.errors import LimitError, UnsupportedError
from threefield.dsl.model.data import Data

MAX_ENTRIES = 12_000_000
_QUICK = 30_000_000  # jobs³ × machines, up to which an assignment is done in a moment


def require_size(n: int, positions: float) -> None:
    limits.require_at_most(
        n * positions, MAX_ENTRIES, "job and position pairs", "Use `auto`, which falls back on search."
    )


def cheapest_assignment(costs: Array) -> Array:
    """The column of each row. SciPy works in doubles, which are exact only while sums of costs stay below 2⁵³."""
    from scipy.optimize import linear_sum_assignment

    if np.abs(costs[np.isfinite(costs)]).max(initial=0) * len(costs) * 4 >= 2**53:
        raise LimitError("the times are too large for an exact assignment", "Use `auto`, which falls back on search.")
    return np.asarray(linear_sum_assignment(costs)[1])


def _within_budget(run: Run, work: Callable[[Budget, Data], Iterator[Plan]]) -> Outcome:
    """Neither SciPy nor the making of its matrix can be stopped, so all but a small instance goes to a child process."""
    data, budget = run.data, run.budget
    if data.n**3 * data.m > _QUICK:
        return Outcome(in_child(budget, work, data), exact=True)
    budget.check()
    return Outcome(budget.wait_for(lambda: next(work(budget, data)), grace=0), exact=True)  # SciPy is slow to load


def horn(run: Run) -> Outcome:
    """R‖ΣC exactly (Horn 1973; Bruno, Coffman and Sethi 1974): the k-th job from the end of a machine counts k times."""
    require_size(run.data.n, run.data.n)
    return _within_budget(run, _by_positions)


def _by_positions(budget: Budget, data: Data) -> Iterator[Plan]:
    p = np.where(data.p < 0, np.inf, data.p)
    # Enough positions for some schedule. A machine whose last position stays empty could not use more.
    depth = np.bincount(p.argmin(axis=0), minlength=data.m) if (data.p < 0).any() else np.full(data.m, data.n // data.m)
    depth = np.minimum(depth + depth // 4 + 2, data.n)
    while True:
        require_size(data.n, depth.sum())
        machines = np.repeat(np.arange(data.m), depth)
        k = np.arange(len(machines)) - (np.cumsum(depth) - depth)[machines] + 1
        chosen = cheapest_assignment(p.T[:, machines] * k)
        full = (np.bincount(machines[chosen], minlength=data.m) == depth) & (depth < data.n)
        if not full.any():
            yield in_order(data, machines[chosen], np.argsort(-k[chosen], kind="stable"))
            return
        depth[full] = np.minimum(2 * depth[full], data.n)


def _slot_lengths(data: Data) -> Array:
    return np.asarray(rows(data.p).max(axis=1).clip(1)[:, None])


def unit_assignment(run: Run) -> Outcome:
    """Unit jobs exactly, under any objective: jobs are assigned to the slots that a machine can offer."""
    data = run.data
    if (rows(data.p) == 0).any():
        raise UnsupportedError("`unit-assignment` needs jobs that take some time", "Use `auto`.")
    if (np.where(rows(data.p) > 0, rows(data.r) % _slot_lengths(data), 0)).any():
        raise UnsupportedError("`unit-assignment` needs release dates that fall on whole slots", "Use `auto`.")
    if not (data.objective.summed or data.released or (rows(data.p) < 0).any()):
        return Outcome(_earliest_slots_by_due_date(data), exact=True)
    require_size(data.n, data.n if data.identical else data.n * data.m)
    return _within_budget(run, _by_slots)


def _earliest_slots_by_due_date(data: Data) -> Plan:
    """For a maximum, when any job can take any slot: swapping two jobs into due-date order never makes it worse."""
    length = np.broadcast_to(_slot_lengths(data)[:, 0], data.m)
    # A machine's share of the work, and one slot more, is all that it can offer among the n earliest.
    offered = ((data.n + data.m) / length / (1 / length).sum()).astype(np.int64) + 1
    machines = np.repeat(np.arange(data.m), offered)
    ends = (np.arange(len(machines)) - (np.cumsum(offered) - offered)[machines] + 1) * length[machines].astype(float)
    order, machine = np.argsort(data.d, kind="stable"), np.empty(data.n, dtype=np.int64)
    machine[order] = machines[np.argsort(ends, kind="stable")[: data.n]]
    return in_order(data, machine, order)


def _by_slots(budget: Budget, data: Data) -> Iterator[Plan]:
    # A schedule without needless waiting uses only slots that taking all the jobs as they come would fill.
    if data.identical:
        _, machines, _, ends = in_strict_order(data, np.argsort(data.r[0], kind="stable"))
    else:
        length = _slot_lengths(data)
        turns = np.arange(1, data.n + 1) * length
        ends = (
            turns + np.maximum.accumulate(np.sort(np.where(data.p > 0, data.r, 0), axis=1) - turns + length, axis=1)
        ).ravel()
        machines = np.repeat(np.arange(data.m), data.n)
    p = data.p.T[:, machines]
    allowed, costs = (p > 0) & (ends - p >= data.r.T[:, machines]), data.costs.each(ends[:, None].astype(float)).T
    if data.objective.summed:
        chosen = cheapest_assignment(np.where(allowed, costs, np.inf))
    else:
        values = np.unique(costs[allowed])

        def within(value: int) -> Array:
            return cheapest_assignment(np.where(allowed, costs > value, np.inf))

        least = bisect.bisect_left(
            values, True, key=lambda value: costs[np.arange(data.n), within(value)].max() <= value
        )
        chosen = within(values[least])
    yield in_order(data, machines[chosen], np.argsort(ends[chosen], kind="stable"))
