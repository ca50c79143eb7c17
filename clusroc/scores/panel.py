"""From a formula and a table to a *panel*: the checked study of the terms that a score combines."""

import re
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.data.class_order import check_classes
from clusroc.data.oddities import warn_of_lookalike_clusters, warn_of_lookalike_levels
from clusroc.data.regression import FormulaStudy
from clusroc.data.selection import select_rows
from clusroc.data.study import Study, tally
from clusroc.errors import InputError, Notes
from clusroc.formulas.design import Design, build_design
from clusroc.formulas.identifiability import check_rank
from clusroc.formulas.syntax import Side, split_formula, translate
from clusroc.limits import MAX_CLASSES
from clusroc.messages import Message, Option, Term
from clusroc.models.logistic import whitening
from clusroc.multiclass.folds import assign_folds
from clusroc.variables.checks import as_frame
from clusroc.variables.disease import means_healthy
from clusroc.variables.labels import encode, order_positions, order_text
from clusroc.wording import count, listing, rows

MOST_FOLDS = 20
# Two folds are left out at a time, and a class must remain.
_FEWEST_FOLDS = 3
_FEW_CLUSTERS = 12
_SUBJECTS_PER_COEFFICIENT = 10
_MOST_INFLATION = 100
# Of a term's sum of squares, for one row. Among 20 normal values that is all but impossible.
_MOST_SHARE = 0.8
_FEWEST_FOR_AN_OUTLIER = 20
# The level or the number in brackets that ends a column's name, as in sex[T.M] or ns(age, 3)[1].
_COLUMN_SUFFIX = re.compile(r"(`[^`]*`)|\[.*?\](?=:|$)")


@dataclass(frozen=True, eq=False)
class Panel:
    """The study's rows are sorted by their values, so that their order in the table cannot matter."""

    study: FormulaStudy
    table_order: Array  # the study's rows, as they came in the table
    columns_of_term: dict[str, list[int]]
    folds: Array
    data_chose_order: bool

    @property
    def n_folds(self) -> int:
        return int(self.folds.max()) + 1


def read_panel(formula: str, data: Any, rng: Rng, notes: Notes, **selecting: Any) -> Panel:
    """``selecting`` goes to `select_rows`."""
    data = as_frame(data)
    left, right = _two_sides(formula)
    side = translate(right, data.columns)
    classes = _class_column(left, data)
    numeric = [name for name in side.variables if pd.api.types.is_numeric_dtype(data[name])]
    selection = select_rows(data, side.variables, classes=classes, markers=numeric, notes=notes, **selecting)
    _check_roles(side, classes, selection.clusters)
    names = sorted(selection.frame.columns, key=str)
    sorting = np.lexsort([encode(selection.frame[name])[0] for name in names])
    selection = replace(selection, frame=selection.frame.iloc[sorting])

    subjects = selection.study()
    _check_classes(subjects, order_given=selection.order is not None)
    design, matrix = build_design(side, selection.frame)
    _check_design(design, matrix)
    labels_give_order = subjects.labels_ranked or subjects.n_classes == 2
    if selection.order is not None:
        positions = order_positions(selection.order, subjects.class_labels, classes)
    elif labels_give_order:
        positions = _order_of_labels(subjects, notes)
    else:
        positions = _order_of_means(subjects, matrix, notes)
    subjects = subjects.in_order(positions)
    study = FormulaStudy(
        **{entry.name: getattr(subjects, entry.name) for entry in fields(subjects)},
        design=design,
        matrix=matrix,
        covariates=selection.frame[list(design.variables)].copy(),
        order_given=selection.order is not None,
        formula=formula,
        n_read=len(selection.kept),
        n_dropped=selection.n_dropped,
        merged=selection.merged,
        remarks=selection.remarks,
    )
    folds = _folds(study, rng)
    columns_of_term = _columns_by_term(design)
    _warn_of_weak_study(study, notes)
    _warn_of_near_collinearity(matrix, columns_of_term, notes)
    _warn_of_outliers(study, columns_of_term, notes)
    data_chose_order = selection.order is None and not labels_give_order
    return Panel(study, np.argsort(sorting), columns_of_term, folds, data_chose_order)


