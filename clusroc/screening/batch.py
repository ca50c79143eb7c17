"""One batch of a screen: sort out the markers that cannot be fitted, and fit the others."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import strata_of
from clusroc.analysis.fitting.many_markers import marker_volumes
from clusroc.analysis.fitting.methods import NamedModel, layout_of
from clusroc.data.class_order import class_means
from clusroc.data.missing_codes import have_codes
from clusroc.data.oddities import PILED_SHARE, far_out, share_at_minimum
from clusroc.data.regression import FormulaStudy, prepare_subjects
from clusroc.data.selection import SelectedRows
from clusroc.errors import InputError
from clusroc.inference.options import Options
from clusroc.inference.resampling import (
    LEAST_USABLE_SHARE,
    n_replicates,
)
from clusroc.messages import Message, Option
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.status import REASONS, Status
from clusroc.screening.counted import counted_hums, disagreements

OK = "ok"
OUT_OF_ORDER = "means out of order"
# With more of its values tied at the least one, a marker is not fitted at all.
_MOST_AT_MINIMUM = 0.9


@dataclass(frozen=True, eq=False)
class ScreenDesign:
    """What all markers share. If an order was given, the study's classes are in it."""

    selection: SelectedRows
    study: FormulaStudy
    layout: Layout
    points: pd.DataFrame
    point_matrix: Array
    method: NamedModel
    settings: ModelSettings
    options: Options


class Batch(NamedTuple):
    markers: Array  # (markers, rows)
    text: list[int]  # the markers that hold text
    kept: list[Collection[Any]]  # each marker's values that are no code for 'missing'


def screen_batch(design: ScreenDesign, batch: Batch) -> dict[str, Array]:
    """Columns of shape (markers, points), and ``order`` of shape (markers, points, K)."""
    markers = np.ascontiguousarray(batch.markers)
    shape = (len(markers), len(design.points))
    found: dict[str, Array] = {
        name: np.full(shape, np.nan) for name in ("hum", "counted", "se", "df", "lambda")
    }
    found |= {name: np.zeros(shape, dtype=int) for name in ("n", "n_used")}
    found |= {
        "order": np.full((*shape, design.study.n_classes), -1),
        "caution": np.full(shape, "", dtype=object),
    }
    present = ~np.isnan(markers)
    status = _unfittable(markers, present, design.settings.power_range is not None)
    status[batch.text] = "not numeric"
    found["status"] = np.repeat(status[:, None], shape[1], axis=1)
    found["n"][:] = present.sum(axis=1)[:, None]

    by_rows: dict[bytes, list[int]] = {}
    for member in np.flatnonzero(status == OK).tolist():
        by_rows.setdefault(np.packbits(present[member]).tobytes(), []).append(member)
    for members in by_rows.values():
        rows = present[members[0]]
        try:
            fitted = _fit(design, markers[members][:, rows], rows)
        except InputError as error:
            found["status"][members] = f"too many missing values: {str(error).partition('. ')[0]}"
            continue
        for name, values in fitted.items():
            found[name][members] = values
    coded = have_codes(markers, batch.kept)[:, None]
    found["caution"] = _with_caution(found["caution"], "likely code for a missing value", coded)
    return found


def _with_caution(cautions: Array, text: str, applies: Array) -> Array:
    return np.where(applies, np.where(cautions == "", text, cautions + f"; {text}"), cautions)


def _unfittable(markers: Array, present: Array, is_boxcox: bool) -> Array:
    least, greatest = np.fmin.reduce(markers, axis=1), np.fmax.reduce(markers, axis=1)
    piled = share_at_minimum(markers) > _MOST_AT_MINIMUM
    problems = {
        "no values": ~present.any(axis=1),
        "infinite values": np.isinf(least) | np.isinf(greatest),
        "constant": least == greatest,
        "mostly zero": piled & (least == 0),
        "mostly at its least value": piled,
        "values <= 0 under Box-Cox": is_boxcox & (least <= 0),
    }
    return np.select(list(problems.values()), list(problems), OK).astype(object)


def _fit(design: ScreenDesign, markers: Array, rows: Array) -> dict[str, Any]:
    study, layout, matrix, options = design.study, design.layout, design.point_matrix, design.options
    if not rows.all():
        selection = replace(design.selection, frame=design.selection.frame[rows])
        if (left := selection.frame[study.class_column].nunique()) < study.n_classes:
            raise InputError(f"only {left} of the {study.n_classes} classes have values")
        study = prepare_subjects(study.design.side, selection)
        layout = layout_of(study)
        design.method.require(study, layout)
        matrix = (
            study.design.matrix(design.points, Message(Option("at"))) if study.design.variables else matrix
        )
    by_ranks = design.method.kind.estimates_scale
    if study.order_given:
        orders = np.tile(np.arange(study.n_classes), (len(markers), 1))
    else:
        ranked = pd.DataFrame(markers).rank(axis=1).to_numpy() if by_ranks else markers
        orders = np.argsort(design.settings.sign * class_means(study, ranked), axis=1, kind="stable")
    model = design.method.kind.fit(layout, markers, design.settings)
    found = marker_volumes(
        model, orders, matrix, design.method.components(study.unit_sizes), options, strata_of(study, options)
    )
    shown = found.ordered if design.method.is_published else (model.status == Status.OK)[:, None]
    reasons = np.array([REASONS.get(Status(status), OK) for status in model.status], dtype=object)[:, None]
    enough = (1 if options.method == "jackknife" else LEAST_USABLE_SHARE) * n_replicates(
        options, layout.n_clusters
    )
    counted = counted_hums(study, design.settings.sign * markers, orders)
    cautions = {
        "disagrees with counting": disagreements(
            study, model, markers, orders, matrix, counted, found.hum, found.se
        ),
        OUT_OF_ORDER: ~found.ordered,
        "over half at the least value": not by_ranks and share_at_minimum(markers)[:, None] > PILED_SHARE,
        "extreme values": not by_ranks
        and design.settings.power_range is None
        and far_out(markers, study.classes).any(axis=1, keepdims=True),
        "lambda on the edge of its range": model.power_on_edge[:, None],
        "sandwich unreliable": found.unsound[:, None],
        "refits lost": options.resamples & (found.used < enough),
    }
    caution = np.full(found.hum.shape, "", dtype=object)
    for text, applies in cautions.items():
        caution = _with_caution(caution, text, applies & shown)
    return {
        "status": np.where((reasons == OK) & ~shown, OUT_OF_ORDER, reasons),
        "order": orders[:, None],
        "hum": np.where(shown, found.hum, np.nan),
        "se": np.where(shown, found.se, np.nan),
        "counted": counted[:, None],
        "df": found.df,
        "lambda": model.powers[:, None],
        "n_used": found.used,
        "caution": caution,
    }
