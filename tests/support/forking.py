"""Runs scripts, each in a process of its own that starts with Numba loaded and warm, which saves a second or two.

It reads a request from each line of its input, and says when it is done. It imports nothing of threefield's.
"""

import json
import os
import sys
import traceback

import numba
import numpy  # noqa: F401


def run(code, folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    numba.core.config.reload_config()
    sys.path[:0] = [folder, environment["PYTHONPATH"]]
    for stream, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{output}.{name}", os.O_WRONLY | os.O_CREAT), stream)
    try:
        exec(code, {})
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    numba.njit(lambda x: 2 * x + x**0.5)(1)
    for line in sys.stdin:
        children = [os.fork() or run(*request) for request in json.loads(line)]
        sys.stdout.write(json.dumps([os.waitpid(child, 0)[1] for child in children]) + "\n")
        sys.stdout.flush()
