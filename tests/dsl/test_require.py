"""The block `require`: what its text means, how its mistakes are told, and that it survives being written."""

import pickle
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from plant_rules import Plant
from rule_search import best_runs_under_rules, keeps
from side_rules import ruled

import threefield as tf
from threefield.dsl.model import rules
from threefield.dsl.sched.write import to_text

SHOP = """problem R|r_j,prec|sum w_j C_j
machines lathe "press 2"
columns energy kind
jobs
  name  p      w  r  after  energy  kind
  a     [4 6]  3  0  []     1.5     steel
  A-17  [7 -]  1  2  [a]    2       brass
  j     [2 5]  4  1  []     -       steel
"""


def rows(*lines, text=SHOP):
    """Each as its coefficients by variable, its sign and its constant."""
    found = tf.parse(text + "require\n" + "".join(f"  {line}\n" for line in lines)).given.rules
    return [
        ({f"{name}{'' if i < 0 else i}{j}": value for (name, j, i), value in row.terms.items()}, row.sign, row.constant)
        for row in (found.stated if found else ())
    ]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('cure: S["A-17"] >= C[a] + 30', [({"S1": 1, "C0": -1}, ">=", 30)]),
        ("apart a A-17", [({"x00": 1, "x01": 1}, "<=", 1)]),
        ('together "j" A-17', [({"x02": 1, "x01": -1}, "=", 0), ({"x12": 1}, "=", 0)]),
        ('sum(j) p["press 2",j] * x["press 2",j] + 1 ≤ 2 * 3^2', [({"x10": 6, "x12": 5}, "<=", 17)]),
        ("sum(j where w[j] > 2) x[i,j] <= 1 for all i", [({"x00": 1, "x02": 1}, "<=", 1), ({"x10": 1, "x12": 1}, "<=", 1)]),
        ("-sum(j where j < 2) energy[j] * C[j] / 3 - 1 >= -m", [({"C0": -0.5, "C1": Fraction(-2, 3)}, ">=", -1)]),
        ("C[j] <= r[j] + 0.1 for all j where kind[j] = \"steel\" and not j = a", [({"C2": 1}, "<=", Fraction(11, 10))]),
        ("S[k] <= C[j] + min(w[j], 2) for all j, k where before(j,k)", [({"S1": 1, "C0": -1}, "<=", 2)]),
        ("1 <= C[1] - S[3] <= 4", [({"C0": -1, "S2": 1}, "<=", -1), ({"C0": 1, "S2": -1}, "<=", 4)]),
        ("S[j+1] >= S[j] for all j where j < n - 2", [({"S1": 1, "S0": -1}, ">=", 0)]),
        ("S[j] <= energy[j] for all j where j > 0", [({"S1": 1}, "<=", 2)]),
        ('x["press 2","A-17"] = 0', []),
        ('x["press 2","A-17"] = 1', [({}, "=", 1)]),
    ],
)  # fmt: skip
def test_what_a_rule_means(rule, expected):
    assert rows(rule) == expected


def test_dates_and_lines_that_go_on():
    dated = "problem 1||Cmax; start 2027-01-04T06:00; unit hours; p = 1 2\n"
    assert rows("S[J1]  # soon", "   >= 2027-01-05T06:20 + 1", text=dated) == [({"S0": 1}, ">=", Fraction(76, 3))]


def test_rows_are_of_three_kinds_and_lags_are_whole_ticks():
    data = (
        tf.parse(SHOP).replace(require=["3 * S[a] >= 10", "apart a A-17", "S[a] + S[2] <= 50", "C[a] <= C[2] + 1"]).data
    )
    assert data.rules.kind.tolist() == [rules.LAG, rules.ASSIGNMENT, rules.GENERAL, rules.LAG]
    assert data.time_scale == 3 and not data.integral and not data.identical
    lags = list(zip(*(column.tolist() for column in data.rules.lags), strict=True))
    assert lags == [(rules.ORIGIN, rules.START, 0, rules.START, 10), (0, rules.END, 1, rules.END, -3)]


