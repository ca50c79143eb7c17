"""From a formula and a table to the checked arrays of one study."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.checks import as_frame, require_positive
from clusroc.data.class_order import check_class_sizes, check_classes, settled_order
from clusroc.data.formula import Design, build_design, evaluate_marker, is_row_wise
from clusroc.data.identifiability import check_design
from clusroc.data.labels import order_positions
from clusroc.data.oddities import warn_of_lookalike_clusters
from clusroc.data.selection import Selection, select_rows
from clusroc.data.study import Study
from clusroc.data.syntax import Side, split_formula, translate
from clusroc.errors import InputError, Notes
from clusroc.messages import Option, Term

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
    formula: str = ""
    marker_side: Side | None = None
    marker_is_row_wise: bool = True


def read_sign(direction: Any) -> int:
    return SIGNS[check_choice(Option("direction"), direction, SIGNS)]


def prepare_study(
    formula: str, data: Any, *, sign: int, boxcox: bool, notes: Notes, **selecting: Any
) -> FormulaStudy:
    """``selecting`` are the keywords of `select_rows`."""
    data = as_frame(data)
    left_text, right_text = split_formula(formula)
    left, right = translate(left_text, data.columns, arithmetic=True), translate(right_text, data.columns)
    selection = select_rows(data, [*left.variables, *right.variables], notes=notes, **selecting)
    frame = selection.frame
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

    def ordered(study: Study) -> Study:
        study = study.with_marker(left.text, marker)
        return study.in_order(settled_order(study, selection.order, sign, held_back))

    held_back = Notes(silent=True)  # a remark on the order would only distract from a refusal
    study = prepare_subjects(right, selection, ordered)
    for note in held_back:
        notes.warn(note)
    warn_of_lookalike_clusters(study.cluster_labels, selection.clusters, notes)
    row_wise = is_row_wise(left, frame, marker, partial(evaluate_marker, left))
    return replace(study, formula=formula, marker_side=left, marker_is_row_wise=row_wise)


def prepare_subjects(
    covariates: Side, selection: Selection, ordered: Callable[[Study], Study] | None = None
) -> FormulaStudy:
    """Unless ``ordered`` settles it, the classes come in the given order, or else in that of their labels."""
    study, frame = selection.study(), selection.frame
    check_classes(study, order_given=selection.order is not None)
    _check_roles(covariates, study)
    if ordered is not None:
        study = ordered(study)
    elif selection.order is not None:
        study = study.in_order(order_positions(selection.order, study.class_labels, study.class_column))
    design, matrix = build_design(covariates, frame)
    check_class_sizes(study, matrix.shape[1], 1)
    check_design(design, matrix, study.classes, study.class_labels, study.class_column)
    return FormulaStudy(
        **{field.name: getattr(study, field.name) for field in fields(study)},
        design=design,
        matrix=matrix,
        covariates=frame[list(covariates.variables)].copy(),
        order_given=selection.order is not None,
        n_dropped=selection.n_dropped,
        remarks=selection.remarks,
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
