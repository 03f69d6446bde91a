"""`Model`: a built model that can be solved, and what its solution proves of the instance."""

from __future__ import annotations

from typing import Any

import numpy as np

from threefield.dsl.base.budget import Budget, Stopped
from threefield.dsl.base.errors import InputError, UnsupportedError
from threefield.dsl.base.options import time_limit_of
from threefield.formulations.bounds.bound import Bound
from threefield.formulations.bounds.horizon import pushed
from threefield.formulations.built import BuiltModel
from threefield.formulations.relaxation import Relaxation
from threefield.formulations.solvers.edits import Edits
from threefield.formulations.solvers.solve import solve_program
from threefield.formulations.solvers.stating import WITH_AUTO


class Model(BuiltModel):
    """A formulation built for one instance."""

    def solve(self, time_limit: float | None = None) -> Relaxation:
        """Solves the model, with any edits, and leaves the values in its Pyomo variables."""
        return self.solve_to_optimality(Budget(time_limit_of(time_limit)))

    def solve_to_optimality(self, budget: Budget) -> Relaxation:
        """As `solve`: a value short of the optimum would mislead, so it is an error."""
        name = self.formulation.name
        try:
            relaxation = self.solve_within(budget)
        except Stopped:
            relaxation = None
        if budget.interrupted:
            raise KeyboardInterrupt
        if relaxation is None or not relaxation.solved:
            fix = "Allow more time." if budget.stopped else "Bring the data's magnitudes closer together."
            raise UnsupportedError(f"the solver stopped short of the optimum of `{name}`", fix)
        for variable, value in zip(relaxation.extracted.variables, relaxation.x.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        return relaxation

    def solve_within(self, budget: Budget, **solver_options: Any) -> Relaxation:
        """Whatever point and bound the solver reaches within the budget."""
        name, recipe = self.formulation.name, self.recipe
        current = self.extract(budget)
        edits = Edits.between(self._original, current) if self._original else None
        budget.report(f"solving {name}")
        solution = solve_program(current.program, budget, **solver_options)
        if solution.status == "infeasible" and self._stated.texts and not edits:
            raise InputError(f"the model `{name}` is infeasible with the rules", recipe.if_infeasible or WITH_AUTO)
        if solution.status in ("infeasible", "unbounded") and (edits or not recipe.certify):
            what, fix = ("edited model", "Loosen or undo an edit.") if edits else ("model", "Check its constraints.")
            if solution.status == "unbounded" and not edits:
                fix = "Check the objective's direction. A variable is free unless it has bounds, so it may need `>= 0`."
            raise InputError(f"the {what} `{name}` is {solution.status}", recipe.if_infeasible or fix)
        # A bound speaks of the instance, so it comes from the model as it was before any edit.
        original, unedited = current.program, solution
        if edits and self._original:
            original = self._original.program
        if self._stated.texts and len(pushed(self.data)):  # the rules may need more time than the model has
            original = original.first_rows(self._own_rows)
        if recipe.certify and original is not current.program:
            unedited = solve_program(original, budget, **solver_options)
        value = recipe.certify(self, original, unedited) if recipe.certify else None
        bound = self.supplied.get("bound")
        if value is not None and np.isfinite(value):
            scaled = value * float(self.data.cost_scale)
            bound = Bound(scaled - abs(scaled) * 1e-15, recipe.listed or name)
        x = np.zeros(len(current.variables)) if solution.x is None else solution.x
        return Relaxation(self, current, solution, x, bound, edits)
