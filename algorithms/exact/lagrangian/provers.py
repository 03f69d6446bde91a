"""Turns trees on the coarse instance into bounds on the given one."""

from __future__ import annotations

import math
from enum import Enum, auto
from functools import partial

import numpy as np

from threefield.algorithms.exact.lagrangian.coarse import Coarse, coarsened
from threefield.algorithms.exact.lagrangian.diving import dive
from threefield.algorithms.exact.lagrangian.root import Root
from threefield.algorithms.exact.lagrangian.tree import Tree
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.timing.placing import ending_at
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.model.features import (
    ASSIGNMENT_RULES,
    MAXIMA,
    PARALLEL,
    PRECEDENCE,
    RELEASE_DATES,
    RULES,
    SUMS,
    Method,
)
from threefield.formulations.bounds.bound import Bound

_MANY_JOBS, _SELDOM = 50, 6  # a tree that is far from a proof takes one round in so many
_FAIR_TRY = 3  # rounds


def _bound(coarse: Coarse, tree: Tree, least: int) -> Bound:
    return Bound(coarse.bound(least), "branch-and-bound" if tree.branched else "lagrangian")


class SumProver:
    """One tree. A schedule either lies in an open node or is above the goal, so the least of those is a bound.

    Until a schedule keeps the rules, the goal is the most that any could cost. A bound above that says that none does.
    """

    def __init__(self, best: Best, shop: Shop, coarse: Coarse) -> None:
        self.best, self.shop, self.coarse = best, shop, coarse
        self.tree: Tree | None = None
        self.rounds = 0
        self.dearest = self.guide = 0  # the second is the value of the schedule that the tree was made from

    @property
    def _guide_is_stale(self) -> bool:
        value = self.best.to_beat
        return self.guide - value > max(value - self.best.lower, 0.02 * abs(value))

    def tasks(self, most: int, work: int) -> list[Task]:
        goal = self.coarse.at_most(self.best.value - 1)
        # It is made only now, so that its prices come from a schedule that a search has improved. Under rules that can
        # take many rounds, so it is made again once the schedule is far better.
        if self.tree is None or (self.best.data.has(RULES) and self._guide_is_stale):
            root, self.guide = Root(self.coarse, self.best.plan), self.best.to_beat
            self.dearest = root.dearest()
            self.tree = Tree(self.best, self.shop, root, min(goal, self.dearest), root.prices)
        self.tree.goal, self.rounds = min(self.tree.goal, goal), self.rounds + 1
        if not (self._is_far_from_a_proof(self.tree) or self._is_outdone(self.tree)) or self.rounds % _SELDOM == 0:
            return self.tree.tasks(most, work)
        is_worth_a_dive = most and self.rounds % 2 and self._can_dive
        return [partial(self._dive, self.tree, work)] if is_worth_a_dive else []

    @property
    def _can_dive(self) -> bool:
        """Whether there are quotas, and the tree's schedules are schedules of the given instance."""
        coarse, given = self.coarse.data, self.best.data
        return coarse.has(ASSIGNMENT_RULES) and self.coarse.unit == 1 and coarse.after is given.after

    def _dive(self, tree: Tree, work: int) -> Found | None:
        """From the root."""
        top, rng = tree.top, np.random.default_rng(self.rounds)
        workspace = tree.root.workspace(top.pairs)
        found = dive(tree.root, top.pairs, top.ascent.best, tree.goal + 1.0, workspace, rng, self.best.stop)
        self.best.overrun += max(int(workspace.effort[0]) - work, 0)
        return found and Found(ending_at(self.best.data, found.machine, found.end), "lagrangian")

    def _is_far_from_a_proof(self, tree: Tree) -> bool:
        """Under rules the search needs the time more, if branching on many jobs has closed little of the root's gap."""
        data, root = self.best.data, tree.top.bound
        is_hard = data.has(RULES) and data.n > _MANY_JOBS and tree.branched and bool(tree.open)
        return is_hard and tree.open[0].bound - root < 0.1 * (tree.goal - root)

    def _is_outdone(self, tree: Tree) -> bool:
        """On many jobs with precedence, whether it has had a fair try and leaves a far wider gap than another bound."""
        best = self.best
        if not (best.data.has(PRECEDENCE) and best.data.n > _MANY_JOBS and self.rounds > _FAIR_TRY and tree.open):
            return False
        return bool(tree.goal - tree.open[0].bound > 1.5 * (tree.goal + 1 - self.coarse.at_most(best.lower)))

    def collect(self) -> Bound | None:
        if self.tree is None:
            return None
        self.tree.collect()
        least = min([self.tree.goal + 1, *(node.bound for node in self.tree.open[:1])])
        if least > self.dearest:
            return Bound(NEVER, "branch-and-bound")
        return _bound(self.coarse, self.tree, math.ceil(least)) if least > -math.inf else None


