"""What the local searches share. Most are simulated annealing, which takes a move that raises the cost by `rise` with
probability exp(−rise / temperature), while the temperature falls geometrically from `heat`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import favouring_low, helper, tolerance
from threefield.algorithms.compiled.records import writable
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import (
    Method,
)


class Anneal(NamedTuple):
    """The terms of one run of a kernel."""

    heat: float
    cold: float  # a temperature at which even the smallest rises are refused
    work: int
    bound: int  # no schedule is better, so there is no need to go on from one that meets it
    rises: Array  # if it has any room, the kernel makes no move, but records here what each would cost
    rng: Array
    stop: Array


class Ranking(NamedTuple):
    """For each job, its machines from best to worst, and how many of them can run it."""

    machines: Array
    choices: Array


class Walk(NamedTuple):
    """The best schedule that a kernel met, and its cost as the kernel kept track of it, move by move."""

    plan: Plan
    cost: float


def kernel_rng_from(rng: np.random.Generator) -> Array:
    """A kernel's random state. It is written at every draw, so it must not share a cache line with another lane's."""
    return rng.integers(0, 2**63, 32, dtype=np.uint64)[16:17]


def ranked_machines(costs: Array, allowed: Array) -> Ranking:
    machines = np.argsort(np.where(allowed, costs, np.inf).T, axis=1, kind="stable")
    return Ranking(writable(machines), writable(allowed.sum(axis=0)))


@helper
def suitable_machine(ranking: Ranking, j: int, rng: Array) -> int:
    """A random machine that can run j, most often one of its best."""
    return ranking.machines[j, favouring_low(rng, ranking.choices[j])]


@helper
def accepts(rise: float, temperature: float, rng: Array) -> bool:
    """Metropolis's rule, without the logarithm where the chance is below 1e-5."""
    return rise <= 0 or (rise < 12 * temperature and rise < tolerance(rng, temperature))


class Search(ABC):
    """One lane of a search, with random numbers of its own."""

    name = "annealing"

    def __init__(self, best: Best, shop: Shop, rng: np.random.Generator) -> None:
        self.data, self.shop, self.stop, self.rng = best.data, shop, best.stop, rng
        self.kernel_rng = kernel_rng_from(rng)

    @abstractmethod
    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        """Spends about `work`, starting from this schedule."""

    def improve(self, plan: Plan, bound: int, work: int) -> Found:
        return Found(self.walk(plan, bound, work).plan, self.name)

    @cached_property
    def ranking(self) -> Ranking:
        return ranked_machines(self.shop.p + self.shop.r / 4, self.shop.p >= 0)

    def penalty(self) -> float:
        """For a tick of overrun: from a few to very many times what delaying one job can cost. No one value suits all."""
        if self.shop.limits is None:
            return 0.0
        cost = self.shop.cost
        steepest = np.maximum(cost["after"], -cost["before"]) + cost["jump"] / (1 + self.data.shortest.mean())
        return float((steepest.max() + self.shop.limits.per_set_up_time or 1) * 2 * 200 ** self.rng.random())

    def at_heat(self, heat: float, bound: int, work: int) -> Anneal:
        return Anneal(heat, heat, work, bound, np.zeros(0), self.kernel_rng, self.stop)

    def calibrated(
        self, run: Callable[[Anneal], object], bound: int, work: int, coolest: float, hottest: float
    ) -> Anneal:
        """Terms whose heat is a quantile of the rises of sampled moves, so that it suits any scale of data.

        The quantile is drawn afresh each time from between `coolest` and `hottest`, since no one heat suits all instances.
        """
        rises = np.zeros(2048)
        run(self.at_heat(0.0, bound, min(work // 16, 400_000))._replace(rises=rises))
        uphill, share = rises[(rises > 0) & np.isfinite(rises)], coolest * (hottest / coolest) ** self.rng.random()
        heat, least = np.quantile(uphill, [share, 0.01]).tolist() if len(uphill) else (1.0, 4.0)
        return self.at_heat(heat, bound, work)._replace(cold=least / 4)


SearchMethod = Method[Callable[[Best, Shop, np.random.Generator], Search]]