def _two_sides(formula: Any) -> tuple[str, str]:
    try:
        return split_formula(formula)
    except InputError:
        raise InputError(
            "A score's formula has the classes on the left and the markers on the right, as in "
            f"'stage ~ log(tau) + age'; got {formula!r}."
        ) from None


def _class_column(left: str, data: pd.DataFrame) -> str:
    name = left.strip("`")
    if name not in data.columns:
        translate(left, data.columns, arithmetic=True)  # names a misspelt column
        raise InputError(
            "The left side of a score's formula must be the column of classes, not ",
            Term(left),
            ". The markers go on the right, as in 'stage ~ log(tau) + age'.",
        )
    return name


def _check_roles(side: Side, classes: str, clusters: Any) -> None:
    if not side.variables:
        raise InputError("The formula has no marker to combine. Name some, as in 'stage ~ tau + nfl'.")
    if classes in side.variables or classes == clusters:
        raise InputError(f"{classes!r} holds the classes, so it can be neither a term nor the clusters.")
    if clusters in side.variables:
        raise InputError(
            f"{clusters!r} holds the clusters, so it cannot be a term: a score must work in a new cluster. "
            "Leave it out of the formula."
        )


def _check_classes(study: Study, *, order_given: bool) -> None:
    if study.n_classes > MAX_CLASSES and study.labels_ranked:
        raise InputError(
            f"{study.class_column!r} has {study.n_classes:,} values, and a score takes 2 to {MAX_CLASSES} "
            "classes. Put the classes left of the formula's '~' and the markers right of it, or merge "
            "classes with ",
            Option("order", ...),
            ".",
        )
    check_classes(study, order_given=order_given)


def _check_design(design: Design, matrix: Array) -> None:
    if not design.has_intercept:
        raise InputError("A score needs an intercept. Remove the '0 +' or '- 1' from the formula.")
    n_rows, n_columns = matrix.shape
    if n_columns == 1:
        raise InputError("The formula has no marker to combine. Name some, as in 'stage ~ tau + nfl'.")
    if n_rows <= n_columns:
        raise InputError(
            f"There are too few subjects for the number of terms: {n_rows}, for {n_columns} coefficients. "
            "Use fewer terms, or add data."
        )
    check_rank(matrix, design.columns, "")


def _order_of_labels(study: Study, notes: Notes) -> list[int]:
    """A score rises towards any class that is put last, so the data cannot say which is diseased."""
    if study.diseased_class is not None:
        return [1 - study.diseased_class, study.diseased_class]
    labels = list(study.class_labels)
    if study.n_classes == 2:
        notes.warn(
            f"The labels do not say which class is diseased, so the score is the risk of {labels[1]!r}. If "
            "that is right, pass ",
            Option("order", labels),
            ". If not, sensitivity and specificity are swapped: pass ",
            Option("order", labels[::-1]),
            ".",
        )
    return list(range(study.n_classes))


def _order_of_means(study: Study, matrix: Array, notes: Notes) -> list[int]:
    """By the classes' means on Fisher's first linear discriminant, with a healthy class first."""
    basis = matrix @ whitening(matrix)
    centred = basis - basis.mean(axis=0)
    means = np.array([centred[study.classes == code].mean(axis=0) for code in range(study.n_classes)])
    _, _, directions = np.linalg.svd(means * np.sqrt(study.class_sizes)[:, None], full_matrices=False)
    positions = np.argsort(means @ directions[0], kind="stable").tolist()
    first_is_healthy = means_healthy(study.class_labels[positions[0]])
    last_is_healthy = means_healthy(study.class_labels[positions[-1]])
    if first_is_healthy != last_is_healthy:
        return positions if first_is_healthy else positions[::-1]
    if positions[0] > positions[-1]:
        positions.reverse()
    labels = [study.class_labels[code] for code in positions]
    notes.warn(
        f"The markers put the classes in the order {order_text(labels)}, but cannot say which end is the "
        "diseased one. If that order is right, pass ",
        Option("order", labels),
        ", and otherwise your own.",
    )
    return list(positions)


