"""Every algorithm is one entry here. `solve`, `explain`, the help and the docs' table all derive from it.

Importing this module loads no algorithm and no solver.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import combinations
from typing import TYPE_CHECKING, Any, Literal

from threefield.dsl.errors import InputError, UnsupportedError, quote, suggest
from threefield.formulations.options import EPSILON, ROUNDS, Option, choice

if TYPE_CHECKING:
    from threefield.dsl.problem import Problem


@dataclass(frozen=True)
class Ratio:
    """A guarantee in words, and its value given the number of machines and the options."""

    text: str
    value: Callable[[int, Mapping[str, Any]], float]
    kind: Literal["worst-case", "expected"] = "worst-case"

    def __str__(self) -> str:
        return self.text + (", expected" if self.kind == "expected" else "")

    @property
    def expected(self) -> Ratio:
        return replace(self, kind="expected")


@dataclass(frozen=True)
class Algorithm:
    """An algorithm accepts its `problems` and every special case of them."""

    name: str
    function: str  # module:function within this package
    problems: tuple[str, ...]
    ratio: Ratio | None
    source: str
    aliases: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()
    formulations: tuple[str, ...] = ()  # the relaxations that it rounds

    def accepts(self, problem: Problem) -> bool:
        from threefield.dsl.notation import parse_problem

        return any(problem.is_special_case_of(parse_problem(general)) for general in self.problems)

    def load(self) -> Callable[..., Any]:
        module, function = self.function.split(":")
        loaded: Callable[..., Any] = getattr(import_module(f"{__package__}.{module}"), function)
        return loaded


_TWO = Ratio("2", lambda m, options: 2)
_TWO_AND_EPSILON = Ratio("2 + ε", lambda m, options: 2 + options["epsilon"])
_CONVEX = Ratio("2, or 3/2 by cqp-strong", lambda m, options: 1.5 if options["formulation"] == "cqp-strong" else 2)

_MAKESPAN, _WEIGHTED, _RELEASED = ("R||Cmax",), ("R||sum w_j C_j",), ("R|r_ij|sum w_j C_j",)
_SCHULZ, _SKUTELLA = "Schulz, Skutella 2002", "Skutella 1998, 2001"
_CQP = ("cqp", "cqp-strong")
_FORMULATION = choice("formulation", *_CQP)

# fmt: off
ALGORITHMS = {algorithm.name: algorithm for algorithm in [
    Algorithm("auto", "auto:auto", (*_MAKESPAN, *_RELEASED), None, "the best of the others"),
    Algorithm("lst", "rounding.lst:lst", _MAKESPAN, _TWO, "Lenstra, Shmoys, Tardos 1990",
              formulations=("lst", "assignment")),
    Algorithm("lp-round", "rounding.slots:lp_round", _RELEASED, _TWO.expected, _SCHULZ,
              ("lpround",), (ROUNDS,), ("time-indexed",)),
    Algorithm("lp-derand", "rounding.slots:lp_derand", _RELEASED, _TWO, _SCHULZ, ("ssk",), (), ("time-indexed",)),
    Algorithm("interval-round", "rounding.slots:interval_round", _RELEASED, _TWO_AND_EPSILON.expected, _SCHULZ,
              ("szsk2",), (EPSILON, ROUNDS), ("interval",)),
    Algorithm("interval-derand", "rounding.slots:interval_derand", _RELEASED, _TWO_AND_EPSILON, _SCHULZ,
              (), (EPSILON,), ("interval",)),
    Algorithm("sshp", "rounding.slots:sshp", _RELEASED, _TWO_AND_EPSILON.expected,
              "Xavier, Miyazawa; Hariri, Potts 1983", (), (EPSILON, ROUNDS), ("interval",)),
    Algorithm("cqp-round", "rounding.convex:cqp_round", _WEIGHTED, _CONVEX.expected, _SKUTELLA,
              ("skq", "sk"), (_FORMULATION, ROUNDS), _CQP),
    Algorithm("cqp-derand", "rounding.convex:cqp_derand", _WEIGHTED, _CONVEX, _SKUTELLA, (), (_FORMULATION,), _CQP),
]}
# fmt: on


def find(name: str) -> Algorithm:
    """The algorithm with this name or thesis alias."""
    by_name = {alias: entry for entry in ALGORITHMS.values() for alias in (entry.name, *entry.aliases)}
    found = by_name.get(str(name).lower().replace("_", "-"))
    if found is None:
        fix = suggest(str(name), by_name)
        raise InputError(
            f"there is no algorithm {quote(name)}", fix if "Did" in fix else "See `threefield algorithms`."
        )
    return found


def fitting(problem: Problem) -> list[Algorithm]:
    """The algorithms that accept `problem`."""
    return [algorithm for algorithm in ALGORITHMS.values() if algorithm.accepts(problem)]


def refusal(algorithm: Algorithm, stated: Problem, problem: Problem) -> UnsupportedError:
    """The error for an algorithm that does not accept `problem`, which is `stated` with its machines counted."""
    if others := fitting(problem):
        cause = f"`{algorithm.name}` solves {' and '.join(algorithm.problems)}, not {stated}"
        return UnsupportedError(cause, f"For this problem use: {', '.join(other.name for other in others)}.")
    nearby = (
        replace(stated, traits=stated.traits - set(dropped), objective=objective)
        for objective in (stated.objective, "sum w_j C_j" if stated.summed else "Cmax")
        for size in range(len(stated.traits) + 1)
        for dropped in combinations(stated.beta, size)
    )
    return UnsupportedError(
        f"no algorithm solves {stated}", f"The nearest problem solved is {next(filter(fitting, nearby))}."
    )
