"""The keywords `require` and `columns`: rules as text, and further columns of the jobs for them to use."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from inspect import cleandoc
from typing import Any

import numpy as np

from threefield.dsl.base.arrays import Array
from threefield.dsl.base.errors import About, InputError, ThreefieldError, UnsupportedError, count, quote
from threefield.dsl.base.lines import Block, lines_of, statements_of
from threefield.dsl.expressions import tree
from threefield.dsl.expressions.linear import Exact, Expansion, Row
from threefield.dsl.expressions.parser import read_rule
from threefield.dsl.expressions.vocabulary import INDICES, VARIABLES, Axis, Parameter, Vocabulary
from threefield.dsl.model import coerce, dates, frames
from threefield.dsl.model.clock import SECONDS
from threefield.dsl.model.columns import COLUMNS, NUMERIC
from threefield.dsl.model.fields import Fields
from threefield.dsl.model.steps import Lists

_TAKEN = {*COLUMNS, *VARIABLES, *INDICES, "m", "n"}
_BY_JOB: tuple[Axis, ...] = ("job",)
_BY_PAIR: tuple[Axis, ...] = ("machine", "job")


def block_of(field: str, given: Any) -> Block:
    """From text, or a list of texts."""
    if isinstance(given, Block):
        return given
    texts = [given] if isinstance(given, str) else list(given) if coerce.is_list(given) else [given]
    if not all(isinstance(text, str) for text in texts):
        fix = "Give it as in a .sched file, or as a list of its lines."
        raise InputError(f"`{field}` is not text", fix, about=About(field))
    # In Python's triple quotes the first line often has no indent, though the others do not continue it.
    return Block(*(lines_of("\n" * k + cleandoc(text), field) for k, text in enumerate(texts)))


def read_rules(given: Any) -> tuple[tree.Rule, ...]:
    groups = block_of("require", given).groups
    groups = [lines[1:] if lines[0].content.lower() == "require" else lines for lines in groups]
    rules = tuple(read_rule(statement) for lines in groups for statement in statements_of(lines))
    labels: set[str | None] = set()
    for rule in rules:
        if rule.label and rule.label in labels:
            raise InputError(f"two rules are called {quote(rule.label)}", "Give each a name of its own.", rule.place)
        labels.add(rule.label)
    return rules


def text_of(rules: Iterable[tree.Rule]) -> str:
    return "\n".join(f"{rule.label}: {rule.text}" if rule.label else rule.text for rule in rules)


def by_name(columns: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The further columns, from a mapping or a data frame, or from names that are also keywords."""
    if columns is None or hasattr(columns, "items"):
        return {} if columns is None else dict(columns.items())
    names = columns.split() if isinstance(columns, str) else coerce.entries("columns", columns)
    return {str(name): keywords.get(str(name)) for name in names}


def read_columns(given: Mapping[Any, Any], jobs: Sequence[str], machines: int) -> dict[str, tuple[Any, ...]]:
    """Each holds numbers, lists of them by machine, or text. A number that is absent is inf."""
    found: dict[str, tuple[Any, ...]] = {}
    for name, values in given.items():
        about = About(f"columns.{name}")
        if not isinstance(name, str) or name in _TAKEN:
            raise InputError(f"a further column cannot be called {quote(name)}", "Choose another name.", about=about)
        coerce.names(about.field, [name], "column")
        if values is None:
            raise InputError(
                f"the jobs have no column {quote(name)}", "Add it, or take it out of `columns`.", about=About("columns")
            )
        if isinstance(values, Mapping):
            values = frames.listed(name, values, jobs, "job", None)
        if len(cells := coerce.entries(name, values)) != len(jobs):
            cause = f"{quote(name)} has {count(len(cells), 'entry', 'entries')}, for {count(len(jobs), 'job')}"
            raise InputError(cause, "Give every column one entry per job.", about=about)
        if any(isinstance(cell, str) for cell in cells):
            found[name] = tuple(
                "" if cell is None or cell == math.inf else " ".join(str(coerce.text(cell)).split()) for cell in cells
            )
            continue
        cells = [
            None if dates.is_missing(cell) else int(cell) if isinstance(cell, bool | np.bool_) else cell
            for cell in cells
        ]
        width = machines if coerce.is_list(cells[0]) else None

        def label(j: int, name: str = name) -> str:
            return f"the {quote(name)} of job {quote(jobs[j])}"

        array = coerce.reals(about.field, cells, label, width=width, absent=True, negative=True)
        found[name] = tuple(map(tuple, array.tolist()) if width else array.tolist())
    return found


