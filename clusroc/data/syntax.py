"""R's formula notation, rewritten as the notation that formulaic evaluates safely.

Every column gets a plain alias. That settles dotted names, names that are Python keywords or that
shadow a function, and finding the variables inside calls, and it keeps column names out of ``eval``.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from clusroc.errors import InputError
from clusroc.messages import Option
from clusroc.wording import suggestion

FACTOR_FUNCTIONS = ("C", "factor", "as.factor")
_CONSTANTS = {"TRUE": "True", "FALSE": "False", "True": "True", "False": "False", "None": "None"}
_CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|(?P<quoted>`[^`]+`)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"""
    r"""|(?P<name>[^\W\d][\w.]*)|(?P<other>\*\*|[=!<>]=|%in%|\S)"""
)
_ALIAS = re.compile(r"_v(\d+)_")


@dataclass(frozen=True)
class Side:
    """One side of a formula, with ``variables[i]`` spelled ``alias(i)``."""

    text: str
    code: str
    variables: tuple[str, ...]
    declared_factors: frozenset[str] = field(default_factory=frozenset)

    def variables_in(self, code: str) -> list[str]:
        return [self.variables[int(number)] for number in _ALIAS.findall(code)]

    def readable(self, code: str) -> str:
        """Generated text, such as a column name, in the user's own words."""
        code = re.sub(r"\s*\*\*\s*", "^", code)
        return _ALIAS.sub(lambda match: self.variables[int(match[1])], code)


def alias(position: int) -> str:
    return f"_v{position}_"


def split_formula(formula: object) -> tuple[str, str]:
    """The text on each side of the tilde."""
    if isinstance(formula, str):
        tildes = [match.start() for match in _TOKEN.finditer(formula) if match[0] == "~"]
        if len(tildes) == 1:
            left, right = formula[: tildes[0]].strip(), formula[tildes[0] + 1 :].strip()
            if left and right:
                return left, right
    raise InputError(
        f"A formula has two sides, as in 'tau ~ age + sex', or 'tau ~ 1' for no covariates; got {formula!r}."
    )


def translate(text: str, columns: Collection[object], *, arithmetic: bool = False) -> Side:
    """Rewrite one side. ``arithmetic`` is for the left, where R reads operators as plain arithmetic."""
    tokens = [(match.lastgroup, match[0]) for match in _TOKEN.finditer(text)]
    words = ["", "", *(word for _, word in tokens), "", ""]
    variables: list[str] = []
    factors: set[str] = set()
    code: list[str] = []
    inside_call = [arithmetic]
    for position, (kind, word) in enumerate(tokens):
        two_back, previous, _, following = words[position : position + 4]
        if kind == "name" and following == "(":
            word = "factor" if word == "as.factor" else word
        elif kind == "name" and following == "=" and inside_call[-1]:
            pass
        elif kind == "quoted" or (kind == "name" and (word in columns or not _is_builtin(word))):
            name = word.strip("`")
            if name not in variables:
                variables.append(name)
            if previous == "(" and two_back in FACTOR_FUNCTIONS and following in (",", ")"):
                factors.add(name)
            word = alias(variables.index(name))
        elif kind == "name":
            word = _CONSTANTS.get(word, word)
        elif word in "({":
            is_call = word == "{" or (position > 0 and tokens[position - 1][0] == "name")
            inside_call.append(inside_call[-1] or is_call)
        elif word in ")}" and len(inside_call) > 1:
            inside_call.pop()
        elif inside_call[-1]:
            word = "**" if word == "^" else word
        else:
            _refuse_misleading(word, previous, text)
        code.append(word + " " * (kind != "other" and following != "("))
    _require_variables(variables, columns, text)
    return Side(text, "".join(code), tuple(variables), frozenset(factors))


def _is_builtin(name: str) -> bool:
    return name in _CONSTANTS or name in _CONTRASTS or name.startswith(("np.", "contr."))


def _refuse_misleading(word: str, previous: str, text: str) -> None:
    if word in ("^", "**") and previous != ")":
        raise InputError(
            f"In {text!r}, '{previous}{word}' is not a power: outside I() it crosses terms, and "
            f"{previous} would enter unchanged. Write I({previous}^2) or poly({previous}, 2)."
        )
    if word == "|":
        raise InputError(
            f"Leave the random effect out of {text!r}, and name its column with ",
            Option("clusters", ...),
            ".",
        )
    if word == ".":
        raise InputError(f"'.' is not supported in {text!r}. Name each covariate, as in 'age + sex'.")


def _require_variables(variables: list[str], columns: Collection[object], text: str) -> None:
    for name in variables:
        if name not in columns:
            spaced = [column for column in map(str, columns) if name in column and column in text]
            hint = (
                f" Put backticks around a name with spaces or signs: `{max(spaced, key=len)}`."
                if spaced
                else suggestion(name, columns) or " Check its spelling."
            )
            raise InputError(f"The formula uses {name!r}, but the data have no such column.{hint}")
