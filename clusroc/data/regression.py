"""From a formula and a table to the checked arrays of one study."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.checks import as_frame, complete_rows, require_columns, require_positive
from clusroc.data.formula import Design, build_design, evaluate_marker, is_row_wise
from clusroc.data.identifiability import check_clusters, check_design
from clusroc.data.labels import effective_count, encode, order_positions, order_text
from clusroc.data.oddities import warn_of_lookalike_clusters, warn_of_odd_marker
from clusroc.data.syntax import Side, split_formula, translate
from clusroc.errors import InputError, Notes
from clusroc.wording import listing, rows


@dataclass(frozen=True, eq=False)
class Subjects:
    """All that is known of the rows in use, but the marker. Classes and clusters are codes from 0."""

    design: Design
    matrix: Array
    covariates: pd.DataFrame
    classes: Array
    class_labels: tuple[Any, ...]
    class_column: Any
    clusters: Array
    cluster_labels: tuple[Any, ...]
    cluster_column: Any

    @property
    def cluster_sizes(self) -> Array:
        return np.bincount(self.clusters)

    @property
    def effective_clusters(self) -> float:
        return effective_count(self.cluster_sizes)

    def class_means(self, markers: Array) -> Array:
        """(..., n) to (..., 3)."""
        return np.stack([markers[..., self.classes == i].mean(axis=-1) for i in range(3)], axis=-1)

    def reordered(self, positions: list[int]) -> "Subjects":
        labels = tuple(self.class_labels[position] for position in positions)
        return replace(self, classes=np.argsort(positions)[self.classes], class_labels=labels)


@dataclass(frozen=True, eq=False)
class Study:
    formula: str
    marker_side: Side
    marker: Array
    subjects: Subjects
    order_given: bool
    n_dropped: int
    marker_is_row_wise: bool


def prepare_study(
    formula: str,
    data: Any,
    *,
    classes: Any,
    clusters: Any,
    order: Any,
    boxcox: bool,
    missing: str,
    notes: Notes,
) -> Study:
    data = as_frame(data)
    left_text, right_text = split_formula(formula)
    left, right = translate(left_text, data.columns, arithmetic=True), translate(right_text, data.columns)
    frame = used_columns(data, [*left.variables, *right.variables, classes, clusters])
    frame = frame[complete_rows(frame, missing, notes)]
    marker = evaluate_marker(left, frame)
    if np.ptp(marker) == 0:
        raise InputError(
            f"The marker {left.text!r} is constant (always {marker[0]:g}), so it cannot separate the "
            "classes. Check that the formula names the right column."
        )
    if boxcox:
        shift = max(1, int(-marker.min()) + 1)
        require_positive(marker, frame.index, left.text, f"I({left.text} + {shift}) ~ {right.text}")
    subjects = prepare_subjects(right, frame, classes, clusters)
    subjects = subjects.reordered(_class_order(subjects, marker, left.text, order, frame[classes], notes))
    warn_of_odd_marker(marker, subjects.classes, frame.index, left.text, boxcox, notes)
    warn_of_lookalike_clusters(subjects.cluster_labels, clusters, notes)
    row_wise = is_row_wise(left, frame, marker, partial(evaluate_marker, left))
    return Study(formula, left, marker, subjects, order is not None, len(data) - len(frame), row_wise)


def used_columns(data: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    require_columns(data, names)
    return data[list(dict.fromkeys(names))]


def prepare_subjects(covariates: Side, frame: pd.DataFrame, classes: Any, clusters: Any) -> Subjects:
    """From complete rows. The classes come in the order of their labels."""
    class_codes, class_labels = encode(frame[classes])
    if len(class_labels) != 3:
        sizes = np.bincount(class_codes)
        rarest = (
            f"; {class_labels[sizes.argmin()]!r} is in {rows(frame.index[class_codes == sizes.argmin()])}"
        )
        raise InputError(
            f"The model needs exactly three classes, but {classes!r} has {len(class_labels):,} in the rows "
            f"used: {listing(class_labels)}{rarest * (len(sizes) > 3)}. Check the labels' spelling, merge "
            "or filter classes, or use clusroc.empirical for another number."
        )
    if classes == clusters or classes in covariates.variables or clusters in covariates.variables:
        raise InputError(
            f"The classes ({classes!r}), the clusters ({clusters!r}) and the covariates "
            f"({covariates.text!r}) must be different columns. Each class gets its own coefficients and "
            "each cluster its own effect, so leave both out of the formula."
        )
    cluster_codes, cluster_labels = encode(frame[clusters])
    check_clusters(cluster_codes, clusters)
    design, matrix = build_design(covariates, frame)
    check_design(design, matrix, class_codes, class_labels, classes)
    return Subjects(
        design=design,
        matrix=matrix,
        covariates=frame[list(covariates.variables)].copy(),
        classes=class_codes,
        class_labels=tuple(class_labels),
        class_column=classes,
        clusters=cluster_codes,
        cluster_labels=tuple(cluster_labels),
        cluster_column=clusters,
    )


def _class_order(
    subjects: Subjects, marker: Array, name: str, order: Any, column: pd.Series, notes: Notes
) -> list[int]:
    labels, means = subjects.class_labels, subjects.class_means(marker)
    by_mean = np.argsort(means, kind="stable").tolist()
    ranked = order_text(labels[position] for position in by_mean)
    if order is None:
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered and by_mean != [0, 1, 2]:
            notes.warn(
                f"{subjects.class_column!r} is ordered {order_text(labels)}, but the classes were ranked by "
                f"the mean of {name!r}: {ranked}. Pass order= to choose."
            )
        return by_mean
    positions = order_positions(order, labels, subjects.class_column)
    if (np.diff(means[positions]) <= 0).any():
        notes.warn(
            f"The given order {order_text(labels[position] for position in positions)} is kept, but the "
            f"means of {name!r} run {ranked}. List the classes from the lowest marker "
            "values to the highest, or negate the marker."
        )
    return positions
