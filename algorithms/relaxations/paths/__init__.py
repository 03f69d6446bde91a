"""A Lagrangian bound on sums that sees set-ups and closed periods. docs/plant-methods.md gives the whole argument.

Each module imports only from those listed before it:

    machines      the distinct machines, each on its own clock of open time
    charges       the objective, as scaled integers
    network       one machine as tables over time
    by_job        its cheapest path, where jobs have set-ups of their own
    by_batch      the same, where they come in families
    dual          the bound at given prices
    first_prices  where the search for prices starts
    prover        a coarse clock and then a fine one, in rounds of work
"""
