"""The options of algorithms and formulations, checked alike whether they come as text or from Python."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from threefield.dsl.base import limits
from threefield.dsl.base.errors import InputError, closest, quote, suggest


@dataclass(frozen=True)
class Option:
    """`read` returns the value, or raises ValueError if it is not what `expects` describes."""

    name: str
    default: Any
    expects: str
    read: Callable[[Any], Any]

    def __call__(self, value: Any) -> Any:
        if value is None:
            return self.default
        try:
            return self.read(value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"`{self.name}` cannot be {quote(value)}", f"Give {self.expects}.") from None


def whole(name: str, default: int | None, low: int, high: int) -> Option:
    """An option that is an integer in [low, high]."""

    def read(value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or not low <= int(value) <= high:
            raise ValueError
        return int(value)

    return Option(name, default, f"a whole number from {low:,} to {high:,}", read)


def real(name: str, default: float | None, low: float, high: float, expects: str = "") -> Option:
    """An option that is a number in [low, high]."""

    def read(value: Any) -> float:
        if isinstance(value, bool) or not low <= float(value) <= high:
            raise ValueError
        return float(value)

    return Option(name, default, expects or f"a number from {low:g} to {high:g}", read)


def choice(name: str, *choices: str) -> Option:
    """An option that is one of some words; the first is the default."""
    return Option(name, choices[0], " or ".join(choices), lambda value: choices[choices.index(value)])


def _switch(value: Any) -> bool:
    words = ["off", "false", "no", "0", "on", "true", "yes", "1"]
    return words.index(str(value).lower()) >= words.index("on")


def _snapshots(value: Any) -> list[list[Any]]:
    if isinstance(value, str):
        return [part.replace(",", " ").split() for part in value.split(";")]
    return [[jobs] if isinstance(jobs, str) else list(jobs) for jobs in value]


SHORTCUTS = Option("shortcuts", True, "on or off", _switch)
SNAPSHOTS = Option("snapshots", None, "a list of lists of jobs, or text such as `J1,J2;J1;`", _snapshots)
EPSILON = real("epsilon", 0.3, 1e-6, 100)
ROUNDS = whole("rounds", 100, 1, 10**9)
SEED = whole("seed", 0, 0, 2**63 - 1)
THREADS = whole("threads", None, 1, 256)
FAMILIES = ("1-100", "10-100", "100-120", "100-200", "1000-1100", "correlated-jobs", "correlated-machines", "banded")
GENERATOR = (
    whole("jobs", 20, 1, limits.JOBS),
    whole("machines", None, 1, limits.MACHINES),
    choice("family", *FAMILIES),
    real("gamma", 0.2, 0, 100),
    real("tardiness", 0.6, 0, 1),
    real("due_range", 0.6, 0, 2),
    real("arcs", 1.5, 0, 50),
    whole("setup_families", 12, 0, limits.JOBS),
    real("setup_ratio", 0.5, 0, 100),
)
_TIME_LIMIT = real("time_limit", None, 0, math.inf, "a number of seconds, zero or more")


def time_limit_of(value: Any) -> float | None:
    """Seconds, or None for no limit."""
    seconds: float | None = _TIME_LIMIT(value)
    return None if seconds == math.inf else seconds


def read_options(
    owner: str, known: Iterable[Option], given: Mapping[str, Any], beside: Iterable[str] = ()
) -> dict[str, Any]:
    """Every option of `owner`, with its given or default value. A slip may also be for one of the settings `beside`."""
    by_name = {option.name: option for option in known}
    for name in given:
        if name not in by_name:
            fix = suggest(name, by_name) if by_name else "It takes none; leave it out."
            if meant := closest(name, [*by_name, *beside], cutoff=0.55):
                fix = f"Did you mean `{meant}`?"
            raise InputError(f"`{owner}` has no option {quote(name)}", fix)
    return {name: option(given.get(name)) for name, option in by_name.items()}


def key_values(pairs: list[str] | None) -> dict[str, str]:
    """Options given as KEY=VALUE."""
    for pair in pairs or ():
        if "=" not in pair:
            raise InputError(f"the option {quote(pair)} has no value", "Write it as KEY=VALUE, as in rounds=20.")
    return {key.strip().replace("-", "_"): value.strip() for key, _, value in (p.partition("=") for p in pairs or ())}
