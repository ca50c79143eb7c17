"""HUM, AUC and VUS of one marker."""

from collections.abc import Iterable
from typing import Any

from clusroc.empirical.areas.accuracy import Accuracy, HumEstimator
from clusroc.empirical.reading import StudyArguments, read_study


def hum(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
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
        An ordered categorical is ranked by its categories.
    data : DataFrame or dict of columns, optional
        With it, any argument that has a value per subject may be the name of a column.
    order : list, optional
        The classes from the healthiest on. A list within it merges classes, as in
        ``["none", ["mild", "severe"]]``; so does a dict from new labels to old ones. By default the order
        with the largest HUM; the result says so, and its p-value allows for the choice.
    direction : {"higher", "lower", "auto"}, optional
        Whether the marker rises or falls along the order. With "auto" the data choose, and the p-value is
        doubled. By default it is "higher".
    clusters : array-like, optional
        Each subject's cluster. It changes the SE, interval and test, but not the estimate. Of several
        nested columns the first, the outermost, is the independent unit.
    sample_weights : array-like, optional
        Each subject's sampling weight, above 0. Only their ratios matter: they are not counts of subjects.
    counts : array-like, optional
        For a table of counts, the number of subjects that each row stands for.
    ties : {"split", "strict"}, default "split"
        "split" gives a run of m equal values the credit 1/m!; "strict" gives none, as R's HUM does.
    small_sample : bool, default False
        Whether the SE allows for each cluster's share of a class, as the jackknife does, and the
        degrees of freedom for their unequal sizes. Use it when a few large clusters, or weights, dominate.
        Without it, large clusters give a warning.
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
    estimator = HumEstimator(ties, small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    score = estimator.score_without_positive(study, arguments.order, direction)
    return Accuracy(score, notes, level, estimator.facts())


def auc(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> Accuracy:
    """The area under the ROC curve of two classes, with DeLong's SE, or Obuchowski's for clusters.

    Parameters
    ----------
    classes, marker, data, direction, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`.
    order : list, optional
        [negative class, positive class]. By default labels that say which is diseased, such as 0 and 1 or
        "no" and "yes", keep that, and unless it is given the data choose the direction. Other labels take
        the order with the larger AUC.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> from clusroc import empirical
    >>> empirical.auc(["no", "no", "yes", "yes"], [1, 3, 2, 4], order=["no", "yes"]).estimate
    0.75
    """
    estimator = HumEstimator(ties, small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=2)
    score = estimator.score(study, arguments.order, direction)
    return Accuracy(score, notes, level, estimator.facts())


def vus(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    method: str = "mann-whitney",
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> Accuracy:
    """The volume under the ROC surface of three classes, not adjusted for covariates.

    Parameters
    ----------
    classes, marker, data, direction, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`.
    order : list, optional
        As in `hum`. Without it, every method takes the order with the largest Mann-Whitney VUS.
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
    estimator = HumEstimator(ties, small_sample, method, boxcox, lambda_range)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=3)
    score = estimator.score(study, arguments.order, direction)
    return Accuracy(score, notes, level, estimator.facts())
