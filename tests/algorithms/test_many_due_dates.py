"""The search for weighted tardiness and the prices on time that bound it, each alone."""

from itertools import combinations_with_replacement, product

import numpy as np
import plants
import pytest
from brute import optimum
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import instances

import threefield as tf
from threefield.algorithms.auto.first import first_schedule
from threefield.algorithms.exact import priced_time
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations import transport
from threefield.algorithms.relaxations.priced_dispatch import PRICED_DISPATCH
from threefield.algorithms.relaxations.tariffs import Prices
from threefield.algorithms.relaxations.time_prices import PricedTime
from threefield.algorithms.schedule import Schedule
from threefield.algorithms.search.tardiness.iterated import TardinessSearch
from threefield.algorithms.search.tardiness.rows import Stretch, rise_between, rise_within
from threefield.algorithms.timing.placing import in_strict_order
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.generate import generate
from threefield.formulations.bounds.bound import Bound

GOAL = "sum w_j T_j"


def begun(instance):
    best, shop = Best(instance.data, Budget(), first_schedule(instance.data)), shop_of(instance.data)
    best.bound = Bound(-NEVER, "none")
    return best, shop


def in_units(instance, unit):
    """With times that share no divisor."""
    return instance.replace(p=instance.p * unit + np.arange(instance.n) % 2 * (unit > 1), d=instance.d * unit)


@pytest.mark.parametrize("seed", range(3))
def test_every_exchange_is_priced_exactly(seed):
    p, w, d = np.random.default_rng(seed).integers([[1], [0], [0]], [[5], [4], [12]], (3, 9))
    best, shop = begun(tf.Instance(f"P2||{GOAL}", p=p, w=w, d=d))
    search = TardinessSearch(best, shop, np.random.default_rng(0))
    search._start_from(best.plan)
    slots, size, tally = search.rows.slots.view(np.recarray), search.rows.size, search.rows.tally.view(np.recarray)
    rows = [slots[i].job[: size[i]].tolist() for i in range(2)]

    def cost(*rows):
        return sum(w[row] @ np.maximum(np.cumsum(p[row]) - d[row], 0) for row in rows)

    one, other = rows
    for a, b, c, e in combinations_with_replacement(range(len(one) + 1), 4):
        rise = cost(one[:a] + one[c:e] + one[b:c] + one[a:b] + one[e:]) - cost(one)
        assert rise_within(slots[0], Stretch(0, a, b), Stretch(0, c, e), rise + 1, tally) == rise
    for (a, b), (c, e) in product(*(combinations_with_replacement(range(len(row) + 1), 2) for row in rows)):
        rise = cost(one[:a] + other[c:e] + one[b:], other[:c] + one[a:b] + other[e:]) - cost(*rows)
        assert rise_between(slots, size, Stretch(0, a, b), Stretch(1, c, e), rise + 1, tally) == rise


@pytest.mark.parametrize("unit", [1, 10**9])
def test_the_search_finds_the_one_way_to_be_in_time(unit):
    """Each machine has been filled to a due date that all its jobs share, so only loads that fit exactly will do."""
    p = unit * np.random.default_rng(0).integers(20, 100, (4, 6))
    p[:, -1] += p.sum(axis=1).max() - p.sum(axis=1)
    best, shop = begun(tf.Instance("P4||sum T_j", p=np.sort(p.ravel()), d=[p[0].sum()] * p.size))
    assert best.value > 0 == TardinessSearch(best, shop, np.random.default_rng(0)).walk(best.plan, 0, 10**6).cost


@given(
    instances(*(f"{rest}|{GOAL}" for rest in ("1|", "P2|q_j", "P3|r_j", "R2|r_ij", "Q2|M_j"))), st.sampled_from([0, 99])
)
def test_prices_on_time_give_a_true_bound_and_a_schedule(instance, queue):
    best, shop = begun(instance)
    best.value += 9  # the prover stops at the schedule's value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(priced_time, "LONG_QUEUE", queue)
        prover = priced_time.PricedTimeProver(best, shop)
        for _ in range(2):
            if found := prover.tasks(1, 10**9)[0]():
                assert (
                    instance.data is not instance.given or tf.check(instance, Schedule(instance, found.plan)).feasible
                )
    assert prover.collect().value <= optimum(instance) * instance.data.cost_scale


