"""A rolling horizon for sums under precedence, guided by the prices of a relaxation.

The jobs enter a window in a given order. The window is annealed as a list, the jobs that start first are fixed, and more
enter. What lies beyond it is not timed but priced. So a move takes the same time however many jobs there are, and is judged
by what it is worth once the rest has adapted. Timed in full, nearly any move in a tight schedule would look ruinous.
"""
