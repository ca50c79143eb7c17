"""``clusroc.screen``: rank many markers by their covariate-specific VUS."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Axes, Rng
from clusroc.analysis.estimator import JACKKNIFE, note_few_clusters, too_few_clusters
from clusroc.analysis.model_choice import checked_layout
from clusroc.analysis.vus import chance_test
from clusroc.arguments import check_count, read_power_range
from clusroc.data.checks import as_frame, complete_rows
from clusroc.data.labels import order_positions, order_text
from clusroc.data.markers import read_markers
from clusroc.data.oddities import warn_of_codes, warn_of_lookalike_clusters
from clusroc.data.points import At, point_names, read_points, typical_point
from clusroc.data.regression import prepare_subjects, used_columns
from clusroc.data.syntax import translate
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import (
    at_text,
    uncertainty,
)
from clusroc.inference.intervals import probability_interval, q_values
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
)
from clusroc.limits import batch_slices
from clusroc.messages import Call, Message, Option
from clusroc.models.interface import Settings
from clusroc.models.mixed.model import MixedModel
from clusroc.results.base import Result, with_keys
from clusroc.results.table import Table
from clusroc.screening.batch import OK, OUT_OF_ORDER, ScreenDesign, screen_batch
from clusroc.wording import count, listing

_ORDERS = list(permutations(range(3)))
_MOST_SHOWN, _MOST_MARKERS = 20, 40


class ScreenResult(Result):
    """Markers ranked by VUS, within each covariate point.

    ``to_frame()`` has a row per point and marker: the covariates, ``marker``, ``vus``, ``se``, the logit
    interval ``ci_low`` and ``ci_high``, the one-sided ``p_value`` against chance, the Benjamini-Hochberg
    ``q_value`` over the markers at that point, the class ``order``, the rows used ``n``, the ``status``
    ("ok", or why there is no VUS) and any ``caution``. Box-Cox adds ``lambda``, and resampling ``n_used``.
    """

    def __init__(self, names: list[Any], found: dict[str, Array], design: ScreenDesign, notes: Notes) -> None:
        options, labels = design.options, design.study.class_labels
        vus, se, status = found["vus"], found["se"], found["status"]
        p_value = chance_test(vus, se, found["df"])[1]
        if design.order is None:
            p_value = np.minimum(len(_ORDERS) * p_value, 1)
            notes.add("The data chose each marker's order among 6, so its p-value is multiplied by 6.")
        low, high = probability_interval(vus, se, options.level, "logit", found["df"])
        orders = np.full(vus.shape, "", dtype=object)
        for order in _ORDERS:
            orders[(found["order"] == order).all(axis=-1)] = order_text(
                labels[position] for position in order
            )
        columns = {"vus": vus, "se": se, "ci_low": low, "ci_high": high, "p_value": p_value}
        columns |= {"q_value": _q_values(p_value, status == OUT_OF_ORDER), "order": orders, "n": found["n"]}
        if design.settings.power_range is not None:
            columns["lambda"] = found["lambda"]
        if options.resamples:
            columns["n_used"] = found["n_used"]
        columns |= {"status": status, "caution": found["caution"]}

        ranking = np.argsort(-vus, axis=0, kind="stable").T.ravel()
        points = np.repeat(np.arange(vus.shape[1]), len(names))
        self._table = {name: values[ranking, points] for name, values in columns.items()}
        self._n_markers, self._options = len(names), options
        _note_problems(found, len(design.frame), notes)
        markers = pd.Index(names, tupleize_cols=False)[ranking]
        facts = [
            ("Markers", f"{len(names):,}"),
            ("Covariates", design.study.design.side.text),
            ("Inference", options.describe()),
        ]
        super().__init__(
            "Markers by VUS", with_keys(design.points.iloc[points], {"marker": markers}), facts, notes
        )

    def plot(self, ax: Any = None, *, top: int = 20, point: int = 0) -> "Axes":
        """The markers with the highest VUS, with their intervals.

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
        from clusroc.figures.accuracy import vus_measure
        from clusroc.figures.intervals import Series, plot_dots

        size = self._n_markers
        start = size * check_count("point", point, 0, len(self._keys) // size - 1)
        rows = start + np.arange(min(check_count("top", top, 1, _MOST_MARKERS), size))
        keys, where = self._keys.iloc[rows], at_text(self._keys.iloc[[start]].drop(columns="marker"))
        values = (self._table[name][rows] for name in ("vus", "ci_low", "ci_high"))
        series = Series(where.strip(), np.arange(len(rows)), *values)
        subject = f"The best {len(rows)} of {size:,} markers" if len(rows) < size else "Markers by VUS"
        title = subject + where, uncertainty(self._options, "confidence intervals")
        return plot_dots(
            keys["marker"].tolist(), [series], vus_measure("VUS"), ylabel="Marker", title=title, ax=ax
        )

    def _columns(self) -> Mapping[str, Any]:
        return self._table

    def _tables(self) -> list[Table]:
        frame, notes = self.to_frame(), self.notes
        frame = frame[np.arange(len(frame)) % self._n_markers < _MOST_SHOWN]
        frame = frame.assign(status=frame["status"].str.partition(":")[0])
        empty = [name for name in self._table if frame[name].isna().all() or (frame[name] == "").all()]
        if self._n_markers > _MOST_SHOWN:
            notes = (
                Message(f"The best {_MOST_SHOWN} markers; ", Call("to_frame() has them all"), "."),
                *notes,
            )
        exact = tuple(frame.columns[: self._keys.shape[1]])
        return [Table(self._title, frame.drop(columns=empty), self._facts, notes, exact)]


def _q_values(p_values: Array, out_of_order: Array) -> Array:
    """A marker whose means are out of order was tested too, and so counts with a p-value of 1."""
    found = np.apply_along_axis(q_values, 0, np.where(out_of_order, 1, p_values))
    return np.where(out_of_order, np.nan, found)


def _note_problems(found: dict[str, Array], n_rows: int, notes: Notes) -> None:
    def tally(texts: Array) -> str:
        counts = pd.Series([text.partition(":")[0] for text in texts], dtype=object).value_counts()
        return listing([f"{number:,} {text}" for text, number in counts.items()], quote=False)

    status, caution = found["status"], found["caution"]
    if (status != OK).any():
        notes.warn(
            f"No VUS in {int((status != OK).sum()):,} of {count(status.size, 'row')}: "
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
    clusters: str,
    at: At = None,
    order: Sequence[Any] | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    missing: str = "drop",
    inference: str = "published",
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ScreenResult:
    """Fit the model of `clusroc.fit` to each of many markers, and rank them by VUS.

    No marker stops the run: it is fitted on the rows that it has, or its ``status`` says why not.

    Parameters
    ----------
    markers : DataFrame, array, SciPy sparse matrix or list of str
        A column per marker with the rows of ``data``, or the names of columns in ``data``. The columns of
        a matrix are numbered from 0.
    data : pandas.DataFrame
    covariates : str, default "1"
        The right side of the formula, such as ``"age + sex"``.
    classes, clusters : str
        The columns that hold each subject's class and cluster.
    at : DataFrame or dict, optional
        The covariate points. By default the medians and the commonest levels, with a note.
    order : list, optional
        The classes from the lowest marker values to the highest. By default each marker's means rank
        them, and its p-value allows for that choice.
    boxcox, lambda_range
        As for `clusroc.fit`.
    missing : {"drop", "raise"}
        For rows that lack a class, a cluster or a covariate.
    {inference_keywords}

    Returns
    -------
    ScreenResult
    """
    options, notes = Options.checked(inference, level, n_boot, rng, n_jobs, progress), Notes()
    power_range, data = read_power_range(boxcox, lambda_range), as_frame(data)
    if not isinstance(covariates, str) or "~" in covariates.lstrip("~ ") or not covariates.strip("~ "):
        raise InputError(
            Option("covariates"),
            f" must be a formula's right side, such as 'age + sex' or '1', not {covariates!r}.",
        )
    source, side = read_markers(markers, data), translate(covariates.strip("~ "), data.columns)
    if not source.names:
        raise InputError("There are no markers to screen. Give at least one column.")
    frame = used_columns(data, [*side.variables, classes, clusters])
    complete = complete_rows(frame, missing, notes)
    warn_of_codes(frame[complete], [classes, clusters], notes)
    study = prepare_subjects(side, frame[complete], classes, clusters)
    warn_of_lookalike_clusters(study.cluster_labels, clusters, notes)
    if at is None and side.variables:
        at = typical_point(study.design, study.covariates)
        notes.add(f"'at' was not given, so the markers are ranked at a typical point: {point_names(at)[0]}.")
    points, layout = read_points(at, study.design, notes), checked_layout(study, MixedModel)
    check_replicates(n_replicates(options, layout.n_clusters), len(points))
    positions = None if order is None else order_positions(order, study.class_labels, classes)
    design = ScreenDesign(
        frame[complete],
        study,
        layout,
        points.frame,
        points.matrix,
        positions,
        MixedModel,
        Settings(power_range),
        options,
    )
    if too_few_clusters(study, options):
        notes.warn(
            "Do not rely on these p-values and q-values: with about "
            f"{study.effective_clusters:.0f} effective clusters, this method gives too "
            "many noise markers a tiny one. Use ",
            JACKKNIFE,
            ". The ranking by VUS is not affected.",
        )
    else:
        note_few_clusters(study, options, notes)

    # A bootstrap takes far longer per marker, so smaller batches keep the progress bar moving.
    parts = batch_slices(
        len(source.names), max(layout.batch_size // (32 if options.method == "bootstrap" else 1), 1)
    )
    tasks = ((values[:, complete], text) for values, text in map(source.take, parts))
    batches = run_batches(
        partial(screen_batch, design),
        tasks,
        n_tasks=len(parts),
        n_jobs=n_jobs,
        progress=progress,
        label="Screening",
    )
    found = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return ScreenResult(source.names, found, design, notes)
