"""Proofs for sums on identical machines, over an explicit network of ends. docs/proofs.md gives the whole argument.

Each module imports only from those listed before it:

    timetable     what each job costs at each end, and which of two orders of neighbours is kept
    labels        a path's cost and its last job, as one integer
    ends          the first relaxation: any job may follow any other
    arcs          the second: a network in which neighbours are in their better order
    lists         a search for whole schedules in such a network
    first_prices  where the search for prices starts
    dual          the bound at given prices, and what it rules out
    prover        all of these in turn, in rounds of work
"""
