"""From a file or a data frame to a spec: picks the reader, applies the hints, and follows the files that it names."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Never

from threefield.dsl.base import files, limits
from threefield.dsl.base.errors import InputError, Place, ThreefieldError, UnsupportedError, quote
from threefield.dsl.base.memory import without_collection
from threefield.dsl.model.advice import Advice, Give, Origin
from threefield.dsl.model.agreement import nearest_scheduled, scheduled_problem, stated_problem
from threefield.dsl.model.columns import COLUMNS
from threefield.dsl.model.instance import Instance
from threefield.dsl.model.knapsack import Knapsack
from threefield.dsl.notation.problem import Problem
from threefield.dsl.readers import linked, number_files, plant_files, shop_files
from threefield.dsl.readers.detection import kind_of, stated_shop
from threefield.dsl.readers.hints import Hints
from threefield.dsl.readers.inference import inferred
from threefield.dsl.readers.json_files import read_json
from threefield.dsl.readers.tables import grid, spaced, workbook
from threefield.dsl.readers.tables.published import published_layout
from threefield.dsl.sched.draft import Draft
from threefield.dsl.sched.statements import read_sched

_ORIGINS: dict[str, Origin] = {"sched": "sched", "json": "json", "csv": "table", "workbook": "table"}
_NAMES_A_FILE = re.compile(
    rb"(?im)(^|;)[ \t]*(jobs|steps|shifts|down|resources|setups([ \t]+on[ \t].{1,200})?):?[ \t]+from\b"
)


@without_collection()
def read_file(path: files.PathLike, hints: Hints) -> Instance | Knapsack:
    """As `read`, for the command line: its messages speak of flags."""
    return finish(_read_file(path, Draft(files.source_name(path)), hints), hints, Path(path).parent)


@without_collection()
def read_frame(frame: Any, hints: Hints) -> Instance | Knapsack:
    draft = _stated(Draft("data frame", settings_in="python", columns_in="table"), hints)
    _read_table({"": grid.from_frame(frame)}, draft, hints)
    return _built(draft, hints)


def finish(draft: Draft, hints: Hints, folder: Path) -> Instance | Knapsack:
    """The spec, after the hints and any files that it names, which are relative to `folder`."""
    _stated(draft, hints, machines=not draft.machines_read)
    linked.read_formulations(folder, draft, hints)
    # The jobs name the resources, and may themselves name the machines that the other tables do.
    early = [source for source in draft.tables_from if source.field == "resources"]
    for source in early:
        linked.read_source(folder, source, draft, hints)
    steps = linked.read_steps(folder, draft, hints)
    if draft.jobs_from:
        (name, place), draft.jobs_from = draft.jobs_from, None
        _read_file(linked.named_file(folder, name, place), draft, hints, place, steps)
    if steps and not draft.machines_read:
        draft.columns_in = "table" if "name" not in draft.fields else draft.columns_in
        _read_table({}, draft, replace(hints, shared=True), Place(draft.source), steps)
    for source in (source for source in draft.tables_from if source not in early):
        linked.read_source(folder, source, draft, hints)
    return _built(draft, hints)


def _built(draft: Draft, hints: Hints) -> Instance | Knapsack:
    """Jobs from a table need no problem, nor does any data once the objective is named."""
    if "problem" in draft.fields:
        if hints.minimize:
            draft.fields["problem"] = _problem(draft, hints)
    elif draft.carried is not None or hints.minimize:
        try:
            problem = draft.fields["problem"] = inferred(
                draft.fields, hints.minimize.objective if hints.minimize else None
            )
        except ThreefieldError as error:
            raise draft.located(error) from None
        other = "" if hints.minimize else " For another objective, pass --minimize."
        draft.notes.append(f"The problem is {problem}.{other}")
    return draft.build()


def _stated(draft: Draft, hints: Hints, machines: bool = True) -> Draft:
    draft.override("problem", hints.problem)
    if machines and (sizes := _stage_sizes(draft, hints)):
        draft.override("stages", sizes)
    else:
        draft.override("machines", hints.machines if machines else None)
    for field, value in (("start", hints.start), ("unit", hints.unit), ("shifts", hints.shift)):
        draft.override(field, value)
    draft.tables_from = [source for source in draft.tables_from if not (hints.shift and source.field == "shifts")]
    return draft


def _stage_sizes(draft: Draft, hints: Hints) -> list[int] | None:
    """Under FF, --machines 2,1,3 is the number in each stage."""
    sizes = list(map(str, hints.machines)) if isinstance(hints.machines, list | tuple) else []
    shop = stated_shop(draft.fields.get("problem")) if sizes and all(map(str.isdecimal, sizes)) else None
    return [int(size[:30]) for size in sizes] if shop and shop.kind == "FF" else None


def _own_hints(hints: Hints, path: files.PathLike, content: bytes, nested: bool) -> Hints:
    """A `.sched` file shares the hints with the table that it names. A format is for the one that it can describe."""
    if nested:
        return replace(hints, shared=True, input_format=None if hints.input_format == "sched" else hints.input_format)
    if (
        (hints.encoding or hints.input_format)
        and Path(path).suffix.lower() == ".sched"
        and _NAMES_A_FILE.search(content)
    ):
        return replace(hints, shared=True, input_format="sched")
    return hints


def _read_file(
    path: files.PathLike, draft: Draft, hints: Hints, nested: Place | None = None, steps: grid.Grid | None = None
) -> Draft:
    source, content = files.source_name(path), files.read_bytes(path)
    sources, notes = [os.path.abspath(path)], list[str]()
    hints = _own_hints(hints, path, content, nested is not None)

    def found(kind: str) -> None:
        draft.columns_in = _ORIGINS.get(kind, "numbers")
        draft.settings_in = draft.settings_in if nested else draft.columns_in

    if workbook.is_workbook(content) or hints.input_format == "workbook":
        found("workbook")
        _read_table(workbook.sheets(content, source), draft if nested else _stated(draft, hints), hints, nested, steps)
    else:
        limits.require_few_values(content)
        text, notes = files.decode(content, source, hints.encoding, hints.shared)
        del content
        found(kind := hints.input_format or kind_of(path, text, hints, nested is not None))
        if nested and kind not in ("csv", "matrix", "json"):
            raise InputError(f"{quote(source)} is not a table of jobs", "Name a CSV file or a workbook.", nested)
        readers: dict[str, Callable[[], object]] = {
            "json": lambda: read_json(text, draft, hints),
            "pcmax": lambda: number_files.read_pcmax(text, draft),
            "orlib-wt": lambda: number_files.read_orlib(text, draft, hints),
            "setups-wt": lambda: plant_files.read_setups_wt(text, draft),
            "setups-cmax": lambda: plant_files.read_setups_cmax(text, draft),
            "common-due-date": lambda: plant_files.read_common_due_date(text, draft, hints),
            "stg": lambda: number_files.read_stg(text, draft),
            "jobshop": lambda: shop_files.read_job_shop(text, draft, stated_shop(hints.problem)),
            "flexible-jobshop": lambda: shop_files.read_flexible_job_shop(text, draft),
            "flowshop": lambda: shop_files.read_flow_shop(text, draft),
            "openshop": lambda: shop_files.read_open_shop(text, draft),
            "hybrid-flowshop": lambda: shop_files.read_hybrid_flow_shop(text, draft),
            "matrix": lambda: number_files.read_matrix(text, draft, _has_lists_of_times(_stated(draft, hints), hints)),
            "csv": lambda: _read_table({"": _grid(text, source, hints)}, _stated(draft, hints), hints, nested, steps),
        }
        if kind == "sched":
            draft = read_sched(text, source)
        else:
            readers[kind]()
    draft.notes[:0] = notes
    draft.sources += sources
    return draft


def _grid(text: str, source: str, hints: Hints) -> grid.Grid:
    delimited = grid.from_text(text, source)
    if max(map(len, delimited.rows[:200]), default=0) <= 1 and (
        hints.columns[1:] or spaced.is_spaced_with_header(text)
    ):
        return spaced.from_spaced(text, source)
    return delimited


def _problem(draft: Draft, hints: Hints) -> Problem:
    """The one that is stated, with the objective of any --minimize."""
    try:
        problem = stated_problem(draft.fields["problem"])
    except ThreefieldError as error:
        raise draft.located(error) from None
    return replace(problem, objective=hints.minimize.objective) if hints.minimize else problem


def _has_lists_of_times(draft: Draft, hints: Hints) -> bool:
    if "problem" not in draft.fields:
        fix = Advice("Name the columns, as in --columns 'p,w,d'; or ", Give("problem", "R||Cmax"), ", for example.")
        raise draft.located(InputError("bare numbers do not say which problem to solve", fix))
    return COLUMNS["p"].is_by_machine(nearest_scheduled(_problem(draft, hints)))


def _read_table(
    sheets: dict[str, grid.Grid],
    draft: Draft,
    hints: Hints,
    nested: Place | None = None,
    steps: grid.Grid | None = None,
) -> None:
    """A problem that is not scheduled is refused later, with the data at hand."""
    from threefield.dsl.readers.tables.book import read_book  # which a `.sched` file need not wait for

    draft.machines_read = True
    if hints.sheet is None and published_layout(sheets, draft):
        return
    stated = _problem(draft, hints) if "problem" in draft.fields else None
    try:
        # A `.sched` file that has once opened must always open, so its table's doubts are only warnings.
        read_book(sheets, draft, hints, stated and nearest_scheduled(stated), not (nested and stated), steps)
    except ThreefieldError as fault:

        def load(_: Problem, fault: ThreefieldError = fault) -> Never:
            raise fault

        try:  # that the problem is not scheduled matters more than a fault in its table
            if stated:
                scheduled_problem(stated, load)
        except UnsupportedError as error:
            raise draft.located(error) from None
        raise
