import json

import numpy as np
import pytest
from brute import assert_certified, at_most, optimum
from hypothesis import given
from strategies import EXACT, instances

import threefield as tf
from threefield.algorithms import run
from threefield.algorithms.auto import race, table
from threefield.algorithms.auto.first import first_schedule
from threefield.algorithms.exact.lagrangian.tree import Lane
from threefield.algorithms.relaxations.convex import convex
from threefield.algorithms.relaxations.prices import assignment_prices
from threefield.algorithms.rules import matching
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.generate import generate

PROBLEMS = [
    f"{alpha}|{beta}|{gamma}"
    for alpha in "PQR"
    for beta in ("", "r_j", "r_ij,M_j")
    for gamma in ("Cmax", "sum C_j", "sum w_j C_j")
]


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 30_000_000)
    monkeypatch.setattr(race, "ALWAYS_PROVED", 0)


@pytest.mark.parametrize(
    "problem", ["P||Cmax", "R|r_ij|Cmax", "R||sum w_j C_j", "P|r_j|sum w_j C_j", "Q|M_j,r_j|sum C_j"]
)
def test_small_instances_are_solved(problem):
    @given(instances(problem, jobs=7))
    def check(instance):
        result = tf.solve(instance)
        assert_certified(instance, result)
        assert result.status == "optimal" or instance.data is not instance.given

    check()


def test_search_and_proof_together(monkeypatch, brief):
    monkeypatch.setattr(table, "OPENINGS", table.OPENINGS[3:])

    @given(instances(*PROBLEMS, jobs=7))
    def check(instance):
        result, best = tf.solve(instance), optimum(instance)
        assert_certified(instance, result, best)
        assert at_most(result.objective, best) or instance.data is not instance.given
        assert result.status == "optimal" or instance.data.horizon > 10_000  # on a coarse clock a gap stays

    check()


@pytest.mark.parametrize(
    ("problem", "method"),
    [("1||sum w_j C_j", "smith"), ("P||sum C_j", "spt"), ("R||sum C_j", "horn"), ("1|r_j|Cmax", "erd")],
)
def test_polynomial_cases_go_to_their_algorithm(problem, method):
    @given(instances(problem, values=EXACT, jobs=7))
    def check(instance):
        for name in ("auto", method):
            result = tf.solve(instance, name)
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(instance), rel=1e-14))

    check()
    assert tf.solve(generate(problem, 60, 1 if problem[0] == "1" else 4)).schedule_method == method


def test_horn_adds_positions_when_one_machine_takes_most_jobs():
    instance = tf.Instance("R||sum C_j", p=[[1, 50, 50]] * 30)
    assert tf.solve(instance, "horn").objective == sum(range(1, 31))


@pytest.mark.parametrize("family", ["1-100", "correlated-machines"])
def test_the_convex_kernel_reaches_the_models_value(family):
    instance = generate("R||sum w_j C_j", 40, 4, family=family)
    value = tf.formulate(instance, "cqp").solve().value
    best = race.Best(instance.data, Budget(), first_schedule(instance.data))
    best.bound = best.bound._replace(value=0)
    convex(best, shop_of(instance.data))
    assert value * (1 - 1e-3) <= best.bound.value <= value * (1 + 1e-7)
    assert best.value <= 2 * value


def test_the_prices_kernel_reaches_the_models_value():
    instance = generate("R||Cmax", 200, 4, family="correlated-machines")
    best = race.Best(instance.data, Budget(), first_schedule(instance.data))
    assignment_prices(best, shop_of(instance.data))
    assert best.bound.value == pytest.approx(tf.formulate(instance, "assignment").solve().value, rel=1e-3)


@pytest.mark.parametrize("problem", ["R|r_j|sum w_j C_j", "R||Cmax"])
def test_repeatable_without_a_time_limit(problem, monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 100_000_000)
    instance = generate(problem, 150, 4, gamma=0.05, family="correlated-jobs")
    first, second, alone = (tf.solve(instance, seed=3, threads=threads) for threads in (2, 2, 1))
    assert first == second == alone
    assert first.stopped == (None if first.status == "optimal" else "work-limit")


def test_times_in_the_millions_still_get_a_close_bound(monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 300_000_000)
    rng = np.random.default_rng(0)
    instance = tf.Instance(
        "P2|r_j|sum w_j C_j",
        p=rng.integers(10**6, 10**8, 30),
        w=rng.integers(1, 10, 30),
        r=rng.integers(0, 3 * 10**8, 30),
    )
    result = tf.solve(instance)
    assert result.bound_method in ("lagrangian", "branch-and-bound") and 0 < result.gap < 0.03


def test_ctrl_c_returns_the_best_so_far(ctrl_c):
    instance = generate("R|r_j|sum w_j C_j", 300, 3, gamma=0.1)
    result = run.solve(instance, "auto", {"time_limit": 60}, lambda progress: ctrl_c())
    assert result.stopped == "interrupt" and tf.check(instance, result.schedule).feasible


def test_no_time_at_all(command, root):
    result = json.loads(command(root / "examples/workshop.sched", "--time-limit", "0", "--json").out)
    assert result["stopped"] == "time-limit" and result["bound"] < result["objective"]


def test_a_visit_longer_than_its_round_counts_against_the_default_work(monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", allowed := 100_000_000)
    spent, explore = [], Lane.explore

    def counted(lane, work):
        found = explore(lane, work)
        spent.append(int(lane.workspace.effort[0]))
        return found

    monkeypatch.setattr(Lane, "explore", counted)
    assert tf.solve(generate("1|prec|sum w_j C_j", 35, family="100-200", arcs=1)).stopped == "work-limit"
    assert spent[0] > 2 * race.FIRST_ROUND and sum(spent[:-1]) < allowed


@pytest.mark.parametrize(("problem", "name"), [("P3|p_j=1|sum w_j T_j", "unit-assignment"), ("R2||sum C_j", "horn")])
def test_a_large_assignment_is_solved_in_a_child_as_it_is_here(problem, name, monkeypatch):
    instance = generate(problem, 30)
    here = tf.solve(instance, name)
    monkeypatch.setattr(matching, "_QUICK", 0)
    assert tf.solve(instance, name) == here
