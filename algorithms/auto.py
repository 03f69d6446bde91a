"""`auto`: the rounding that fits the problem best."""

from __future__ import annotations

from dataclasses import replace

from threefield.algorithms.registry import ALGORITHMS
from threefield.algorithms.result import Outcome, Run
from threefield.formulations.options import read_options


def auto(run: Run) -> Outcome:
    chosen = next(
        entry for name in ("cqp-derand", "sshp", "lst") if (entry := ALGORITHMS[name]).accepts(run.data.problem)
    )
    outcome: Outcome = chosen.load()(replace(run, options=read_options(chosen.name, chosen.options, {})))
    return replace(outcome, method=chosen.name)
