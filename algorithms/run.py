"""Runs an algorithm, checks its schedule, and decides what may be claimed of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from threefield.algorithms import registry
from threefield.algorithms.registry import Algorithm
from threefield.algorithms.result import Answer, Guarantee, NoScheduleError, Outcome, Rank, Result, Run, gap, shortfall
from threefield.algorithms.schedule import Plan, Schedule, SetUpSchedule
from threefield.algorithms.timing.measure import value_of
from threefield.algorithms.timing.placing import completions, for_given_data
from threefield.algorithms.verify.inspection import Inspection
from threefield.algorithms.verify.timeline import TOLERANCE
from threefield.dsl.base.arrays import number
from threefield.dsl.base.budget import Budget, Stopped, cores
from threefield.dsl.base.errors import InputError, InternalError, ThreefieldError, UnsupportedError
from threefield.dsl.base.options import SEED, THREADS, read_options, time_limit_of
from threefield.dsl.model.features import SET_UPS, of_traits
from threefield.dsl.model.instance import Instance
from threefield.dsl.model.knapsack import Knapsack
from threefield.dsl.model.spec import Spec
from threefield.formulations.bounds.bound import Bound, best
from threefield.formulations.bounds.simple import simple_bound
from threefield.formulations.library import resolved

if TYPE_CHECKING:
    from threefield.formulations.relaxation import Relaxation


OF_THE_RUN = ("seed", "time_limit", "threads")


def solve(instance: Spec, name: str | None, given: Mapping[str, Any], watcher: Any = None) -> Answer:
    """`given` holds seed, time_limit, threads and the algorithm's options; it overrides the file's `solve with`."""
    stated: dict[str, Any] = {}
    if line := instance.solve_with:
        # Naming an algorithm drops the file's options for its own, but keeps those of the run.
        stated = {key: value for key, value in line.options.items() if name is None or key in OF_THE_RUN}
        try:
            settings_of(registry.find(name := line.algorithm) if name is None else None, stated)
        except ThreefieldError as error:
            error.place = line.place
            raise
    algorithm = registry.find("auto" if name is None else name)
    stated |= {key: value for key, value in given.items() if value is not None}
    seed, time_limit, threads, options = settings_for(instance, algorithm, stated)
    budget = Budget(time_limit, threads, watcher)
    if isinstance(instance, Knapsack):
        return _pack(algorithm, instance, budget, seed, options)
    assert isinstance(instance, Instance)
    return _execute(algorithm, Run(instance, budget, seed, options))


def settings_for(
    instance: Spec, algorithm: Algorithm, stated: Mapping[str, Any]
) -> tuple[int, float | None, int, dict[str, Any]]:
    """As `settings_of`, if the algorithm can run on this instance with them."""
    seed, time_limit, threads, options = settings_of(algorithm, stated)
    if "formulation" in stated:
        options["formulation"] = resolved(instance, options["formulation"])
    has_model = algorithm.any_model and "formulation" in stated and isinstance(instance, Instance)
    if not has_model and not algorithm.accepts(instance.concrete):
        raise registry.refusal(algorithm, instance)
    return seed, time_limit, threads, options


def _pack(algorithm: Algorithm, knapsack: Knapsack, budget: Budget, seed: int, options: dict[str, Any]) -> Answer:
    from threefield.algorithms.knapsack.answer import certify
    from threefield.algorithms.knapsack.exact import integer_program

    budget.cost_scale = knapsack.items.value_scale
    with budget.catching_interrupts():
        best = (integer_program if algorithm.name == "auto" else algorithm.load())(knapsack, budget, **options)
        return certify(knapsack, algorithm, best, seed, options)


def settings_of(algorithm: Algorithm | None, given: Mapping[str, Any]) -> tuple[int, float | None, int, dict[str, Any]]:
    """Seed, time limit, threads and the algorithm's options, checked and with their defaults."""
    own = {key: value for key, value in given.items() if key not in OF_THE_RUN}
    options = read_options(algorithm.name, algorithm.options, own, OF_THE_RUN) if algorithm else {}
    threads = THREADS(given.get("threads")) or min(2, cores())
    return SEED(given.get("seed")), time_limit_of(given.get("time_limit")), threads, options


