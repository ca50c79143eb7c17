"""A sheet's number formats that show a detection limit, such as "<"0.0 or [<0.5]"<0.5";0.0."""

import operator
import re
from functools import lru_cache

from clusroc.files.columns.detection import split_bound
from clusroc.wording import label_text

_TOKEN = re.compile(
    r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|General|[0#?][0#?.,]*(?:E[+-]0+)?|.', re.IGNORECASE | re.DOTALL
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+(?:E[+-]?\d+)?)\]", re.IGNORECASE)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_NUMBER = "\0"  # stands for the digits in what a section shows


def shown_bound(value: float, number_format: str) -> str | None:
    """The cell as if typed, such as '<0.5', if its format shows it as a bound."""
    for comparison, limit, text in _sections(number_format):
        if comparison and not _COMPARISONS[comparison](value, limit):
            continue
        before, has_number, _ = text.partition(_NUMBER)  # what follows the number is a unit
        shown = before.strip()
        if has_number:
            is_for_negatives = comparison == "<" and limit == 0  # that section shows no sign by itself
            shown += label_text(abs(value) if is_for_negatives else value)
        return shown if split_bound(shown) else None
    return None


def shows_bounds(number_format: str) -> bool:
    return bool(_sections(number_format))


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[tuple[str, float, str]]:
    """Each section's comparison, its limit and what it shows. Nothing if no section shows a bound."""
    conditions: dict[int, tuple[str, float]] = {}
    texts = [""]
    for token in _TOKEN.findall(number_format):
        condition = _CONDITION.fullmatch(token)
        if token == ";":
            texts.append("")
        elif condition:
            conditions[len(texts) - 1] = condition[1], float(condition[2])
        elif token[0] in "0#?" or token.lower() == "general":
            texts[-1] += _NUMBER
        elif token[0] not in "[_*":
            texts[-1] += token.strip('"').removeprefix("\\")
    texts = texts[:3]  # a fourth is for text
    if not any(split_bound(text.strip()) for text in texts):
        return []
    # Without conditions the sections are for positive numbers, negative ones and zero.
    if not conditions and len(texts) > 1:
        conditions = {0: (">=" if len(texts) == 2 else ">", 0.0), 1: ("<", 0.0)}
    return [(*conditions.get(place, ("", 0.0)), text) for place, text in enumerate(texts)]
