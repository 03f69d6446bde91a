"""Optima by enumeration, in exact arithmetic, from an instance's public attributes alone."""

from fractions import Fraction
from functools import cache

import numpy as np


def exact(value):
    """The decimal that a number stands for."""
    fraction = Fraction(repr(float(value)))
    return int(fraction) if fraction.denominator == 1 else fraction


class Plain:
    """An instance as nested lists. `modes[j]` has (machines held, time, release) for each way to run j."""

    def __init__(self, instance):
        self.n, self.m, self.problem = instance.n, instance.m, instance.problem
        jobs, machines = list(instance.name), list(instance.machines)
        self.w = [exact(w) for w in instance.w] if self.problem.weighted and instance.w is not None else [1] * self.n
        self.d = [exact(d) for d in instance.d] if self.problem.measure != "C" else [0] * self.n
        self.after = [[jobs.index(name) for name in names] for names in instance.after or [()] * self.n]
        self.modes = []
        for j in range(self.n):
            self.modes.append([])
            for i in range(1 if instance.fix else self.m):
                p = instance.p[j, i] if instance.p.ndim == 2 else instance.p[j]
                if p == np.inf or (instance.on and machines[i] not in instance.on[j]):
                    continue
                r = 0 if instance.r is None else instance.r[j, i] if instance.r.ndim == 2 else instance.r[j]
                p = exact(p) if instance.speeds is None else Fraction(exact(p)) / exact(instance.speeds[i])
                holds = tuple(machines.index(name) for name in instance.fix[j]) if instance.fix else (i,)
                self.modes[j].append((holds, p, exact(r)))

    def cost(self, j, end):
        late = end - self.d[j]
        return self.w[j] * {"C": end, "L": late, "T": max(late, 0), "U": int(late > 0)}[self.problem.measure]

    def join(self, a, b):
        return b if a is None else a if b is None else a + b if self.problem.summed else max(a, b)


def optimum(instance):
    """The best non-preemptive schedule: every order of the jobs, each on every machine as early as it can."""
    plain = Plain(instance)
    waited_for = {j for before in plain.after for j in before}

    @cache
    def best(free, ends):
        values = []
        for j in range(plain.n):
            if ends[j] is None and all(ends[k] is not None for k in plain.after[j]):
                for holds, p, r in plain.modes[j]:
                    holds = holds if p else ()
                    end = max([r, *(free[i] for i in holds), *(ends[k] for k in plain.after[j])]) + p
                    busy = tuple(end if i in holds else t for i, t in enumerate(free))
                    rest = best(busy, (*ends[:j], end if j in waited_for else 0, *ends[j + 1 :]))
                    values.append(plain.join(plain.cost(j, end), rest))
        return min(values, default=None)

    return best((0,) * plain.m, (None,) * plain.n)


def at_most(a, b):
    """a ≤ b: exactly for integers, and to the last digits of a double otherwise."""
    return a <= b or (not type(a) is type(b) is int and a - b <= 1e-13 * max(abs(a), abs(b)))


def assert_certified(instance, result, best=None):
    """Feasible, bound ≤ optimum ≤ objective, "optimal" only when true, and any worst-case guarantee held."""
    import threefield as tf

    best = optimum(instance) if best is None else best
    report = tf.check(instance, result.to_dict()["schedule"])
    assert report.violations == []
    assert abs(report.objective - result.objective) <= 1e-9 * max(abs(result.objective), result.schedule[-1].end)
    assert at_most(result.bound, best), (result.bound, best)
    assert at_most(best, result.objective), (best, result.objective)
    assert (result.status == "optimal") == (result.gap == 0)
    if result.status == "optimal":
        assert at_most(result.objective, best)
    if result.guarantee and result.guarantee.kind == "worst-case" and best > 0:
        assert at_most(result.objective, result.guarantee.ratio * best)
