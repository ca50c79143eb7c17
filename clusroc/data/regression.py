"""From a formula and a table to the checked arrays of one study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.class_order import check_class_sizes, check_classes, settled_order
from clusroc.data.missing_codes import with_limits_kept
from clusroc.data.oddities import warn_of_lookalike_clusters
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
from clusroc.variables.labels import order_positions

SIGNS = {"higher": 1, "lower": -1}


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaStudy(Study):
    """A study with the design of a formula's right side, and unless it is screened the left side too."""

    design: Design
    matrix: Array
    covariates: pd.DataFrame
    order_given: bool
    n_dropped: int
    remarks: tuple[str, ...]  # what every result must state
    merged: Mapping[Any, Any] = field(default_factory=dict)  # as in `SelectedRows`
    formula: str = ""
    marker_side: Side | None = None
    marker_is_row_wise: bool = True

    @property
    def data_chose_last_class(self) -> bool:
        """Neither the user nor the labels say which end of the classes is the diseased one."""
        return not self.order_given and not self.labels_ranked


def read_sign(direction: Any) -> int:
    return SIGNS[check_choice(Option("direction"), direction, SIGNS)]


def prepare_study(
    formula: str,
    data: Any,
    *,
    sign: int,
    boxcox: bool,
    notes: Notes,
    limits: tuple[float, float] = NO_LIMITS,
    spread: Any = None,
    by_ranks: bool = False,
    **selecting: Any,
) -> FormulaStudy:
    """``selecting`` are the keywords of `select_rows`. With ``by_ranks`` the mean ranks order the classes."""
    data = as_frame(data)
    left_text, right_text = split_formula(formula)
    left, right = translate(left_text, data.columns, arithmetic=True), translate(right_text, data.columns)
    if limits != NO_LIMITS:
        data = with_limits_kept(data, left.variables, limits)
    widening = read_spread(spread, data.columns)
    variables = [name for side in (left, right, widening) if side is not None for name in side.variables]
    selection = select_rows(data, variables, notes=notes, **selecting)
    frame = selection.frame
    grades = grades_of(left, frame, by_ranks=by_ranks)
    if grades and limits != NO_LIMITS:
        raise InputError(
            "A marker with grades has no detection limits. Leave out ", Option("limits"), ", or merge grades."
        )
    values = marker_values(left, frame, grades)
    marker = within_limits(values, limits, left.text)
    warn_of_untransformed_limits(left, frame, values, limits, notes)
    if np.ptp(marker) == 0:
        raise InputError(
            "The marker ",
            Term(left.text),
            f" is constant (always {grades[int(marker[0])] if grades else format(marker[0], 'g')}), so it "
            "cannot separate the classes. Check that the formula names the right column.",
        )
    if boxcox and not grades:
        shift = max(1, int(-marker.min()) + 1)
        require_positive(marker, frame.index, left.text, f"I({left.text} + {shift}) ~ {right.text}")

    def ordered(study: Study) -> Study:
        ranked = study = replace(study.with_marker(left.text, marker), grades=grades)
        if by_ranks or grades:
            ranked = study.with_marker(f"rank({left.text})", pd.Series(marker).rank().to_numpy())
        return study.in_order(settled_order(ranked, selection.order, sign, held_back))

    held_back = Notes(silent=True)  # a remark on the order would only distract from a refusal
    study = prepare_subjects(right, selection, ordered, widening)
    for note in held_back:
        notes.warn(note)
    warn_of_lookalike_clusters(study.cluster_labels, selection.clusters, notes)
    row_wise = bool(grades) or is_row_wise(left, frame, values, partial(evaluate_marker, left))
    return replace(study, formula=formula, marker_side=left, marker_is_row_wise=row_wise)


def prepare_subjects(
    covariates: Side,
    selection: SelectedRows,
    ordered: Callable[[Study], Study] | None = None,
    spread: Side | None = None,
) -> FormulaStudy:
    """Unless ``ordered`` settles it, the classes come in the given order, or else in that of their labels."""
    study, frame = selection.study(), selection.frame
    check_classes(study, order_given=selection.order is not None)
    for side in (covariates, spread or covariates):
        _check_roles(side, study)
    if ordered is not None:
        study = ordered(study)
    elif selection.order is not None:
        study = study.in_order(order_positions(selection.order, study.class_labels, study.class_column))
    design, matrix = (
        build_design(covariates, frame)
        if spread is None
        else design_with_spread(covariates, spread, frame, study.classes)
    )
    width = matrix.shape[1] - design.n_spread
    check_class_sizes(study, width, 1)
    check_design(design, matrix[:, :width], study.classes, study.class_labels, study.class_column)
    return FormulaStudy(
        **{own.name: getattr(study, own.name) for own in fields(study)},
        design=design,
        matrix=matrix,
        covariates=frame[list(design.variables)].copy(),
        order_given=selection.order is not None,
        n_dropped=selection.n_dropped,
        remarks=selection.remarks,
        merged=selection.merged,
    )


def _check_roles(covariates: Side, study: Study) -> None:
    classes, clusters = study.class_column, study.cluster_column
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
