"""From the arguments of a counted measure to a checked study."""

from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.arrays import aligned, as_floats, clean_arrays, design_arguments, looked_up, one_column
from clusroc.data.merging import merge_classes
from clusroc.data.missing_codes import kept_values, warn_of_codes
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.variables.checks import as_frame, complete_rows
from clusroc.variables.counts import expand_counts
from clusroc.wording import count, listing

# The label of a study's only class, where the user gave no classes.
ALL_SUBJECTS = "all"


@dataclass
class StudyArguments:
    """The arguments that every counted measure shares, as the user gave them. `hum` describes them.

    ``classes`` may also be a `Study`, such as a fit's, which brings its clusters and weights.
    """

    classes: Any
    data: Any
    order: Any
    clusters: Any
    sample_weights: Any
    counts: Any
    missing: str

    def __post_init__(self) -> None:
        if isinstance(self.order, Iterator):  # it is read more than once
            self.order = tuple(self.order)
        if self.data is not None:
            self.data = as_frame(self.data)


def read_study(arguments: StudyArguments, marker: Any, n_classes: int | None = None) -> tuple[Study, Notes]:
    """The complete rows, which must hold ``n_classes`` classes, or by default any number from two."""
    [study], notes = read_markers(arguments, {"marker": marker})
    require_classes(study, n_classes)
    return study, notes


def read_markers(
    arguments: StudyArguments, markers: Mapping[str, Any], *, classes_optional: bool = False
) -> tuple[list[Study], Notes]:
    """A study for each marker, by its argument's name. All have the same subjects, in any classes."""
    notes = Notes()
    columns = _gather(arguments, markers, notes, classes_optional)
    study, tables = _clean(arguments, columns, notes)
    return [study.with_column(one_column(table, name)) for name, table in tables.items()], notes


def read_marker_table(arguments: StudyArguments, markers: Any) -> tuple[dict[Any, Study], Notes]:
    """A study for each column of ``markers``, by its name, of the subjects that have them all."""
    notes = Notes()
    columns = _gather(arguments, {"markers": markers}, notes)
    study, tables = _clean(arguments, columns, notes)
    require_classes(study)
    _require_unique_names(tables["markers"])
    return {name: study.with_column(column) for name, column in tables["markers"].items()}, notes


def read_markers_with_gaps(arguments: StudyArguments, markers: Any) -> tuple[Study, pd.DataFrame, Notes]:
    """The subjects whose class, cluster and weight are known, and their markers, which may have gaps."""
    notes = Notes()
    columns = _gather(arguments, {"markers": markers}, notes)
    columns |= aligned({name: column for name, column in columns.items() if not isinstance(column, Study)})
    given = columns.pop("markers")
    table = as_floats(given, "markers", graded=True)
    _require_unique_names(table)
    if arguments.missing == "raise":
        complete_rows(table, arguments.missing, notes)
    # Row numbers stand in for the markers, whose gaps must not cost the other markers a subject.
    columns["markers"] = np.arange(len(table))
    study, row_numbers = _clean(arguments, columns, notes, are_markers=False)
    require_classes(study)
    table = table.iloc[row_numbers["markers"].to_numpy(dtype=int)[:, 0]]
    if not isinstance(arguments.classes, Study):
        warn_of_codes(table, (), notes, kept_values(given))
    return study, table, notes


def require_classes(study: Study, wanted: int | None = None) -> None:
    """Exactly ``wanted`` classes, or by default any number that can be counted."""
    n_classes = study.n_classes
    if n_classes == wanted or (wanted is None and 2 <= n_classes <= MAX_CLASSES):
        return
    if n_classes > MAX_CLASSES:
        remedy = "The classes come first and the marker second; if they do, merge or leave out classes."
    elif n_classes == 1:
        remedy = (
            "Check the filter that produced the data. A study of one class gives only a sensitivity or a "
            "specificity, by operating_point."
        )
    else:
        remedy = "Select the classes to compare, or use hum, which takes any number."
        if wanted is not None and n_classes > wanted:
            remedy += " A list within order merges classes, as in order=['a', ['b', 'c']]."
    needed = wanted or f"2 to {MAX_CLASSES}"
    raise InputError(
        f"This needs {needed} classes, but {str(study.class_column)!r} has "
        f"{count(n_classes, 'class', 'classes')} ({listing(study.class_labels)}). {remedy}"
    )


def _gather(
    arguments: StudyArguments, markers: Mapping[str, Any], notes: Notes, classes_optional: bool = False
) -> dict[str, Any]:
    """The values of each argument that was given, by its name, with a row per subject."""
    if isinstance(arguments.classes, Study):
        study = arguments.classes
        values = {name: _named_marker(study, marker) for name, marker in markers.items()}
        return {"classes": study, **values}
    given = design_arguments(arguments.classes, arguments.clusters, arguments.sample_weights) | dict(markers)
    if arguments.counts is not None:
        given["counts"] = arguments.counts
    columns = {name: _looked_up(name, argument, arguments.data) for name, argument in given.items()}
    if classes_optional and arguments.classes is None:
        [table, *_] = aligned({name: columns[name] for name in markers}).values()
        columns["classes"] = np.full(len(table), ALL_SUBJECTS)
    if "counts" in columns:
        return _row_per_subject(columns, notes)
    return columns


def _named_marker(study: Study, marker: Any) -> Any:
    return study.marker_column() if marker is study.marker else marker


def _looked_up(name: str, argument: Any, data: pd.DataFrame | None) -> Any:
    if data is None:
        return argument
    # A list of clusters names nested columns, unless it has a label for each row.
    names_nested_clusters = name == "clusters" and isinstance(argument, Sized) and len(argument) != len(data)
    return looked_up(argument, data, several=name == "markers" or names_nested_clusters)


def _row_per_subject(columns: Mapping[str, Any], notes: Notes) -> dict[str, Any]:
    """Each row of a table of counts, as many times as it has subjects."""
    tables = aligned(columns)
    counts = one_column(tables.pop("counts"), "counts")
    rows = pd.DataFrame(
        {
            "row number": np.arange(len(counts)),
            "class of row": one_column(tables["classes"], "classes").array,
            counts.name: counts.array,
        },
        index=counts.index,
    )
    repeated = expand_counts(rows, counts.name, notes, classes="class of row")["row number"].to_numpy()
    return {name: table.take(repeated) for name, table in tables.items()}


def _clean(
    arguments: StudyArguments, columns: Mapping[str, Any], notes: Notes, *, are_markers: bool = True
) -> tuple[Study, dict[str, pd.DataFrame]]:
    """The study of the complete rows, with any classes merged, and each marker argument as a table."""
    markers = dict(columns)
    classes = markers.pop("classes")
    clusters = markers.pop("clusters", None)
    weights = markers.pop("sample_weights", None)
    study, tables = clean_arrays(
        classes, markers, clusters, weights, missing=arguments.missing, notes=notes, are_markers=are_markers
    )
    return merge_classes(study, arguments.order, notes), tables


def _require_unique_names(markers: pd.DataFrame) -> None:
    if not markers.columns.is_unique:
        repeated = markers.columns[markers.columns.duplicated()].unique()
        raise InputError(f"More than one marker is called {listing(repeated)}. Rename or drop one.")
