"""From text to the tree. Nothing is ever evaluated here, and no text is ever taken for Python."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedInput
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from threefield.dsl.base import limits
from threefield.dsl.base.errors import InputError, LimitError, Place, quote
from threefield.dsl.base.lines import Statement
from threefield.dsl.expressions import tree
from threefield.dsl.expressions.tree import Node

_ORDER = "To make job a end before job b starts, write `C[a] <= S[b]`."
_LABEL = re.compile(r"([^\W\d][\w.-]*)\s*:\s*")
_PAIRING = re.compile(r"(apart|together)\b(?!\s*[\[(])", re.IGNORECASE)
_SIGNS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}


@cache
def _grammar() -> Lark:
    text = files(__package__).joinpath("expression.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=["constraint", "pairing", "condition", "expression"])


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"')


@v_args(inline=True)
class ToTree(Transformer_NonRecursive[Token, Any]):
    """A method for each rule of the grammar. `place` finds an offset of the parsed text in its file."""

    def __init__(self, place: Callable[[int], Place]) -> None:
        super().__init__()
        self._place = place

    def at(self, token: Token) -> Place:
        return self._place(token.start_pos or 0)

    def number(self, token: Token) -> Node:
        size = float(token) if len(token) < 100 else limits.LARGEST * 2
        is_zero = not token.lower().partition("e")[0].strip("0.")
        if not is_zero and not limits.SMALLEST <= size <= limits.LARGEST:
            cause = f"{quote(token)} is past the limit on magnitude, {limits.SMALLEST:g} to {limits.LARGEST:g}"
            raise LimitError(cause, "Use another unit.", self.at(token))
        return tree.Number(Fraction(0 if is_zero else str(token)), place=self.at(token))

    def date(self, token: Token) -> Node:
        return tree.Date(str(token), place=self.at(token))

    def quoted(self, token: Token) -> Node:
        return tree.Quoted(_unquoted(token), place=self.at(token))

    def name(self, token: Token, *subscripts: Node) -> tree.Name:
        return tree.Name(str(token), subscripts, place=self.at(token))

    def call(self, token: Token, *arguments: Node) -> Node:
        return tree.Call(str(token), arguments, place=self.at(token))

    def power(self, base: Node, exponent: Node) -> Node:
        return tree.Power(base, exponent, place=base.place)

    def negative(self, minus: Token, operand: Node) -> Node:
        return tree.Negative(operand, place=self.at(minus))

    def multiply(self, left: Node, times: Token, right: Node) -> Node:
        right = tree.Reciprocal(right, place=right.place) if times == "/" else right
        return tree.Multiply((*(left.factors if isinstance(left, tree.Multiply) else [left]), right), place=left.place)

    def add(self, first: Node, *rest: Any) -> Node:
        signed = zip(rest[::2], rest[1::2], strict=True)
        terms = (term if sign == "+" else self.negative(sign, term) for sign, term in signed)
        return tree.Add((first, *terms), place=first.place)

    def over(self, *parts: Any) -> tree.Over:
        return tree.Over(tuple(map(self.name, parts[:-1])), parts[-1], place=self.at(parts[0]))

    def sum(self, sigma: Token, over: tree.Over, body: Node) -> Node:
        return tree.Sum(over, body, place=self.at(sigma))

    def compare(self, *parts: Any) -> Node:
        return tree.Compare(
            parts[::2], tuple(_SIGNS.get(sign, str(sign)) for sign in parts[1::2]), place=self.at(parts[1])
        )

    def negated(self, word: Token, operand: Node) -> Node:
        return tree.Not(operand, place=self.at(word))

    def all_of(self, *operands: Node) -> Node:
        return tree.And(operands, place=operands[0].place)

    def any_of(self, *operands: Node) -> Node:
        return tree.Or(operands, place=operands[0].place)

    def for_all(self, over: tree.Over) -> tree.Over:
        return over

    def constraint(self, relation: Node, for_all: tree.Over | None) -> tuple[Node, tree.Over | None]:
        return relation, for_all

    def pairing(self, word: Token, *rest: Any) -> tuple[Node, tree.Over | None]:
        jobs = tuple(self.quoted(job) if job[0] in '"“„' else self.name(job) for job in rest[:-1])
        return tree.Pairing(word.lower() == "together", jobs, place=self.at(word)), rest[-1]


def parsed(grammar: Lark, start: str, statement: Statement, offset: int, builder: type[ToTree] = ToTree) -> Any:
    """What `builder` makes of the statement's text from `offset` on."""
    text = " " * offset + statement.text[offset:]
    if len(text) > limits.STATEMENT_LENGTH:
        cause = f"a statement of {len(text):,} characters is past the limit of {limits.STATEMENT_LENGTH:,}"
        raise LimitError(cause, "Put its numbers in a column, and use `sum`.", statement.place())
    try:
        made = builder(statement.place).transform(grammar.parse(text, start=start))
    except UnexpectedInput as failure:
        at_end = getattr(getattr(failure, "token", None), "type", "") == "$END"
        at = len(text) if at_end else failure.pos_in_stream or 0
        raise InputError(*_diagnosis(text[:at].strip(), text[at:]), statement.place(at)) from None
    except VisitError as error:
        raise error.orig_exc from None
    for root in (part for part in (made if isinstance(made, tuple) else [made]) if isinstance(part, Node)):
        for node in (node for node, depth in tree.walk(root) if depth > limits.NESTING):
            raise LimitError(f"this is nested past the limit of {limits.NESTING}", "Write it more flatly.", node.place)
    return made


