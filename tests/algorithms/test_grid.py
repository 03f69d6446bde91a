"""Every problem that an instance can state, against brute force."""

from itertools import cycle, product

import numpy as np
import pytest
from brute import assert_certified, at_most, optimum, unit_slices
from hypothesis import given, settings
from strategies import EXACT, SHORT, TINY, instances

import threefield as tf
from threefield.algorithms.auto import race, table
from threefield.algorithms.search import priorities
from threefield.dsl.model.features import accepting
from threefield.dsl.model.generate import generate
from threefield.formulations.bounds.simple import SIMPLE
from threefield.formulations.bounds.sweeps import SWEEPS, sweep_bound
from threefield.formulations.bounds.windows import earliest

OBJECTIVES = ["Cmax", "Lmax", "Tmax", "Fmax", *(f"sum {w}{x}_j" for x in "CFTU" for w in ("", "w_j "))]


def cells(objective, preemption):
    """Every third has delivery times too."""
    grid = product("1PQR", ("", "M_j", "fix_j"), ("", "r_j", "r_ij"), ("", "prec", "chains", "tree"), ("", "p_j=1"))
    for (alpha, machines, *rest), delivery in zip(grid, cycle(["", "", "q_j"])):
        if machines != "fix_j" or alpha == "P":
            yield f"{alpha}|{','.join(filter(None, (machines, *rest, preemption, delivery)))}|{objective}"


def seeded(problem, seed, n, longest):
    rng, instance = (
        np.random.default_rng(seed),
        generate(problem, n, 1 if problem[0] == "1" else 2 + seed % 2, seed=seed, arcs=1),
    )
    columns = {
        name: rng.integers(0, 2 * longest, getattr(instance, name).shape)
        for name in "rdq"
        if getattr(instance, name) is not None
    }
    return instance.replace(
        **columns, **({} if "p_j=1" in problem else {"p": rng.integers(0, longest + 1, instance.p.shape)})
    )


def assert_preemptive(instance, result, slices=True):
    """The bound is at most every schedule that we can construct."""
    assert tf.check(instance, result.to_dict()["schedule"]).violations == []
    best = min(optimum(instance), unit_slices(instance) if slices and instance.data.time_scale == 1 else np.inf)
    assert at_most(result.bound, best) and result.bound <= result.objective
    assert result.status != "optimal" or at_most(result.objective, best)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_cell_without_preemption_is_solved(objective):
    for seed, problem in enumerate(cells(objective, "")):
        instance = seeded(problem, seed, 4, 9)
        result = tf.solve(instance)
        assert result.status == "optimal", problem
        assert_certified(instance, result)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_cell_with_preemption_is_bounded(objective, monkeypatch):
    monkeypatch.setattr(priorities, "_PLACEMENTS", 30)
    for seed, problem in enumerate(cells(objective, "pmtn")):
        instance = seeded(problem, seed, 3, 3)
        assert_preemptive(instance, tf.solve(instance))


@settings(max_examples=5 * settings().max_examples)
@given(instances(*(problem for objective in OBJECTIVES for problem in cells(objective, ""))))
def test_any_values(instance):
    best = optimum(instance)
    result = tf.solve(instance)
    assert_certified(instance, result, best)
    assert result.status == "optimal" or instance.data is not instance.given


@settings(max_examples=4 * settings().max_examples)
@given(instances(*(problem for objective in OBJECTIVES for problem in cells(objective, "pmtn")), jobs=4))
def test_any_values_with_preemption(instance):
    assert_preemptive(instance, tf.solve(instance), slices=False)


@settings(max_examples=4 * settings().max_examples)
@given(instances(*(problem for objective in OBJECTIVES for problem in cells(objective, "pmtn")), values=[TINY], jobs=3))
def test_the_bounds_that_need_no_search(instance):
    best = (
        min(optimum(instance), unit_slices(instance) if instance.data.time_scale == 1 else np.inf)
        * instance.data.cost_scale
    )
    for method in accepting([*SIMPLE, *SWEEPS], instance.data):
        assert method.run(instance.data, earliest(instance.data)) <= best, method.name


