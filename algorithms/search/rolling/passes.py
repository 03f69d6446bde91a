"""One pass of the window over all the jobs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import kernel
from threefield.algorithms.compiled.records import integers, writable
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import kernel_rng_from
from threefield.algorithms.search.rolling.window import ENTRY, MACHINE, NEW, OPTION, SLOT, WIDEST, Window, anneal_window
from threefield.algorithms.timing.arcs import leaving_arcs
from threefield.algorithms.timing.placing import by_key, by_step, ending_at
from threefield.algorithms.timing.shop import Lists, Shop, time_on
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.data import Data

NEARBY = 4  # prices are averaged over so many typical times each way


class Guide(NamedTuple):
    """What a relaxation says."""

    end: Array  # by job. They need not keep to precedence
    flow: Array  # by row of `Data.arcs`, the price of a tick of the earlier job's end
    moments: Array
    worth: Array  # by machine, of all its time before each of the moments


class Style(NamedTuple):
    """No one suits all instances."""

    size: int = 36  # of the window
    heat: float = 0.15  # as a share of what it costs a job to wait a typical time
    spread: float = 8.0  # in typical times; see `_rent`
    hurry: float = 0.5  # where the guide breaks an arc, the share of the way that the earlier job gives

    @staticmethod
    def drawn(rng: np.random.Generator) -> Style:
        return Style(int(rng.integers(28, WIDEST + 1)), 0.02 * 12 ** rng.random(), 4 * 3 ** rng.random(), rng.random())


class _Progress(NamedTuple):
    """The jobs before the window are fixed."""

    order: Array
    place: Array  # of each job in `order`
    machine: Array
    end: Array


class _Arcs(NamedTuple):
    leaving: Lists
    later: Array
    flow: Array


@kernel
def _fill(shop: Shop, arcs: _Arcs, progress: _Progress, window: Window, first: int) -> None:
    """With the jobs from place `first` on."""
    size, listed = len(window.slots), 0
    for s in range(size):
        slot, j, ready = window.slots[s], progress.order[first + s], 0
        cost = shop.cost[j]
        slot.due, slot.before, slot.after, slot.jump = cost.due, cost.before, cost.after, cost.jump
        slot.waits_for, slot.holds_up, slot.first, slot.pull, slot.haste = 0, 0, listed, 0.0, cost.after + 1e-3
        for a in range(shop.after.start[j], shop.after.start[j + 1]):
            other = progress.place[shop.after.entry[a]] - first
            if other < 0:
                ready = max(ready, progress.end[shop.after.entry[a]])
            elif not slot.waits_for >> other & 1:
                slot.waits_for |= 1 << other
                window.slots[other].holds_up |= 1 << s
                window.earlier[listed], listed = other, listed + 1
        for a in arcs.leaving.entry[arcs.leaving.start[j] : arcs.leaving.start[j + 1]]:
            slot.haste += arcs.flow[a]
            slot.pull += arcs.flow[a] if progress.place[arcs.later[a]] >= first + size else 0.0
        for i in range(shop.m):
            option = window.options[s, i]
            option.p, option.ready = time_on(shop, j, i), max(ready, shop.r[i if len(shop.r) > 1 else 0, j])
        slot.last, window.proposed[s].slot, window.proposed[s].machine = listed, s, progress.machine[j]


def _fix(progress: _Progress, window: Window, first: int, count: int) -> None:
    """Puts the window's jobs in order of start, and fixes the first few. The sort is stable, so it keeps to precedence."""
    slot, machine, end = (window.current[name] for name in ("slot", "machine", "end"))
    p, jobs = window.options["p"][slot, machine], progress.order[first + slot]
    progress.machine[jobs], progress.end[jobs] = machine, end
    by_start, places = np.argsort(end - p, kind="stable"), np.arange(first, first + len(jobs))
    progress.order[places], progress.place[jobs[by_start]] = jobs[by_start], places
    fixed = by_start[:count]
    np.maximum.at(window.machines["opens"], machine[fixed], end[fixed] * (p[fixed] > 0))


