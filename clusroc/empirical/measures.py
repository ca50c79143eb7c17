"""HUM, AUC and VUS of one marker."""

from collections.abc import Iterable
from typing import Any

from clusroc.accuracy.counting import TIE_RULES
from clusroc.arguments import check_choice, read_power_range
from clusroc.data.checks import require_finite, require_positive
from clusroc.data.study import Study
from clusroc.empirical.accuracy import Accuracy
from clusroc.empirical.normal import normal_score
from clusroc.empirical.ordering import settle_order
from clusroc.empirical.reading import read_marker
from clusroc.empirical.score import counted_score
from clusroc.errors import InputError, Notes
from clusroc.results.table import format_number

_METHODS = ("mann-whitney", "ecdf", "normal")


def hum(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> Accuracy:
    """The hypervolume under the ROC manifold: the chance that one subject per class comes out in order.

    Parameters
    ----------
    classes : array-like
        Each subject's class; 2 to 8 different labels.
    marker : array-like
        Each subject's value. Only exactly equal values are tied, and ±inf rank as the extremes.
    order : list, optional
        The classes from the lowest marker values to the highest. By default the order with the largest
        HUM; the result says so, and its p-value allows for the choice.
    clusters : array-like, optional
        Each subject's cluster. It changes the SE, interval and test, but not the estimate.
    ties : {"split", "strict"}, default "split"
        "split" gives a run of m equal values the credit 1/m!; "strict" gives none, as R's HUM does.
    level : float, default 0.95
        The confidence level.
    missing : {"drop", "raise"}, default "drop"
        Whether rows with a missing value are dropped, with a warning, or refused.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> from clusroc import empirical
    >>> empirical.hum(list("aabbccdd"), [1, 3, 2, 4, 5, 6, 7, 8], order=list("abcd")).estimate
    0.75
    """
    study, notes = read_marker(classes, marker, clusters, missing)
    return counted_accuracy(study, order, ties, level, notes)


def auc(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> Accuracy:
    """The area under the ROC curve of two classes, with DeLong's SE, or Obuchowski's for clusters.

    Parameters
    ----------
    classes, marker, order, clusters, ties, level, missing
        As in `hum`. ``order`` is [negative class, positive class].

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> from clusroc import empirical
    >>> empirical.auc(["no", "no", "yes", "yes"], [1, 3, 2, 4], order=["no", "yes"]).estimate
    0.75
    """
    study, notes = read_marker(classes, marker, clusters, missing, n_classes=2)
    return counted_accuracy(study, order, ties, level, notes)


def vus(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    ties: str = "split",
    method: str = "mann-whitney",
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    level: float = 0.95,
    missing: str = "drop",
) -> Accuracy:
    """The volume under the ROC surface of three classes, not adjusted for covariates.

    Parameters
    ----------
    classes, marker, order, clusters, ties, level, missing
        As in `hum`. With no ``order``, every method takes the one with the largest Mann-Whitney VUS.
    method : {"mann-whitney", "ecdf", "normal"}, default "mann-whitney"
        The share of triples in order; the mean over class 2 of F1(x)(1 − F3(x)), which differs from it
        only in ties; or the VUS of normal distributions with each class's mean and ML variance.
    boxcox : bool, default False
        Whether the normal method first applies a Box-Cox transform. The SE allows for estimating λ.
    lambda_range : (float, float), default (-2, 2)
        Where λ is sought. Equal ends fix it.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> from clusroc import empirical
    >>> empirical.vus([1, 1, 2, 2, 3, 3], [1, 3, 2, 5, 4, 6], order=[1, 2, 3]).estimate
    0.5
    """
    check_choice("method", method, _METHODS)
    if check_choice("ties", ties, TIE_RULES) != "split" and method != "mann-whitney":
        raise InputError(f"ties={ties!r} applies to method='mann-whitney' only, not to {method!r}.")
    if boxcox and method != "normal":
        raise InputError(
            f"Box-Cox cannot change the rank-based {method!r} VUS. Pass method='normal' with it."
        )
    study, notes = read_marker(classes, marker, clusters, missing, n_classes=3)
    if method == "mann-whitney":
        return counted_accuracy(study, order, ties, level, notes)
    facts = [("Estimator", method)]
    if method == "ecdf":
        return Accuracy(counted_score(settle_order(study, order), "ecdf"), notes, level=level, facts=facts)
    values, limits = study.marker, read_power_range(boxcox, lambda_range)
    require_finite(
        values, study.index, f"For method='normal' the marker must be finite, but {study.marker_name!r}"
    )
    if boxcox:
        require_positive(values, study.index, study.marker_name, f"{study.marker_name} + 1")
    score, power = normal_score(settle_order(study, order), limits)
    if power is not None:
        facts.append(("Box-Cox λ", format_number(power)))
    return Accuracy(score, notes, level=level, facts=facts, boxcox_lambda=power)


def counted_accuracy(study: Study, order: Any, ties: str, level: float, notes: Notes) -> Accuracy:
    score = counted_score(settle_order(study, order, ties), ties)
    return Accuracy(score, notes, level=level, facts=[("Ties", ties)])
