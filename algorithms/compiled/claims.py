"""Lets processes share out the compiling. A file in a folder of theirs says that one of them is at work on a kernel."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from threefield.algorithms.compiled.jit import Kernel


class Claimed(BaseException):
    """Another process is compiling that kernel. Numba would take an `Exception` for a fault in a kernel that calls it."""


def _take(claim: Path) -> bool:
    try:
        claim.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@contextmanager
def claiming(
    folder: str, kernel: Kernel, types: object, wait_while: Callable[[], bool] | None = None
) -> Iterator[None]:
    """If another has the claim, it raises `Claimed`; or it waits, for as long as `wait_while` says that the other lives."""
    claim = Path(folder, hashlib.sha256(f"{kernel.name}{types}".encode()).hexdigest())
    while not _take(claim):
        if wait_while is None:
            raise Claimed
        if not wait_while():
            break
        time.sleep(0.05)
    try:
        yield
    finally:
        claim.unlink(missing_ok=True)
