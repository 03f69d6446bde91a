"""The prover for a makespan on unlike machines, and its parts, against brute force and with no search to help."""

from itertools import product

import numpy as np
import pytest
from brute import optimum
from hypothesis import given
from hypothesis import strategies as st
from strategies import EXACT, HUGE, LARGE, MEDIUM, SMALL, TINY, instances

import threefield as tf
from threefield.algorithms.auto.first import first_schedule
from threefield.algorithms.exact.knapsacks import nodes
from threefield.algorithms.exact.knapsacks.knapsack import scratch_for
from threefield.algorithms.exact.knapsacks.prices import Steps, probe
from threefield.algorithms.exact.knapsacks.prover import KNAPSACKS
from threefield.algorithms.incumbent import Best
from threefield.algorithms.timing.shop import shop_of
from threefield.algorithms.verify.inspection import Inspection
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.generate import FAMILIES, generate

CLOSE = st.integers(100, 120)  # the number of jobs that fit then matters most
GO = np.zeros(1, dtype=np.int64)
RANGES = [(0, 3), (1, 30), (10, 14), (100, 120), (1000, 1100), (10**12, 10**13)]


def probed(p, target, prices):
    """The slack, and the pairs that fit."""
    pairs = nodes.pairs_of(p)
    root = nodes.root_of(pairs[pairs["time"] <= target], len(p), target, prices)
    market = nodes.market_of(root, np.arange(p.shape[1]))
    market.jobs["best"] = prices
    return probe(market, scratch_for(p.shape[1]), GO), market.pairs


@pytest.mark.parametrize(("low", "high"), RANGES)
def test_one_machine_earns_what_its_best_set_pays_with_and_without_each_job(low, high):
    rng, sets = np.random.default_rng(low), np.array(list(product((0, 1), repeat=10)))
    for _ in range(150):
        time = rng.integers(low, high + 1, 10)
        prices = rng.integers(0, rng.choice([3, 1000]), 10) + rng.choice([0, 1000]) * time // high
        room = int(time.sum() * rng.random())
        earned = np.where(sets @ time <= room, sets @ prices, -1)
        # A second machine that can earn nearly all prices leaves a slack large enough for the losses to be worked out.
        slack, pairs = probed(np.array([time, 0 * time]), room, prices)
        assert slack == earned.max() if high < 10**6 else slack >= earned.max()
        for pair in pairs[pairs["machine"] == 0]:
            loss = slack - earned[sets[:, pair["job"]] == 1].max() + prices[pair["job"]]
            assert pair["loss"] == loss if high < 10**6 else pair["loss"] <= loss


@pytest.mark.parametrize(("low", "high"), RANGES)
def test_no_pair_of_a_schedule_within_the_target_loses_more_than_the_slack(low, high):
    rng, schedules, dropped = np.random.default_rng(low), np.array(list(product(range(3), repeat=6))), 0
    for _ in range(100):
        p = rng.integers(low, high + 1, (3, 6))
        makespans = np.max([(schedules == i) @ p[i] for i in range(3)], axis=0)
        target = int(np.sort(makespans)[rng.integers(4)])
        slack, pairs = probed(p, target, 8 * p.min(axis=0) // high + rng.integers(0, 2, 6))
        for pair in pairs[pairs["loss"] > slack]:
            assert not (schedules[makespans <= target, pair["job"]] == pair["machine"]).any()
            dropped += 1
    assert dropped > 20


def assert_finds_and_proves(instance, work):
    data = instance.data
    best, true = Best(data, Budget(threads=2), first_schedule(data)), optimum(instance) * data.cost_scale
    best.bound = best.bound._replace(value=best.lower // 2)  # leaves something to prove
    prover = KNAPSACKS.run(best, shop_of(data))
    while not best.proved:
        for found in [task() for task in prover.tasks(2, work)]:
            best.offer(found)
        best.offer(None, prover.collect())
        assert best.lower <= true
    assert best.value == true
    assert not Inspection(instance, best.plan).violations()
    return best.bound.method


@given(instances("R||Cmax", "Q||Cmax", "P|M_j|Cmax", values=[*EXACT, CLOSE, HUGE], jobs=6, machines=4))
def test_it_finds_and_proves_the_optimum(instance):
    if KNAPSACKS.accepts(instance.data) and instance.data is instance.given:
        assert_finds_and_proves(instance, 10**7)


@given(instances("R7||Cmax", values=[TINY, SMALL, MEDIUM, LARGE], jobs=3))
def test_with_more_machines_than_jobs(instance):
    if KNAPSACKS.accepts(instance.data):
        assert_finds_and_proves(instance, 10**7)


def test_counting_jobs_needs_no_step():
    """Two machines hold five jobs, and the shortest three on either take 33."""
    data = tf.Instance("R||Cmax", p=[[10, 13], [11, 12], [12, 11], [13, 10], [None, 14]]).data
    assert KNAPSACKS.run(Best(data, Budget(), first_schedule(data)), shop_of(data)).collect().value == 33


def test_poor_prices_leave_the_proof_to_branching_on_two_lanes(monkeypatch):
    for name in ("_AT_ROOT", "_BELOW_ROOT"):
        monkeypatch.setattr(nodes, name, Steps(most=1, patience=1, weight=1.0))
    monkeypatch.setattr(nodes, "probe", lambda *_: 0)  # every loss stays 0
    cases = [generate("R3||Cmax", 8, family=family, seed=seed) for family in FAMILIES for seed in range(3)]
    assert [assert_finds_and_proves(case, 1) for case in cases].count("branch-and-bound") >= 4
