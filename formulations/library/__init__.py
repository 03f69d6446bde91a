"""The formulations that come with the package. This index loads none of them."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from threefield.dsl.errors import InputError, UnsupportedError, quote, suggest
from threefield.formulations.options import EPSILON, Option, read_options, real

if TYPE_CHECKING:
    from threefield.dsl.instance import Instance
    from threefield.dsl.problem import Problem
    from threefield.formulations.budget import Budget
    from threefield.formulations.model import Model
    from threefield.formulations.symbolic import Formulation


@dataclass(frozen=True)
class Listing:
    """Where a formulation's recipe is, and what it models."""

    name: str
    problems: tuple[str, ...]
    summary: str
    recipe: str  # module:function within this package
    options: tuple[Option, ...] = ()

    def accepts(self, problem: Problem) -> bool:
        from threefield.dsl.notation import parse_problem

        return any(problem.is_special_case_of(parse_problem(general)) for general in self.problems)


_MAKESPAN, _WEIGHTED, _RELEASED = ("R||Cmax",), ("R||sum w_j C_j",), ("R|r_ij|sum w_j C_j",)
_TARGET = real("T", None, 0, 1e30)

FORMULATIONS = {
    listing.name: listing
    for listing in [
        Listing("assignment", _MAKESPAN, "the plain assignment LP", "assignment:assignment"),
        Listing("lst", _MAKESPAN, "the assignment LP without pairs longer than T", "assignment:lst", (_TARGET,)),
        Listing("time-indexed", _RELEASED, "an LP over unit slots of time", "slots:time_indexed"),
        Listing("interval", _RELEASED, "an LP over geometrically growing intervals", "slots:interval", (EPSILON,)),
        Listing("lps", ("P|r_j|sum w_j C_j",), "an LP over unit slots of pooled machines", "slots:lps"),
        Listing("iqp", _WEIGHTED, "the exact binary quadratic program, to view or export", "quadratic:iqp"),
        Listing("cqp", _WEIGHTED, "the convex quadratic relaxation", "quadratic:cqp"),
        Listing("cqp-strong", _WEIGHTED, "cqp, and no less than the jobs' own times", "quadratic:cqp_strong"),
    ]
}


def fitting(problem: Problem) -> list[Listing]:
    """The formulations that model `problem`."""
    return [listing for listing in FORMULATIONS.values() if listing.accepts(problem)]


def formulate(instance: Instance, formulation: str | Formulation, budget: Budget, options: dict[str, Any]) -> Model:
    """The model of a named or a user's formulation for this instance."""
    from threefield.formulations.model import Model, Recipe
    from threefield.formulations.symbolic import Formulation

    problem = instance.data.problem
    if isinstance(formulation, Formulation):
        if not problem.is_special_case_of(formulation.problem):
            cause = f"`{formulation.name}` models {formulation.problem}, which does not include {instance.problem}"
            raise UnsupportedError(cause, "Declare it for a problem that does.")
        if unknown := options.keys() - formulation.parameters.keys():
            name = min(unknown)
            raise InputError(
                f"`{formulation.name}` has no parameter {quote(name)}", suggest(name, formulation.parameters)
            )
        return Model(instance, Recipe(formulation), budget, options)
    listing = FORMULATIONS.get(str(formulation).lower())
    if listing is None:
        raise InputError(f"there is no formulation {quote(formulation)}", suggest(str(formulation), FORMULATIONS))
    if not listing.accepts(problem):
        others = ", ".join(other.name for other in fitting(problem))
        cause = f"`{listing.name}` models {' and '.join(listing.problems)}, not {instance.problem}"
        raise UnsupportedError(cause, f"For this problem use: {others}." if others else "No formulation models it.")
    options = read_options(listing.name, listing.options, options)
    module, function = listing.recipe.split(":")
    recipe = getattr(import_module(f"{__name__}.{module}"), function)(problem)
    recipe.require_size(instance.m * instance.n if recipe.per_pair else instance.n)
    return Model(instance, recipe, budget, options)
