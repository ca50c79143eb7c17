"""The base of every result."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.arguments import check_count
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.results.journal import Journal
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedTable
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
    # The labels and the column of the classes, where the table's columns are numbered by class.
    _classes: tuple[Sequence[Any], Any] = ((), None)

    def __init__(self, title: str, keys: pd.DataFrame, facts: Facts, notes: Iterable[str]) -> None:
        """``keys`` are the columns known from the start, and ``_columns`` adds any others after them."""
        self._title = title
        self._keys = keys.reset_index(drop=True)
        self._facts = tuple(facts)
        self._notes = notes if isinstance(notes, Notes) else Notes(notes)

    def _of_classes(self, study: Study) -> Self:
        """Let the printed table name the study's classes."""
        self._classes = (study.class_labels, study.class_column)
        return self

    def _columns(self) -> Mapping[str, Any]:
        """The columns of ``to_frame()`` after the keys."""
        return {}

    def _shown_columns(self) -> Mapping[str, Any]:
        """Those of `_columns` that are worth showing on a screen."""
        return self._columns()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """The whole table at full precision, as a new DataFrame.

        Any covariates come first. One that has the name of a result's column gets the prefix ``at_``.
        """
        return with_keys(self._keys, self._columns())

    def to_table(self, decimals: int | None = None) -> pd.DataFrame:
        """The table as a journal prints it: words for headers, and cells such as "0.71 (0.67 to 0.75)".

        Parameters
        ----------
        decimals : int, optional
            For every estimate. By default each quantity gets the precision that suits it.

        Returns
        -------
        pandas.DataFrame
            All text. Its ``attrs`` hold the ``title`` and the ``notes``, which belong under the table.
        """
        frame = self._journal_frame()
        table = self._journal(frame, decimals).table(frame)
        table.attrs.update(title=self._title, notes=self.notes)
        return table

    def present(self) -> Presentation:
        """What a report shows of this result: sentences, tables, figures, and methods with references."""
        table = PrintedTable(self._title, f"{self._title}.", self.to_table())
        return Presentation(
            self._title, tables=[table], notes=self.notes, frames={"estimates": self.to_frame()}
        )

    def _journal_frame(self) -> pd.DataFrame:
        """The frame behind ``to_table()``. It may add intervals that ``to_frame()`` lacks."""
        return self.to_frame()

    def _journal(
        self, frame: pd.DataFrame, decimals: int | None = None, *, keeps_empty: bool = False
    ) -> Journal:
        level = getattr(self, "level", getattr(self, "_level", None))
        return Journal(
            self._exact_columns(frame),
            *self._classes,
            level=level_words(level) if isinstance(level, float) else "",
            uses_t=self._uses_t,
            decimals=None if decimals is None else check_count("decimals", decimals, 0, 8),
            keeps_empty=keeps_empty,
        )

    @property
    def _uses_t(self) -> bool:
        """Whether the statistic in the column ``z`` is referred to a t distribution."""
        return bool(np.isfinite(getattr(self, "df", np.inf)).any())

    def _exact_columns(self, frame: pd.DataFrame) -> tuple[str, ...]:
        return tuple(frame.columns[: self._keys.shape[1]]) if self._exact is None else self._exact

    def _tables(self) -> list[Table]:
        """What a terminal or a notebook shows."""
        frame = with_keys(self._keys, self._shown_columns(), self._columns())
        if self._uses_t and "z" in self._columns() and "t" not in frame:
            frame = frame.rename(columns={"z": "t"})
        return [Table(self._title, frame, self._facts, tuple(self._notes), self._exact_columns(frame))]

    def __repr__(self) -> str:
        return "\n\n".join(map(as_text, self._tables()))

    def _repr_html_(self) -> str:
        return "\n".join(map(as_html, self._tables()))


class Answer(Result):
    """A result that answers a study's question. It shows its presentation, the answer in words first.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    """

    @property
    def summary(self) -> str:
        return "\n\n".join(self.present().summary)

    def __repr__(self) -> str:
        return self.present().as_text()

    def _repr_html_(self) -> str:
        return self.present().as_html()


def with_keys(keys: pd.DataFrame, columns: Mapping[str, Any], taken: Iterable[str] = ()) -> pd.DataFrame:
    """The keys, then the columns. A key that has a column's name, or one in ``taken``, gets a prefix."""
    renamed = {}
    for name in {*columns, *taken}.intersection(keys.columns):
        renamed[name] = f"at_{name}"
        while renamed[name] in keys.columns:
            renamed[name] = f"at_{renamed[name]}"
    return keys.reset_index(drop=True).rename(columns=renamed).assign(**columns)


def repeat_rows(frame: pd.DataFrame, times: int) -> pd.DataFrame:
    """Each row so many times in a run."""
    return frame.iloc[np.repeat(np.arange(len(frame)), times)].reset_index(drop=True)
