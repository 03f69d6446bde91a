"""Every algorithm is one entry here. `solve`, `explain`, the help and the docs' table all derive from it.

Importing this module loads no algorithm and no solver.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from threefield.dsl.base.errors import InputError, UnsupportedError, quote, suggest
from threefield.dsl.base.options import EPSILON, ROUNDS, SHORTCUTS, Option, real
from threefield.dsl.model.coverage import Coverage, covering
from threefield.dsl.model.features import ANY_LEVEL, FIXED_STARTS, PLANT, RANKS, RULES, SHOPS, TEXTBOOK
from threefield.formulations.library import DISJUNCTIVE, FORMULATIONS

if TYPE_CHECKING:
    from threefield.dsl.model.data import Data
    from threefield.dsl.model.spec import Spec
    from threefield.dsl.notation.problem import Problem


@dataclass(frozen=True)
class Ratio:
    """A guarantee in words, and its value given the data and the options: None where its theorem does not apply."""

    text: str
    value: Callable[[Any, Mapping[str, Any]], float | None]
    kind: Literal["worst-case", "expected"] = "worst-case"

    def __str__(self) -> str:
        return self.text + (", expected" if self.kind == "expected" else "")

    @property
    def expected(self) -> Ratio:
        return replace(self, kind="expected")


@dataclass(frozen=True)
class Algorithm:
    name: str
    function: str  # module:function within this package
    covers: Coverage
    ratio: Ratio | None
    source: str  # "(unverified)" follows one that was neither opened nor seen in the thesis or the Scheduling Zoo
    aliases: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()
    formulations: tuple[str, ...] = ()  # the relaxations that it rounds
    with_releases: str | None = None  # what it needs of release dates, which the notation cannot say
    any_model: bool = False  # given the option `formulation`, it takes whatever problem that models

    def accepts(self, problem: Problem | str) -> bool:
        return self.covers.includes(problem)

    def load(self) -> Callable[..., Any]:
        module, function = self.function.split(":")
        loaded: Callable[..., Any] = getattr(import_module(f"{__package__}.{module}"), function)
        return loaded


def _by_lst(data: Any, options: Mapping[str, Any]) -> float | None:
    return 2 if options["formulation"] == "lst" and data.rules is None else None


def _by_completion_time(data: Any, options: Mapping[str, Any]) -> float | None:
    applies = options["formulation"] == "completion-time" and data.rules is None and (data.m == 1 or not data.after)
    return 3 - 1 / data.m + data.released if applies else None


def _any_formulation(default: str | None) -> tuple[Option]:
    return (Option("formulation", default, "the name of a formulation", lambda value: value),)


_EXACT = Ratio("exact", lambda data, options: 1)
_SCHEME = Ratio("1 + ε", lambda data, options: 1 + options["epsilon"])
_FROM_BELOW = Ratio("1 − ε", lambda data, options: 1 - options["epsilon"])
_GRAHAM = Ratio("2 − 1/m", lambda data, options: 2 - 1 / data.m)
_TWO = Ratio("2", lambda data, options: 2)
_TWO_AND_EPSILON = Ratio("2 + ε", lambda data, options: 2 + options["epsilon"])
_CONVEX = Ratio("2, or 3/2 by cqp-strong", lambda data, options: 1.5 if options["formulation"] == "cqp-strong" else 2)

_rounded = partial(covering, rules=True)  # a rounding keeps only the draws that keep the rules
_MAKESPAN, _WEIGHTED, _RELEASED = _rounded("R||Cmax"), _rounded("R||sum w_j C_j"), _rounded("R|r_ij|sum w_j C_j")
_SCHULZ, _SKUTELLA = "Schulz, Skutella 2002", "Skutella 1998, 2001"
_PHILLIPS, _AMOURA = "Phillips, Stein, Wein 1998", "Amoura, Bampis, Kenyon, Manoussakis 1997"
_BELOW_ONE = (real("epsilon", EPSILON.default, 1e-6, 0.999), SHORTCUTS)
_EVERYTHING = Coverage(("knapsack",), features=TEXTBOOK | SHOPS | PLANT | RULES | ANY_LEVEL | RANKS, words="any")
_exactly = partial(covering, exactly=True)
_UNIT = _exactly(
    *(
        f"{jobs}|{goal}"
        for jobs in ("Q|M_j,r_ij,p_j=1", "R|M_j,r_ij,p_j=1", "1|r_j,p_j=p")
        for goal in ("Lmax", "sum w_j T_j", "sum w_j U_j")
    ),
    words="p_j=1, or p_j=p on one machine, without prec, pmtn or fix_j",
)
_TWO_STEPS = Coverage(("J2||Cmax",), exact=("J2|n_j<=2|Cmax",), words="J2||Cmax with at most two steps to a job")
_PRECEDENCE = Ratio(
    "on one machine 2, or 3 with r_j; else 4", lambda data, options: 4 if data.m > 1 else 2 + data.released
)
_X_MODELS = covering("R||Cmax", rules=True, words="R||Cmax; any, given a model with x")
_C_MODELS = covering("P|r_j,prec|sum w_j C_j", rules=True, words="P|r_j,prec|sum w_j C_j; any, given a model with C")
_LISTED = Ratio("3 − 1/m by completion-time, 1 more with r_j; with prec only if m = 1", _by_completion_time)
_CQP = ("cqp", "cqp-strong")
[_FORMULATION] = _any_formulation("cqp")

# fmt: off
ALGORITHMS = {algorithm.name: algorithm for algorithm in [
    Algorithm("auto", "auto.solve:auto", _EVERYTHING, None, "see below"),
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
    Algorithm("list", "rules.greedy:graham", covering("P|prec|Cmax"), _GRAHAM, "Graham 1966", ("gh",)),
    Algorithm("lpt", "rules.greedy:lpt", covering("P||Cmax"),
              Ratio("4/3 − 1/(3m)", lambda data, options: (4 * data.m - 1) / (3 * data.m)), "Graham 1969"),
    Algorithm("hochbaum-shmoys", "schemes.hochbaum_shmoys:hochbaum_shmoys", covering("P||Cmax"), _SCHEME,
              "Hochbaum, Shmoys 1987", ("hs",), (EPSILON, SHORTCUTS)),
    Algorithm("smith", "rules.greedy:smith", _exactly("1||sum w_j C_j"), _EXACT, "Smith 1956"),
    Algorithm("srpt", "rules.release:srpt", Coverage(("P|r_j,pmtn|sum C_j",), exact=("1|r_j,pmtn|sum C_j",)),
              Ratio("exact on one machine, else 2", lambda data, options: min(data.m, 2)), f"Baker 1974; {_PHILLIPS}", ("bk",)),
    Algorithm("psw", "rules.release:psw", covering("P|r_j|sum C_j"),
              Ratio("2 on one machine, else 6", lambda data, options: 2 if data.m == 1 else 6), _PHILLIPS),
    Algorithm("kk", "rules.greedy:kk", covering("P||sum w_j C_j"),
              Ratio("(1 + √2)/2", lambda data, options: (1 + 2**0.5) / 2), "Kawaguchi, Kyan 1986"),
    Algorithm("sk-c", "rules.greedy:sk_c", covering("P||sum w_j C_j"), Ratio("3/2", lambda data, options: 1.5).expected,
              "Skutella 1998", (), (ROUNDS,)),
    Algorithm("szsk", "rules.release:szsk", covering("P|r_j|sum w_j C_j"), _TWO.expected, _SCHULZ, (), (ROUNDS,)),
    Algorithm("abkm-pmtn", "schemes.abkm:abkm_pmtn", _exactly("Pm|fix_j,pmtn|Cmax"), _EXACT, _AMOURA),
    Algorithm("abkm", "schemes.abkm:abkm", covering("Pm|fix_j|Cmax"), _SCHEME, _AMOURA, (), (EPSILON, SHORTCUTS)),
    Algorithm("knapsack-fptas", "knapsack.fptas:fptas", covering("knapsack"), _FROM_BELOW, "Xavier, Miyazawa 2002",
              (), _BELOW_ONE),
    Algorithm("knapsack-ptas", "knapsack.ptas:ptas", covering("knapsack"), _FROM_BELOW, "Xavier, Miyazawa 2002",
              (), _BELOW_ONE),
    Algorithm("spt", "rules.greedy:spt", _exactly("P||sum C_j"), _EXACT, "Conway, Maxwell, Miller 1967 (unverified)"),
    Algorithm("erd", "rules.release:erd", _exactly("1|r_j,prec|Cmax"), _EXACT, "Jackson 1955 (unverified); Lawler 1973"),
    Algorithm("edd", "rules.due_dates:edd", _exactly("1||Lmax"), _EXACT, "Jackson 1955 (unverified)"),
    Algorithm("lawler", "rules.due_dates:lawler", _exactly("1|prec|Lmax"), _EXACT, "Lawler 1973"),
    Algorithm("preemptive-edd", "rules.due_dates:preemptive_edd", _exactly("1|r_j,prec,pmtn|Lmax"), _EXACT,
              "Horn 1974 (unverified); Blazewicz 1976"),
    Algorithm("moore-hodgson", "rules.due_dates:moore_hodgson", _exactly("1||sum U_j"), _EXACT, "Moore 1968"),
    Algorithm("mcnaughton", "rules.wrapping:mcnaughton", _exactly("P|pmtn|Cmax"), _EXACT, "McNaughton 1959 (unverified)"),
    Algorithm("hu", "rules.greedy:hu", _exactly("P|tree,p_j=1|Cmax"), _EXACT, "Hu 1961"),
    Algorithm("horn", "rules.matching:horn", _exactly("R||sum C_j"), _EXACT, "Horn 1973"),
    Algorithm("unit-assignment", "rules.matching:unit_assignment", _UNIT, _EXACT, "Lawler 1964 (unverified)",
              with_releases="if release dates fall on whole slots"),
    Algorithm("lawler-labetoulle", "rules.wrapping:lawler_labetoulle", _exactly("R|r_j,pmtn|Cmax", "R|pmtn|Lmax"), _EXACT,
              "Lawler, Labetoulle 1978"),
    Algorithm("johnson", "rules.shops:johnson", _exactly("F2||Cmax", "F2|prmu|Cmax"), _EXACT, "Johnson 1954"),
    Algorithm("jackson", "rules.shops:jackson", _TWO_STEPS, _EXACT, "Jackson 1956 (unverified)"),
    Algorithm("gonzalez-sahni", "rules.shops:gonzalez_sahni", _exactly("O2||Cmax"), _EXACT, "Gonzalez, Sahni 1976"),
    Algorithm("neh", "rules.shops:neh", covering("F|prmu|Cmax", "F||Cmax"), None, "Nawaz, Enscore, Ham 1983 (unverified)"),
    Algorithm("completion-round", "rounding.completion:completion_round", _rounded("P|r_j,prec|sum w_j C_j"), _PRECEDENCE,
              "Hall, Schulz, Shmoys, Wein 1997; Queyranne, Schulz 2006", formulations=("completion-time",)),
    Algorithm("shmoys-tardos", "rounding.general:shmoys_tardos", _X_MODELS, Ratio("2 by lst", _by_lst),
              "Shmoys, Tardos 1993 (unverified)", (), _any_formulation("lst"), any_model=True),
    Algorithm("completion-list", "rounding.general:completion_list", _C_MODELS, _LISTED,
              "Hall, Schulz, Shmoys, Wein 1997", (), _any_formulation("completion-time"), any_model=True),
    Algorithm("retime", "rounding.general:retime", Coverage(words="any, given an integer model"), None, "see below",
              (), _any_formulation(None), any_model=True),
    Algorithm("integer-program", "rounding.integer:integer_program", DISJUNCTIVE, None, "Manne 1960 (unverified)"),
]}
# fmt: on


def find(name: str) -> Algorithm:
    """The algorithm with this name or thesis alias."""
    by_name = {alias: entry for entry in ALGORITHMS.values() for alias in (entry.name, *entry.aliases)}
    found = by_name.get(str(name).lower().replace("_", "-"))
    if found is None:
        fix = suggest(str(name), by_name)
        if str(name) in FORMULATIONS:
            roundings = ", ".join(entry.name for entry in ALGORITHMS.values() if name in entry.formulations)
            fix = "It is a formulation, which `model` shows." + f" To round it use: {roundings}." * bool(roundings)
        elif "Did" not in fix:
            fix = "See `threefield algorithms`."
        raise InputError(f"there is no algorithm {quote(name)}", fix)
    return found


def fitting(problem: Problem | str) -> list[Algorithm]:
    """The algorithms that accept `problem`."""
    return [algorithm for algorithm in ALGORITHMS.values() if algorithm.accepts(problem)]


def exact_for(problem: Problem) -> Algorithm | None:
    """The first algorithm that is exact for `problem`. Those that need no solver come first."""
    exact = [entry for entry in ALGORITHMS.values() if entry.covers.is_exact(problem)]
    return min(exact, key=lambda entry: entry.name == "abkm-pmtn", default=None)


def exact_for_shop(data: Data) -> Algorithm | None:
    """As `exact_for`, knowing what the notation need not say: that no job has more than two steps."""
    is_short = not (data.job[2:] == data.job[:-2]).any()
    return exact_for(data.problem.with_trait("n_j<=2") if is_short else data.problem)


def refusal(algorithm: Algorithm, spec: Spec) -> UnsupportedError:
    """The error for an algorithm that does not accept the spec's problem."""
    others = ", ".join(other.name for other in fitting(spec.concrete))
    if algorithm.any_model and not isinstance(spec.concrete, str):
        fix = f"Name one with --option formulation=NAME. Without one use: {others}."
        return UnsupportedError(f"`{algorithm.name}` needs a formulation for {spec.problem}", fix)
    cause = f"`{algorithm.name}` solves {algorithm.covers}, not {spec.problem}"
    if not isinstance(spec.concrete, str) and spec.concrete.traits >= FIXED_STARTS:
        cause += " with starts fixed by `at`"
    if getattr(spec, "rules", None) and not algorithm.covers.rules:
        cause += " with rules"
    return UnsupportedError(cause, f"For this problem use: {others}.")
