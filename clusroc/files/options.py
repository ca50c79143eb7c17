"""What the user can say about a file, and how a message asks for it."""

import codecs
import csv
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from clusroc.arguments import check_choice, check_count
from clusroc.errors import InputError
from clusroc.messages import Message, Option
from clusroc.wording import label_text, listing, plain

_MOST_ROWS = 2**31
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


class _FileOption(Option):
    """In Python it shows the command's spelling too: ``decimal=',' (--decimal ,)``."""

    def __str__(self) -> str:
        return f"{super().__str__()} ({self.as_flag()})"

    def as_flag(self) -> str:
        value = self.value
        if self.name == "skip_rows":
            value = ",".join(map(str, value))
        elif self.name == "na_values" and isinstance(value, dict):
            ((column, marks),) = value.items()
            # The command tells 'age=99' from a mark such as '<=0.5' by the letters before the sign.
            if "=" in column or not any(map(str.isalpha, column)):
                value = marks
        return Option(self.name, value).as_flag()


def option(name: str, value: Any) -> Message:
    """An option of ``read_table``, as the remedy in a message."""
    return Message(_FileOption(name, value))


def missing_option(column: str, marks: Iterable[Any]) -> Message:
    """``na_values`` for this column alone: in another, 99 may be a measurement."""
    values = [int(mark) if isinstance(mark, float) and mark.is_integer() else mark for mark in marks]
    return option("na_values", {column: values})


def as_list(values: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return [plain(value) for value in (values if several else [values])]


@dataclass
class FileOptions:
    """Where the table is in a file, how it is written, and how to rearrange it. None means 'find out'.

    The fields are keywords of ``read_table``, but for ``rename``, which holds pairs of an old and a new name.
    ``where``, ``stack`` and ``pivot`` also take the command's form, such as ``["visit=baseline"]``.
    """

    sheet: str | int | None = None
    r_object: str | None = None
    header: int | None = None
    skip_rows: Any = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    rename: Any = None
    fill_down: Any = None
    ids: Any = None
    stack: Any = None
    stack_by: str | None = None
    where: Any = None
    pivot: Any = None
    below_limit: Any = None
    above_limit: Any = None

    def __post_init__(self) -> None:
        if self.header is not None:
            self.header = check_count("header, a row number counted from 1,", self.header, 1, _MOST_ROWS)
        self.skip_rows = {
            check_count("Each of skip_rows", row, 1, _MOST_ROWS) for row in as_list(self.skip_rows)
        }
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.sep is not None:
            self.sep = _checked_separator(self.sep)
        if self.encoding is not None:
            self.encoding = _checked_encoding(self.encoding)
        self.rename = dict(self.rename or ())
        self.fill_down = as_list(self.fill_down)
        self.ids = as_list(self.ids)
        self.stack = _by_column("stack", self.stack, {"iop": "iop_*"}, has_commas=True)
        self.where = _by_column("where", self.where, {"visit": "baseline"})
        self.pivot = _by_column("pivot", self.pivot, {"assay": "result"})
        if sum(map(len, self.pivot.values())) > 1:
            raise InputError(Option("pivot"), " takes one column of names and one of values.")
        if self.stack_by is not None and not self.stack:
            raise InputError(
                Option("stack_by"), " names a column that ", Option("stack"), " adds. Give both."
            )
        self.below_limit = [label_text(word).strip().casefold() for word in as_list(self.below_limit)]
        self.above_limit = [label_text(word).strip().casefold() for word in as_list(self.above_limit)]
        on_both_sides = sorted(set(self.below_limit) & set(self.above_limit))
        if on_both_sides:
            raise InputError(
                f"{listing(on_both_sides)} cannot be both below and above the limits. Choose one."
            )

    def refuse_others(self, kind: str, *usable: str) -> None:
        """An option that has no effect would let the user believe that it had one."""
        for name in ("sheet", "r_object", "header", "sep", "encoding"):
            if name not in usable and getattr(self, name) is not None:
                raise InputError(
                    option(name, getattr(self, name)), f" does not apply to {kind}. Leave it out."
                )


def _checked_separator(typed: Any) -> str:
    sep = _SEPARATOR_WORDS.get(str(typed), typed)
    if not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise InputError(Option("sep"), f" must be one character, such as ';', or 'tab', not {sep!r}.")
    return sep


def _checked_encoding(name: str) -> str:
    try:
        "a".encode(name)  # which fails for codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"There is no encoding {name!r}. Common ones are 'utf-8', 'utf-16', 'cp1252' "
            "(Western European), 'cp1250' (Central European) and 'cp1251' (Cyrillic)."
        ) from error


class PickedRows(NamedTuple):
    """What ``where`` did to a table. ``condition`` reads as in "visit = baseline"."""

    condition: str
    n_read: int
    n_kept: int


def _by_column(
    name: str, given: Any, example: dict[str, str], *, has_commas: bool = False
) -> dict[str, list[Any]]:
    """A list for each name, from a dict or from texts such as 'visit=baseline'."""
    mistake = InputError(Option(name), " is given as in ", option(name, example), f", not {given!r}.")
    by_column: dict[str, list[Any]] = {}
    if isinstance(given, Mapping):
        by_column = {str(column): as_list(values) for column, values in given.items()}
    else:
        for text in as_list(given):
            column, sign, value = str(text).partition("=")
            if not sign or not column.strip():
                raise mistake
            values = next(csv.reader([value], skipinitialspace=True), []) if has_commas else [value]
            by_column.setdefault(column.strip(), []).extend(values)
    if not all(by_column.values()):
        raise mistake
    return by_column
