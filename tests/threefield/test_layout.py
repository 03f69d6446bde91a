import ast
import subprocess
import sys
import tomllib

import pytest

LAYERS = ["dsl", "formulations", "algorithms", "threefield"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way_and_only_the_front_prints(root, layer):
    allowed = tuple(f"threefield.{name}" for name in LAYERS[: LAYERS.index(layer) + 1])
    for path in (root / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert getattr(node, "id", "") != "print", path
            if isinstance(node, ast.Import | ast.ImportFrom):
                for module in [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]:
                    assert not module.startswith(("rich", "typer")), path
                    assert module.startswith(allowed) or not module.startswith("threefield"), path


def test_every_package_is_listed_for_the_wheel(root):
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(root).parts for layer in LAYERS for path in (root / layer).rglob("__init__.py")]
    assert set(listed) == {".".join(parts if parts[0] == "threefield" else ("threefield", *parts)) for parts in folders}


def loaded_by(*arguments):
    code = f"import sys; from threefield.cli import run; run({list(arguments)}); print(*sys.modules, file=sys.stderr)"
    return set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split())


def test_help_loads_nothing_heavy():
    assert not loaded_by("--help") & {"numpy", "pyomo", "sympy", "numba", "scs", "lark"}


def test_explain_loads_no_solver():
    assert not loaded_by("explain", "R||Cmax") & {"numpy", "pyomo", "sympy", "numba", "scs", "highspy"}
