"""A kernel's arguments, for plain Python to work on.

NumPy takes microseconds to reach a field of a record, and its scalars are slow to compute with. These views share the
arrays' memory, give Python's own numbers, and are some twenty times as quick. As in Numba, a row is a reference, and
assigning to one copies the fields.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

_row_type = cache(np.ctypeslib.as_ctypes_type)


class _Table:
    """Records in two dimensions."""

    def __init__(self, rows: list[Any]) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: int | tuple[int, int]) -> Any:
        return self.rows[at[0]][at[1]] if isinstance(at, tuple) else self.rows[at]

    def __setitem__(self, at: tuple[int, int], value: Any) -> None:
        self.rows[at[0]][at[1]] = value


def viewed(value: Any) -> Any:
    """Of an array, a number or a named tuple of them."""
    if isinstance(value, tuple):
        return type(value)(*map(viewed, value))
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    if not value.dtype.names:
        return value.data
    if value.ndim > 1:
        return _Table([viewed(row) for row in value])
    return (_row_type(value.dtype) * len(value)).from_buffer(value.data)
