"""From an expression's text to its steps in postfix order, by the shunting-yard method.

Nothing recurses, so a sum of many thousand terms costs only its length.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from hho_mpi.case.operations import COMPARISONS, FUNCTIONS
from hho_mpi.case.spelling import DECIMAL_COMMA, shown, suggestion
from hho_mpi.errors import InputError

MAX_LENGTH = 1_000_000  # characters
MAX_DEPTH = 1000  # brackets and operators that are open at once
NAME = r"[^\W\d]\w*"
KEYWORDS = ("and", "or", "not")

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<keyword>(?:{'|'.join(KEYWORDS)})\b)"
    rf"|(?P<name>{NAME})(?P<call>\s*\()?"
    r"|\*\*|[<>=!]=|\S"
)
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}", "--*")
_BRACKET, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/%", _PRODUCT),
    "**": _POWER,
}
_REMEDIES = {
    "=": "Compare with ==.",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(...).",
    "!": "Write 'not'.",
    "if": "Write where(test, a, b).",
    ",": DECIMAL_COMMA,
}


class Call(NamedTuple):
    """Replace the last `arity` values by the result of an operation."""

    operation: str
    arity: int


Step = float | str | Call  # a number, a name or an operation


@dataclass
class _Pending:
    """An operator or an open bracket that still waits for operands."""

    operation: str  # empty for a plain bracket
    precedence: int
    arity: int


def parse(text: str, place: str) -> list[Step]:
    """`place` starts each error message."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place}: the expression is over the limit of {MAX_LENGTH} characters.")
    return _Parser(text.translate(_TYPOGRAPHY), place).run()


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        self.steps: list[Step] = []
        self.pending: list[_Pending] = []
        self.position = 0
        self.wants_value = True

    def run(self) -> list[Step]:
        for token in _TOKEN.finditer(self.text):
            self.position = token.start()
            if self.wants_value:
                self.read_value(token)
            else:
                self.read_operator("**" if token[0] == "^" else token[0])
            if len(self.pending) > MAX_DEPTH:
                self.refuse(f"the nesting passes the limit of {MAX_DEPTH} levels")
        self.position = len(self.text)
        if self.wants_value:
            self.refuse("a number or a name is missing")
        self.emit_above(_BRACKET)
        if self.pending:
            self.refuse("a closing bracket is missing")
        return self.steps

    def read_value(self, token: re.Match[str]) -> None:
        word, name = token[0], token["name"]
        if token["call"]:
            if name not in FUNCTIONS:
                remedy = f"For a product write {name}*(...). {suggestion(name, FUNCTIONS)}"
                self.refuse(f"{shown(name)} is not a function", remedy)
            self.pending.append(_Pending(name, _BRACKET, 1))
        elif token["number"] or name:
            self.steps.append(name or float(word))
            self.wants_value = False
        elif word == "(":
            self.pending.append(_Pending("", _BRACKET, 1))
        elif word == "-":
            self.pending.append(_Pending("negative", _SIGN, 1))
        elif word == "not":
            self.pending.append(_Pending("not", _NOT, 1))
        elif word != "+":
            self.refuse(f"{shown(word)} stands in place of a number or a name", _REMEDIES.get(word))

    def read_operator(self, word: str) -> None:
        self.wants_value = word != ")"
        if word in _PRECEDENCE:
            self.read_binary(word, _PRECEDENCE[word])
            return
        self.emit_above(_BRACKET)
        if word == ")" and self.pending:
            self.close_bracket()
        elif word == "," and self.pending and self.pending[-1].operation:
            self.pending[-1].arity += 1
        else:
            product = "Write each product with *." if re.match(r"[\w(]", word) else None
            self.refuse(f"{shown(word)} is out of place", _REMEDIES.get(word, product))

    def read_binary(self, word: str, precedence: int) -> None:
        """Powers group to the right, comparisons chain, and the others group to the left."""
        self.emit_above(precedence if precedence in (_POWER, _COMPARISON) else precedence - 1)
        if self.pending and self.pending[-1].precedence == precedence == _COMPARISON:
            self.pending[-1].operation += f" {word}"
            self.pending[-1].arity += 1
        else:
            self.pending.append(_Pending(word, precedence, 2))

    def close_bracket(self) -> None:
        bracket = self.pending.pop()
        if not bracket.operation:
            return
        name, count, wanted = bracket.operation, bracket.arity, FUNCTIONS[bracket.operation][1]
        if count != (wanted or max(count, 2)):
            cause = f"{name} takes {wanted or '2 or more'} argument(s) but has {count}"
            self.refuse(cause, DECIMAL_COMMA if count > (wanted or count) else None)
        self.steps.append(Call(name, count))

    def emit_above(self, precedence: int) -> None:
        while self.pending and self.pending[-1].precedence > precedence:
            operator = self.pending.pop()
            self.steps.append(Call(operator.operation, operator.arity))

    def refuse(self, cause: str, remedy: str | None = None) -> NoReturn:
        excerpt = self.text[max(self.position - 25, 0) : self.position + 15]
        where = f"at character {self.position + 1}, near {shown(excerpt)}"
        raise InputError(f"{self.place}: {cause} {where}. {remedy or ''}".rstrip())
