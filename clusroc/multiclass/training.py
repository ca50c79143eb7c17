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
from clusroc.multiclass.classifier import FittedClassifier, fresh_copy
from clusroc.multiclass.definitions import require_classes
from clusroc.multiclass.logistic_model import LogisticModel
from clusroc.multiclass.model import Model, Training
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
    frame, notes = as_frame(data), Notes()
    left, right = split_formula(formula)
    name = _class_column(left, frame)
    variables = translate(right, frame.columns).variables
    study, used = read_study(frame, name, variables, clusters, missing, notes)
    training = prepare(formula, right, frame, study, used)
    if classifier is not None and reference is not None:
        raise InputError("reference applies to the logistic regression only. Leave it out with a classifier.")
    position = 0 if reference is None else require_label(reference, study.class_labels, "reference is")
    return build_model(training, classifier, notes, position, level)


def read_study(
    frame: pd.DataFrame,
    name: Hashable,
    variables: tuple[str, ...],
    clusters: Hashable | None,
    missing: str,
    notes: Notes,
) -> tuple[Study, pd.Series]:
    """The classes and clusters of the complete rows, and which rows those are."""
    names = [name, *variables, *([] if clusters is None else [clusters])]
    require_columns(frame, names)
    if name in variables:
        raise InputError(f"The class {name!r} cannot be one of its own predictors. Leave it out of them.")
    frame = frame[list(dict.fromkeys(names))]
    used = complete_rows(frame, missing, notes)
    require_classes(encode(frame[name].dropna())[1], name)
    warn_of_codes(frame[used], [name, clusters], notes)
    groupings = [frame[name]] if clusters is None else [frame[name], frame[clusters]]
    return complete_study(groupings, used), pd.Series(used, index=frame.index)


def prepare(formula: str, right: str, frame: pd.DataFrame, study: Study, used: pd.Series) -> Training:
    side = translate(right, frame.columns)
    design, matrix = build_design(side, frame.loc[used.to_numpy(), list(side.variables)])
    if not design.columns:
        raise InputError(f"{formula!r} has no terms. For a model without predictors, write '~ 1'.")
    return Training(formula, design, matrix, study, used)


def build_model(
    training: Training, classifier: Any, notes: Notes, reference: int = 0, level: float = 0.95
) -> Model:
    if classifier is None:
        return LogisticModel(training, reference, level, notes)
    first = int(training.design.has_intercept)
    if first == len(training.design.columns):
        raise InputError(f"A classifier needs a predictor, but {training.formula!r} has none.")
    return Model(
        training, partial(FittedClassifier, fresh_copy(classifier), training.study.class_labels, first), notes
    )


def _class_column(left: str, frame: pd.DataFrame) -> str:
    if left in frame.columns:
        return left
    variables = translate(left, frame.columns, arithmetic=True).variables
    bare = re.sub(r"^(?:C|factor|as\.factor)\((.*)\)$", r"\1", left).strip("` ")
    if variables != (bare,):
        raise InputError(f"The left side of the formula must be the column of classes, not {left!r}.")
    return bare
