"""Whether jobs fit on identical machines within a target, by filling one machine at a time (after Korf 2002)."""

from __future__ import annotations

from threefield.algorithms.kernels.jit import helper, kernel
from threefield.dsl.columns import Array

OPEN, PACKED, IMPOSSIBLE = range(3)
JOB, FREE, SPARE = range(3)  # a step of the stack: the job placed, then its machine's room and the idle time to spend


@helper
def _dominated(p: Array, machine: Array, i: int, free: int) -> bool:
    """Whether a job left over could be added to machine i, or could replace a shorter one there."""
    outside = -1
    for j in range(len(p)):
        if machine[j] < 0:
            outside = p[j]
        elif machine[j] == i and p[j] < outside <= p[j] + free:
            return True
    return 0 <= outside <= free


@kernel
def complete(p: Array, target: int, stack: Array, machine: Array, state: Array, work: int, stop: Array) -> int:
    """Carries on a depth-first search over positive, falling times. `state` is the depth and the next job to try.

    Each machine begins with the longest job left. It is closed only if its idle time can be afforded and no job left
    over would fill it better.
    """
    n, depth, candidate, outcome = len(p), state[0], state[1], OPEN
    while work > 0 and not stop[0] and outcome == OPEN:
        work -= 10 + 2 * n // 3
        last, free, spare = stack[depth - 1, JOB], stack[depth - 1, FREE], stack[depth - 1, SPARE]
        i, following, available, fresh = machine[last], -1, 0, candidate == last + 1
        for j in range(n - 1, candidate - 1, -1):
            if machine[j] < 0 and p[j] <= free:
                following, available = j, available + p[j]
        if depth == n:
            outcome = PACKED
        elif following >= 0 and free - available <= spare:
            stack[depth, JOB], stack[depth, FREE], stack[depth, SPARE] = following, free - p[following], spare
            machine[following], depth, candidate = i, depth + 1, following + 1
        elif fresh and following < 0 and free <= spare and not _dominated(p, machine, i, free):
            first = 0
            while machine[first] >= 0:
                first += 1
            stack[depth, JOB], stack[depth, FREE], stack[depth, SPARE] = first, target - p[first], spare - free
            machine[first], depth, candidate = i + 1, depth + 1, first + 1
        else:
            # A machine's first job has no alternative, so taking it back also undoes the choice before it.
            while depth > 1 and machine[stack[depth - 1, JOB]] != machine[stack[depth - 2, JOB]]:
                machine[stack[depth - 1, JOB]], depth = -1, depth - 1
            if depth == 1:
                outcome = IMPOSSIBLE
            else:
                last = stack[depth - 1, JOB]
                machine[last], depth, candidate = -1, depth - 1, last + 1
                while candidate < n and p[candidate] == p[last]:
                    candidate += 1
    state[0], state[1] = depth, candidate
    return outcome
