"""The HUM counted among the subjects with each level of a factor, beside the model's for those subjects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy import counting
from clusroc.aliases import Array
from clusroc.analysis.accuracy.averaging import averaged
from clusroc.analysis.counted.placements import Placements
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import Replicates
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import tally
from clusroc.errors import Notes
from clusroc.figures.captions import varying
from clusroc.inference.influence import counted_df
from clusroc.inference.options import Options
from clusroc.inference.quantities import Hum
from clusroc.inference.uncertainty import Uncertainty
from clusroc.variables.labels import distinct_rows, encode, find_label
from clusroc.wording import joined

# A number with no more values than this, such as a treatment coded 1 and 2, counts as a factor.
_MOST_NUMERIC_LEVELS = 5
_MOST_POINTS = 50


class CountedLevels(NamedTuple):
    """Estimates (points, 1) with their uncertainty by the jackknife."""

    counted: tuple[Array, Uncertainty]
    counted_minus_model: tuple[Array, Uncertainty]
    notes: list[str]


def count_levels(estimator: Estimator, points: pd.DataFrame, jackknife: Options) -> CountedLevels | None:
    """None unless the points differ in factors only, and each has subjects of every class in two units."""
    study = estimator.study
    if len(points) > _MOST_POINTS:
        return None
    factors = [name for name in points.columns if _is_factor(study, name)]
    if not factors or not set(varying(points)) <= set(factors):
        return None
    members = _members(study, points[factors])
    for rows in members:
        level = study.where(rows) if rows.any() else None
        if level is None or level.n_classes < study.n_classes or level.why_no_se():
            return None

    notes = []
    values = estimator.model.settings.sign * study.marker
    others = [str(name) for name in study.design.variables if name not in factors]
    if others:
        values = Placements(estimator).scores
        notes.append(
            f"The counted contrasts are over all the subjects with each level, adjusted for {joined(others)}."
        )
    replicates = Replicates.of(estimator, jackknife)
    counts = [_count_hum(values, rows, replicates) for rows in members]
    counted = np.array([[estimate] for estimate, _ in counts])
    counted_replicates = np.column_stack([replicated for _, replicated in counts])[..., None]

    design_rows, position = distinct_rows(study.matrix)
    # Placements in the first class give a HUM that averages over the subjects of the later ones.
    weights = study.relative_weights * (study.classes > 0)
    totals = np.array([np.bincount(position, weights * rows) for rows in members])
    shares = totals / totals.sum(axis=1, keepdims=True)
    average = averaged(estimator, Hum(estimator.model.parametrisation, design_rows), shares)
    modelled, model_errors = estimator.estimate(average, jackknife, Notes(silent=True))
    assert model_errors.replicates is not None

    df = np.array([counted_df(study.where(rows), np.ones(study.n_classes), True) for rows in members])

    def uncertainty_of(replicated: Array) -> Uncertainty:
        uncertainty = Uncertainty.by_resampling(replicated, "jackknife")
        return replace(uncertainty, df=np.minimum(uncertainty.df, df))

    return CountedLevels(
        counted=(counted, uncertainty_of(counted_replicates)),
        counted_minus_model=(
            counted - modelled,
            uncertainty_of(counted_replicates - model_errors.replicates),
        ),
        notes=notes,
    )


def _is_factor(study: FormulaStudy, name: str) -> bool:
    return name in study.design.levels or study.covariates[name].nunique() <= _MOST_NUMERIC_LEVELS


def _members(study: FormulaStudy, levels: pd.DataFrame) -> Array:
    """(points, n): the mask of the subjects who have each point's levels."""
    members = np.ones((len(levels), study.n_rows), dtype=bool)
    for name, column in levels.items():
        codes, labels = encode(study.covariates[name])
        for rows, level in zip(members, column, strict=True):
            rows &= codes == find_label(level, labels)
    return members


def _count_hum(values: Array, rows: Array, replicates: Replicates) -> tuple[float, Array]:
    """The HUM of the subjects in a mask, with ties split, and its replicates (R,).

    By Hoeffding's projection, a replicate adds to it the change in each class's mean DeLong component: the
    HUM that a subject's value would give if it were the only one in its class.
    """
    study = replicates.estimator.study
    distinct, ranks = np.unique(values[rows], return_inverse=True)
    classes = study.classes[rows]
    counts = tally(classes, ranks, (study.n_classes, len(distinct)), study.relative_weights[rows])
    by_value = counting.placements(counts, "split")
    estimate = float(np.average(by_value[0], weights=counts[0]))
    components = np.zeros(study.n_rows)
    components[rows] = by_value[classes, ranks] - estimate
    one_cell = np.zeros(study.n_rows, dtype=int)
    sums = replicates.totals(replicates.group_table(one_cell, 1, components))
    sizes = replicates.totals(replicates.group_table(one_cell, 1, rows))
    with np.errstate(invalid="ignore"):  # a group of deleted units may hold a whole class
        return estimate, estimate + (sums / sizes).sum(axis=(1, 2))
