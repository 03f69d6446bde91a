"""Bounds for sums under precedence, from prices on the arcs. docs/proofs.md gives the argument.

sidney  one price for each arc, and one machine as fast as all together
tolls   a price for each arc and each machine at each time, and the jobs' answer to them
grid    those prices on one grid of moments, and the bound that they give
stages  the search for good prices
"""