def _columns_by_term(design: Design) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for position, name in enumerate(design.columns[1:], 1):
        term = _COLUMN_SUFFIX.sub(r"\1", name).replace("`", "")
        columns.setdefault(term, []).append(position)
    return columns


def _folds(study: Study, rng: Rng) -> Array:
    """Whole units, dealt so that each class spreads evenly."""
    n_folds = min(study.n_units, MOST_FOLDS)
    n_holding = study.units_per_class
    if n_holding.min() >= _FEWEST_FOLDS:
        folds = assign_folds(n_folds, study, pd.Series(True, study.index), rng)
        n_holding = np.count_nonzero(tally(study.classes, folds, (study.n_classes, n_folds)), axis=1)
        if n_holding.min() >= _FEWEST_FOLDS:
            return folds
    rarest = int(n_holding.argmin())
    unit = study.unit if n_holding[rarest] == study.units_per_class[rarest] else "fold"
    remedy = Message("Add data")
    if study.n_classes > 2:
        remedy = Message("Merge it with another in ", Option("order", ...), ", or add data")
    raise InputError(
        f"Class {study.class_labels[rarest]!r} has too few {study.unit}s to cross-validate a score: it has "
        f"{count(int(n_holding[rarest]), unit)}, and needs {_FEWEST_FOLDS}. ",
        remedy,
        ".",
    )


def _warn_of_weak_study(study: FormulaStudy, notes: Notes) -> None:
    warn_of_lookalike_clusters(study.cluster_labels, study.cluster_column, notes)
    if not study.order_given:
        warn_of_lookalike_levels(study.class_column, study.class_labels, notes)
    for name, levels in study.design.levels.items():
        warn_of_lookalike_levels(name, levels, notes)
    n_slopes = study.matrix.shape[1] - 1
    rarest = int(study.class_sizes.argmin())
    size = int(study.class_sizes[rarest])
    if size < _SUBJECTS_PER_COEFFICIENT * n_slopes:
        notes.warn(
            f"Class {study.class_labels[rarest]!r} has too few subjects for the number of terms: {size} for "
            f"{count(n_slopes, 'coefficient')}, where {_SUBJECTS_PER_COEFFICIENT} each are usual. "
            "The cross-validation allows for that, but the coefficients are unsteady and the risks too "
            "extreme. Use fewer terms, chosen without looking at these data."
        )
    if study.clusters is not None and study.n_units < _FEW_CLUSTERS:
        notes.warn(
            f"With only {study.n_units} clusters the intervals are rough, and each fold's score is fitted to "
            "much less than the whole study, which may understate the accuracy."
        )


def _warn_of_outliers(study: FormulaStudy, columns_of_term: dict[str, list[int]], notes: Notes) -> None:
    """One extreme value on the wrong side can flatten a good marker's coefficient."""
    for term, columns in columns_of_term.items():
        values = study.matrix[:, columns[0]]
        if len(columns) > 1 or len(np.unique(values)) < _FEWEST_FOR_AN_OUTLIER:
            continue
        squares = (values - values.mean()) ** 2
        is_outlier = squares > _MOST_SHARE * squares.sum()
        if is_outlier.any():
            notes.warn(
                f"One value of {term!r} ({rows(study.index[is_outlier])}) is so extreme that it can "
                "decide the term's coefficient. Check it, or take the logarithm of a skewed marker."
            )


def _warn_of_near_collinearity(matrix: Array, columns_of_term: dict[str, list[int]], notes: Notes) -> None:
    """By variance inflation factors. Powers and products are meant to resemble their variables."""
    plain = {
        term: columns[0]
        for term, columns in columns_of_term.items()
        if len(columns) == 1 and not set(term) & set(":^*")
    }
    if len(plain) < 2:
        return
    correlation = np.corrcoef(matrix[:, list(plain.values())], rowvar=False)
    inflation = np.diag(np.linalg.pinv(correlation, rcond=0, hermitian=True))
    inflated = [term for term, factor in zip(plain, inflation, strict=True) if abs(factor) > _MOST_INFLATION]
    if inflated:
        notes.warn(
            f"{listing(inflated)} are nearly collinear with other terms (variance inflation above "
            f"{_MOST_INFLATION}), so their coefficients mean little one by one. Leave one of them out."
        )
