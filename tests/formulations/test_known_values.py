import pytest
from brute import optimum

import threefield as tf


@pytest.mark.parametrize(("problem", "value"), [("R|r_j|sum w_j C_j", 100), ("R||sum w_j C_j", 81), ("R||Cmax", 9)])
def test_optima(five_jobs, problem, value):
    assert optimum(five_jobs(problem)) == value


@pytest.mark.parametrize(
    ("problem", "formulation", "options", "value"),
    [
        ("R|r_j|sum w_j C_j", "time-indexed", {}, 87.83333),
        ("R|r_j|sum w_j C_j", "interval", {"epsilon": 0.5}, 80.74784),
        ("R||sum w_j C_j", "cqp", {}, 79.65),
        ("R||sum w_j C_j", "cqp-strong", {}, 79.65),
        ("R||sum w_j C_j", "time-indexed", {}, 79.75),
        ("R||Cmax", "lst", {}, 9),
    ],
)
def test_five_jobs(five_jobs, problem, formulation, options, value):
    relaxation = tf.formulate(five_jobs(problem), formulation, **options).solve()
    assert relaxation.value == pytest.approx(value, abs=1e-5)
    assert relaxation.bound.value == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(("formulation", "value"), [("cqp", 2.5), ("cqp-strong", 4)])
def test_one_job(formulation, value):
    instance = tf.Instance("P4||sum w_j C_j", p=[4], w=[1])
    assert tf.formulate(instance, formulation).solve().value == pytest.approx(value, abs=1e-6)


def test_assignment_has_gap_m():
    instance = tf.Instance("P3||Cmax", p=[3])
    assert tf.formulate(instance, "assignment").solve().value == pytest.approx(1)
    assert tf.formulate(instance, "lst").solve().value == 3


def test_interval_is_a_bound_for_one_unit_job():
    assert tf.formulate(tf.Instance("1||sum C_j", p=[1]), "interval").solve().value <= 1 + 1e-9


def test_values_are_in_the_users_units():
    instance = tf.Instance(
        "R||sum w_j C_j", p=[[0.4, 0.6], [0.7, 0.3], [0.2, 0.5], [0.6, 0.6], [0.3, 0.8]], w=[1.5, 0.5, 2, 1, 2.5]
    )
    assert tf.formulate(instance, "cqp").solve().value == pytest.approx(79.65 / 20)
    assert tf.formulate(instance, "time-indexed").solve().value == pytest.approx(79.75 / 20)
