"""What the names in a formulation mean, and whether an expression uses them rightly. This looks at no values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from threefield.dsl.base.errors import InputError, closest, count, quote, suggest
from threefield.dsl.expressions import tree
from threefield.dsl.expressions.tree import Node
from threefield.dsl.expressions.vocabulary import FUNCTIONS, member

CONDITIONS = {"can_run": ("machines", "jobs"), "before": ("jobs", "jobs")}
_USUAL_INDICES = {"machines": "i", "jobs": "j", "items": "j", "steps": "u"}
BY_STEP = (
    "A shop schedules steps: declare an index `u` over steps. Its job is job[u], and a job's last step is last[j]."
)

Bound = frozenset[str]


class Symbol(NamedTuple):
    kind: Literal["index", "parameter", "variable", "constraint"]
    sets: tuple[str, ...] = ()  # of an index, the one that it ranges over; otherwise one for each subscript


class Datum(NamedTuple):
    """A parameter that the instance gives."""

    shapes: tuple[tuple[str, ...], ...]  # the ways in which it may be subscripted
    is_text: bool = False


@dataclass
class Symbols:
    data: Mapping[str, Datum]
    members: dict[str, Mapping[str, int]]  # the positions in each set whose members are known by name
    declared: dict[str, Symbol] = field(default_factory=dict)
    undeclared: set[str] = field(default_factory=set)  # those of `declared` that are data, entered at their first use
    is_open: bool = False  # it extends a formulation that is not loaded, so an unknown name may be that one's
    is_shop: bool = False

    def kind(self, name: str) -> str | None:
        return self.declared[name].kind if name in self.declared else None

    def is_index(self, node: Node) -> bool:
        return isinstance(node, tree.Name) and not node.subscripts and self.kind(node.name) == "index"

    def is_word(self, node: Node) -> bool:
        """Whether, as a subscript or beside an index, it can only be the name of a member."""
        if not isinstance(node, tree.Name) or node.subscripts:
            return isinstance(node, tree.Quoted)
        if node.name in self.declared:
            return self.kind(node.name) != "index" and self.declared[node.name] != Symbol("parameter")
        return node.name != "inf" and not (node.name in self.data and () in self.data[node.name].shapes)

    def is_text(self, node: Node) -> bool:
        if not isinstance(node, tree.Name) or (node.name in self.declared and node.name not in self.undeclared):
            return isinstance(node, tree.Quoted)
        return node.name in self.data and self.data[node.name].is_text

    def binding(self, indices: Sequence[Node], where: Node | None, bound: Bound) -> Bound:
        for index in indices:
            if not isinstance(index, tree.Name) or index.subscripts:
                raise InputError("this is not an index", "Declare it for all, and narrow it with `where`.", index.place)
            if not self.is_index(index) and not (self.is_open and index.name not in self.declared):
                over = "machines" if index.name == "i" else "jobs"
                fix = f"Declare it above, as in `index {index.name} over {over}`."
                raise InputError(f"{quote(index.name)} is not an index", fix, index.place)
            if index.name in bound:
                fix = "Use a second index of the same set, as in `index j, k over jobs`."
                raise InputError(f"the index `{index.name}` is bound twice", fix, index.place)
            bound |= {index.name}
        if where:
            self._condition(where, bound)
        return bound

    def constant(self, node: Node, bound: Bound, what: str) -> None:
        if self.degree(node, bound):
            raise InputError(f"{what} has a variable", "Use only numbers and parameters here.", node.place)

    def degree(self, node: Node, bound: Bound) -> int:
        """In the variables, of what must be a number."""
        if self.is_text(node):
            raise InputError("this is text, not a number", "Compare it with other text, after `where`.", node.place)
        match node:
            case tree.Compare() | tree.And() | tree.Or() | tree.Not():
                raise InputError("this is a condition, not a number", "Put it after `where`.", node.place)
            case tree.Name():
                return self._name(node, bound)
            case tree.Call():
                self._function(node, bound)
                return 0
            case tree.Sum():
                return self.degree(node.body, self.binding(node.over.indices, node.over.where, bound))
            case tree.Reciprocal():
                self.constant(node.operand, bound, "a divisor")
                return 0
            case tree.Power():
                self.constant(node.exponent, bound, "an exponent")
                degree = self.degree(node.base, bound)
                if degree and getattr(node.exponent, "value", None) not in (1, 2):
                    raise _not_quadratic(node.exponent)
                factors = [(degree, node)] * (2 if getattr(node.exponent, "value", None) == 2 else 1)
            case tree.Multiply():
                factors = [(self.degree(factor, bound), factor) for factor in node.factors]  # type: ignore[misc]
            case _:
                return max((self.degree(part, bound) for part in node.children()), default=0)
        total = 0
        for degree, factor in factors:
            if (total := total + degree) > 2:
                raise _not_quadratic(factor)
        return total

    def _condition(self, node: Node, bound: Bound) -> None:
        if isinstance(node, tree.And | tree.Or | tree.Not):
            for operand in node.children():
                self._condition(operand, bound)
        elif isinstance(node, tree.Call) and node.function in CONDITIONS:
            if "jobs" not in self.members:
                raise InputError(f"a knapsack has no `{node.function}`", "Leave it out.", node.place)
            unit = "steps" if self.is_shop else "jobs"
            shape = tuple(unit if axis == "jobs" else axis for axis in CONDITIONS[node.function])
            self._subscripts(node, f"{node.function}({{}})", node.arguments, [shape], bound)
        elif not isinstance(node, tree.Compare):
            self.degree(node, bound)
            raise InputError("this is not a condition", "Compare it with something, as in `w[j] > 2`.", node.place)
        elif all(map(self.is_text, node.operands)) and not all(map(self.is_word, node.operands)):
            for column in (operand for operand in node.operands if isinstance(operand, tree.Name)):
                self._name(column, bound)
        elif any(self.is_text(operand) and not self.is_word(operand) for operand in node.operands):
            other = next(operand for operand in node.operands if not self.is_text(operand))
            fix = 'Put the text in double quotes, as in `family[j] = "red"`.'
            raise InputError("this is compared with a column of text, but is not text", fix, other.place)
        else:
            index = next((each for each in node.operands if isinstance(each, tree.Name) and self.is_index(each)), None)
            for operand in node.operands:
                if index and self.is_word(operand):
                    self.subscript(operand, self.declared[index.name].sets[0], bound)
                elif not (self.is_open and self.is_word(operand)):
                    self.constant(operand, bound, "a condition")

    def _function(self, node: tree.Call, bound: Bound) -> None:
        name = node.function
        if name in CONDITIONS:
            raise InputError("this is a condition, not a number", "Put it after `where`.", node.place)
        if name not in FUNCTIONS:
            is_indexed = name in self.declared or name in self.data
            brackets = f"Subscripts take square brackets: `{name}[...]`."
            fix = brackets if is_indexed else suggest(name, [*FUNCTIONS, *CONDITIONS])
            raise InputError(f"{quote(name)} is not a function", fix, node.place)
        if FUNCTIONS[name] not in (None, len(node.arguments)):
            cause = f"`{name}` has {count(len(node.arguments), 'argument')}"
            raise InputError(cause, f"Give it {FUNCTIONS[name]}.", node.place)
        for argument in node.arguments:
            if self.degree(argument, bound):
                fix = "Use a new variable, with a constraint for each thing that it must be above or below."
                raise InputError(f"`{name}` of a variable is not linear", fix, argument.place)

    def _name(self, node: tree.Name, bound: Bound) -> int:
        name, kind = node.name, self.kind(node.name)
        if kind == "index" or name in bound:
            if node.subscripts:
                raise InputError(f"the index `{name}` takes no subscript", "Leave it out.", node.place)
            if name not in bound:
                fix = f"Put `sum({name})` before the term, or end a constraint with `for all {name}`."
                raise InputError(f"the index `{name}` is not bound", fix, node.place)
        elif kind in ("parameter", "variable"):
            self._subscripts(node, f"{name}[{{}}]", node.subscripts, [self.declared[name].sets], bound)
        elif name in self.data and not kind and not self.is_open:
            shape = self._subscripts(node, f"{name}[{{}}]", node.subscripts, self.data[name].shapes, bound)
            self.declared[name] = Symbol("parameter", shape)
            self.undeclared.add(name)
        elif not self.is_open and (name != "inf" or node.subscripts):
            known = [*(other for other in self.declared if self.kind(other) != "constraint"), *self.data]
            meant = next((other for other in known if other.lower() == name.lower()), None) or closest(name, known)
            fix = (
                "Declare it with `var` or `param`. Or give the jobs that column; if it is one of your own, list it in "
                f"`columns`. There are {', '.join(known)}."
            )
            cause = f"{quote(name)} is not a variable, a parameter or a column"
            raise InputError(cause, f"Did you mean `{meant}`?" if meant else fix, node.place)
        return int(kind == "variable")

    def _subscripts(
        self, node: Node, form: str, given: Sequence[Node], shapes: Sequence[tuple[str, ...]], bound: Bound
    ) -> tuple[str, ...]:
        shape = next((shape for shape in shapes if len(shape) == len(given)), None)
        if shape is None:
            forms = (form.format(",".join(map(self.index_over, shape))).removesuffix("[]") for shape in shapes)
            cause = f"`{form[:-4]}` has {count(len(given), 'index', 'indices')} here"
            raise InputError(cause, f"Write it as `{'` or `'.join(forms)}`.", node.place)
        for subscript, set_name in zip(given, shape, strict=True):
            self.subscript(subscript, set_name, bound)
        return shape

    def index_over(self, set_name: str) -> str:
        own = (name for name, symbol in self.declared.items() if symbol == Symbol("index", (set_name,)))
        return next(own, _USUAL_INDICES.get(set_name, "_"))

    def subscript(self, node: Node, set_name: str, bound: Bound) -> None:
        members = self.members.get(set_name)
        if self.is_word(node) or isinstance(node, tree.Number):
            word = str(node.value if isinstance(node, tree.Number) else getattr(node, "name", ""))
            may_be_inherited = self.is_open and isinstance(node, tree.Name)
            if members is not None and member(node, members) is None and not may_be_inherited:
                fix = f"Declare it: `index {word} over {set_name}`." if word in "ijk" else suggest(word, members)
                raise InputError(f"{quote(word)} is not among the {set_name}", fix, node.place)
            return
        self.constant(node, bound, "a subscript")
        if isinstance(node, tree.Name) and self.is_index(node):
            [own] = self.declared[node.name].sets
            if own != set_name and members is not None and own in self.members:
                cause = f"`{node.name}` ranges over {own}, but one of the {set_name} belongs here"
                fix = "Give the subscripts in the order in which they are declared."
                raise InputError(
                    cause, BY_STEP if self.is_shop and {own, set_name} == {"jobs", "steps"} else fix, node.place
                )


def _not_quadratic(node: Node) -> InputError:
    fix = "Multiply two variables at most, or square one. Rewrite anything else with new variables."
    return InputError("this is neither linear nor quadratic in the variables", fix, node.place)
