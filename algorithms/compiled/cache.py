"""Compiled kernels on disk, used only if they are intact and were made from the source as it is now.

Numba's own cache looks at the kernel's file alone, so it goes on serving machine code with an old helper or constant
inside. Here the key covers the kernel's module and all that it imports from the package, directly or not. So code must
reach a kernel through import statements: not through `import_module`, a data file, or a table that others fill.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite  # type: ignore[import-untyped]
import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.compiler import CompileResult

_PACKAGE = __name__.partition(".")[0]
_SUFFIX = ".kernel"
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")  # those that change the code

# Parsing would add a tenth of a second to every run. A false match only widens the key.
_IMPORT = re.compile(r"\n[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*|(?:.*\\\n)*.*)")
_NEVER_RUN = re.compile(r"#.*|\nif TYPE_CHECKING:(?:\n+ .*)*")


class _NoKeyError(Exception):
    """What goes into the kernel cannot be told, so it is compiled afresh."""


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Stands in for a dispatcher's cache.

    Each signature has one file, `module.sources.function.variant.kernel`, which holds a checksum and then the code.
    There is no index for two processes to disagree about, and a file appears whole or not at all.
    """

    def __init__(self, function: Callable[..., Any], compiled_by: str) -> None:
        """`compiled_by` is the module that sets the compiler's options."""
        self._function, self._modules = function, (function.__module__, compiled_by)
        self._source = Path(function.__code__.co_filename)
        self.failure: OSError | None = None  # why it could not be saved
        self.read_only: list[str] = []  # folders that were passed over, which an image may have filled
        self._writable: str | None = None
        # NUMBA_CACHE_DIR, if that is set; then beside the source; then the user's cache folder.
        for kind in caching.CacheImpl._locator_classes[0 if numba.config.CACHE_DIR else 1 : 3]:
            place = kind(function, str(self._source))
            try:
                place.ensure_cache_path()
                self._writable = place.get_cache_path()
                break
            except OSError:
                self.read_only.append(place.get_cache_path())

    @property
    def cache_path(self) -> str | None:
        return self._writable

    def code_for(self, signature: Any, context: Any) -> bytes | None:
        for folder in filter(None, [*self.read_only, self.cache_path]):
            with suppress(OSError, _NoKeyError):
                path = Path(folder, self._name(signature, context.codegen()))
                checksum, _, code = path.read_bytes().partition(b"\n")
                if checksum == _checksum(path, code):  # damaged machine code would crash the process, or be wrong
                    return code
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        context.refresh()
        code = self.code_for(signature, context)
        return CompileResult._rebuild(context, *pickle.loads(code)) if code else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Failing to save costs only the time to compile again."""
        if not self.cache_path or compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        try:
            path = Path(self.cache_path, self._name(signature, compiled.codegen))
            code = serialize.dumps(compiled._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}{_SUFFIX}")
            try:
                scratch.write_bytes(_checksum(path, code) + b"\n" + code)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)
            self._remove_stale(path)
        except OSError as error:
            self.failure = error
        except _NoKeyError:
            pass

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        if function.__closure__:  # its values may come from anywhere
            raise _NoKeyError
        sources = _digest(sources_of(*self._modules), numba.__version__, llvmlite.__version__, np.__version__)
        variant = _digest(
            function.__code__.co_firstlineno,
            [_layout(argument) for argument in signature],
            codegen.magic_tuple(),  # the processor
            sys.version,
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        return f"{self._source.stem}.{sources}.{function.__name__}.{variant}{_SUFFIX}"

    def _remove_stale(self, fresh: Path) -> None:
        """Removes what was made from this module's earlier sources, from modules now gone, or by Numba's own cache."""
        own_module, own_sources, *_ = fresh.name.split(".")
        for path in fresh.parent.iterdir():
            if path.suffix in (_SUFFIX, ".nbi", ".nbc"):
                module, sources, *_ = path.name.split(".")
                outdated = module == own_module and sources != own_sources
                if outdated or not self._source.with_name(f"{module}.py").exists():
                    path.unlink(missing_ok=True)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).hexdigest().encode()


def _layout(kind: Any) -> object:
    """An argument's type in full. Numba's name for a named tuple leaves out its fields, whose order is compiled in."""
    if isinstance(kind, numba.types.Dispatcher):  # a function, which may come from anywhere
        raise _NoKeyError
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class, kind.fields, [_layout(part) for part in kind]
    return [_layout(part) for part in kind] if isinstance(kind, numba.types.BaseTuple) else str(kind)


def sources_of(*modules: str) -> dict[str, str]:
    """The digest of each module, and of all that they import from their own packages, directly or not."""
    if not all(map(_file_of, modules)):
        raise _NoKeyError
    packages = {module.partition(".")[0] for module in modules}
    imported_at = sys.modules[_PACKAGE]._imported_at
    digests, seen, waiting = {}, set(modules), list(modules)
    while waiting:
        if path := _file_of(module := waiting.pop()):
            status = os.stat(path)
            # After an upgrade under a running process, the code in memory may not be that of the file.
            if any(imported_at <= changed <= time.time() for changed in (status.st_mtime, status.st_ctime)):
                raise _NoKeyError
            digests[module], imports = _scan(module, path)
            new = {name for name in imports - seen if name.partition(".")[0] in packages}
            seen |= new
            waiting += new
    return dict(sorted(digests.items()))


@cache
def _file_of(module: str) -> str | None:
    """Finds a module's source without importing it."""
    package, *parts = module.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        stem = os.path.join(folder, *parts)
        for path in (os.path.join(stem, "__init__.py"), f"{stem}.py"):
            if os.path.isfile(path):
                return path
    return None


@cache
def _scan(module: str, path: str) -> tuple[str, set[str]]:
    """A module's digest, and every name that may be a module that it loads."""
    with open(path, encoding="utf-8") as file:
        text = file.read()
    parent = module.rpartition(".")[0]
    package = module if os.path.basename(path) == "__init__.py" else parent
    return hashlib.sha256(text.encode()).hexdigest(), {parent, *_imports(text, package)}


def _imports(text: str, package: str) -> Iterator[str]:
    for origin, listed in _IMPORT.findall(_NEVER_RUN.sub("", "\n" + text)):
        names = re.findall(r"[\w.]+", listed)
        if origin:
            origin = resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        yield from names
