"""The data in brief: the rows in use, described class by class."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.points import value_text
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted
from clusroc.reporting.document import PrintedTable
from clusroc.reporting.prose import Remarks, classes_of
from clusroc.reporting.units import measured_name, measured_values
from clusroc.results.journal import decimals_for, number
from clusroc.variables.labels import encode
from clusroc.wording import count, joined

_MOST_LEVELS = 12


def overview(
    studies: Sequence[FormulaStudy], remarks: Remarks, *, with_markers: bool = True, is_partial: bool = False
) -> PrintedTable:
    """The studies have the same rows. ``is_partial`` if other markers of the report have others."""
    study = studies[0]
    groups = [*(study.classes == i for i in range(study.n_classes)), np.full(study.n_rows, True)]
    rows = [["Observations", *(f"{group.sum():,}" for group in groups)]]
    if study.clusters is not None:
        sizes = (f"{len(np.unique(study.units[group])):,}" for group in groups)
        rows.append([f"Clusters ({study.cluster_column})", *sizes])
    markers = {measured_name(own): own for own in studies if with_markers}
    covariates = {name: own for own in studies for name in own.design.variables}
    notes, has_medians = [], False
    for position, (name, own) in enumerate((*markers.items(), *covariates.items())):
        is_marker = position < len(markers)
        if is_marker and own.grades:
            codes, labels = own.marker.astype(int), list(own.grades)
        elif is_marker or (name in own.design.ranges and own.covariates[name].nunique() > 2):
            values = measured_values(own) if is_marker else own.covariates[name].to_numpy(dtype=float)
            rows.append([name, *_quartiles(values, groups)])
            has_medians = True
            continue
        else:
            codes, labels = encode(own.covariates[name])
        for code, label in enumerate(labels[:_MOST_LEVELS]):
            shares = (
                f"{np.sum(codes[part] == code):,} ({np.mean(codes[part] == code):.0%})" for part in groups
            )
            rows.append([f"{name}: {value_text(label)}", *shares])
        if len(labels) > _MOST_LEVELS:
            notes.append(f"Only the first {_MOST_LEVELS} of the {len(labels)} levels of {name} are shown.")
    if (
        study.clusters is not None
        and sum(len(np.unique(study.units[own])) for own in groups[:-1]) > study.n_units
    ):
        notes.insert(0, "A cluster can have observations in several classes.")
    notes[:0] = ["Measurements are given as median (quartiles)."] * has_medians
    if study.weights is not None:
        notes.append("This table does not use the sampling weights.")
    if study.n_dropped:
        notes.append(f"The analysis left out {count(study.n_dropped, 'observation')} with missing values.")
    notes = [" ".join([*notes, *_codes_in_brief(remarks.new(study.remarks))])]
    classes = classes_of(study)
    frame = pd.DataFrame(rows, columns=["", *classes, "All classes" if "All" in classes else "All"])
    whose = f" of {joined([unquoted(own.marker_name) for own in studies])}" * is_partial
    return PrintedTable(
        "Data", f"The observations{whose}, by {study.class_column}.", frame, 1, list(filter(None, notes))
    )


def _codes_in_brief(remarks: Sequence[str]) -> list[str]:
    """One sentence for all the classes that were only given a name."""
    found = {text: re.fullmatch(r"Class '(.*)' stands for (.*)\.", text) for text in remarks}
    codes = [f"{match[2]} for “{match[1]}”" for match in found.values() if match]
    others = [text for text in remarks if not found[text]]
    return [f"The data have {joined(codes)}.", *others] if codes else others


def _quartiles(values: Array, groups: Sequence[Array]) -> Iterator[str]:
    found = np.array([np.quantile(values[group], [0.5, 0.25, 0.75]) for group in groups])
    # Whole numbers stay whole, but a quartile between two of them earns no further digits.
    decimals = min(
        decimals_for(kind, found.ravel(), found[:, 2] - found[:, 1]) for kind in ("threshold", "median")
    )
    return ("{} ({}, {})".format(*(number(value, decimals) for value in row)) for row in found)
