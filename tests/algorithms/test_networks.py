"""The networks alone, from a poor schedule and with no search to help: a wrong cut would lose the optimum."""

import math

import brute
import numpy as np
import plants
import pytest
from hypothesis import assume, given, settings
from strategies import DECIMAL, MEDIUM, SMALL, TINY, instances

import threefield as tf
from threefield.algorithms.auto.shops import standing_in
from threefield.algorithms.exact.networks import labels, lists, proof, prover
from threefield.algorithms.exact.networks.prover import NETWORKS, SET_UP_NETWORKS
from threefield.algorithms.exact.subsets import SUBSETS
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.paths.prover import PathProver
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.shop import shop_of
from threefield.algorithms.verify.inspection import Inspection
from threefield.dsl.base.budget import Budget
from threefield.formulations.bounds.bound import Bound

PROBLEMS = ["1||sum w_j T_j", "1|q_j|sum T_j", "P||sum w_j T_j", "P|r_j|sum w_j C_j", "P|r_j,q_j|sum w_j U_j"]


@pytest.fixture(autouse=True)
def without_advice(monkeypatch):
    monkeypatch.setattr(prover.NetworkProver, "_advice", lambda self, proof: None)


often = settings(max_examples=5 * settings().max_examples)


def poor_start(data):
    """All on one machine, by deadline if there are any."""
    order = np.arange(data.n) if data.deadline is None else np.argsort(data.deadline, kind="stable")
    best = Best(data, Budget(), Found(in_order(data, np.zeros(data.n, dtype=np.int64), order), "list"))
    best.bound = Bound(best.lower - 3, "lowered")
    return best


def prove(instance, best, true):
    """Holds the bound to the optimum after every step."""
    own = NETWORKS.run(best, shop_of(best.data))
    while tasks := own.tasks(1, 1):
        best.offer(tasks[0](), own.collect())
        assert best.lower <= true
    assert not Inspection(instance, best.plan).violations()


def assert_finds_and_proves(instance, true):
    """The second time it is told of a schedule that is worse by 1, so that every cut is as close as it can be."""
    for to_beat in (math.inf, int(true) + 1):
        best = poor_start(instance.data)
        best.value = min(best.value, to_beat)
        prove(instance, best, true)
        assert best.lower == true == best.value


@pytest.mark.parametrize("problem", PROBLEMS)
def test_textbook_sums(problem):
    @given(instances(problem, values=(TINY, SMALL, MEDIUM, DECIMAL), jobs=6, machines=4))
    def check(instance):
        assume(NETWORKS.is_valid(instance.data) and instance.data.p.any())
        assert_finds_and_proves(instance, brute.optimum(instance) * instance.data.cost_scale)

    check()


@often
@given(plants.plants(maybe=["r_j", "dbar_j", "q_j"], goals=(*plants.EARLINESS, *plants.REGULAR_SUMS), kinds="1P"))
def test_deadlines_earliness_and_several_sums(instance):
    assume(NETWORKS.accepts(instance.data) and not poor_start(instance.data).broken)
    assert_finds_and_proves(instance, plants.optimum(instance) * instance.data.cost_scale)


@often
@given(plants.plants(plants.SET_UPS, maybe=["dbar_j", "q_j"], goals=plants.REGULAR_SUMS, kinds="1", jobs=5))
def test_set_ups(instance):
    assume(SET_UP_NETWORKS.accepts(instance.data) and not poor_start(instance.data).broken)
    assert_finds_and_proves(instance, plants.optimum(instance) * instance.data.cost_scale)


