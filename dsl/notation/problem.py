"""A scheduling problem in α|β|γ, and when one problem is a special case of another."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from threefield.dsl.notation import goal
from threefield.dsl.notation.vocabulary import OBJECTIVES, REDUNDANT, SHOP_KINDS, TRAITS

# Traits that only data can give a problem. They have no term, and are never printed.
FIXED_STARTS, RULES = "fixed starts", "rules"
# For each kind, the others of which it is a special case on as many machines.
WIDER_KINDS = {
    "1": ("P", "Q", "R", "FJ"),
    "P": ("Q", "R", "FJ"),
    "Q": ("R", "FJ"),
    "R": ("FJ",),
    "F": ("J", "FF", "FJ", "X", "G"),
    "J": ("FJ", "X", "G"),
    "O": ("X", "G"),
    "X": ("G",),
}
# Traits that widen a problem, each with the narrower traits that it covers. The empty string is the trait's absence.
_TREES = {"", "chains", "intree", "outtree", "tree"}
_SERIES_PARALLEL = _TREES | {"opposing forest", "sp-graph"}
_INTERVALS = ["", "interval order", "quasi-interval order", "over-interval order", "Am-order"]
_COVERS = {
    **{trait: {""} for trait in ("r_j", "M_j", "size_j∈{1,m}", "chains", "bounded height", "q_j", "dbar_j", "rcrc")},
    **{trait: {""} for trait in ("brkdwn", "nr-a", "res", "s_gh", "l_ij<=0", "t_jk=T", "t_jkl=T")},
    **{order: set(_INTERVALS[:k]) for k, order in enumerate(_INTERVALS) if order},
    "size_j": {"", "size_j∈{1,m}"},
    "r_ij": {"", "r_j"},
    "set_j": {"", "M_j", "fix_j"},
    "s_j=s": {"s_j=1"},
    "s_ij=s": {"s_ij=1"},
    "s_j": {"", "s_j=1", "s_j=s"},
    "fmls": {"", "s_j"},
    "s_jk": {"", "s_j", "fmls"},
    "s_ijk": {"", "s_j", "fmls", "s_jk"},
    "p-batch": {"", "p-batch(∞)"},
    "intree": {"", "chains"},
    "outtree": {"", "chains"},
    "tree": _TREES,
    "opposing forest": _TREES,
    "sp-graph": _SERIES_PARALLEL,
    "2-dim partial order": _SERIES_PARALLEL,
    "k-dim partial order": _SERIES_PARALLEL | {"2-dim partial order"},
    "prec": {"", *(name for name, term in TRAITS.items() if term.group == "order")},
    "l": {"", "l=1"},
    "l_ij": {"", "l=1", "l", "l_ij<=0"},
    "c": {"", "c=1"},
    "t_j∈{T_1,T_2}": {"", "t_jk=T", "t_jkl=T"},
    "t_j": {"", "t_jk=T", "t_jkl=T", "t_j∈{T_1,T_2}"},
    "t_k": {"", "t_jk=T"},
    "t_jk": {"", "t_jk=T", "t_j∈{T_1,T_2}", "t_j", "t_k"},
    "t_kl=t_lk": {"", "t_jkl=T"},
    "t_kl": {"", "t_jkl=T", "t_kl=t_lk"},
    "t_jkl": {"", "t_jkl=T", "t_j∈{T_1,T_2}", "t_j", "t_kl=t_lk", "t_kl"},
}
# Traits that narrow a problem, each with the wider traits that cover it.
_WITHIN = {
    **{trait: {""} for trait in ("p_j=p", "p_ij=p_j", "d_j=d", "d_j<=r_j+4", "n=k", "n_j<=2", "n>=m-1")},
    "p_j=1": {"", "p_j=p"},
    "p_ij=p": {"", "p_ij=p_j"},
    "p_ij=1": {"", "p_ij=p", "p_ij=p_j"},
    "d_j<=r_j+2": {"", "d_j<=r_j+3", "d_j<=r_j+4"},
    "d_j<=r_j+3": {"", "d_j<=r_j+4"},
    "n=2": {"", "n=k"},
    "n=3": {"", "n=k"},
}
# Objectives that become another when every weight is 1, every due date is 0, or a general cost is chosen.
_SPECIALISES_TO = {
    "Lmax": {"Cmax"},
    "Tmax": {"Cmax"},
    "max w_j F_j": {"Fmax"},
    "sum w_j F_j": {"sum F_j"},
    "sum w_j C_j": {"sum C_j"},
    "sum T_j": {"sum C_j"},
    "sum w_j T_j": {"sum T_j", "sum w_j C_j", "sum C_j"},
    "sum w_j U_j": {"sum U_j"},
    "sum L_j": {"sum C_j"},
    "sum w_j L_j": {"sum L_j", "sum w_j C_j", "sum C_j"},
    "sum e_j E_j": {"sum E_j", "sum w_j E_j"},
    "sum w_j E_j": {"sum E_j"},
    "max w_j T_j": {"Tmax", "Cmax"},
    "fmax": {"Cmax", "Lmax", "Tmax", "Fmax", "max w_j F_j", "max w_j T_j"},
    "sum f_j": {f"sum {weight}{cost}_j" for weight in ("", "w_j ") for cost in "CFLTU"},
    "sum E_j + sum T_j": {"sum C_j"},
    "sum w_j E_j + sum w_j T_j": {"sum E_j + sum T_j", "sum w_j C_j", "sum C_j"},
    "sum e_j E_j + sum w_j T_j": {
        *("sum E_j + sum T_j", "sum w_j E_j + sum w_j T_j", "sum e_j E_j", "sum E_j"),
        *("sum w_j T_j", "sum T_j", "sum w_j C_j", "sum C_j"),
    },
}


@dataclass(frozen=True)
class Problem:
    """α|β|γ in canonical terms. It is the type of `instance.problem`.

    kind: the machines' letters, such as "P", "R" or "FJ".
    count: a number, "m" (fixed), "∞", or None (part of the input). Under "FF" it counts stages.
    traits: the terms of β.
    objective: γ.
    resources: the servers and robots of α.

    >>> import threefield as tf
    >>> problem = tf.Instance("P2 | rj | ΣCj", p=[3, 5], r=[0, 1]).problem
    >>> print(problem)
    P2|r_j|sum C_j
    >>> problem.is_special_case_of(tf.Instance("P|r_j|sum w_j C_j", machines=3, p=[1], r=[0]).problem)
    True
    """

    kind: str
    count: int | str | None
    traits: frozenset[str]
    objective: str
    resources: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.alpha}|{','.join(self.beta)}|{self.objective}"

    def __repr__(self) -> str:
        return f"Problem({str(self)!r})"

    @classmethod
    def canonical(cls, text: str) -> Problem:
        """The inverse of `str` for plain canonical text, a hundred times as fast as the grammar."""
        alpha, beta, gamma = text.split("|")
        machines, *resources = alpha.split(";")
        kind = machines.rstrip("0123456789m∞") or "1"
        rest = machines.removeprefix(kind)
        count = 1 if kind == "1" else int(rest) if rest.isdecimal() else rest or None
        traits = goal.split(beta, ",") if "{" in beta else beta.split(",")
        return cls(kind, count, frozenset(filter(None, traits)), gamma, tuple(resources))

    @property
    def alpha(self) -> str:
        """The first field as text."""
        return ";".join([self.kind if self.kind == "1" else f"{self.kind}{self.count or ''}", *self.resources])

    @property
    def beta(self) -> list[str]:
        """The traits in canonical order."""
        return [name for name in TRAITS if name in self.traits] + sorted(
            self.traits - TRAITS.keys() - {FIXED_STARTS, RULES}
        )

    @property
    def levels(self) -> tuple[tuple[tuple[Fraction, str], ...], ...]:
        """γ by rank, each as its coefficients and objectives. A plain objective is one rank of one term."""
        return goal.levels(self.objective)

    @property
    def unknown_terms(self) -> list[str]:
        """The terms that are well formed but not in the vocabulary."""
        objectives = dict.fromkeys(name for level in self.levels for _, name in level if name not in OBJECTIVES)
        return [*sorted(self.traits - TRAITS.keys()), *objectives]

    @property
    def preemptive(self) -> bool:
        return "pmtn" in self.traits

    @property
    def is_shop(self) -> bool:
        """Whether it is a flow, job, flexible or open shop."""
        return self.kind in SHOP_KINDS

    @property
    def narrowing(self) -> frozenset[str]:
        """The traits that only promise something of the data, such as `p_j=1`, or say nothing new."""
        return frozenset(self.traits & (_WITHIN.keys() | REDUNDANT))

    def group(self, name: str) -> str:
        """The trait of that group, or the empty string."""
        return next((trait for trait in self.traits if trait in TRAITS and TRAITS[trait].group == name), "")

    def with_trait(self, trait: str) -> Problem:
        """This problem with `trait` in place of any other of its group."""
        return replace(self, traits=self.traits - {self.group(TRAITS[trait].group)} | {trait})

    def on(self, machines: int) -> Problem:
        """This problem with its number of machines made definite; under FF, of stages."""
        if machines > 1 or self.is_shop:
            return replace(self, count=machines)
        traits = {"r_j" if trait == "r_ij" else trait for trait in self.traits - {"M_j", "fix_j"}}
        if self.kind == "Q" and "p_j=1" in traits:  # unit jobs at one speed are of equal length, though not 1
            traits = traits - {"p_j=1"} | {"p_j=p"}
        return Problem("1", 1, frozenset(traits), self.objective)

    def is_special_case_of(self, other: Problem) -> bool:
        """Whether every instance of this problem is one of `other`, with the same schedules and values."""
        return (
            other.generalises_objective(self.objective) and self._machines_within(other) and self._traits_within(other)
        )

    def generalises_objective(self, objective: str) -> bool:
        return objective == self.objective or objective in _SPECIALISES_TO.get(self.objective, ())

    def _machines_within(self, other: Problem) -> bool:
        if self.resources != other.resources:
            return False
        if other.kind == "FF" and self.kind in ("1", "P"):  # one stage
            return other.count in (None, "m", 1)
        if (self.kind, other.kind) == ("FF", "FJ"):  # one counts stages, and the other machines
            return other.count is None
        if self.kind != other.kind and other.kind not in WIDER_KINDS.get(self.kind, ()):
            return False
        if other.count is None:
            return True
        return self.count == other.count or (other.count == "m" and isinstance(self.count, int))

    def _traits_within(self, other: Problem) -> bool:
        if not self.traits <= _admitted(other.traits, other.kind, other.resources):
            return False
        for trait in _demanded(other.traits):
            if trait == "fix_j" and self.kind in ("1", "F", "J", "O"):
                continue  # each job or operation already has its one machine
            if trait == "d_j=d" and self.objective in ("Cmax", "sum C_j", "sum w_j C_j"):
                continue  # all are due at 0
            if not (self.group(TRAITS[trait].group) if trait in TRAITS else trait in self.traits):
                return False
        # Unit jobs at different speeds are not unit jobs on unrelated machines.
        return not (self.kind == "Q" and other.kind in ("R", "FJ") and other.group("times"))


@lru_cache(maxsize=4096)
def _admitted(traits: frozenset[str], kind: str, resources: tuple[str, ...]) -> frozenset[str]:
    """The traits that a special case of such a problem may have."""
    stated = {TRAITS[trait].group: trait for trait in traits if trait in TRAITS}
    found = {*traits, *REDUNDANT, *(narrower for trait in traits for narrower in _COVERS.get(trait, ()))}
    found |= {trait for trait, wider in _WITHIN.items() if stated.get(TRAITS[trait].group, "") in wider}
    if kind in ("R", "FJ") and "machines" not in stated:
        found.add("M_j")  # an infinite time forbids a pair
    if "S1" in resources and "set-ups" not in stated:
        found |= {"s_j", "s_j=1", "s_j=s", "s_ij", "s_ij=1", "s_ij=s"}  # a server implies set-ups of any length
    return frozenset(found)


@lru_cache(maxsize=4096)
def _demanded(traits: frozenset[str]) -> tuple[str, ...]:
    """Those of the traits that do not cover their own absence."""
    return tuple(trait for trait in traits - REDUNDANT if "" not in _COVERS.get(trait, ()))


def is_covered(problem: Problem | str, generals: Iterable[str]) -> bool:
    """Whether a problem, or the word "knapsack", is a special case of any of these."""
    if isinstance(problem, str):
        return problem in generals
    return any("|" in general and problem.is_special_case_of(Problem.canonical(general)) for general in generals)
