"""Hands kernels and their helpers to Numba. Importing this module loads it."""

from __future__ import annotations

import inspect
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from threefield.algorithms.compiled.cache import KernelCache
from threefield.algorithms.compiled.helpers import HelperCompiler

# Without the allocator there are no reference counts, which otherwise cost more than many of these loops do.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any], around: Callable[[object], AbstractContextManager[object]]) -> Any:
    """Numba's dispatcher for the function. What it cannot load it compiles within `around(types)`."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    dispatcher._cache = KernelCache(function, compiled_by=__name__)
    load_or_compile = dispatcher.compile

    def announced(types: Any) -> Any:
        with global_compiler_lock:
            is_built = types in dispatcher.overloads or dispatcher._cache.code_for(types, dispatcher.targetctx)
            with nullcontext() if is_built else around(types):
                return load_or_compile(types)  # which looks again, since another process may have built it meanwhile

    dispatcher.compile = announced
    return dispatcher


def declare_helper(function: Any, inline: bool) -> None:
    """A kernel that names the function will call its compiled form."""
    if function.__closure__:
        # Two closures of one function, cached by different processes, could get one symbol and be linked as one.
        function.__qualname__ += f"_{uuid.uuid4().hex}"
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=inline, pipeline_class=HelperCompiler, **_OPTIONS)(
        function
    )
    # Numba compiles a function afresh for each constant that it is called with; treating 0 as any int halves the wait.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
        function._numba_type_, function.compiled = compiled._numba_type_, compiled  # the type's reference is weak


def declare_choice(chosen: Callable[..., Any], implementations: dict[type, Any]) -> None:
    def choose(*types: Any) -> Any:
        return implementations[types[-1].instance_class]

    choose.__signature__ = inspect.signature(next(iter(implementations.values())))  # type: ignore[attr-defined]
    overload(chosen, jit_options=_OPTIONS, strict=False)(choose)
