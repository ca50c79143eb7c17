"""Detection limits: entries such as '<0.5' and '<LOD', read as the limit at which they lie."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.codes import likely_codes
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks
from clusroc.files.options import missing_option, option
from clusroc.messages import Call, Message, Option
from clusroc.wording import count, label_text

Limits: TypeAlias = tuple[float | None, float | None]

LOWER = 0
UPPER = 1
_NAMES = ("lower", "upper")
_SIGNS = dict.fromkeys("<≤＜≦⩽", LOWER) | dict.fromkeys(">≥＞≧⩾", UPPER)
_SIGNED = re.compile(rf"=?([{''.join(_SIGNS)}])=?\s*(.*)", re.DOTALL)
_LIMIT = (
    r"(?:the)?(?:[lu]?lo[dq]|[lum]?dl|[lu]ld|ql|rl|(?:detection|quantification)?limit(?:of[a-z]+)?|range)"
)
# The words for a result past the lower and the upper limit, without case, spaces and periods.
_WORDS = (
    re.compile(
        rf"(?:<=?|≤|below|under|lessthan){_LIMIT}|b(?:lq|loq|lloq|ql|dl|ld|lod)|l?lo[dq]|n/?d|nq|oor<"
        r"|(?:not|non-?|un)(?:detected|detectable|quantifiable)"
    ),
    re.compile(rf"(?:>=?|≥|above|over|greaterthan){_LIMIT}|a(?:lq|loq|ql|uloq)|uloq|oor>"),
)
_NOT_DETECTED_OR_NOT_DONE = re.compile(r"n[./]?d\.?", re.IGNORECASE)
# Without being asked, no more of the measured values than this are given up for the sake of one limit.
_MOST_SHARE_GIVEN_UP = 0.1


def _limits_option(name: Any, limits: Limits) -> Call:
    """``limits={'crp': (0.5, None)}``, which the command spells for its one marker."""
    typed = ",".join("none" if limit is None else label_text(limit) for limit in limits)
    return Call(str(Option("limits", {name: limits})), command=Option("limits", typed).as_flag())


def checked_limits(pair: Any, name: Any) -> Limits:
    """What the user gave as a column's limits, as two floats or None."""
    if pair is None:
        return None, None
    sides = list(pair) if isinstance(pair, tuple | list | np.ndarray) else []
    known = [side for side in sides if side is not None]
    are_numbers = all(
        isinstance(side, Real) and not isinstance(side, bool) and math.isfinite(side) for side in known
    )
    if len(sides) != 2 or not are_numbers or (len(known) == 2 and known[0] >= known[1]):
        raise InputError(
            f"The limits of {name!r} must be a lower and a higher number (either may be None), as in ",
            _limits_option(name, (0.5, None)),
            f", not {pair!r}.",
        )
    lower, upper = (None if side is None else float(side) for side in sides)
    return lower, upper


