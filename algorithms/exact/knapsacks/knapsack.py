"""The most profit that one machine can hold: a 0-1 knapsack, cut down to a core and solved by a table.

Invariant: each reduction keeps a best set, unless the `floor` is already as good. So the result is never too low.

1. At most `most` jobs fit. A job goes if `most` others are no longer and pay no less: one of them could replace it.
2. If the `most` − 1 that pay best fit, only sets of exactly `most` can beat them. Taking the same amount off every
   time, and `most` times that off the room, keeps all those and admits no new set. Times of 1000 to 1100 become small.
3. At any rate λ ≥ 0, a set pays at most λ room + Σ max(profit − λ time, 0), less |profit − λ time| for each job that it
   decides against that sign. So a job is decided if that alone takes the bound down to the floor.

Profits are integers whose sum is below 2³¹. Step 3 is in doubles whose terms are no larger, with a margin of 1.
If the table would be too large its times are rounded down, which can only raise the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import helper
from threefield.algorithms.compiled.records import integers, record
from threefield.dsl.base.arrays import Array

MAX_CELLS, MAX_WIDTH = 1 << 20, 1 << 14
# A job on a machine. `taken` says whether the last knapsack held it, and `usage` how often the recent ones did.
# Probing keeps the first in `held`, and fills in `loss`.
PAIR = record(job=int, machine=int, time=int, profit=int, taken=int, usage=float, held=int, loss=int)
ITEM = record(pair=int, time=int, profit=int, rate=float)
_PLACES = 1 << 24  # a key of the heap is profit × this + place


class Scratch(NamedTuple):
    items: Array  # of ITEM
    heap: Array
    table: Array
    effort: Array  # one counter of work


def scratch_for(jobs: int) -> Scratch:
    return Scratch(np.zeros(jobs, ITEM), integers(jobs), np.zeros(MAX_CELLS, np.int32), integers(16)[8:9])


@helper
def _undominated(pairs: Array, room: int, most: int, items: Array, heap: Array) -> int:
    """Step 1. Returns how many items are left, and leaves the `most` that pay best in the heap, least first."""
    count = 0
    for k in range(most):
        heap[k] = 0
    for k in range(len(pairs)):
        pair = pairs[k]
        if pair.time <= room and pair.profit > heap[0] // _PLACES:
            item, key, at = items[count], pair.profit * _PLACES + k, 0
            item.pair, item.time, item.profit = k, pair.time, pair.profit
            count += 1
            while 2 * at + 1 < most:
                child = 2 * at + 1
                child += heap[min(child + 1, most - 1)] < heap[child]
                if heap[child] >= key:
                    break
                heap[at], at = heap[child], child
            heap[at] = key
    return count


@helper
def _critical_rate(items: Array, room: int) -> float:
    """The profit per tick of the first item not to fit, if they are taken by falling rate; 0 if all fit."""
    low, high, pivot = -1.0, np.inf, items[len(items) // 2].rate
    while pivot >= 0:
        above, equal, higher, lower = 0, 0, -1.0, -1.0
        for item in items:
            above += item.time if item.rate > pivot else 0
            equal += item.time if item.rate == pivot else 0
            higher = item.rate if (item.rate > pivot) & (item.rate < high) else higher
            lower = item.rate if (item.rate < pivot) & (item.rate > low) else lower
        if above > room:
            low, pivot = pivot, higher
        elif above + equal <= room:
            high, pivot = pivot, lower
        else:
            return pivot
    return 0.0


@helper
def _tabulate(core: Array, room: int, scratch: Scratch) -> int:
    """Bellman's table: row k has the most that the first k items pay within each room. Zeroes the profit of those left out."""
    unit = room // min(MAX_WIDTH, len(scratch.table) // (len(core) + 1)) + 1
    table, width, to_come = scratch.table, room // unit + 1, 0
    for item in core:
        item.time = item.time // unit if unit > 1 else item.time
        to_come += item.time
    for c in range(width):
        table[np.uint64(c)] = 0
    for k in range(len(core)):
        time, profit = core[k].time, np.int32(core[k].profit)
        to_come -= time
        first, row = max(width - 1 - to_come, 0), k * width  # no smaller room is ever looked up
        fits = min(max(first, time), width)
        for c in range(row + first, row + fits):
            table[np.uint64(c + width)] = table[np.uint64(c)]
        without, within, new = table[row + fits : row + width], table[row + fits - time :], table[row + width + fits :]
        for c in range(len(without)):
            new[c] = max(without[c], np.int32(within[c] + profit))
        scratch.effort[0] += 16 + (width - first) // 12
    at = len(core) * width + width - 1
    value = np.int64(table[at])
    for k in range(len(core) - 1, -1, -1):
        if table[at] == table[at - width]:
            core[k].profit = 0
        else:
            at -= core[k].time
        at -= width
    return value  # type: ignore[return-value]


@helper
def _by_core(pairs: Array, items: Array, room: int, floor: int, scratch: Scratch) -> int:
    """Step 3, and the table."""
    for item in items:
        item.rate = item.profit / (item.time + 1e-9)
    rate = _critical_rate(items, room)
    ceiling = rate * room + 1
    for item in items:
        ceiling += max(item.profit - rate * item.time, 0.0)
    if ceiling <= floor:
        return floor
    size = value = 0
    for item in items:
        gain = item.profit - rate * item.time
        if gain > ceiling - floor:
            room, value = room - item.time, value + item.profit
            pairs[item.pair].taken |= 2
        elif -gain <= ceiling - floor:
            kept = items[size]
            kept.pair, kept.time, kept.profit = item.pair, item.time, item.profit
            size += 1
    value = value + _tabulate(items[:size], room, scratch) if room >= 0 else floor
    for item in items[:size]:
        pairs[item.pair].taken |= 2 * (item.profit > 0)
    for pair in pairs:
        pair.taken = pair.taken >> 1 if value > floor else pair.taken & 1
    return max(value, floor)


@helper
def most_profit(pairs: Array, room: int, floor: int, scratch: Scratch) -> int:
    """At least the most that a set within the room pays, and at least `floor`. `pairs` are sorted by time.

    If the result is above the floor, its set is marked as `taken`. Otherwise the marks stay.
    """
    most = filled = longest = shortest = 0
    for pair in pairs:
        if pair.profit > 0:
            if filled + pair.time > room:
                break
            shortest = shortest if most else pair.time
            most, filled, longest = most + 1, filled + pair.time, pair.time
    if not most:
        for pair in pairs:
            pair.taken *= floor >= 0
        return max(floor, 0)
    items, heap = scratch.items, scratch.heap
    count = _undominated(pairs, room, most, items, heap)
    scratch.effort[0] += 80 + 3 * len(pairs) + 36 * count
    time = value = 0
    for key in heap[1:most]:
        time, value = time + pairs[key % _PLACES].time, value + key // _PLACES
    if time <= room:
        if value > floor:
            floor = value
            for pair in pairs:
                pair.taken = 0
            for key in heap[1:most]:
                pairs[key % _PLACES].taken = 1
        while items[count - 1].time > room - filled + longest:
            count -= 1
        # What is left of each time is still too much for one job more to fit.
        shift = max(shortest - (room - most * shortest) - 1, 0)
        room -= most * shift
        for item in items[:count]:
            item.time -= shift
    return _by_core(pairs, items[:count], room, floor, scratch)
