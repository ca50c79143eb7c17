"""``clusroc.screen``: rank many markers by their covariate-specific HUM."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import factorial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array, Axes, Rng
from clusroc.analysis.accuracy.vus import chance_test
from clusroc.analysis.fitting.estimator import JACKKNIFE, note_few_clusters, too_few_clusters
from clusroc.analysis.fitting.methods import METHODS, check_model, is_automatic, layout_of, linear_method
from clusroc.arguments import check_count, read_power_range
from clusroc.data.markers import read_markers
from clusroc.data.oddities import warn_of_lookalike_clusters
from clusroc.data.points import At, point_names, read_points, typical_point
from clusroc.data.regression import prepare_subjects, read_sign
from clusroc.data.selection import select_rows
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import (
    at_text,
    uncertainty,
)
from clusroc.formulas.syntax import translate
from clusroc.inference.intervals import probability_interval, q_values
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
)
from clusroc.limits import batch_slices
from clusroc.messages import Call, Message, Option
from clusroc.models.interface import ModelSettings
from clusroc.results.base import Result, with_keys
from clusroc.results.table import Table
from clusroc.screening.batch import OK, OUT_OF_ORDER, Batch, ScreenDesign, screen_batch
from clusroc.variables.checks import as_frame
from clusroc.variables.labels import order_text
from clusroc.wording import count, listing

_MOST_SHOWN, _MOST_MARKERS = 20, 40


class ScreenResult(Result):
    """Markers ranked by HUM, within each covariate point.

    ``to_frame()`` has a row per point and marker: the covariates, ``marker``, ``vus`` (``auc`` for two
    classes, ``hum`` for four or more), ``se``, the logit interval
    ``ci_low`` and ``ci_high``, the one-sided ``p_value`` against chance, the Benjamini-Hochberg
    ``q_value`` over the markers at that point, the class ``order``, the rows used ``n``, the ``status``
    ("ok", or why there is no HUM) and any ``caution``. Box-Cox adds ``lambda``, and resampling ``n_used``.
    ``counted_vus`` (or ``counted_auc``, ``counted_hum``) needs no model and ignores the covariates. Where
    the model disagrees with it by more than they explain, ``caution`` says so: fit that marker singly.
    """

    def __init__(self, names: list[Any], found: dict[str, Array], design: ScreenDesign, notes: Notes) -> None:
        options, labels = design.options, design.study.class_labels
        hum, se, status = found["hum"], found["se"], found["status"]
        self._n_classes, measure = len(labels), measure_name(len(labels))
        p_value, n_orders = chance_test(hum, se, found["df"], len(labels))[1], factorial(len(labels))
        if not design.study.order_given:
            p_value = np.minimum(n_orders * p_value, 1)
            notes.add(
                f"The data chose each marker's order among {n_orders:,}, so its p-value is multiplied by "
                f"{n_orders:,}."
            )
        low, high = probability_interval(hum, se, options.level, "logit", found["df"])
        distinct, position = np.unique(found["order"].reshape(-1, len(labels)), axis=0, return_inverse=True)
        texts = ["" if order[0] < 0 else order_text(labels[i] for i in order) for order in distinct]
        orders = np.array(texts, dtype=object)[position.reshape(hum.shape)]
        columns = {measure.lower(): hum, "se": se, "ci_low": low, "ci_high": high, "p_value": p_value}
        columns |= {"q_value": _q_values(p_value, status == OUT_OF_ORDER), "order": orders, "n": found["n"]}
        if design.settings.power_range is not None:
            columns["lambda"] = found["lambda"]
        if options.resamples:
            columns["n_used"] = found["n_used"]
        columns |= {
            "status": status,
            "caution": found["caution"],
            f"counted_{measure.lower()}": found["counted"],
        }

        ranking = np.argsort(-hum, axis=0, kind="stable").T.ravel()
        points = np.repeat(np.arange(hum.shape[1]), len(names))
        self._table = {name: values[ranking, points] for name, values in columns.items()}
        self._n_markers, self._options = len(names), options
        _note_problems(found, design.study.n_rows, measure, notes)
        markers = pd.Index(names, tupleize_cols=False)[ranking]
        facts = [
            ("Markers", f"{len(names):,}"),
            ("Covariates", design.study.design.side.text),
            *[("Model", design.method.name)] * (not design.method.is_published),
            ("Inference", options.describe()),
        ]
        super().__init__(
            f"Markers by {measure}", with_keys(design.points.iloc[points], {"marker": markers}), facts, notes
        )

    def plot(self, ax: Any = None, *, top: int = 20, point: int = 0) -> "Axes":
        """The markers with the highest HUM, with their intervals.

        The intervals do not allow for the selection, so the best of many markers look better than they are.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        top : int, default 20
            How many markers to show, at most 40.
        point : int, default 0
            Which covariate point to draw, counted from 0.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.accuracy import hum_measure
        from clusroc.figures.intervals import Series, plot_dots

        size = self._n_markers
        start = size * check_count("point", point, 0, len(self._keys) // size - 1)
        rows = start + np.arange(min(check_count("top", top, 1, _MOST_MARKERS), size))
        keys, where = self._keys.iloc[rows], at_text(self._keys.iloc[[start]].drop(columns="marker"))
        values = (
            self._table[name][rows] for name in (measure_name(self._n_classes).lower(), "ci_low", "ci_high")
        )
        series = Series(where.strip(), np.arange(len(rows)), *values)
        subject = f"The best {len(rows)} of {size:,} markers" if len(rows) < size else self._title
        title = subject + where, uncertainty(self._options, "confidence intervals")
        return plot_dots(
            keys["marker"].tolist(),
            [series],
            hum_measure(self._n_classes),
            ylabel="Marker",
            title=title,
            ax=ax,
        )

    def _columns(self) -> Mapping[str, Any]:
        return self._table

    def _tables(self) -> list[Table]:
        frame, notes = self.to_frame(), self.notes
        frame = frame[np.arange(len(frame)) % self._n_markers < _MOST_SHOWN]
        frame = frame.assign(status=frame["status"].str.partition(":")[0])
        empty = [name for name in self._table if frame[name].isna().all() or (frame[name] == "").all()]
        if self._n_markers > _MOST_SHOWN:
            the_rest = Call("to_frame() has them all", command="--csv and --json write them all")
            notes = (Message(f"The best {_MOST_SHOWN} markers; ", the_rest, "."), *notes)
        exact = tuple(frame.columns[: self._keys.shape[1]])
        return [Table(self._title, frame.drop(columns=empty), self._facts, notes, exact)]


def _q_values(p_values: Array, out_of_order: Array) -> Array:
    """A marker whose means are out of order was tested too, and so counts with a p-value of 1."""
    found = np.apply_along_axis(q_values, 0, np.where(out_of_order, 1, p_values))
    return np.where(out_of_order, np.nan, found)


def _note_problems(found: dict[str, Array], n_rows: int, measure: str, notes: Notes) -> None:
    def tally(texts: Array) -> str:
        counts = pd.Series([text.partition(":")[0] for text in texts], dtype=object).value_counts()
        return listing([f"{number:,} {text}" for text, number in counts.items()], quote=False)

    status, caution = found["status"], found["caution"]
    if (status != OK).any():
        notes.warn(
            f"No {measure} in {int((status != OK).sum()):,} of {count(status.size, 'row')}: "
            f"{tally(status[status != OK])}."
        )
    if (caution != "").any():
        notes.warn(f"See the column 'caution': {tally(caution[caution != ''])}.")
    if partial_markers := int(((found["n"] < n_rows) & (status == OK)).any(axis=1).sum()):
        notes.warn(
            f"Fitted {count(partial_markers, 'marker')} with missing values on the remaining rows; the "
            "column 'n' counts them."
        )


@documented
def screen(
    markers: Any,
    data: pd.DataFrame,
    *,
    covariates: str = "1",
    classes: str,
    clusters: str | list[str] | None = None,
    at: At = None,
    order: Sequence[Any] | Mapping[Any, Any] | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    missing: str = "drop",
    model: str | None = None,
    direction: str = "higher",
    sample_weights: str | None = None,
    drop_classes: Any = None,
    inference: str | None = None,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ScreenResult:
    """Fit the model of `clusroc.fit` to each of many markers, and rank them by HUM.

    No marker stops the run: it is fitted on the rows that it has, or its ``status`` says why not.

    Parameters
    ----------
    markers : DataFrame, array, SciPy sparse matrix or list of str
        A column per marker with the rows of ``data``, or the names of columns in ``data``. The columns of
        a matrix are numbered from 0. Ordered categoricals need ``model="ranks"``.
    data : pandas.DataFrame
    covariates : str, default "1"
        The right side of the formula, such as ``"age + sex"``.
    classes, clusters
        As for `clusroc.fit`.
    at : DataFrame or dict, optional
        The covariate points. By default the medians and the commonest levels, with a note.
    order : list, optional
        As for `clusroc.fit`. By default each marker's means rank
        them, and its p-value allows for that choice.
    boxcox, lambda_range, model, direction, sample_weights, drop_classes
        As for `clusroc.fit`.
    missing : {"drop", "raise"}
        For rows that lack a class, a cluster or a covariate.
    {inference_keywords}

    Returns
    -------
    ScreenResult
    """
    check_model(model)
    settings = ModelSettings(read_power_range(boxcox, lambda_range), sign=read_sign(direction))
    data, notes = as_frame(data), Notes()
    if not isinstance(covariates, str) or "~" in covariates.lstrip("~ ") or not covariates.strip("~ "):
        raise InputError(
            Option("covariates"),
            f" must be a formula's right side, such as 'age + sex' or '1', not {covariates!r}.",
        )
    source = read_markers(markers, data, graded=model == "ranks")
    side = translate(covariates.strip("~ "), data.columns)
    if not source.names:
        raise InputError("There are no markers to screen. Give at least one column.")
    selection = select_rows(
        data,
        side.variables,
        classes=classes,
        clusters=clusters,
        sample_weights=sample_weights,
        order=order,
        drop_classes=drop_classes,
        missing=missing,
        notes=notes,
    )
    study = prepare_subjects(side, selection)
    layout = layout_of(study)
    method = linear_method(study, layout) if is_automatic(model, study) else METHODS[model or "published"]
    if model == "auto":
        notes.add(f"A screen fits the {method.title} to every marker. Fit the best ones singly, to check it.")
    method.check_settings(study, settings)
    method.require(study, layout, notes)
    options = Options.checked(
        method.inference if inference is None else inference,
        level,
        n_boot,
        rng,
        n_jobs,
        progress,
        unit=study.unit,
    )
    warn_of_lookalike_clusters(study.cluster_labels, study.cluster_column, notes)
    if at is None and side.variables:
        at = typical_point(study.design, study.covariates)
        notes.add(f"'at' was not given, so the markers are ranked at a typical point: {point_names(at)[0]}.")
    points = read_points(at, study.design, notes)
    check_replicates(n_replicates(options, layout.n_clusters), len(points))
    design = ScreenDesign(selection, study, layout, points.frame, points.matrix, method, settings, options)
    if too_few_clusters(study, options):
        notes.warn(
            "Do not rely on these p-values and q-values: with about "
            f"{study.effective_clusters:.0f} effective {study.unit}s, this method gives too "
            "many noise markers a tiny one. Use ",
            JACKKNIFE,
            f". The ranking by {measure_name(study.n_classes)} is not affected.",
        )
    else:
        note_few_clusters(study, options, notes)

    # A bootstrap takes far longer per marker, so smaller batches keep the progress bar moving.
    parts = batch_slices(
        len(source.names), max(layout.batch_size // (32 if options.method == "bootstrap" else 1), 1)
    )

    def task(part: slice) -> Batch:
        values, text = source.take(part)
        return Batch(
            values[:, selection.kept], text, [source.kept.get(name, ()) for name in source.names[part]]
        )

    batches = run_batches(
        partial(screen_batch, design),
        map(task, parts),
        n_tasks=len(parts),
        n_jobs=n_jobs,
        progress=progress,
        label="Screening",
    )
    found = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return ScreenResult(source.names, found, design, notes)
