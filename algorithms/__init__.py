"""Spec or relaxation to schedule: roundings, rules, schemes and search, with the checker and the registry."""
