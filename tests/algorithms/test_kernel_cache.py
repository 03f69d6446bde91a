"""The cache of compiled kernels, tried on a toy package in fresh processes."""

import ast
import json
import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from threefield.algorithms.compiled import cache

TOY = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "plain": "from .constants import FACTOR\n\ndef cost(x):\n    return FACTOR * x + 1\n",
    "records": "import numpy as np\n\nWIDE = np.dtype([('a', 'i2')])\n",
    "pairs": "from collections import namedtuple\n\nPair = namedtuple('Pair', 'low high')\n",
    "unrelated": "",
    "helpers": """
from threefield.algorithms.compiled.jit import helper
from toy import (  # (never imports Numba)
    plain,
)

cost = helper(plain.cost)

def adding(amount):
    return helper(lambda x: x + amount)
""",
    "kernels": """
import toy.records
from threefield.algorithms.compiled.jit import kernel
from toy.helpers import adding, cost

SIZE = toy.records.WIDE.itemsize
one, two = adding(1), adding(2)

@kernel
def total(pair):
    return 100 * cost(pair.low) + SIZE

@kernel
def plus_one(x):
    return one(x)

@kernel
def plus_two(x):
    return two(x)
""",
}
TOTAL = "from toy.kernels import total; from toy.pairs import Pair; print([total(Pair(3, 4)), len(total.dispatcher.stats.cache_hits)])"
COMPILED, LOADED = 0, 1
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
ENVIRONMENT["OPENBLAS_NUM_THREADS"] = "1"  # a process that forks should have no threads


class Toy:
    def __init__(self, folder, root, server):
        self.folder, self.server = folder / "toy", server
        self.cache = self.folder / "__pycache__"
        self.environment = ENVIRONMENT | {
            "PYTHONPATH": str(root),
            "HOME": str(folder),
            "XDG_CACHE_HOME": str(folder / "user"),
        }
        self.folder.mkdir()
        for name, text in TOY.items():
            (self.folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def run_together(self, *codes):
        outputs = [self.folder.parent / uuid.uuid4().hex for _ in codes]
        requests = [
            [code, str(self.folder.parent), self.environment, str(to)] for code, to in zip(codes, outputs, strict=True)
        ]
        self.server.stdin.write(json.dumps(requests) + "\n")
        self.server.stdin.flush()
        assert json.loads(self.server.stdout.readline()) == [0] * len(codes)
        assert [output.with_suffix(".err").read_text() for output in outputs] == [""] * len(codes)
        return [json.loads(output.with_suffix(".out").read_text()) for output in outputs]

    def run(self, code=TOTAL):
        return self.run_together(code)[0]


@pytest.fixture(scope="module")
def server():
    if not hasattr(os, "fork"):
        pytest.skip("it needs fork")
    # Without -B, Python's own cache would miss an edit made within the second.
    command, pipe = [sys.executable, "-B", "-P", Path(__file__).parents[1] / "support/forking.py"], subprocess.PIPE
    with subprocess.Popen(command, env=ENVIRONMENT, stdin=pipe, stdout=pipe, text=True) as process:
        yield process


@pytest.fixture
def toy(tmp_path, root, server):
    return Toy(tmp_path, root, server)


def test_an_edit_recompiles_only_if_it_can_reach_the_kernel(toy):
    assert toy.run() == [702, COMPILED]
    toy.edit("unrelated", "", "x = 1")
    assert toy.run() == [702, LOADED]
    for edit, value in [
        (("plain", "+ 1", "+ 2"), 802),
        (("constants", "2", "3"), 1102),
        (("records", "i2", "i4"), 1104),
        (("pairs", "low high", "high low"), 1404),  # the kernel's module does not import this one
    ]:
        toy.edit(*edit)
        assert toy.run() == [value, COMPILED], edit
    toy.environment["NUMBA_BOUNDSCHECK"] = "1"
    assert toy.run() == [1404, COMPILED]


def test_an_upgrade_under_a_running_process_leaves_no_old_code(toy):
    upgrade = "import threefield, toy.plain, time; time.sleep(0.05); open('toy/constants.py', 'w').write('FACTOR = 3');"
    assert toy.run(upgrade + TOTAL) == [702, COMPILED]
    assert toy.run() == [1002, COMPILED]


def flip_machine_code(data):
    at = max(data.find(b"\x7fELF"), 0) + 64
    return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 16]) + data[at + 16 :]


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: b"garbage", flip_machine_code],
    ids=["truncated", "garbage", "flipped"],
)
def test_a_damaged_file_is_rebuilt(toy, damage):
    toy.run()
    largest = max(toy.cache.iterdir(), key=lambda path: path.stat().st_size)
    largest.write_bytes(damage(largest.read_bytes()))
    assert toy.run() == [702, COMPILED]
    assert toy.run() == [702, LOADED]


def test_stale_files_are_removed(toy):
    toy.run()
    for name in ("gone.0.total.0.kernel", "kernels.total-9.py311.nbi", "helpers.0.other.0.kernel"):
        (toy.cache / name).touch()
    toy.edit("kernels", "\nSIZE", "\n\nSIZE")
    toy.run()
    assert sorted(path.name.split(".")[0] for path in toy.cache.iterdir()) == ["helpers", "kernels"]


def test_processes_compile_at_once(toy):
    floats = TOTAL.replace("3, 4", "3.5, 4.5")
    assert [value for value, _ in toy.run_together(TOTAL, floats, TOTAL)] == [702, 802, 702]
    assert (toy.run(), toy.run(floats)) == ([702, LOADED], [802, LOADED])


def test_closures_cached_by_different_processes_stay_apart(toy):
    # The helper must be too long to inline, so that it is called by name.
    toy.edit("helpers", "x + amount", "amount" + "".join(f" + x ** {k}.5" for k in range(60)))
    for calls, values in [("k.plus_one(0)", [1]), ("k.plus_two(0)", [2]), ("k.plus_one(0), k.plus_two(0)", [1, 2])]:
        assert toy.run(f"import toy.kernels as k; print([{calls}])") == values


def test_a_read_only_install_uses_the_users_cache_or_none(toy, tmp_path):
    toy.cache.touch()  # a file in the folder's place stops even root from writing there
    (tmp_path / "user").touch()
    assert toy.run() == [702, COMPILED]
    (tmp_path / "user").unlink()
    assert (toy.run(), toy.run()) == ([702, COMPILED], [702, LOADED])


def test_what_an_image_was_built_with_is_used_though_it_is_read_only(toy):
    assert toy.run() == [702, COMPILED]
    # Root may write anywhere, so Numba's way of finding out is made to fail beside the source.
    read_only = f"""
import tempfile
def refuse(dir, make=tempfile.TemporaryFile):
    if dir == {str(toy.cache)!r}:
        raise PermissionError
    return make(dir=dir)
tempfile.TemporaryFile = refuse
"""
    check = "; assert total.cache.read_only"
    assert toy.run(read_only + TOTAL + check) == [702, LOADED]


def test_the_scan_finds_every_import_that_the_parser_does(root):
    paths = [path for layer in ("dsl", "formulations", "algorithms") for path in (root / layer).rglob("*.py")]
    for path in paths:
        text = path.read_text(encoding="utf-8")
        found = set(cache._imports(text, "threefield"))
        run = [node for node in ast.parse(text).body if getattr(getattr(node, "test", 0), "id", "") != "TYPE_CHECKING"]
        for node in (inner for outer in run for inner in ast.walk(outer)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                assert {origin + alias.name for alias in node.names} <= found, path
