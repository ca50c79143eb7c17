"""A screen's table, with its p-values and q-values, and the notes that go with it.

Shapes use M markers, m covariate points and K classes.
"""

from math import factorial

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.accuracy.vus import chance_test
from clusroc.errors import Notes
from clusroc.inference.intervals import probability_interval, q_values, upper_tail
from clusroc.results.phrases import classes_of
from clusroc.screening.batch import OK, SIGNIFICANCE, Screened
from clusroc.screening.cautions import OUT_OF_ORDER
from clusroc.screening.design import ScreenDesign
from clusroc.screening.rank_test import MOST_CLASSES_FOR_BONFERRONI
from clusroc.variables.labels import order_text
from clusroc.wording import count, listing

_FEW_UNITS = 10


def n_orders_tried(design: ScreenDesign) -> int:
    """Among how many orders of the classes each marker chose its own."""
    return 1 if design.study.order_given else factorial(design.study.n_classes)


def correction_for_orders(design: ScreenDesign) -> str:
    """What is done to a p-value if the data chose the order."""
    if design.study.n_classes > MOST_CLASSES_FOR_BONFERRONI:
        return "corrected by Scheffé's method"
    return f"multiplied by {n_orders_tried(design)}"


def ranking_columns(design: ScreenDesign, screened: Screened) -> dict[str, Array]:
    """The columns of `ScreenResult.to_frame`, each (M, m), or (M, 1) if it is the same at every point."""
    measure = design.measure.lower()
    low, high = probability_interval(screened.hum, screened.se, design.options.level, "logit", screened.df)
    columns = {measure: screened.hum, "se": screened.se, "ci_low": low, "ci_high": high}
    rank_q_values = np.apply_along_axis(q_values, 0, screened.rank_p_value)
    if design.method.is_published:
        columns |= _published_tests(design, screened)
        columns["rank_p_value"] = screened.rank_p_value
        columns["rank_q_value"] = rank_q_values
    else:
        columns["p_value"] = screened.rank_p_value
        columns["q_value"] = rank_q_values
    columns["order"] = _order_texts(design, screened.order)[:, None]
    if design.finds_directions:
        columns["in_diseased"] = _directions(design, screened.order)[:, None]
    columns["n"] = screened.n_rows[:, None]
    if design.settings.power_range is not None:
        columns["lambda"] = screened.power[:, None]
    if design.options.resamples:
        columns["n_used"] = screened.n_refits
    columns["status"] = screened.status
    columns["caution"] = screened.caution
    columns[f"counted_{measure}"] = screened.counted_hum[:, None]
    if design.checks_case_mix:
        columns["model"] = screened.model_name[:, None]
    return columns


def _published_tests(design: ScreenDesign, screened: Screened) -> dict[str, Array]:
    """The Wald test. A marker whose means are out of order was tested too, and counts with p = 1."""
    _, p_values = chance_test(screened.hum, screened.se, screened.df, design.study.n_classes)
    p_values = np.minimum(n_orders_tried(design) * p_values, 1)
    out_of_order = screened.status == OUT_OF_ORDER
    adjusted = np.apply_along_axis(q_values, 0, np.where(out_of_order, 1, p_values))
    return {"p_value": p_values, "q_value": np.where(out_of_order, np.nan, adjusted)}


def _order_texts(design: ScreenDesign, orders: Array) -> Array:
    """'healthy < early < late' for each marker, and nothing for one that was not fitted."""
    labels = design.study.class_labels
    distinct, positions = np.unique(orders, axis=0, return_inverse=True)
    texts = ["" if order[0] < 0 else order_text(labels[code] for code in order) for order in distinct]
    return np.array(texts, dtype=object)[positions]


def _directions(design: ScreenDesign, orders: Array) -> Array:
    """Whether each marker is "higher" or "lower" in the diseased one of two classes."""
    highest_class = orders[:, -1] if design.settings.sign > 0 else orders[:, 0]
    directions = np.where(highest_class == design.study.diseased_class, "higher", "lower")
    return np.where(highest_class < 0, "", directions).astype(object)


