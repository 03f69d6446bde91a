"""`Instance`: a problem with its machines and jobs, validated when made, by the same code for files and for Python."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError
from dataclasses import replace as changed
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from threefield.dsl import columns, limits, scaled, vocabulary
from threefield.dsl.columns import Array, Numbered
from threefield.dsl.errors import About, InputError, Place, ThreefieldError, UnsupportedError, count, quote, suggest
from threefield.dsl.graph import require_shape, topological_order
from threefield.dsl.notation import as_problem
from threefield.dsl.problem import Problem

COLUMNS = {
    "name": "name",
    "p": "time",
    "w": "weight",
    "r": "release date",
    "d": "due date",
    "after": "`after`",
    "fix": "`fix`",
    "on": "`on`",
}
# A column that only some problems have: the group of traits that reads it, and the usual trait of that group.
_NEEDS = {"r": ("release", "r_j"), "after": ("order", "prec"), "fix": ("machines", "fix_j"), "on": ("machines", "M_j")}
_SCHEDULED_TRAITS = {
    "r_j",
    "r_ij",
    "prec",
    "pmtn",
    "fix_j",
    "M_j",
    "p_j=1",
    "p_j=p",
    "chains",
    "intree",
    "outtree",
    "tree",
}
_SCHEDULED_OBJECTIVES = {"Cmax", "Lmax", *(f"sum {w}{x}_j" for w in ("", "w_j ") for x in "CTU")}


class SolveWith(NamedTuple):
    """A file's `solve with` line."""

    algorithm: str
    options: Mapping[str, str]
    place: Place


class Spec:
    """What instances and knapsacks share: they are frozen, and equal when their fields are."""

    FIELDS: ClassVar[tuple[str, ...]]
    problem: Problem | str
    name: Sequence[str]
    notes: tuple[str, ...] = ()
    solve_with: SolveWith | None = None
    sources: tuple[str, ...] = ()  # the files that it was read from

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot set `{name}` on a frozen spec; use .replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete `{name}` from a frozen spec")

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other):
            return NotImplemented
        pairs = ((getattr(self, field), getattr(other, field)) for field in self.FIELDS)
        return all(np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b for a, b in pairs)

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def n(self) -> int:
        """The number of jobs or items."""
        return len(self.name)

    @property
    def concrete(self) -> Problem | str:
        """The problem with its number of machines made definite, which is what an algorithm must accept."""
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        """A copy with some keywords changed, validated afresh."""
        return type(self)(**{field: getattr(self, field) for field in self.FIELDS} | changes)

    @classmethod
    def refuse_unknown(cls, keywords: Iterable[str]) -> None:
        for keyword in sorted(set(keywords) - set(cls.FIELDS)):
            cause = f"{quote(keyword)} is not a column or statement of this problem"
            raise InputError(cause, suggest(keyword, cls.FIELDS), about=About(keyword))


