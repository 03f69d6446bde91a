"""Runs the methods of `auto` on an instance for just long enough that their kernels are compiled."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from threefield.algorithms.auto import plants, table
from threefield.algorithms.auto.first import first_schedule
from threefield.algorithms.auto.shops import ProverMethod
from threefield.algorithms.compiled.claims import Claimed, claiming
from threefield.algorithms.compiled.jit import around_compilation
from threefield.algorithms.exact.waiting.tree import BRIEF_EXACT_TIMING, EXACT_TIMING
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import in_strict_order
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.data import Data
from threefield.dsl.model.features import RULES, TEXTBOOK, accepting

_WORK, _ROUNDS = 4_000_000, 8  # for each search and prover


def _start(data: Data) -> Found:
    drafts = [first_schedule(data)] if data.features <= TEXTBOOK else islice(plants.first_schedules(data), 4)
    return min(drafts, key=lambda draft: standing(data, draft.plan))


def _search(data: Data, start: Found) -> None:
    table.search_briefly(Best(data, Budget(), start), np.random.default_rng(0), _WORK)


def _prove(data: Data, start: Found, method: ProverMethod) -> None:
    prover = method.run(best := Best(data, Budget(), start), shop_of(data))
    for _ in range(_ROUNDS):
        if prover and not best.proved:
            for found in best.together(prover.tasks(1, _WORK)):
                best.offer(found)
            best.offer(None, prover.collect())


def rehearse(data: Data) -> None:
    """Each method that accepts the instance starts afresh, so that no other's proof keeps it from running."""
    start = _start(data)
    for opening in accepting(table.OPENINGS, data):
        opening.run(Best(data, Budget(), start), shop_of(data))
    _search(data, start)
    for method in table.provers_for(data):
        _prove(data, start, method)


def _retried(budget: Budget, step: Callable[[], Found]) -> Found:
    while True:
        with suppress(Claimed):
            return step()
        budget.check()
        time.sleep(0.2)


def _before_the_first_schedule(data: Data) -> None:
    """Builds the large kernel that follows it, from a schedule that needs none.

    That may break rules, but a method that fails on it has mostly compiled by then.
    """
    start = Found(in_strict_order(data, data.order, np.where(data.p < 0, NEVER, data.p).argmin(axis=0)), "list")
    if BRIEF_EXACT_TIMING.accepts(data):
        with suppress(Claimed):
            return _prove(data, start, EXACT_TIMING)
    _search(data, start)


def ahead_of_a_solve(budget: Budget, pickled: bytes, claims: str) -> Iterator[None]:
    """In a child, while its parent compiles what comes first. It leaves to the parent whatever that has begun."""
    data: Data = pickle.loads(pickled)
    with around_compilation(partial(claiming, claims)):
        if data.has(RULES) or not (data.is_shop or data.features <= TEXTBOOK):  # the first schedule takes long
            with suppress(Claimed, Exception):
                _before_the_first_schedule(data)
        start = _retried(budget, partial(_start, data))
        for method in table.provers_for(data):
            with suppress(Claimed):
                _prove(data, start, method)
    yield None
