"""The algorithms that solve a Pyomo relaxation and round it."""
