"""Makes every path of a network take a given job exactly once (Ibaraki's successive sublimation, as Tanaka, Fujikuma and
Araki 2009 use it).

Each node is split by whether the job has been taken. Only the nodes between the job's first and last end are ever reached
both ways, so the network grows little if those are near. The result is a network like any other, and can be refined again.
"""

from __future__ import annotations

import numpy as np

from threefield.algorithms.compiled.jit import kernel
from threefield.algorithms.compiled.records import integers
from threefield.algorithms.exact.networks.arcs import GONE, Arcs, with_room
from threefield.dsl.base.arrays import Array


def with_job_once(network: Arcs, j: int) -> Arcs:
    refined = with_room(2 * len(network.nodes), 2 * len(network.sources))
    return refined.first(_split(network, j, np.empty((len(network.nodes), 2), np.uint32), refined))


@kernel
def _split(network: Arcs, j: int, copies: Array, refined: Arcs) -> int:
    """`copies[k, taken]` comes to be the new number of node k."""
    (nodes, sources), last = network, len(network.nodes) - 1
    while last and nodes[last].job != j:
        last -= 1
    refined.nodes[0], copies[0, 0], copies[0, 1], count, arcs = nodes[0], 0, GONE, 1, 0
    for k in range(1, len(nodes)):
        is_own = nodes[k].job == j
        for taken in range(2):
            copies[k, taken], begin = GONE, arcs
            if not taken and (is_own or k > last):
                continue
            for arc in range(nodes[k - 1].stop, nodes[k].stop):
                source = copies[sources[arc], taken - is_own]
                if source != GONE:
                    refined.sources[arcs], arcs = source, arcs + 1
            if arcs > begin or k == len(nodes) - 1:
                refined.nodes[count] = nodes[k]
                refined.nodes[count].stop, copies[k, taken], count = arcs, count, count + 1
    return count


def narrowest(network: Arcs, is_candidate: Array) -> int:
    """Of these jobs, the one with the fewest arcs between its first and last node, which bounds the growth."""
    first_arc, growth = integers(2, len(is_candidate) + 1)
    _measure_growth(network, first_arc, growth)
    return int(np.where(is_candidate, growth[:-1], GONE).argmin())


@kernel
def _measure_growth(network: Arcs, first_arc: Array, growth: Array) -> None:
    for node in network.nodes:
        if not growth[node.job]:
            first_arc[node.job] = node.stop
        growth[node.job] = 1 + node.stop - first_arc[node.job]
