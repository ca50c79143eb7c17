"""A formula as it was typed, rewritten with the names that the table has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from clusroc.errors import InputError
from clusroc.files.names import folded, match_name, matching, tidy
from clusroc.formulas.expressions.parsing import TOKEN
from clusroc.formulas.syntax import is_builtin

_MOST_TOKENS_IN_A_NAME = 24
_OPERANDS = ("name", "number")

_Token = re.Match[str]


def with_table_names(text: str, names: Sequence[str]) -> str:
    """One side of a formula. A name may be in another case, and needs backticks only if it could be code."""
    text = tidy(text)
    tokens = list(TOKEN.finditer(text))
    index = _NameIndex(names)
    pieces = []
    position = 0
    copied_up_to = 0
    while position < len(tokens):
        column, n_tokens = _name_of_several_tokens(tokens[position:], index)
        if column is None:
            column = _name_of_one_token(tokens, position, names)
        if column is not None:
            pieces.append(text[copied_up_to : tokens[position].start()])
            pieces.append(_quoted(column))
            copied_up_to = tokens[position + n_tokens - 1].end()
        position += n_tokens
    pieces.append(text[copied_up_to:])
    return "".join(pieces)


class _NameIndex:
    """Columns by the letters and digits in their names, so that 20,000 columns are searched only once."""

    def __init__(self, names: Sequence[str]) -> None:
        self._by_letters: dict[str, list[str]] = defaultdict(list)
        for name in names:
            self._by_letters[_letters(name)].append(name)

    def matching(self, typed: str) -> list[str]:
        return matching(typed, self._by_letters.get(_letters(typed), []))


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _name_of_several_tokens(tokens: list[_Token], index: _NameIndex) -> tuple[str | None, int]:
    """The column that the first few tokens spell, as in ``Tau (pg/ml)``, and their number; or (None, 1)."""
    for n_tokens in range(min(len(tokens), _MOST_TOKENS_IN_A_NAME), 1, -1):
        span = tokens[:n_tokens]
        typed = span[0].string[span[0].start() : span[-1].end()]
        candidates = index.matching(typed)
        if not candidates or not any(token.lastgroup == "name" for token in span):
            continue
        column = match_name(typed, candidates)
        if not _could_be_code(span, index):
            return column, n_tokens
        if folded(column) == folded(typed):
            raise InputError(
                f"{typed!r} in the formula could be the column {column!r} or be made from other columns. Put "
                f"backticks around each column that you mean, as in `{column}`, and single quotes around the "
                "formula."
            )
    return None, 1


def _could_be_code(span: list[_Token], index: _NameIndex) -> bool:
    """Whether the tokens also read as arithmetic on other columns, as ``post-pre`` may."""
    for token, following in pairwise(span):
        if token.lastgroup in _OPERANDS and following.lastgroup in _OPERANDS:
            return False
    following_texts = [token[0] for token in span[1:]] + [""]
    variables = [
        token[0]
        for token, following in zip(span, following_texts, strict=True)
        if token.lastgroup == "name" and following != "("
    ]
    return bool(variables) and all(index.matching(name) for name in variables)


def _name_of_one_token(tokens: list[_Token], position: int, names: Sequence[str]) -> str | None:
    """The column that one token stands for, or None if it is a function, a keyword or a sign."""
    token = tokens[position]
    if token.lastgroup == "quoted":
        return match_name(token[0].strip("`"), names)
    before = tokens[position - 1][0] if position else ""
    after = tokens[position + 1][0] if position + 1 < len(tokens) else ""
    if token.lastgroup != "name" or after in ("(", "="):
        return None
    is_argument = before in (",", "=")
    if is_builtin(token[0], before) and (is_argument or not matching(token[0], names)):
        return None
    return match_name(token[0], names)


def _quoted(column: str) -> str:
    if "`" in column:
        raise InputError(f"A formula cannot name the column {column!r}, as it has a backtick. Rename it.")
    token = TOKEN.fullmatch(column)
    return column if token and token.lastgroup == "name" else f"`{column}`"
