"""Deals the jobs of two machines out again, in the best way that keeps a given order of them all.

Due dates are met by loads that fit exactly, and local moves seldom find those. Here the two sequences are merged into
one, and a recurrence chooses each job's machine. Its state is the *lead*: how much more work the first machine has had
than it has at that point now. With F the least cost of the jobs from k on, for a job now on the first machine,

    F_k(lead) = min( cost here + F_{k+1}(lead),  cost there + F_{k+1}(lead − p) )

A lead of 0 throughout is the present schedule, and every exchange of tails or stretches is some other path. Long times are
counted in a coarser unit, so the result is priced exactly before it is taken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import below, helper
from threefield.algorithms.compiled.records import record
from threefield.algorithms.search.tardiness.rows import Rows, lay, wake
from threefield.dsl.base.arrays import Array

# `side` is 1 on the first machine and −1 on the second. The job could start `here` on its own and `there` on the other.
# `step` is what moving it adds to the lead.
CARD = record(job=int, side=int, here=int, there=int, step=int, previous=int)
LEADS = 192  # about four typical jobs, half on each side of 0
MAX_CARDS = 1000


class Deck(NamedTuple):
    cards: Array
    least: Array  # F for an even and an odd k, between margins of infinity
    moves: Array  # whether a job changes machine, by lead and from the last card back: LLVM vectorises only rising rows
    unit: int


def deck_for(p: Array) -> Deck:
    divisor, count = int(np.gcd.reduce(p)), min(len(p), MAX_CARDS)
    unit = divisor * max(round(4 * p.mean() / LEADS / divisor), 1)
    return Deck(np.zeros(count, CARD), np.full((2, 3 * LEADS), np.inf), np.zeros((count, LEADS), dtype=bool), unit)


@helper
def _merge(one: Array, other: Array, sizes: tuple[int, int], cards: Array, rng: Array) -> None:
    """By a point of each job, drawn afresh each time. One that is early counts as if it ended on its due date."""
    x, y, point = 0, 0, below(rng, 101) / 100
    for card in cards:
        is_first = y == sizes[1]
        if x < sizes[0] and y < sizes[1]:
            ahead = one[x].start - min(one[x].lateness, 0) - other[y].start + min(other[y].lateness, 0)
            is_first = ahead + point * (one[x + 1].start - one[x].start - other[y + 1].start + other[y].start) < 0
        if is_first:
            card.job, card.side, card.here, card.there = one[x].job, 1, one[x].start, other[y].start
            card.previous, x = one[x - 1].job if x else -1, x + 1
        else:
            card.job, card.side, card.here, card.there = other[y].job, -1, other[y].start, one[x].start
            card.previous, y = other[y - 1].job if y else -1, y + 1


@helper
def _choose(jobs: Array, deck: Deck, count: int, rng: Array) -> None:
    """The recurrence. It is in floats, and has no branches, so that the processor takes several leads at once."""
    for lead in range(LEADS):
        deck.least[count % 2, LEADS + lead] = 0.0
    for k in range(count - 1, -1, -1):
        card, job = deck.cards[k], jobs[deck.cards[k].job]
        card.step = -card.side * min((job.p + deck.unit // 2) // deck.unit, LEADS)
        w, slope, tie = float(job.w), float(card.side * deck.unit), (below(rng, 1024) - 511.5) * 1e-6
        late_here = card.here + job.p - job.due - slope * (LEADS // 2)
        late_there = card.there + job.p - job.due + slope * (LEADS // 2)
        least, moves = deck.least[k % 2, LEADS:], deck.moves[count - 1 - k]
        kept, moved = deck.least[1 - k % 2, LEADS:], deck.least[1 - k % 2, LEADS + card.step :]
        for lead in range(LEADS):
            here, there = late_here + slope * lead, late_there - slope * lead
            here = kept[lead] + w * (here if here > 0 else 0.0)
            there = moved[lead] + tie + w * (there if there > 0 else 0.0)
            least[lead], moves[lead] = there if there < here else here, there < here


@helper
def deal(rows: Rows, a: int, b: int, deck: Deck, rng: Array) -> bool:
    """Takes the best deal of machines a and b unless it is worse, and says whether it is better."""
    count = rows.size[a] + rows.size[b]
    if count > len(deck.cards):
        return False
    _merge(rows.slots[a], rows.slots[b], (rows.size[a], rows.size[b]), deck.cards[:count], rng)
    _choose(rows.jobs, deck, count, rng)
    rows.tally[0].work += 30 * count
    lead, size_a, size_b, free_a, free_b = LEADS // 2, 0, 0, 0, 0
    rise = -rows.slots[a, rows.size[a]].paid - rows.slots[b, rows.size[b]].paid
    for k in range(count):
        card, job, moves = deck.cards[k], rows.jobs[deck.cards[k].job], deck.moves[count - 1 - k, lead]
        lead += card.step * moves
        if (card.side > 0) != moves:
            rows.spare[0, size_a], size_a, free_a = card.job, size_a + 1, free_a + job.p
            rise += job.w * max(free_a - job.due, 0)
        else:
            rows.spare[1, size_b], size_b, free_b = card.job, size_b + 1, free_b + job.p
            rise += job.w * max(free_b - job.due, 0)
        if max(size_a, size_b) == rows.slots.shape[1]:
            return False
    if rise <= 0:
        lay(rows, a, 0, rows.spare[0, :size_a])
        lay(rows, b, 0, rows.spare[1, :size_b])
    for card in deck.cards[: count if rise < 0 else 0]:
        job = rows.jobs[card.job]
        row = rows.slots[job.machine]
        if job.place and row[job.place - 1].job != card.previous and row[job.place].lateness > 0:
            wake(rows, job.machine, job.place)
    return bool(rise < 0)
