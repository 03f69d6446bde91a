"""Precedence seen from the earlier step, for kernels."""

from __future__ import annotations

import numpy as np

from threefield.algorithms.compiled.records import writable
from threefield.algorithms.timing.shop import Lists, Shop


def leaving_arcs(shop: Shop) -> Lists:
    """The arcs out of each step. They are numbered as the entries of `after`, and so as the rows of `Data.arcs`."""
    arcs = np.argsort(shop.after.entry, kind="stable")
    return Lists(writable(np.searchsorted(shop.after.entry[arcs], np.arange(len(shop.cost) + 1))), writable(arcs))
