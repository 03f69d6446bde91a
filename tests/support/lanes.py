"""For running one method of `auto` alone."""

from fractions import Fraction

import threefield as tf
from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.schedule import Schedule
from threefield.algorithms.timing.placing import in_strict_order
from threefield.dsl.base.budget import Budget


def poor_start(instance):
    """Every job on the first machine that can run it."""
    data = instance.data
    return Best(data, Budget(), Found(in_strict_order(data, data.order, (data.p >= 0).argmax(axis=0)), "list"))


def checked(instance, plan):
    """The checker's value, in ticks."""
    report = tf.check(instance, Schedule(instance, plan))
    assert report.violations == []
    return round(Fraction(report.objective) * instance.data.cost_scale)
