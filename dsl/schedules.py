"""Reads a stored schedule for the checker."""

from __future__ import annotations

import json
from typing import Any

from threefield.dsl import files
from threefield.dsl.errors import InputError, Place


def read_schedule(path: files.PathLike) -> list[Any]:
    """The pieces in a result's JSON, or in a bare list of them."""
    source = files.source_name(path)
    text, _ = files.decode(files.read_bytes(path), source)
    try:
        stored = json.loads(text)
    except json.JSONDecodeError as error:
        place = Place(source, error.lineno, error.colno, text.split("\n")[error.lineno - 1])
        raise InputError(f"this is not JSON: {error.msg}", "Write one with `solve -o FILE.json`.", place) from None
    pieces = stored.get("schedule", stored.get("compartments")) if isinstance(stored, dict) else stored
    if not isinstance(pieces, list):
        raise InputError("there is no `schedule` list in it", "Write one with `solve -o FILE.json`.", Place(source))
    return pieces