def as_carried(columns: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    """Those that have one value for each job, as outputs show them."""
    flat = {name: cells for name, cells in columns.items() if not coerce.is_list(cells[0])}
    return {name: ["" if cell == math.inf else cell for cell in cells] for name, cells in flat.items()}


def from_carried(instance: Fields) -> dict[str, list[Any]]:
    """As further columns, all that its table carried and that it does not have already."""
    found = {}
    for header, cells in (instance.carried or {}).items():
        if tuple(cells) == instance.family:
            continue
        is_numeric = all(type(cell) in (int, float) or cell == "" for cell in cells)
        values = [None if cell == "" else cell if is_numeric else str(coerce.text(cell)) for cell in cells]
        found[f"{header}_" if header.lower() in _TAKEN or header in _TAKEN else header] = values
    return found


def _exact(value: Any, per_unit: int = 1) -> Any:
    """The decimal that a double stands for; or, for a time, the whole seconds."""
    if not isinstance(value, numbers.Real) or math.isinf(value):
        return value
    number = float(value)
    seconds = round(number * per_unit)
    exact = Fraction(seconds, per_unit) if seconds / per_unit == number else Fraction(repr(number))
    return exact.numerator if exact.denominator == 1 else exact


def rows_of(instance: Fields, p: Array, time_scale: int, allowed: Array, after: Lists | None) -> list[Row]:
    """The instance's rules. `p` is in ticks; it and `allowed` have a row for each machine, or one for all."""
    per_unit = SECONDS.get(instance.clock.unit or "", 1)
    tables: dict[str, Any] = {name: getattr(instance, name) for name in (*NUMERIC, "family") if name != "p"}
    defaults = {"w": 1, "r": 0}
    tables = {
        name: [defaults[name]] * instance.n if name in defaults and values is None else values
        for name, values in tables.items()
    }
    tables = {name: values for name, values in tables.items() if values is not None} | dict(instance.columns or {})

    @cache
    def parameter(name: str, *at: int) -> Any:
        if name in ("m", "n"):
            return getattr(instance, name)
        if name == "before":
            return after is not None and at[0] in after[at[1]]
        if name in ("can_run", "p"):
            runs = len(at) == 1 or bool(allowed[at[0] % len(allowed), at[1]])
            time = Fraction(int(p[at[0] % len(p), at[-1]]), time_scale)
            return (
                runs
                if name == "can_run"
                else math.inf
                if not runs
                else time.numerator
                if time.denominator == 1
                else time
            )
        cell = tables[name][at[-1]]
        return _exact(
            cell[at[0]] if coerce.is_list(cell) else cell, per_unit if name in NUMERIC and NUMERIC[name].is_timed else 1
        )

    def time_of(date: tree.Date) -> Exact:
        try:
            [time] = dates.in_units(
                [date.text], instance.clock, "start", lambda _: "this", lambda _: About(""), -math.inf
            )
        except ThreefieldError as error:
            error.place, error.about = date.place, None
            raise
        return Fraction(_exact(time, per_unit))

    parameters = {"p": Parameter((_BY_PAIR, _BY_JOB) if len(p) == 1 else (_BY_PAIR,))}
    if instance.routes:  # a job has many machines and times
        parameters.clear()
        for node, _ in (found for rule in instance.rules for found in tree.walk(rule)):
            if isinstance(node, tree.Pairing) or (isinstance(node, tree.Name) and node.name == "x" and node.subscripts):
                raise UnsupportedError("in a shop, rules cannot speak of machines", "Use a job's S and C.", node.place)
    for name, values in tables.items():
        shapes = (_BY_PAIR,) if coerce.is_list(values[0]) else (_BY_JOB, _BY_PAIR) if name == "r" else (_BY_JOB,)
        parameters[name] = Parameter(shapes, isinstance(values[0], str))
    parameters |= dict.fromkeys("mn", Parameter(((),)))
    positions = [{name: k for k, name in enumerate(names)} for names in (instance.machines, instance.name)]
    vocabulary = Vocabulary(parameters, dict(zip(_BY_PAIR, positions, strict=True)))
    for rule in instance.rules:
        vocabulary.require_sound(rule)
    vocabulary.require_small(instance.rules)
    expansion = Expansion(vocabulary, lambda name, at: parameter(name, *at), time_of)
    return [row for k, rule in enumerate(instance.rules) for row in expansion.rows(rule, k)]