@pytest.mark.parametrize(
    ("rule", "caret", "cause", "fix"),
    [
        ("C[b] <= 3", "b]", "`b` is no job", ""),
        ("enrgy[a] * C[a] <= 3", "enrgy", "not a variable or a column", "`energy`"),
        ("c[a] <= 3", "c[a]", "not a variable or a column", "`C`"),
        ("x[a] <= 1", "x[a]", "has 1 index", "x[machine,job]"),
        ("x[a,lathe] <= 1", "a,lathe", "no machine", "comes first"),
        ("x[j,i] <= 1 for all i, j", "j,i", "ranges over jobs", "comes first"),
        ("x[i,a] <= 1", "i,a", "not bound", "for all i"),
        ("sum(k) x[lathe,k] + C[k] <= 1", "k] <=", "not bound", "sum(k)"),
        ("C[j] <= 1", "j]", "is an index", '"j"'),
        ("sum(k) C[k] <= 1 for all k", "k) C", "bound twice", "j and k"),
        ("C[a] * x[lathe,a] <= 3", "x[lathe", "product of variables", "linear"),
        ("max(C[a], 1) <= 3", "C[a]", "not linear", ""),
        ("2 C[a] <= 3", "C[a]", "operator is missing", "*"),
        ("C[A-17] <= 3", "A-17", "arithmetic", '"A-17"'),
        ("C[a] < 3", "< 3", "cannot use `<`", "<="),
        ("C[a] + 3", "C[a]", "compares nothing", "<="),
        ("a before b", "before", "no comparison", "C[a] <= S[b]"),
        ("before(a,b)", "before", "compares nothing", "C[a] <= S[b]"),
        ("C[a] <= dbar[a]", "dbar", "not a variable or a column", "Give the jobs that column"),
        ("(C[a] <= 3", "", "not closed", ")"),
        ("C[a] <= 1 / (w[a] - 3)", "w[a]", "divides by zero", "where"),
        ("sum(k) energy[k] * C[k] <= 3", "sum", "absent", "where"),
        ("C[a] <= 3 for all k where C[k] > 2", "C[k]", "condition has a variable", ""),
        ("C[a] <= 2027-01-04", "2027", "no `start`", "start 2027"),
        ("apart a", "apart", "two jobs", ""),
        ("w[a] <= 3", "w[a]", "no variable", "x[i,j]"),
        ("C[a] <= __import__(a)", "__import__", "not a function", ""),
    ],
)
def test_a_mistake_gets_a_caret_and_a_fix(rule, caret, cause, fix):
    with pytest.raises(tf.InputError) as raised:
        rows("apart a A-17", rule)
    place = raised.value.place
    assert cause in raised.value.cause and fix in raised.value.fix and place.line == 11
    assert place.text[place.column - 1 :].startswith(caret) and (caret or place.column > len(place.text))


@pytest.mark.parametrize(
    "rule",
    ["-" * 60 + "C[J1] <= 1", "C[J1] <= " + "1 + " * 6000 + "1", "C[J1] <= 1e999", "C[J1] <= " + "(" * 9 + "9" + "^9)" * 9,
     "sum(i, j, k) x[i,j] <= C[J1]", "C[J1] * 1.23456789012 + C[J2] / 7.654321098 <= 9"],
)  # fmt: skip
def test_limits(rule):
    with pytest.raises(tf.UnsupportedError, match=r"limit|too many digits"):
        tf.Instance("P2||Cmax", p=[1] * 2000, require=rule)


def test_rules_and_columns_survive_every_form(tmp_path):
    text = (
        SHOP + "require\n  budget: sum(j where j < 2) energy[j] * x[lathe,j]  # kWh\n     <= 4\nrequire apart a A-17\n"
    )
    shop = tf.parse(text)
    assert shop.require == "budget: sum(j where j < 2) energy[j] * x[lathe,j] <= 4\napart a A-17"
    tf.write(shop, tmp_path / "a.json")
    assert tf.parse(to_text(shop)) == tf.read(tmp_path / "a.json") == pickle.loads(pickle.dumps(shop)) == shop
    assert shop != shop.replace(require=None) and shop.columns["kind"] == ("steel", "brass", "steel")
    quoted = """budget: sum(j where j < 2) energy[j] * x[lathe,j] <= 4
                apart a A-17"""
    named = shop.replace(
        require=quoted, columns=["energy", "kind"], energy={"a": 1.5, "A-17": 2}, kind=shop.columns["kind"]
    )
    assert named == shop


