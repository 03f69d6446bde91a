"""Writes a result in the format that the file's extension names."""

from __future__ import annotations

import json
from pathlib import Path

from threefield.algorithms.result import Result
from threefield.dsl import files
from threefield.dsl.errors import InputError, quote
from threefield.dsl.instance import Instance


def check_target(path: files.PathLike, instance: Instance) -> None:
    """Refuses a path before the work is done."""
    files.check_output(path, instance.sources)
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"cannot tell a format from {quote(path)}", "End the name in .json.")


def write(result: Result, path: files.PathLike) -> None:
    with files.atomic(path, result.schedule.instance.sources) as scratch:
        scratch.write_text(json.dumps(result.to_dict(), ensure_ascii=False) + "\n", encoding="utf-8")
