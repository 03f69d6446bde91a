"""Keep two print runs off the same press by editing the Pyomo model, then round it."""

from pathlib import Path

import pyomo.environ as pyo

import threefield as tf

instance = tf.read(Path(__file__).with_name("print-shop.sched"))
model = tf.formulate(instance, "cqp")
x = model.pyomo.x

x["wide", "posters"].fix(0)
model.pyomo.apart = pyo.Constraint(["offset", "digital"], rule=lambda _, i: x[i, "menus"] + x[i, "labels"] <= 1)

result = tf.round(model.solve(), "cqp-round")
print(f"with the edits {result.objective}; without them nothing beats {result.bound}")
for piece in result.schedule:
    print(f"{piece.job:14} {piece.machines[0]:8} {piece.start:5} {piece.end:5}")
