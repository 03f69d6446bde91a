"""What a reader hands over: a spec's keywords, and a way to find each datum in the file again."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from threefield.dsl.base import limits
from threefield.dsl.base.arrays import Array
from threefield.dsl.base.errors import About, InputError, Place, ThreefieldError, quote
from threefield.dsl.model.advice import Advice, Give, Origin
from threefield.dsl.model.clock import Clock
from threefield.dsl.model.coerce import is_list
from threefield.dsl.model.columns import NUMERIC, TABLES
from threefield.dsl.model.dates import DATE_LIKE, clock_of
from threefield.dsl.model.instance import Instance
from threefield.dsl.model.knapsack import KNAPSACK, Knapsack
from threefield.dsl.model.spec import SolveWith

_SETTINGS = ("problem", "machines", "speeds", "stages", "steps", "start", "unit", *TABLES)

FURTHER = "columns."  # before the name of a further column, among the fields

Locator = Callable[[About], Place]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
ABSENT = {"-", "–", "—", "−", "inf", "∞"}
_DIGITS = re.compile(r"[\d.\-]*", re.ASCII)


def at(place: Place) -> Locator:
    """The locator of a field that stands in one place."""
    return lambda about: place


def to_number(text: str, about: About) -> float:
    """The number that `text` spells, or inf for a dash."""
    if text in ABSENT:
        return math.inf
    plain = text.replace("−", "-")
    spelt = _NUMBER.fullmatch(plain)
    if not spelt:
        raise InputError(f"{quote(text)} is not a number", "Write digits with a point, as in 4 or 2.5.", about=about)
    value = float(plain)
    # What overflows or underflows a double must still meet the limit on magnitude, not pass for "absent" or zero.
    if math.isinf(value) or (value == 0 and spelt[1].strip("0.")):
        return 2 * limits.LARGEST
    return value


def to_moment(text: str, about: About) -> float | str:
    """A number, or else a date, which `Instance` reads."""
    if ":" in text and not DATE_LIKE.match(text):
        fix = "Write a date and its time as one word, as in 2027-01-04T06:00."
        raise InputError(f"{quote(text)} is not a number or a date", fix, about=about)
    return text if DATE_LIKE.match(text) else to_number(text, about)


def plain_numbers(words: Sequence[str]) -> Array | None:
    """Quickly, words that are all plain decimals or dashes; otherwise None, and a slower reading names the fault."""
    if not words or max(map(len, words)) >= 100 or not _DIGITS.fullmatch("".join(words)):
        return None
    try:
        return np.array([math.inf if word == "-" else float(word) for word in words])
    except ValueError:
        return None


def to_numbers(name: str, cells: list[Any]) -> Any:
    """A column of cells, each a word or a list of words, as numbers. Dates stay, in a column of moments."""
    kinds = set(map(type, cells))
    table = kinds == {list} and len(set(map(len, cells))) == 1
    array = plain_numbers(list(chain.from_iterable(cells)) if table else cells) if table or kinds == {str} else None
    if array is not None:
        return array.reshape(len(cells), -1) if table else array
    read = to_moment if name in NUMERIC and NUMERIC[name].date else to_number
    return [
        [read(word, About(name, row, entry)) for entry, word in enumerate(cell)]
        if isinstance(cell, list)
        else read(cell, About(name, row))
        for row, cell in enumerate(cells)
    ]


def _bare(header: str) -> str:
    return re.sub(r"[(\[].*|[\W_]", "", header.lower())


def _as_column(cells: Sequence[Any]) -> Sequence[Any]:
    """A table's cells as numbers, if they all are."""
    words = [str(cell).replace(",", ".") or "-" for cell in cells]
    numbers = plain_numbers(words)
    return list(map(str, cells)) if numbers is None else numbers.tolist()


class Source(NamedTuple):
    """A statement such as `shifts from "FILE"`."""

    field: str
    name: str
    place: Place
    machines: Sequence[str] | None = None  # of `setups on`


