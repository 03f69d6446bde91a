import pytest

import threefield as tf

PLAIN = tf.Instance(
    "R|r_j,prec|sum w_j C_j",
    name=list("abc"),
    p=[[2, None], [3, 4], [0, 0]],
    r=[1, 0, 0],
    w=[2, 1, 1],
    after=[[], [], ["a"]],
)
GOOD = {"a": ("M1", 1, 3), "b": ("M2", 0, 4), "c": ("M2", 3, 3)}


def pieces(rows):
    return [
        {"job": job.strip("'"), "machines": on.split(), "start": start, "end": end}
        for job, (on, start, end) in rows.items()
    ]


def test_a_zero_time_may_fall_inside_another_run():
    report = tf.check(PLAIN, pieces(GOOD))
    assert (report.feasible, report.objective, report.violations) == (True, 13, [])


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"a": ("M1", 0, 2)}, "job `a` starts at 0, before its release at 1"),
        ({"a": ("M2", 1, 1)}, "job `a` cannot run on `M2`"),
        ({"b": ("M2", 0, 3)}, "job `b` runs for 3 on `M2`, where it takes 4"),
        ({"b": ("M2", -1, 3)}, "job `b` starts at -1, before time 0"),
        ({"b": ("M1", 2, 5)}, "job `a` and job `b` overlap on `M1` from 2 to 3"),
        ({"c": ("M1", 2, 2)}, "job `c` starts at 2, before job `a` ends at 3"),
        ({"x": ("M1", 8, 9)}, "job `x` is not in the instance"),
        ({"b'": ("M2", 5, 9)}, "job `b` appears 2 times, and without pmtn it must run once, unbroken"),
    ],
)
def test_each_violation(change, violation):
    assert tf.check(PLAIN, pieces(GOOD | change)).violations == [violation]


def test_a_missing_job_has_no_objective():
    report = tf.check(PLAIN, [])
    assert (report.feasible, report.objective, len(report.violations)) == (False, None, 3)


def test_tolerance():
    assert tf.check(PLAIN, pieces(GOOD | {"b": ("M2", 0, 4 + 1e-10)})).feasible
    assert not tf.check(PLAIN, pieces(GOOD | {"b": ("M2", 0, 4 + 1e-7)})).feasible


def test_a_long_run_overlaps_each_job_inside_it():
    instance = tf.Instance("1||Cmax", p=[9, 1, 1])
    assert len(tf.check(instance, pieces({"J1": ("M1", 0, 9), "J2": ("M1", 1, 2), "J3": ("M1", 5, 6)})).violations) == 2


@pytest.mark.parametrize(
    ("second", "violations"),
    [
        (("M2", 1, 3), []),
        (("M2", 1, 2), ["the pieces of job `J1` do 75% of its work"]),
        (("M2", 0.5, 2.5), ["job `J1` is on both `M1` and `M2` from 0.5 to 1"]),
    ],
)
def test_preemption(second, violations):
    instance = tf.Instance("R|pmtn|Cmax", p=[[2, 4]])
    assert tf.check(instance, pieces({"J1": ("M1", 0, 1), "J1'": second})).violations == violations


def test_fixed_machines():
    instance = tf.Instance("P2|fix_j|Cmax", p=[2, 1], fix=[[1, 2], [2]])
    assert "overlap on `M2`" in tf.check(instance, pieces({"J1": ("M1 M2", 0, 2), "J2": ("M2", 1, 2)})).violations[0]
    assert "must hold M1, M2" in tf.check(instance, pieces({"J1": ("M1", 0, 2), "J2": ("M2", 2, 3)})).violations[0]


@pytest.mark.parametrize(
    "schedule", [3, [{"job": "a"}], [{"job": "a", "machines": ["M1"], "start": "0", "end": float("nan")}]]
)
def test_malformed_schedules(schedule):
    with pytest.raises(tf.InputError):
        tf.check(PLAIN, schedule)
