"""The search for good prices, in stages, each on a finer grid. Nothing here bears on the bound's validity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threefield.algorithms.relaxations.precedence.grid import Grid, PricedArcs, groups_of
from threefield.algorithms.relaxations.precedence.sidney import Decomposition
from threefield.algorithms.relaxations.tariffs import Climb
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data

_MOST_CELLS, _LONGEST_SWEEP = 4_000_000, 40_000_000  # in the tables by job and by arc, and in work
_CHECKS = 10  # the bound is worked out once in so many steps


class Stage(NamedTuple):
    cells: int
    steps: int
    first_rate: float
    last_rate: float


STAGES = [
    Stage(50, 100, 0.5, 0.05),
    Stage(200, 80, 0.1, 0.01),
    Stage(600, 80, 0.04, 0.004),
    Stage(1800, 150, 0.02, 0.002),
]


def _work_a_cell(data: Data) -> int:
    return data.n * (4 + len(groups_of(data).first)) + 3 * len(data.arcs)


def most_cells(data: Data) -> int:
    return min(_MOST_CELLS // (data.n + len(data.arcs)), _LONGEST_SWEEP // _work_a_cell(data))


class Attempt:
    """One stage. At each step the tolls are swept once, and the machines' prices climb."""

    def __init__(
        self, data: Data, shop: Shop, makespan: int, stage: Stage, start: Attempt | Decomposition | None
    ) -> None:
        grid = Grid(data, shop, makespan, min(stage.cells, most_cells(data)))
        self.middles: Array = grid.moments[1:] - grid.width / 2
        if isinstance(start, Attempt):
            prices = np.array([np.interp(self.middles, start.middles, row, right=0) for row in start.climb.prices])
            toll = start.relaxation.tolls_on(grid)
        elif start:
            prices, toll = grid.fluid_prices(start), start.flow[:, None] * grid.moments
        else:
            prices, toll = np.zeros((len(grid.copies), grid.cells)), np.zeros((len(data.arcs), grid.cells + 1))
        self.relaxation: PricedArcs = PricedArcs(grid, toll)
        self.climb: Climb = Climb(data, shop, prices, np.full(prices.shape, float(grid.width)))
        self.stage, self.steps, self.bound = stage, 0, -math.inf
        self.ends = np.zeros(data.n)  # summed over the later half of the steps
        self.work_a_step = _work_a_cell(data) * grid.cells + 100 * prices.size + 100_000

    @property
    def done(self) -> bool:
        return self.steps == self.stage.steps

    @property
    def mean_ends(self) -> Array:
        """Once it is done, and on the grid's clock."""
        return self.ends / (self.steps - self.steps // 2)

    def step(self) -> None:
        stage, prices = self.stage, self.climb.prices
        excess, self.steps = self.relaxation.excess(prices), self.steps + 1
        if 2 * self.steps > stage.steps:
            self.ends += self.relaxation.choices["end"]
        if self.steps % _CHECKS == 0:
            self.bound = max(self.bound, self.relaxation.bound(prices))
        self.climb.step(excess, stage.first_rate * (stage.last_rate / stage.first_rate) ** (self.steps / stage.steps))