def note_findings(design: ScreenDesign, screened: Screened, columns: dict[str, Array], notes: Notes) -> None:
    """What the data chose, which markers had trouble, and how far the tests can be trusted."""
    n_orders = n_orders_tried(design)
    if design.finds_directions:
        diseased = classes_of(design.study)[design.study.diseased_class or 0]
        notes.add(
            f"The diseased class is {diseased!r}. The data chose whether each marker is higher or lower in "
            "it, so its p-value is multiplied by 2."
        )
    elif n_orders > 1:
        notes.add(
            f"The data chose each marker's order among {n_orders:,}, so its p-value is "
            f"{correction_for_orders(design)}."
        )
    n_marginal = int(np.count_nonzero(screened.model_name == "marginal"))
    if design.checks_case_mix and n_marginal:
        notes.add(
            f"The marginal model was chosen for {count(n_marginal, 'marker')}, as a cluster's level may go "
            "with its mix of classes or its size. The column 'model' says which."
        )
    _warn_of_problems(design, screened, notes)
    if design.has_tests:
        _note_if_units_are_too_few(design, len(screened.status), notes)
    if design.has_tests and design.method.is_published:
        _warn_if_tests_disagree(columns["q_value"], columns["rank_q_value"], notes)


def _warn_of_problems(design: ScreenDesign, screened: Screened, notes: Notes) -> None:
    has_hum = screened.status == OK
    failures = screened.status[~has_hum]
    if len(failures):
        notes.warn(
            f"No {design.measure} in {len(failures):,} of {count(has_hum.size, 'row')}: {_tally(failures)}."
        )
    cautions = screened.caution[screened.caution != ""]
    if len(cautions):
        notes.warn(f"See the column 'caution': {_tally(cautions)}.")
    n_incomplete = int(np.count_nonzero(has_hum.any(axis=1) & (screened.n_rows < design.study.n_rows)))
    if n_incomplete:
        notes.warn(
            f"Fitted {count(n_incomplete, 'marker')} with missing values on the remaining rows; the "
            "column 'n' counts them."
        )


def _tally(texts: Array) -> str:
    """'12 constant, 3 mostly zero'. A text may list several kinds, and give details after a colon."""
    kinds = [kind for text in texts for kind in text.partition(":")[0].split("; ")]
    counts = pd.Series(kinds, dtype=object).value_counts()
    return listing([f"{number:,} {kind}" for kind, number in counts.items()], quote=False)


def _note_if_units_are_too_few(design: ScreenDesign, n_markers: int, notes: Notes) -> None:
    """Where each of c units has one class, the score statistic cannot pass about √(c − 1).

    Elsewhere it can, but the Wald statistic still has at most c − 1 degrees of freedom.
    """
    study = design.study
    least_p_value = n_orders_tried(design) * float(upper_tail(np.sqrt(study.n_units - 1)))
    if study.unit_classes() is not None and n_markers * least_p_value > SIGNIFICANCE:
        notes.add(
            f"With only {count(study.n_units, study.unit)}, even a perfect marker gets a rank test's p-value "
            f"of about {min(least_p_value, 1):.1g} or more. That is too weak to stand out alone in a screen "
            "of this size, so a lack of findings says little."
        )
    elif study.n_units < _FEW_UNITS and n_markers > 1:
        notes.add(
            f"With only {count(study.n_units, study.unit)}, the rank test can find only strong markers, so "
            "a lack of findings says little."
        )


def _warn_if_tests_disagree(published: Array, by_ranks: Array, notes: Notes) -> None:
    """Of the two sets of q-values (M, m)."""
    n_unconfirmed = int(np.count_nonzero((published < SIGNIFICANCE) & ~(by_ranks < SIGNIFICANCE)))
    n_missed = int(np.count_nonzero((by_ranks < SIGNIFICANCE) & ~(published < SIGNIFICANCE)))
    disagreements = []
    if n_unconfirmed:
        disagreements.append(f"finds {count(n_unconfirmed, 'row')} that the rank test does not confirm")
    if n_missed:
        disagreements.append(f"misses {count(n_missed, 'row')} that the rank test finds")
    if disagreements:
        notes.warn(
            f"Do not rely on these p-values and q-values: at q < {SIGNIFICANCE}, the published model "
            f"{', and '.join(disagreements)}. Use the columns 'rank_p_value' and 'rank_q_value', which hold "
            "for skewed markers and few clusters too."
        )