@dataclass
class Draft:
    """A spec before validation."""

    source: str
    fields: dict[str, Any] = field(default_factory=dict)
    locators: dict[str, Locator] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    solve_with: SolveWith | None = None
    sources: list[str] = field(default_factory=list)
    carried: Mapping[str, Sequence[Any]] | None = None
    jobs_from: tuple[str, Place] | None = None
    tables_from: list[Source] = field(default_factory=list)
    machines_read: bool = False  # whether a table has already used, and perhaps named, the stated machines
    # Where each field came from, and where a missing one would go: a fix must speak of the input that the user has.
    origins: dict[str, Origin] = field(default_factory=dict)
    settings_in: Origin = "sched"
    columns_in: Origin = "sched"

    def add(self, name: str, value: Any, locator: Locator) -> None:
        """Records a field, which a file may give only once."""
        if name in self.fields:
            earlier = self.locators[name](About(name)) if name in self.locators else "the flags"
            raise InputError(f"`{name}` is given twice, here and at {earlier}", "Keep one.", locator(About(name)))
        self.fields[name], self.locators[name] = value, locator
        self.origins[name] = self.origin_of(name)

    def override(self, name: str, value: Any) -> None:
        """Replaces a field by what a flag or an argument gives."""
        if value is not None:
            self.fields[name], self.origins[name] = value, "flag"
            self.locators.pop(name, None)

    def start(self) -> datetime | None:
        """When the plan begins, so far as that is stated."""
        return self._clock(self.fields.get("start"), "hours").start

    def unit(self) -> str | None:
        return self._clock(None, self.fields.get("unit")).unit

    def _clock(self, start: Any, unit: Any) -> Clock:
        try:
            return clock_of(start, unit)
        except ThreefieldError as error:
            raise self.located(error) from None

    def origin_of(self, name: str) -> Origin:
        return self.origins.get(name, self.settings_in if name in _SETTINGS else self.columns_in)

    def located(self, error: ThreefieldError) -> ThreefieldError:
        """The error, with the place in the file that it is about, and its fix worded for that file."""
        if isinstance(error.fix, Advice):
            error.fix = error.fix.worded(self.origin_of)
        about = error.about
        if about and about.field not in self.locators and about.field.startswith("setups on "):
            about = About("setups")
        if about and about.field not in self.locators and about.field.startswith(FURTHER):
            about = About("columns")
        if about and about.field in self.locators:
            place = self.locators[about.field](about)
            if error.place and place.column and error.place.column:  # a column within the notation
                place = Place(place.source, place.line, place.column + error.place.column - 1, place.text)
            error.place = place
        if not (about and about.field in ("start", "unit", "shifts") and self.origin_of(about.field) == "flag"):
            error.place = error.place or Place(self.source)  # the file is not at fault for such a flag
        return error

    def _keywords(self) -> dict[str, Any]:
        """The fields, with the further columns gathered. One may be among those that a table carries."""
        keywords = {name: value for name, value in self.fields.items() if not name.startswith(FURTHER)}
        if not is_list(keywords.get("columns")):
            return keywords
        carried = {_bare(header): cells for header, cells in (self.carried or {}).items()}
        further = {}
        for name in map(str, keywords["columns"]):
            further[name] = self.fields.get(f"{FURTHER}{name}")
            if further[name] is None and _bare(name) in carried:
                further[name] = _as_column(carried[_bare(name)])
            elif further[name] is None and name not in Instance.FIELDS:  # as JSON may give it
                further[name] = keywords.pop(name, None)
        return keywords | {"columns": further}

    def build(self) -> Instance | Knapsack:
        """The validated spec."""
        if "problem" not in self.fields:
            fix = Advice("State one: ", Give("problem", "P2||Cmax"), ", for example.")
            raise self.located(InputError("no problem is stated", fix))
        try:
            kind = Knapsack if str(self.fields["problem"]).lower() == KNAPSACK else Instance
            keywords = self._keywords()
            kind.refuse_unknown(keywords.keys() - {"problem", "class"})
            spec = kind(**keywords)
        except ThreefieldError as error:
            raise self.located(error) from None
        vars(spec).update(notes=(*self.notes, *spec.notes), solve_with=self.solve_with, sources=tuple(self.sources))
        vars(spec)["carried"] = spec.carried if self.carried is None else self.carried
        return spec