class Instance(Spec):
    """A scheduling problem with its data. The keywords are the statements and columns of a `.sched` file."""

    FIELDS = ("problem", "machines", "speeds", *COLUMNS)

    problem: Problem
    machines: Sequence[str]
    speeds: Array | None
    p: Array  # under R a row per job, with inf where it cannot run
    w: Array | None
    r: Array | None
    d: Array | None
    after: tuple[tuple[str, ...], ...] | None
    fix: tuple[tuple[str, ...], ...] | None
    on: tuple[tuple[str, ...], ...] | None
    given: scaled.Data  # exactly the data above
    data: scaled.Data  # `given`, rounded if it had to be

    def __init__(
        self,
        problem: Problem | str,
        *,
        machines: int | Sequence[str] | None = None,
        speeds: Any = None,
        name: Any = None,
        p: Any = None,
        w: Any = None,
        r: Any = None,
        d: Any = None,
        after: Any = None,
        fix: Any = None,
        on: Any = None,
        **unknown: Any,
    ) -> None:
        problem = scheduled_problem(problem)
        self.refuse_unknown(unknown)
        given = {"name": name, "p": p, "w": w, "r": r, "d": d, "after": after, "fix": fix, "on": on}
        table = {field: columns.entries(field, values) for field, values in given.items() if values is not None}
        n = row_count(table, "p", "job")
        notes = _agree(problem, table, speeds)
        speeds = None if speeds is None else columns.entries("speeds", speeds)
        machines = _machines(problem, machines, speeds, table)
        if problem.kind in "QR" or problem.traits & {"r_ij", "M_j"}:
            limits.require_at_most(n * len(machines), limits.PAIRS, "job and machine pairs", "Split the instance.")
        name = columns.names("name", table["name"], "job") if "name" in table else Numbered("J", n)
        vars(self).update(problem=problem, machines=machines, name=name, notes=tuple(notes))
        self._read_numbers(table, speeds)
        self._scale(self._read_references(table))

    def __repr__(self) -> str:
        return f"<Instance {self.problem}: {count(self.n, 'job')}, {count(self.m, 'machine')}>"

    @property
    def concrete(self) -> Problem:
        return self.data.problem

    @property
    def m(self) -> int:
        """The number of machines."""
        return len(self.machines)

    def _label(self, field: str) -> columns.Label:
        return lambda j: f"the {COLUMNS[field]} of job {quote(self.name[j])}"

    def _read_numbers(self, table: dict[str, Any], speeds: Any) -> None:
        problem = self.problem
        by_machine = {"p": problem.kind == "R", "r": "r_ij" in problem.traits}
        table.setdefault("p", np.ones((self.n, self.m) if by_machine["p"] else self.n))
        for field in "pwrd":
            width = self.m if by_machine.get(field) else None
            vars(self)[field] = None
            if field in table:
                options = {"absent": width is not None, "negative": field == "d"}
                vars(self)[field] = columns.reals(field, table[field], self._label(field), width=width, **options)
        if times := problem.group("times"):
            equal = 1 if times == "p_j=1" else self.p.min()
            for j in np.argwhere((self.p != equal) & (self.p != np.inf))[:1, 0].tolist():
                fix = f"Give {equal:g}, or write `problem {changed(problem, traits=problem.traits - {times})}`."
                cause = f"{self._label('p')(j)} is not {equal:g}, but the problem has {times}"
                raise InputError(cause, fix, about=About("p", j))
        if speeds is not None:
            speeds = columns.reals("speeds", speeds, lambda i: f"the speed of machine {quote(self.machines[i])}")
            if not speeds.all():
                about = About("speeds", int(speeds.argmin()))
                raise InputError("a machine has speed 0", "Give it a positive speed, or remove it.", about=about)
        vars(self)["speeds"] = speeds

    def _read_references(self, table: dict[str, Any]) -> dict[str, tuple[tuple[int, ...], ...]]:
        """Stores the names that `after`, `fix` and `on` list, and returns their indices."""
        indices: dict[str, tuple[tuple[int, ...], ...]] = {}
        for field in ("after", "fix", "on"):
            known, noun = (self.name, "job") if field == "after" else (self.machines, "machine")
            vars(self)[field] = None
            if field in table:
                lists = indices[field] = columns.references(field, table[field], self._label(field), known, noun)
                vars(self)[field] = tuple(tuple(known[k] for k in row) for row in lists)
                if field != "after" and not all(lists):
                    raise self._nowhere(field, lists.index(()))
        return indices

    def _nowhere(self, field: str, j: int) -> InputError:
        fix = "Give it a time on at least one machine." if field == "p" else f"List a machine for it in `{field}`."
        return InputError(f"job {quote(self.name[j])} can run on no machine", fix, about=About(field, j))

    def _scale(self, indices: dict[str, tuple[tuple[int, ...], ...]]) -> None:
        problem, shape = self.problem, (self.m, self.n)
        p = np.atleast_2d(self.p.T)
        r = np.zeros((1, self.n)) if self.r is None else np.atleast_2d(self.r.T)
        allowed = np.isfinite(p)
        if "on" in indices:
            listed = np.zeros(shape, dtype=bool)
            for j, machines in enumerate(indices["on"]):
                listed[machines, j] = True
            allowed = allowed & listed
        if not (somewhere := allowed.any(axis=0)).all():
            raise self._nowhere("p", int(somewhere.argmin()))
        if np.isinf(r).any() and (undated := np.argwhere(np.isinf(r) & allowed)).size:
            i, j = (int(k) for k in undated[0])
            cause = f"{self._label('r')(j)} is missing on {quote(self.machines[i])}, where it can run"
            raise InputError(cause, "Give a number.", about=About("r", j, i))
        if "fix" in indices and len(r) > 1:  # a job waits for the last of its machines to release it
            r = np.array([[r[machines, j].max() for j, machines in enumerate(indices["fix"])]])
        d = np.zeros(self.n) if self.d is None or problem.measure == "C" else self.d
        p, r, d, time_scale = scaled.scale_times(np.nan_to_num(p, posinf=0), np.nan_to_num(r, posinf=0), d, self.speeds)
        w = self.w if self.w is not None and problem.weighted else np.ones(self.n)
        (w,), weight_scale = scaled.integers(w) or ([w], 1)
        after = indices.get("after") if any(indices.get("after", ())) else None
        require_shape(after or (), self.name, problem)
        given = scaled.Data(
            problem=problem.on(self.m),
            p=np.broadcast_to(np.ascontiguousarray(p if allowed.all() else np.where(allowed, p, -1)), shape),
            w=w,
            r=np.broadcast_to(np.ascontiguousarray(r), shape),
            d=d,
            after=after,
            order=np.array(topological_order(after, self.name)) if after else np.arange(self.n),
            fix=indices.get("fix") if self.m > 1 else None,
            time_scale=Fraction(time_scale),
            weight_scale=Fraction(weight_scale),
        )
        data = scaled.fit(given)
        vars(self).update(given=given, data=data)
        if data is not given:
            weights = f" and weights to {float(1 / data.weight_scale):.3g}" if problem.weighted else ""
            note = (
                f"The data has too many digits to scale exactly, so the solver sees times to "
                f"{float(1 / data.time_scale):.3g}{weights}. Schedule and bound hold for the data as given."
            )
            vars(self)["notes"] = (*self.notes, note)


