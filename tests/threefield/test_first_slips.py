"""The slips of a first day get a fix that speaks of what the user typed, and that can be followed."""

import pytest

import threefield as tf
from threefield.repl.session import Session

FILES = {
    "book.csv": "Order,Hours,Due date\nA,3,2027-03-15\n",
    "two.sched": "problem P2||sum C_j\np = 3 5\nformulation free\n  var t\n  minimize t\n",
}
DATED = ["book.csv", "--start", "2027-03-15"]


@pytest.mark.parametrize(
    ("arguments", "cause", "fix"),
    [
        ([*DATED, "--shift", "8:00-16:00"], "`8:00-16:00` is not a shift", "mon-fri 06:00-22:00"),
        ([*DATED, "--shift", "mon-fri 8-16"], "`8` is not a time of day", "06:00"),
        ([*DATED, "--unit", "weeks"], "`weeks` is not a unit", "hours"),
        (["explain", "book.csv"], "book.csv:2", "`convert`"),
        (["two.sched", "-a", "cqp"], "there is no algorithm", "cqp-round"),
        (["model", "two.sched", "-f", "free", "--solve"], "the model `free` is unbounded", ">= 0"),
    ],
)
def test_on_the_command_line(arguments, cause, fix, command):
    done = command(*arguments, files=FILES)
    assert done.code == 2 and f"error: {cause}" in done.err and fix in done.err.partition("fix:")[2]


def test_in_python():
    with pytest.raises(tf.InputError, match="Did you mean `time_limit`"):
        tf.solve(tf.Instance("1||Cmax", p=[1]), timeout=3)
    with pytest.raises(tf.InputError, match="each column on its own"):
        tf.Instance("1||Cmax", jobs=[{"p": 1}])


@pytest.mark.parametrize(
    ("lines", "shown"),
    [(["problem 1||sum U_j; p = 3; d = 1", "explain"], "Moore 1968"), (["explain lpt"], "4/3")],
)
def test_explain_in_the_repl(lines, shown, capsys):
    session = Session()
    session.feed_all(lines)
    assert session.exit_code == 0 and shown in capsys.readouterr().out