def _diagnosis(before: str, rest: str) -> tuple[str, str]:
    word = (re.findall(r"\w+|\S", rest) or [""])[0]
    if word in ('"', "“", "„") and not re.match(r'["“„][^"“”]*["“”]', rest):
        return "this quote is never closed", 'End the name with ".'
    if word == "'":
        return "a name takes double quotes", 'Write it as C["A-17"].'
    if re.search(r"\bsum$|\bsum\s*\([^)]*$", before) and not re.search(r"\bwhere\b[^)]*$", before):
        return "a sum names its indices first", "Write it as `sum(j) p[i,j] * x[i,j]`, or `sum(j where w[j] > 2) ...`."
    for opening, closing in ("[]", "()"):
        if before.count(opening) > before.count(closing) and word in (
            "",
            "<",
            ">",
            "=",
            "for",
            *")]".replace(closing, ""),
        ):
            return f"a `{opening}` is not closed", f"Add `{closing}`."
    if not word:
        return "this ends too soon", "Complete it. To go on in the next line, indent that line further."
    if word in ("for", "where", "if", "forall"):
        return f"`{word}` is out of place", "End the line as in `for all i, j where can_run(i,j)`."
    if before.count("[") > before.count("]"):
        return (
            f"{quote(word)} is out of place",
            'Put commas between subscripts, and an unusual name in quotes: C["A 17"].',
        )
    if word in ("before", "after") and not re.match(r"\w+\s*[\[(]", rest):
        return f"`{word}` is no comparison", _ORDER
    if re.search(r"[\w\])]$", before) and re.match(r"[\w(]", word):
        return f"an operator is missing before {quote(word)}", "Write a product with *, as in `2 * C[j]`."
    return f"{quote(word)} is out of place", "Use + - * / ^, and compare with <=, >= or =."


def read_expression(statement: Statement, offset: int = 0) -> Node:
    """An expression or a condition."""
    node: Node = parsed(_grammar(), "condition", statement, offset)
    return node


def read_rule(statement: Statement) -> tree.Rule:
    text = statement.text
    label = _LABEL.match(text)
    offset = label.end() if label else 0
    relation, for_all = parsed(
        _grammar(), "pairing" if _PAIRING.match(text, offset) else "constraint", statement, offset
    )
    if isinstance(relation, tree.Pairing) and len(relation.jobs) < 2:
        raise InputError("this takes two jobs or more", "Write it as `apart shaft gear`.", relation.place)
    if isinstance(relation, tree.And | tree.Or | tree.Not):
        fix = "Give each comparison a line of its own. `and`, `or` and `not` belong after `where`."
        raise InputError("a constraint is one comparison", fix, relation.place)
    if not isinstance(relation, tree.Compare | tree.Pairing):
        fix = _ORDER if re.match(r"before\s*\(", text[offset:]) else "Add <=, >= or =, and a second side."
        raise InputError("this compares nothing", fix, statement.place(offset))
    if isinstance(relation, tree.Compare) and (strict := set(relation.signs) - {"<=", ">=", "="}):
        fix = "Use <=, >= or =. A solver has no least number above another."
        raise InputError(f"a constraint cannot use `{min(strict)}`", fix, relation.place)
    return tree.Rule(label and label[1], text[offset:], relation, for_all, place=statement.place())