def scheduled_problem(notation: Problem | str) -> Problem:
    """The problem, if it is one whose data an `Instance` can hold."""
    about = About("problem")
    try:
        problem = as_problem(notation)
    except ThreefieldError as error:
        error.about = about
        raise
    for term in problem.unknown_terms:
        if meant := vocabulary.meant(term, is_objective=term == problem.objective):
            raise InputError(f"{quote(term)} is not a term of the notation", f"Did you mean `{meant}`?", about=about)
    if "fix_j" in problem.traits and problem.kind in "QR":
        fix = f"Write `problem {changed(problem, kind='P')}`."
        raise UnsupportedError("`fix_j` is scheduled on identical machines only", fix, about=about)
    parallel = problem.kind in "1PQR"
    nearest = Problem(
        problem.kind if parallel else "P",
        None if problem.count == "∞" else problem.count,
        problem.traits & _SCHEDULED_TRAITS,
        problem.objective if problem.objective in _SCHEDULED_OBJECTIVES else "Cmax",
    )
    if nearest != problem:
        parts = [] if nearest.alpha == problem.alpha else [problem.alpha]
        parts += sorted(problem.traits - nearest.traits) + [problem.objective] * (
            nearest.objective != problem.objective
        )
        what = ", ".join(map(quote, parts)) if parallel else "flow, job or open shops"
        fix = f"It schedules one machine or parallel ones; the nearest problem that it reads is {nearest}."
        raise UnsupportedError(f"threefield does not schedule {what}", fix, about=about)
    return problem


def row_count(table: dict[str, Any], main: str, noun: str) -> int:
    """The length that all the columns share."""
    first = main if main in table else next(iter(table), None)
    if first is None or not len(table[first]):
        fix = f"Give a `{noun}s` table, or a column such as `{main} = 3 5 7`."
        raise InputError(f"there are no {noun}s", fix, about=About(main))
    n = len(table[first])
    limits.require_at_most(n, limits.JOBS, f"{noun}s", "Split the instance.", About(first))
    for field, values in table.items():
        if len(values) != n:
            cause = f"`{field}` has {count(len(values), 'entry', 'entries')} but `{first}` has {n:,}"
            raise InputError(cause, f"Give every column one entry per {noun}.", about=About(field))
    return n


