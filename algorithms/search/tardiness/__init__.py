"""Iterated local search for weighted tardiness on one machine or identical ones, where no machine is ever idle.

`rows.py` prices and makes moves, `descent.py` finds a job's best one, `dealing.py` shares out the jobs of two machines
afresh, and `iterated.py` drives them.
"""
