"""What no method declares, no method runs on."""

import importlib
import pkgutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import threefield as tf
from threefield.algorithms import registry
from threefield.algorithms.auto.first import first_schedule
from threefield.algorithms.result import Run
from threefield.algorithms.schedule import Schedule
from threefield.dsl.base.budget import Budget
from threefield.dsl.base.errors import InternalError
from threefield.dsl.model import agreement, features, objectives
from threefield.dsl.model.features import Method
from threefield.dsl.model.generate import generate
from threefield.dsl.model.objectives import GREATEST, LINEAR, SUM, Objective, Shape
from threefield.formulations import library
from threefield.formulations.bounds.simple import simple_bound
from threefield.formulations.bounds.sweeps import sweep_bound

PLAIN = [
    f"{rest}|{goal}"
    for rest in ("1|", "P2|", "R2|", "R2|r_j,prec", "P2|fix_j", "1|pmtn", "P2|pmtn", "P2|r_j,pmtn")
    for goal in ("Cmax", "Lmax", "sum w_j C_j", "sum w_j T_j", "sum U_j")
]
PLANTS = [
    f"{rest}|{goal}"
    for rest in ("1|", "1|s_jk", "R2|s_ijk", "R2|s_jk,brkdwn,dbar_j,prec,res")
    for goal in ("Cmax", "sum w_j T_j", "sum (e_j E_j + w_j T_j)")
]
INVENTED = [
    Objective("sum V_j", SUM, Shape(before=-1, after=2), "V", origin="d"),  # later is cheaper
    Objective("max w_j V_j", GREATEST, LINEAR, "V", origin="d", weight="w"),
]


@pytest.fixture(scope="module")
def methods():
    """Every method that any module declares, alone or in a table."""
    found = []
    for package in ("threefield.formulations.bounds", "threefield.algorithms"):
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            for value in vars(importlib.import_module(module.name)).values():
                found += [
                    entry for entry in (value if isinstance(value, list) else [value]) if isinstance(entry, Method)
                ]
    return found


def test_each_method_accepts_some_instance(methods, with_layers):
    """Without this, the tests below could pass by finding no method, or one that declines everything."""
    samples = [generate(problem, 6).data for problem in PLAIN + PLANTS]
    samples += [generate(problem, 40).data for problem in PLANTS]
    samples += [generate("P2|prec|sum C_j", 50).data, generate("P2|prec,dbar_j|sum C_j", 6).data]
    shops = product(("J3|", "FJ3|", "O3|", "F4|", "F3|prmu", "FF3|"), ("Cmax", "sum w_j T_j", "sum U_j"), (3, 40))
    samples += [generate(f"{rest}|{goal}", n).data for rest, goal, n in shops]
    samples.append(tf.Instance("1||sum (E_j + T_j)", p=[1, 2], d=[2, 2]).data)  # a common due date
    samples.append(tf.Instance("R||Cmax", p=[[1, None], [2, 3]]).data)  # a job with no choice
    for problem, rule in product(["R2|r_j|sum C_j", "P2|prec|Cmax"], ["apart J1 J2", "S[J1] >= C[J2] + 1"]):
        samples.append(generate(problem, 6).replace(require=rule).data)
    assert len({id(method) for method in methods}) > 25
    assert [method.name for method in methods if not any(map(method.accepts, samples))] == []


def assert_shut_out(instance, methods, feature):
    data = instance.data
    assert feature in data.features and not any(method.is_valid(data) for method in methods)
    assert sweep_bound(data) is None and registry.fitting(instance.concrete) == library.fitting(instance.concrete) == []
    for attempt in (simple_bound, first_schedule, lambda _: tf.solve(instance)):
        with pytest.raises(tf.UnsupportedError, match=feature):
            attempt(data)
    with pytest.raises(tf.UnsupportedError, match=feature):
        registry.find("auto").load()(Run(instance, Budget(), 0, {}))


@pytest.mark.parametrize("problem", PLAIN)
def test_an_invented_constraint(problem, methods, monkeypatch):
    plain = generate(problem, 6)
    plan = first_schedule(plain.data).plan
    monkeypatch.setattr(agreement, "_SCHEDULED_TRAITS", {*agreement._SCHEDULED_TRAITS, "wobble"})
    instance = plain.replace(problem=replace(plain.problem, traits=plain.problem.traits | {"wobble"}))
    assert_shut_out(instance, methods, "wobble")
    with pytest.raises(InternalError, match="no rule for `wobble`"):
        tf.check(instance, Schedule(instance, plan))


@pytest.mark.parametrize("objective", INVENTED, ids=lambda objective: objective.name)
def test_an_invented_objective(objective, methods, monkeypatch):
    monkeypatch.setitem(objectives.OBJECTIVES, objective.name, objective)
    instance = tf.Instance(f"1||{objective.name}", p=[2, 3], d=[4, 9], w=[1, 2])
    assert_shut_out(instance, methods, objective.name)
    pieces = [{"job": job, "machines": ["M1"], "start": a, "end": b} for job, a, b in (("J1", 0, 2), ("J2", 2, 5))]
    with pytest.raises(InternalError, match="cannot score"):
        tf.check(instance, pieces)


def test_data_is_not_rounded_for_an_objective_in_which_later_can_be_cheaper(monkeypatch):
    monkeypatch.setitem(objectives.OBJECTIVES, "sum V_j", INVENTED[0])
    with pytest.raises(tf.UnsupportedError, match="too many digits"):
        tf.Instance("1||sum V_j", p=[np.pi], d=[4])


def test_a_term_that_restricts_nothing_is_no_feature():
    instance = tf.Instance("P2|r_j,prec|Lmax", p=[1, 2], r=[0, 0], d=[0, 0], after=[[], []])
    assert instance.data.features == features.SEVERAL_MACHINES | features.MAKESPAN
    assert instance.data.features - features.MAKESPAN < features.of_problem(instance.problem)