@pytest.mark.parametrize(
    ("machines", "tardiness", "unit", "sample", "gap"),
    [(1, 0.6, 1, 300, 0.01), (1, 0.35, 10**7, 300, 0.02), (4, 0.6, 1, 300, 0.02), (1, 0.6, 1, 150, 0.03)],
)
def test_the_bound_and_the_search_come_close(machines, tardiness, unit, sample, gap, monkeypatch):
    monkeypatch.setattr(transport, "_SAMPLE", sample)
    instance = generate(f"P||{GOAL}", 300, machines, seed=1, tardiness=tardiness, due_range=0.4)
    best, shop = begun(in_units(instance, unit))
    prover = priced_time.PricedTimeProver(best, shop)
    best.offer(prover.tasks(1, 1)[0](), prover.collect())
    assert best.value <= 1.25 * best.lower
    best.offer(TardinessSearch(best, shop, np.random.default_rng(0)).improve(best.plan, 0, 10**7))
    assert (1 - gap) * best.value <= best.lower <= best.value


WITH_SHIFTS = {"goals": (GOAL, "sum w_j F_j", "0.5 sum C_j + 3 sum w_j U_j + sum T_j"), "jobs": 3}


@settings(max_examples=3 * settings().max_examples)
@given(plants.plants(plants.CALENDARS, maybe=["r_j", "q_j", "M_j", "s_j"], **WITH_SHIFTS), st.sampled_from([1, 3]))
def test_closed_time_is_charged_only_where_it_passes(instance, spacing):
    """At no price each job is as if alone, so a fine grid leaves no room for a tick too many."""
    data = instance.data
    relaxation = PricedTime(data, shop_of(data), np.arange(0, 60, spacing), is_sloped=True)
    found = relaxation.at(np.zeros(relaxation.room.shape), np.zeros(1, dtype=np.int64))
    assert found.bound <= plants.optimum(instance) * data.cost_scale


def test_a_job_that_is_late_over_a_closure_pays_for_it():
    instance = tf.Instance(f"1|brkdwn|{GOAL}", p=[5], w=[2], d=[2], down=[(3, 13)])
    relaxation = PricedTime(instance.data, shop_of(instance.data), np.arange(30), is_sloped=False)
    found = relaxation.at(np.zeros(relaxation.room.shape), np.zeros(1, dtype=np.int64))
    assert found.choices["cost"].tolist() == [plants.optimum(instance)] == [26]


@given(plants.plants(maybe=[*plants.CALENDARS, *plants.RELEASES, "q_j", "M_j"], **WITH_SHIFTS), st.integers(0, 9))
def test_any_prices_dispatch_to_a_schedule(instance, seed):
    data, shop = instance.data, shop_of(instance.data)
    assume(PRICED_DISPATCH.accepts(data))
    prices = Prices(np.array([0, 2, 7, 11]), 5 * np.random.default_rng(seed).random((len(shop.p), 3)))
    plan = PRICED_DISPATCH.run(data, shop, prices, np.zeros(1, dtype=np.int64))
    assert plants.value_of(instance, plan) >= plants.optimum(instance)


@pytest.mark.parametrize("rest", ["Q3|r_j", "P3|brkdwn"])
def test_the_prices_alone_come_close(rest):
    """No search helps. The jobs' own choices give twice the bound, as does a bound that counts only open time."""
    data = generate(f"{rest}|{GOAL}", 400, seed=1, gamma=0.05).data
    best = Best(data, Budget(), Found(in_strict_order(data, data.order, data.order % data.m), "list"))
    prover = priced_time.PricedTimeProver(best, shop_of(data))
    best.offer(prover.tasks(1, 10**10)[0](), prover.collect())
    assert best.lower <= best.value <= 1.2 * best.lower
