"""From a formula and data to a model of class probabilities."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any

import pandas as pd

from clusroc.data.arrays import complete_study
from clusroc.data.missing_codes import warn_of_codes
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.formulas.design import build_design
from clusroc.formulas.syntax import split_formula, translate
from clusroc.multiclass.definitions import require_class_count
from clusroc.multiclass.fitting.classifier import FittedClassifier, fresh_copy
from clusroc.multiclass.fitting.logistic_model import LogisticModel
from clusroc.multiclass.fitting.model import Model, TrainingData
from clusroc.variables.checks import as_frame, complete_rows, require_columns
from clusroc.variables.labels import encode, require_label


def fit(
    formula: str,
    data: Any,
    *,
    clusters: Hashable | None = None,
    classifier: Any = None,
    reference: Any = None,
    level: float = 0.95,
    missing: str = "drop",
) -> Any:
    """Fit class probabilities: by multinomial logistic regression, or by any classifier.

    Parameters
    ----------
    formula : str
        The class on the left and the predictors on the right, as in ``"stage ~ tau + log(nfl)"``.
    data : DataFrame or dict of columns
    clusters : str, optional
        The column of clusters. They change the SEs, folds and resamples, but not the probabilities.
    classifier : object, optional
        Anything with ``fit(X, y)`` and ``predict_proba(X)``. A copy is fitted, to the design matrix
        without its intercept.
    reference : label, optional
        The class against which the coefficients are log odds; by default the first.
    level : float, default 0.95
        The confidence level of the coefficient table.
    missing : {"drop", "raise"}, default "drop"
        Whether rows with a missing value are dropped, with a warning, or refused.

    Returns
    -------
    LogisticModel, or Model if a ``classifier`` was given

    Examples
    --------
    >>> from clusroc import multiclass
    >>> data = {"stage": list("aabbabbb"), "x": [0, 0, 0, 0, 1, 1, 1, 1]}
    >>> multiclass.fit("stage ~ x", data).predict({"x": [0, 1]}).round(2)
          a     b
    0  0.50  0.50
    1  0.25  0.75
    """
    frame = as_frame(data)
    notes = Notes()
    left_side, right_side = split_formula(formula)
    class_column = _class_column(left_side, frame)
    predictors = translate(right_side, frame.columns).variables
    study, is_used = complete_subjects(frame, class_column, predictors, clusters, missing, notes)
    training = training_data(formula, right_side, frame, study, is_used)
    if classifier is not None and reference is not None:
        raise InputError("reference applies to the logistic regression only. Leave it out with a classifier.")
    reference_code = 0 if reference is None else require_label(reference, study.class_labels, "reference is")
    return fit_model(training, classifier, notes, reference_code, level)


def complete_subjects(
    frame: pd.DataFrame,
    class_column: Hashable,
    predictors: tuple[str, ...],
    clusters: Hashable | None,
    missing: str,
    notes: Notes,
) -> tuple[Study, pd.Series]:
    """The classes and clusters of the complete rows, and which rows those are."""
    cluster_columns = [] if clusters is None else [clusters]
    columns = [class_column, *predictors, *cluster_columns]
    require_columns(frame, columns)
    if class_column in predictors:
        raise InputError(
            f"The class {class_column!r} cannot be one of its own predictors. Leave it out of them."
        )
    frame = frame[list(dict.fromkeys(columns))]
    is_used = complete_rows(frame, missing, notes)
    _, labels = encode(frame[class_column].dropna())
    require_class_count(labels, class_column)
    warn_of_codes(frame[is_used], [class_column, clusters], notes)
    groupings = [frame[column] for column in (class_column, *cluster_columns)]
    return complete_study(groupings, is_used), pd.Series(is_used, index=frame.index)


def training_data(
    formula: str, right_side: str, frame: pd.DataFrame, study: Study, is_used: pd.Series
) -> TrainingData:
    """The study with the design matrix of a formula's right side."""
    terms = translate(right_side, frame.columns)
    predictors = frame.loc[is_used.to_numpy(), list(terms.variables)]
    design, matrix = build_design(terms, predictors)
    if not design.columns:
        raise InputError(f"{formula!r} has no terms. For a model without predictors, write '~ 1'.")
    return TrainingData(formula, design, matrix, study, is_used)


def fit_model(
    training: TrainingData, classifier: Any, notes: Notes, reference: int = 0, level: float = 0.95
) -> Model:
    """The user's classifier, or without one the multinomial logistic regression."""
    if classifier is None:
        return LogisticModel(training, reference, level, notes)
    design = training.design
    if design.has_intercept and len(design.columns) == 1:
        raise InputError(f"A classifier needs a predictor, but {training.formula!r} has none.")
    template = fresh_copy(classifier)
    learn = partial(FittedClassifier, template, training.study.class_labels, design.has_intercept)
    return Model(training, learn, notes)


def _class_column(left_side: str, frame: pd.DataFrame) -> str:
    """The column that the left side names. It may be in backticks, or within C(), factor() or as.factor()."""
    if left_side in frame.columns:
        return left_side
    variables = translate(left_side, frame.columns, arithmetic=True).variables
    column = re.sub(r"^(?:C|factor|as\.factor)\((.*)\)$", r"\1", left_side).strip("` ")
    if variables != (column,):
        raise InputError(f"The left side of the formula must be the column of classes, not {left_side!r}.")
    return column
