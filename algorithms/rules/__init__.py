"""Combinatorial rules: a sort or a sweep, and no solver."""
