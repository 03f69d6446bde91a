"""What an instance and a knapsack have in common."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from threefield.dsl.base import limits
from threefield.dsl.base.errors import About, InputError, Place, count, quote, suggest
from threefield.dsl.expressions.declarations import Declaration, lineage
from threefield.dsl.model.advice import AddColumn, Advice
from threefield.dsl.model.columns import column_meant
from threefield.dsl.notation.problem import Problem


class SolveWith(NamedTuple):
    """A file's `solve with` line."""

    algorithm: str
    options: Mapping[str, str]
    place: Place


class Spec:
    """What instances and knapsacks share: they are frozen, and equal when their fields are."""

    FIELDS: ClassVar[tuple[str, ...]]
    problem: Problem | str
    name: Sequence[str]
    formulations: str | None = None
    declarations: tuple[Declaration, ...] = ()  # as `formulations` states them
    notes: tuple[str, ...] = ()
    solve_with: SolveWith | None = None
    sources: tuple[str, ...] = ()  # the files that it was read from
    # If the jobs came from a table, its columns that are only shown, by header: text, numbers or dates, "" where empty.
    carried: Mapping[str, Sequence[Any]] | None = None

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot set `{name}` on a frozen spec; use .replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete `{name}` from a frozen spec")

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other):
            return NotImplemented
        # Further columns change nothing until some mathematics can use them.
        is_used = any(getattr(self, field, None) for field in ("require", "formulations"))
        fields = (field for field in self.FIELDS if field != "columns" or is_used)
        pairs = ((getattr(self, field), getattr(other, field)) for field in fields)
        return all(np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b for a, b in pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is made from the fields, since pickling would expand the rows that the arrays only repeat."""
        fields = {field: getattr(self, field) for field in self.FIELDS}
        return (
            partial(type(self), **fields),
            (),
            {key: getattr(self, key) for key in ("notes", "solve_with", "sources", "carried")},
        )

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def n(self) -> int:
        """The number of jobs or items."""
        return len(self.name)

    @property
    def concrete(self) -> Problem | str:
        """The problem with its number of machines made definite, which is what an algorithm must accept."""
        raise NotImplementedError

    def declared(self, name: str) -> list[Declaration]:
        """Its own formulation of this name, if there is one, after those of its own that this extends."""
        return lineage(self.declarations, name)

    def replace(self, **changes: Any) -> Self:
        """A copy with some keywords changed, validated afresh."""
        copy = type(self)(**{field: getattr(self, field) for field in self.FIELDS} | changes)
        if self.carried is not None and "columns" not in changes:
            vars(copy)["carried"] = self.carried_to(copy.name)
        return copy

    def carried_to(self, names: Sequence[str]) -> Mapping[str, Sequence[Any]] | None:
        """The carried columns for other jobs, matched by name."""
        if not self.carried:
            return self.carried
        rows = {name: j for j, name in enumerate(self.name)}
        return {
            header: [cells[rows[name]] if name in rows else "" for name in names]
            for header, cells in self.carried.items()
        }

    @classmethod
    def refuse_unknown(cls, keywords: Iterable[str]) -> None:
        for keyword in sorted(set(keywords) - set(cls.FIELDS)):
            meant = column_meant(keyword)
            fix = f"Did you mean `{meant}`?" if meant in cls.FIELDS else suggest(keyword, cls.FIELDS)
            if keyword == "jobs" and "p" in cls.FIELDS:
                fix = "Give each column on its own: `name`, `p`, `w` and so on."
            raise InputError(f"{quote(keyword)} is not a column or setting of this problem", fix, about=About(keyword))


def row_count(table: dict[str, Any], main: str, noun: str) -> int:
    """The length that all the columns share."""
    first = main if main in table else next(iter(table), None)
    if first is None or not len(table[first]):
        fix = f"Give at least one {noun}." if first else Advice(AddColumn(main), ".")
        raise InputError(f"there are no {noun}s", fix, about=About(main))
    n = len(table[first])
    limits.require_at_most(n, limits.JOBS, f"{noun}s", "Split the instance.", About(first))
    for field, values in table.items():
        if len(values) != n:
            cause = f"`{field}` has {count(len(values), 'entry', 'entries')} but `{first}` has {n:,}"
            raise InputError(cause, f"Give every column one entry per {noun}.", about=About(field))
    return n
