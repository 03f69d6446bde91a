"""How a stated problem is read: the catalogue's name for it, and cautions where books use a term differently."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from threefield.dsl.notation.problem import Problem
from threefield.dsl.notation.vocabulary import PARALLEL_KINDS, REDUNDANT

_UNRELEASED = {"Fmax": "Cmax", "sum F_j": "sum C_j", "sum w_j F_j": "sum w_j C_j"}
_WITHOUT_DUE_DATES = {*_UNRELEASED, *_UNRELEASED.values()}


def restated(problem: Problem) -> Problem:
    """The same problem as the catalogue names it. Its complexity and its ratios are the same."""
    problem = _with_fewest_machines(replace(problem, traits=problem.traits - REDUNDANT))
    traits, objective = problem.traits, problem.objective
    counted = [name for coefficient, name in problem.levels[0] if coefficient]
    if len(problem.levels) == len(counted) == 1:
        objective = counted[0]
    if not problem.group("release") and not problem.group("revelation"):
        objective = _UNRELEASED.get(objective, objective)
    if objective in _WITHOUT_DUE_DATES:
        traits -= {"d_j=d"}
    if problem.kind in ("J", "FJ"):
        traits -= {"rcrc"}
    if "s_gh" in traits and problem.group("set-ups") in ("", "fmls"):  # each job may be its own family
        traits = traits - {"s_gh", "fmls"} | {"s_jk"}
    if problem.kind == "1" and traits & {"s_ij", "s_ijk"} and not problem.resources:
        traits = traits - {"s_ij", "s_ijk"} | {"s_jk"}
    return replace(problem, traits=traits, objective=objective)


def _with_fewest_machines(problem: Problem) -> Problem:
    if problem.resources:
        return problem
    times = problem.group("times")
    if problem.count == 1 and problem.kind in PARALLEL_KINDS:
        return problem.on(1)
    if problem.count == 1 and problem.kind in ("F", "O", "FF") and not problem.group("machines"):
        traits = problem.traits - {"prmu", "no-wait", "block", times} | ({times.replace("ij", "j")} - {"", "p_j=p_j"})
        return (
            Problem("P", None, traits, problem.objective)
            if problem.kind == "FF"
            else replace(problem, kind="1", traits=traits)
        )
    if problem.kind == "R" and times in ("p_j=1", "p_j=p") and problem.group("machines") in ("", "M_j"):
        return replace(problem.with_trait("M_j"), kind="P")  # machines can differ only in what they may run
    return problem


def cautions(problem: Problem) -> Iterator[str]:
    """What the answer assumes, where another reading is common and would change it."""
    if problem.kind == "J" and not problem.traits & {"rcrc", "n_j<=2"}:
        yield "A job may visit a machine more than once." + (
            " If none does, as in Jackson's problem, add `n_j<=2`." if problem.count == 2 else ""
        )
    if "online" in problem.traits:
        yield "`online` is read as `online-r_j`: jobs arrive over time. For jobs placed one by one, write `online-list`."
    if "brkdwn" in problem.traits:
        yield "Work resumes after a breakdown. If a job must run unbroken, write `nr-a`."
    names = {name for level in problem.levels for _, name in level}
    if names & {"fmax", "sum f_j"}:
        yield "A lower-case f is a general cost. For flow time, write F."
    if names & {"Emax", "sum E_j", "sum e_j E_j", "sum w_j E_j"} and "no-idle" not in problem.traits:
        yield "A machine may stand idle so that a job is less early."
    if "d_j=d" in problem.traits and problem.objective == "sum E_j + sum T_j":
        yield "The due date may be early enough to restrict the schedule."
