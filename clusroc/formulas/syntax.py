"""The two sides of a formula in R's notation, and the columns that each uses."""

from collections.abc import Collection
from dataclasses import dataclass

from clusroc.errors import InputError
from clusroc.formulas.expressions.foreign import CONTRASTS
from clusroc.formulas.expressions.parsing import (
    COMPARISONS,
    CONSTANTS,
    END,
    SHORT_LOGICALS,
    TOKEN,
    Operation,
    Token,
    Tree,
    parse,
    tokenise,
)
from clusroc.messages import Option, Term
from clusroc.wording import suggestion

_FACTOR_FUNCTIONS = ("C", "factor", "as.factor", "ordered", "as.ordered")


@dataclass(frozen=True)
class Side:
    """One side of a formula, the columns that it uses, and those of them that it wraps in ``factor()``."""

    text: str
    tree: Tree
    variables: tuple[str, ...]
    declared_factors: frozenset[str]


def split_formula(formula: object) -> tuple[str, str]:
    """The text on each side of the tilde."""
    if isinstance(formula, str):
        tildes = [match.start() for match in TOKEN.finditer(formula) if match[0] == "~"]
        if len(tildes) == 1:
            left = formula[: tildes[0]].strip()
            right = formula[tildes[0] + 1 :].strip()
            if left and right:
                return left, right
    raise InputError(
        f"A formula has two sides, as in 'tau ~ age + sex', or 'tau ~ 1' for no covariates; got {formula!r}."
    )


def translate(text: str, columns: Collection[object], *, arithmetic: bool = False) -> Side:
    """Parse one side, and check that its variables are among the data's ``columns``.

    ``arithmetic`` is for the left side, where + and ^ add and raise. On the right they join and cross terms,
    except inside a call such as ``I()``.
    """
    tokens = tokenise(text)
    variables, factors = _scan(tokens, text, columns, arithmetic)
    _require_variables(variables, columns, text)
    try:
        tree = parse(text if tokens else "1", variables)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError("Cannot read ", Term(text), f": {reason}. Check the formula.") from None
    return Side(text, tree, tuple(variables), frozenset(factors))


def _scan(
    tokens: list[Token], text: str, columns: Collection[object], arithmetic: bool
) -> tuple[list[str], set[str]]:
    """The variables, and those declared to be factors. Misleading operators are refused on the way."""
    variables = []
    factors = set()
    # Whether operators are plain arithmetic: outside all brackets, and then inside each open one.
    is_arithmetic = [arithmetic]
    padded = [END, END, *tokens, END]
    for position in range(len(tokens)):
        two_back, previous, (kind, word), following = padded[position : position + 4]
        is_function = following.word == "("
        is_keyword = following.word == "=" and is_arithmetic[-1]  # as df in ns(age, df=3)
        if kind == "name" and (is_function or is_keyword):
            continue
        if kind == "quoted" or (kind == "name" and (word in columns or not is_builtin(word, previous.word))):
            variables.append(word.strip("`"))
            if two_back.word in _FACTOR_FUNCTIONS and previous.word == "(" and following.word in (",", ")"):
                factors.add(variables[-1])
        elif word in ("(", "{"):
            opens_call = word == "{" or previous.kind == "name"  # {x} is short for I(x)
            is_arithmetic.append(is_arithmetic[-1] or opens_call)
        elif word in (")", "}") and len(is_arithmetic) > 1:
            is_arithmetic.pop()
        elif not is_arithmetic[-1]:
            _refuse_misleading(word, previous.word, text, bracketed=len(is_arithmetic) > 1)
    return list(dict.fromkeys(variables)), factors


def is_bare_sum(side: Side) -> bool:
    """Whether a left side adds up columns outside ``I()``, as when 'a + b ~ 1' is meant as two markers."""
    is_sum = isinstance(side.tree, Operation) and side.tree.operator == "+"
    return is_sum and len(side.variables) > 1


def is_builtin(name: str, previous: str) -> bool:
    """Whether a name is a word of the language. T and F are so only as options, as in raw=T."""
    if name in SHORT_LOGICALS:
        return previous == "="
    return name in (*CONSTANTS, *CONTRASTS, "pi", "Inf") or name.startswith(("np.", "contr."))


def _refuse_misleading(word: str, previous: str, text: str, bracketed: bool) -> None:
    """Refuse an operator between terms that would not do what its writer expects, as in 'age^2'."""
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
    if word in (*COMPARISONS, "&") and not bracketed:
        raise InputError(
            f"In {text!r}, {word!r} would apply to all the terms beside it. Put the condition inside I(), as "
            "in I(age > 70)."
        )
    if word == ".":
        raise InputError(f"'.' is not supported in {text!r}. Name each covariate, as in 'age + sex'.")


def _require_variables(variables: list[str], columns: Collection[object], text: str) -> None:
    for name in variables:
        if name in columns:
            continue
        hint = suggestion(name, columns) or " Check its spelling."
        # A column such as "blood pressure", written without backticks, was read as several names.
        unquoted = [column for column in map(str, columns) if name in column and column in text]
        if unquoted:
            hint = f" Put backticks around a name with spaces or signs: `{max(unquoted, key=len)}`."
        raise InputError(f"The formula uses {name!r}, but the data have no such column.{hint}")
