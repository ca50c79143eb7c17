"""From a formula and a table to the checked arrays of one study."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from math import factorial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.class_order import check_class_sizes, check_classes, direction_remark, mean_ranks, orient
from clusroc.data.missing_codes import with_limits_kept
from clusroc.data.oddities import warn_of_added_markers, warn_of_lookalike_clusters, warn_of_lookalike_levels
from clusroc.data.recording import (
    NO_LIMITS,
    grades_of,
    marker_values,
    warn_of_untransformed_limits,
    within_limits,
)
from clusroc.data.selection import SelectedRows, select_rows
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.formulas.design import Design, build_design, evaluate_marker, is_row_wise
from clusroc.formulas.identifiability import check_design
from clusroc.formulas.spread_terms import design_with_spread, read_spread
from clusroc.formulas.syntax import Side, split_formula, translate
from clusroc.messages import Option, Term
from clusroc.variables.checks import as_frame, require_positive
from clusroc.variables.counts import warn_if_counts
from clusroc.variables.labels import order_positions, order_text

SIGNS = {"higher": 1, "lower": -1}


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaStudy(Study):
    """A study with the design of a formula's right side, and unless it is screened the left side too."""

    design: Design
    matrix: Array
    covariates: pd.DataFrame
    order_given: bool
    sign: int = 1  # -1 if the marker falls along the classes
    data_chose_direction: bool = False  # along an order that the user or the labels gave
    formula: str = ""
    marker_side: Side | None = None
    marker_is_row_wise: bool = True
    # From the rows read to the rows analysed, as in `SelectedRows`.
    n_read: int = 0
    n_dropped: int
    missing_by_column: Mapping[Any, int] = field(default_factory=dict)
    dropped_classes: Mapping[Any, int] = field(default_factory=dict)
    merged: Mapping[Any, Any] = field(default_factory=dict)
    remarks: tuple[str, ...]

    @property
    def labels_gave_order(self) -> bool:
        """No order was given, but the labels of the two classes say which is diseased."""
        return not self.order_given and self.data_chose_direction

    @property
    def data_chose_last_class(self) -> bool:
        """Neither the user nor the labels say which end of the classes is the diseased one."""
        if self.order_given or self.labels_gave_order:
            return False
        return self.n_classes == 2 or not self.labels_ranked

    @property
    def n_orders_tried(self) -> int:
        """Among how many orders of the classes the data chose: the Bonferroni factor of a one-sided test."""
        if self.data_chose_direction:
            return 2
        return 1 if self.order_given else factorial(self.n_classes)


def read_sign(direction: Any) -> int:
    """1 for "higher" and -1 for "lower"."""
    return SIGNS[check_choice(Option("direction"), direction, SIGNS)]


def read_direction(direction: Any) -> int | None:
    """As `read_sign`, but None for None or "auto", which leave the direction to the data."""
    if direction is None:
        return None
    return SIGNS.get(check_choice(Option("direction"), direction, [*SIGNS, "auto"]))


def prepare_study(
    formula: str,
    data: Any,
    *,
    boxcox: bool,
    notes: Notes,
    direction: str | None = "higher",
    limits: tuple[float, float] = NO_LIMITS,
    spread: Any = None,
    by_ranks: bool = False,
    **selecting: Any,
) -> FormulaStudy:
    """The complete rows of one marker, with the classes in order.

    The data may choose or overrule ``direction``, as `orient` describes, so take it from the study's
    ``sign``. With ``by_ranks`` the mean ranks order the classes. ``selecting`` goes to `select_rows`.
    """
    stated_sign = read_direction(direction)
    data = as_frame(data)
    left_text, right_text = split_formula(formula)
    left = translate(left_text, data.columns, arithmetic=True)
    right = translate(right_text, data.columns)
    spread_side = read_spread(spread, data.columns)
    if limits != NO_LIMITS:
        data = with_limits_kept(data, left.variables, limits)
    variables = [*left.variables, *right.variables, *(spread_side.variables if spread_side else ())]
    selection = select_rows(data, variables, markers=left.variables, notes=notes, **selecting)
    frame = selection.frame

    grades = grades_of(left, frame, by_ranks=by_ranks)
    if grades and limits != NO_LIMITS:
        raise InputError(
            "A marker with grades has no detection limits. Leave out ", Option("limits"), ", or merge grades."
        )
    values = marker_values(left, frame, grades)
    marker = within_limits(values, limits, left.text)
    warn_of_untransformed_limits(left, frame, values, limits, notes)
    _require_variation(marker, grades, left)
    if boxcox and not grades:
        shift = max(1, int(-marker.min()) + 1)
        require_positive(marker, frame.index, left.text, f"I({left.text} + {shift}) ~ {right.text}")

    subjects = _checked_subjects(selection, right, spread_side)
    subjects = replace(subjects.with_marker(left.text, marker), grades=grades)
    on_order = Notes(silent=True)  # held back, as they would only distract from a refusal of the design
    orientation = orient(subjects, selection.order, stated_sign, on_order, by_ranks=by_ranks or bool(grades))
    if selection.order is None:
        data_chose_direction = subjects.diseased_class is not None
    else:
        data_chose_direction = stated_sign is None
    study = _with_design(subjects.in_order(orientation.positions), selection, right, spread_side)
    notes.replay(on_order)

    warn_of_added_markers(left, notes)
    warn_of_lookalike_clusters(study.cluster_labels, selection.clusters, notes)
    if selection.order is None:  # else the user has seen every label
        warn_of_lookalike_levels(study.class_column, study.class_labels, notes)
    for name, levels in study.design.levels.items():
        warn_of_lookalike_levels(name, levels, notes)
    warn_if_counts(study.weights, study.weight_column, notes)
    return replace(
        study,
        sign=orientation.sign,
        data_chose_direction=data_chose_direction,
        formula=formula,
        marker_side=left,
        marker_is_row_wise=bool(grades) or is_row_wise(left, frame, values, partial(evaluate_marker, left)),
    )


