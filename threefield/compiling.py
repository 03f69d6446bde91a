"""`threefield compile`: builds every kernel ahead of time, in a process for each core."""

from __future__ import annotations

import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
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
_BUILT = ".built"  # among the claims, a file for each kernel that is done
_RETRY = 0.5  # seconds before a sample is tried again, if it needs what another process is compiling


class Done(NamedTuple):
    """One try at a sample."""

    is_whole: bool
    folders: set[str]  # where kernels were saved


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
        Path(claims, f"{uuid.uuid4().hex}{_BUILT}").touch()

    is_whole = False
    with suppress(Claimed), around_compilation(noting):
        rehearse(sample.instance().data)
        is_whole = True
    yield Done(is_whole, set(map(_folder_of, compiled)))


def _build(workers: int, watch: Callable[[Progress], None]) -> tuple[int, set[str]]:
    """How many kernels had to be compiled, and where they are."""
    budget, folders, compiled = Budget(), set[str](), 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as claims, ThreadPoolExecutor(workers) as pool:

        def attempt(sample: Sample, not_before: float) -> Done:
            time.sleep(max(not_before - time.monotonic(), 0))
            return in_child(budget, _try, sample, claims)

        try:
            pending = {pool.submit(attempt, sample, 0): sample for sample in SAMPLES}
            while pending:
                for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    sample, done = pending.pop(future), future.result()
                    folders |= done.folders
                    if not done.is_whole:
                        pending[pool.submit(attempt, sample, time.monotonic() + _RETRY)] = sample
                compiled, ready = len(list(Path(claims).glob(f"*{_BUILT}"))), len(SAMPLES) - len(pending)
                watch(Progress(f"{ready} of {len(SAMPLES)} kinds of problem ready; kernels compiled: {compiled}"))
        finally:
            budget.interrupted = True  # which ends the children, after an error or Ctrl-C
    return compiled, folders


def compile_all(workers: int | None) -> None:
    began, summary = time.perf_counter(), "Every kernel was built already."
    with live_progress() as watch:
        compiled, folders = _build(workers or min(cores(), _MOST_WORKERS), watch)
    if compiled:
        summary = f"Compiled {compiled} kernel{'s' * (compiled > 1)} in {time.perf_counter() - began:.0f} s"
        summary += f", under {os.path.commonpath(list(folders))}. Every kernel is built."
    console().print(summary, soft_wrap=True)
