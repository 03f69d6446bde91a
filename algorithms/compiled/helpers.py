"""Compiles a helper only as far as a kernel needs it.

Numba optimises every function and makes machine code for it, each with all that it calls linked in. A helper's is never
run, since each kernel has a copy of its own, and leaving it out nearly halves the wait.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """LLVM's code for a helper, which is never handed to the execution engine."""

    def _optimize_final_module(self) -> None:
        """The kernel's own pass will do it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would store the address of the function's Python environment, which no helper uses."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
