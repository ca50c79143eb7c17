"""One side of a formula as a syntax tree, by R's grammar and precedence; and a tree as text again."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

TOKEN = re.compile(
    r"""
      (?P<text>   "[^"]*" | '[^']*' )
    | (?P<quoted> `[^`]+` )
    | (?P<number> (?: \d+\.?\d* | \.\d+ ) (?: [eE][+-]?\d+ | L\b )? )
    | (?P<name>   (?: splines:: | stats:: )? [^\W\d][\w.]* )
    | (?P<other>  \*\* | // | [=!<>]= | %(?:in|/)?% | \S )
    """,
    re.VERBOSE,
)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "None": None, "NULL": None}
SHORT_LOGICALS = {"T": True, "F": False}

# Precedence: the higher binds the tighter. %, // and ~ are Python's, and bind as they do there.
_INFIX = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(COMPARISONS, 4),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "%", "//"), 6),
    **dict.fromkeys(("%%", "%/%", "%in%"), 7),
    ":": 8,
    "^": 10,
}
_PREFIX = {"!": 3, "-": 9, "+": 9, "~": 9}

# `name_of` writes a tree as text by Python's precedence, which puts brackets around a comparison inside
# & or |. R reads such a text the same way.
_WRITTEN_INFIX = {**dict.fromkeys(COMPARISONS, 1), "|": 2, "&": 3, "+": 4, "-": 4, "^": 7}
_WRITTEN_PRODUCT = 5
_WRITTEN_SIGN = 6
_WRITTEN_ATOM = 8


@dataclass(frozen=True)
class Literal:
    """A number, a quoted text, TRUE, FALSE or NULL."""

    value: float | str | None


@dataclass(frozen=True)
class Name:
    """A column, or else a word of the language such as ``contr.sum``."""

    text: str
    is_column: bool


@dataclass(frozen=True)
class Operation:
    """An operator with one operand, as in -x, or with two."""

    operator: str
    operands: tuple["Tree", ...]


@dataclass(frozen=True)
class FunctionCall:
    """``function`` is '[' for a list, '{' for braces, and starts with a dot for a method."""

    function: str
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[str, "Tree"], ...] = ()


Tree: TypeAlias = Literal | Name | Operation | FunctionCall


class Token(NamedTuple):
    """One word, number or sign of a formula."""

    kind: str | None  # the name of a group in TOKEN
    word: str


END = Token(None, "")


def tokenise(text: str) -> list[Token]:
    return [Token(match.lastgroup, match[0]) for match in TOKEN.finditer(text)]


def parse(text: str, variables: Collection[str]) -> Tree:
    """The tree of a text whose columns are ``variables``. A ValueError says what is wrong with it."""
    parser = _ExpressionParser(text, variables)
    tree = parser.expression()
    parser.expect(END.word)
    return tree


class _ExpressionParser:
    """Recursive descent, with precedence climbing for the operators."""

    def __init__(self, text: str, variables: Collection[str]) -> None:
        self._variables = variables
        self._tokens = [Token("other", "^") if token.word == "**" else token for token in tokenise(text)]
        self._position = 0

    def _peek(self, ahead: int = 0) -> Token:
        position = self._position + ahead
        return self._tokens[position] if position < len(self._tokens) else END

    def _next(self) -> Token:
        token = self._peek()
        self._position += 1
        return token

    def _accept(self, word: str) -> bool:
        """Step past the next token if it is this word."""
        if self._peek().word != word:
            return False
        self._next()
        return True

    def expect(self, word: str) -> None:
        if self._accept(word):
            return
        if self._peek() == END:
            raise ValueError(f"{word!r} is missing")
        raise ValueError(f"{self._peek().word!r} is out of place")

    def expression(self, precedence: int = 0) -> Tree:
        """As much as is held together by operators that bind tighter than ``precedence``."""
        left = self._operand()
        previous = ""
        while _INFIX.get(self._peek().word, 0) > precedence:
            operator = self._next().word
            if previous in COMPARISONS and operator in COMPARISONS:
                raise ValueError("comparisons cannot be chained; join them with &, as in x > 1 & x < 2")
            # A power alone groups from the right: a^b^c is a^(b^c).
            right = self.expression(_INFIX[operator] - 1 if operator == "^" else _INFIX[operator])
            left = Operation(operator, (left, right))
            previous = operator
        return left

    def _operand(self) -> Tree:
        """An atom, with any signs before it and any methods after it."""
        if self._peek().word in _PREFIX:
            operator = self._next().word
            return Operation(operator, (self.expression(_PREFIX[operator]),))
        tree = self._atom()
        while self._peek().word == "." and self._peek(2).word == "(":  # a method, as in (x).clip(0)
            self.expect(".")
            method = self._next().word
            self.expect("(")
            call = self._call(f".{method}", ")")
            tree = FunctionCall(call.function, (tree, *call.arguments), call.keywords)
        return tree

    def _atom(self) -> Tree:
        """A literal, a name, a call, or anything in brackets."""
        kind, word = self._next()
        if kind == "number":
            digits = word.removesuffix("L")
            return Literal(int(digits) if digits.isdigit() else float(digits))
        if kind == "text":
            return Literal(word[1:-1])
        if kind == "quoted":
            return Name(word[1:-1], is_column=True)
        if kind == "name":
            return self._named(word)
        if word == "[":
            return self._call("[", "]")
        if word == "{":
            inner = self.expression()
            self.expect("}")
            return FunctionCall("{", (inner,))
        if word == "(":
            inner = self.expression()
            if self._accept(","):  # Python's tuple
                return FunctionCall("[", (inner, *self._call("[", ")").arguments))
            self.expect(")")
            return inner
        raise ValueError(f"{word!r} is out of place" if word else "it ends too early")

    def _named(self, word: str) -> Tree:
        if self._accept("("):
            without_package = word.rpartition("::")[2]
            return self._call("factor" if word == "as.factor" else without_package, ")")
        is_column = word in self._variables
        if word in CONSTANTS and not is_column:
            return Literal(CONSTANTS[word])
        return Name(word, is_column)

    def _call(self, function: str, closing: str) -> FunctionCall:
        """The arguments after an opening bracket."""
        arguments = []
        keywords = []
        while not self._accept(closing):
            if self._peek().kind == "name" and self._peek(1).word == "=":
                keyword = self._next().word
                self.expect("=")
                keywords.append((keyword, self.expression()))
            else:
                arguments.append(self.expression())
            if not self._accept(","):
                self.expect(closing)
                break
        return FunctionCall(function, tuple(arguments), tuple(keywords))


def name_of(tree: Tree, needed: int = 0) -> str:
    """A tree as the name of a design column: in brackets only if its precedence is below the ``needed``."""
    if isinstance(tree, Literal):
        return repr(tree.value)
    if isinstance(tree, Name):
        return tree.text
    if isinstance(tree, FunctionCall):
        return _call_name(tree)
    text, precedence = _operation_name(tree)
    return f"({text})" if precedence < needed else text


def _operation_name(tree: Operation) -> tuple[str, int]:
    """The text, and its precedence."""
    operator = tree.operator
    if len(tree.operands) == 1:
        text = operator + name_of(tree.operands[0], _WRITTEN_SIGN)
        return text, 0 if operator == "!" else _WRITTEN_SIGN
    left, right = tree.operands
    precedence = _WRITTEN_INFIX.get(operator, _WRITTEN_PRODUCT)
    if operator == "^":
        return f"{name_of(left, _WRITTEN_ATOM)}^{name_of(right, precedence)}", precedence
    if operator == ":":
        return f"{name_of(left, _WRITTEN_SIGN)}:{name_of(right, _WRITTEN_SIGN)}", _WRITTEN_SIGN
    # Most operators group from the left, so an equal one there needs no brackets.
    groups_from_left = operator not in (*COMPARISONS, "%%", "%/%", "%in%")
    left_text = name_of(left, precedence if groups_from_left else precedence + 1)
    return f"{left_text} {operator} {name_of(right, precedence + 1)}", precedence


def _call_name(call: FunctionCall) -> str:
    if call.function == "{":
        return name_of(call.arguments[0])
    inside = [name_of(argument) for argument in call.arguments]
    inside += [f"{keyword}={name_of(value)}" for keyword, value in call.keywords]
    if call.function == "[":
        return f"[{', '.join(inside)}]"
    if call.function.startswith("."):
        return f"{name_of(call.arguments[0], _WRITTEN_ATOM)}{call.function}({', '.join(inside[1:])})"
    return f"{call.function}({', '.join(inside)})"
