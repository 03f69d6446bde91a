"""The schedule that a relaxation in time suggests to the search."""

from __future__ import annotations

from functools import partial

import numpy as np

from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.chosen_ends import ChosenEnds
from threefield.algorithms.search.just_in_time import JUST_IN_TIME, JustInTime
from threefield.algorithms.timing.measure import standing


def suggestion(best: Best, ends: ChosenEnds) -> Found | None:
    """For machines that do not affect each other."""
    if not best.has_time_for(2):
        return None
    plan = min(ends.plans(), key=partial(standing, best.data))
    if JUST_IN_TIME.accepts(best.data):
        plan = JustInTime(best, ends.shop, np.random.default_rng(0)).retimed(plan).plan
    return Found(plan, "lagrangian")
