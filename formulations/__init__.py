"""Spec to relaxation: symbolic declarations, the Pyomo builder, solvers and certified bounds."""
