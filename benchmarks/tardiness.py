"""Weighted tardiness on one machine and on identical ones, with PyJobShop on a sample."""

import csv
from itertools import product
from pathlib import Path

import numpy as np
from harness import header, main, peer, percent, row

import threefield as tf
from threefield.dsl.model.generate import generate

MANY_JOBS = {"1||sum w_j T_j": [1, 1, 1], "P||sum w_j T_j": [3, 10, 20]}  # with the machine counts


def _instance(data: Path, n: int, index: int, m: int = 1) -> tf.Instance:
    """On m machines each due date is divided by m, and rounded down."""
    alone = tf.read(data / f"orlib-wt/wt{n}.txt", job_count=n, index=index)
    return alone if m == 1 else alone.replace(problem=f"P{m}||sum w_j T_j", machines=m, d=alone.d // m)


def _summary(title: str, instances: list[tf.Instance], known: list[int], limit: float) -> list[tf.Result]:
    tf.solve(instances[len(instances) // 2], time_limit=1)  # loads the kernels
    results = [tf.solve(instance, time_limit=limit) for instance in instances]
    assert all(result.bound <= best for result, best in zip(results, known, strict=True))
    reached = sum(result.objective <= best for result, best in zip(results, known, strict=True))
    seconds, proved = [result.seconds for result in results], sum(result.status == "optimal" for result in results)
    gap = percent(result.gap for result in results)
    row(title, len(results), limit, reached, proved, float(np.median(seconds)), max(seconds), gap)
    return results


def _header() -> None:
    header("set", "instances", "limit, s", "optimum found", "proved", "median, s", "slowest, s", "mean gap")


def one_machine(data: Path) -> None:
    _header()
    for n, values in ((40, "wtopt40"), (100, "wtbest100b")):
        known = [int(word) for word in (data / f"orlib-wt/{values}.txt").read_text().split()[:125]]
        _summary(f"wt{n}", [_instance(data, n, index) for index in range(1, 126)], known, 5)


def parallel(data: Path) -> None:
    with (data / "orlib-wt/parallel-optima.tsv").open() as file:
        published = list(csv.DictReader(file, delimiter="\t"))
    _header()
    for size in dict.fromkeys((known["jobs"], known["machines"]) for known in published):
        own, (n, m) = [known for known in published if (known["jobs"], known["machines"]) == size], map(int, size)
        instances = [_instance(data, n, int(known["index"]), m) for known in own]
        _summary(f"wt{n} on {m} machines", instances, [int(known["optimum"]) for known in own], 10)


def many_jobs(data: Path) -> None:
    """Due dates as `generate` draws them, and then looser and tighter."""
    header("problem", "jobs", "mean gap", "worst gap", "with looser due dates", "with tighter ones")
    for (problem, machines), n in product(MANY_JOBS.items(), (200, 1000)):
        tf.solve(generate(problem, n, machines[0]), time_limit=1)
        usual = [generate(problem, n, m, seed=seed) for seed, m in enumerate(machines, 101)]
        others = [generate(problem, n, machines[1], seed=104, tardiness=share) for share in (0.4, 0.8)]
        *gaps, looser, tighter = (tf.solve(instance, time_limit=5).gap for instance in usual + others)
        row(problem, n, percent(gaps), percent(max(gaps)), percent(looser), percent(tighter))


def beside_the_peer(data: Path) -> None:
    header("instance", "`auto`", "its bound", "seconds", "PyJobShop at 10 s", "its bound")
    for n, index, m in ((40, 61, 1), (100, 61, 1), (40, 61, 2), (100, 61, 4)):
        instance = _instance(data, n, index, m)
        result, other = tf.solve(instance, time_limit=10), peer(instance, 10)
        theirs = other["objective"], other["bound"]
        row(f"wt{n} no. {index} on {m}", result.objective, result.bound, result.seconds, *theirs)


if __name__ == "__main__":
    main(one_machine, parallel, many_jobs, beside_the_peer)
