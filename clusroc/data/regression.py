"""From a formula and a table to the checked arrays of one study."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.checks import as_frame, complete_rows, require_columns, require_positive
from clusroc.data.formula import Design, build_design, evaluate_marker, is_row_wise
from clusroc.data.identifiability import check_clusters, check_design
from clusroc.data.labels import order_positions, order_text
from clusroc.data.oddities import warn_of_codes, warn_of_lookalike_clusters, warn_of_odd_marker
from clusroc.data.study import Study
from clusroc.data.syntax import Side, split_formula, translate
from clusroc.errors import InputError, Notes
from clusroc.messages import Call, Option, Term
from clusroc.wording import listing, rows


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaStudy(Study):
    """A study with the design of a formula's right side, and unless it is screened the left side too."""

    design: Design
    matrix: Array
    covariates: pd.DataFrame
    formula: str = ""
    marker_side: Side | None = None
    marker_is_row_wise: bool = True
    order_given: bool = True
    n_dropped: int = 0

    def class_means(self, markers: Array) -> Array:
        """(..., n) to (..., K)."""
        return np.stack(
            [markers[..., self.classes == i].mean(axis=-1) for i in range(self.n_classes)], axis=-1
        )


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
) -> FormulaStudy:
    data = as_frame(data)
    left_text, right_text = split_formula(formula)
    left, right = translate(left_text, data.columns, arithmetic=True), translate(right_text, data.columns)
    frame = used_columns(data, [*left.variables, *right.variables, classes, clusters])
    frame = frame[complete_rows(frame, missing, notes)]
    warn_of_codes(frame, [classes, clusters], notes)
    marker = evaluate_marker(left, frame)
    if np.ptp(marker) == 0:
        raise InputError(
            "The marker ",
            Term(left.text),
            f" is constant (always {marker[0]:g}), so it cannot separate the "
            "classes. Check that the formula names the right column.",
        )
    if boxcox:
        shift = max(1, int(-marker.min()) + 1)
        require_positive(marker, frame.index, left.text, f"I({left.text} + {shift}) ~ {right.text}")
    study = prepare_subjects(right, frame, classes, clusters).with_marker(left.text, marker)
    study = study.in_order(_class_order(study, order, frame[classes], notes))
    warn_of_odd_marker(marker, study.classes, frame.index, left.text, boxcox, notes)
    warn_of_lookalike_clusters(study.cluster_labels, clusters, notes)
    return replace(
        study,
        formula=formula,
        marker_side=left,
        marker_is_row_wise=is_row_wise(left, frame, marker, partial(evaluate_marker, left)),
        order_given=order is not None,
        n_dropped=len(data) - len(frame),
    )


def used_columns(data: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    require_columns(data, names)
    return data[list(dict.fromkeys(names))]


def prepare_subjects(covariates: Side, frame: pd.DataFrame, classes: Any, clusters: Any) -> FormulaStudy:
    """From complete rows. The classes come in the order of their labels."""
    study = Study.of(frame[classes], frame[clusters])
    class_codes, class_labels, sizes = study.classes, study.class_labels, study.class_sizes
    if study.n_classes != 3:
        rarest = (
            f"; {class_labels[sizes.argmin()]!r} is in {rows(frame.index[class_codes == sizes.argmin()])}"
        )
        raise InputError(
            f"The model needs exactly three classes, but {classes!r} has {len(class_labels):,} in the rows "
            f"used: {listing(class_labels)}{rarest * (len(sizes) > 3)}. Check the labels' spelling, merge "
            "or filter classes, or use ",
            Call("clusroc.empirical"),
            " for another number.",
        )
    if classes == clusters or classes in covariates.variables or clusters in covariates.variables:
        raise InputError(
            f"The classes ({classes!r}), the clusters ({clusters!r}) and the covariates (",
            Term(covariates.text),
            ") must be different columns. Each class gets its own coefficients and "
            "each cluster its own effect, so leave both out of the formula.",
        )
    check_clusters(study.units, clusters)
    design, matrix = build_design(covariates, frame)
    check_design(design, matrix, class_codes, class_labels, classes)
    shared = {field.name: getattr(study, field.name) for field in fields(study)}
    return FormulaStudy(
        **shared, design=design, matrix=matrix, covariates=frame[list(covariates.variables)].copy()
    )


def _class_order(study: FormulaStudy, order: Any, column: pd.Series, notes: Notes) -> list[int]:
    labels, means, name = study.class_labels, study.class_means(study.marker), study.marker_name
    by_mean = np.argsort(means, kind="stable").tolist()
    ranked = order_text(labels[position] for position in by_mean)
    if order is None:
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered and by_mean != [0, 1, 2]:
            notes.warn(
                f"{study.class_column!r} is ordered {order_text(labels)}, but the classes were ranked by "
                f"the mean of ",
                Term(name),
                f": {ranked}. Pass ",
                Option("order", ...),
                " to choose.",
            )
        return by_mean
    positions = order_positions(order, labels, study.class_column)
    if (np.diff(means[positions]) <= 0).any():
        notes.warn(
            f"The given order {order_text(labels[position] for position in positions)} is kept, but the "
            f"means of ",
            Term(name),
            f" run {ranked}. List the classes from the lowest marker "
            "values to the highest, or negate the marker.",
        )
    return positions