def reoriented_by_ranks(study: FormulaStudy, notes: Notes) -> FormulaStudy:
    """For a study that turns out to need the rank model: the means can hang on a few extreme values.

    Whatever the means chose, the order or the direction, the mean ranks choose again. If they agree, the
    very same study comes back.
    """
    if study.order_given:
        return study
    positions = np.argsort(study.sign * mean_ranks(study), kind="stable").tolist()
    if positions == sorted(positions):
        return study
    if study.labels_gave_order:
        notes.warn(
            "The marker's mean ranks run the other way than its means, and were followed. ",
            direction_remark(study, -study.sign),
        )
        return replace(study, sign=-study.sign)
    ordered = study.in_order(positions)
    diseased = f", so {ordered.class_labels[1]!r} counts as diseased instead" if study.n_classes == 2 else ""
    notes.warn(
        "The marker's mean ranks give another order than its means, and were followed: "
        f"{order_text(ordered.class_labels)}{diseased}. Pass ",
        Option("order", ...),
        " to choose.",
    )
    return ordered


def prepare_subjects(covariates: Side, selection: SelectedRows) -> FormulaStudy:
    """A study without a marker. Its classes come in the given order, or else in that of their labels."""
    study = _checked_subjects(selection, covariates, None)
    if selection.order is not None:
        study = study.in_order(order_positions(selection.order, study.class_labels, study.class_column))
    return _with_design(study, selection, covariates, None)


def _require_variation(marker: Array, grades: tuple[Any, ...], side: Side) -> None:
    if np.ptp(marker) > 0:
        return
    value = grades[int(marker[0])] if grades else f"{marker[0]:g}"
    raise InputError(
        "The marker ",
        Term(side.text),
        f" is constant (always {value}), so it cannot separate the classes. Check that the formula names "
        "the right column.",
    )


def _checked_subjects(selection: SelectedRows, covariates: Side, spread: Side | None) -> Study:
    study = selection.study()
    check_classes(study, order_given=selection.order is not None)
    _check_roles(covariates, study)
    if spread is not None:
        _check_roles(spread, study)
    return study


def _with_design(
    study: Study, selection: SelectedRows, covariates: Side, spread: Side | None
) -> FormulaStudy:
    frame = selection.frame
    if spread is None:
        design, matrix = build_design(covariates, frame)
    else:
        design, matrix = design_with_spread(covariates, spread, frame, study.classes)
    width = matrix.shape[1] - design.n_spread
    check_class_sizes(study, width, least_spare=1)
    check_design(design, matrix[:, :width], study.classes, study.class_labels, study.class_column)
    return FormulaStudy(
        **{entry.name: getattr(study, entry.name) for entry in fields(study)},
        design=design,
        matrix=matrix,
        covariates=frame[list(design.variables)].copy(),
        order_given=selection.order is not None,
        n_read=len(selection.kept),
        n_dropped=selection.n_dropped,
        missing_by_column=selection.missing_by_column,
        dropped_classes=selection.dropped_classes,
        merged=selection.merged,
        remarks=selection.remarks,
    )


def _check_roles(covariates: Side, study: Study) -> None:
    classes = study.class_column
    clusters = study.cluster_column
    if classes == clusters or classes in covariates.variables or clusters in covariates.variables:
        raise InputError(
            f"The classes ({classes!r}), the clusters ({clusters!r}) and the covariates (",
            Term(covariates.text),
            ") must be different columns. Each class gets its own coefficients and "
            "each cluster its own effect, so leave both out of the formula.",
        )
    if study.clusters is not None and study.n_units == 1:
        raise InputError(
            f"{clusters!r} has only one cluster, so the variation between clusters cannot be estimated. Name "
            "the column that groups the subjects, or leave out ",
            Option("clusters", ...),
            " if they are independent.",
        )
