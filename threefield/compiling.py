"""`threefield compile`: builds every kernel ahead of time, in a process for each core."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

from threefield.algorithms.auto.samples import SAMPLES, Sample
from threefield.algorithms.compiled.claims import Claimed, claiming
from threefield.algorithms.compiled.jit import Kernel, around_compilation
from threefield.dsl.base.budget import Budget, Progress, cores
from threefield.dsl.base.child import in_child
from threefield.dsl.base.errors import InputError
from threefield.views.progress import live_progress
from threefield.views.terminal import console

_FIX = "Set NUMBA_CACHE_DIR to a folder that you can write to, both now and when you solve."
_MOST_WORKERS = 8  # by default. More would only wait for the largest kernels
_RETRY = 0.5  # seconds before a sample is tried again, if it needs what another process is compiling


class Done(NamedTuple):
    """One try at a sample."""

    is_whole: bool
    compiled: int  # kernels
    folders: set[str]  # where they were saved


def _folder_of(kernel: Kernel) -> str:
    """Where it will be saved. A solve makes do with another folder than the one asked for, or with none; this must not."""
    cache = kernel.cache
    assert cache is not None
    if cache.failure:
        raise InputError(f"the kernels cannot be saved in {cache.cache_path}: {cache.failure.strerror}", _FIX)
    if (asked := os.environ.get("NUMBA_CACHE_DIR")) and cache.read_only:
        raise InputError(f"the kernels cannot be saved in NUMBA_CACHE_DIR, {asked}", _FIX)
    if not cache.cache_path:
        raise InputError(f"the kernels cannot be saved in {' or '.join(cache.read_only)}", _FIX)
    return cache.cache_path


def _try(budget: Budget, sample: Sample, claims: str) -> Iterator[Done]:
    """In a child. Only there is Numba loaded."""
    from threefield.algorithms.auto.rehearsal import rehearse

    compiled: list[Kernel] = []

    @contextmanager
    def noting(kernel: Kernel, types: object) -> Iterator[None]:
        _folder_of(kernel)
        with claiming(claims, kernel, types):
            yield
        compiled.append(kernel)

    is_whole = False
    with suppress(Claimed), around_compilation(noting):
        rehearse(sample.instance().data)
        is_whole = True
    yield Done(is_whole, len(compiled), set(map(_folder_of, compiled)))


def _tries(workers: int) -> Generator[Done, None, None]:
    budget = Budget()
    with tempfile.TemporaryDirectory() as claims, ThreadPoolExecutor(workers) as pool:

        def attempt(sample: Sample, not_before: float) -> Done:
            time.sleep(max(not_before - time.monotonic(), 0))
            return in_child(budget, _try, sample, claims)

        try:
            pending = {pool.submit(attempt, sample, 0): sample for sample in SAMPLES}
            while pending:
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    sample, done = pending.pop(future), future.result()
                    if not done.is_whole:
                        pending[pool.submit(attempt, sample, time.monotonic() + _RETRY)] = sample
                    yield done
        finally:
            budget.interrupted = True  # which ends the children, after an error or Ctrl-C


def compile_all(workers: int | None) -> None:
    began, finished, compiled, folders = time.perf_counter(), 0, 0, set[str]()
    with live_progress() as watch, closing(_tries(workers or min(cores(), _MOST_WORKERS))) as tries:
        watch(Progress("compiling"))
        for done in tries:
            finished, compiled, folders = finished + done.is_whole, compiled + done.compiled, folders | done.folders
            watch(Progress(f"{finished} of {len(SAMPLES)} kinds of problem ready, {compiled} kernels compiled"))
    summary = "Every kernel was built already."
    if compiled:
        summary = f"Compiled {compiled} kernel{'s' * (compiled > 1)} in {time.perf_counter() - began:.0f} s"
        summary += f", under {os.path.commonpath(list(folders))}. Every kernel is built."
    console().print(summary, soft_wrap=True)