def _within_precedence(data: Data, end: Array, hurry: float) -> Array:
    sooner, later, after = end.tolist(), end.tolist(), data.after or [()] * data.n
    for k in data.order[::-1].tolist():
        for j in after[k]:
            sooner[j] = min(sooner[j], sooner[k])
    for k in data.order.tolist():
        later[k] = max([later[k], *map(later.__getitem__, after[k])])
    return hurry * np.array(sooner) + (1 - hurry) * np.array(later)


def typical_time(data: Data) -> float:
    return max(float(data.shortest.mean()), 1.0)


def slopes(curves: Array, moments: Array, rows: Array, at: Array, nearby: float) -> Array:
    """Of those rows, each from `nearby` before its moment in `at` to as long after. `moments` are evenly spaced."""
    step = moments[1] - moments[0]
    nearby = max(nearby, step)
    place = np.clip((np.stack([at - nearby, at + nearby]) - moments[0]) / step, 0, len(moments) - 1)
    left = np.minimum(place.astype(np.int64), len(moments) - 2)
    low, high = curves[rows, left] + (curves[rows, left + 1] - curves[rows, left]) * (place - left)
    return np.asarray(np.maximum(high - low, 0) / (2 * nearby))


class Roller:
    """One lane, with random numbers of its own."""

    def __init__(self, data: Data, shop: Shop, stop: Array, seed: int) -> None:
        self.data, self.shop, self.stop, self.rng = data, shop, stop, np.random.default_rng(seed)
        self.kernel_rng = kernel_rng_from(self.rng)

    def work_a_move(self, style: Style) -> int:
        return 100 + 6 * style.size + 5 * self.shop.m

    def _window(self, style: Style) -> Window:
        size, m = min(style.size, self.data.n), self.shop.m
        tables = np.zeros(size, SLOT), np.zeros((size, m), OPTION), integers(size * size), np.zeros(m, MACHINE)
        current, proposed, dragged = np.zeros((3, size), ENTRY)
        return Window(*tables, style.spread * typical_time(self.data), current, proposed, dragged, integers(size))

    def roll(self, guide: Guide, style: Style, moves: int, plan: Plan | None = None) -> Plan:
        """From the order and machines of `plan`, or else the guide's order. It tries `moves` for each job until stopped."""
        data, shop, window, typical = self.data, self.shop, self._window(style), typical_time(self.data)
        end = _within_precedence(data, guide.end, style.hurry) if plan is None else by_step(plan).end
        order, machine = writable(by_key(data, end)), np.full(data.n, NEW) if plan is None else by_step(plan).machine
        progress = _Progress(order, writable(np.argsort(order)), writable(machine), integers(data.n))
        arcs, size = _Arcs(leaving_arcs(shop), writable(data.arcs[:, 1]), guide.flow), len(window.slots)
        firsts = np.r_[0 : data.n - size : max(size // 3, 1), data.n - size]
        # A machine's time is priced where the window is expected to end. After the last nothing is left to want it.
        leaves = np.sort(end)[firsts + size - 1 - min(shop.m, size) // 2, None]
        prices = slopes(guide.worth, guide.moments, np.arange(shop.m), leaves, NEARBY * typical)
        prices[-1] = 0
        heat = style.heat * (shop.cost["after"].mean() * typical + shop.cost["jump"].mean())
        for first, count, price in zip(firsts.tolist(), np.diff(firsts, append=data.n).tolist(), prices, strict=True):
            window.machines["price"] = price
            _fill(shop, arcs, progress, window, first)
            anneal_window(window, 0 if self.stop[0] else moves * count, heat, self.kernel_rng)
            _fix(progress, window, first, count)
        return ending_at(data, progress.machine, progress.end)
