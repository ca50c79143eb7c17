"""The columns of a reader study, from its file."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.workflow.markers import as_grades, evident_grades
from clusroc.workflow.study_table import StudyTable


def read_ratings(
    table: StudyTable, ratings: Sequence[str], groups: Sequence[str], grades: Sequence[Any] | None
) -> pd.DataFrame:
    """The columns of ratings, in numbers or in words, with those that name readers, cases and modalities."""
    if grades is None:
        try:
            return table.read(markers=ratings, groups=groups)
        except InputError:
            # A reader who always said no shows only one of the words, so each column is tried.
            guesses = (evident_grades(table, name, Notes(silent=True)) for name in ratings)
            grades = next(filter(None, guesses), None)
            if grades is None:
                for name in ratings:
                    table.raw.refuse_grades(name)
                raise
    for name in ratings:
        table = table.keeping(name, grades)
    frame = table.read(graded=ratings, groups=groups)
    for name in ratings:
        frame[name] = as_grades(frame[name], grades)
    return frame
