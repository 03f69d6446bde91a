"""Climbs the bound on ends, and then on arcs, and looks in what is left for schedules below a rising target.

Each network is cut to a goal, at first one less than the best schedule. If the arcs would be too many, the goal is set
lower: refuting it still raises the bound.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from threefield.algorithms.exact.lagrangian.dominance import fixed_order
from threefield.algorithms.exact.networks.arcs import Arcs, joined
from threefield.algorithms.exact.networks.dual import Dual, allowance, whole_prices
from threefield.algorithms.exact.networks.ends import Ends, all_ends
from threefield.algorithms.exact.networks.first_prices import first_prices
from threefield.algorithms.exact.networks.labels import MAX_HORIZON, TAG, scale_for
from threefield.algorithms.exact.networks.proof import Proof, Steps
from threefield.algorithms.exact.networks.set_ups import joined_by_set_ups, onward
from threefield.algorithms.exact.networks.timetable import clock_of
from threefield.algorithms.exact.suggestions import suggestion
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.relaxations.chosen_ends import ChosenEnds
from threefield.algorithms.relaxations.paths.prover import PATHS
from threefield.algorithms.relaxations.tariffs import Prices
from threefield.algorithms.relaxations.transport import queue_prices
from threefield.algorithms.timing.changeovers import has_changeovers
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.budget import Stopped
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import (
    DEADLINES,
    EARLINESS,
    LATE_JOBS,
    RELEASE_DATES,
    SET_UPS,
    SEVERAL_MACHINES,
    SEVERAL_SUMS,
    SUMS,
    TEXTBOOK,
    Method,
)
from threefield.formulations.bounds.bound import Bound, best

MAX_ENDS, MAX_ARCS = 4_000_000, 6_000_000
MAX_PAIRS = 400_000_000  # of jobs with set-ups, times the ends
_MANY_ENDS, _POOR_START = 5_000_000, 0.8  # times the jobs; and the share of the goal that the first bound reaches

Join = Callable[[int], Generator[int, None, Dual[Arcs] | None]]  # the arcs for a goal, unless they are too many


class NetworkProver:
    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.shop, self.finished = best, shop, False
        self.proof: Proof | None = None
        self.steps: Steps = iter(())
        self.time_prices: Prices | None = None  # the transport's, until they have given advice

    def tasks(self, most: int, work: int) -> list[Task]:
        if self.finished or self.best.broken or not most:
            return []
        if self.proof is None:  # only now is there a schedule to beat
            self.proof = Proof(self.best.data, self.best.value)
            self.steps = self._steps(self.proof)
        self.proof.value = min(self.proof.value, self.best.value)
        return [partial(self._advance, self.proof, work)]

    def collect(self) -> Bound | None:
        return self.proof.bound if self.proof else None

    def _advance(self, proof: Proof, work: int) -> Found | None:
        proof.found, proof.paths = None, []
        while work > 0 and not self.finished and not self.best.stop[0]:
            try:
                work -= next(self.steps)
            except (StopIteration, Stopped):
                self.finished = True
        self.best.overrun += max(-work, 0)
        if proof.bound.value >= proof.value:
            self.finished = True
            self.best.end_round()
            return proof.found
        return proof.found or self._advice(proof)

    def _advice(self, proof: Proof) -> Found | None:
        """From the jobs' mean ends on the latest paths. A job that is on none keeps its end in the best schedule."""
        data, job = self.best.data, proof.jobs.job
        if not proof.paths or data.has(SET_UPS):
            return None
        visits, chosen = np.array(proof.paths)[:, :-1], ChosenEnds(data, self.shop)
        count, ends = visits["count"].sum(axis=0), visits["ends"].sum(axis=0) * float(proof.table.unit)
        time_prices, self.time_prices = self.time_prices, None
        chosen.add_visits(job, np.maximum(count, 1), np.where(count > 0, ends, self.best.plan.end[job]))
        return suggestion(self.best, chosen, time_prices)

    def _steps(self, proof: Proof) -> Steps:
        if proof.goal < 0:
            return
        join = yield from (self._on_paths if self.best.data.set_ups else self._on_ends)(proof)
        refuted, goal = int(proof.bound.value) - proof.offset - 1, proof.goal
        while refuted < (goal := min(goal, proof.goal)):
            if (dual := (yield from join(goal))) is None:
                goal = refuted + (goal - refuted) // 2
                continue
            dual.least = max(dual.least, refuted + 1)
            yield from proof.climb(dual, reach=0.01, fewest_steps=0, stalled=0.03)
            yield from proof.refute_rising(dual)
            if dual.least <= min(dual.goal, proof.goal):
                return
            refuted, goal = dual.goal, 2 * dual.goal - refuted

    def _on_ends(self, proof: Proof) -> Generator[int, None, Join]:
        """Finds the first prices. The constants are tuning."""
        table, scale = proof.table, scale_for(proof.goal)
        ends = all_ends(table, scale, proof.goal)
        prices = first_prices(table, ends, scale, self.best.plan.take(proof.jobs.job))
        loose = Dual(table, scale, ends, prices, proof.goal)
        yield 10 * ends.size + 200 * len(prices) ** 2
        if ends.size * len(prices) > _MANY_ENDS or loose.at(prices) < _POOR_START * proof.goal:
            yield from self._from_the_transport(proof, loose)
        yield from proof.climb(loose, reach=0.01, fewest_steps=len(prices), stalled=0.15)

        def join(goal: int) -> Generator[int, None, Dual[Arcs] | None]:
            loose.goal = min(loose.goal, proof.goal)
            loose.prune()
            arcs = joined(table, ends, loose.whole, loose.dearest_path(goal), MAX_ARCS, self.best.stop)
            yield 5 * ends.size + 30 * (arcs.size if arcs else MAX_ARCS)
            return arcs and loose.narrowed(arcs, goal)

        return join

    def _from_the_transport(self, proof: Proof, loose: Dual[Ends]) -> Steps:
        """What each job pays under its prices on time is mostly a far better start than a schedule gives."""
        value, climbing = loose.at(loose.prices), loose.network.size * len(loose.prices)
        for time_prices, found in queue_prices(self.best, self.shop):
            self.time_prices = time_prices
            prices = (found.choices["cost"] - proof.jobs.least_cost)[proof.jobs.job]
            if (other := loose.at(prices)) > value:
                loose.prices, value = prices, other
            proof.paths.append(loose.visits)
            yield found.work + loose.network.size
            if 4 * found.work > climbing:  # a finer grid would cost more than it saves
                return

    def _on_paths(self, proof: Proof) -> Generator[int, None, Join]:
        """With set-ups, the plants' paths find the first prices far sooner than arcs would."""
        paths = PATHS.run(self.best, self.shop)
        while not paths.resting:
            yield paths.step()
            proof.bound = best(proof.bound, paths.collect())
        if paths.prices is None or proof.bound.value >= proof.value:
            raise Stopped
        prices, scale = (paths.prices - proof.jobs.least_cost)[proof.jobs.job], scale_for(proof.goal)
        after = onward(proof.table, scale, whole_prices(prices, scale), proof.goal, self.best.stop)
        if self.best.stop[0]:
            raise Stopped
        yield after.size

        def join(goal: int) -> Generator[int, None, Dual[Arcs] | None]:
            arcs = joined_by_set_ups(after, allowance(after.prices, scale, goal), MAX_ARCS, self.best.stop)
            yield after.size
            if arcs is None:
                return None
            dual = Dual(proof.table, scale, arcs, prices, goal)
            dual.prune()
            return dual

        return join


def _fits(data: Data) -> bool:
    n, horizon = int(np.count_nonzero(data.p[0])), clock_of(data)[1]
    few_pairs = not data.set_ups or n * n * horizon <= MAX_PAIRS
    return 0 < n < TAG and 0 < horizon <= MAX_HORIZON and n * horizon <= MAX_ENDS and few_pairs


def _suits(data: Data) -> bool:
    """The tree does better where late jobs may be left out, or machines take their jobs in a fixed order.

    So it does where several machines wait for releases.
    """
    if data.features <= TEXTBOOK and (data.has(LATE_JOBS) or (data.m > 1 and data.released)):
        return False
    return data.n < 2 * TAG and _fits(data) and fixed_order(data) is None


NETWORKS = Method(
    "lagrangian",
    NetworkProver,
    valid_for=SEVERAL_MACHINES | RELEASE_DATES | DEADLINES | SUMS | SEVERAL_SUMS | EARLINESS,
    suits=_suits,
)
SET_UP_NETWORKS = Method(
    "lagrangian",
    NetworkProver,
    valid_for=SET_UPS | DEADLINES | SUMS | SEVERAL_SUMS,
    suits=lambda data: has_changeovers(data) and PATHS.suits(data) and _fits(data),
)
