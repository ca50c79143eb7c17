"""A marker that a file gives in words, such as none, low and high."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from clusroc.cli.study_file import StudyFile, label_for
from clusroc.errors import InputError
from clusroc.files.columns.conversion import text_entries
from clusroc.formulas.syntax import Side
from clusroc.wording import label_text, listing

_MOST_SUGGESTED = 12


def read_graded(
    file: StudyFile, covariates: Side, marker: Side, grades: Sequence[str], spread: Side | None
) -> pd.DataFrame:
    """With the marker as an ordered categorical."""
    if marker.variables != (name := marker.text.strip("`"),):
        raise InputError("With --grades, put the marker's bare name left of the formula's '~'.")
    if len(set(grades)) < len(grades):
        raise InputError("--grades names a grade twice. Give each once, the lowest first.")
    kept = {**file.keep_values, name: [*file.keep_values[name], *grades]}
    frame = replace(file, keep_values=kept).read(covariates, [name], spread=spread, is_graded=True)
    meant = {cell: label_for(label_text(cell), grades) for cell in frame[name].dropna().unique().tolist()}
    if unknown := [cell for cell, grade in meant.items() if grade not in grades]:
        raise InputError(
            f"Column {name!r} has {listing(unknown)}, which --grades lacks. Add each in its place, or read "
            "it as missing with --na-values."
        )
    frame[name] = pd.Categorical(frame[name].astype(object).map(meant), grades, ordered=True)
    return frame


def refuse_words(file: StudyFile, marker: Side) -> None:
    """A column of a few words wants their order, and not the reader's remedy for a stray word."""
    for name in set(marker.variables).difference([file.classes, *file.clusters, *file.labels]):
        entries = text_entries(file.table.columns[name], name, file.table.row_numbers)
        if entries is None or len(entries.distinct) > _MOST_SUGGESTED:
            continue
        words = [text for text in map(label_text, entries.distinct) if text.strip()]
        if len(words) > 1 and not any(map(str.isdigit, "".join(words))):
            raise InputError(
                f"The marker {name!r} has words ({listing(words, _MOST_SUGGESTED)}) and no numbers. If they "
                "are grades, list them from the lowest to the highest with --grades."
            )
