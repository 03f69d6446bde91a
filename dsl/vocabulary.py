"""The terms of α|β|γ: canonical spelling, other spellings, and meaning."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from threefield.dsl.errors import closest


class Term(NamedTuple):
    """One term. A problem has at most one trait of each `group`."""

    name: str
    words: str
    group: str = ""
    spellings: str = ""


KINDS = {
    "1": "one machine",
    "P": "identical parallel machines",
    "Q": "parallel machines of different speeds",
    "R": "unrelated parallel machines",
    "F": "machines in a flow shop",
    "J": "machines in a job shop",
    "O": "machines in an open shop",
}

# Traits print in this order.
_TRAITS = [
    Term("fix_j", "each job holds a fixed set of machines at once", "machines", "fix"),
    Term("M_j", "each job may run only on some of the machines", "machines", "eligibility"),
    Term("r_j", "jobs have release dates", "release", "r release releasedates"),
    Term("r_ij", "release dates depend on the machine", "release"),
    Term("prec", "some jobs must wait for others to end", "order", "precedence"),
    Term("pmtn", "a job may be interrupted and resumed later", "preemption", "prmp prmt preempt preemption preemptive"),
    Term("p_j=1", "every job takes one unit of time", "times"),
]
_OBJECTIVES = [
    Term("Cmax", "the makespan, the time at which the last job ends", spellings="makespan maxc"),
    Term("Lmax", "the greatest lateness", spellings="maxl maxlateness"),
    Term("sum C_j", "the total completion time"),
    Term("sum w_j C_j", "the total weighted completion time"),
    Term("sum T_j", "the total tardiness"),
    Term("sum w_j T_j", "the total weighted tardiness"),
    Term("sum U_j", "the number of late jobs"),
    Term("sum w_j U_j", "the total weight of the late jobs"),
]
TRAITS = {term.name: term for term in _TRAITS}
OBJECTIVES = {term.name: term for term in _OBJECTIVES}


def _trait_key(text: str) -> str:
    key = re.sub(r"[\s_{}-]", "", text).lower()
    # Some books index jobs by i.
    return re.sub(r"^(r|p|m|d|fix|size|set|onliner)i(?![a-z])", r"\1j", key).replace("i,j", "ij")


def _objective_key(text: str) -> str:
    key = re.sub(r"[\s_{}()*^]", "", text).lower()
    key = re.sub(r"^(sum|max)[ij](=1n?)?", r"\1", key)
    return re.sub(r"(?<=[wctuflej])[ij](?![a-z]*n)", "", key)


def _spellings(terms: list[Term], key: Callable[[str], str]) -> dict[str, str]:
    return {key(spelling): term.name for term in terms for spelling in [term.name, *term.spellings.split()]}


_TRAIT_KEYS = _spellings(_TRAITS, _trait_key)
_OBJECTIVE_KEYS = _spellings(_OBJECTIVES, _objective_key)


def _tidy(text: str) -> str:
    """The canonical form of a term that is not in the vocabulary."""
    text = re.sub(r"_\{(\w+)\}", r"_\1", " ".join(text.split()))
    return re.sub(r"\s*(<=|>=|[=<>∈,+])\s*", r"\1", text)


def trait(text: str) -> str:
    """The canonical spelling of a term of β."""
    return _TRAIT_KEYS.get(_trait_key(text)) or _tidy(text)


def objective(text: str) -> str:
    """The canonical spelling of γ."""
    return _OBJECTIVE_KEYS.get(_objective_key(text)) or _tidy(text)


def meant(term: str, *, is_objective: bool) -> str | None:
    """The known term of which an unknown one is probably a misspelling."""
    keys, key = (_OBJECTIVE_KEYS, _objective_key(term)) if is_objective else (_TRAIT_KEYS, _trait_key(term))
    if "=" in key:
        return None
    match = closest(key, keys, cutoff=0.75)
    return keys[match] if match else None
