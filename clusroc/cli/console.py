"""The terminal: text that survives any locale and a closed pipe, and the warnings of a run."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from clusroc.cli.spelling import in_flags
from clusroc.errors import InputError, held_warnings

_IN_ASCII = str.maketrans({"λ": "lambda", "×": "x", "±": "+/-", "−": "-"})
# Labels come from a file, and a terminal would obey the escape sequences in them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def as_typed(word: str) -> str:
    """An argument whose accents an ASCII locale could not decode, read as UTF-8."""
    return word.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")


def show(text: str, end: str = "\n") -> None:
    """Print results. A reader that has left, as ``head`` does, is no reason to leave files unwritten."""
    try:
        _write(sys.stdout, text + end)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
            raise InputError(f"Cannot print the results: {error.strerror}. Send them elsewhere.") from error


def tell(text: str) -> None:
    """Print a message about the run."""
    with suppress(OSError):
        _write(sys.stderr, text + "\n")


def is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_IN_ASCII).encode(encoding, "backslashreplace").decode(encoding)
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python flushes again on exit, which would fail again and change the exit status.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The run's warnings so far, each once. They are printed last, where the tables cannot bury them."""
    texts: list[str] = []
    with held_warnings(texts, in_flags):
        try:
            yield texts
        finally:
            for text in texts:
                tell(f"clusroc: warning: {text}")
