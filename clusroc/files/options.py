"""What the user can say about a file, and how a message asks for it."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from clusroc.arguments import check_choice, check_count
from clusroc.errors import InputError
from clusroc.messages import Message, Option
from clusroc.wording import plain

_MOST_ROWS = 2**31
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


class _OptionWithFlag(Option):
    def __str__(self) -> str:
        return f"{super().__str__()} ({self.as_flag()})"


def option(name: str, value: Any) -> Message:
    """A remedy, which in Python shows the command's spelling too: ``decimal=',' (--decimal ,)``."""
    return Message(_OptionWithFlag(name, value))


def as_list(values: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return [plain(value) for value in (values if several else [values])]


@dataclass
class FileOptions:
    """Where the table is in a file and how it is written. None means 'find out'."""

    sheet: str | int | None = None
    r_object: str | None = None
    header: int | None = None
    skip_rows: Any = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.header is not None:
            self.header = check_count("header, a row number counted from 1,", self.header, 1, _MOST_ROWS)
        self.skip_rows = {
            check_count("Each of skip_rows", row, 1, _MOST_ROWS) for row in as_list(self.skip_rows)
        }
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.sep is not None:
            self.sep = _SEPARATOR_WORDS.get(str(self.sep), self.sep)
            if not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n':
                raise InputError(
                    Option("sep"), f" must be one character, such as ';', or 'tab', not {self.sep!r}."
                )
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Common ones are 'utf-8', 'utf-16', 'cp1252' "
                    "(Western European), 'cp1250' (Central European) and 'cp1251' (Cyrillic)."
                ) from error

    def refuse_others(self, kind: str, *usable: str) -> None:
        """An option that has no effect would let the user believe that it had one."""
        for name in ("sheet", "r_object", "header", "sep", "encoding"):
            if name not in usable and getattr(self, name) is not None:
                raise InputError(
                    option(name, getattr(self, name)), f" does not apply to {kind}. Leave it out."
                )
