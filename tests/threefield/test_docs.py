"""Runs the examples of the README, the docs and examples/, and keeps the generated tables current."""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from threefield.algorithms.registry import ALGORITHMS
from threefield.dsl.model.columns import COLUMNS
from threefield.dsl.readers.tables.headers import LOOSE, SYNONYMS
from threefield.formulations.library import FORMULATIONS
from threefield.repl.session import Session

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def untimed(text):
    return re.sub(r"[\d.]+ s\b", "", text).split()


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def names(values):
    return ", ".join(f"`{value}`" for value in values)


def algorithms():
    rows = [
        [
            f"`{a.name}`" + (f" ({names(a.aliases)})" if a.aliases else ""),
            str(a.covers),
            str(a.ratio or "its gap"),
            names(o.name for o in a.options),
            a.source,
        ]
        for a in ALGORITHMS.values()
    ]
    return markdown(["algorithm", "problem", "guarantee", "options", "source"], rows)


def formulations():
    rows = [[f"`{f.name}`", str(f.covers), f.summary] for f in FORMULATIONS.values()]
    return markdown(["formulation", "problem", "what it is"], rows)


def columns():
    return markdown(["column", "meaning"], [[f"`{name}`", column.meaning] for name, column in COLUMNS.items()])


def headers():
    rows = [[f"`{field}`", SYNONYMS.get(field, ""), LOOSE.get(field, "")] for field in SYNONYMS | LOOSE]
    return markdown(["field", "usual headers", "looser headers"], rows)


@pytest.mark.parametrize(
    ("page", "generate"),
    [("algorithms", algorithms), ("library", formulations), ("language", columns), ("tables", headers)],
)
def test_generated_tables_are_current(page, generate):
    path = ROOT / f"docs/{page}.md"
    text = path.read_text(encoding="utf-8")
    start = text.index(f"<!-- {generate.__name__} -->\n") + len(generate.__name__) + 10
    current = text[:start] + generate() + text[text.index("<!-- end -->", start) :]
    if os.environ.get("UPDATE"):
        path.write_text(text := current, encoding="utf-8")
    assert text == current


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, command, capsys):
    """A block with a file name is saved; Python runs; each `$ threefield` line must succeed.

    A `printed` block holds some of the lines that the last command printed.
    """
    shutil.copytree(ROOT / "examples", "examples")
    text, namespace, session = page.read_text(encoding="utf-8"), {}, Session()
    for language, name, body in BLOCK.findall(text):
        if name:
            Path(name).write_text(body, encoding="utf-8")
        if language == "sched":
            assert command("solve", name).code == 0
        elif language == "python":
            exec(body, namespace)
        elif language == "repl":
            for typed, shown in re.findall(r"^>>> ?(.*)\n((?:[^>].*\n)*)", body, re.MULTILINE):
                session.feed(typed)
                out = " ".join(capsys.readouterr().out.split())
                assert session.exit_code == 0 and " ".join(shown.split()) in out, typed
        elif language == "console":
            for line, shown in re.findall(r"^\$ threefield (.*)\n((?:(?!\$).*\n)*)", body, re.MULTILINE):
                done = command(*shlex.split(line, comments=True))
                assert done.code == 0, (line, done.err)
                assert not shown or untimed(shown) == untimed(done.out)
        elif language == "printed":
            printed = [untimed(line) for line in (done.err + done.out).splitlines()]
            assert [line for line in body.splitlines() if untimed(line) not in printed] == [], done.err + done.out


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each link that stays within the project."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page))
    return [(page.parent / target if target else page, anchor) for target, anchor in found]


def anchors(page):
    """Those that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists() and (not anchor or anchor in anchors(target)), (target, anchor)


def test_the_readme_links_to_every_page():
    readme, *others = PAGES
    assert set(others) - {target for target, _ in links(readme)} == set()


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.sched")), ids=lambda path: path.name)
def test_example_files(path, command):
    done = command(path)
    assert (done.code, done.err) == (0, "") and "Bound" in done.out


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example_scripts(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
