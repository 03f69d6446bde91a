import gc
import os
import re
import signal
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import threefield as tf
from threefield import cli

# Much of a first run goes to compiling, which takes a fifth less time this way.
os.environ.setdefault("NUMBA_OPT", "1")
os.environ.setdefault("NUMBA_LOOP_VECTORIZE", "0")
gc.set_threshold(300_000, 50, 50)  # as the command line does; compiling and Hypothesis make many objects

# EXAMPLES=1000 pytest searches harder, from fresh seeds.
_examples = os.environ.get("EXAMPLES")
settings.register_profile(
    "project",
    max_examples=int(_examples or 20),
    derandomize=not _examples,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("project")

# What a command prints only if it is the first to need a kernel, or if the machine is slow.
WAITING = re.compile(r"^(compiling for first use|\d+\.\d s  ).*\n", re.MULTILINE)


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """With Numba loaded, even a few jobs go through `auto/table.py` and compiled kernels. Children start without it."""
    import_module("threefield.algorithms.compiled.native")
    # The workers have the cores, so a second process would only take turns with them.
    import_module("threefield.algorithms.auto.first_use").MOST_PAIRS = 0


@pytest.fixture
def root():
    return Path(__file__).parent.parent


@pytest.fixture
def five_jobs():
    """The five jobs of the known values, under any problem."""

    def make(problem):
        columns = {"p": [[4, 6], [7, 3], [2, 5], [6, 6], [3, 8]]}
        columns |= {"w": [3, 1, 4, 2, 5]} if "w_j" in problem else {}
        columns |= {"r": [0, 2, 1, 0, 4]} if "r_j" in problem else {}
        return tf.Instance(problem, **columns)

    return make


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in a scratch folder, after writing any files given by name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, files=None):
        for name, content in (files or {}).items():
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        code = cli.run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=WAITING.sub("", err))

    return run


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C once a solve is listening. A background process starts with the signal ignored, so restore it."""

    def press():
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield press
    signal.signal(signal.SIGINT, previous)
