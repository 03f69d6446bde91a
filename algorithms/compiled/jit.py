"""How kernels are marked, and their random numbers. Numba is not loaded until a kernel must run as machine code."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import update_wrapper
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from threefield.algorithms.compiled.plain import viewed
from threefield.dsl.base.arrays import Array

if TYPE_CHECKING:
    from threefield.algorithms.compiled.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
Wait = Callable[["Kernel", object], AbstractContextManager[object]]  # of a kernel and the types of its arguments

KERNELS: list[Kernel] = []  # of the modules imported so far
_undeclared: list[Callable[[Any], None]] = []  # what Numba has yet to be told. Each takes the module `native`
_declaring = threading.RLock()
_waits: list[Wait] = []
_prefers_python = ContextVar("prefers_python", default=False)


class Kernel:
    """A function that is compiled when it is first called."""

    def __init__(self, function: Callable[..., Any], is_portable: bool) -> None:
        update_wrapper(self, function)
        self.function, self.is_portable = function, is_portable
        self.name = f"{function.__module__}.{function.__name__}"
        self._dispatcher: Any = None
        KERNELS.append(self)

    def __call__(self, *arguments: Any) -> Any:
        if self.is_portable and is_interpreting():
            return self.function(*map(viewed, arguments))
        return (self._dispatcher or self.dispatcher)(*arguments)

    @property
    def dispatcher(self) -> Any:
        with _declaring:
            if self._dispatcher is None:
                from threefield.algorithms.compiled import native

                while _undeclared:
                    _undeclared.pop()(native)
                self._dispatcher = native.kernel(self.function, self._compiling)
        return self._dispatcher

    @contextmanager
    def _compiling(self, types: object) -> Iterator[None]:
        with ExitStack() as stack:
            for wait in tuple(_waits):
                stack.enter_context(wait(self, types))
            yield

    @property
    def cache(self) -> KernelCache | None:
        """None until it has been called."""
        return getattr(self._dispatcher, "_cache", None)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher._numba_type_


def kernel(function: F) -> F:
    """Compiles on first use. The cache lies beside the source or, if that is read-only, in the user's cache folder."""
    return cast(F, Kernel(function, is_portable=False))


def portable(function: F) -> F:
    """A kernel that means the same as plain Python, and runs as that within `preferring_python`.

    It must not count on integers wrapping round, as random numbers do, nor take a row of a table of plain numbers.
    """
    return cast(F, Kernel(function, is_portable=True))


def helper(function: F, inline: bool = False) -> F:
    """A function that only kernels call. It is cached as part of them."""
    own = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    _undeclared.append(lambda native: native.declare_helper(own, inline))
    return cast(F, own)


def hot(function: F) -> F:
    """A helper for an inner loop, which is always inlined. A call copies each array of its records, at seven words apiece."""
    return helper(function, inline=True)


def inlined(function: F) -> F:
    """Lets kernels call a plain Python function, which stays as it is for other callers."""
    _undeclared.append(lambda native: native.declare_helper(function, inline=True))
    return function


def by_last_argument(implementations: dict[type, F]) -> F:
    """A helper chosen by the class of its last argument, so that only the one in use is compiled."""

    def chosen(*arguments: Any) -> Any:
        return implementations[type(arguments[-1])](*arguments)

    _undeclared.append(lambda native: native.declare_choice(chosen, implementations))
    return cast(F, chosen)


@contextmanager
def preferring_python(is_preferred: bool = True) -> Iterator[None]:
    """For so little work that Python is done before Numba would have loaded. It holds for this thread alone."""
    token = _prefers_python.set(is_preferred)
    try:
        yield
    finally:
        _prefers_python.reset(token)


def is_interpreting() -> bool:
    """Once Numba has been loaded for one kernel, there is little left to save on the others."""
    return _prefers_python.get() and f"{__package__}.native" not in sys.modules


@contextmanager
def around_compilation(wait: Wait) -> Iterator[None]:
    """Whenever a kernel is compiled rather than loaded, on any thread, that happens within `wait`."""
    _waits.append(wait)
    try:
        yield
    finally:
        _waits.remove(wait)


@helper
def below(rng: Array, limit: int) -> int:
    """Uniform on 0..limit − 1, from Knuth's linear congruential generator; `rng` is one uint64."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((rng[0] >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))  # type: ignore[return-value]


@helper
def favouring_low(rng: Array, limit: int) -> int:
    """On 0..limit − 1, with most weight on the first few."""
    return below(rng, 1 + below(rng, 1 + below(rng, limit)))


@helper
def tolerance(rng: Array, temperature: float) -> float:
    """The greatest rise that Metropolis's rule accepts this time."""
    return -temperature * math.log((below(rng, 1 << 30) + 1) / (1 << 30))
