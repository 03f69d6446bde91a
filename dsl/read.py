"""The two ways in: text and files."""

from __future__ import annotations

import os

from threefield.dsl import files, limits
from threefield.dsl.errors import InputError
from threefield.dsl.instance import Instance
from threefield.dsl.knapsack import Knapsack
from threefield.dsl.sched import read_sched


def parse(text: str, *, problem: str | None = None) -> Instance | Knapsack:
    """The instance that `text` states in the `.sched` language. `problem` replaces its problem line."""
    if not isinstance(text, str):
        raise InputError(f"parse takes text, not {type(text).__name__}", "For a file, use read(path).")
    limits.require_at_most(len(text), limits.FILE_BYTES, "characters", "Pass arrays to Instance.")
    draft = read_sched(text.lstrip("\ufeff"), "text")
    draft.override("problem", problem)
    return draft.build()


def read(path: files.PathLike, *, problem: str | None = None) -> Instance | Knapsack:
    """The instance in a file. `problem` replaces its problem line."""
    source = files.source_name(path)
    text, notes = files.decode(files.read_bytes(path), source)
    draft = read_sched(text, source)
    draft.notes += notes
    draft.sources.append(os.path.abspath(path))
    draft.override("problem", problem)
    return draft.build()