def round_relaxation(relaxation: Relaxation, name: str | None, given: Mapping[str, Any]) -> Result:
    """Rounds a solved model. The default is the first rounding made for its formulation, or else a general one."""
    from threefield.algorithms.rounding.general import suited_to

    model = relaxation.model
    if not isinstance(model.instance, Instance):
        raise UnsupportedError("a knapsack's model is not rounded", "Use solve(), or read the values from it.")
    # A user's formulation may share a name with one of the library, but not its roundings or its guarantees.
    formulation: Any = model.kind if model.recipe.point and not model.formulation.places else model.formulation
    roundings = [entry for entry in registry.ALGORITHMS.values() if model.kind in entry.formulations]
    if name is None:
        name = roundings[0].name if roundings else suited_to(relaxation)
    algorithm = registry.find(name)
    if algorithm not in roundings and not algorithm.any_model:
        fix = f"Use {' or '.join(entry.name for entry in roundings) or suited_to(relaxation)}."
        raise UnsupportedError(f"`{algorithm.name}` does not round `{model.formulation.name}`", fix)
    seed, time_limit, threads, options = settings_of(algorithm, given)
    for key, value in ({"formulation": formulation} | dict(model.options)).items():
        if key in options:
            if key in given and options[key] != value:
                raise InputError(f"the model was built with {key}={value}", f"Pass `{key}` to formulate, not to round.")
            options[key] = value
    return _execute(algorithm, Run(model.instance, Budget(time_limit, threads), seed, options, relaxation))


def _execute(algorithm: Algorithm, run: Run) -> Result:
    run.budget.cost_scale = float(run.data.cost_scale)
    with run.budget.catching_interrupts():
        try:
            return _certify(algorithm, run, algorithm.load()(run))
        except Stopped:
            if run.budget.interrupted:
                raise KeyboardInterrupt from None
            cause = f"`{algorithm.name}` has no schedule until it ends, and the time limit came first"
            raise UnsupportedError(cause, "Allow more time, or use `auto`.") from None


def _against_rounding_error(instance: Instance, plan: Plan, objective: Fraction, bound: Bound) -> Fraction:
    """The bound to report: the objective itself, if only rounding error sets the two apart.

    With whole ticks and weights there is no such error. Otherwise, as when a job is preempted at a third of a tick, the
    objective is known only to within `noise`, the checker's tolerance, and a bound may pass it by that much.

    `blur` is how far below the objective a bound may fall and still meet it. It is much tighter, since too wide a blur
    would be a false proof: a hundredth of the noise, which covers the margin of a linear program's bound, but at most
    a tenth of a tick, so that it hides no short job; and at least 1e-15 of the value, which is all that a double can
    tell apart. If the data had to be rounded, the gap is real however small, and there is no blur.
    """
    given, value = instance.given, Fraction(bound.value)
    exact = plan.end.dtype.kind == "i" and given.w.dtype.kind == "i"
    size = abs(objective) if given.objective.summed else Fraction(plan.end.max().item()) / given.time_scale
    noise = Fraction(0) if exact else size * Fraction(TOLERANCE)
    if value > objective + noise:
        raise InternalError(
            f"the bound by {bound.method}, {float(value)}, is above a schedule's value, {float(objective)}"
        )
    blur = max(min(noise / 100, 1 / (10 * given.cost_scale)), noise / 10**6) if instance.data is given else 0
    return objective if objective - value <= blur else value


def _set_ups(schedule: Schedule) -> Schedule | None:
    return SetUpSchedule(schedule) if of_traits(schedule.instance.problem) >= SET_UPS else None


