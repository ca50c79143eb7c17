"""Messages that refer to options and calls as data, so that Python and the command each get their words."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

# Characters that bash, cmd.exe and PowerShell all take as they stand.
_NEEDS_NO_QUOTES = re.compile(r"[\w+=:,./-]+")
# What a POSIX shell would still expand, or unescape, between double quotes.
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!]|\\(?:\\|$)')


def shell_word(word: str) -> str:
    """One word of a command line. Double quotes are used wherever they will do: cmd.exe knows no others."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if _LIVE_IN_DOUBLE_QUOTES.search(word):
        return shlex.quote(word)
    return f'"{word}"'


@dataclass(frozen=True)
class Option:
    """A keyword argument. Its ``value`` is None to name it (order), and ... to ask for one (order=)."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        if self.value is ...:
            return f"{self.name}="
        return f"{self.name}={self.value!r}"

    def as_flag(self) -> str:
        """The usual spelling on a command line. A list repeats the flag, and so does a dict, as KEY=VALUE."""
        flag = self.name.replace("_", "-")
        if self.value is False:
            return f"--no-{flag}"
        if self.value is None or self.value is ... or self.value is True:
            return f"--{flag}"
        if isinstance(self.value, dict):
            values = [f"{key}={item}" for key, items in self.value.items() for item in _listed(items)]
        else:
            values = list(map(str, _listed(self.value)))
        return " ".join(_flag_with_value(flag, value) for value in values)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _flag_with_value(flag: str, value: str) -> str:
    word = shell_word(value)
    separator = "=" if word.startswith("-") else " "  # or the value would look like a flag
    return f"--{flag}{separator}{word}"


@dataclass(frozen=True)
class Call:
    """Words that make sense in Python alone, such as ``fit.plot_profile()``.

    ``command`` is what the command line says in their place: "" for nothing, and None for the same words.
    """

    text: str
    command: str | None = None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Numbers:
    """The value of an option that takes several numbers."""

    values: tuple[float, ...]

    def __str__(self) -> str:
        return repr(self.values)


@dataclass(frozen=True)
class Term:
    """A side of a formula, in quotes. The command, which adds backticks, shows it as its user typed it."""

    text: str

    def __str__(self) -> str:
        return repr(self.text)

    @property
    def bare(self) -> str:
        """The text, less its backticks if it is just one column's name."""
        name = self.text.removeprefix("`").removesuffix("`")
        return self.text if "`" in name else name


Reference: TypeAlias = Option | Call | Numbers | Term
Part: TypeAlias = str | Reference
Speller: TypeAlias = Callable[[Reference], str]


class Message(str):
    """Text in Python's spelling that remembers its parts. An f-string forgets them: nest it or add to it."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flat: list[Part] = []
        for part in parts:
            flat += part.parts if isinstance(part, Message) else [part]
        message = super().__new__(cls, "".join(map(str, flat)))
        message.parts = tuple(flat)
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def message_of(source: str | BaseException) -> Message:
    """The message of an error or a warning, with its parts if it has any."""
    if not isinstance(source, BaseException):
        return Message(source)
    if source.args and isinstance(source.args[0], Message):
        return source.args[0]
    return Message(str(source))


def respelled(source: str | BaseException, spell: Speller) -> str:
    """A message, or that of an error or a warning, with ``spell``'s words for its options and calls."""
    return "".join(part if isinstance(part, str) else spell(part) for part in message_of(source).parts)