class Phase(Enum):
    """What a `TargetProver` is doing. It only ever moves down this list."""

    PROBING = auto()  # bisects the targets below `needs_branching`, and gives up any tree that branches
    BRANCHING = auto()  # bisects all the undecided targets, and searches each tree to its end
    DONE = auto()  # no target is undecided. On an inexact clock a gap may remain


class TargetProver:
    """For a maximum: a tree for one target at a time. Refuting a target refutes all below it.

    A root is cheap and a tree may never end, so it first gets all the bound that roots alone can give.
    """

    def __init__(self, best: Best, shop: Shop, coarse: Coarse) -> None:
        self.best, self.shop, self.coarse = best, shop, coarse
        self.root = Root(coarse, best.plan)
        self.tree: Tree | None = None
        self.prices = self.root.prices  # those of the last root that refuted its target
        # The least target that is known to be met, and the least that a root has failed to decide.
        self.met = self.needs_branching = coarse.at_most(best.value - 1) + 1

    @property
    def undecided(self) -> range:
        """The targets that are neither refuted nor met. Searches and other provers narrow them too."""
        return range(self.coarse.at_most(self.best.lower), min(self.coarse.at_most(self.best.value - 1) + 1, self.met))

    @property
    def phase(self) -> Phase:
        if not (targets := self.undecided):
            return Phase.DONE
        return Phase.PROBING if targets.start < self.needs_branching else Phase.BRANCHING

    def tasks(self, most: int, work: int) -> list[Task]:
        if self.phase is Phase.PROBING and self.tree and self.tree.branched:
            self.needs_branching, self.tree = self.tree.goal, None
        if self.phase is Phase.DONE:
            self.tree = None
            return []
        if self.tree is None or self.tree.goal not in self.undecided:
            self.tree = Tree(self.best, self.shop, self.root, self._next_target(), self.prices)
        return self.tree.tasks(most, work)

    def _next_target(self) -> int:
        targets = self.undecided
        stop = min(targets.stop, self.needs_branching) if self.phase is Phase.PROBING else targets.stop
        return (targets.start + stop - 1) // 2

    def collect(self) -> Bound | None:
        tree = self.tree
        if tree is None:
            return None
        tree.collect()
        if tree.met:
            self.met = tree.goal
        elif not tree.open:
            self.prices = self.prices if tree.branched else tree.top.ascent.best
            return _bound(self.coarse, tree, tree.goal + 1)
        return None


def _sum_prover(best: Best, shop: Shop) -> SumProver | None:
    coarse = coarsened(best.data, int(best.plan.end.max()))
    return SumProver(best, shop, coarse) if coarse else None


def _target_prover(best: Best, shop: Shop) -> TargetProver | None:
    coarse = coarsened(best.data, int(best.plan.end.max()))
    return TargetProver(best, shop, coarse) if coarse and not best.broken else None  # targets lie below a schedule


SUM_TREE = Method("lagrangian", _sum_prover, valid_for=PARALLEL | RELEASE_DATES | PRECEDENCE | RULES | SUMS)
TARGET_TREE = Method("lagrangian", _target_prover, valid_for=PARALLEL | RELEASE_DATES | PRECEDENCE | RULES | MAXIMA)