@pytest.mark.parametrize("families", [3, 9])
def test_set_ups_where_paths_repeat_jobs(families, monkeypatch):
    """Ten jobs with many ties. A poor start for the prices leaves most of the proof to refining."""
    monkeypatch.setattr(PathProver, "resting", property(lambda self: self.finished or self.prices is not None))
    monkeypatch.setattr(proof.Proof, "climb", without_climbing)
    rng = np.random.default_rng(0)
    for _ in range(settings().max_examples):
        p, set_ups = rng.integers(1, 6, 10), rng.integers(0, 7, (families + 1, families))
        columns = {"w": rng.integers(0, 4, 10), "d": rng.integers(0, 45, 10), "family": rng.permutation(10) % families}
        instance = tf.Instance("1|s_jk|sum w_j T_j", p=p, setups=set_ups, **columns)
        assert_finds_and_proves(instance, by_subsets(instance))


def without_climbing(self, dual, **terms):
    dual.at(dual.prices)
    yield 1


def crowded(rng, heaviest=4, machines=4):
    """Ten jobs with many ties, which is enough for the search to meet a state twice."""
    m, releases = int(rng.integers(1, machines + 1)), bool(rng.integers(2))
    p = rng.integers(1, rng.choice([4, 9, 20]), 10)
    columns = {"p": p, "w": rng.integers(0, heaviest, 10), "d": rng.integers(0, p.sum() // m + 1, 10)}
    columns |= {"r": rng.integers(0, p.sum() // (2 * m) + 2, 10)} if releases else {}
    return tf.Instance(f"P{m}|{'r_j' * releases}|sum w_j T_j", **columns)


def by_subsets(instance):
    best = poor_start(instance.data)
    SUBSETS.run(best, shop_of(instance.data))
    assert best.proved
    return best.value


@pytest.mark.parametrize("heaviest", [4, 10**11])
def test_the_search_alone_is_exact(heaviest, monkeypatch):
    """With prices that are never improved, refining and the lists decide. Huge weights are rounded in the labels."""
    monkeypatch.setattr(proof.Proof, "climb", without_climbing)
    rng = np.random.default_rng(0)
    for _ in range(3 * settings().max_examples):
        instance = crowded(rng, heaviest, machines=2)
        assert_finds_and_proves(instance, by_subsets(instance))


@pytest.mark.parametrize(("most_arcs", "cost_bits"), [(10**6, 30), (150, 30), (10**6, 6)])
def test_with_too_few_arcs_or_bits(most_arcs, cost_bits, monkeypatch):
    monkeypatch.setattr(prover, "MAX_ARCS", most_arcs)
    monkeypatch.setattr(labels, "COST_BITS", cost_bits)
    rng, proved = np.random.default_rng(1), []
    for _ in range(settings().max_examples):
        best = poor_start((instance := crowded(rng, machines=3)).data)
        prove(instance, best, by_subsets(instance))
        proved.append(best.proved)
    assert any(proved) and all(proved) == (most_arcs > 150)


def test_a_common_divisor_of_the_times_keeps_the_network_small():
    p, d = np.array([3, 5, 4, 6, 2]) * 10**6, np.array([4, 5, 9, 9, 12]) * 10**6 + 17
    instance = tf.Instance("1||sum w_j T_j", p=p, d=d, w=[2, 3, 1, 4, 1])
    assert NETWORKS.accepts(instance.data)
    assert_finds_and_proves(instance, brute.optimum(instance))


def test_no_search_begins_whose_idle_ticks_would_fill_the_memory(monkeypatch):
    monkeypatch.setattr(lists, "MAX_HEADS", 10)
    monkeypatch.setattr(proof.Proof, "climb", without_climbing)
    instance = tf.Instance("P3||sum w_j T_j", p=[9, 4, 7, 3, 8, 5], w=[1, 3, 2, 2, 1, 3], d=[5, 4, 9, 6, 8, 7])
    prove(instance, best := poor_start(instance.data), brute.optimum(instance))
    assert not best.proved


@pytest.mark.parametrize("is_relaxation", [False, True])
def test_a_proof_stops_the_other_lanes_unless_it_is_of_a_relaxation(is_relaxation):
    best = poor_start((instance := crowded(np.random.default_rng(0))).data)
    prove(instance, own := standing_in(best, best.data, best.plan) if is_relaxation else best, by_subsets(instance))
    assert own.proved and best.stop[0] != is_relaxation
