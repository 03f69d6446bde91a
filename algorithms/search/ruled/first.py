"""First schedules under rules: one that is built without them gets its machines mended, and is timed again with the lags."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from threefield.algorithms.compiled.jit import is_interpreting
from threefield.algorithms.incumbent import Found
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.construction import CONSTRUCTION, constructions
from threefield.algorithms.search.ruled.list_timing import ListTiming
from threefield.algorithms.search.ruled.seating import holds_of, reseat
from threefield.algorithms.timing.measure import breach_of
from threefield.algorithms.timing.placing import by_key, by_step
from threefield.algorithms.timing.shop import Lists, Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.calendars import FOREVER
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import LAGS, RULES, Method
from threefield.dsl.model.rules import END, ORIGIN, START
from threefield.formulations.bounds.lags import delayed_by_lags, latest_by_lags
from threefield.formulations.bounds.windows import earliest


def _in_blocks(data: Data, order: Array) -> Array:
    """The order with the steps on each cycle of lags side by side, and every other arc pointing forwards.

    No other step then comes between those of a block, so the lags hold if they would with the block alone.
    """
    from scipy.sparse import coo_array  # which takes a while to load
    from scipy.sparse.csgraph import connected_components

    assert data.rules is not None
    arcs = np.r_[np.column_stack([data.rules.lags.earlier, data.rules.lags.later]), data.arcs]
    arcs = arcs[(arcs != ORIGIN).all(axis=1)]
    graph = coo_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(data.n, data.n))
    count, block = connected_components(graph.tocsr(), connection="strong")
    first = np.full(count, data.n)
    np.minimum.at(first, block[order], np.arange(data.n))
    block = first[block]  # named by where it first appears
    sorter = TopologicalSorter[int](dict.fromkeys(first.tolist(), ()))
    for earlier, later in block[arcs].tolist():
        if earlier != later:
            sorter.add(later, earlier)
    sorter.prepare()
    rank, ready = np.zeros(data.n, dtype=np.int64), list[int]()
    for k in range(count):
        for free in sorter.get_ready():
            heappush(ready, free)
        rank[name := heappop(ready)] = k
        sorter.done(name)
    return np.asarray(order[np.argsort(rank[block[order]], kind="stable")])


def retimed(timing: ListTiming, plan: Plan, holds: Lists) -> Iterator[Plan]:
    """On these machines, in about the plan's order; and if that breaks a rule, in blocks."""
    data, (_, _, start, end) = timing.data, by_step(plan)
    order = by_key(data, (delayed_by_lags(data, start, end) or (start, end))[0])
    yield (plan := timing.planned(order, holds))
    if data.has(LAGS) and breach_of(data, plan):
        yield timing.planned(_in_blocks(data, order), holds)


def _constructions(data: Data, shop: Shop) -> Iterator[Found]:
    timing, ends = ListTiming(data, shop), latest_by_lags(data, END)
    starts = latest_by_lags(data, START)
    latest = np.minimum(ends, np.where(starts < FOREVER, starts + data.shortest, FOREVER))
    latest = latest if data.deadline is None else np.minimum(latest, data.deadline)
    eased = replace(
        data,
        r=np.broadcast_to(earliest(data).start, data.r.shape)
        if data.identical
        else np.maximum(data.r, earliest(data).start),
        deadline=latest if (latest < FOREVER).any() else None,
        rules=None,
    )
    drafts = constructions(eased, timing.shop._replace(r=timing.shop.r.copy()))
    # A few jobs are drafted before the timing loads Numba, which spares compiling two kernels.
    for draft in list(drafts) if is_interpreting() else drafts:
        holds = holds_of(data, draft.plan)
        reseat(data, timing.shop.p, holds)
        for plan in retimed(timing, draft.plan, holds):
            yield Found(plan, draft.method)


RULED_CONSTRUCTION = Method("list", _constructions, valid_for=CONSTRUCTION.valid_for | RULES)
