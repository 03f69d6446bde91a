"""Sums under precedence: Sidney's bound, the tolls and the rolling horizon, each with no search to help."""

from itertools import combinations

import numpy as np
import plants
import pytest
from brute import optimum
from hypothesis import given, settings
from hypothesis import strategies as st
from lanes import checked, poor_start
from strategies import ANY, EXACT, SHORT, instances

import threefield as tf
from threefield.algorithms.auto import race, table
from threefield.algorithms.exact import priced_arcs
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.precedence.grid import Grid, PricedArcs
from threefield.algorithms.relaxations.precedence.sidney import decomposition
from threefield.algorithms.relaxations.precedence.stages import Stage
from threefield.algorithms.search.rolling.passes import Guide, Roller, Style
from threefield.algorithms.timing.decode import planned
from threefield.algorithms.timing.rule import NEVER
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.generate import generate
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.windows import earliest

SHAPES = ["1|prec", "1|r_j,prec", "P|r_j,q_j,prec", "Q|prec", "Q|M_j,prec", "R|r_ij,prec"]
COMPLETIONS = [f"{shape}|sum w_j {x}_j" for shape in SHAPES for x in "CF"]
SUMS = [f"{shape}|sum w_j {x}_j" for shape in SHAPES for x in "CTU"]
GO_ON = np.zeros(1, dtype=np.int64)


def least_in_ticks(instance):
    """None if the data was rounded."""
    return optimum(instance) * instance.data.cost_scale if instance.data is instance.given else None


@given(instances(*COMPLETIONS, values=ANY))
def test_sidneys_bound_is_at_most_the_optimum(instance):
    if (least := least_in_ticks(instance)) is not None:
        assert decomposition(instance.data, GO_ON).bound <= least


def test_sidneys_bound_is_at_most_the_optimum_where_much_weight_flows():
    for seed, problem in enumerate(COMPLETIONS * 2):
        instance = generate(problem, 5, 1 if problem[0] == "1" else 2, seed=seed, gamma=0.05)
        assert decomposition(instance.data, GO_ON).bound <= least_in_ticks(instance), problem


@pytest.mark.parametrize("seed", range(5))
def test_the_first_block_is_the_closed_set_of_greatest_ratio(seed):
    data = generate("1|prec|sum w_j C_j", 9, seed=seed).data
    sets = (list(jobs) for size in range(1, 10) for jobs in combinations(range(9), size))
    closed = [jobs for jobs in sets if all(set(data.after[j]) <= set(jobs) for j in jobs)]
    greatest = max(data.w[jobs].sum() / data.p[0, jobs].sum() for jobs in closed)
    assert (decomposition(data, GO_ON).weight / data.p[0]).max() == pytest.approx(greatest, rel=1e-4)


def assert_cheapest_choices(instance, cells, reach, seed):
    data, rng = instance.data, np.random.default_rng(seed)
    grid = Grid(data, shop_of(data), reach, cells)
    prices = rng.exponential(3, (len(grid.copies), grid.cells)) * rng.integers(0, 2, grid.cells)
    toll = rng.exponential(3 * grid.width, (len(data.arcs), grid.cells + 1)).cumsum(axis=1)
    relaxation = PricedArcs(grid, toll)
    relaxation.bound(prices)
    moments, (due, base, before, after, jump) = grid.origin + grid.moments, data.level.sums
    for j in range(data.n):
        paid, earned = (toll[ends == j].sum(axis=0) for ends in data.arcs.T)
        least = np.inf
        for i, worth in enumerate(grid.worth(prices)[grid.groups.of_machine]):
            start = np.arange(2 * reach + max(data.d.max(), 0) + 1) + max(data.r[i, j], earliest(data).start[j])
            end = start + data.p[i, j]
            cost = base[j] + np.where(end > due[j], jump[j] + after[j] * (end - due[j]), before[j] * (end - due[j]))
            price = cost + np.interp(end, moments, worth + paid) - np.interp(start, moments, worth + earned)
            least = min(least, price.min()) if data.p[i, j] >= 0 else least
        assert relaxation.choices["cost"][j] == pytest.approx(least, abs=1e-6)


