"""ClusROC's functions of a fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.accuracy.surface import SurfaceResult
from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.decisions.goals import read_goals
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.fit import Fit
from clusroc.arguments import check_choice, check_numbers
from clusroc.data.points import At, at_frame
from clusroc.errors import InputError, warn
from clusroc.inference.intervals import PROBABILITY_SCALES
from clusroc.rcompat.drawing import FileName, save
from clusroc.rcompat.results import CiClusVus, ClusOptThres3, ClusTcfs, ClusVus, extended
from clusroc.results.base import with_keys
from clusroc.wording import listing

_DEFAULT_CONTROL: dict[str, Any] = {
    "n_boot": 250,
    "parallel": False,
    "ncpus": None,
    "rng": None,
    "lower": -np.inf,
    "upper": np.inf,
}
_OPTIMISER_CONTROL = ("method_optim", "start", "maxit")


def clus_vus(out_clus_lme: Fit, newdata: At = None, ap_var: bool = True, subdivisions: int = 1000) -> ClusVus:
    """The covariate-specific VUS.

    Parameters
    ----------
    out_clus_lme : Fit
    newdata : DataFrame or dict, optional
        The covariate points.
    ap_var : bool, default True
        Whether to compute standard errors.
    subdivisions : int, default 1000
        The limit of R's numerical integration. It has no effect, as the VUS has a closed form here.

    Returns
    -------
    VusResult
        With R's ``vus_est``, ``vus_se`` and ``newdata``.
    """
    vus = _checked(out_clus_lme).vus(newdata, inference=_inference(ap_var))
    return extended(vus, ClusVus, newdata=_as_given(newdata))


def ci_clus_vus(x: VusResult, ci_level: float = 0.95) -> CiClusVus:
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
        It has R's ``ci_vus_norm``, ``ci_vus_log``, ``ci_vus_prob``, ``ci_level`` and ``newdata``.
    """
    if not isinstance(x, VusResult) or x.inference == "none":
        raise InputError("x must be a VUS with standard errors. Pass the result of clus_vus(ap_var=True).")
    limits = {}
    for scale in PROBABILITY_SCALES:
        interval = x.conf_int(ci_level, scale)
        limits[f"{scale}_low"] = interval["ci_low"]
        limits[f"{scale}_high"] = interval["ci_high"]
    table = CiClusVus(with_keys(x._keys, {"vus": x.vus, **limits}))
    table.ci_level = x.level if ci_level is None else ci_level
    table.newdata = x.newdata if isinstance(x, ClusVus) else x._keys.copy()
    return table


def clus_tcfs(
    out_clus_lme: Fit, newdata: At = None, thresholds: Any = None, ap_var: bool = False
) -> ClusTcfs:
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
        With R's ``tcfs_est``, ``tcf_vcov``, ``thresholds`` and ``newdata``.
    """
    pair = check_numbers("thresholds", thresholds, 2, "(350, 1350)")
    tcfs = _checked(out_clus_lme).tcfs(thresholds, newdata, inference=_inference(ap_var))
    return extended(tcfs, ClusTcfs, thresholds=pair, newdata=_as_given(newdata))


def clus_opt_thres3(
    method: str | Sequence[str] = ("GYI", "CtP", "MV"),
    out_clus_lme: Fit | None = None,
    newdata: At = None,
    ap_var: bool = True,
    control: Mapping[str, Any] | None = None,
) -> ClusOptThres3:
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
        ``set.seed``. ``lower`` and ``upper`` bound both thresholds, on the marker's own scale.
        The other settings of R's optimiser are not needed; they are ignored with a warning.

    Returns
    -------
    ThresholdResult
        With R's ``method``, ``thres3``, ``thres3_se``, ``vcov_thres3``, ``tcfs`` and ``newdata``. Its
        ``plot`` takes R's arguments.
    """
    settings = _read_control(control)
    estimator = _checked(out_clus_lme)._estimator
    options = estimator.options(
        _inference(ap_var),
        n_boot=settings["n_boot"],
        rng=settings["rng"],
        n_jobs=(settings["ncpus"] or 2) if settings["parallel"] else 1,
        published="bootstrap" if estimator.model.is_boxcox else "delta",
    )
    bounds = _bounds(settings["lower"], settings["upper"], estimator.model.is_boxcox)
    goals = tuple(replace(goal, bounds=bounds) for goal in read_goals(method, None, None, estimator.study))
    optimal = ThresholdResult(estimator, newdata, goals, options)
    return extended(optimal, ClusOptThres3, newdata=_as_given(newdata))


def clus_roc_surface(
    out_clus_lme: Fit,
    newdata: At = None,
    step_tcf: float = 0.01,
    main: str | None = None,
    file_name: FileName = None,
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
        Where to save the figure. A name without an image's suffix gets ``.png``.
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
    save(ax.figure, file_name)
    return surface


def _read_control(control: Any) -> dict[str, Any]:
    if not isinstance(control, Mapping | None):
        raise InputError(f"control must be a dict, such as {{'n_boot': 1000}}, not {control!r}.")
    settings = _DEFAULT_CONTROL | dict(control or {})
    for name in settings:
        check_choice("A setting in control", name, (*_DEFAULT_CONTROL, *_OPTIMISER_CONTROL))
    ignored = [name for name in settings if name in _OPTIMISER_CONTROL]
    if ignored:
        warn(f"The threshold search needs no tuning, so control's {listing(ignored)} had no effect.")
    return settings


def _inference(ap_var: bool) -> str:
    return "published" if ap_var else "none"


def _checked(out_clus_lme: Any) -> Fit:
    if not isinstance(out_clus_lme, Fit):
        raise InputError(f"out_clus_lme must be what clus_lme returns, not {type(out_clus_lme).__name__}.")
    if out_clus_lme.model != "published":
        raise InputError(
            f"ClusROC has no {out_clus_lme.model!r} model. Fit with clus_lme, or use its methods."
        )
    return out_clus_lme


def _as_given(newdata: At) -> pd.DataFrame | None:
    return None if newdata is None else at_frame(newdata).copy()


def _bounds(lower: Any, upper: Any, boxcox: bool) -> tuple[float, float] | None:
    """The least and the greatest threshold; None if they rule nothing out."""
    least_possible = 0.0 if boxcox else -np.inf
    low = max(_one_number(lower), least_possible)
    high = _one_number(upper)
    if not low < high:
        raise InputError(
            "control's lower and upper must be one number each on the marker's scale, the lower below the "
            f"upper, and hold for both thresholds; got {lower!r} and {upper!r}."
        )
    return None if low == least_possible and high == np.inf else (low, high)


def _one_number(bound: Any) -> float:
    """R allows a bound for each threshold, which must be equal here. Anything else gives NaN."""
    try:
        return float(np.unique(np.asarray(bound, dtype=float)).item())
    except (TypeError, ValueError):
        return np.nan
