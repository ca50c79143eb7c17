"""Comparisons of markers: two on the same subjects, two on different subjects, or several at once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.arrays import clean_arrays
from clusroc.data.merging import merge_classes
from clusroc.data.study import Study
from clusroc.empirical.accuracy import Accuracy, measure_name
from clusroc.empirical.accuracy_table import AccuracyTable, TableBuilder
from clusroc.empirical.differences import Difference, JointTest, choice_factor
from clusroc.empirical.method import HumEstimator
from clusroc.empirical.ordering import arranged
from clusroc.empirical.reading import read_markers, require_classes, require_unique_names
from clusroc.empirical.score import Score
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import covariance, standard_error
from clusroc.wording import listing


def compare(
    classes: Any,
    marker_a: Any,
    marker_b: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    method: str = "mann-whitney",
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> Difference:
    """The paired comparison of two markers measured on the same subjects: the HUM of a minus that of b.

    Parameters
    ----------
    classes, order, clusters, sample_weights, ties, small_sample, level, missing
        As in `hum`. ``order`` holds for both markers, so negate one that falls. Without it each marker
        takes its own best order. Only subjects with both markers are used.
    marker_a, marker_b : array-like
    method, boxcox, lambda_range
        As in `vus`, for three classes. Each marker gets its own λ.

    Returns
    -------
    Difference
        For two classes and no clusters this is DeLong's test.
    """
    chosen = HumEstimator(ties, small_sample, method, boxcox, lambda_range)
    studies, notes = read_markers(
        classes, {"marker_a": marker_a, "marker_b": marker_b}, order, clusters, sample_weights, missing
    )
    a, b = _scores(studies, order, chosen)
    a.announce(notes)
    b.announce(notes)
    if a.study.class_labels != b.study.class_labels:
        notes.warn(
            f"The markers were scored in different orders, {a.ordering.text} and {b.ordering.text}, so this "
            "compares how well each sorts the classes in its own way. Pass order= to hold both to one."
        )
    study = a.study
    se = standard_error(study, a.influence - b.influence, max(a.estimate, b.estimate))
    facts = [("Design", "paired"), *a.study.facts(), *chosen.facts()]
    return Difference(a, b, se=se, df=a.df, facts=facts, notes=notes, level=level)


def compare_unpaired(
    a: Accuracy, b: Accuracy, *, shared_clusters: bool | None = None, level: float = 0.95
) -> Difference:
    """The comparison of two results from different subjects: a minus b.

    Parameters
    ----------
    a, b : Accuracy
        Results of `auc`, `vus` or `hum`, for the same number of classes.
    shared_clusters : bool, optional
        Whether equal cluster labels in the two samples mean the same cluster, as when men and women
        come from the same clinics. By default they do not, and labels in common give a warning.
    level : float, default 0.95

    Returns
    -------
    Difference
    """
    if not (isinstance(a, Accuracy) and isinstance(b, Accuracy)):
        raise InputError(
            "compare_unpaired takes two results of auc, vus or hum, as in "
            "compare_unpaired(vus(classes_a, marker_a), vus(classes_b, marker_b))."
        )
    if len(a.class_order) != len(b.class_order):
        raise InputError(
            f"The results have {len(a.class_order)} and {len(b.class_order)} classes, so their chance levels "
            "differ and they cannot be compared. Use the same classes in both."
        )
    first, second = a._score, b._score
    notes = Notes(dict.fromkeys([*a.notes, *b.notes]))
    if first.ordering.text != second.ordering.text:
        notes.add(
            f"The results differ in their classes or order: {first.ordering.text}; {second.ordering.text}."
        )
    if first.estimator != second.estimator:
        notes.warn(
            f"The results use different methods or tie rules ({first.estimator!r} and {second.estimator!r}), "
            "which can differ on the same data. Compute both alike."
        )
    common = set(first.study.cluster_labels) & set(second.study.cluster_labels)
    if shared_clusters and not common:
        raise InputError(
            "shared_clusters=True, but the results have no cluster label in common. Compute both with "
            "clusters=, labelled alike."
        )
    if common and shared_clusters is None:
        notes.warn(
            f"Both samples have clusters called {listing(sorted(common, key=str), 3)}, which were taken "
            "to be different clusters. Pass shared_clusters=True if they are the same, or False if not."
        )
    if shared_clusters:
        study = _pooled(first.study, second.study)
        influence = np.concatenate([first.influence, -second.influence])
        se, df = standard_error(study, influence, max(a.estimate, b.estimate)), min(study.df, a.df + b.df)
    else:
        se = float(np.hypot(a.se, b.se))
        # Welch and Satterthwaite's rule.
        inverse = sum((part.se / se) ** 4 / part.df for part in (a, b)) if se > 0 else 0
        df = 1 / inverse if inverse else np.inf
    layout = "unpaired, in shared clusters" if shared_clusters else "unpaired, independent samples"
    facts = [("Design", layout), ("Subjects", f"{a.nobs:,} and {b.nobs:,}")]
    return Difference(first, second, se=se, df=df, facts=facts, notes=notes, level=level)


def joint_test(
    classes: Any,
    markers: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> JointTest:
    """Test that several markers, measured on the same subjects, all have the same HUM.

    Parameters
    ----------
    classes, order, clusters, sample_weights, ties, small_sample, level, missing
        As in `compare`. Only subjects with every marker are used.
    markers : DataFrame, dict of columns or 2-D array
        A column per marker; at least two.

    Returns
    -------
    JointTest
    """
    chosen, notes = HumEstimator(ties, small_sample), Notes()
    study, tables = clean_arrays(
        classes,
        {"markers": markers},
        clusters,
        sample_weights,
        missing=missing,
        notes=notes,
        are_markers=True,
    )
    table = tables["markers"]
    study = merge_classes(study, order, notes)
    require_classes(study)
    require_unique_names(table)
    if table.shape[1] < 2:
        raise InputError("A joint test needs at least two markers, as columns. For one marker, use hum.")
    studies = [study.with_column(column) for _, column in table.items()]
    scores, rows = _scores(studies, order, chosen), TableBuilder("marker", notes)
    for name, score in zip(table.columns, scores, strict=True):
        rows.add(name, score, order=score.ordering.text)
    title = f"Empirical {measure_name(study.n_classes)} of each marker"
    each = AccuracyTable(title, rows.finish(), [*scores[0].study.facts(), *chosen.facts()], notes, level)
    joint = covariance(scores[0].study, np.array([score.influence for score in scores]))
    labelled = pd.DataFrame(joint, index=table.columns, columns=table.columns)
    return JointTest(each, labelled, df=scores[0].df, factor=choice_factor(scores))


def _scores(studies: list[Study], order: Any, method: HumEstimator) -> list[Score]:
    order = None if order is None else arranged(studies[0], order).class_labels
    return [method.score(study, order) for study in studies]


def _pooled(first: Study, second: Study) -> Study:
    """Both samples as one, with the second's classes counted as further classes."""
    classes = np.concatenate([first.classes, second.classes + first.n_classes])
    labels = np.concatenate(
        [np.fromiter(part.cluster_labels, object)[part.units] for part in (first, second)]
    )
    return Study.of(pd.Series(classes), pd.Series(pd.factorize(labels)[0]))
