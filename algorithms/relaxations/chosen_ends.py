"""Schedules from the ends that jobs choose under prices on time. On long blocks they beat what local moves reach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from threefield.algorithms.relaxations.tariffs import with_limits
from threefield.algorithms.relaxations.time_prices import NO_MACHINE
from threefield.algorithms.schedule import Plan
from threefield.algorithms.timing.decode import planned
from threefield.algorithms.timing.idle import cheapest_moments
from threefield.algorithms.timing.placing import in_strict_order
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import open_stretches
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import EARLINESS, PARALLEL, TARDINESS


class ChosenEnds:
    """A tally, by row and job."""

    def __init__(self, data: Data, shop: Shop) -> None:
        self.data, self.shop = data, shop
        self.votes, self.ends = np.zeros((2, *shop.p.shape))

    def add(self, choices: Array) -> None:
        jobs = np.flatnonzero(choices["machine"] != NO_MACHINE)
        self.votes[choices["machine"][jobs], jobs] += 1
        self.ends[choices["machine"][jobs], jobs] += choices["end"][jobs]

    def add_visits(self, jobs: Array, count: Array, ends: Array) -> None:
        """On identical machines: how often each of these jobs was run, and the sum of its ends."""
        self.votes[0, jobs] += count
        self.ends[0, jobs] += ends

    def _places(self) -> tuple[Array, Array]:
        """Each job's most chosen row, and its mean start there."""
        data, shop, jobs = self.data, self.shop, np.arange(self.data.n)
        moments, timed = cheapest_moments(with_limits(shop)), self.votes.any(axis=0)
        row = np.where(timed, self.votes.argmax(axis=0), moments.cost.argmin(axis=0))
        mean_end = self.ends[row, jobs] / np.maximum(self.votes[row, jobs], 1)
        start = np.maximum(mean_end - shop.p[row, jobs], 0).astype(np.int64)
        for i in range(len(shop.p)) if data.calendars else ():
            start[row == i] = open_stretches(data.calendars, i, start[row == i])[0]  # type: ignore[arg-type]
        return row, np.where(timed, start, moments.end[row, jobs])

    def plans(self) -> list[Plan]:
        """For machines that do not affect each other."""
        data, shop, (row, start) = self.data, self.shop, self._places()
        p, machine = shop.p[row, np.arange(data.n)], None if data.identical else row
        if not data.features <= PARALLEL | TARDINESS:
            if data.has(EARLINESS):
                data = replace(data, r=np.broadcast_to(np.maximum(shop.r, start), data.r.shape))
            return [in_strict_order(data, np.argsort(start + p // 2, kind="stable"), machine)]
        is_late = start > shop.cost["due"]
        plans = [in_strict_order(data, _merged(shop.cost, p, is_late, row, shop.m // len(shop.p)), machine)]
        if machine is not None:  # where they differ only in speed, all jobs choose the same one
            together = 1 / np.where(shop.p >= 0, 1 / np.maximum(shop.p, 1e-9), 0).sum(axis=0)
            plans.append(planned(data, shop, _merged(shop.cost, shop.m * together, is_late, 0 * row, shop.m)))
        return plans


def _merged(cost: Array, p: Array, is_late: Array, row: Array, copies: int) -> Array:
    """An order for rows of `copies` machines that are never idle. Jobs crowd at the grid's edges, so their ends give none.

    The late jobs go by w/p, and the others by due date, each behind as much late work as leaves them all in time.
    """
    p, due, late_work = p.astype(float), cost["due"], np.zeros(len(p))
    order = np.lexsort((np.where(is_late, p / np.maximum(cost["after"], 1e-9), due), is_late, row))
    for own in np.split(order, np.flatnonzero(np.diff(row[order])) + 1):
        late, in_time = own[is_late[own]], own[~is_late[own]]
        slack = copies * (due[in_time] - p[in_time]) - (np.cumsum(p[in_time]) - p[in_time])
        late_work[late], late_work[in_time] = np.cumsum(p[late]), np.minimum.accumulate(slack[::-1])[::-1]
    return np.asarray(order[np.argsort(late_work[order], kind="stable")])
