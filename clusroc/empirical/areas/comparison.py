"""Comparisons of markers: two on the same subjects, two on different subjects, or several at once."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.data.study import Study
from clusroc.empirical.areas.accuracy import Accuracy, HumEstimator
from clusroc.empirical.areas.accuracy_table import AccuracyRows, AccuracyTable
from clusroc.empirical.areas.differences import Difference, JointTest
from clusroc.empirical.areas.score import Score
from clusroc.empirical.ordering import read_directions
from clusroc.empirical.reading import StudyArguments, read_marker_table, read_markers, require_classes
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import covariance, standard_error, warn_of_large_clusters
from clusroc.messages import Option
from clusroc.wording import listing


def compare(
    classes: Any,
    marker_a: Any,
    marker_b: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: Any = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    margin: float | None = None,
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
    classes, data, order, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`. Without ``order`` each marker takes its own best order. Only subjects with both
        markers are used.
    marker_a, marker_b : array-like
    direction : str, pair or dict, optional
        As in `hum`: for both markers, or for each, by position or by name. With ``order``, markers that
        run in opposite directions need "auto" or a pair such as ("higher", "lower").
    margin : float, optional
        To test that a, the new marker, is not inferior to b: the largest loss of HUM that would not
        matter, such as 0.05.
    method, boxcox, lambda_range
        As in `vus`, for three classes. Each marker gets its own λ.

    Returns
    -------
    Difference
        For two classes and no clusters this is DeLong's test.
    """
    estimator = HumEstimator(ties, small_sample, method, boxcox, lambda_range)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    studies, notes = read_markers(arguments, {"marker_a": marker_a, "marker_b": marker_b})
    require_classes(studies[0])
    a, b = _scores(studies, arguments.order, direction, estimator, notes)
    a.announce(notes)
    b.announce(notes)
    if a.study.class_labels != b.study.class_labels:
        notes.warn(
            f"The markers were scored in different orders, {a.ordering.text} and {b.ordering.text}, so this "
            "compares how well each sorts the classes in its own way. Pass ",
            Option("order", ...),
            " to hold both to one, with ",
            Option("direction", "auto"),
            " if one of them falls along it.",
        )
    se = standard_error(a.study, a.influence - b.influence, max(a.estimate, b.estimate))
    facts = [("Design", "paired"), *a.study.facts(), *estimator.facts()]
    return Difference(a, b, se=se, df=a.df, margin=margin, facts=facts, notes=notes, level=level)


