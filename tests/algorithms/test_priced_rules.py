"""Bounds under rules, each alone and with no search to help, held to brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plants import REGULAR_SUMS, SET_UPS, SHORT, optimum
from side_rules import ruled
from strategies import TINY

import threefield as tf
from threefield.algorithms.exact.lagrangian import coarse, root
from threefield.algorithms.exact.lagrangian.diving import dive
from threefield.algorithms.exact.lagrangian.propagation import propagated
from threefield.algorithms.exact.lagrangian.provers import SUM_TREE, TARGET_TREE
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.bundle import Bundle
from threefield.algorithms.relaxations.changeovers import CHANGEOVER_PRICES
from threefield.algorithms.relaxations.convex import CONVEX
from threefield.algorithms.relaxations.paths.charges import charges_below
from threefield.algorithms.relaxations.paths.dual import Dual
from threefield.algorithms.relaxations.paths.machines import distinct_machines
from threefield.algorithms.relaxations.paths.prover import PATHS
from threefield.algorithms.relaxations.prices import ASSIGNMENT_PRICES
from threefield.algorithms.relaxations.two_sides import TWO_SIDES
from threefield.algorithms.timing.decode import ANYWHERE, planned
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import shop_of
from threefield.algorithms.verify.inspection import Inspection
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.features import GENERAL_RULES, LAGS, LATE_JOBS, PRECEDENCE, accepting
from threefield.dsl.model.generate import generate

SUMS = ("sum w_j C_j", "sum w_j T_j", "sum w_j F_j", "sum w_j U_j")
MAXIMA = ("Cmax", "Lmax", "Fmax")
TEXTBOOK = {"maybe": ("r_j", "prec", "M_j", "q_j"), "kinds": "1PR"}


def start(instance, machine=ANYWHERE):
    """From a poor schedule, which may break the rules, and a bound that leaves something to prove."""
    data = instance.data
    best = Best(data, Budget(threads=2), Found(planned(data, shop_of(data), data.order, machine), "list"))
    best.bound = best.bound._replace(value=min(best.lower, 0) - 3)
    return best


def prove(best, prover, true, rounds=300):
    for _ in range(rounds):
        if best.over or not (tasks := prover.tasks(2, 2_000_000)):
            break
        for task in tasks:
            best.offer(task())
        best.offer(None, prover.collect())
        assert best.lower <= true


def in_ticks(instance):
    value = optimum(instance)
    return NEVER if value is None else value * instance.data.cost_scale


def tree_for(best):
    """A target lies below some schedule, so it is told of one at the horizon."""
    [method] = accepting([SUM_TREE, TARGET_TREE], best.data)
    if method is TARGET_TREE and best.broken:
        best.value = best.data.horizon - int(best.data.d.min()) + 1
    return method.run(best, shop_of(best.data))


@pytest.mark.parametrize("goals", [SUMS, MAXIMA], ids=["sums", "maxima"])
@pytest.mark.parametrize(
    ("kinds", "jobs"), [(("assignment",), 4), (("lag",), 3), (("assignment", "lag", "general"), 3)], ids=str
)
def test_the_tree_finds_and_proves_the_optimum(goals, kinds, jobs, monkeypatch):
    @given(ruled(kinds_of_rule=kinds, goals=goals, jobs=jobs, **TEXTBOOK), st.sampled_from([root.TAIL, 0, -1]))
    def check(instance, tail):
        monkeypatch.setattr(root, "TAIL", tail)  # so few jobs would otherwise have no tails
        best, true, data = start(instance), in_ticks(instance), instance.data
        prove(best, tree_for(best), true, rounds=20 if data.has(GENERAL_RULES) else 300)
        if data.has(GENERAL_RULES) or (data.has(LATE_JOBS) and data.has(LAGS | PRECEDENCE)):
            return  # they are left out of the tree
        if true == NEVER:
            assert best.lower >= (NEVER if goals is SUMS else best.value)
        else:
            assert best.lower == best.value == true and not Inspection(instance, best.plan).violations()

    check()


@given(ruled(kinds_of_rule=("lag", "assignment"), goals=SUMS[:2], **TEXTBOOK), st.integers(2, 4), st.randoms())
def test_a_coarse_clock_eases_every_lag(instance, unit, random):
    """Each lag is made just tight for some times, which must then keep it when they are rounded."""
    data = instance.data
    machine = np.array([random.choice(np.flatnonzero(p >= 0)) for p in data.p.T])
    step, begin = np.arange(data.n), np.array([random.randrange(12) for _ in machine])
    if data.rules is None:
        return
    p = data.p[machine, step]
    at_zero = replace(data.rules, low=0 * data.rules.low, high=0 * data.rules.low + NEVER)
    below = at_zero.excess(step, machine, begin, begin + p)
    above = replace(at_zero, low=-at_zero.high, high=at_zero.low).excess(step, machine, begin, begin + p)
    tight = replace(data.rules, low=above - below, high=above - below)
    assert not coarse._eased(tight, data, unit).excess(step, machine, begin // unit, begin // unit + p // unit).any()


@settings(max_examples=30)
@given(ruled(kinds_of_rule=("lag", "assignment"), goals=SUMS + MAXIMA, values=(st.integers(2, 7), TINY), **TEXTBOOK))
def test_a_coarse_clock_gives_a_true_bound(instance):
    best = start(instance)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coarse, "_unit", lambda data, makespan: 2)
        prove(best, tree_for(best), in_ticks(instance), rounds=10)


def test_a_placed_job_moves_those_that_rules_tie_to_it():
    rules = ["x[M1,a] = 1", "apart a b", "together b c", "S[b] >= C[a] + 4", "C[c] <= S[b]", "C[b] <= 12"]
    instance = tf.Instance("P2||sum C_j", name=[*"abc"], machines=["M1", "M2"], p=[2, 3, 5], require=rules)
    plan = start(instance).plan
    top = root.Root(coarse.coarsened(instance.data, int(plan.end.max())), plan)
    pairs = propagated(top.relaxation, top.pairs(), top.workspace(top.pairs()).jobs)
    assert sorted(pairs[["job", "group", "low", "high"]].tolist()) == [(0, 0, 2, 5), (1, 1, 9, 12), (2, 1, 5, 9)]


@given(ruled(kinds_of_rule=("assignment",), goals=REGULAR_SUMS, kinds="PR", jobs=4, values=SHORT), st.data())
def test_paths_in_a_plant_give_a_bound_at_any_prices(instance, drawn):
    """On clocks and horizons that leave jobs off the paths."""
    data, true = instance.data, in_ticks(instance)
    assume(true < NEVER)
    machines, longest = distinct_machines(data), max(int(data.p.max()), 1)
    charges = charges_below(data, data.level.sums, data.level.per_set_up_time, int(true) + 50)
    horizons = [longest * drawn.draw(st.sampled_from([20, 20, 0, 1])) for _ in machines]
    dual = Dual(data, machines, charges, drawn.draw(st.sampled_from([1, 1, 3])), horizons)
    nothing, reach = 0 * dual.demand, float(true - charges.offset + 1) / 2
    bundle = Bundle(nothing, dual.highest_prices, dual.demand, len(machines), nothing + 1, reach)
    for _ in range(20):
        found = dual.at(bundle.prices, np.zeros(1, dtype=np.int64))
        assert found.bound <= true
        bundle.step(found.value, found.costs, found.visits)


def test_paths_in_a_plant_see_what_a_rule_costs():
    instance = tf.Instance("R|s_j|sum C_j", p=[[2, 20]] * 3, s=[1] * 3, require="sum(j) x[M1,j] <= 2")
    best = start(instance, machine=1)
    prove(best, PATHS.run(best, shop_of(best.data)), true := in_ticks(instance))
    assert optimum(instance.replace(require=None)) < best.lower == true


@pytest.mark.parametrize(
    ("method", "instances"),
    [
        (PATHS, ruled(SET_UPS, goals=REGULAR_SUMS, maybe=("r_j", "brkdwn", "dbar_j"))),
        (CHANGEOVER_PRICES, ruled("s_jk", goals=["Cmax"], maybe=("r_j",), kinds_of_rule=("assignment", "lag"))),
        (TWO_SIDES, ruled(goals=["sum (E_j + T_j)"], maybe=(), kinds="1").map(lambda i: i.replace(d=[4] * i.n))),
        (CONVEX, ruled(goals=["sum w_j C_j"], **TEXTBOOK | {"kinds": "PR"})),
        (ASSIGNMENT_PRICES, ruled(goals=["Cmax"], maybe=("r_j", "prec"), kinds="PR")),
    ],
    ids=["paths", "changeovers", "two sides", "convex", "assignment"],
)
def test_a_bound_that_leaves_rules_out_stays_true(method, instances):
    @settings(max_examples=settings().max_examples // 3)
    @given(instances)
    def check(instance):
        best, true = start(instance), in_ticks(instance)
        assume(method.accepts(best.data))
        if prover := method.run(best, shop_of(best.data)):
            prove(best, prover, true, rounds=2)
        assert best.lower <= true

    check()


def test_a_dive_fits_tight_quotas():
    instance = generate("R4||sum w_j C_j", 24, seed=1).replace(require="sum(j) x[i,j] <= 6 for all i")
    data, plan = instance.data, start(instance).plan
    top = root.Root(coarse.coarsened(data, int(plan.end.max())), plan)
    pairs, best = top.pairs(), tf.solve(instance).objective
    found = dive(top, pairs, top.prices, 1.2 * best, top.workspace(pairs), np.random.default_rng(0), np.zeros(1, int))
    assert np.bincount(found.machine).max() == 6 and found.value <= 1.05 * best
