"""`auto` on due dates and precedence."""

from itertools import product
from pathlib import Path

from harness import against_peer, header, main, row, warm

import threefield as tf
from threefield.dsl.model.generate import generate


def constrained(data: Path) -> None:
    problems = ["P|prec|Cmax", "P|r_j,prec|sum w_j C_j", "R|r_j|sum w_j T_j", "1|r_j|Lmax"]
    against_peer(
        {
            problem: [
                generate(
                    problem,
                    100,
                    1 if problem[0] == "1" else m,
                    seed=200 + m,
                    gamma=0.5 / (1 if problem[0] == "1" else m),
                )
                for m in (2, 3, 5, 8, 10)
            ]
            for problem in problems
        }
    )


def ten_jobs(data: Path) -> None:
    header("instances of 10 jobs", "proved by default", "slowest, s")
    shapes = [
        "1|prec",
        "P|r_j,prec",
        "P|prec",
        "Q|prec",
        "R|r_ij,prec",
        "P|fix_j",
        "P|fix_j,r_j,prec",
        "Q|M_j,r_j",
        "R|",
    ]
    objectives = ["Cmax", "Lmax", *(f"sum {w}{x}_j" for x in "CTU" for w in ("", "w_j "))]
    warm(generate("R|r_j,prec|sum w_j C_j", 30, 3))
    results = [
        tf.solve(generate(f"{shape}|{objective}", 10, 1 if shape[0] == "1" else m, seed=seed, gamma=0.05, arcs=arcs))
        for seed, (shape, objective, (m, arcs)) in enumerate(product(shapes, objectives, [(2, 0.2), (3, 1), (5, 0.3)]))
    ]
    row(len(results), sum(result.status == "optimal" for result in results), max(result.seconds for result in results))


if __name__ == "__main__":
    main(constrained, ten_jobs)
