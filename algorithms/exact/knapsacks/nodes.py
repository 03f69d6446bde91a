"""A node of the tree for one target, and a visit to it.

Invariant: if a node allows a schedule within the target, so does one of the nodes that a visit leaves.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from threefield.algorithms.exact.knapsacks.knapsack import PAIR, Scratch
from threefield.algorithms.exact.knapsacks.prices import JOB, MACHINE, PROGRESS, TOTAL, Market, Steps, descend, probe
from threefield.dsl.base.arrays import Array

UNPLACED = -1
# Every node starts from its parent's prices, so care at the root pays throughout.
_AT_ROOT, _BELOW_ROOT = Steps(most=100, patience=10, weight=0.12), Steps(most=30, patience=4, weight=0.25)
_INTERPRETER_EFFORT = 120_000  # of a visit


@dataclass
class Node:
    pairs: Array  # those still allowed, of the jobs not yet placed; by machine, and then by time
    room: Array  # by machine: the target, less the jobs placed there
    machine: Array  # by job
    price: Array  # by job
    depth: int = 0
    visits: int = 0
    is_shrinking: bool = True  # whether probing paid last time
    progress: Array = field(default_factory=lambda: np.array([(0.2, 0, 0)], PROGRESS))

    @property
    def is_schedule(self) -> bool:
        return bool(self.machine.min() > UNPLACED and self.room.min() >= 0)


def pairs_of(p: Array) -> Array:
    machine, job = np.nonzero(p >= 0)
    pairs = np.zeros(len(job), PAIR)
    pairs["job"], pairs["machine"], pairs["time"] = job, machine, p[machine, job]
    return pairs[np.lexsort((pairs["time"], machine))]


def root_of(pairs: Array, m: int, target: int, price: Array) -> Node:
    return Node(pairs, np.full(m, target), np.full(len(price), UNPLACED), price.copy())


def _place(node: Node, pairs: Array) -> None:
    node.machine[pairs["job"]] = pairs["machine"]
    np.subtract.at(node.room, pairs["machine"], pairs["time"])


def _propagate(node: Node) -> bool:
    """Drops the pairs that do not fit, and places the jobs that have one left. False if that leaves no schedule."""
    while True:
        node.pairs = pairs = node.pairs.compress(node.pairs["time"] <= node.room[node.pairs["machine"]])
        options = np.bincount(pairs["job"], minlength=len(node.machine))
        if node.room.min() < 0 or not options[node.machine == UNPLACED].all():
            return False
        if not (alone := options[pairs["job"]] == 1).any():
            return True
        _place(node, pairs.compress(alone))
        node.pairs = pairs.compress(~alone)


def market_of(node: Node, free: Array) -> Market:
    """Its jobs are numbered by their place in `free`."""
    pairs, machines, jobs = node.pairs.copy(), np.zeros(len(node.room), MACHINE), np.zeros(len(free), JOB)
    pairs["job"], jobs["price"] = np.searchsorted(free, pairs["job"]), node.price[free]
    edges = np.searchsorted(pairs["machine"], np.arange(len(machines) + 1))
    machines["first"], machines["end"], machines["room"] = edges[:-1], edges[1:], node.room
    return Market(pairs, machines, jobs)


def _child(node: Node, kept: Array) -> Node:
    return Node(node.pairs.compress(kept), node.room.copy(), node.machine.copy(), node.price.copy(), node.depth + 1)


def _cover(node: Node) -> Node:
    """Each job on one of the machines whose knapsack took it."""
    taken, leaf = node.pairs.compress(node.pairs["taken"]), _child(node, np.zeros(0, bool))
    _place(leaf, taken[np.unique(taken["job"], return_index=True)[1]])
    return leaf


def _children(node: Node) -> list[Node]:
    """A dear job that the knapsacks disagree about goes off a machine, or on it. The last is to be tried first."""
    job, usage = node.pairs["job"], node.pairs["usage"]
    share = usage / (np.bincount(job, usage)[job] + 1e-9)
    k = ((np.minimum(share, 1 - share) + 1e-3 * share) * node.price[job]).argmax()
    chosen = np.arange(len(job)) == k
    return [_child(node, ~chosen), _child(node, chosen | (job != job[k]))]


def visit(node: Node, scratch: Scratch, stop: Array) -> list[Node]:
    """What is left of the node: nothing, a schedule, itself if more steps may pay, or its children."""
    scratch.effort[0] += _INTERPRETER_EFFORT + 150 * len(node.pairs)
    if not _propagate(node):
        return []
    if node.is_schedule:
        return [node]
    free = np.flatnonzero(node.machine == UNPLACED)
    market, steps = market_of(node, free), _BELOW_ROOT if node.depth else _AT_ROOT
    aim = 0.05 * TOTAL / float(np.clip(node.room.mean(), 1, 20_000))  # a twentieth of a tick on every machine
    slack = descend(market, node.progress, steps, aim, scratch, stop)
    node.price[free], node.visits = market.jobs["best"], node.visits + 1
    if slack < 0:
        return []
    node.pairs["taken"], node.pairs["usage"] = market.pairs["taken"], market.pairs["usage"]
    if market.jobs["cover"].all() and (leaf := _cover(node)).is_schedule:  # rounded times can hide an overload
        return [leaf]

    is_falling = slack < (0.3 if node.depth else 0.93) * node.progress["first_slack"][0]
    goes_on = is_falling or (node.depth == 0 and node.visits < 3)
    if node.is_shrinking or not goes_on or node.visits % 3 == 0:
        slack = probe(market, scratch, stop)
        node.pairs = node.pairs.compress(market.pairs["loss"] <= slack)
        node.is_shrinking = len(node.pairs) < 0.9 * len(market.pairs)
        if not _propagate(node):
            return []
    return [node] if goes_on or stop[0] or node.is_schedule else _children(node)
