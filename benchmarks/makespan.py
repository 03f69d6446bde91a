"""R||Cmax: the public instances of Fanjul-Peyro and Ruiz, and generated ones of the same seven families."""

from pathlib import Path
from statistics import median

import numpy as np
from harness import OPTIONS, header, main, peer, percent, published, row, warm

import threefield as tf
from threefield.dsl.model.generate import FAMILIES, generate

SEVEN = list(FAMILIES)[:7]
FOR_THE_PEER = ("10-100-n500-m20.txt", "1000-1100-n100-m10.txt", "correlated-jobs-n200-m30.txt")


def _solved(instance: tf.Instance) -> tf.Result:
    return tf.solve(instance, time_limit=OPTIONS.seconds, threads=2)


def _proofs(results: list[tf.Result]) -> tuple[str, float | str, str]:
    seconds = [result.seconds for result in results if result.gap == 0]
    return f"{len(seconds)} of {len(results)}", median(seconds) if seconds else "", percent(max(r.gap for r in results))


def public(data: Path) -> None:
    known = {line["file"]: int(line["best_known"]) for line in published(data / "rcmax")}
    instances = {name: tf.Instance("R||Cmax", p=np.loadtxt(data / "rcmax" / name, dtype=int)) for name in known}
    warm(instances["correlated-jobs-n100-m10.txt"])
    results = {name: _solved(instance) for name, instance in instances.items()}
    assert all(results[name].bound <= value for name, value in known.items())
    groups = {family: [name for name in known if name.startswith(f"{family}-n")] for family in SEVEN}
    groups |= {"all with 100 jobs": [name for name in known if "-n100-" in name], "all": list(known)}
    header("`rcmax`", "proved", "their median, s", "worst gap", "at or below best known", "below it")
    for title, names in groups.items():
        leads = [known[name] - results[name].objective for name in names]
        row(title, *_proofs([results[name] for name in names]), sum(x >= 0 for x in leads), sum(x > 0 for x in leads))
    header("instance", "best known", "`auto`", "its bound", "CP-SAT", "its bound")
    for name in FOR_THE_PEER:
        ours, other = results[name], peer(instances[name], OPTIONS.seconds)
        assert other["objective"] is None or ours.bound <= other["objective"]
        row(name[:-4], known[name], ours.objective, ours.bound, other["objective"] or "none", other["bound"])


def generated(data: Path) -> None:
    """One instance of each family at each size."""
    warm(generate("R||Cmax", 100, 10, family="correlated-jobs"))
    header("jobs × machines", "proved", "their median, s", "worst gap")
    for seed, (n, m) in enumerate([(100, 10), (100, 50), (200, 30), (500, 20), (1000, 30)], 101):
        row(f"{n} × {m}", *_proofs([_solved(generate("R||Cmax", n, m, family=f, seed=seed)) for f in SEVEN]))


if __name__ == "__main__":
    main(public, generated, seconds=5.0)