@settings(max_examples=4 * settings().max_examples)
@given(instances(*(problem for objective in OBJECTIVES for problem in cells(objective, "")), values=EXACT))
def test_the_same_bounds_without_preemption(instance):
    best = optimum(instance) * instance.data.cost_scale
    for method in accepting([*SIMPLE, *SWEEPS], instance.data):
        assert method.run(instance.data, earliest(instance.data)) <= best, method.name


@given(instances("1|pmtn|sum w_j T_j", "P||sum w_j T_j", "P|r_j|sum w_j U_j", "P|fix_j|sum T_j", jobs=6))
def test_the_sweeps_when_most_jobs_are_late(instance):
    for tighter in (instance.replace(d=instance.d // 4), instance.replace(d=-instance.d)):
        assert sweep_bound(tighter.data).value <= optimum(tighter) * tighter.data.cost_scale


def test_the_searches_alone_on_every_kind_of_problem(monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 10_000_000)
    monkeypatch.setattr(race, "ALWAYS_PROVED", 0)
    monkeypatch.setattr(table, "OPENINGS", table.OPENINGS[3:])
    monkeypatch.setattr(table, "PROVERS", table.PROVERS[1:])

    @settings(max_examples=3 * settings().max_examples)
    @given(
        instances(
            *(
                f"{rest}|{objective}"
                for objective in OBJECTIVES
                for rest in ("R|r_ij", "P|", "R|r_j,prec", "P|prec", "P|fix_j,r_j,prec")
            )
        )
    )
    def check(instance):
        result, best = tf.solve(instance), optimum(instance)
        assert_certified(instance, result, best)
        assert at_most(result.objective, best) or instance.data is not instance.given

    check()


@pytest.mark.parametrize(
    ("name", "problems"),
    [
        ("edd", ["1||Lmax", "1||Tmax", "1|q_j|Cmax"]),
        ("smith", ["1||sum w_j F_j", "1|q_j|sum w_j C_j"]),
        ("horn", ["R|q_j|sum F_j"]),
        ("lawler", ["1|prec|Lmax", "1|prec,q_j|Tmax"]),
        ("erd", ["1|r_j,prec|Cmax"]),
        ("moore-hodgson", ["1||sum U_j", "1|q_j|sum U_j"]),
        ("hu", ["P|intree,p_j=1|Cmax", "P|outtree,p_j=1|Cmax"]),
        (
            "unit-assignment",
            [f"{rest},p_j=1|{objective}" for objective in OBJECTIVES for rest in ("P|r_j", "R|r_ij,q_j", "P|M_j,r_j")]
            + ["Q2|M_j,p_j=1|sum w_j T_j", *2 * ["Q3|p_j=1|Lmax", "Q2|q_j,p_j=1|Tmax", "P|p_j=1|Lmax"]],
        ),
        (
            "integer-program",
            [f"{rest},prec|{objective}" for objective in OBJECTIVES for rest in ("R|r_ij", "P|fix_j,r_j", "P|r_j,q_j")],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_exact_algorithms(name, problems):
    @given(
        instances(
            *problems,
            values={"unit-assignment": [TINY], "integer-program": SHORT}.get(name, EXACT),
            jobs=5 if name == "integer-program" else 6,
        )
    )
    def check(instance):
        result = tf.solve(instance, name)
        assert_certified(instance, result)
        assert result.status == "optimal"

    check()


@pytest.mark.parametrize(
    ("name", "problems"),
    [
        ("preemptive-edd", ["1|r_j,prec,pmtn|Lmax", "1|r_j,pmtn|Fmax", "1|r_j,pmtn,q_j|Tmax"]),
        ("srpt", ["1|r_j,pmtn,q_j|sum F_j"]),
        ("mcnaughton", ["P|pmtn|Cmax"]),
        ("lawler-labetoulle", ["R|r_j,pmtn|Cmax", "R|pmtn|Lmax", "Q|pmtn|Cmax", "P|pmtn,q_j|Tmax"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_exact_preemptive_algorithms(name, problems):
    @given(instances(*problems, values=[TINY], jobs=4))
    def check(instance):
        result = tf.solve(instance, name)
        assert_preemptive(instance, result)
        assert result.status == "optimal"

    check()
    assert tf.solve(generate(problems[0], 60, 1 if problems[0][0] == "1" else 4), name).status == "optimal"


@pytest.mark.parametrize(
    ("name", "problem", "ratio"),
    [
        ("list", "P3|prec|Cmax", 5 / 3),
        ("completion-round", "1|prec|sum w_j C_j", 2),
        ("completion-round", "1|r_j,prec|sum w_j C_j", 3),
        ("completion-round", "P2|r_j,prec|sum w_j C_j", 4),
    ],
)
def test_guarantees_under_precedence(name, problem, ratio):
    @given(instances(problem, values=EXACT))
    def check(instance):
        result = tf.solve(instance, name)
        assert_certified(instance, result)
        assert result.guarantee.ratio <= ratio + 1e-12

    check()
    assert tf.solve(generate(problem, 40), name).guarantee.ratio == pytest.approx(ratio)


@pytest.mark.parametrize("problem", ["F2|nwt|Cmax", "1|p-batch|Lmax"])
def test_shops_without_waiting_and_batches_are_refused(problem):
    with pytest.raises(tf.UnsupportedError, match=r"does not schedule.*nearest"):
        tf.Instance(problem, p=[1], d=[1])


def test_a_forbidden_jobs_release_does_not_shift_a_machines_slots():
    instance = tf.Instance("Q2|M_j,r_j,p_j=1|sum C_j", speeds=[1, 0.25], r=[3, 4, 4, 4, 4, 4], on=[[1]] + [[1, 2]] * 5)
    assert tf.solve(instance, "unit-assignment").objective == optimum(instance) == 38


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("jobs", "times"),
    [("Q|r_j,p_j=1", {"speeds": [0.5]}), ("Q|r_j,p_j=1", {"speeds": [4]}), ("1|r_j,p_j=p", {"p": [2] * 5})],
)
def test_equal_jobs_on_one_machine_are_assigned_to_slots(jobs, times, objective):
    columns = {"r": [0, 4, 0, 2, 2], "w": [1, 9, 2, 5, 3], "d": [2, 5, 3, 4, 2.5]}
    instance = tf.Instance(f"{jobs}|{objective}", **times, **columns)
    result = tf.solve(instance, "unit-assignment")
    assert (result.status, result.objective) == ("optimal", optimum(instance))


@pytest.mark.parametrize(("p", "cause"), [(0, "take some time"), (2, "whole slots")])
def test_equal_jobs_that_fit_no_slots_are_left_to_auto(p, cause):
    instance = tf.Instance("1|r_j,p_j=p|sum w_j T_j", p=[p] * 3, r=[0, 1, 3], w=[1, 9, 2], d=[0, 3, 1])
    with pytest.raises(tf.UnsupportedError, match=cause):
        tf.solve(instance, "unit-assignment")
    assert tf.solve(instance).objective == optimum(instance)


def test_the_integer_program_on_tiny_units():
    instance = tf.Instance("P2||sum w_j C_j", p=[4e-4, 7e-4, 3e-4, 9e-4, 5e-4], w=[3e-4, 1e-4, 4e-4, 2e-4, 5e-4])
    assert_certified(instance, tf.solve(instance, "integer-program"))


def test_slight_lateness_at_a_late_date_counts():
    assert tf.solve(tf.Instance("1|r_j|sum T_j", p=[10.123456789], r=[17e8], d=[17e8 + 9])).objective == pytest.approx(
        1.123456789
    )
    assert tf.solve(tf.Instance("1||sum U_j", p=[1.0000000001234567], d=[1])).objective == 1
