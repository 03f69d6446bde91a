"""The schedule that a relaxation in time suggests to the search."""

from __future__ import annotations

from functools import partial

import numpy as np

from threefield.algorithms.incumbent import Best, Found
from threefield.algorithms.relaxations.chosen_ends import ChosenEnds
from threefield.algorithms.relaxations.priced_dispatch import PRICED_DISPATCH
from threefield.algorithms.relaxations.tariffs import Prices
from threefield.algorithms.search.just_in_time import JUST_IN_TIME, JustInTime
from threefield.algorithms.timing.measure import standing


def suggestion(best: Best, ends: ChosenEnds, prices: Prices | None = None) -> Found | None:
    """For machines that do not affect each other."""
    if not best.has_time_for(2):
        return None
    plans = ends.plans()
    if prices and PRICED_DISPATCH.accepts(best.data):
        plans += filter(None, [PRICED_DISPATCH.run(best.data, ends.shop, prices, best.stop)])
    plan = min(plans, key=partial(standing, best.data))
    if JUST_IN_TIME.accepts(best.data):
        plan = JustInTime(best, ends.shop, np.random.default_rng(0)).retimed(plan).plan
    return Found(plan, "lagrangian")
