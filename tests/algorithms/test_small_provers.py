"""The provers for a few jobs, each alone: from a poor schedule they must find the optimum and prove it."""

import pytest
from brute import optimum
from hypothesis import given, settings
from strategies import EXACT, instances

import threefield as tf
from threefield.algorithms.auto.first import by_priority
from threefield.algorithms.exact.enumeration import ENUMERATION
from threefield.algorithms.exact.layers import LAYERS
from threefield.algorithms.exact.subsets import SUBSETS
from threefield.algorithms.incumbent import Best
from threefield.algorithms.schedule import Schedule
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.objectives import OBJECTIVES
from threefield.formulations.bounds.bound import Bound

TEXTBOOK_GOALS = [name for name, objective in OBJECTIVES.items() if objective.regular and not objective.of_set_ups]


def by_enumeration(best, shop):
    prover = ENUMERATION.run(best, shop)
    while prover.collect() is None:
        best.offer(prover.tasks(1, 5000)[0]())  # in many short rounds, so that it must carry on rightly
    best.offer(None, prover.collect())


@pytest.mark.parametrize(
    ("method", "prove", "shapes"),
    [
        (SUBSETS, SUBSETS.run, ["1|r_j", "P|r_j,q_j", "R|r_ij"]),
        (ENUMERATION, by_enumeration, ["P|r_j,prec", "R|r_ij,prec,q_j", "P|fix_j,r_j,prec"]),
        (LAYERS, LAYERS.run, ["1|r_j,prec", "P|r_j,prec", "Q|prec", "R|r_ij,prec,q_j", "P|fix_j,r_j,prec"]),
    ],
    ids=["subsets", "enumeration", "layers"],
)
def test_its_own_value_is_the_checkers_and_the_optimum(method, prove, shapes):
    @settings(max_examples=3 * settings().max_examples)
    @given(instances(*(f"{shape}|{goal}" for shape in shapes for goal in TEXTBOOK_GOALS), values=EXACT))
    def check(instance):
        data, true = instance.data, optimum(instance)
        best = Best(data, Budget(), by_priority(data, data.order[::-1]))
        best.bound = Bound(-(2**62), "none")
        assert method.is_valid(data)
        prove(best, shop_of(data))
        report = tf.check(instance, Schedule(instance, best.plan))
        assert best.bound == (true * data.cost_scale, method.name)
        assert report.feasible and report.objective == pytest.approx(float(true), rel=1e-15)

    check()
