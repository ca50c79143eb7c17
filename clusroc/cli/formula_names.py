"""A formula as it was typed, rewritten with the names that the file has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from clusroc.errors import InputError
from clusroc.files.names import folded, match_name, matching, tidy
from clusroc.formulas.expressions.parsing import TOKEN
from clusroc.formulas.syntax import is_builtin

_MOST_TOKENS_IN_A_NAME = 24
_OPERANDS = ("name", "number")

Token = re.Match[str]


def with_file_names(text: str, names: Sequence[str]) -> str:
    """One side of a formula. A name may be in another case, and needs backticks only if it could be code."""
    text = tidy(text)
    tokens, by_letters = list(TOKEN.finditer(text)), defaultdict(list)
    for name in names:
        by_letters[_letters(name)].append(name)
    pieces, position, copied = [], 0, 0
    while position < len(tokens):
        column, length = _long_name(tokens[position:], by_letters) or (
            _short_name(tokens, position, names),
            1,
        )
        if column is not None:
            pieces += [text[copied : tokens[position].start()], _quoted(column)]
            copied = tokens[position + length - 1].end()
        position += length
    return "".join([*pieces, text[copied:]])


def _letters(name: str) -> str:
    """The same for all names that could match, so that a file of 20,000 columns is searched once."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _long_name(tokens: list[Token], by_letters: dict[str, list[str]]) -> tuple[str, int] | None:
    """The column that the first few tokens spell, as in ``Tau (pg/ml)``, and how many they are."""
    for length in range(min(len(tokens), _MOST_TOKENS_IN_A_NAME), 1, -1):
        span = tokens[:length]
        typed = span[0].string[span[0].start() : span[-1].end()]
        candidates = matching(typed, by_letters.get(_letters(typed), []))
        if not candidates or not any(token.lastgroup == "name" for token in span):
            continue
        column = match_name(typed, candidates)
        if not _could_be_code(span, by_letters):
            return column, length
        if folded(column) == folded(typed):
            raise InputError(
                f"{typed!r} in the formula could be the column {column!r} or be made from other columns. Put "
                f"backticks around each column that you mean, as in `{column}`, and single quotes around the "
                "formula."
            )
    return None


def _could_be_code(span: list[Token], by_letters: dict[str, list[str]]) -> bool:
    pairs = list(zip(span, [*span[1:], None], strict=True))
    if any(token.lastgroup in _OPERANDS and after and after.lastgroup in _OPERANDS for token, after in pairs):
        return False
    variables = [
        token[0] for token, after in pairs if token.lastgroup == "name" and (not after or after[0] != "(")
    ]
    return bool(variables) and all(matching(name, by_letters.get(_letters(name), [])) for name in variables)


def _short_name(tokens: list[Token], position: int, names: Sequence[str]) -> str | None:
    """The column that one token stands for, or None if it is a function, a keyword or a sign."""
    token = tokens[position]
    if token.lastgroup == "quoted":
        return match_name(token[0].strip("`"), names)
    before = tokens[position - 1][0] if position else ""
    after = tokens[position + 1][0] if position + 1 < len(tokens) else ""
    if token.lastgroup != "name" or after in ("(", "="):
        return None
    if is_builtin(token[0], before) and (before in (",", "=") or not matching(token[0], names)):
        return None
    return match_name(token[0], names)


def _quoted(column: str) -> str:
    if "`" in column:
        raise InputError(f"A formula cannot name the column {column!r}, as it has a backtick. Rename it.")
    token = TOKEN.fullmatch(column)
    return column if token and token.lastgroup == "name" else f"`{column}`"
