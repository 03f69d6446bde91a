"""Chooses targets for the makespan, and searches each one's tree depth first. Refuting a target refutes all below it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from threefield.algorithms.exact.knapsacks.knapsack import Scratch, scratch_for
from threefield.algorithms.exact.knapsacks.nodes import UNPLACED, Node, pairs_of, root_of, visit
from threefield.algorithms.incumbent import Best, Found, Task
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import MAKESPAN, PARALLEL, Method
from threefield.formulations.bounds.bound import Bound

MAX_JOBS, MAX_PAIRS = 3000, 200_000
_MANY_JOBS = 350  # left unplaced by a root. A larger tree seldom ends, so it leaves the other lanes to the search


@dataclass
class Tree:
    target: int
    root: Node
    open: list[Node]  # the last is next
    branched: bool = False


def _job_count(p: Array) -> Bound:
    """The least target within which the machines have room for n jobs, if each takes its shortest.

    Equal prices prove this. Where times are close, the subgradient steps would not find them.
    """
    times = np.sort(p, axis=1)
    ends, n = np.maximum(times, 0).cumsum(axis=1)[times >= 0], p.shape[1]
    return Bound(int(np.partition(ends, n - 1)[n - 1]), "lagrangian")


class KnapsackProver:
    """A root is cheap and a tree may never end, so it first gets most of the bound that roots alone can give."""

    def __init__(self, best: Best, shop: Shop) -> None:
        self.best, self.m, self.pairs = best, shop.m, pairs_of(shop.p)
        per_tick = np.ones(shop.m) if best.machine_prices is None else best.machine_prices
        # The assignment LP's prices at first, and then those of the last root that refuted its target.
        self.price = np.where(shop.p >= 0, per_tick[:, None] * shop.p, np.inf).min(axis=0)
        self.bound = _job_count(shop.p)
        self.tree: Tree | None = None
        self.shelved: Tree | None = None  # that of the least target which its root could not decide
        self.refutations: list[int] = []  # the best makespan at each that took branching
        self.scratches: list[Scratch] = []
        self.stacks: list[list[Node]] = []  # of the lanes, while several share the tree
        self.work = 0

    @property
    def lower(self) -> int:
        return max(self.best.lower, int(self.bound.value))

    @property
    def _root_targets(self) -> range:
        """Those that a root may yet refute; none if that would close little of the gap."""
        lower, value = self.lower, self.best.value
        limit = min(self.shelved.target, value) if self.shelved else value
        return range(lower, limit if 8 * (limit - lower) >= value - lower else lower)

    def _next_target(self) -> int:
        """Low, since a refutation takes less the lower it is. But a schedule that has outlasted two may be optimal."""
        if not (targets := self._root_targets):
            targets = range(self.lower, self.best.value)
            if self.refutations[-2:] == [self.best.value] * 2:
                return targets[-1]
        return targets[(len(targets) - 1) // 3]

    def _current_tree(self) -> Tree | None:
        """Concludes from the tree so far, and moves on to another if it is done with."""
        tree = self.tree
        if tree and not tree.open:
            self.bound = Bound(tree.target + 1, "branch-and-bound" if tree.branched else "lagrangian")
            self.price = self.price if tree.branched else tree.root.price
            self.refutations += [self.best.value] * tree.branched
        elif tree and self.lower <= tree.target < self.best.value:
            if not tree.branched or tree.target not in self._root_targets:
                return tree
            self.shelved = tree
        if self.lower >= self.best.value:
            self.tree = None
        elif self.shelved and self.shelved.target == self._next_target():
            self.tree = self.shelved
        else:
            root = root_of(self.pairs, self.m, target := self._next_target(), self.price)
            self.tree = Tree(target, root, [root])
        return self.tree

    def tasks(self, most: int, work: int) -> list[Task]:
        if not most or not (tree := self._current_tree()):
            return []
        is_in_reach = np.count_nonzero(tree.root.machine == UNPLACED) <= _MANY_JOBS
        count, self.work = min(most if is_in_reach else 1, len(tree.open)), work
        self.scratches += [scratch_for(self.best.data.n) for _ in range(count - len(self.scratches))]
        if count == 1:
            return [self._tree_after_tree]
        self.stacks = [tree.open[k::count] for k in range(count)]
        return [partial(self._share, *lane) for lane in zip(self.stacks, self.scratches, strict=False)]

    def _has_work_left(self, scratch: Scratch) -> bool:
        return bool(scratch.effort[0] < self.work and not self.best.stop[0])

    def _visit_last(self, stack: list[Node], scratch: Scratch) -> Found | None:
        """A schedule stays on the stack, so that its tree is never taken for refuted."""
        stack += (left := visit(stack.pop(), scratch, self.best.stop))
        if not left or not left[-1].is_schedule:
            return None
        data = self.best.data
        return Found(in_order(data, left[-1].machine, np.arange(data.n)), "branch-and-bound")

    def _tree_after_tree(self) -> Found | None:
        found, scratch = None, self.scratches[0]
        while not found and self._has_work_left(scratch) and (tree := self._current_tree()):
            found = self._visit_last(tree.open, scratch)
            tree.branched |= len(tree.open) > 1
        return found

    def _share(self, stack: list[Node], scratch: Scratch) -> Found | None:
        """It reads nothing that another lane writes, so rounds are repeatable."""
        found = None
        while not found and stack and self._has_work_left(scratch):
            found = self._visit_last(stack, scratch)
        return found

    def collect(self) -> Bound:
        if self.tree and self.stacks:
            self.tree.open = sorted((node for stack in self.stacks for node in stack), key=lambda node: node.depth)
            self.stacks = []
        self.best.overrun += max([0, *(int(scratch.effort[0]) - self.work for scratch in self.scratches)])
        for scratch in self.scratches:
            scratch.effort[0] = 0
        self._current_tree()
        return self.bound


KNAPSACKS = Method(
    "lagrangian",
    KnapsackProver,
    valid_for=PARALLEL | MAKESPAN,
    suits=lambda data: not data.identical and data.n <= MAX_JOBS and data.n * data.m <= MAX_PAIRS,
)
