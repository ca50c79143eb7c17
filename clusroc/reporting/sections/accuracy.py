"""The tables of a marker's accuracy: counted, at the covariate points, and by each model."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from clusroc.analysis.checking.result import CheckResult
from clusroc.empirical import Accuracy
from clusroc.reporting.markers.marker import Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.pairs import own_sign
from clusroc.reporting.markers.points import is_continuous
from clusroc.reporting.sections import prose
from clusroc.reporting.sections.cutoffs import model_caption, modelled_columns, point_columns
from clusroc.results import phrases
from clusroc.results.journal import ABSENT, p_value
from clusroc.results.presentation import PrintedTable
from clusroc.wording import capitalised, joined


def counted_accuracy(marker: Marker) -> PrintedTable:
    counts = marker.counts
    study = marker.study
    decimals = prose.hum_decimals(marker)
    # Each result with its name, and among how many orders of the classes the data chose for it.
    results = [(counts.measure, counts.accuracy, study.n_orders_tried)]
    notes = []
    model = marker.usable_model
    if model is not None and model.adjusted_roc is not None:
        covariates = joined(study.design.variables)
        results.append((f"AUC adjusted for {covariates}", model.adjusted_roc.auc, study.n_orders_tried))
        notes.append(
            f"The adjusted AUC sets each diseased subject against healthy ones of the same {covariates}."
        )
        notes += prose.warnings_of(model.adjusted_roc)
    if study.n_classes > 2:
        pairs = zip(pairwise(phrases.classes_of(study)), counts.neighbour_aucs, strict=True)
        n_orders = min(study.n_orders_tried, 2)
        results += [(f"AUC, {earlier} and {later}", auc, n_orders) for (earlier, later), auc in pairs]

    frame = pd.DataFrame({"Measure": [name for name, _, _ in results]})
    frame[prose.with_ci("Estimate", marker)] = [
        prose.counted_interval(result, marker).text(decimals if name == counts.measure else 2)
        for name, result, _ in results
    ]
    if marker.has_intervals:
        frame["P value"] = [p_value(min(n_orders * result.p_value, 1)) for _, result, n_orders in results]
        choice = ", and allow for the data's choice of order or direction" if study.n_orders_tried > 1 else ""
        notes.insert(0, f"P values are one-sided, against chance{choice}.")
    notes += prose.warnings_of(counts.accuracy)
    caption = f"Counted accuracy of {marker.name}."
    return PrintedTable("Accuracy", caption, frame, 1, notes)


def accuracy_of_each(markers: Sequence[Marker]) -> PrintedTable:
    decimals = max(map(prose.hum_decimals, markers))
    rows = []
    for marker in markers:
        counts = marker.counts
        accuracy = counts.accuracy if counts.reversed_accuracy is None else counts.reversed_accuracy
        direction = "higher" if own_sign(marker) > 0 else "lower"
        points_to = f"{direction} in {phrases.classes_of(marker.study)[-1]}"
        interval = prose.counted_interval(accuracy, marker).text(decimals)
        rows.append([marker.name, points_to, f"{marker.study.n_rows:,}", interval])
    measure = markers[0].counts.measure
    frame = pd.DataFrame(rows, columns=["Marker", "Direction", "n", prose.with_ci(measure, markers[0])])
    return PrintedTable("Markers", f"Counted {measure} of each marker.", frame, 2)


def counted_at_points(marker: Marker) -> list[Accuracy] | None:
    """Where the covariates only mark groups, each group's accuracy can be counted."""
    study = marker.study
    if marker.model is None or marker.model.points is None:
        return None
    if any(is_continuous(name, study) for name in study.design.variables):
        return None
    each = [marker.counts.accuracy_within(point) for _, point in marker.model.points.iterrows()]
    counted = [accuracy for accuracy in each if accuracy is not None]
    return counted if len(counted) == len(each) else None