def test_further_columns_come_from_a_table(tmp_path):
    (tmp_path / "o.csv").write_text("Order;Time;Energy (kWh)\na;1;1,5\nb;2;4\n")
    (tmp_path / "o.sched").write_text('problem P2||Cmax\njobs from "o.csv"\ncolumns energy\n')
    assert tf.read(tmp_path / "o.sched").columns == {"energy": (1.5, 4)}
    with pytest.raises(tf.InputError, match="no column `power`"):
        tf.parse("problem 1||Cmax; p = 1; columns power")


def test_the_checker_names_the_rule_the_indices_and_the_amount():
    shop = tf.parse(SHOP + "require\n  apart a A-17\n  few: sum(j) x[i,j] <= 1 for all i\n  S[2] >= C[a] + 2.5\n")
    pieces = [("a", "lathe", 0, 4), ("A-17", "lathe", 4, 11), ("j", "press 2", 1, 6)]
    report = tf.check(shop, [dict(zip(("job", "machines", "start", "end"), piece, strict=True)) for piece in pieces])
    assert report.violations == [
        "the rule `apart a A-17` is broken: `a` and `A-17` are both on `lathe`",
        "the rule `few` is broken by 1 for i = `lathe`",
        "the rule `S[2] >= C[a] + 2.5` is broken by 2.5",
    ]


@given(ruled(maybe=["r_j", "brkdwn", "size_j"], goals=["sum C_j"], jobs=2))
def test_checker_and_solver_agree_with_the_stated_rows(instance):
    if (stated := instance.given.rules) is None:
        return
    plant = Plant(instance)
    best = best_runs_under_rules(plant)
    assert best is None or (tf.check(instance, plant.pieces(best)).feasible)
    choices = [
        [run for mode in modes for t in range(0, 9, 2) if (run := plant.run(j, mode, t))]
        for j, modes in enumerate(plant.modes)
    ]
    for runs in list(product(*choices))[::7]:
        kept = [keeps(plant, row, runs) for row in stated.stated]
        entries = [(j, i, run.start, run.end) for j, run in enumerate(runs) for i in run.holds]
        assert (stated.excess(*np.array(entries).T) == 0).tolist() == kept
        assert all(kept) != any("the rule" in text for text in tf.check(instance, plant.pieces(runs)).violations)


def test_damaged_rules_raise_only_our_errors():
    words = ['x', 'S', 'C', 'p', 'w', 'r', 'energy', 'kind', 'i', 'j', 'k', 'm', 'a', 'lathe', '"A-17"', '""', 'sum', 'where', 'for', 'all', 'and', 'or', 'not', 'apart', 'together', 'min', 'mod', 'floor', 'can_run', 'before', '0', '1', '2.5', '1e99', '2027-01-04', '[', ']', '(', ')', ',', '+', '-', '*', '/', '^', '<=', '>=', '=', '!=', '<', ':', '"', '#', '\n', 'é', '²', 'Σ']  # fmt: skip
    seeds = [
        'few : sum ( j where w [ j ] > 2 and kind [ j ] != "" ) p [ i , j ] * x [ i , j ] / 2 <= 3 ^ 2 for all i where i != lathe',
        "S [ k ] - C [ j ] >= min ( energy [ j ] , floor ( p [ lathe , k + 0 ] ) ) for all j , k where not before ( j , k )",
        "apart a k for all k where can_run ( 2 , k ) or r [ k ] < 2",
    ]
    rng, shop, read = random.Random(1), tf.parse(SHOP), 0
    for _ in range(2500):
        rule = rng.choice(seeds).split(" ")
        for _ in range(rng.choice([1, 1, 2, 3])):
            at = rng.randrange(len(rule))
            rule[at : at + rng.choice([0, 1, 1, 4])] = rng.choice([[], [rng.choice(words)], [rng.choice(words)]])
        try:
            damaged = shop.replace(require=" ".join(rule))
        except tf.ThreefieldError as error:
            assert error.fix and (error.place or error.about), rule
        else:
            read += 1
            assert tf.parse(to_text(damaged)) == damaged
    assert read > 50


def test_a_sum_that_would_overflow_at_a_far_due_date_is_refused():
    near = tf.Instance("1||sum (e_j E_j + w_j T_j)", p=[2, 3], d=[9, 9], require="0.333333333333 * C[J1] + C[J2] <= 50")
    with pytest.raises(tf.ThreefieldError, match="rules have too many digits"):
        near.replace(d=[12_000_000] * 2)
