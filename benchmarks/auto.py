"""`auto` beside CP-SAT. Times are those of `solve` with the kernels loaded, except where a process is named."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from statistics import median

from harness import (
    HERE,
    against_peer,
    header,
    main,
    makespan_set,
    peer,
    percent,
    process,
    row,
    saved,
    threefield,
    warm,
    weighted_completion_set,
)  # fmt: skip

import threefield as tf
from threefield.algorithms.auto.samples import RULES, Sample
from threefield.dsl.model.generate import generate


def weighted(data: Path) -> None:
    header("instances", "limit, s", "published optimum found", "proved", "median, s", "slowest, s", "worst gap")
    instances = weighted_completion_set(data)
    warm(instances[0][1])
    for known, limit in ((True, 5), (False, 60)):
        runs = [(tf.solve(i, time_limit=limit), best) for _, i, best in instances if bool(best) == known]
        seconds, found = [r.seconds for r, _ in runs], sum(r.objective == best for r, best in runs) if known else ""
        row(
            len(runs),
            limit,
            found,
            sum(r.gap == 0 for r, _ in runs),
            median(seconds),
            max(seconds),
            percent(max(r.gap for r, _ in runs)),
        )
    header("instance", "optimum", "`auto`, s", "CP-SAT at 10 s", "its bound")
    for name, instance, best in instances:
        if name in ("m4-n40-1", "m8-n100-1", "m20-n200-1"):
            other = peer(instance, 10)
            row(name, best, tf.solve(instance).seconds, other["objective"] or "none", other["bound"])


def released(data: Path) -> None:
    header(
        "problem",
        "instances",
        "limit, s",
        "mean gap",
        "worst gap",
        "proved",
        "latest return, s",
        "CP-SAT's excess on one",
    )
    warm(generate("R|r_j|sum w_j C_j", 100, 2))
    for kind, (n, counts, gammas, limit) in product(
        "PR", [(100, (1, 2, 5, 10), (0.02, 0.1, 0.2, 0.4), 5), (1000, (20,), (0.003,), 10)]
    ):
        problem = f"{kind}|r_j|sum w_j C_j"
        instances = [
            generate(problem, n, m, gamma=g, seed=100 + k + 50 * (kind == "R"))
            for k, (m, g) in enumerate(product(counts, gammas))
        ]
        results = [tf.solve(instance, time_limit=limit) for instance in instances]
        middle, gaps = len(instances) * 9 // 16, [result.gap for result in results]
        other = peer(instances[middle], limit)["objective"]
        excess = percent(other / results[middle].objective - 1) if other else "no schedule"
        row(
            problem,
            f"{len(gaps)} of {n} jobs",
            limit,
            percent(gaps),
            percent(max(gaps)),
            gaps.count(0),
            max(r.seconds for r in results),
            excess,
        )


def identical(data: Path) -> None:
    instances = [instance for _, instance in makespan_set(data)]
    against_peer({"public P||Cmax": instances})
    header("limit, s", "mean gap", "worst gap", "proved")
    gaps = [tf.solve(instance, time_limit=5).gap for instance in instances]
    row(5, percent(gaps), percent(max(gaps)), f"{gaps.count(0)} of {len(gaps)}")


def scale(data: Path) -> None:
    header("problem", "jobs × machines", "whole process, s", "MB", "gap")
    for problem, n, m, limit in [
        ("R||sum w_j C_j", 10**5, 20, 12),
        ("P||Cmax", 10**6, 20, 4),
        ("P||sum w_j C_j", 10**6, 20, 4),
    ]:
        warm(generate(problem, 300, m))
        imports = "import threefield as tf; from threefield.dsl.model.generate import generate"
        run = process(
            sys.executable, "-c", f"{imports}; print(tf.solve(generate({problem!r}, {n}, {m}), time_limit={limit}).gap)"
        )
        row(problem, f"{n:,} × {m}", run.seconds, run.megabytes, percent(float(run.out)))


@contextmanager
def empty_cache() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        try:
            yield Path(cache)
        finally:
            del os.environ["NUMBA_CACHE_DIR"]


def _few_jobs() -> None:
    header("instance", "first process, s", "later ones, s", "loads Numba", "status")
    examples = {name: HERE.parent / "examples" / name for name in ("workshop.sched", "paint-lines.sched")}
    problems = ["R3|r_j|sum w_j C_j", "Q3|r_j,prec|sum w_j T_j", "P4|fix_j,q_j|Cmax", "P3|r_j,pmtn|Lmax"]
    for name in [*examples, *problems]:
        path = examples.get(name) or saved(generate(name, 10, seed=101, arcs=0.5))
        with empty_cache():
            first, later = threefield(path, "--json"), median(threefield(path).seconds for _ in range(3))
            script = f"import sys, threefield as tf; tf.solve(tf.read({str(path)!r})); print('numba' in sys.modules)"
            loads = "yes" if "True" in process(sys.executable, "-c", script).out else "no"
        row(
            name if name in examples else f"{name}, 10 jobs",
            first.seconds,
            later,
            loads,
            json.loads(first.out)["status"],
        )


# The last five have the most to compile.
_FIRST_USES = [
    Sample("R|r_j|sum w_j C_j", 100, 3),
    Sample("R||Cmax", 100, 10),
    Sample("R|r_j,s_jk,brkdwn,res|sum (e_j E_j + w_j T_j)", 40, 3),
    Sample("FJ|s_jk|Cmax", 10, 5),
    Sample("R|r_j,prec|sum w_j C_j", 60, 3, RULES),
    Sample("R|s_jk,prec,res|sum (e_j E_j + w_j T_j)", 12, 3, RULES),
    Sample("R|s_jk,prec,res|sum (e_j E_j + w_j T_j)", 8, 3, RULES),
]


def start_up(data: Path) -> None:
    """A solve's own `seconds` leave out its compiling, so the wait is what the first process spends beyond a later one."""
    _few_jobs()
    header("instance", "first process, s", "a later one, s", "waiting for the compiler, s")
    for sample in _FIRST_USES:
        path = saved(sample.instance())
        with empty_cache():
            first, later = (threefield(path, "--json", "--time-limit", 3) for _ in range(2))
        first_rest, later_rest = (run.seconds - json.loads(run.out)["seconds"] for run in (first, later))
        name = f"{sample.problem}{' with rules' if sample.changes else ''}, {sample.jobs} × {sample.machines}"
        row(name, first.seconds, later.seconds, first_rest - later_rest)

    header("`threefield compile`, s", "again, s", "kernels", "MB", "compiled afterwards by those instances")
    with empty_cache() as cache:
        first, again = threefield("compile"), threefield("compile")
        built = set(cache.rglob("*.kernel"))
        for sample in _FIRST_USES:
            threefield(saved(sample.instance()), "--time-limit", 2)
        megabytes = sum(path.stat().st_size for path in built) / 2**20
        row(first.seconds, again.seconds, len(built), megabytes, len(set(cache.rglob("*.kernel")) - built))


if __name__ == "__main__":
    main(weighted, released, identical, scale, start_up)
