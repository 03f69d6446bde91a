"""The `threefield` command: picks the subcommand, and turns every failure into a message and an exit code."""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Sequence

from threefield.dsl.base.errors import InputError, closest, explained


def run(arguments: Sequence[str]) -> int:
    """The exit code of one command line."""
    from threefield.cli.commands import solve_without_flags
    from threefield.cli.research import app  # which adds its commands to the others

    names = [command.name or "" for command in app.registered_commands]
    arguments = list(arguments) or ["repl" if sys.stdin and sys.stdin.isatty() else "--help"]
    if arguments[0] == "help" and not os.path.isfile("help"):
        arguments = [*arguments[1:2], "--help"]
    try:
        first = arguments[0]
        if first not in (*names, "--help", "-h", "--version"):
            if not os.path.exists(first) and first.count("|") == 2:
                raise InputError(f"`{first}` is a problem, not a file", f"Did you mean `threefield explain '{first}'`?")
            if not os.path.exists(first) and "." not in first and (meant := closest(first, names)):
                raise InputError(f"`{first}` is neither a command nor a file", f"Did you mean `threefield {meant}`?")
            arguments.insert(0, "solve")
        if (code := solve_without_flags(arguments)) is not None:
            return code
        app(arguments, prog_name="threefield")
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has gone
        return 1
    except Exception as error:
        from threefield.views.terminal import show_error

        failure = explained(error)
        show_error(failure)
        return failure.exit_code
    return 0


def main() -> None:
    """The console script."""
    gc.set_threshold(300_000, 50, 50)  # at the default, collecting while libraries load adds a fifth to start-up
    code = run(sys.argv[1:])
    gc.freeze()  # nor is there any need to collect on the way out
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:  # the reader of a pipe has gone
        os._exit(code)
    # A solver left behind at the time limit would hold up the exit.
    if any(thread.name == "threefield-solver" for thread in threading.enumerate()):
        os._exit(code)
    sys.exit(code)
