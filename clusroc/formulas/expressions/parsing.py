"""One side of a formula as a syntax tree, by R's grammar and precedence."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|(?P<quoted>`[^`]+`)"""
    r"""|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+|L\b)?)"""
    r"""|(?P<name>(?:splines::|stats::)?[^\W\d][\w.]*)|(?P<other>\*\*|//|[=!<>]=|%(?:in|/)?%|\S)"""
)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "None": None, "NULL": None}
SHORT_LOGICALS = {"T": True, "F": False}

# How tightly each operator binds. %, // and ~ are Python's, and bind as they do there.
_INFIX = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "//": 6}
_INFIX |= {"%%": 7, "%/%": 7, "%in%": 7, ":": 8, "^": 10}
_PREFIX = {"!": 3, "-": 9, "+": 9, "~": 9}


@dataclass(frozen=True)
class Literal:
    value: float | str | None


@dataclass(frozen=True)
class Name:
    """A column, or else a word of the language such as ``contr.sum``."""

    text: str
    is_column: bool


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Tree", ...]


@dataclass(frozen=True)
class FunctionCall:
    """``function`` is '[' for a list, '{' for braces, and starts with a dot for a method."""

    function: str
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[str, "Tree"], ...] = ()


Tree: TypeAlias = Literal | Name | Operation | FunctionCall


def parse(text: str, variables: Collection[str]) -> Tree:
    """Raises a ValueError that says what is wrong."""
    parser = _Parser(text, variables)
    tree = parser.expression()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str, variables: Collection[str]) -> None:
        self._variables = variables
        found = [(match.lastgroup, "^" if match[0] == "**" else match[0]) for match in TOKEN.finditer(text)]
        self._tokens = [("end", ""), ("end", ""), *reversed(found)]

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[-1 - ahead][1]

    def _take(self, word: str) -> bool:
        return self._peek() == word and bool(self._tokens.pop())

    def expect(self, word: str) -> None:
        if not self._take(word):
            raise ValueError(f"{self._peek()!r} is out of place" if self._peek() else f"{word!r} is missing")

    def expression(self, binding: int = 0) -> Tree:
        left, compared = self._operand(), False
        while _INFIX.get(operator := self._peek(), 0) > binding:
            if compared and operator in COMPARISONS:
                raise ValueError("comparisons cannot be chained; join them with &, as in x > 1 & x < 2")
            compared = operator in COMPARISONS
            self._tokens.pop()
            left = Operation(operator, (left, self.expression(_INFIX[operator] - (operator == "^"))))
        return left

    def _operand(self) -> Tree:
        if (operator := self._peek()) in _PREFIX:
            self._tokens.pop()
            return Operation(operator, (self.expression(_PREFIX[operator]),))
        tree = self._atom()
        while self._peek() == "." and self._peek(2) == "(":
            _, (_, method), _ = (self._tokens.pop() for _ in range(3))
            call = self._call(f".{method}", ")")
            tree = FunctionCall(call.function, (tree, *call.arguments), call.keywords)
        return tree

    def _atom(self) -> Tree:
        kind, word = self._tokens.pop()
        if kind == "number":
            digits = word.removesuffix("L")
            return Literal(int(digits) if digits.isdigit() else float(digits))
        if kind in ("text", "quoted"):
            return Literal(word[1:-1]) if kind == "text" else Name(word[1:-1], True)
        if kind == "name" and self._take("("):
            return self._call("factor" if word == "as.factor" else word.rpartition("::")[2], ")")
        if kind == "name":
            is_column = word in self._variables
            return Literal(CONSTANTS[word]) if word in CONSTANTS and not is_column else Name(word, is_column)
        if word == "[":
            return self._call("[", "]")
        if word not in ("(", "{"):
            raise ValueError(f"{word!r} is out of place" if word else "it ends too early")
        inner = self.expression()
        if word == "(" and self._take(","):
            return FunctionCall("[", (inner, *self._call("[", ")").arguments))
        self.expect(")" if word == "(" else "}")
        return inner if word == "(" else FunctionCall("{", (inner,))

    def _call(self, function: str, closing: str) -> FunctionCall:
        arguments, keywords = [], []
        while not self._take(closing):
            if self._tokens[-1][0] == "name" and self._peek(1) == "=":
                (_, keyword), _ = self._tokens.pop(), self._tokens.pop()
                keywords.append((keyword, self.expression()))
            else:
                arguments.append(self.expression())
            if not self._take(","):
                self.expect(closing)
                break
        return FunctionCall(function, tuple(arguments), tuple(keywords))
