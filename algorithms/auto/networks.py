"""How the networks of ends share the work with the provers that they overlap."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from threefield.algorithms.exact.lagrangian.provers import SUM_TREE
from threefield.algorithms.exact.networks.prover import NETWORKS, SET_UP_NETWORKS
from threefield.algorithms.incumbent import Best, Prover, Task
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.model.features import Method, accepting
from threefield.formulations.bounds.bound import Bound

F = TypeVar("F")


class SideBySide:
    """A prover that can use only one lane, and another that gets any lanes that it leaves."""

    def __init__(self, first: Prover, second: Prover) -> None:
        self.first, self.second = first, second
        self.working: list[Prover] = []

    def tasks(self, most: int, work: int) -> list[Task]:
        tasks = self.first.tasks(most, work)
        more = self.second.tasks(most - len(tasks), work) if len(tasks) < most else []
        self.working = [self.first, self.second] if more else [self.first]
        return tasks + more

    def collect(self) -> Bound | None:
        return max(filter(None, (prover.collect() for prover in self.working)), default=None)


def _with_the_tree(best: Best, shop: Shop) -> Prover:
    """On many machines their search can be slower than the tree's branching."""
    networks = NETWORKS.run(best, shop)
    tree = SUM_TREE.run(best, shop) if best.data.m > 2 and SUM_TREE.accepts(best.data) else None
    return SideBySide(networks, tree) if tree else networks


NETWORKS_AND_TREE = Method(NETWORKS.name, _with_the_tree, NETWORKS.valid_for, NETWORKS.suits)


def without_networks(method: Method[F]) -> Method[F]:
    """Where the networks apply, their bound is at least as strong as this method's."""
    return replace(method, suits=lambda data: method.suits(data) and not accepting([NETWORKS, SET_UP_NETWORKS], data))