def split_bound(cell: Cell) -> tuple[int, str] | None:
    """The side of an entry at a limit, and what should be its number: '' for a word such as 'BLQ'."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return None
    word = re.sub(r"[\s.]", "", cell.lower())
    for side, pattern in enumerate(_WORDS):
        if pattern.fullmatch(word):
            return side, ""
    signed = _SIGNED.fullmatch(cell)
    return (_SIGNS[signed[1]], signed[2]) if signed else None


def censored(
    values: Array, entries: Entries, sides: Mapping[Cell, int], given: Limits, marks: Marks, notes: Notes
) -> tuple[Array, Limits]:
    """The values with all that lie beyond a limit set to it, and the limits.

    ``sides`` has the entries that are bounds. Their ``values`` are the numbers that they state, or NaN.
    """
    measured = ~entries.has(sides) & ~np.isnan(values)
    ends = []
    for side in (LOWER, UPPER):
        bounds = [cell for cell in sides if sides[cell] == side]
        ends.append(_End(side, values, entries, entries.has(bounds), measured))
    lower, upper = (end.limit(given) for end in ends)
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(
            f"Column {entries.name!r} has {entries.point_at(sides)}, so its lower limit, "
            f"{label_text(lower)}, would not lie below its upper limit, {label_text(upper)}. If these are "
            "ranges and not detection limits, replace them with ranks."
        )
    result = values.astype(float)
    suspects = likely_codes(np.where(measured, values, np.nan))
    codes = [code for code in suspects if code != 0 and label_text(code) not in marks.kept]
    for end, limit in zip(ends, (lower, upper), strict=True):
        if limit is not None:
            end.refuse_codes(limit, codes)
            end.report(limit, given, notes)
            result[end.bounds | end.beyond(limit)] = limit
    return result, (lower, upper)


@dataclass(frozen=True, eq=False)
class _End:
    """One end of a column's range. ``bounds`` and ``measured`` are masks of rows."""

    side: int
    values: Array
    entries: Entries
    bounds: Array
    measured: Array

    @property
    def inward(self) -> int:
        """The sign of a step from this end towards the middle."""
        return 1 if self.side == LOWER else -1

    def beyond(self, limit: float) -> Array:
        """Mask of the measured values that lie past the limit."""
        return self.measured & (self.inward * self.values < self.inward * limit)

    def limit(self, given: Limits) -> float | None:
        """Of several, the innermost: what is below 0.3 is below 0.5 too, but not the other way round."""
        limit = given[self.side]
        name = _NAMES[self.side]
        stated = self.bounds & ~np.isnan(self.values)
        words = self.bounds & ~stated
        innermost = float(self.inward * np.max(self.inward * self.values[stated])) if stated.any() else None
        if limit is None and words.any():
            example = innermost if innermost is not None else self._outermost_measured()
            raise InputError(
                f"{self._has(words)}, but the file does not say what that limit is. Give the assay's {name} "
                "limit, as in ",
                self._option(example, given),
                ".",
                self._advice_if_not_done(words),
            )
        if limit is None:
            return innermost
        if innermost is not None and self.inward * innermost > self.inward * limit:
            raise InputError(
                f"{self._has(stated & (self.inward * self.values > self.inward * limit))}, which may lie on "
                f"either side of the {name} limit {label_text(limit)}. One must serve all rows: "
                "pass ",
                self._option(innermost, given),
                ", or correct those entries.",
            )
        return limit

    def refuse_codes(self, limit: float, codes: list[float]) -> None:
        """Once it has become the limit, nothing would show that -999 was no measurement."""
        coded = self.beyond(limit) & np.isin(self.values, codes)
        if coded.any():
            typed = [label_text(code) for code in np.unique(self.values[coded])]
            raise InputError(
                f"{self._has(coded)}, far beyond its {_NAMES[self.side]} limit. Pass ",
                missing_option(self.entries.name, typed),
                " if that marks a missing value, or ",
                option("keep_values", typed),
                " if it is a value at the limit.",
            )

    def report(self, limit: float, given: Limits, notes: Notes) -> None:
        """Say what becomes the limit, or refuse if the file's own limit would cost too many measurements."""
        beyond = self.beyond(limit)
        lost = int(beyond.sum())
        name = f"{_NAMES[self.side]} detection limit"
        word = "below" if self.side == LOWER else "above"
        if given[self.side] is None and lost > _MOST_SHARE_GIVEN_UP * self.measured.sum():
            raise InputError(
                f"{self._has(self.bounds & (self.values == limit))}, but also "
                f"{count(lost, 'measured value')} {word} that: {self._point_at(beyond)}. So the limit "
                "differs between rows, and only one can be used. Correct a mistyped entry, or count all "
                "these values as at the limit with ",
                self._option(limit, given),
                ".",
            )
        said = []
        if self.bounds.any():
            said.append(
                f"Read {self._point_at(self.bounds)} in column {self.entries.name!r} as {label_text(limit)}, "
                f"its {name}."
            )
        if (self.bounds & (self.inward * self.values < self.inward * limit)).any():
            said.append(f"The limits differ between rows, and all these are known to lie {word} this one.")
        if lost:
            said.append(
                f"Set {count(lost, 'measured value')} of {self.entries.name!r} {word} the {name} to "
                f"{label_text(limit)}: {self._point_at(beyond)}."
            )
        if said:
            notes.warn(" ".join(said))

    def _advice_if_not_done(self, words: Array) -> Message:
        doubtful = [cell for cell in self.entries.at(words) if _NOT_DETECTED_OR_NOT_DONE.fullmatch(str(cell))]
        if not doubtful:
            return Message()
        return Message(
            f" Only if {doubtful[0]!r} means 'not done', pass ",
            missing_option(self.entries.name, doubtful),
            ".",
        )

    def _outermost_measured(self) -> float:
        inward = self.inward * self.values[self.measured]
        return float(self.inward * inward.min()) if len(inward) else 1.0

    def _point_at(self, mask: Array) -> str:
        return self.entries.point_at(self.entries.at(mask))

    def _has(self, mask: Array) -> str:
        return f"Column {self.entries.name!r} has {self._point_at(mask)}"

    def _option(self, limit: float, given: Limits) -> Call:
        pair = (limit, given[UPPER]) if self.side == LOWER else (given[LOWER], limit)
        return _limits_option(self.entries.name, pair)