def test_each_job_makes_its_cheapest_choice_at_any_prices():
    given(instances(*SUMS, values=SHORT), st.integers(1, 12), st.integers(1, 40), st.integers(0, 99))(
        assert_cheapest_choices
    )()
    for seed, problem in enumerate(SUMS):
        instance = generate(problem, 20, 1 if problem[0] == "1" else 3, seed=seed, gamma=0.02, tardiness=0.3, arcs=0.7)
        assert_cheapest_choices(instance, 5 + seed, 900, seed)


@pytest.fixture
def bounds_and_plans(monkeypatch):
    def run(best, cells):
        """From the opening and from each of two stages, with the bounds that they begin from switched off."""
        shop, best.bound = shop_of(best.data), Bound(-NEVER, "none")
        if priced_arcs.SIDNEY.is_valid(best.data):
            priced_arcs.SIDNEY.run(best, shop)
            yield best.bound.value, best.plan
        monkeypatch.setattr(priced_arcs, "STAGES", [Stage(cells, 10, 0.5, 0.2), Stage(40, 30, 0.3, 0.02)])
        prover, best.bound = priced_arcs.TollProver(best, shop), Bound(-NEVER, "none")
        for _ in range(2):
            [climb] = prover.tasks(1, 10**9)
            plan = (climb() or best.found).plan
            assert (np.diff(prover.attempt.relaxation.curves.toll) >= 0).all()
            yield prover.collect().value, plan

    return run


def test_no_bound_passes_the_optimum(bounds_and_plans):
    @given(instances(*SUMS, values=ANY), st.integers(1, 9))
    def check(instance, cells):
        if (least := least_in_ticks(instance)) is not None:
            for bound, plan in bounds_and_plans(poor_start(instance), cells):
                assert bound <= least <= checked(instance, plan)

    check()


def test_no_bound_passes_the_optimum_of_a_plant(bounds_and_plans):
    @settings(max_examples=2 * settings().max_examples)
    @given(plants.plants("prec", goals=plants.REGULAR_SUMS, values=plants.WIDE), st.integers(1, 9))
    def check(instance, cells):
        data = instance.data
        best = Best(data, Budget(), Found(planned(data, shop_of(data), data.order), "list"))
        if not best.broken:
            least = plants.optimum(instance)
            for bound, plan in bounds_and_plans(best, cells):
                assert bound <= least * data.cost_scale
                assert (value := plants.value_of(instance, plan)) is None or value >= least

    check()


def roller_with_no_prices(instance):
    data, shop = instance.data, shop_of(instance.data)
    guide = Guide(-np.arange(data.n, dtype=float), np.zeros(len(data.arcs)), np.arange(2.0), np.zeros((shop.m, 2)))
    return Roller(data, shop, GO_ON, 0), guide


@given(instances(*SUMS, values=EXACT))
def test_one_window_finds_the_optimum_of_a_few_jobs(instance):
    roller, guide = roller_with_no_prices(instance)
    plans = (roller.roll(guide, Style(heat=0.1 ** (k % 9)), 500) for k in range(90))
    assert optimum(instance) * instance.data.cost_scale in (checked(instance, plan) for plan in plans)


@given(instances(*SUMS, values=EXACT, jobs=9), st.integers(1, 6))
def test_a_narrow_window_leaves_a_schedule(instance, size):
    roller, guide = roller_with_no_prices(instance)
    checked(instance, roller.roll(guide, Style(size), 30, roller.roll(guide, Style(size), 30)))


@pytest.mark.parametrize(
    ("problem", "machines", "gap"),
    [("1|prec|sum w_j C_j", 1, 0.01), ("Q|prec|sum w_j C_j", 8, 0.03), ("R|r_j,prec|sum w_j T_j", 2, 0.15)],
)
def test_little_work_leaves_a_small_gap_on_many_jobs(problem, machines, gap, monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 250_000_000)
    monkeypatch.setattr(table, "PROVERS", [priced_arcs.TOLLS])
    assert tf.solve(generate(problem, 200, machines, seed=1)).gap < gap
