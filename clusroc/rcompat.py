"""ClusROC's six functions under their R names, so that an R script carries over line by line.

They keep R's arguments and defaults, and return clusroc's own results.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.analysis.model_choice import fit
from clusroc.analysis.summary import Summary
from clusroc.analysis.surface import SurfaceResult
from clusroc.analysis.tcfs import TcfResult
from clusroc.analysis.thresholds import ThresholdResult
from clusroc.analysis.vus import VusResult
from clusroc.arguments import check_choice
from clusroc.data.checks import as_frame
from clusroc.data.labels import order_positions, order_text
from clusroc.data.points import At
from clusroc.errors import InputError, Notes, warn
from clusroc.inference.intervals import PROBABILITY_SCALES
from clusroc.messages import respelled
from clusroc.results.base import with_keys
from clusroc.wording import listing

__all__ = ["ci_clus_vus", "clus_lme", "clus_opt_thres3", "clus_roc_surface", "clus_tcfs", "clus_vus"]

_IN_R_TERMS = {"missing='drop'": "na_action='na.omit'", "lambda_range": "interval_lambda"}
_NA_ACTIONS = {"na.fail": "raise", "na.omit": "drop", "na.exclude": "drop"}
_CONTROL: dict[str, Any] = {"n_boot": 250, "parallel": False, "ncpus": None, "rng": None}
_OPTIMISER_CONTROL = ("method_optim", "start", "maxit", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class _FitWithoutErrors(Fit):
    """What ``ap_var=False`` gives: it prints no standard errors."""

    def _shown(self) -> Summary:
        return self.summary(inference="none")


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
) -> Fit:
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
    """
    spelled = na_action.replace("_", ".") if isinstance(na_action, str) else na_action
    missing = _NA_ACTIONS[check_choice("na_action", spelled, _NA_ACTIONS)]
    try:
        fitted = fit(
            fixed_formula,
            _subset(as_frame(data), subset),
            classes=name_class,
            clusters=name_clust,
            boxcox=boxcox,
            lambda_range=interval_lambda if boxcox else (-2, 2),
            missing=missing,
        )
    except InputError as error:
        raise InputError(respelled(error, lambda part: str(_IN_R_TERMS.get(str(part), part)))) from None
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
    return fitted if ap_var else _FitWithoutErrors(fitted._estimator)


def clus_vus(out_clus_lme: Fit, newdata: At = None, ap_var: bool = True) -> VusResult:
    """The covariate-specific VUS.

    Parameters
    ----------
    out_clus_lme : Fit
    newdata : DataFrame or dict, optional
        The covariate points.
    ap_var : bool, default True
        Whether to compute standard errors.

    Returns
    -------
    VusResult
    """
    return _checked(out_clus_lme).vus(newdata, inference=_inference(ap_var))


def ci_clus_vus(x: VusResult, ci_level: float = 0.95) -> pd.DataFrame:
    """The normal, logit and probit intervals of the VUS.

    Parameters
    ----------
    x : VusResult
        From `clus_vus` with ``ap_var=True``.
    ci_level : float, default 0.95

    Returns
    -------
    pandas.DataFrame
        The covariates, ``vus``, then ``normal_low``, ``normal_high``, and likewise for logit and probit.
    """
    if not isinstance(x, VusResult) or x.inference == "none":
        raise InputError("x must be a VUS with standard errors. Pass the result of clus_vus(ap_var=True).")
    limits = {
        f"{scale}_{end}": x.conf_int(ci_level, scale)[f"ci_{end}"]
        for scale in PROBABILITY_SCALES
        for end in ("low", "high")
    }
    return with_keys(x._keys, {"vus": x.vus, **limits})


def clus_tcfs(
    out_clus_lme: Fit, newdata: At = None, thresholds: Any = None, ap_var: bool = False
) -> TcfResult:
    """The true class fractions at a pair of thresholds.

    Parameters
    ----------
    out_clus_lme : Fit
    newdata : DataFrame or dict, optional
        The covariate points.
    thresholds : (float, float)
    ap_var : bool, default False
        Whether to compute standard errors.

    Returns
    -------
    TcfResult
    """
    return _checked(out_clus_lme).tcfs(thresholds, newdata, inference=_inference(ap_var))


def clus_opt_thres3(
    method: str | Sequence[str] = ("GYI", "CtP", "MV"),
    out_clus_lme: Fit | None = None,
    newdata: At = None,
    ap_var: bool = True,
    control: Mapping[str, Any] | None = None,
) -> ThresholdResult:
    """The optimal pairs of thresholds.

    Parameters
    ----------
    method : str or list of str
        Any of "GYI", "CtP" and "MV".
    out_clus_lme : Fit
    newdata : DataFrame or dict, optional
        The covariate points.
    ap_var : bool, default True
        Whether to compute standard errors: by the delta method, or the bootstrap under Box-Cox.
    control : dict, optional
        ``n_boot`` (250), ``parallel`` (False), ``ncpus`` (2 if parallel), and ``rng`` in place of R's
        ``set.seed``. The settings of R's optimiser are not needed; they are ignored with a warning.

    Returns
    -------
    ThresholdResult
    """
    if not isinstance(control, Mapping | None):
        raise InputError(f"control must be a dict, such as {{'n_boot': 1000}}, not {control!r}.")
    settings = _CONTROL | dict(control or {})
    for name in settings:
        check_choice("A setting in control", name, (*_CONTROL, *_OPTIMISER_CONTROL))
    if ignored := [name for name in settings if name in _OPTIMISER_CONTROL]:
        warn(f"The threshold search needs no tuning, so control's {listing(ignored)} had no effect.")
    return _checked(out_clus_lme).optimal_thresholds(
        newdata,
        method,
        inference=_inference(ap_var),
        n_boot=settings["n_boot"],
        rng=settings["rng"],
        n_jobs=(settings["ncpus"] or 2) if settings["parallel"] else 1,
    )


def clus_roc_surface(
    out_clus_lme: Fit,
    newdata: At = None,
    step_tcf: float = 0.01,
    main: str | None = None,
    file_name: str | os.PathLike[str] | None = None,
    ellips: bool = False,
    thresholds: Any = None,
    ci_level: float = 0.95,
) -> SurfaceResult:
    """Draw the ROC surface at one covariate point.

    Parameters
    ----------
    out_clus_lme : Fit
    newdata : DataFrame or dict, optional
        The covariate point.
    step_tcf : float, default 0.01
    main : str, optional
        The figure's title.
    file_name : str or path, optional
        Where to save the figure.
    ellips : bool, default False
        Whether to draw the confidence ellipsoid of the TCFs at ``thresholds``.
    thresholds : (float, float), optional
    ci_level : float, default 0.95

    Returns
    -------
    SurfaceResult
    """
    if ellips and thresholds is None:
        raise InputError("ellips=True draws the region of the TCFs at two thresholds. Pass thresholds= too.")
    surface = _checked(out_clus_lme).roc_surface(
        newdata, step_tcf, thresholds, inference=_inference(ellips), level=ci_level
    )
    ax = surface.plot()
    if main is not None:
        ax.set_title(main, parse_math=False)
    if file_name is not None:
        ax.figure.savefig(file_name, dpi=150)
    return surface


def _inference(ap_var: bool) -> str:
    return "published" if ap_var else "none"


def _checked(out_clus_lme: Any) -> Fit:
    if not isinstance(out_clus_lme, Fit):
        raise InputError(f"out_clus_lme must be what clus_lme returns, not {type(out_clus_lme).__name__}.")
    return out_clus_lme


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