def compare_unpaired(
    a: Accuracy,
    b: Accuracy,
    *,
    shared_clusters: bool | None = None,
    margin: float | None = None,
    level: float = 0.95,
) -> Difference:
    """The comparison of two results from different subjects: a minus b.

    Parameters
    ----------
    a, b : Accuracy
        Results of `auc`, `vus` or `hum`, for the same number of classes.
    shared_clusters : bool, optional
        Whether equal cluster labels in the two samples mean the same cluster, as when men and women
        come from the same clinics. By default they do not, and labels in common give a warning.
    margin, level
        As in `compare`.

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
    first = a._score
    second = b._score
    notes = Notes(dict.fromkeys([*a.notes, *b.notes]))
    _note_unlike_scores(first, second, notes)
    _check_cluster_labels(first.study, second.study, shared_clusters, notes)
    if shared_clusters:
        design = "unpaired, in shared clusters"
        study = _as_one_study(first.study, second.study)
        influence = np.concatenate([first.influence, -second.influence])
        se = standard_error(study, influence, max(a.estimate, b.estimate))
        df = min(study.df, a.df + b.df)
    else:
        design = "unpaired, independent samples"
        se = float(np.hypot(a.se, b.se))
        df = _welch_df(a, b)
    facts = [("Design", design), ("Subjects", f"{a.nobs:,} and {b.nobs:,}")]
    return Difference(first, second, se=se, df=df, margin=margin, facts=facts, notes=notes, level=level)


def joint_test(
    classes: Any,
    markers: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: Any = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> JointTest:
    """Test that several markers, measured on the same subjects, all have the same HUM.

    Parameters
    ----------
    classes, data, order, direction, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `compare`. Only subjects with every marker are used.
    markers : DataFrame, dict of columns, 2-D array, or list of names in ``data``
        A column per marker; at least two.

    Returns
    -------
    JointTest
    """
    estimator = HumEstimator(ties, small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    studies, notes = read_marker_table(arguments, markers)
    if len(studies) < 2:
        raise InputError("A joint test needs at least two markers, as columns. For one marker, use hum.")
    scores = _scores(list(studies.values()), arguments.order, direction, estimator, notes)
    rows = AccuracyRows("marker", notes)
    for name, score in zip(studies, scores, strict=True):
        rows.add(name, score, order=score.ordering.text)
    study = scores[0].study
    title = f"Empirical {measure_name(study.n_classes)} of each marker"
    table = AccuracyTable(title, rows.finish(), [*study.facts(), *estimator.facts()], notes, level)
    joint = covariance(study, np.array([score.influence for score in scores]))
    return JointTest(table, pd.DataFrame(joint, index=list(studies), columns=list(studies)), scores)


def _scores(
    studies: Sequence[Study], order: Any, direction: Any, estimator: HumEstimator, notes: Notes
) -> list[Score]:
    """Each marker's score, with a warning if comparing them would mislead."""
    directions = read_directions(direction, [study.marker_name for study in studies])
    scores = [estimator.score(study, order, word) for study, word in zip(studies, directions, strict=True)]
    backwards = [score.study.marker_name for score in scores if score.ordering.runs_backwards]
    if 0 < len(backwards) < len(scores):
        labels = scores[0].study.class_labels
        fair = [f"{estimator.score(study, labels, 'auto').estimate:.3f}" for study in studies]
        notes.warn(
            f"The markers run in opposite directions, and {listing(backwards)} was scored against its own, "
            "so the test does not compare their accuracy. Each in its own direction, they score "
            f"{listing(fair, quote=False)}. Pass ",
            Option("direction", "auto"),
            ", or a direction for each.",
        )
    warn_of_large_clusters(scores[0].study, estimator.small_sample, notes)
    return scores


def _note_unlike_scores(first: Score, second: Score, notes: Notes) -> None:
    if first.ordering.text != second.ordering.text:
        notes.add(
            f"The results differ in their classes or order: {first.ordering.text}; {second.ordering.text}."
        )
    if first.estimator != second.estimator:
        notes.warn(
            f"The results use different methods or tie rules ({first.estimator!r} and {second.estimator!r}), "
            "which can differ on the same data. Compute both alike."
        )


def _check_cluster_labels(first: Study, second: Study, shared_clusters: bool | None, notes: Notes) -> None:
    common = set(first.cluster_labels) & set(second.cluster_labels)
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


def _welch_df(a: Accuracy, b: Accuracy) -> float:
    """Welch and Satterthwaite's rule: (v_a + v_b)² / (v_a²/df_a + v_b²/df_b), for the variances v."""
    variance = a.se**2 + b.se**2
    if not variance > 0:
        return np.inf
    inverse = (a.se**2 / variance) ** 2 / a.df + (b.se**2 / variance) ** 2 / b.df
    return 1 / inverse if inverse else np.inf


def _as_one_study(first: Study, second: Study) -> Study:
    """Both samples in their shared clusters, with the second's classes counted as further classes."""
    classes = np.concatenate([first.classes, second.classes + first.n_classes])
    row_labels = [np.fromiter(study.cluster_labels, object)[study.units] for study in (first, second)]
    clusters, _ = pd.factorize(np.concatenate(row_labels))
    return Study.of(pd.Series(classes), pd.Series(clusters))
