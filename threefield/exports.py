"""Writes a result in the format that the file's extension names."""

from __future__ import annotations

import json
from pathlib import Path

from threefield.algorithms.result import Answer
from threefield.dsl import files
from threefield.dsl.errors import InputError, quote
from threefield.dsl.instance import Spec


def check_target(path: files.PathLike, instance: Spec) -> None:
    """Refuses a path before the work is done."""
    files.check_output(path, instance.sources)
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"cannot tell a format from {quote(path)}", "End the name in .json.")


def write(result: Answer, path: files.PathLike, instance: Spec) -> None:
    check_target(path, instance)
    with files.atomic(path, instance.sources) as scratch:
        scratch.write_text(json.dumps(result.to_dict(), ensure_ascii=False) + "\n", encoding="utf-8")
