"""When a solve has to compile, the clock stops, and a second process compiles the kernels that will be needed next."""

from __future__ import annotations

import os
import pickle
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from threefield.algorithms.auto.preemptive import without_preemption
from threefield.algorithms.compiled.claims import claiming
from threefield.algorithms.compiled.jit import Kernel, around_compilation
from threefield.dsl.base.budget import Budget, cores
from threefield.dsl.model.data import Data

COMPILING = "compiling for first use (once; not counted against the time limit)"
MOST_PAIRS = 200_000  # of a step and a machine, up to which a second copy of the instance costs little


def _in_the_child(budget: Budget, pickled: bytes, claims: str) -> Iterator[None]:
    yield from import_module("threefield.algorithms.auto.rehearsal").ahead_of_a_solve(budget, pickled, claims)
    os._exit(0)  # or it would be kept for later calls, with all that it has loaded


class _Second:
    """The other process. It only fills the cache, so nothing is lost if it fails."""

    def __init__(self, data: Data, ending: ExitStack) -> None:
        from threefield.dsl.base.child import in_child

        self.claims = ending.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        budget, pickled = Budget(), pickle.dumps(without_preemption(data).minimising(data.level))

        def attend() -> None:
            with suppress(Exception):
                in_child(budget, _in_the_child, pickled, self.claims)

        self.thread = threading.Thread(target=attend, daemon=True)
        self.thread.start()
        ending.callback(setattr, budget, "interrupted", True)


@contextmanager
def compiling_for(data: Data, budget: Budget) -> Iterator[None]:
    """Does nothing unless a kernel has to be compiled rather than loaded."""
    second: _Second | None = None
    may_help = min(budget.threads, cores()) > 1 and data.n * data.m <= MOST_PAIRS

    @contextmanager
    def waiting(kernel: Kernel, types: object) -> Iterator[None]:
        nonlocal second
        with ExitStack() as stack:
            if not budget.is_paused:
                stack.enter_context(budget.paused(COMPILING))
            with suppress(OSError):  # there is no room for the claims
                if second is None and may_help and kernel.cache and kernel.cache.cache_path:
                    second = _Second(data, ending)
                if second:
                    stack.enter_context(claiming(second.claims, kernel, types, second.thread.is_alive))
            yield

    with ExitStack() as ending, around_compilation(waiting):
        yield
