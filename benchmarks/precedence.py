"""`auto` on sums under precedence, with hundreds of jobs."""

from itertools import product
from pathlib import Path

from harness import OPTIONS, header, main, peer, percent, row, warm

import threefield as tf
from threefield.dsl.model.generate import generate

SEED = 101
# The machine counts and the gap to reach. With more unrelated machines the release dates alone nearly decide the optimum.
PROBLEMS = {
    "1|prec|sum w_j C_j": ([1], 0.03),
    "Q|prec|sum w_j C_j": ([3, 10, 20], 0.05),
    "R|r_j,prec|sum w_j T_j": ([2, 3, 5], 0.20),
}


def gaps(data: Path) -> None:
    header("problem", "jobs", "machines", "gap", "goal", "bound by", "schedule by")
    for problem, (machines, goal) in PROBLEMS.items():
        warm(generate(problem, 50, machines[0]))
        for k, (n, m) in enumerate(product([200, 1000], machines)):
            result = tf.solve(generate(problem, n, m, seed=SEED + k), time_limit=OPTIONS.seconds, threads=2)
            assert result.bound <= result.objective
            row(problem, n, m, percent(result.gap), percent(goal), result.bound_method, result.schedule_method)


def beside_the_peer(data: Path) -> None:
    header("problem, 200 jobs", "machines", "`auto`", "its bound", "CP-SAT", "its bound")
    for problem, (machines, _) in PROBLEMS.items():
        warm(generate(problem, 50, machines[0]))
        instance = generate(problem, 200, machines[0], seed=SEED)
        result, other = tf.solve(instance, time_limit=OPTIONS.seconds, threads=2), peer(instance, OPTIONS.seconds)
        # The peer counts in ticks.
        scale = float(instance.data.cost_scale)
        theirs, their_bound = (None if other[key] is None else other[key] / scale for key in ("objective", "bound"))
        assert theirs is None or result.bound <= theirs
        row(problem, machines[0], float(result.objective), float(result.bound), theirs or "none", their_bound or 0)


if __name__ == "__main__":
    main(gaps, beside_the_peer, seconds=5.0)
