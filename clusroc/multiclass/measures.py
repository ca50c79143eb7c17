"""The accuracy of one set of class probabilities."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Rng
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.multiclass import definitions
from clusroc.multiclass.bootstrapped import Accuracy
from clusroc.multiclass.evaluation import MeasureEvaluation
from clusroc.multiclass.hypervolume.counting import MAX_TUPLES
from clusroc.multiclass.probabilities import ProbabilityArguments, read_probabilities
from clusroc.multiclass.weighted_statistics import confusion_counts
from clusroc.variables.labels import find_label


def hum(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    distance: str = "squared",
    max_tuples: int = MAX_TUPLES,
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """The hypervolume under the ROC manifold, for 2 to 8 classes in no order.

    Take one subject per class, and assign them to the classes so that their probabilities lie closest to
    their classes' corners. HUM is the chance that this gets them all right. Tied assignments share the
    credit, so constant probabilities score 1/K!. See Li, Fine and Pencina (2017).

    Parameters
    ----------
    classes : array-like
        Each subject's class.
    probabilities : DataFrame, dict of columns, 2-D array or Model
        A row per subject and a column per class, matched by label. A bare array's columns are taken in
        the sorted order of the labels. A result of `fit` brings its own probabilities and clusters.
    data : DataFrame or dict of columns, optional
        With it, ``classes`` and ``clusters`` may be names of its columns. ``probabilities`` may then be a
        dict from each class to the name of its column, or a list of columns that are named as the classes.
    clusters : array-like, optional
        Each subject's cluster. The bootstrap then draws whole clusters; the estimate is the same.
    distance : {"squared", "euclidean"}, default "squared"
        "euclidean" is the choice of R's mcca.
    max_tuples : int, default 100,000,000
        The most tuples of distinct probabilities to count exactly. Three classes need only pairs, and
        are exact up to about 7,000 per class; two are always exact. Past the limit, tuples are sampled
        and ``sampling_se`` gives the error.
    refit : bool, default False
        Whether each resample fits the model again. ``probabilities`` must then be a result of `fit`.
    level : float, default 0.95
        The confidence level.
    n_boot : int, default 1000
        The number of resamples. They are drawn only when the SE or an interval is asked for.
    rng : int or numpy.random.Generator, optional
        Seeds the bootstrap and the sampling of tuples. Without it the sampling has a fixed seed.
    n_jobs : int, optional
        Processes for the bootstrap. The numbers do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default, once the bootstrap proves long.
    missing : {"drop", "raise"}, default "drop"
        Whether rows with a missing value are dropped, with a warning, or refused.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> from clusroc import multiclass
    >>> p = {"a": [0.8, 0.4, 0.6, 0.1], "b": [0.2, 0.6, 0.4, 0.9]}
    >>> multiclass.hum(["a", "a", "b", "b"], p).estimate
    0.75
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    define = partial(definitions.hum, distance=distance, max_tuples=max_tuples, rng=rng)
    return Accuracy(MeasureEvaluation(define, arguments, refit, options))


def pdi(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """The polytomous discrimination index, overall and per class. Chance is 1/K.

    Among one subject per class, it is the chance that the subject of class k has the highest
    probability of class k. The overall index is the mean over the classes. Ties share the credit.

    Parameters
    ----------
    classes, probabilities, data, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `hum`.

    Returns
    -------
    Accuracy
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    return Accuracy(MeasureEvaluation(definitions.pdi, arguments, refit, options))


def ccp(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    weights: Any = "prevalence",
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """The correct classification probability: the share whose true class is the most probable.

    A subject with several largest probabilities is shared among those classes. A subgroup may lack
    a class, if the columns are labelled.

    Parameters
    ----------
    classes, probabilities, data, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `hum`.
    weights : {"prevalence", "equal"} or dict, default "prevalence"
        How the classes' values are averaged. A dict gives each class a weight; they are scaled to sum to 1.

    Returns
    -------
    Accuracy
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing, allows_absent_classes=True)
    define = partial(definitions.CCP.with_class_weights, weights)
    return Accuracy(MeasureEvaluation(define, arguments, refit, options))


def mcp(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    weights: Any = "prevalence",
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """The misclassification probability, 1 − CCP.

    Parameters
    ----------
    classes, probabilities, data, weights, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `ccp`.

    Returns
    -------
    Accuracy
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing, allows_absent_classes=True)
    define = partial(definitions.MCP.with_class_weights, weights)
    return Accuracy(MeasureEvaluation(define, arguments, refit, options))


def r_squared(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    weights: Any = "equal",
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """R²: the variance of a class's probability over that of its indicator, averaged over the classes.

    It takes the probabilities to be calibrated, and rewards overconfident ones.

    Parameters
    ----------
    classes, probabilities, data, weights, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `ccp`, but the weights are equal by default.

    Returns
    -------
    Accuracy
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    define = partial(definitions.R_SQUARED.with_class_weights, weights)
    return Accuracy(MeasureEvaluation(define, arguments, refit, options))


def confusion_vus(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Accuracy:
    """The VUS of a three-class confusion matrix (Kapasný and Řezáč, 2013). Chance is 1/6.

    Parameters
    ----------
    classes, probabilities, data, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `hum`. For predicted labels, pass ``pandas.get_dummies(predicted)``.

    Returns
    -------
    Accuracy
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    return Accuracy(MeasureEvaluation(definitions.confusion_vus, arguments, refit, options))


def confusion_matrix(
    classes: Any, probabilities: Any, *, data: Any = None, missing: str = "drop"
) -> pd.DataFrame:
    """How many subjects of each class have each class as their most probable.

    Parameters
    ----------
    classes, probabilities, data, missing
        As in `hum`.

    Returns
    -------
    pandas.DataFrame
        A row per true class and a column per predicted class. The counts are fractions if subjects with
        several largest probabilities had to be shared. A class with a column but no subject has a row of 0.
    """
    sets = {"probabilities": probabilities}
    arguments = ProbabilityArguments(classes, sets, data, None, missing, allows_absent_classes=True)
    study, [given] = read_probabilities(arguments, Notes())
    unit_weights = np.ones((study.n_rows, 1))
    [counts] = confusion_counts(given.probabilities, study.classes)(unit_weights)
    if not (counts % 1).any():
        counts = counts.astype(int)
    labels = [*study.class_labels, *given.absent_classes]
    empty_rows = np.zeros((len(given.absent_classes), len(labels)), dtype=int)
    table = pd.DataFrame(np.vstack([counts, empty_rows]), index=labels, columns=labels)
    if given.absent_classes:
        # They have no place in the order of the subjects' classes, so take the order of the user's columns.
        order = [find_label(column, labels) for column in probabilities]
        table = table.iloc[order, order]
    return table.rename_axis(index="true", columns="predicted")
