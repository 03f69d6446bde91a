"""The local searches. Each anneal starts at a heat drawn afresh."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from threefield.algorithms.auto.arrays import Jobs, integers, own, ranked_machines
from threefield.algorithms.auto.engine import Best, Found
from threefield.algorithms.kernels.anneal_assignment import anneal_assignment
from threefield.algorithms.kernels.anneal_list import Listing, anneal_list
from threefield.algorithms.kernels.anneal_loads import SAMPLE, Loads, anneal_loads, rebalance
from threefield.algorithms.kernels.anneal_sequences import Lines, anneal_sequences
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing import by_key, ending_at, in_order, in_smith_order
from threefield.dsl.columns import Array
from threefield.formulations.bounds import cost, tightened_due_dates

_NO_SAMPLE = np.zeros(0)


class Search:
    """What the searches share: their random numbers, and how hot to start."""

    def __init__(self, best: Best, jobs: Jobs, rng: np.random.Generator) -> None:
        self.data, self.jobs, self.stop, self.rng = best.data, jobs, best.stop, rng
        self.cold = 1.0  # a temperature at which even the smallest rises are refused
        self.state = rng.integers(0, 2**63, 1, dtype=np.uint64)

    @cached_property
    def ranking(self) -> tuple[Array, Array]:
        return ranked_machines(self.jobs.p + self.jobs.r / 4, self.jobs.p >= 0)

    def anneal(self, run: Callable[[float, int, Array], None], work: int, coolest: float, hottest: float) -> None:
        """The heat is a low quantile of the rises of sampled moves, so it suits any scale of data."""
        rises = np.zeros(2048)
        run(0.0, min(work // 16, 400_000), rises)
        uphill = rises[(rises > 0) & np.isfinite(rises)]
        self.cold = float(np.quantile(uphill, 0.01)) / 4 if len(uphill) else 1.0
        share = coolest * (hottest / coolest) ** self.rng.random()
        run(float(np.quantile(uphill, share)) if len(uphill) else 1.0, work, _NO_SAMPLE)

    def rows(self, machine: Array, order: Array) -> tuple[Array, Array, Array]:
        """A row of jobs for each machine, with room to grow; each row's length; and each job's place in its row."""
        jobs = order[np.argsort(machine[order], kind="stable")]
        size, place = np.bincount(machine, minlength=self.jobs.m), integers(self.data.n)
        place[jobs] = np.arange(self.data.n) - (np.cumsum(size) - size)[machine[jobs]]
        table = integers(self.jobs.m, min(self.data.n, 2 * int(size.max())) + 2 * SAMPLE)
        table[machine, place] = np.arange(self.data.n)
        return table, own(size), place


class AssignmentSearch(Search):
    """ΣwC without release dates."""

    def improve(self, plan: Plan, lower: int, work: int) -> Found | None:
        m, n = self.jobs.m, self.data.n
        machine, best, scratch = own(plan.machine), own(plan.machine), (integers(m, n), integers(m, n + 1), integers(n))

        def run(heat: float, work: int, rises: Array) -> None:
            anneal_assignment(
                self.jobs, *self.ranking, machine, best, *scratch, heat, work, rises, self.state, self.stop
            )

        self.anneal(run, work, 0.003, 0.1)
        return Found(in_smith_order(self.data, best), "annealing")


class SequenceSearch(Search):
    """Any objective, on machines that do not interact."""

    def improve(self, plan: Plan, lower: int, work: int) -> Found | None:
        # On few jobs, several short anneals beat one long one. Most carry on from the last, even if that was worse.
        turns = max(work // (3000 * self.data.n**2), 1)
        plans = [plan]
        for _ in range(turns):
            plans.append(self._once(plans[-1] if self.rng.integers(4) else plan, work // turns))
        return Found(min(plans[1:], key=lambda plan: cost(self.data, plan.end)), "annealing")

    def _once(self, plan: Plan, work: int) -> Plan:
        machine = own(plan.machine)
        table, size, place = self.rows(machine, np.argsort(plan.end, kind="stable"))
        m, width = table.shape
        lines = Lines(
            table,
            size,
            integers(m, width + 1),
            np.zeros((m, width + 1)),
            machine,
            place,
            integers(2, 2 * width),
            integers(1),
        )
        best = np.array([machine, place])

        def run(heat: float, work: int, rises: Array) -> None:
            anneal_sequences(
                self.jobs,
                *self.ranking,
                lines,
                best,
                heat,
                min(heat / 30, self.cold),
                work,
                rises,
                self.state,
                self.stop,
            )

        self.anneal(run, work, 0.02, 0.8 if self.jobs.m == 1 else 0.5)
        return in_order(self.data, best[0], np.argsort(best[1], kind="stable"))


class ListSearch(Search):
    """Any objective, under precedence or fixed machines."""

    @cached_property
    def due(self) -> Array:
        return own(tightened_due_dates(self.data))

    def improve(self, plan: Plan, lower: int, work: int) -> Found | None:
        n = self.data.n
        order, wish = (own(np.tile(row, (3, 1))) for row in (by_key(self.data, plan.start), plan.machine))
        state = Listing(
            order, wish, integers(3, n), integers(3, n), np.zeros((3, n + 1)), integers(self.jobs.m), self.due
        )

        def run(heat: float, work: int, rises: Array) -> None:
            anneal_list(self.jobs, *self.ranking, state, lower, heat, work, rises, self.state, self.stop)

        self.anneal(run, work, 0.02, 0.5)
        return Found(ending_at(self.data, state.machine[2], state.end[2]), "annealing")


class LoadSearch(Search):
    """Makespan without release dates. `prices` are the machines' duals, and None if the machines are identical."""

    def __init__(self, best: Best, jobs: Jobs, rng: np.random.Generator, prices: Array | None) -> None:
        super().__init__(best, jobs, rng)
        self.prices, self.penalty = prices, np.ones(jobs.m)
        if prices is not None:
            priced = np.where(jobs.p >= 0, prices[:, None] * jobs.p, np.inf)
            self.ranking = ranked_machines(priced, jobs.p >= 0)
            # The heat is measured in what a job loses by its second best machine.
            regret = np.diff(np.partition(priced, 1, axis=0)[:2], axis=0)[0]
            self.regret = float(np.mean(np.minimum(regret, priced.min(axis=0) + 1))) + 0.1 * float(prices.mean())

    def improve(self, plan: Plan, lower: int, work: int) -> Found | None:
        machine, best, everyone = own(plan.machine), own(plan.machine), np.arange(self.data.n)
        table, size, place = self.rows(machine, everyone)
        loads = Loads(table, size, own(np.bincount(machine, plan.end - plan.start, self.jobs.m)), machine, place)
        if self.prices is None:
            gently, scratch = bool(self.rng.integers(2)), (integers(1 << SAMPLE), integers(SAMPLE))
            rebalance(self.jobs.p, loads, best, lower, gently, *scratch, work, self.state, self.stop)
        else:
            heat = self.regret * 0.35 * 6 ** self.rng.random()
            anneal_loads(
                self.jobs.p,
                *self.ranking,
                self.prices,
                self.penalty,
                loads,
                best,
                lower,
                heat,
                work,
                self.state,
                self.stop,
            )
        return Found(in_order(self.data, best, everyone), "rebalancing" if self.prices is None else "annealing")
