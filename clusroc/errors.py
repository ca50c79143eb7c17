"""The package's errors and warnings, and the notes that results carry."""

import inspect
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from clusroc.messages import Message, Part


class ClusrocError(Exception):
    """Root of every error that clusroc raises."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))


class InputError(ClusrocError, ValueError):
    """The data or an argument cannot be used; the message names the cause and the remedy."""


class ConvergenceError(ClusrocError, RuntimeError):
    """A model could not be fitted."""


class DataUnavailableError(ClusrocError, OSError):
    """A published data set is neither on disk nor within reach."""


class MissingExtraError(ClusrocError, ImportError):
    """An optional dependency is not installed."""


class ClusrocWarning(UserWarning):
    """Root of every warning that clusroc gives."""


def warn(*parts: Part) -> None:
    """Warn at the line that entered the package. Frames of NumPy's or joblib's may lie further in."""
    package = os.path.dirname(__file__) + os.sep
    level = 2
    stack = traceback.walk_stack(inspect.currentframe())
    for depth, (frame, _) in enumerate(stack, start=1):
        if frame.f_code.co_filename.startswith(package):
            level = depth + 1
    warnings.warn(ClusrocWarning(Message(*parts)), stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """For a side analysis, whose warnings would repeat others or will stand in a report as notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ClusrocWarning)
        yield


@contextmanager
def held_warnings(texts: list[str], as_text: Callable[[Warning | str], str]) -> Iterator[None]:
    """Append each distinct warning to ``texts`` in place of showing it."""

    def hold(message: Warning | str, *_: Any, **__: Any) -> None:
        text = as_text(message)
        if text not in texts:
            texts.append(text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ClusrocWarning)
        warnings.showwarning = hold
        yield


class Notes:
    """Remarks printed under a result. A warning is also a note, so that it outlives the console."""

    def __init__(self, texts: Iterable[str] = (), *, silent: bool = False) -> None:
        """With ``silent``, warnings are kept but not raised."""
        self._texts = list(texts)
        self._silent = silent
        self._warnings: set[str] = set()

    def add(self, *parts: Part) -> None:
        """Add a remark, unless it is there already."""
        text = Message(*parts)
        if text not in self._texts:
            self._texts.append(text)

    def warn(self, *parts: Part) -> None:
        """Add a remark and raise it as a warning, unless it is there already."""
        text = Message(*parts)
        if text not in self._texts:
            self._texts.append(text)
            self._warnings.add(text)
            if not self._silent:
                warn(text)

    @property
    def warnings(self) -> list[str]:
        return [text for text in self._texts if text in self._warnings]

    def replay(self, other: "Notes") -> None:
        """Take over what was collected in silence, the warnings as warnings."""
        for text in other:
            if text in other._warnings:
                self.warn(text)
            else:
                self.add(text)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package}, which comes with clusroc's '{extra}' extra. "
            f"Run 'pip install {package}', or 'pip install \".[{extra}]\"' in a clone of clusroc."
        ) from error
