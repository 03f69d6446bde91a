"""What each line of the REPL does. Commands call the same actions as the command line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rich.text import Text

from threefield import actions, exports
from threefield.algorithms import registry
from threefield.algorithms.result import Answer
from threefield.dsl.base.errors import InputError, ThreefieldError, closest, count, explained, quote
from threefield.dsl.model.instance import Instance
from threefield.dsl.model.knapsack import Knapsack
from threefield.dsl.notation.parser import parse_problem
from threefield.dsl.readers.hints import Hints
from threefield.dsl.readers.loading import read_file
from threefield.dsl.sched.write import to_text
from threefield.editor import outline
from threefield.repl import blocks
from threefield.repl.arguments import arguments_of, path_and_flags, path_of, take_colour
from threefield.repl.help import show_help
from threefield.repl.typing_in import Typed, is_statement
from threefield.views.explanation import show_comparison, show_explanation, show_matches
from threefield.views.listings import show_algorithms
from threefield.views.terminal import console, show_error, show_notes

_BARS = re.compile(r"[|‖∣∥]|\\mid|/.*/")
_MOST_SHOWN = 60


class Session:
    """The instance, the last result, and what is being typed. No error ends it or changes them."""

    def __init__(self) -> None:
        self.instance: Instance | Knapsack | None = None
        self.result: Answer | None = None
        self.colour: str | None = None  # that the result was asked for with, which `save` keeps
        self.typed, self.ended, self.exit_code = Typed(), False, 0
        self.commands: dict[str, Callable[[str], None]] = {
            "explain": self._explain,
            "compare": self._compare,
            "list": lambda pattern: show_matches(pattern or "*|*|*"),
            "load": self._load,
            "show": self._show,
            "forget": self._forget,
            "solve": self._solve,
            "all": self._all,
            "model": self._model,
            "check": self._check,
            "algorithms": lambda _: show_algorithms(registry.ALGORITHMS.values(), console()),
            "save": self._save,
            "help": show_help,
            "quit": self._quit,
            "exit": self._quit,
        }

    def feed(self, line: str) -> None:
        try:
            self._take(line)
        except KeyboardInterrupt:
            self._start_afresh()
            show_notes(["Interrupted."])
        except Exception as error:
            failure = explained(error)
            show_error(failure)
            self.exit_code = self.exit_code or failure.exit_code
            if self.typed.just_refused and self.typed.block:
                show_notes(
                    ["The block is kept. Type this line again, or `forget` to leave it out. Ctrl-C drops the block."]
                )
            elif self.typed.just_refused:
                show_notes(["The table is kept. Type this line of it again, or press Ctrl-C to drop it."])

    def feed_all(self, lines: Sequence[str]) -> None:
        """A paste or a script."""
        for number, line in enumerate(lines):
            if self.ended:
                return
            later = (lines[k] for k in range(number, len(lines)) if lines[k].strip()[:1] not in ("", "#"))
            if not line.strip() and self._goes_on(next(later, "")):
                continue
            if (
                self.typed.heading_refused
                and blocks.opening(line)
                and "".join(lines[number + 1 : number + 2])[:1].isspace()
            ):
                self.typed.drop_refused()  # the whole block comes again
            self.feed(line)
        self.feed("")

    def _goes_on(self, following: str) -> bool:
        """Whether a blank line is only a file's layout: within a block, or before a table of a new instance."""
        if self.typed.table and self.typed.block:
            return following[:1].isspace() and self.typed.is_of_block(following, self.commands)
        is_new = self.instance is None or self.typed.is_file
        return is_new and next(outline.parts_of(following)).keyword in outline.TABLES

    def cancel(self) -> None:
        """Ctrl-C at the prompt: forgets all that was typed since the last good instance."""
        if self.typed.pending:
            show_notes(["Cancelled what was being typed."])
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.typed = Typed(getattr(self.instance, "columns", None) or ())

    def _take(self, line: str) -> None:
        word, _, rest = " ".join(line.split(None, 1)).strip().partition(" ")
        command = self.commands.get({"?": "help"}.get(word, word.lower()))
        self.typed.just_refused = False
        if word.startswith("#"):
            return
        statement = is_statement(line, among_rows=self.typed.takes_rows and not self.typed.block)
        if self.typed.block:
            is_row = goes_on = self.typed.is_of_block(line, self.commands)
        else:
            is_row = bool(word) and not (command or statement or _BARS.search(line))
            goes_on = bool(word) and (line[0].isspace() or is_row)
        if self.typed.table and goes_on:
            self.typed.add(line)
            return
        if is_row and self.typed.mend(line):
            self._adopt(self.typed.build(self.instance))
            return
        self.typed.end_table()
        if statement:
            self.typed.add(line)
            return
        if self.typed.open and command != self._quit:
            self._adopt(self.typed.build(self.instance))
        if command and rest in ("-h", "--help"):
            show_help(word)
        elif command:
            command(rest if word.lower() in ("load", "save", "check") else re.sub(r"(^|\s)#.*", "", rest))
        elif _BARS.search(line):
            (show_matches if re.search(r"(^|[|,])\s*\*|\*\s*($|\|)", line) else show_explanation)(line.strip())
        elif word:
            meant = closest(word, [*self.commands, "problem", "machines"])
            fix = f"Did you mean `{meant}`?" if meant else "Type a problem such as P||Cmax, or `help`."
            raise InputError(f"{quote(word)} is not a command", fix)

    def _adopt(self, instance: Instance | Knapsack) -> None:
        self.instance, self.result = instance, None
        self._start_afresh()
        show_notes(instance.notes)
        sizes = {"rule": len(getattr(instance, "rules", ())), "formulation": len(instance.declarations)}
        parts = [repr(instance).strip("<>"), *(count(size, noun) for noun, size in sizes.items() if size)]
        console().print(Text(", ".join(parts), "dim"))

    @property
    def _current(self) -> Instance | Knapsack:
        if self.instance is None:
            raise InputError("there is no instance yet", "Use `load FILE`, or type `problem P2||Cmax; p = 3 5 7`.")
        return self.instance

    def _quit(self, _: str) -> None:
        self.ended = True

    def _explain(self, text: str) -> None:
        if text.lower() in registry.ALGORITHMS:
            show_help(text)
        else:
            show_explanation(text or self._current)

    def _compare(self, text: str) -> None:
        if not text:
            self._all("")
            return
        for gap in [*re.finditer(r"\s+(vs\.?|and|with|to)\s+|,\s+", text), *re.finditer(r"\s+", text)]:
            with suppress(ThreefieldError):
                show_comparison(parse_problem(text[: gap.start()]), parse_problem(text[gap.end() :]))
                return
        raise InputError("`compare` needs two problems", "Write them one after the other: compare P||Cmax R||Cmax")

    def _load(self, text: str) -> None:
        path, flags = path_and_flags(text, "load")
        self._adopt(read_file(path, Hints.of(flags)))

    def _show(self, _: str) -> None:
        """A long instance is cut short, and so are its blocks, but apart: they come last."""
        lines = to_text(self._current).splitlines()[1:]
        cut = next((k for k, line in enumerate(lines) if line.startswith(outline.BLOCKS)), len(lines))
        console().print("\n".join(_shortened(lines[:cut]) + _shortened(lines[cut:])), soft_wrap=True)

    def _forget(self, name: str) -> None:
        if name.strip() or not self.typed.drop_refused():
            self._adopt(blocks.without(self._current, name.strip()))
        elif self.typed.pending:
            self._adopt(self.typed.build(self.instance))

    def _solve(self, text: str) -> None:
        options = arguments_of(re.sub(r"(?i)^with\s", "", text))
        name, as_json, outputs = options.pop("name", None), options.pop("json", False), options.pop("output", [])
        colour = take_colour(options)
        self.result, self.colour = actions.solve(self._current, name, options, as_json, outputs, colour), colour

    def _all(self, text: str) -> None:
        options = arguments_of(text)
        outputs, colour = options.pop("output", []), take_colour(options)
        if best := actions.solve_all(self._current, options, outputs, colour):
            self.result, self.colour = best, colour

    def _model(self, text: str) -> None:
        options = arguments_of(text)
        shown = {"solved": "solve", "as_json": "json", "latex": "latex", "source": "source"}
        flags: dict[str, Any] = {keyword: options.pop(key, None) for keyword, key in shown.items()}
        name, outputs = options.pop("name", None), options.pop("output", [])
        actions.model(self._current, name, options, outputs=outputs, **flags)

    def _check(self, text: str) -> None:
        path, flags = path_and_flags(text, "check")
        sheet, as_json = flags.pop("schedule_sheet", flags.pop("sheet", None)), flags.pop("json", False)
        actions.check(self._current, path, Hints.of(flags), sheet, as_json)

    def _save(self, text: str) -> None:
        name, *flags = re.split(r"(?:^|\s+)(?=--colou?r\b|colou?r=)", text, maxsplit=1)
        path, options = path_of(name, "save"), arguments_of("".join(flags))
        colour = take_colour(options) or self.colour
        if options:
            raise InputError("`save` takes a file and one column", 'Quote a header with spaces: --colour "Due date".')
        if path.lower().endswith(".sched"):
            exports.write_instance(self._current, path)
        elif self.result is None:
            raise InputError(
                "there is no result to save", "Use `solve` first, or end the name in .sched for the instance."
            )
        else:
            show_notes(exports.write_result(self.result, path, colour))
        console().print(f"Wrote {path}.")


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_SHOWN
    return lines[:_MOST_SHOWN] + [f"  ... and {more:,} more lines; `save` writes them all"] * (more > 0)