def by_covariate(marker: Marker, model: ModelResults) -> PrintedTable:
    """The model's accuracy at each point, with its best cut-offs or with the rates of the user's."""
    decimals = prose.hum_decimals(marker)
    measure = marker.counts.measure
    rows = range(len(model.hum.hum))
    points = point_columns(model)
    columns = {}
    counted = counted_at_points(marker)
    if counted is not None:
        texts = [prose.counted_interval(accuracy, marker).text(decimals) for accuracy in counted]
        columns[prose.with_ci(f"Counted {measure}", marker)] = texts
        measure = f"Model's {measure}"
    columns[prose.with_ci(measure, marker)] = [
        prose.modelled_interval(model.hum, row).text(decimals) for row in rows
    ]
    parts = [points, pd.DataFrame(columns)]

    cutoffs, shares = modelled_columns(model.thresholds if model.tcfs is None else model.tcfs, marker)
    if model.tcfs is None:
        if marker.study.n_classes > 2:  # as in the summary, and half as wide as with both classes
            cutoffs.columns = [f"Cut-off for {later}" for later in phrases.classes_of(marker.study)[1:]]
        parts.append(cutoffs.iloc[:: len(model.goals)].reset_index(drop=True))
        shares = shares.iloc[:: len(model.goals)].reset_index(drop=True)
        subject = f"best {prose.cutoff_noun(marker.study)}"
    else:
        subject = f"rates at the given {prose.cutoff_noun(marker.study)}"
    if model.tcfs is not None or (marker.study.n_classes == 2 and counted is None):
        parts.append(shares)
    # With the level in the caption, the table is narrow enough for a terminal.
    suffix = prose.with_ci("", marker)
    frame = pd.concat(parts, axis=1).rename(columns=lambda header: header.removesuffix(suffix))
    covariates = joined(list(points))
    caption = model_caption(f"accuracy of {marker.name} and its {subject}{suffix}, by {covariates}", model)
    notes = prose.warnings_of(model.hum, model.contrasts, model.thresholds, model.tcfs)
    return PrintedTable("By covariate", caption, frame, points.shape[1], notes)


def by_jackknife(marker: Marker, model: ModelResults) -> list[PrintedTable]:
    jackknife = model.hum_by_jackknife
    if jackknife is None:
        return []
    frame = point_columns(model)
    n_labels = frame.shape[1]
    decimals = prose.hum_decimals(marker)
    frame[prose.with_ci(marker.counts.measure, marker)] = [
        prose.modelled_interval(jackknife, row).text(decimals) for row in range(len(jackknife.hum))
    ]
    caption = model_caption(f"accuracy of {marker.name}, with the jackknife's interval", model)
    return [PrintedTable("Jackknife", caption, frame, n_labels, prose.warnings_of(jackknife))]


def by_model(marker: Marker, model: ModelResults) -> PrintedTable:
    """The count beside each model's figure, as a sensitivity analysis."""
    decimals = prose.hum_decimals(marker)
    counted = prose.counted_interval(marker.counts.accuracy, marker)
    rows = [["Counted, with no model", counted.text(decimals), ABSENT]]
    models = [(f"{model.description.title} (used here)", model.average, model.check)]
    models += [(other.title, other.average, other.fit.check()) for other in model.alternatives]
    for title, average, check in models:
        if average is not None:
            interval = prose.modelled_interval(average).text(decimals)
            rows.append([capitalised(title), interval, _verdict(check)])
    notes = []
    covariates = marker.study.design.variables
    if covariates:
        notes.append(
            f"A model's figure compares subjects of the same {joined(covariates)}, and is an "
            "average over the "
            "study's subjects. The count compares all subjects, so it can differ where the covariates matter."
        )
    frame = pd.DataFrame(
        rows, columns=["Method", prose.with_ci(marker.counts.measure, marker), "Model check"]
    )
    caption = f"Overall accuracy of {marker.name}, by each method."
    return PrintedTable("Models", caption, frame, 1, [*notes, *prose.warnings_of(model.average)])


def _verdict(check: CheckResult) -> str:
    if not check.passed:
        return "failed"
    return "passed, weakly" if check.weak else "passed"
