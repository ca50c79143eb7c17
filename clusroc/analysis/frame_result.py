"""The base of the model-free results that are a table."""

from collections.abc import Iterable

import pandas as pd

from clusroc.errors import Notes
from clusroc.results.render import Displayable
from clusroc.results.table import Table


class FrameResult(Displayable):
    """A result that is a table.

    Attributes
    ----------
    notes : tuple of str
        The warnings and remarks that are printed under the result.
    """

    _exact: tuple[str, ...] = ()

    def __init__(
        self, title: str, frame: pd.DataFrame, facts: Iterable[tuple[str, str]], notes: Notes
    ) -> None:
        self._title, self._frame, self._facts, self._notes = title, frame, tuple(facts), notes

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """The whole table."""
        return self._frame.copy()

    def _tables(self) -> list[Table]:
        return [Table(self._title, self._frame, self._facts, self.notes, self._exact)]
