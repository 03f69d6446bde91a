"""A few jobs are solved without Numba, and to the same answer as with it."""

import json
import pickle
import subprocess
import sys
from itertools import cycle, product

import numpy as np
import pytest
from brute import optimum
from hypothesis import given
from strategies import EXACT, instances

import threefield as tf
from threefield.algorithms.auto.first import by_priority
from threefield.algorithms.compiled.plain import viewed
from threefield.algorithms.compiled.records import record
from threefield.algorithms.exact import layers
from threefield.algorithms.exact.subsets import SUBSETS
from threefield.algorithms.incumbent import Best
from threefield.algorithms.timing.shop import shop_of
from threefield.dsl.base.budget import Budget
from threefield.dsl.model.generate import generate
from threefield.formulations.bounds.bound import Bound

SHAPES = ["1|r_j", "P3|", "Q3|q_j", "R3|r_ij,M_j", "1|prec", "P2|prec", "Q3|r_j,prec", "R3|prec,q_j", "P3|fix_j,r_j"]
GOALS = ["Cmax", "Lmax", "sum w_j C_j", "sum w_j T_j", "sum w_j U_j"]
PLANTS = [
    ("R2|r_j,s_ijk,brkdwn|sum w_j T_j", 6),
    ("P2|fmls,nr-a,dbar_j|Cmax", 6),
    ("R2|s_jk|Lex(sum w_j T_j, sum s)", 6),
    ("P2|r_j,brkdwn|sum (e_j E_j + w_j T_j)", 6),
    ("P2|res,prec|sum w_j C_j", 6),
    ("J3||Cmax", 3),
]
IN_A_CHILD = """
import json, pickle, sys
import threefield as tf
from threefield import cli

results = []
for instance in pickle.load(sys.stdin.buffer):
    results.append(tf.solve(instance).to_dict())
    assert "numba" not in sys.modules, instance.problem
print(json.dumps(results))
for name in ("workshop", "paint-lines"):
    assert cli.run([f"examples/{name}.sched"]) == 0
    assert not {"numba", "scipy", "pyomo", "pydantic", "threefield.algorithms.auto.table"} & sys.modules.keys(), name
"""


def test_they_load_no_numba_and_get_the_same_answer(root, with_layers):
    problems = [(f"{shape}|{goal}", n) for (shape, goal), n in zip(product(SHAPES, GOALS), cycle([10, 7, 8]))]
    made = [generate(problem, n, seed=seed, arcs=0.7) for seed, (problem, n) in enumerate([*problems, *PLANTS])]
    made.append(generate("P2|pmtn,r_j,prec|sum w_j T_j", 4))
    done = subprocess.run([sys.executable, "-c", IN_A_CHILD], input=pickle.dumps(made), capture_output=True, cwd=root)
    assert done.returncode == 0, done.stderr.decode()
    for instance, plain in zip(made, json.loads(done.stdout.splitlines()[0]), strict=True):
        assert plain | {"seconds": 0} == tf.solve(instance).to_dict() | {"seconds": 0}, instance.problem
        assert plain["status"] == "optimal" or "pmtn" in instance.problem.traits


@pytest.mark.parametrize("width", [1, 3])
def test_a_pass_with_too_little_room_still_gives_a_bound(width, monkeypatch):
    monkeypatch.setattr(layers, "WIDTHS", (width,))
    monkeypatch.setattr(layers, "_AT_ONCE", 1)

    @given(instances(*(f"{shape}|{goal}" for shape in ("Q|prec", "P|r_j,prec") for goal in GOALS), values=EXACT))
    def check(instance):
        data = instance.data
        best = Best(data, Budget(), by_priority(data, data.order[::-1]))
        best.bound = Bound(-(2**62), "none")
        layers.by_layers(best, shop_of(data))
        assert best.bound.value <= optimum(instance) * data.cost_scale <= best.value

    check()


@pytest.mark.parametrize(
    ("method", "shapes"), [(SUBSETS, ["P|r_j", "R|r_ij"]), (layers.LAYERS, ["Q|r_j,prec", "P|fix_j"])]
)
def test_the_optimum_is_found_when_it_only_just_wins(method, shapes):
    @given(instances(*(f"{shape}|{goal}" for shape in shapes for goal in [*GOALS, "sum F_j"]), values=EXACT))
    def check(instance):
        data, true = instance.data, int(optimum(instance) * instance.data.cost_scale)
        best = Best(data, Budget(), by_priority(data, data.order))
        best.value, best.bound = true + 1, Bound(-(2**62), "none")
        method.run(best, shop_of(data))
        assert best.value == best.bound.value == true

    check()


@pytest.mark.parametrize("goal", GOALS)
def test_layers_agree_with_the_compiled_provers(goal):
    """On more jobs than brute force can take, with short times so that states tie, and from a poor schedule."""
    for seed, shape in enumerate(["1|r_j,prec", "P3|prec", "Q2|prec", "R3|r_j,prec", "P3|fix_j,prec"] * 3):
        instance = generate(f"{shape}|{goal}", 8, seed=seed, arcs=0.5, gamma=0.01)
        instance = instance.replace(
            p=instance.p % 7 + seed % 2, **({} if instance.d is None else {"d": instance.d % 12})
        )
        data, true = instance.data, tf.solve(instance)
        best = Best(data, Budget(), by_priority(data, data.order[::-1]))
        best.bound = Bound(-(2**62), "none")
        layers.by_layers(best, shop_of(data))
        assert true.status == "optimal" and best.value == best.bound.value == true.objective * data.cost_scale, shape


@pytest.mark.parametrize("shape", ["R|r_ij,M_j", "Q|r_j", "R|r_ij,prec"])
def test_of_many_machines_the_best_are_kept(shape):
    """The jobs mostly agree on which those are, and some slow machines release them early."""
    for seed in range(30):
        instance = generate(f"{shape}|sum w_j C_j", 3, 6, seed=seed, family="correlated-machines", gamma=seed % 3 / 2)
        data = instance.data
        best = Best(data, Budget(), by_priority(data, data.order[::-1]))
        (layers.LAYERS if data.after else SUBSETS).run(best, shop_of(data))
        assert best.value == best.lower == optimum(instance) * data.cost_scale, seed


def test_views_of_records_share_memory_and_copy_on_assignment():
    table = np.zeros((2, 2), record(end=int, price=float))
    view = viewed(table)
    view[0][1].end, view[0, 1].price = 2**62, 0.5
    view[1, 0] = view[0, 1]
    view[0, 1].end = 3
    assert table.tolist() == [[(0, 0.0), (3, 0.5)], [(2**62, 0.5), (0, 0.0)]]
