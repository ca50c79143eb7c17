"""ClusROC's ``clus_lme``, which fits the published model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.model_choice import fit
from clusroc.arguments import check_choice
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import split_formula, translate
from clusroc.messages import Option, Reference, respelled
from clusroc.rcompat.results import ClusLme
from clusroc.variables.checks import as_frame
from clusroc.variables.labels import order_positions, order_text

_NA_ACTIONS = {"na.fail": "raise", "na.omit": "drop", "na.exclude": "drop"}


def clus_lme(
    fixed_formula: str,
    name_class: str,
    name_clust: str,
    data: pd.DataFrame,
    subset: Any = None,
    na_action: str = "na.fail",
    levl_class: Sequence[Any] | None = None,
    ap_var: bool = True,
    boxcox: bool = False,
    interval_lambda: tuple[float, float] = (-2, 2),
    trace: bool = True,
) -> ClusLme:
    """Fit the cluster-effect model, as `clusroc.fit` does.

    Parameters
    ----------
    fixed_formula : str
    name_class, name_clust : str
        The columns of the classes and of the clusters.
    data : pandas.DataFrame
    subset : array of bool or str, optional
        The rows to use, as a mask or as an expression such as ``"age > 60"``.
    na_action : {"na.fail", "na.omit", "na.exclude"}
    levl_class : list, optional
        The expected order of the classes. As in R, the class means overrule it, here with a warning.
    ap_var : bool, default True
        Whether to print standard errors.
    boxcox : bool, default False
    interval_lambda : (float, float), default (-2, 2)
    trace : bool, default True
        Whether to print the order of the classes.

    Returns
    -------
    Fit
        With R's ``est_para``, ``se_para``, ``vcov_sand``, ``residual``, ``fitted``, ``randf``, ``n_coef``,
        ``n_p``, ``icc``, ``boxcox`` and ``data``. Its ``plot`` takes ``file_name``.
    """
    spelled = na_action.replace("_", ".") if isinstance(na_action, str) else na_action
    missing = _NA_ACTIONS[check_choice("na_action", spelled, _NA_ACTIONS)]
    data = _subset(as_frame(data), subset)
    try:
        fitted = fit(
            fixed_formula,
            data,
            classes=name_class,
            clusters=name_clust,
            boxcox=boxcox,
            lambda_range=interval_lambda if boxcox else (-2, 2),
            missing=missing,
            model="published",
        )
    except InputError as error:
        raise InputError(respelled(error, _in_r_terms)) from None
    order = order_text(fitted.class_order)
    if levl_class is not None and order_positions(levl_class, fitted.class_order, name_class) != [0, 1, 2]:
        notes = Notes(fitted.notes)
        notes.warn(
            f"levl_class gives {order_text(levl_class)}, but the class means run {order}, which is used, as "
            "in R. To keep an order, use clusroc.fit(order=...)."
        )
        fitted = Fit(replace(fitted._estimator, notes=tuple(notes)))
    if trace:
        print(f"The classes, ordered by the mean of the marker: {order}")
    fitted_rows = _complete_rows(data, fixed_formula, [name_class, name_clust])
    return ClusLme(fitted._estimator, fitted_rows, bool(ap_var))


def _in_r_terms(reference: Reference) -> str:
    """An option that a message names, as `clus_lme` spells it."""
    if reference == Option("missing", "drop"):
        return str(Option("na_action", "na.omit"))
    if reference == Option("lambda_range"):
        return "interval_lambda"
    return str(reference)


def _complete_rows(data: pd.DataFrame, formula: str, other_columns: list[str]) -> pd.DataFrame:
    marker, covariates = (translate(side, data.columns, arithmetic=True) for side in split_formula(formula))
    is_complete = data[[*marker.variables, *covariates.variables, *other_columns]].notna().all(axis=1)
    return data[is_complete.to_numpy()].copy()


def _subset(data: pd.DataFrame, subset: Any) -> pd.DataFrame:
    if subset is None:
        return data
    if isinstance(subset, str):
        try:
            subset = data.eval(subset)
        except Exception as error:  # an expression is user code, which can fail in any way
            raise InputError(f"Cannot evaluate subset={subset!r}: {error}. Pass a mask instead.") from error
    if isinstance(subset, pd.Series) and not subset.index.equals(data.index):
        raise InputError("subset has another index than data. Build it from data, as in data['age'] > 60.")
    mask = np.asarray(subset)
    if mask.dtype != bool or mask.shape != (len(data),):
        raise InputError(
            "subset must hold True or False for each row, such as data['age'] > 60. Row numbers are not "
            "taken, because R counts from 1 and Python from 0."
        )
    return data[mask]
