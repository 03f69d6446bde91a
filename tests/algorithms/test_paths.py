"""The Lagrangian bound that sees set-ups and closed periods. Its prices are sought, so a false bound would be found."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plants import REGULAR_SUMS, SET_UPS, SHORT, WIDE, optimum, plants

import threefield as tf
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.bundle import Bundle
from threefield.algorithms.relaxations.paths.charges import charges_below
from threefield.algorithms.relaxations.paths.dual import Dual
from threefield.algorithms.relaxations.paths.machines import distinct_machines
from threefield.algorithms.relaxations.paths.prover import PATHS
from threefield.algorithms.timing.placing import in_strict_order
from threefield.algorithms.timing.rule import NEVER
from threefield.dsl.base.budget import Budget

GOALS = (*REGULAR_SUMS, "1000000 sum w_j U_j + sum s", "sum w_j C_j + 5 sum s")
MORE = settings(max_examples=max(settings().max_examples, 60))


def bound_on_a_clock(data, true, upper, unit, horizons):
    machines = distinct_machines(data)
    charges = charges_below(data, data.level.sums, data.level.per_set_up_time, upper)
    dual, reach = Dual(data, machines, charges, unit, horizons[: len(machines)]), (true - charges.offset + 1) / 4
    bundle, bounds = (
        Bundle(np.zeros(data.n), dual.highest_prices, charges.size, len(machines), np.ones(data.n), reach),
        [],
    )
    for _ in range(15):
        found = dual.at(bundle.prices, np.zeros(1, dtype=np.int64))
        bounds.append(found.bound)
        bundle.step(found.value, found.costs, found.visits)
    return max(bounds)


def assert_true_on_a_clock(instance, draw):
    """On any clock, with any horizons, and however far above the optimum the value to beat lies."""
    data, best = instance.data, optimum(instance)
    assume(best is not None)
    true, longest = int(best * data.cost_scale), max(int(data.p.max()), 1)
    upper = true + draw(st.sampled_from([1, 10 + abs(true), 2**40]))
    unit = longest // 50 + draw(st.sampled_from([1, 1, 1, 2, 3]))
    horizons = [longest * draw(st.sampled_from([20, 20, 0, 1, 2])) for _ in range(data.m)]
    assert bound_on_a_clock(data, true, upper, unit, horizons) <= true


@MORE
@given(plants(goals=GOALS, values=WIDE), st.data())
def test_any_mix(instance, data):
    assert_true_on_a_clock(instance, data.draw)


@MORE
@given(plants(SET_UPS, maybe=["r_j", "nr-a", "dbar_j"], goals=GOALS, kinds="1", values=SHORT, jobs=5), st.data())
def test_one_machine_where_the_bound_is_tight(instance, data):
    assert_true_on_a_clock(instance, data.draw)


def test_a_job_shorter_than_a_tick_still_shortens_a_set_up():
    setups = {a: {b: 0 if a + b in ("ab", "bc") or a == b else 40 for b in "abc"} for a in "abc"}
    instance = tf.Instance("1|s_jk|sum C_j", p=[4, 1, 4], family=list("abc"), setups=setups)
    assert bound_on_a_clock(instance.data, 18, 1000, 2, [100]) <= optimum(instance) == 18


def test_a_job_that_waits_for_a_stretch_may_follow_any():
    """Were the first job taken to end at the break, it would be late, and the other order would seem better."""
    down = [{"from": 4, "to": 6}]
    instance = tf.Instance("1|nr-a|sum w_j U_j", p=[3, 3], d=[3, 4], w=[5, 1], down=down)
    assert bound_on_a_clock(instance.data, 5, 1000, 1, [7]) <= optimum(instance) == 1


def proved(instance):
    """The prover alone, from a poor schedule, until it rests."""
    data = instance.data
    best = Best(data, Budget(), Found(in_strict_order(data, data.order, (data.p < 0).argmin(axis=0)), "list"))
    prover = PATHS.run(best, None)
    while prover.bound != best.to_beat and (tasks := prover.tasks(1, 1_000_000)):
        tasks[0]()
    return prover.collect()


@given(plants(maybe=["r_j", "s_jk", "fmls", "brkdwn", "nr-a", "dbar_j", "at", "prec"], goals=GOALS, values=WIDE))
def test_the_prover(instance):
    best, bound = optimum(instance), proved(instance)
    assert best is None or bound is None or bound.value <= best * instance.data.cost_scale


def generated(seed, problem, n, families, machines=1, scale=1):
    rng = np.random.default_rng(seed)
    times = rng.integers(10, 60, (families, families)) * (1 - np.eye(families, dtype=int)) * scale
    setups = {f"f{a}": {f"f{b}": int(times[a, b]) for b in range(families)} for a in range(families)}
    columns = {"p": rng.integers(30 * scale, 90 * scale, n), "family": [f"f{j % families}" for j in range(n)]}
    if "T_j" in problem:
        columns |= {"w": rng.integers(1, 9, n), "d": rng.integers(0, 30 * n // machines, n) * scale}
    if "brkdwn" in problem:
        columns["down"] = [{"from": 100 * scale, "to": 300 * scale}]
    return tf.Instance(problem, machines=machines, setups=setups, **columns)


@pytest.mark.parametrize(
    ("shape", "share"),
    [
        (("1|s_jk|sum w_j T_j", 8, 8), 0.97),
        (("P|s_jk,brkdwn|sum w_j T_j", 8, 3, 2), 0.95),
        (("P|s_jk,brkdwn|sum w_j T_j", 8, 3, 2, 10**6), 0.93),
        (("1|s_jk|sum s", 8, 4), 0.7),
    ],
)
def test_it_sees_set_ups_and_closed_periods(shape, share):
    instances = [generated(seed, *shape) for seed in range(6)]
    shares = [proved(instance).value / tf.solve(instance).objective for instance in instances]
    assert max(shares) <= 1 and np.mean(shares) >= share, shares


def test_it_proves_that_set_ups_leave_no_schedule():
    jobs = {"p": [5] * 6, "family": list("abcabc"), "setups": 10}
    assert proved(tf.Instance("1|s_jk,dbar_j|sum C_j", dbar=[40] * 6, **jobs)).value == NEVER
    assert proved(tf.Instance("1|s_jk,dbar_j|sum C_j", dbar=[50] * 6, **jobs)) is None
