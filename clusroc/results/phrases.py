"""Phrases on a study, its measure and its standard errors, for the summary and the methods of any result."""

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance, measure_name
from clusroc.data.points import point_names, value_text
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import Study
from clusroc.inference.resampling import MOST_DELETIONS
from clusroc.results.headings import class_names
from clusroc.variables.labels import order_text
from clusroc.wording import count, in_words, joined, label_text

_MOST_POINTS_NAMED = 6


def level_words(level: float) -> str:
    return f"{100 * level:g}%"


def chance_text(n_classes: int) -> str:
    digits = 3 if n_classes == 3 else 2
    return np.format_float_positional(chance(n_classes), digits, fractional=False)


def measure_in_full(n_classes: int) -> str:
    names = {2: "area under the ROC curve", 3: "volume under the ROC surface"}
    name = names.get(n_classes, "hypervolume under the ROC manifold")
    return f"{name} ({measure_name(n_classes)})"


def measure_meaning(n_classes: int) -> str:
    return (
        f"The {measure_name(n_classes)} is the probability that the marker puts {in_words(n_classes)} "
        "subjects, one from each class, in the right order. Tied values share the credit."
    )


def classes_of(study: Study) -> list[str]:
    return class_names(study.class_labels, study.class_column)


def separated_classes(study: Study) -> str:
    """For a title: 'cancer from control', or 'three classes of stage'."""
    if study.n_classes > 2:
        return f"{in_words(study.n_classes)} classes of {study.class_column}"
    healthy, diseased = classes_of(study)
    return f"{diseased} from {healthy}"


def at_words(point: pd.DataFrame | None) -> str:
    """' at age 70 and sex F', from the first row."""
    if point is None or point.columns.empty:
        return ""
    return " at " + joined([f"{name} {value_text(point[name].iloc[0])}" for name in point])


def sample(study: FormulaStudy) -> str:
    """To follow 'separates', up to the end of a sentence or of several."""
    rows = f"{study.n_rows:,} independent observations"
    if study.clusters is not None:
        rows = f"{study.n_rows:,} observations from {study.n_units:,} clusters ({study.cluster_column})"
    if study.n_dropped:
        rows += f", after excluding {count(study.n_dropped, 'observation')} with missing values"
    sentences = [f"{in_words(study.n_classes)} classes of {study.class_column} in {rows}."]
    if study.weights is not None:
        sentences.append(f"Observations were weighted by {study.weight_column}.")
    for label, size in study.dropped_classes.items():
        sentences.append(f"Class {label_text(label)} ({count(size, 'row')}) was left out.")
    for merged_label in dict.fromkeys(study.merged.values()):
        members = [label_text(old) for old, new in study.merged.items() if new == merged_label]
        if len(members) > 1:
            sentences.append(f"Class {label_text(merged_label)} merges {joined(members)}.")
    return " ".join(sentences)


def class_order(study: FormulaStudy, sign: int, evidence: str) -> str:
    """``evidence`` is what chose the order if nobody gave it."""
    source = f"was inferred from {evidence}"
    if study.order_given or study.labels_gave_order:
        source = "was specified" if study.order_given else "followed from the labels"
    text = f"The class order, {order_text(classes_of(study))}, {source}."
    if study.data_chose_direction:
        return f"{text} The data showed the marker to {'rise' if sign > 0 else 'fall'} along it."
    return text if sign > 0 else f"{text} The marker was taken to fall along it."


def at_points(points: pd.DataFrame | None) -> str:
    """' at age = 60 and 70; sex = F'."""
    if points is None:
        return ""
    if len(points) == 1:
        return f" at {point_names(points)[0]}"
    parts = []
    for name, column in points.items():
        values = list(map(value_text, column.drop_duplicates()))
        are_many = len(values) > _MOST_POINTS_NAMED
        parts.append(f"{len(values):,} values of {name}" if are_many else f"{name} = {joined(values)}")
    return f" at {'; '.join(parts)}"


def source_of_errors(
    method: str, study: Study, lambda_range: tuple[float, float] | None, n_boot: int, seed: int | None
) -> str:
    """To follow 'Standard errors came from'."""
    has_clusters = study.clusters is not None
    if method == "delta":
        robust = "cluster-robust " if has_clusters else ""
        return f"the {robust}sandwich covariance (Liang and Zeger, 1986) and the delta method"
    estimates_lambda = lambda_range is not None and lambda_range[0] < lambda_range[1]
    refitted = ", with λ re-estimated each time" if estimates_lambda else ""
    if method == "bootstrap":
        bootstrap = "cluster bootstrap" if has_clusters else "bootstrap of the subjects within each class"
        with_seed = "" if seed is None else f", seed {seed}"
        return f"a {bootstrap} ({n_boot:,} resamples{with_seed}){refitted}"
    jackknife = "cluster jackknife" if has_clusters else "jackknife"
    deleted = f"each {study.unit}"
    if study.n_units > MOST_DELETIONS:
        deleted = f"each of {MOST_DELETIONS} random groups of {study.unit}s"
    return f"the {jackknife}, leaving out {deleted} in turn{refitted}"
