"""Declare an integer program that also limits the number of jobs on a machine."""

from pathlib import Path

from sympy import Eq

import threefield as tf

f = tf.Formulation("few-each", problem="R||Cmax")
i, j = f.index("i", "machines"), f.index("j", "jobs")
p, most = f.parameter("p", i, j), f.parameter("most", doc="the most jobs on one machine")
x = f.variable("x", i, j, low=0, high=1, integer=True, where=f.can_run(i, j))
t = f.variable("t", doc="the makespan")
f.minimize(t)
f.require("assign", Eq(f.sum(x[i, j], i), 1), for_all=j)
f.require("capacity", f.sum(p[i, j] * x[i, j], j) <= t, for_all=i)
f.require("few", f.sum(x[i, j], j) <= most, for_all=i)

model = tf.formulate(tf.read(Path(__file__).with_name("build-farm.sched")), f, most=3)
print(model.latex())
print("makespan", round(model.solve().value))
