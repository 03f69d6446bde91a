"""A label is a path's cost less its prices, as an exact integer, with the number of a job in its low bits.

So one comparison finds both the cheaper path and where it came from. A state keeps its two best labels with different
jobs, and thus knows its best path that avoids any one job in that place.
"""

from __future__ import annotations

from typing import NamedTuple

from threefield.algorithms.compiled.jit import hot

TAG_BITS = 10
TAG = (1 << TAG_BITS) - 1
# Before they are shifted past the tag, costs and prices lie below 2 to these powers. A path has at most a job for each
# tick, so its label stays within half of UNREACHED, and two labels can be added.
COST_BITS, PRICE_BITS, MAX_HORIZON = 30, 34, (1 << 15) - 1
UNREACHED = 1 << 61


class Scale(NamedTuple):
    """A cost is shifted up by so many bits, and down by so many. One of the two is 0."""

    up: int
    down: int

    @property
    def factor(self) -> float:
        return 2.0 ** (self.up - self.down)

    def scaled(self, cost: int) -> int:
        return cost << self.up >> self.down

    def least_cost(self, scaled: int) -> int:
        """Of a schedule whose jobs' scaled costs add up to at least this."""
        return -(-scaled << self.down >> self.up)


def scale_for(greatest_cost: int) -> Scale:
    room = COST_BITS - (greatest_cost + 1).bit_length()
    return Scale(max(room, 0), max(-room, 0))


@hot
def avoiding(best: int, second: int, j: int, idle: int) -> int:
    """The cost of the better label whose job is not j. The idle job need not be avoided."""
    return (second if best & TAG == (j if j != idle else -1) else best) & ~TAG


@hot
def two_best(best: int, second: int, label: int) -> tuple[int, int]:
    """The new label's job must differ from those of the other two."""
    return min(best, label), min(second, max(best, label))


@hot
def extended(label: int, cost: int) -> int:
    return label + cost if label < UNREACHED else UNREACHED