def _agree(problem: Problem, table: dict[str, Any], speeds: Any) -> list[str]:
    """Refuses data that the problem does not allow, and returns a note for data that it does not read."""

    def refuse(field: str, cause: str, better: Problem) -> InputError:
        return InputError(cause, f"Write `problem {better}`, or leave `{field}` out.", about=About(field))

    notes = []
    for field, (group, usual) in _NEEDS.items():
        trait = problem.group(group)
        declared = trait == usual if group == "machines" else bool(trait)
        if field == "r" and field in table and trait != "r_ij" and columns.is_list(table["r"][0]):
            raise refuse("r", "release dates by machine need `r_ij` in the problem", problem.with_trait("r_ij"))
        if field in table and not declared:
            what = "release dates need" if field == "r" else f"the column `{field}` needs"
            raise refuse(field, f"{what} `{usual}` in the problem", problem.with_trait(usual))
        if declared and field not in table and field != "fix":
            notes.append(f"The problem has `{trait}` but the jobs have no `{field}`, so it restricts nothing.")
    if "p" in table and problem.kind != "R" and columns.is_list(table["p"][0]):
        fix = f"Write `problem {changed(problem, kind='R', count=None)}`, or give each job one time."
        raise InputError("a list of times by machine needs unrelated machines", fix, about=About("p", 0))
    if speeds is not None and problem.kind != "Q":
        raise refuse("speeds", "speeds need `Q` in the problem", changed(problem, kind="Q", count=None))
    if speeds is None and problem.kind == "Q":
        raise InputError("`Q` needs the machines' speeds", "Add a line such as `speeds 1 2 4`.", about=About("problem"))
    required = {"p": "p_j=1" not in problem.traits, "d": problem.measure != "C", "fix": "fix_j" in problem.traits}
    for field, needed in required.items():
        if needed and field not in table:
            cause = f"{problem} needs each job's {COLUMNS[field]}"
            raise InputError(cause, f"Add the column `{field}`.", about=About("problem"))
    unread = {"w": not problem.weighted, "d": problem.measure == "C"}
    notes += [f"{problem.objective} does not read the column `{f}`." for f in unread if unread[f] and f in table]
    return notes


def _machines(problem: Problem, machines: Any, speeds: Any, table: dict[str, Any]) -> Sequence[str]:
    about = About("machines")
    if machines is None:
        lists = [table[field][0] for field in "pr" if field in table and columns.is_list(table[field][0])]
        if isinstance(problem.count, int):
            machines, about = problem.count, About("problem")
        elif speeds is not None or lists:
            machines = len(speeds if speeds is not None else lists[0])
        else:
            fix = f"Add a line such as `machines 3`, or write `problem {changed(problem, count=3)}`."
            raise InputError("the number of machines is not given", fix, about=About("problem"))
    counted = isinstance(machines, numbers.Integral) and not isinstance(machines, bool)
    if not counted and not columns.is_list(machines):
        raise InputError(f"`machines` is {quote(machines)}", "Give a whole number or a list of names.", about=about)
    m = int(machines) if counted else len(machines)
    if m < 1:
        raise InputError("there are no machines", "Give at least one.", about=about)
    limits.require_at_most(m, limits.MACHINES, "machines", "No schedule uses more machines than jobs.", about)
    if isinstance(problem.count, int) and problem.count != m:
        better = changed(problem, kind=problem.kind.replace("1", "P"), count=m)
        cause = f"the problem has {count(problem.count, 'machine')} but `machines` gives {m}"
        raise InputError(cause, f"Write `problem {better}`, or change `machines`.", about=about)
    if speeds is not None and len(speeds) != m:
        cause = f"`speeds` has {count(len(speeds), 'entry', 'entries')}, for {count(m, 'machine')}"
        raise InputError(cause, "Give one speed per machine.", about=About("speeds"))
    return Numbered("M", m) if counted else columns.names("machines", columns.entries("machines", machines), "machine")
