"""The arguments of a counted measure as a study."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from clusroc.data.arrays import clean_arrays, one_column
from clusroc.data.merging import merge_classes
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.wording import count, listing


def read_marker(
    classes: Any,
    marker: Any,
    order: Any,
    clusters: Any,
    sample_weights: Any,
    missing: str,
    n_classes: int | None = None,
) -> tuple[Study, Notes]:
    [study], notes = read_markers(
        classes, {"marker": marker}, order, clusters, sample_weights, missing, n_classes
    )
    return study, notes


def read_markers(
    classes: Any,
    markers: Mapping[str, Any],
    order: Any,
    clusters: Any,
    sample_weights: Any,
    missing: str,
    n_classes: int | None = None,
) -> tuple[list[Study], Notes]:
    """A study for each argument in ``markers``, all of the same subjects."""
    notes = Notes()
    study, tables = clean_arrays(
        classes, markers, clusters, sample_weights, missing=missing, notes=notes, are_markers=True
    )
    study = merge_classes(study, order, notes)
    require_classes(study, n_classes)
    return [study.with_column(one_column(table, name)) for name, table in tables.items()], notes


def require_classes(study: Study, wanted: int | None = None) -> None:
    found = study.n_classes
    if found == wanted or (wanted is None and 2 <= found <= MAX_CLASSES):
        return
    if found > MAX_CLASSES:
        remedy = "The classes come first and the marker second; if they do, merge or leave out classes."
    elif found == 1:
        remedy = "Check the filter that produced the data."
    else:
        remedy = "Select the classes to compare, or use hum, which takes any number."
        remedy += " A list within order merges classes, as in order=['a', ['b', 'c']]." * (
            found > (wanted or 0)
        )
    raise InputError(
        f"This needs {wanted or f'2 to {MAX_CLASSES}'} classes, but {str(study.class_column)!r} has "
        f"{count(found, 'class', 'classes')} ({listing(study.class_labels)}). {remedy}"
    )


def require_unique_names(markers: pd.DataFrame) -> None:
    if not markers.columns.is_unique:
        repeated = markers.columns[markers.columns.duplicated()].unique()
        raise InputError(f"More than one marker is called {listing(repeated)}. Rename or drop one.")
