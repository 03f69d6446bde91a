"""The tables `shifts` and `down`: when machines are open, as the user states it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from datetime import time, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from threefield.dsl.base import limits
from threefield.dsl.base.arrays import Array
from threefield.dsl.base.errors import About, InputError, ThreefieldError, quote, suggest
from threefield.dsl.model import coerce, dates
from threefield.dsl.model.calendars import Calendars, Span, calendars_of
from threefield.dsl.model.clock import SECONDS, Clock
from threefield.dsl.model.records import records

_DAY = SECONDS["days"]
_WEEK = 7 * _DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RANGES = {"daily": "mon-sun", "all": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_IN_ONE = re.compile(r"(.*\S)\s+([\d:]+)\s*[-–]\s*([\d:]+)")

On = tuple[str, ...] | None  # machines; None for all


class Shift(NamedTuple):
    days: tuple[str, ...]  # on which it begins: each a day or a range, as in ("mon-thu", "sat")
    from_: str  # as in "06:00"
    to: str
    on: On = None


class Down(NamedTuple):
    from_: float
    to: float
    on: On = None


def read_shifts(table: Any, machines: Sequence[str], clock: Clock) -> tuple[Shift, ...]:
    """A row may also be one text, as in "mon-fri 06:00-22:00"."""
    table = [table] if isinstance(table, str) else table
    if isinstance(table, list | tuple):
        table = [_parts(row, k) if isinstance(row, str) else row for k, row in enumerate(table)]
    shifts, positions = [], _positions(machines)
    for row, (days, begin, end, on) in enumerate(records("shifts", table)):
        about = partial(About, "shifts", row)
        numbers = _day_numbers(days, about(0))
        begin, end = _time_of_day(begin, about(1)), _time_of_day(end, about(2))
        if begin in (end, end + _DAY):
            cause = f"the shift from {_spelt_time(begin)} to {_spelt_time(end)} has no length"
            raise InputError(cause, "Correct one end. A whole day is from 00:00 to 24:00.", about=about(2))
        shifts.append(Shift(_spelt_days(numbers), _spelt_time(begin), _spelt_time(end), _on(on, positions, about(3))))
    if shifts and clock.start is None:
        raise dates.needs_start("shifts go by the day of the week", clock, About("shifts"))
    return tuple(shifts)


def _parts(shift: str, row: int) -> tuple[str, ...]:
    if not (parts := _IN_ONE.fullmatch(shift[:200])):
        fix = "Write the days and then the hours, as in `mon-fri 06:00-22:00` or `daily 08:00-16:00`."
        raise InputError(f"{quote(shift)} is not a shift", fix, about=About("shifts", row))
    return parts.groups()


def read_down(table: Any, machines: Sequence[str], clock: Clock) -> tuple[Down, ...]:
    rows, positions = records("down", table), _positions(machines)
    begins, ends = (_moments([row[k] for row in rows], k, clock) for k in (0, 1))
    for row in np.flatnonzero(ends <= begins)[:1].tolist():
        begin, end = clock.moment(begins[row]), clock.moment(ends[row])
        cause = f"this `down` ends at {end}, {'as' if begin == end else 'before'} it begins at {begin}"
        raise InputError(cause, "Give a `to` that is later than its `from`.", about=About("down", row, 1))
    on = (_on(row[2], positions, About("down", k, 2)) for k, row in enumerate(rows))
    return tuple(map(Down, begins.tolist(), ends.tolist(), on))


def _moments(values: list[Any], column: int, clock: Clock) -> Array:
    def label(row: int) -> str:
        return f"the `{('from', 'to')[column]}` in row {row + 1} of `down`"

    try:
        numbers = dates.in_units(values, clock, "end" if column else "start", label, partial(About, "down"), -math.inf)
        return coerce.reals("down", numbers, label, negative=True)
    except ThreefieldError as error:
        error.about = error.about and error.about._replace(entry=column)
        raise


def _positions(machines: Sequence[str]) -> dict[str, int]:
    return {name: i for i, name in enumerate(machines)}


def _on(cell: Any, positions: Mapping[str, int], about: About) -> On:
    if dates.is_missing(cell):
        return None
    found = set()
    for reference in cell if coerce.is_list(cell) else [cell]:
        if (i := coerce.resolve(coerce.text(reference), positions)) is None:
            cause = f"`on` lists {quote(reference)}, which is no machine"
            fix = f"{suggest(str(reference), positions)} Or add it to the machines."
            raise InputError(cause, fix, about=about)
        found.add(i)
    if not found:
        raise InputError("`on` lists no machine", "List one, or write a dash for all.", about=about)
    return tuple(name for name, i in positions.items() if i in found)


def _day_numbers(days: Any, about: About) -> list[int]:
    """Monday is 0. A range may run over the weekend, as fri-mon does."""
    text = " ".join(map(str, days)) if coerce.is_list(days) else str(days)
    found = set()
    for word in re.sub(r" ?[-–] ?", "-", " ".join(text.lower().replace(",", " ").split())).split() or [""]:
        ends = [
            next((k for k, day in enumerate(_DAYS) if len(end) > 1 and day.startswith(end)), -1)
            for end in _RANGES.get(word, word).split("-")
        ]
        if -1 in ends or len(ends) > 2:
            fix = "Write days as in mon, mon-fri or [mon wed sat]."
            raise InputError(f"{quote(word)} is not a day of the week, or a range of them", fix, about=about)
        found |= {(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)}
    return sorted(found)


def _spelt_days(numbers: list[int]) -> tuple[str, ...]:
    firsts, lasts = ([_DAYS[k][:3] for k in numbers if k + step not in numbers] for step in (-1, 1))
    return tuple(first if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True))


def _time_of_day(value: Any, about: About) -> int:
    """In seconds."""
    if isinstance(value, timedelta):  # as a spreadsheet gives 24:00
        value = _spelt_time(round(value.total_seconds()))
    spelt = _TIME.fullmatch(value.isoformat("seconds") if isinstance(value, time) else str(value).strip())
    seconds = 3600 * int(spelt[1]) + 60 * int(spelt[2]) + int(spelt[3] or 0) if spelt else -1
    if not 0 <= seconds <= _DAY:
        raise InputError(
            f"{quote(value)} is not a time of day", "Write it as 06:00 or 22:30, up to 24:00.", about=about
        )
    return seconds


def _spelt_time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


class Hours:
    """Both tables as spans. `times` are in the user's units, to be put in ticks with all the others."""

    def __init__(self, shifts: Sequence[Shift], down: Sequence[Down], clock: Clock) -> None:
        weekly, self._shift_on, self._down_on = [], list[On](), [row.on for row in down]
        self.times = {"down": np.maximum(np.array([row[:2] for row in down], dtype=float), 0)}
        if shifts and clock.start and clock.unit:
            about = About("shifts")
            since_monday = clock.start.weekday() * _DAY + _time_of_day(clock.start.time(), about)
            for shift in shifts:
                begin, end = _time_of_day(shift.from_, about), _time_of_day(shift.to, about)
                for day in _day_numbers(shift.days, about):
                    opens = (day * _DAY + begin - since_monday) % _WEEK
                    weekly.append((opens, opens + ((end - begin) % _DAY or _DAY)))
                    self._shift_on.append(shift.on)
            unit = SECONDS[clock.unit]
            self.times |= {"shifts": np.array(weekly) / unit, "week": np.array([_WEEK / unit])}

    def calendars(self, ticks: Mapping[str, Array], machines: Sequence[str], pausing: bool) -> Calendars | None:
        """From `times` in ticks."""
        shifts = _by_machine(ticks["shifts"].tolist() if self._shift_on else [], self._shift_on, machines)
        down = _by_machine(ticks["down"].tolist(), self._down_on, machines)
        return calendars_of(shifts, down, int(ticks["week"][0]) if self._shift_on else 0, pausing)


def _by_machine(spans: list[list[int]], on: list[On], machines: Sequence[str]) -> list[tuple[Span, ...]]:
    pairs = sum(len(names or machines) for names in on)
    limits.require_at_most(pairs, limits.PAIRS, "pairs of a machine and a shift or closure", "Split the instance.")
    own: dict[str | None, list[Span]] = {}
    for (begin, end), names in zip(spans, on, strict=True):
        for name in names or [None]:
            own.setdefault(name, []).append((begin, end))
    shared = tuple(own.get(None, ()))
    return [shared + tuple(own.get(name, ())) for name in machines]
