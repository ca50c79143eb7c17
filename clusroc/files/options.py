"""What the user can say about a file, and how a message asks for it."""

import codecs
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from clusroc.arguments import check_choice, check_count
from clusroc.errors import InputError
from clusroc.wording import plain

_MOST_ROWS = 2**31
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


def option(name: str, value: Any) -> str:
    """A remedy in Python's spelling and in the command's: ``decimal=',' (--decimal ,)``."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    values = value if isinstance(value, list) else [value]
    words = [shlex.quote(str(item)) for item in values]
    typed = " ".join(f"--{flag}{'=' if word.startswith('-') else ' '}{word}" for word in words)
    return f"{name}={value!r} ({typed})"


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
                raise InputError(f"sep must be one character, such as ';', or 'tab', not {self.sep!r}.")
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
                    f"{option(name, getattr(self, name))} does not apply to {kind}. Leave it out."
                )
