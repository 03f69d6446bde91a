"""What the names in a rule mean, and whether a rule uses them rightly. This looks at no values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from threefield.dsl.base import limits
from threefield.dsl.base.errors import InputError, LimitError, closest, quote, suggest
from threefield.dsl.expressions import tree
from threefield.dsl.expressions.tree import Node

Axis = Literal["machine", "job"]
Kind = Literal["number", "linear", "text", "truth"]

INDICES: dict[str, Axis] = {"i": "machine", "j": "job", "k": "job"}
VARIABLES: dict[str, tuple[Axis, ...]] = {"x": ("machine", "job"), "S": ("job",), "C": ("job",)}
CONDITIONS: dict[str, tuple[Axis, ...]] = {"can_run": ("machine", "job"), "before": ("job", "job")}
FUNCTIONS = {"min": None, "max": None, "abs": 1, "floor": 1, "ceil": 1, "mod": 2}  # with their numbers of arguments


@dataclass(frozen=True)
class Parameter:
    shapes: tuple[tuple[Axis, ...], ...]  # the ways in which it may be subscripted
    is_text: bool = False


def member(node: Node, positions: Mapping[str, int]) -> int | None:
    """The job or machine that a word names. A number is its name or, failing that, its position from 1."""
    text = str(node.value) if isinstance(node, tree.Number) else getattr(node, "name", "")
    if text in positions:
        return positions[text]
    return int(text) - 1 if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(positions) else None


@dataclass(frozen=True)
class Vocabulary:
    parameters: Mapping[str, Parameter]
    members: Mapping[Axis, Mapping[str, int]]

    def require_sound(self, rule: tree.Rule) -> None:
        """Every name is known, has its subscripts and is bound once, and the rule is linear."""
        bound = self._binding(rule.for_all, frozenset()) if rule.for_all else frozenset()
        if isinstance(rule.relation, tree.Pairing):
            for job in rule.relation.jobs:
                self._subscript(job, "job", bound)
        elif "linear" not in [self._arithmetic(side, bound) for side in rule.relation.operands]:
            raise InputError("this rule has no variable", "Say something of x[i,j], S[j] or C[j].", rule.place)

    def require_small(self, rules: Sequence[tree.Rule]) -> None:
        total = 0
        for rule in rules:
            if (total := total + self._size(rule)) > limits.RULE_TERMS:
                cause = f"the rules expand to {total:,} terms, which is past the limit of {limits.RULE_TERMS:,}"
                raise LimitError(cause, "Name the jobs concerned, or use fewer indices.", rule.place)

    def _size(self, node: Node) -> int:
        if isinstance(node, tree.Pairing):
            return len(node.jobs) * (len(node.jobs) - 1) * len(self.members["machine"])
        over = node.over if isinstance(node, tree.Sum) else node.for_all if isinstance(node, tree.Rule) else None
        times = math.prod(len(self.members[INDICES[index.name]]) for index in over.indices) if over else 1
        if isinstance(node, tree.Over):
            return self._size(node.where) if node.where else 0
        if isinstance(node, tree.Name) and not any(isinstance(n, tree.Sum) for n, _ in tree.walk(node)):
            return 1
        return times * max(sum(map(self._size, node.children())), 1)

    def _binding(self, over: tree.Over, bound: frozenset[str]) -> frozenset[str]:
        for index in over.indices:
            if index.name not in INDICES:
                raise InputError(
                    f"{quote(index.name)} is not an index", "Use i for machines, and j or k for jobs.", index.place
                )
            if index.name in bound:
                raise InputError(
                    f"the index `{index.name}` is bound twice", "For a second job, use j and k.", index.place
                )
            bound |= {index.name}
        if over.where:
            self._truth(over.where, bound)
        return bound

    def _truth(self, node: Node, bound: frozenset[str]) -> None:
        if self._kind(node, bound) != "truth":
            raise InputError("this is not a condition", "Compare it with something, as in `w[j] > 2`.", node.place)

    def _arithmetic(self, node: Node, bound: frozenset[str]) -> Kind:
        if (kind := self._kind(node, bound)) in ("text", "truth"):
            raise InputError(
                f"this is {'text' if kind == 'text' else 'a condition'}, not a number",
                "Put it in a `where`.",
                node.place,
            )
        return kind

    def _constant(self, node: Node, bound: frozenset[str], why: str) -> None:
        if self._arithmetic(node, bound) == "linear":
            raise InputError(f"{why}, and rules are linear", "Use only numbers and columns here.", node.place)

    def _kind(self, node: Node, bound: frozenset[str]) -> Kind:
        match node:
            case tree.Name():
                return self._name(node, bound)
            case tree.Quoted():
                return "text"
            case tree.Call():
                return self._call(node, bound)
            case tree.Compare():
                self._comparison(node, bound)
                return "truth"
            case tree.And() | tree.Or() | tree.Not():
                for operand in node.children():
                    self._truth(operand, bound)
                return "truth"
            case tree.Sum():
                return self._arithmetic(node.body, self._binding(node.over, bound))
            case tree.Reciprocal() | tree.Power():
                for operand in node.children():
                    self._constant(
                        operand,
                        bound,
                        f"a variable is {'in a power' if isinstance(node, tree.Power) else 'a divisor'} here",
                    )
                return "number"
        linear = [operand for operand in node.children() if self._arithmetic(operand, bound) == "linear"]
        if isinstance(node, tree.Multiply) and linear[1:]:
            fix = "Rules are linear. To tie a time to a machine, write it as `C[j] <= 50 + 1000 * (1 - x[i,j])`."
            raise InputError("this is a product of variables", fix, linear[1].place)
        return "linear" if linear else "number"

    def _comparison(self, node: tree.Compare, bound: frozenset[str]) -> None:
        """An index may be compared with a job or a machine, and a column of text with text."""
        if axis := next((INDICES[n.name] for n in node.operands if isinstance(n, tree.Name) and n.name in bound), None):
            rest = [operand for operand in node.operands if not self.is_word(operand)]
            for operand in (operand for operand in node.operands if self.is_word(operand)):
                self._subscript(operand, axis, bound)
        else:
            rest = [] if all(self._kind(operand, bound) == "text" for operand in node.operands) else list(node.operands)
        for operand in rest:
            self._constant(operand, bound, "a condition has a variable")

    def is_word(self, node: Node) -> bool:
        """Whether, beside an index, it can only be a job or a machine."""
        bare = isinstance(node, tree.Name) and not node.subscripts and node.name not in (*INDICES, "m", "n")
        return bare or isinstance(node, tree.Quoted)

    def _call(self, node: tree.Call, bound: frozenset[str]) -> Kind:
        name = node.function
        if name in CONDITIONS:
            self._subscripts(node, f"{name}({{}})", node.arguments, [CONDITIONS[name]], bound)
            return "truth"
        if name not in FUNCTIONS:
            is_indexed = name in VARIABLES or name in self.parameters
            fix = (
                f"Subscripts take square brackets: `{name}[...]`."
                if is_indexed
                else suggest(name, [*FUNCTIONS, *CONDITIONS])
            )
            raise InputError(f"{quote(name)} is not a function", fix, node.place)
        if FUNCTIONS[name] not in (None, len(node.arguments)):
            raise InputError(f"`{name}` has {len(node.arguments)} arguments", f"Give it {FUNCTIONS[name]}.", node.place)
        for argument in node.arguments:
            self._constant(argument, bound, f"`{name}` of a variable is not linear")
        return "number"

    def _name(self, node: tree.Name, bound: frozenset[str]) -> Kind:
        name = node.name
        if name in INDICES and not node.subscripts:
            if name not in bound:
                fix = f"End the rule with `for all {name}`, or put `sum({name})` before the term."
                raise InputError(f"the index `{name}` is not bound", fix, node.place)
            return "number"
        if name not in VARIABLES and name not in self.parameters:
            known = [*VARIABLES, *self.parameters]
            meant = next((other for other in known if other.lower() == name.lower()), None) or closest(name, known)
            fix = f"Rules have {', '.join(known)}. Give the jobs that column; if it is one of your own, list it in `columns`."
            if name in self.members["job"]:
                fix = f"For the end of that job, write C[{name}]."
            raise InputError(
                f"{quote(name)} is not a variable or a column", f"Did you mean `{meant}`?" if meant else fix, node.place
            )
        shapes = [VARIABLES[name]] if name in VARIABLES else self.parameters[name].shapes
        self._subscripts(node, f"{name}[{{}}]", node.subscripts, shapes, bound)
        return "linear" if name in VARIABLES else "text" if self.parameters[name].is_text else "number"

    def _subscripts(
        self, node: Node, form: str, given: Sequence[Node], shapes: Sequence[Sequence[Axis]], bound: frozenset[str]
    ) -> None:
        shape = next((shape for shape in shapes if len(shape) == len(given)), None)
        if shape is None:
            forms = " or ".join(f"`{form.format(','.join(shape)).removesuffix('[]')}`" for shape in shapes)
            cause = f"`{form[:-4]}` has {len(given)} {'index' if len(given) == 1 else 'indices'} here"
            raise InputError(cause, f"Write it as {forms}.", node.place)
        for subscript, axis in zip(given, shape, strict=True):
            self._subscript(subscript, axis, bound)

    def _subscript(self, node: Node, axis: Axis, bound: frozenset[str]) -> None:
        members = self.members[axis]
        if isinstance(node, tree.Name) and node.name in INDICES and not node.subscripts:
            if node.name not in bound and node.name in members:
                raise InputError(f"`{node.name}` is an index", f'For the {axis}, write "{node.name}".', node.place)
            self._name(node, bound)
            if INDICES[node.name] != axis:
                raise InputError(
                    f"`{node.name}` ranges over {INDICES[node.name]}s, but a {axis} belongs here",
                    "The machine comes first, as in x[i,j].",
                    node.place,
                )
        elif is_literal(node):
            if member(node, members) is None:
                word = str(getattr(node, "name", None) or getattr(node, "value", ""))
                swapped = (
                    member(node, self.members["job" if axis == "machine" else "machine"]) is not None
                    and not word.isdecimal()
                )
                fix = "The machine comes first, as in x[i,j]." if swapped else suggest(word, members)
                raise InputError(f"{quote(word)} is no {axis}", fix, node.place)
        elif not any(isinstance(part, tree.Name) and part.name in INDICES for part, _ in tree.walk(node)):
            raise InputError(
                f"this is arithmetic, not a {axis}", 'Put a name with - or / in double quotes: C["A-17"].', node.place
            )
        else:
            self._constant(node, bound, "a subscript has a variable")


def is_literal(subscript: Node) -> bool:
    """Whether it names one job or machine."""
    bare = isinstance(subscript, tree.Name) and not subscript.subscripts and subscript.name not in INDICES
    return bare or isinstance(subscript, tree.Quoted | tree.Number)
