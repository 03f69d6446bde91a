"""The methods for sums with earliness, each alone."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plants import APART, CALENDARS, EARLINESS, TERMS, optimum, plants, value_of

import threefield as tf
from threefield.algorithms.exact import idle_subsets
from threefield.algorithms.exact.priced_time import PricedTimeProver
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.time_prices import PricedTime
from threefield.algorithms.relaxations.two_sides import TWO_SIDES
from threefield.algorithms.search.just_in_time import JustInTime
from threefield.algorithms.search.v_shapes import BALANCED_SIDES, VShapes
from threefield.algorithms.timing.measure import standing
from threefield.algorithms.timing.placing import in_strict_order
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.formulations.bounds.bound import Bound

BOTH = "sum (e_j E_j + w_j T_j)"
GOALS = (BOTH, *EARLINESS, "sum e_j E_j + sum w_j F_j + 2 sum s", "sum e_j E_j + 3 sum w_j U_j")
ALWAYS_OPEN = [term for term in APART if term not in CALENDARS]
SEEDS = st.integers(0, 10**6)
harder = settings(max_examples=2 * settings().max_examples)


def begun(instance):
    data = instance.data
    best = Best(data, Budget(), Found(in_strict_order(data, data.order, data.p.argmax(axis=0)), "list"))
    best.bound = Bound(-NEVER, "none")
    return best, shop_of(instance.data)


def exactly(instance):
    best, shop = begun(instance)
    idle_subsets.by_frontiers(best, shop)
    assert best.proved
    return best


def in_ticks(instance, value):
    return NEVER if value is None else value * instance.data.cost_scale


def at_random(seed, n, beta="", machines=1, scale=1, **more):
    rng = np.random.default_rng(seed)
    p, e, w = rng.integers(0, 10, (3, n))
    columns = {"p": p + 1, "d": rng.integers(0, 7 * n // machines + 1, n)}
    columns |= {"r": rng.integers(0, 3 * n, n)} if "r_j" in beta else {}
    columns |= {"dbar": rng.integers(5 * n, 12 * n, n) + 10} if "dbar_j" in beta else {}
    columns |= {"s": rng.integers(0, 4, n)} if "fmls" in beta else {}
    columns = {name: scale * values for name, values in columns.items()}
    columns |= {"family": rng.choice(list("abc"), n).tolist()} if "fmls" in beta else {}
    return tf.Instance(f"P{machines}|{beta}|{BOTH}", e=e, w=w, **columns | more)


@harder
@given(plants(maybe=APART, goals=GOALS))
def test_the_recurrence_proves_the_optimum_or_that_there_is_none(instance):
    best, true = exactly(instance), optimum(instance)
    assert best.bound.value == in_ticks(instance, true) and value_of(instance, best.plan) == true


def test_the_recurrence_does_not_mind_the_size_of_the_times():
    small, large = (exactly(at_random(1, 8, "r_j,fmls,dbar_j", 2, unit)) for unit in (1, 10**12 + 1))
    assert large.value == (10**12 + 1) * small.value


def test_the_recurrence_works_up_from_low_cutoffs_when_it_lacks_room(monkeypatch):
    shifts = [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]
    instance = at_random(2, 4, "brkdwn", d=[9000, 9004, 9001, 9003], start="2027-01-04", unit="hours", shifts=shifts)
    true = exactly(instance).value
    monkeypatch.setattr(idle_subsets, "MAX_PIECES", 300)
    assert exactly(instance).value == true


@given(SEEDS, st.sampled_from(["", "r_j,dbar_j", "r_j,fmls,dbar_j"]))
def test_idle_time_is_the_best_for_its_sequence(seed, beta):
    instance = at_random(seed, 12, beta)
    data, (best, shop), ticks = instance.data, begun(instance), np.arange(400)
    order = np.argsort(instance.d + np.random.default_rng(seed).integers(0, 20, 12))
    plan = in_strict_order(data, order)
    assume(standing(data, plan) < NEVER)
    least, last = np.zeros(len(ticks)), None  # by when the machine is free
    for j in order:
        p, x = int(instance.p[j]), ticks - instance.d[j]
        length = p + (int(instance.s[j]) if "fmls" in beta and instance.family[j] != last else 0)
        cost = np.r_[[np.inf] * length, least[:-length]] + np.maximum(-instance.e[j] * x, instance.w[j] * x)
        allowed = (ticks - p >= instance.r[j]) & (ticks <= instance.dbar[j]) if beta else True
        least, last = np.minimum.accumulate(np.where(allowed, cost, np.inf)), instance.family and instance.family[j]
    assert value_of(instance, JustInTime(best, shop, np.random.default_rng(0)).retimed(plan).plan) == least[-1]


@given(plants(maybe=ALWAYS_OPEN, goals=GOALS, jobs=12) | st.builds(at_random, SEEDS, st.just(60), st.just("r_j,fmls")))
def test_the_search_keeps_true_account_move_by_move(instance):
    best, shop = begun(instance)
    search = JustInTime(best, shop, np.random.default_rng(0))
    for heat in (0.01, 100.0):
        plan, cost = search._annealed(best.plan, search.at_heat(heat, -1, 100_000))
        assert (value := value_of(instance, plan)) is None or in_ticks(instance, value) == cost


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_optimum_of_nine_jobs(seed):
    instance = at_random(seed, 9, "r_j,fmls,dbar_j", machines=1 + seed % 3)
    (best, shop), true = begun(instance), exactly(instance).value
    search = JustInTime(best, shop, np.random.default_rng(0))
    for _ in range(10):
        best.offer(search.improve(best.plan, true, 2_000_000))
    assert best.value == true


@harder
@given(SEEDS, st.integers(1, 9), st.integers(0, 60), st.sampled_from([1, 7]))
def test_a_common_due_date_is_solved_and_bounded(seed, n, due, unit):
    p = unit * np.r_[3, np.random.default_rng(seed).integers(0, 12, n - 1)]
    instance = at_random(seed, n, p=p, d=[unit * due + seed % 3] * n)
    (best, shop), true = begun(instance), exactly(instance).value
    assume(TWO_SIDES.accepts(instance.data))
    BALANCED_SIDES.run(best, shop)
    plan, cost = VShapes(best, shop, np.random.default_rng(0)).walk(best.plan, true, 300_000)
    assert true <= in_ticks(instance, value_of(instance, plan)) <= cost <= max(1.1 * true, 0)
    best.value += 5  # so that the bound has room to go wrong
    prover = TWO_SIDES.run(best, shop)
    found = prover.tasks(1, 3_000_000)[0]()
    assert prover.collect().value <= true and (found is None or value_of(instance, found.plan) is not None)


@given(plants(maybe=TERMS, goals=GOALS))
def test_prices_on_time_give_a_true_bound(instance):
    assume((true := optimum(instance)) is not None)
    best, shop = begun(instance)
    best.value = int(2 * in_ticks(instance, true)) + 9  # the prover waits for a schedule, and stops at its value
    prover = PricedTimeProver(best, shop)
    for _ in range(2):
        if found := prover.tasks(1, 10**9)[0]():
            value_of(instance, found.plan)
    assert prover.collect().value <= in_ticks(instance, true)


@given(plants(maybe=APART, goals=GOALS), SEEDS, st.sampled_from([True, True, False]))
def test_each_job_finds_its_best_end_on_any_grid(instance, seed, is_sloped):
    rng, shop = np.random.default_rng(seed), shop_of(instance.data)
    relaxation = PricedTime(instance.data, shop, np.unique(np.r_[0, rng.integers(1, 40, 8)]), is_sloped)
    prices = rng.integers(0, 3, relaxation.width.shape) * 5 * rng.random(relaxation.width.shape)
    least = relaxation.timeless["cost"].copy()
    for (j, i), option in np.ndenumerate(relaxation.options):
        ends = np.arange(option["low"], option["high"] + 1)
        following = np.r_[prices[i, 1:], 0] if is_sloped else prices[i]
        lines = zip(prices[i], following, relaxation.width[i].astype(int), strict=True)
        worth = np.cumsum(np.concatenate([[0], *(np.linspace(*line, endpoint=False) for line in lines)]))
        rent = np.diff(worth.take([ends - option["length"], ends], mode="clip"), axis=0)[0]
        x = ends - option["due"]
        # An end on an edge counts as in the interval before it, unless it is the first.
        closed = relaxation.closed[i, np.searchsorted(relaxation.edges[i], np.maximum(ends, option["low"] + 1)) - 1]
        late = x + np.maximum(closed - option["closed"], 0)
        cost = option["base"] + np.where(x > 0, option["jump"] + option["after"] * late, option["before"] * x)
        least[j] = (cost + rent).min(initial=least[j])
    assume(np.isfinite(least).all())
    assert relaxation.at(prices, np.zeros(1, dtype=np.int64)).choices["cost"] == pytest.approx(least)


@pytest.mark.parametrize(("machines", "due", "gap"), [(1, 100, 0.001), (1, 600, 0.001), (3, None, 0.15)])
def test_the_bounds_are_close(machines, due, gap):
    instance = at_random(5, 60, machines=machines, **{"d": [due] * 60} if due else {"d": np.arange(60) + 20})
    best, shop = begun(instance)
    search = (VShapes if due else JustInTime)(best, shop, np.random.default_rng(0))
    prover = TWO_SIDES.run(best, shop) if due else PricedTimeProver(best, shop)
    for _ in range(3):
        best.offer(search.improve(best.plan, 0, 10**7))
        for task in prover.tasks(1, 2 * 10**7):
            best.offer(task(), prover.collect())
    assert (1 - gap) * best.value <= best.lower <= best.value
