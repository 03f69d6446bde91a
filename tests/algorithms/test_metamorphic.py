"""Instances too large for brute force, each in several forms with the same optimum.

The search is cut to almost nothing, so that the tree starts from a poor schedule and a wrong cut loses the optimum.
"""

import numpy as np
import pytest

import threefield as tf
from threefield.algorithms.auto import race, table
from threefield.algorithms.exact import priced_arcs, priced_time
from threefield.algorithms.incumbent import Found
from threefield.algorithms.search.annealing import Search
from threefield.dsl.model.columns import COLUMNS
from threefield.dsl.model.generate import generate

SIZES = {
    "P3||sum w_j C_j": 40,
    "R3||sum w_j C_j": 32,
    "P2|r_j|sum w_j C_j": 16,
    "R3|r_j|sum w_j F_j": 24,
    "1||sum w_j T_j": 20,
    "P2|q_j|sum w_j T_j": 14,
    "P4||sum w_j T_j": 16,
    "1|s_jk|sum w_j T_j": 14,
    "P3||sum w_j U_j": 24,
    "R4||Cmax": 28,
    "R8||Cmax": 20,
    "P3|r_j|Lmax": 16,
    "R3|r_j,q_j|Cmax": 18,
    "R2|r_j|Tmax": 16,
    "P2|r_j,prec|sum w_j C_j": 12,
    "R2|prec|sum w_j C_j": 22,
    "P2|r_j,prec|sum w_j T_j": 22,
}


def permuted(instance, rng):
    order = rng.permutation(instance.n)
    columns = {name: getattr(instance, name) for name in COLUMNS}
    changes = {name: [values[j] for j in order] for name, values in columns.items() if values is not None}
    if instance.p.ndim == 2:
        changes["p"] = np.array(changes["p"])[:, rng.permutation(instance.m)]
    return instance.replace(**changes), lambda value: value


def scaled(instance, rng):
    times = {name: 3 * getattr(instance, name) for name in "prdq" if getattr(instance, name) is not None}
    if instance.setups:
        times["setups"] = {a: {b: 3 * time for b, time in row.items()} for a, row in instance.setups.items()}
    return instance.replace(**times), lambda value: value if "U" in instance.problem.objective else value / 3


def shifted(instance, rng):
    """Everything happens 50 later."""
    changes = {"r": (np.zeros(instance.n) if instance.r is None else instance.r) + 50}
    changes |= {} if instance.d is None else {"d": instance.d + 50}
    added = {"Cmax": 50, "sum w_j C_j": 0 if instance.w is None else 50 * instance.w.sum()}
    later = instance.replace(problem=instance.problem.with_trait("r_j"), **changes)
    return later, lambda value: value - added.get(instance.problem.objective, 0)


def as_unrelated(instance, rng):
    """With one more machine, which no job can use."""
    p = np.broadcast_to(instance.p.reshape(instance.n, -1), (instance.n, instance.m))
    problem = "R|" + str(instance.problem).partition("|")[2]
    return instance.replace(
        problem=problem, machines=None, p=np.c_[p, np.full(instance.n, np.inf)]
    ), lambda value: value


def with_rules(instance, kinds):
    """Rules that mean the same in every form: they name no machine, and take their lags from the data."""
    a, b, c, d, e, f = instance.name[:6]
    on_assignment = [f"apart {a} {b}", f"together {b} {c}", f"together {d} {e}", "sum(j) x[i,j] <= n / 2 for all i"]
    gap = f"r[{a}] - r[{b}]"
    lags = [f"S[{a}] >= C[{d}]", f"S[{a}] <= C[{d}]", f"C[{e}] >= C[{f}] + {gap}", f"S[{b}] = S[{f}]"]
    return instance.replace(require=on_assignment * ("assignment" in kinds) + lags * ("lags" in kinds))


RULED = [
    ("R3||sum w_j C_j", 18, "assignment"),
    ("P3|r_j|sum w_j T_j", 9, "lags"),
    ("R3|r_j|sum w_j C_j", 12, "assignment and lags"),
]


@pytest.mark.parametrize(("problem", "jobs", "rules"), [*((*size, "") for size in SIZES.items()), *RULED])
def test_no_bound_of_one_form_passes_a_schedule_of_another(problem, jobs, rules, monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 80_000_000)
    monkeypatch.setattr(priced_arcs, "FEW_JOBS", 20)
    monkeypatch.setattr(table, "OPENINGS", [table.SIDNEY])
    monkeypatch.setattr(table, "PROVERS", [method for method in table.PROVERS if method.name == "lagrangian"])
    bounds_by_the_tree = 0
    for seed in range(1 if rules else 3):
        instance, rng = generate(problem, jobs, seed=seed, gamma=0.05), np.random.default_rng(seed)
        instance = with_rules(instance, rules) if rules else instance
        schedules, bounds = [tf.solve(instance).objective], []
        with monkeypatch.context() as patch:
            patch.setattr(Search, "improve", lambda self, plan, bound, work: Found(plan, "list"))
            # A set-up may come before a release, so a shift would hide the first.
            changes = (permuted, scaled) if "s_jk" in problem else (permuted, scaled, shifted, as_unrelated)
            for form, back in (change(instance, rng) for change in changes):
                result = tf.solve(form)
                schedules.append(back(result.objective))
                bounds.append(back(result.bound))
                bounds_by_the_tree += result.bound_method in ("lagrangian", "branch-and-bound")
        assert max(bounds) <= min(schedules), seed
    assert bounds_by_the_tree >= 3


@pytest.mark.parametrize("problem", ["P3|r_j,prec|sum w_j C_j", "R3|prec,q_j|Cmax", "P2|prec|sum w_j T_j"])
def test_the_layers_prove_one_optimum_in_every_form(problem, with_layers):
    instance, rng = generate(problem, 10, arcs=0.5), np.random.default_rng(0)
    forms = [change(instance, rng) for change in (permuted, scaled, shifted, as_unrelated)]
    assert {back(tf.solve(form).bound) for form, back in forms} == {tf.solve(instance).objective}


@pytest.mark.parametrize("problem", ["1||sum w_j T_j", "P3|r_j|sum w_j T_j", "1|brkdwn|sum w_j T_j"])
def test_no_price_on_time_for_one_form_passes_a_schedule_of_another(problem, monkeypatch):
    monkeypatch.setattr(race, "DEFAULT_WORK", 15_000_000)
    monkeypatch.setattr(table, "PROVERS", [priced_time.PRICED_TIME])
    instance, rng = generate(problem, 130, seed=0, gamma=0.02), np.random.default_rng(0)
    changes = (permuted, permuted) if "brkdwn" in problem else (permuted, scaled, shifted, as_unrelated)  # shifts stay
    forms = [change(instance, rng) for change in changes]
    results = [(tf.solve(form), back) for form, back in forms]
    least = min(back(result.objective) for result, back in results)
    assert all(0.7 * least <= back(result.bound) <= least for result, back in results)
