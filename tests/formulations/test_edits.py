import pyomo.environ as pyo
import pytest

import threefield as tf


def machine_of(result):
    return {piece.job: piece.machines[0] for piece in result.schedule}


@pytest.fixture
def model(five_jobs):
    return tf.formulate(five_jobs("R||sum w_j C_j"), "cqp")


@pytest.mark.parametrize("rounding", [None, "cqp-derand"])
def test_a_fixed_variable_holds_and_the_bound_ignores_it(model, rounding):
    model.pyomo.x["M1", "J5"].fix(0)
    model.pyomo.x["M1", "J3"].fix(0)
    relaxation = model.solve()
    result = tf.round(relaxation, rounding)
    assert machine_of(result)["J5"] == machine_of(result)["J3"] == "M2"
    assert result.bound == 80 < 81 < relaxation.value <= result.objective + 1e-6


def test_draws_that_break_an_added_constraint_are_dropped():
    model = tf.formulate(tf.Instance("R||sum C_j", p=[[1, 19], [1, 19], [1, 19]]), "cqp")
    x = model.pyomo.x
    model.pyomo.apart = pyo.Constraint(expr=x["M1", "J1"] + x["M1", "J2"] <= 1)
    relaxation = model.solve()
    for seed in range(5):
        result = tf.round(relaxation, seed=seed)
        assert "M2" in (machine_of(result)["J1"], machine_of(result)["J2"])
        assert result.guarantee is None


def test_added_variables_are_free_to_satisfy_their_constraints(model):
    m = model.pyomo
    m.moved = pyo.Var(bounds=(0, 1))
    m.link = pyo.Constraint(expr=m.moved >= m.x["M1", "J3"] + m.x["M1", "J5"])
    on = machine_of(tf.round(model.solve()))
    assert "M2" in (on["J3"], on["J5"])


def test_no_draw_satisfies_the_edit(model):
    model.pyomo.x["M1", "J1"].fix(0.5)
    with pytest.raises(tf.InputError, match=r"breaks an edit.*x\[M1,J1\]"):
        tf.round(model.solve())


def test_an_infeasible_edit(model):
    model.pyomo.x["M1", "J1"].fix(0)
    model.pyomo.x["M2", "J1"].fix(0)
    with pytest.raises(tf.InputError, match="edited model `cqp` is infeasible"):
        model.solve()


@pytest.mark.parametrize("formulation", ["time-indexed", "interval"])
def test_a_deadline_on_a_completion_time(five_jobs, formulation):
    model = tf.formulate(five_jobs("R|r_j|sum w_j C_j"), formulation)
    model.pyomo.C["J2"].setub(5)
    result = tf.round(model.solve(), rounds=500)
    assert next(piece.end for piece in result.schedule if piece.job == "J2") == 5
    assert result.bound <= 100


def test_a_changed_objective_gives_no_bound(model):
    model.pyomo.objective.expr *= 10
    assert tf.round(model.solve()).bound == 80


def test_looking_is_not_editing(model):
    assert len(model.pyomo.x) == 10
    assert model.solve().edits is None


def test_the_wrong_rounding(model):
    with pytest.raises(tf.UnsupportedError, match="cqp-round or cqp-derand"):
        tf.round(model.solve(), "lst")
