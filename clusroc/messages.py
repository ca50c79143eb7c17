"""Messages that refer to options and calls as data, so that each front can spell them its own way."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Option:
    """A keyword argument. Its ``value`` is None to name it (order), and ... to ask for one (order=)."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        return f"{self.name}=" + ("" if self.value is ... else repr(self.value))

    def as_flag(self) -> str:
        """The usual spelling on a command line."""
        flag = self.name.replace("_", "-")
        if self.value is None or self.value is ... or isinstance(self.value, bool):
            return f"--no-{flag}" if self.value is False else f"--{flag}"
        values = self.value if isinstance(self.value, list) else [self.value]
        words = [shlex.quote(str(item)) for item in values]
        return " ".join(f"--{flag}{'=' if word.startswith('-') else ' '}{word}" for word in words)


@dataclass(frozen=True)
class Call:
    """Words that make sense in Python alone, such as ``fit.plot_profile()``. A front may have its own."""

    text: str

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
    """A side of a formula, in quotes. A front that wrote the formula may show it as its user typed it."""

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
        flat = tuple(one for part in parts for one in (part.parts if isinstance(part, Message) else [part]))
        message = super().__new__(cls, "".join(map(str, flat)))
        message.parts = flat
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def respelled(source: str | BaseException, spell: Speller) -> str:
    """A message, or that of an error or a warning, in a front's words."""
    if isinstance(source, BaseException):
        source = source.args[0] if source.args and isinstance(source.args[0], Message) else str(source)
    return "".join(part if isinstance(part, str) else spell(part) for part in Message(source).parts)
