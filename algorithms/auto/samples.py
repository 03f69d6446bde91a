"""Instances that between them call every kernel, with every type of argument. `threefield compile` runs them.

A new kernel needs an instance here that its method accepts, unless there is one already; a test tells. A kernel that takes
a `Shop` is compiled apart for textbook instances and for plants, and needs one of each if it serves both.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from threefield.dsl.model.generate import generate
from threefield.dsl.model.instance import Instance


class Sample(NamedTuple):
    problem: str
    jobs: int
    machines: int
    changes: Mapping[str, Any] = {}  # to the random instance
    setup_families: int = 3

    def instance(self) -> Instance:
        return generate(self.problem, self.jobs, self.machines, setup_families=self.setup_families).replace(
            **self.changes
        )


RULES = {"require": ["apart J1 J2", "S[J4] >= C[J3] + 5", "sum(j) x[i,j] <= n / 2 for all i"]}

SAMPLES = [
    Sample("R|r_j,s_jk|sum w_j T_j", 12, 3, RULES),
    Sample("R|r_j|sum w_j C_j", 12, 3),
    Sample("R|prec,res|sum w_j C_j", 8, 3, RULES),
    Sample("R|r_j,prec|sum w_j T_j", 12, 3),
    Sample("P|prec|sum w_j C_j", 41, 3),
    Sample("R||sum w_j C_j", 20, 3),
    Sample("P||sum w_j T_j", 20, 2),
    Sample("Q|prec|sum w_j C_j", 45, 3),
    Sample("R||Cmax", 20, 3),
    Sample("P||Cmax", 20, 7),
    Sample("R|r_j,s_jk|sum w_j T_j", 10, 3),
    Sample("R|prec,res|sum w_j C_j", 12, 3),
    Sample("R|s_jk|Cmax", 20, 3),
    Sample("1|s_jk|sum w_j T_j", 16, 1, setup_families=0),
    Sample("1||sum w_j T_j", 125, 1),
    Sample("Q|brkdwn|sum w_j T_j", 125, 2),
    Sample("P||sum (e_j E_j + w_j T_j)", 8, 2),
    Sample("1||sum (e_j E_j + w_j T_j)", 20, 1, {"d": [400] * 20}),
    Sample("J||Cmax", 6, 4),
    Sample("J||sum w_j T_j", 11, 4),
    Sample("O||Cmax", 4, 4),
    Sample("F|prmu|Cmax", 8, 4),
    Sample("F|prmu|sum C_j", 8, 4),
    Sample("F|prmu,s_jk|Cmax", 8, 4),
    Sample("FF||Cmax", 8, 6),
]
