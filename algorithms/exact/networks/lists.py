"""A depth-first search for whole schedules in a network, from the horizon back, on any number of machines.

Each machine has a *head*: the node of its first job so far. The one that starts latest is given a job before it, by falling
number, so lists are met in falling order. The forward labels bound what is left on each machine, and a job that has no
end left ends a branch.

What is left depends only on the jobs placed and on when the heads start. If an earlier list reached that state at no
greater cost, this one is not canonical. States are remembered in full, so a clash in the table only loses time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper, kernel
from threefield.algorithms.compiled.records import integers, record
from threefield.algorithms.exact.networks.arcs import Arcs, forwards, reaching
from threefield.algorithms.exact.networks.labels import TAG, TAG_BITS, UNREACHED
from threefield.algorithms.exact.networks.timetable import Timetable, cost_of
from threefield.dsl.base.arrays import Array

MAX_HEADS = 2_000_000
# `rest` is the best label before the head, without the head's own cost.
HEAD = record(node=int, start=int, rest=int)
LEVEL = record(
    arc=int,  # the last that was tried into the first head; they are tried downwards
    bound=int,  # the sum of the machines' labels
    cost=int,  # of the jobs placed
    spare=int,  # the idle time that is left
    checked=int,  # so many of `by_first_end` are known to be placed
    job=int,  # the one placed to get here
    end=int,
)
PROGRESS = record(depth=int, found=int)


class Lists(NamedTuple):
    """A search under way. The first two arrays are by depth."""

    heads: Array  # of HEAD, by falling start
    levels: Array  # of LEVEL
    placed: Array  # a bit for each job
    first_end: Array  # by job
    by_first_end: Array  # the jobs, latest first
    memory: Array  # a row is the words of `placed`, the starts, and the least cost
    progress: Array  # one PROGRESS
    ends: Array  # by job, in the last schedule found


def _spare(table: Timetable) -> int:
    return table.machines * table.horizon - int(table.windows["length"][:-1].sum())


def fits_lists(table: Timetable) -> bool:
    """A list has a level for each idle tick too, and each level a head for each machine."""
    return (len(table.windows) + _spare(table)) * table.machines <= MAX_HEADS


def lists_in(table: Timetable, network: Arcs, prices: Array, words: int) -> Lists:
    """It remembers states in at most so many words."""
    n, m, nodes, spare = len(prices) - 1, table.machines, network.nodes, _spare(table)
    first_end = np.full(n + 1, table.horizon + 1)
    np.minimum.at(first_end, nodes["job"], nodes["end"].astype(np.int64))
    depth, placed = n + max(spare, 0) + 2, integers(n // 64 + 1)
    width = len(placed) + m + 1
    lists = Lists(
        heads=np.zeros((depth, m), HEAD),
        levels=np.zeros(depth, LEVEL),
        placed=placed,
        first_end=first_end,
        by_first_end=np.argsort(-first_end[:n], kind="stable"),
        memory=np.full((1 << (words // width // 2).bit_length(), width), -1),
        progress=np.zeros(1, PROGRESS),
        ends=integers(n + 1),
    )
    _begin(network, prices, spare, lists)
    return lists


@kernel
def _begin(network: Arcs, prices: Array, spare: int, lists: Lists) -> None:
    forwards(network, prices)
    sink, top = network.nodes[-1], lists.levels[0]
    for head in lists.heads[0]:
        head.node, head.start, head.rest = len(network.nodes) - 1, sink.end - 1, sink.best & ~TAG
    top.arc, top.bound, top.spare, top.job = sink.stop, lists.heads.shape[1] * (sink.best & ~TAG), spare, sink.job
    if sink.best >= UNREACHED:
        lists.progress[0].depth = -1


@helper
def _is_placed(lists: Lists, j: int) -> bool:
    return bool(lists.placed[j >> 6] >> (j & 63) & 1)


@helper
def _flip(lists: Lists, j: int) -> None:
    if j < len(lists.by_first_end):
        lists.placed[j >> 6] ^= 1 << (j & 63)


@helper
def _is_new(lists: Lists, heads: Array, cost: int) -> bool:
    """Whether the state has not been reached as cheaply. If so, it is remembered."""
    code, words = 0, len(lists.placed)
    for k in range(words + len(heads)):
        code = (code + (lists.placed[k] if k < words else heads[k - words].start)) * 0x2545F4914F6CDD1D
        code ^= code >> 32
    row, is_same = lists.memory[code & (len(lists.memory) - 1)], True
    for k in range(words + len(heads)):
        word = lists.placed[k] if k < words else heads[k - words].start
        is_same, row[k] = is_same and row[k] == word, word
    if is_same and row[-1] <= cost:
        return False
    row[-1] = cost
    return True


@helper
def _may_go_on(table: Timetable, network: Arcs, lists: Lists, depth: int) -> bool:
    level, heads, n = lists.levels[depth], lists.heads[depth], len(lists.by_first_end)
    while level.checked < n and lists.first_end[lists.by_first_end[level.checked]] > heads[0].start:
        if not _is_placed(lists, lists.by_first_end[level.checked]):
            return False
        level.checked += 1
    if table.gapless and level.spare:
        can_wait = False
        for head in heads:
            can_wait |= network.nodes[head.node].job == n
        if not can_wait:
            return False
    return level.spare >= 0 and _is_new(lists, heads, level.cost)


@kernel
def search_lists(table: Timetable, network: Arcs, prices: Array, lists: Lists, limit: int, allowed: int) -> int:
    """Seeks a schedule whose labels add up to at most the limit, which may fall from call to call. Returns the work done.

    It pauses at each one found, and after the work allowed. It has ended when the depth is −1.
    """
    (nodes, sources), idle, progress, work = network, len(prices) - 1, lists.progress[0], 0
    progress.found = False
    while progress.depth >= 0 and work < allowed and not progress.found:
        level, heads = lists.levels[progress.depth], lists.heads[progress.depth]
        head = heads[0]
        if level.arc == nodes[head.node - 1].stop:
            _flip(lists, level.job)
            progress.depth -= 1
            continue
        level.arc, work = level.arc - 1, work + 6
        k = np.int64(sources[level.arc])
        node, label = nodes[k], reaching(nodes[k], nodes[head.node].job, idle)
        if _is_placed(lists, node.job) or level.bound - head.rest + label > limit:
            continue

        below, moved = lists.levels[progress.depth + 1], lists.heads[progress.depth + 1]
        below.bound, below.checked = level.bound - head.rest + label, level.checked
        below.cost = level.cost + cost_of(table, node.job, node.end)
        below.job, below.end, below.spare = node.job, node.end, level.spare - (node.job == idle)
        start, place = node.end - table.windows[node.job].length, 0
        while place + 1 < len(heads) and heads[place + 1].start > start:
            moved[place], place = heads[place + 1], place + 1
        moved[place].node, moved[place].start = k, start
        moved[place].rest = label - ((node.cost - prices[node.job]) << TAG_BITS)
        for later in range(place + 1, len(heads)):
            moved[later] = heads[later]
        below.arc, work = nodes[moved[0].node].stop, work + 80 + 12 * len(heads)
        _flip(lists, node.job)
        if not _may_go_on(table, network, lists, progress.depth + 1):
            _flip(lists, node.job)
            continue
        progress.depth += 1
        if moved[0].start == 0:  # every job has been checked
            for step in lists.levels[1 : progress.depth + 1]:
                lists.ends[step.job] = step.end
            progress.found, below.arc = True, nodes[moved[0].node - 1].stop
    return work
