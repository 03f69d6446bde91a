"""`threefield compile`, and the second process of a first solve."""

import os
import pickle
import re
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from threefield import compiling
from threefield.algorithms.auto import first_use, rehearsal
from threefield.algorithms.auto.samples import RULES, SAMPLES, Sample
from threefield.algorithms.compiled import jit
from threefield.algorithms.compiled.claims import Claimed, claiming
from threefield.dsl.base import child
from threefield.dsl.base.budget import Budget, Stopped

KERNEL = SimpleNamespace(name="toy", cache=SimpleNamespace(cache_path="somewhere"))


@pytest.fixture
def called(monkeypatch):
    names, call = set(), jit.Kernel.__call__
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: (names.add(self.name), call(self, *given))[1])
    return names


def test_the_samples_call_every_kernel(root, called):
    """If this fails for a new kernel, add an instance for it to `algorithms/auto/samples.py`."""
    written = {
        ".".join(["threefield", *path.relative_to(root).with_suffix("").parts, name])
        for path in (root / "algorithms").rglob("*.py")
        for name in re.findall(r"^@(?:kernel|portable)\ndef (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    for sample in SAMPLES:
        rehearsal.rehearse(sample.instance().data)
    declared = {kernel.name for kernel in jit.KERNELS if kernel.name.startswith("threefield.")}
    assert len(written) > 50 and (written | declared) - called == set()


def test_a_second_run_has_nothing_to_do(command, monkeypatch):
    monkeypatch.setattr(compiling, "SAMPLES", [sample for sample in SAMPLES if sample.problem == "P||Cmax"] * 2)
    assert command("compile").out.endswith(("Every kernel is built.\n", "already.\n"))
    done = command("compile", "--workers", 1)
    assert (done.code, done.out) == (0, "Every kernel was built already.\n")
    assert command("compile", "--workers", 0).code == 2


def test_a_cache_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "file").touch()  # a file in the folder's place stops even root from writing there
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file/cache")}
    environment["NUMBA_BOUNDSCHECK"] = "1"  # so that no kernel is found elsewhere
    command = [sys.executable, "-m", "threefield", "compile", "--workers", "1"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"error: the kernels cannot be saved in NUMBA_CACHE_DIR, {tmp_path}" in done.stderr


def test_a_claim_turns_others_away_or_keeps_them_waiting(tmp_path):
    folder, alive = str(tmp_path), [False, True, True]
    with claiming(folder, KERNEL, "int"), claiming(folder, KERNEL, "float"):
        with pytest.raises(Claimed), claiming(folder, KERNEL, "int"):
            pass
        with claiming(folder, KERNEL, "int", wait_while=alive.pop):
            assert not alive
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("threads", [1, 2])
def test_a_second_process_starts_with_the_first_compilation_and_ends_with_the_solve(threads, monkeypatch):
    budgets, started, budget = [], threading.Event(), Budget(threads=threads)
    monkeypatch.setattr(child, "in_child", lambda own, *_: (budgets.append(own), started.set()))
    monkeypatch.setattr(first_use, "MOST_PAIRS", 100)
    monkeypatch.setattr(first_use, "cores", lambda: 2)
    with first_use.compiling_for(SAMPLES[0].instance().data, budget):
        assert not budgets and not budget.is_paused
        for types in ("int", "float"):
            with jit.Kernel._compiling(KERNEL, types):
                assert budget.is_paused and (threads == 1 or started.wait(60))
    assert [own.interrupted for own in budgets] == [True] * (threads - 1) and not budget.is_paused


@pytest.mark.parametrize(("jobs", "first"), [(8, "explore"), (30, "anneal_ruled_list")])
def test_the_second_process_begins_with_the_largest_kernel(jobs, first, called, tmp_path, monkeypatch):
    def interrupted(data):
        raise Claimed

    monkeypatch.setattr(rehearsal, "_start", interrupted)
    data, budget = Sample("R|prec,res|sum w_j C_j", jobs, 3, RULES).instance().data, Budget(time_limit=0)
    with pytest.raises(Stopped):
        list(rehearsal.ahead_of_a_solve(budget, pickle.dumps(data), str(tmp_path)))
    assert first in {name.rpartition(".")[2] for name in called}
