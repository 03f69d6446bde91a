"""Proofs for sums on identical machines, over an explicit network of ends. docs/proofs.md gives the whole argument.

Each module imports only from those listed before it:

    timetable     what each job costs at each end, and which of two orders of neighbours is kept
    labels        a path's cost and its last job, as one integer
    ends          the first relaxation: any job may follow any other
    arcs          the second: a network in which neighbours are in their better order
    set_ups       that network, for one machine with set-ups
    refining      a network with one job on every path exactly once
    lists         a search for whole schedules in such a network
    first_prices  where the search for prices starts
    dual          the bound at given prices, and what it rules out
    proof         the steps that raise a network's bound
    prover        the networks of an instance, in rounds of work
"""
