"""Each search alone, from a poor schedule, with no prover to help."""

import numpy as np
import pytest
from brute import optimum
from hypothesis import given
from lanes import checked, poor_start
from strategies import EXACT, instances

import threefield as tf
from threefield.algorithms.auto import table
from threefield.algorithms.search.priorities import PRIORITY_SEARCH
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.model.generate import generate

GOALS = ["Cmax", "Lmax", "Tmax", "Fmax", "sum w_j C_j", "sum w_j F_j", "sum w_j T_j", "sum w_j U_j"]
PROBLEMS = {
    "rebalancing": ["P3||Cmax"],
    "ejections": ["R3||Cmax", "Q2|M_j|Cmax"],
    "assignments": ["R3||sum w_j C_j", "P2|q_j|sum w_j F_j"],
    "tardiness": ["1||sum w_j T_j", "P2|q_j|sum w_j T_j", "P3||sum T_j", "P7||sum w_j T_j"],
    "sequences": [f"{rest}|{goal}" for rest in ("1|r_j", "P2|r_j,q_j", "R3|r_ij") for goal in GOALS],
    "lists": [f"{rest}|{goal}" for rest in ("P2|prec,q_j", "R2|r_j,prec", "P3|fix_j,r_j") for goal in GOALS],
}
# The searches that only plants use have tests of their own.
each_search = pytest.mark.parametrize("search", [s for s in table.SEARCHES if s.name in PROBLEMS], ids=lambda s: s.name)


def walks(search, instance, count, work):
    best = poor_start(instance)
    assert search.is_valid(instance.data)
    lane, plan = search.run(best, shop_of(instance.data), np.random.default_rng(0)), best.plan
    for _ in range(count):
        plan, cost = lane.walk(plan, best.lower, work)
        value = checked(instance, plan)
        assert cost == pytest.approx(value, rel=1e-12)
        yield value


@each_search
def test_it_finds_the_optimum_of_a_few_jobs(search):
    @given(instances(*PROBLEMS[search.name], values=EXACT))
    def check(instance):
        if search.accepts(instance.data):
            assert optimum(instance) * instance.data.cost_scale in walks(search, instance, 30, 2_000_000)

    check()


@each_search
def test_the_cost_kept_move_by_move_is_the_checkers(search):
    for seed, problem in enumerate(PROBLEMS[search.name]):
        instance = generate(problem, 40, seed=seed, gamma=0.05)
        *_, value = walks(search, instance, 2, 3_000_000)
        assert value < poor_start(instance).value, problem


def test_a_list_is_timed_for_as_long_as_a_moved_end_can_hold_a_step_up():
    """Idle machines are soon back in their old state, and a step of time zero waits for none of them."""
    for seed in range(12):
        instance = generate("R|r_j,prec|sum w_j C_j", 30, 3, seed=seed, gamma=0.1, arcs=1)
        p = instance.p * (np.arange(30)[:, None] % 4 >= seed % 2)
        assert list(walks(table.LISTS, instance.replace(p=p), 4, 1_000_000))


def test_priorities_find_what_only_preemption_can():
    instance = tf.Instance("1|r_j,pmtn|sum w_j C_j", p=[10, 1, 1], w=[1, 5, 5], r=[0, 2, 4])
    best = poor_start(instance)
    PRIORITY_SEARCH.run(best, np.random.default_rng(0), None)
    assert best.value == checked(instance, best.plan) == 52 < optimum(instance)