def _no_schedule(
    algorithm: Algorithm, run: Run, outcome: Outcome, nearest: Schedule, breaches: list[str]
) -> NoScheduleError:
    if not breaches:
        raise InternalError(f"`{algorithm.name}` gave up with a schedule that keeps every rule")
    if outcome.conflict:
        cause = f"no schedule keeps every rule: {outcome.conflict.reason.rstrip('.')}"
        error = NoScheduleError(cause, "Ease one of those rules, or leave out one of those jobs.")
    else:
        cause = "no schedule that keeps every rule was found, though there may be one"
        error = NoScheduleError(cause, "Allow more time, or ease the rules that the nearest schedule breaks.")
    error.problem, error.algorithm, error.seed = str(run.instance.problem), algorithm.name, run.seed
    error.status, error.conflict = "infeasible" if outcome.conflict else "unknown", outcome.conflict
    error.stopped, error.seconds = run.budget.stopped, round(run.budget.elapsed, 4)
    error.notes = [*run.instance.notes, *outcome.notes]
    error.nearest, error.setups, error.violations = nearest, _set_ups(nearest), breaches
    return error


def _later_bounds(run: Run, outcome: Outcome, plan: Plan, objectives: list[Fraction]) -> list[Fraction]:
    """For each rank after the first, in the user's units."""
    bounds = []
    for k, level in enumerate(run.data.ranks[1:]):
        proof = outcome.later_bounds[k] if outcome.later_bounds[k:] else simple_bound(run.data.minimising(level))
        value = Fraction(math.ceil(proof.value) if run.data.integral else proof.value) / level.scale
        bounds.append(_against_rounding_error(run.instance, plan, objectives[k + 1], Bound(value, proof.method)))
    return bounds


def _certify(algorithm: Algorithm, run: Run, outcome: Outcome) -> Result:
    instance, data = run.instance, run.data
    plan = for_given_data(instance, outcome.plan)
    schedule = Schedule(instance, plan)
    inspection = Inspection(instance, schedule.plan)
    violations = inspection.impossibilities() if outcome.broken else inspection.violations()
    if violations or (objectives := inspection.objectives()) is None:
        raise InternalError(f"`{algorithm.name}` made a schedule in which {violations[0]}")
    if outcome.broken:
        raise _no_schedule(algorithm, run, outcome, schedule, inspection.breaches())

    objective = objectives[0]
    if outcome.exact:
        ends = completions(data, outcome.plan)
        value = value_of(data.level, data, outcome.plan) if ends.dtype.kind == "i" else data.costs.total(ends)
        proof = Bound(value, outcome.bound.method if outcome.bound else outcome.method or algorithm.name)
    else:
        proof = best(outcome.bound, simple_bound(data))
    bound = Fraction(math.ceil(proof.value) if data.integral else proof.value) / data.cost_scale
    bound = _against_rounding_error(instance, plan, objective, Bound(bound, proof.method))
    bounds = [bound, *_later_bounds(run, outcome, plan, objectives)]
    ranks = zip(data.ranks, map(number, objectives), map(number, bounds), strict=True)

    guarantee, notes = None, [*instance.notes, *outcome.notes]
    if algorithm.ratio and (ratio := algorithm.ratio.value(data, run.options)):
        ratio = round(ratio, 15)
        proved = objective == bound or objective <= Fraction(ratio) * bound
        if data is instance.given and not run.budget.stopped:
            expected = math.inf if outcome.expected is None else outcome.expected / float(data.cost_scale)
            proved |= outcome.by_theorem or expected <= ratio * bound
        guarantee = Guarantee(number(ratio), algorithm.ratio.kind) if proved else None
        notes += [shortfall(ratio, gap(objective, bound))] if run.budget.stopped and not proved else []
    return Result(
        problem=str(instance.problem),
        algorithm=algorithm.name,
        status="optimal" if bounds == objectives else "feasible",
        objective=number(objective),
        bound=number(bound),
        gap=gap(objective, bound),
        guarantee=guarantee,
        schedule_method=outcome.method or algorithm.name,
        bound_method=proof.method,
        stopped=run.budget.stopped,
        seed=run.seed,
        seconds=round(run.budget.elapsed, 4),
        notes=notes,
        schedule=schedule,
        setups=_set_ups(schedule),
        levels=[Rank(level.goal, value, least) for level, value, least in ranks] if bounds[1:] else None,
    )
