"""The base of every result."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from clusroc.errors import Notes
from clusroc.results.render import as_html, as_text
from clusroc.results.table import Table

Facts = Iterable[tuple[str, str]]


def read_only(path: str) -> Any:
    """A property that shows the attribute at ``path``. An array or a frame is handed out as a copy."""

    def read(result: object) -> Any:
        value = attrgetter(path)(result)
        return value.copy() if isinstance(value, np.ndarray | pd.DataFrame) else value

    return property(read)


class Result:
    """A table with a title, a few facts and notes. It shows itself in a terminal and in a notebook.

    Attributes
    ----------
    notes : tuple of str
        The warnings and remarks that are printed under the table.
    """

    # Which of the keys are shown unrounded; None for all.
    _exact: tuple[str, ...] | None = None

    def __init__(self, title: str, keys: pd.DataFrame, facts: Facts, notes: Iterable[str]) -> None:
        """``keys`` are the columns known from the start, and ``_columns`` adds any others after them."""
        self._title, self._keys, self._facts = title, keys.reset_index(drop=True), tuple(facts)
        self._notes = notes if isinstance(notes, Notes) else Notes(notes)

    def _columns(self) -> Mapping[str, Any]:
        return {}

    def _shown_columns(self) -> Mapping[str, Any]:
        return self._columns()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """The whole table at full precision, as a new DataFrame.

        Any covariates come first. One that has the name of a result's column gets the prefix ``at_``.
        """
        return with_keys(self._keys, self._columns())

    def _tables(self) -> list[Table]:
        frame = with_keys(self._keys, self._shown_columns(), self._columns())
        exact = tuple(frame.columns[: self._keys.shape[1]]) if self._exact is None else self._exact
        return [Table(self._title, frame, self._facts, tuple(self._notes), exact)]

    def __repr__(self) -> str:
        return "\n\n".join(map(as_text, self._tables()))

    def _repr_html_(self) -> str:
        return "\n".join(map(as_html, self._tables()))


def with_keys(keys: pd.DataFrame, columns: Mapping[str, Any], taken: Iterable[str] = ()) -> pd.DataFrame:
    reserved, names = {*columns, *taken}, {}
    for name in reserved.intersection(keys.columns):
        names[name] = f"at_{name}"
        while names[name] in keys.columns:
            names[name] = f"at_{names[name]}"
    return keys.reset_index(drop=True).rename(columns=names).assign(**columns)


def repeat_rows(frame: pd.DataFrame, times: int) -> pd.DataFrame:
    return frame.iloc[np.repeat(np.arange(len(frame)), times)].reset_index(drop=True)
