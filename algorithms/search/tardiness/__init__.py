"""Iterated local search for weighted tardiness on one machine or identical ones, where no machine is ever idle."""
