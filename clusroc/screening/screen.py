"""``clusroc.screen``: rank many markers by their covariate-specific HUM."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from clusroc.aliases import Rng
from clusroc.analysis.fitting.estimator import JACKKNIFE, note_few_clusters, too_few_clusters
from clusroc.analysis.fitting.methods import METHODS, check_model, is_automatic, layout_of, linear_method
from clusroc.arguments import read_power_range
from clusroc.data.markers import Markers, read_markers
from clusroc.data.oddities import warn_of_lookalike_clusters
from clusroc.data.points import At, point_names, read_points, typical_point
from clusroc.data.regression import prepare_subjects, read_sign
from clusroc.data.selection import select_rows
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import translate
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.resampling import check_replicates, n_replicates
from clusroc.limits import batch_slices
from clusroc.messages import Option
from clusroc.models.interface import ModelSettings
from clusroc.screening.batch import Batch, Screened, screen_batch
from clusroc.screening.design import ScreenDesign
from clusroc.screening.result import ScreenResult
from clusroc.variables.checks import as_frame

# A bootstrap takes far longer per marker, so smaller batches keep the progress bar moving.
_BOOTSTRAP_BATCHES_PER_BATCH = 64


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
    The p-values come from a rank test that allows for the covariates and the clusters, and holds for
    skewed markers too. The published model keeps its Wald test, and has the rank test beside it.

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
        As for `clusroc.fit`. By default each marker's means rank them, and its p-value allows for that.
    boxcox, lambda_range, direction, sample_weights, drop_classes
        As for `clusroc.fit`.
    model : {"auto", "published", "mixed", "marginal", "ranks"}, optional
        As for `clusroc.fit`, but "auto" chooses only between the mixed and the marginal model.
    missing : {"drop", "raise"}
        For rows that lack a class, a cluster or a covariate.
    {inference_keywords}

    Returns
    -------
    ScreenResult
    """
    check_model(model)
    settings = ModelSettings(read_power_range(boxcox, lambda_range), sign=read_sign(direction))
    data = as_frame(data)
    side = translate(_right_side(covariates), data.columns)
    source = read_markers(markers, data, graded=model == "ranks")
    if not source.names:
        raise InputError("There are no markers to screen. Give at least one column.")

    notes = Notes()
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
    is_auto = is_automatic(model, study)
    method = linear_method(study, layout) if is_auto else METHODS[model or "published"]
    if model == "auto":
        notes.add(
            f"A screen starts from the {method.title}, and never turns to the rank model. Fit the best "
            "markers singly, to check it."
        )
    method.check_settings(study, settings)
    method.require(study, layout, notes)
    if inference is None:
        inference = method.inference
    options = Options.checked(inference, level, n_boot, rng, n_jobs, progress, unit=study.unit)
    warn_of_lookalike_clusters(study.cluster_labels, study.cluster_column, notes)

    if at is None and side.variables:
        at = typical_point(study.design, study.covariates)
        notes.add(f"'at' was not given, so the markers are ranked at a typical point: {point_names(at)[0]}.")
    points = read_points(at, study.design, notes)
    check_replicates(n_replicates(options, layout.n_clusters), len(points))

    checks_case_mix = is_auto and method.kind.has_cluster_effect
    design = ScreenDesign(
        selection, study, layout, points.frame, points.matrix, method, settings, options, checks_case_mix
    )
    _note_few_clusters(design, notes)
    return ScreenResult(source.names, _screen_in_batches(design, source), design, notes)


def _right_side(covariates: Any) -> str:
    """Without a leading tilde."""
    if not isinstance(covariates, str) or "~" in covariates.lstrip("~ ") or not covariates.strip("~ "):
        raise InputError(
            Option("covariates"),
            f" must be a formula's right side, such as 'age + sex' or '1', not {covariates!r}.",
        )
    return covariates.strip("~ ")


def _note_few_clusters(design: ScreenDesign, notes: Notes) -> None:
    """They make the SEs too small, and the published model's p-values rest on those."""
    study = design.study
    if not (design.method.is_published and too_few_clusters(study, design.options)):
        note_few_clusters(study, design.options, notes)
        return
    notes.warn(
        f"Do not rely on these p-values and q-values: with about {study.effective_clusters:.0f} effective "
        f"{study.unit}s, the published method gives too many noise markers a tiny one. The rank test's are "
        "sound. Use ",
        JACKKNIFE,
        f" for the intervals. The ranking by {design.measure} is not affected.",
    )


def _screen_in_batches(design: ScreenDesign, source: Markers) -> Screened:
    """A batch's values are read only when its turn comes, so a sparse matrix is never dense as a whole."""
    batch_size = design.layout.markers_per_batch
    if design.options.method == "bootstrap":
        batch_size = max(batch_size // _BOOTSTRAP_BATCHES_PER_BATCH, 1)
    parts = batch_slices(len(source.names), batch_size)

    def read_batch(part: slice) -> Batch:
        values, with_text = source.take(part)
        kept_values = [source.kept.get(name, ()) for name in source.names[part]]
        if not design.selection.kept.all():
            values = values[:, design.selection.kept]
        return Batch(values, with_text, kept_values)

    batches = run_batches(
        partial(screen_batch, design),
        map(read_batch, parts),
        n_tasks=len(parts),
        n_jobs=design.options.n_jobs,
        progress=design.options.progress,
        label="Screening",
    )
    return Screened.joined(batches)
