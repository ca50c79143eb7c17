"""``clusroc.fit``: from a table to a fitted model, or to the reason why there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.auto import choose_and_fit
from clusroc.analysis.fitting.methods import METHODS, check_model, is_automatic, layout_of
from clusroc.analysis.fitting.training import fit_and_check
from clusroc.arguments import check_choice, read_power_range
from clusroc.data.recording import NO_LIMITS, read_limits
from clusroc.data.regression import prepare_study
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.messages import Option
from clusroc.models.interface import ENGINES, ModelSettings


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    classes: str,
    clusters: str | list[str] | None = None,
    order: Sequence[Any] | Mapping[Any, Any] | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    missing: str = "drop",
    engine: str = "native",
    model: str | None = None,
    direction: str | None = "higher",
    inference: str | None = None,
    sample_weights: str | None = None,
    limits: tuple[float | None, float | None] | None = None,
    spread: str | None = None,
    drop_classes: Any = None,
) -> Fit:
    """Fit the model from which a marker's accuracy follows, for 2 to 8 classes, with or without clusters.

    Every fit is checked against its data, and a model that does not suit them gives a warning.

    Parameters
    ----------
    formula : str
        The marker and the covariates in R's notation, such as ``"tau ~ age + sex"``, or ``"tau ~ 1"``.
        A formula is code: do not take one from a source that you do not trust.
    data : pandas.DataFrame
        A row per subject. It is not changed.
    classes : str
        The column that holds each subject's class.
    clusters : str or list of str, optional
        The column that holds each subject's cluster, or nested columns with the outermost first. The
        outermost is the independent unit. By default the rows are independent.
    order : list or dict, optional
        The classes from the first to the last. An inner list merges, as in ``["none", ["mild", "severe"]]``,
        and so does a dict from new labels to old ones. By default, two classes whose labels say which
        is diseased (0 and 1, no and yes, control and case) keep that meaning, and the data choose the
        direction. Otherwise the marker's means rank the classes. P-values allow for either choice.
    boxcox : bool, default False
        Whether to estimate a Box-Cox transformation of the marker, which must then be positive.
    lambda_range : (float, float), default (-2, 2)
        Where to search for the Box-Cox power. Equal ends fix it.
    missing : {"drop", "raise"}
        What to do with rows that lack a value in a used column. Dropping gives a warning.
    engine : {"native", "statsmodels"}
        The batched solver, or statsmodels' MixedLM or WLS as a slow and independent check on it.
    model : {"auto", "published", "mixed", "marginal", "ranks"}, optional
        "auto" takes the first model that passes its check, and says why. It is the default, except for three
        classes with clusters and no weights, limits or spread. A later release may choose differently, so
        name the model to freeze a result.
        "mixed" gives each class its own coefficients and residual variance, and each cluster a random
        intercept. "marginal" is a regression per class, whose uncertainty alone allows for the clusters.
        "ranks" is marginal too, but normal only on a scale that it estimates: it suits a marker that is
        skewed, tied, limited or graded (an ordered categorical).
        "published" is the mixed model as R's ClusROC reports it, and the default for such a study.
    direction : {"higher", "lower", "auto"}
        "lower" is for a marker that falls along ``order``. Its thresholds then fall too. "auto" or None
        leaves it to the data, and p-values allow for that.
    inference : {"published", "delta", "bootstrap", "jackknife", "none"}, optional
        The default for this fit's analyses. By default "published" for the published model, and
        "jackknife" for any other.
    sample_weights : str, optional
        A column of sampling weights. Not for the mixed or the published model.
    limits : (float or None, float or None), optional
        The lower and the upper detection limit, on the scale of the formula's left side. A value at or past
        one is only known to be there. For the rank model.
    spread : str, optional
        A formula's right side for the log SD, shared by the classes, such as ``"age"``. For the rank model.
    drop_classes : label or list of labels, optional
        Classes to leave out.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data or an argument cannot be used.
    ConvergenceError
        If no optimum was found.

    Examples
    --------
    >>> import clusroc
    >>> patients = clusroc.datasets.load_memory_clinic()
    >>> fit = clusroc.fit("tau ~ age", patients, classes="stage", clusters="clinic", boxcox=True)
    >>> fit.class_order
    ('healthy', 'early', 'late')
    """
    check_choice(Option("engine"), engine, ENGINES)
    check_model(model)
    if inference is not None:
        Options.checked(inference)
    power_range = read_power_range(boxcox, lambda_range)
    detection_limits = read_limits(limits)
    # Only the rank model takes limits or a spread, and "auto" knows that.
    needs_ranks = model in (None, "auto") and (detection_limits != NO_LIMITS or spread is not None)
    if needs_ranks:
        model = "auto"
    by_ranks = needs_ranks or model == "ranks"
    notes = Notes()
    study = prepare_study(
        formula,
        data,
        direction=direction,
        boxcox=boxcox and not by_ranks,
        limits=detection_limits,
        spread=spread,
        by_ranks=by_ranks,
        notes=notes,
        classes=classes,
        clusters=clusters,
        sample_weights=sample_weights,
        order=order,
        drop_classes=drop_classes,
        missing=missing,
    )
    layout = layout_of(study)
    settings = ModelSettings(power_range, engine, study.sign, detection_limits)
    if is_automatic(model, study):
        estimator = choose_and_fit(study, layout, settings, notes)
    else:
        estimator = fit_and_check(METHODS[model or "published"], study, layout, settings, notes)
    if estimator.misfit is not None:
        notes.warn(estimator.misfit.message)
    return Fit(replace(estimator, notes=tuple(notes), inference=inference or estimator.inference))
