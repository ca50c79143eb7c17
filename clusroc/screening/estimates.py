"""The models of a batch of markers that have the same rows, and their HUMs.

Shapes use M markers, n rows and K classes.
"""

from dataclasses import dataclass

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.checking.case_mix import CaseMixTest
from clusroc.analysis.checking.deletions import MOST_CHECK_DELETIONS, quick_deletions, refitted_deletions
from clusroc.analysis.fitting.estimator import strata_of
from clusroc.analysis.fitting.many_markers import MarkerVolumes, marker_volumes
from clusroc.inference.resampling import MOST_DELETIONS, deletion_groups, subject_order
from clusroc.models.interface import MarkerModel
from clusroc.models.marginal.model import MarginalModel
from clusroc.models.status import Status
from clusroc.screening.design import ScreenDesign


@dataclass(frozen=True, eq=False)
class Estimates:
    """Of those markers of a batch that have the same model."""

    members: Array  # their positions in the batch
    markers: Array  # their values, as fitted
    model_name: str
    model: MarkerModel
    volumes: MarkerVolumes


def estimate(design: ScreenDesign, markers: Array, orders: Array) -> list[Estimates]:
    """Fit markers (M, n), each with its classes in its row of ``orders`` (M, K). A list entry per model."""
    study = design.study
    rows_in_order = None
    draws_at_random = design.options.method == "bootstrap" or study.n_units > MOST_DELETIONS
    if study.clusters is None and design.has_tests and draws_at_random:
        rows_in_order, markers = _in_order_of_values(design, markers)

    def estimates_by(name: str, model: MarkerModel, members: Array, refitted: Array | None) -> Estimates:
        volumes = marker_volumes(
            model,
            orders[members],
            design.point_matrix,
            design.method.components(study.unit_sizes),
            design.options,
            strata_of(study, design.options),
            subject_order=rows_in_order,
            refitted=refitted,
        )
        values = markers if len(members) == len(markers) else markers[members]
        return Estimates(members, values, name, model, volumes)

    model = design.method.kind.fit(design.layout, markers, design.settings)
    if not design.checks_case_mix or not (model.status == Status.OK).any():
        return [estimates_by(design.method.name, model, np.arange(len(markers)), None)]

    favours_marginal, refitted = _check_case_mix(design, model, markers, orders)
    staying = np.flatnonzero(~favours_marginal)
    leaving = np.flatnonzero(favours_marginal)
    estimates = []
    if len(staying):
        their_refits = None if refitted is None else refitted[:, staying]
        estimates.append(estimates_by("mixed", model.take(staying), staying, their_refits))
    if len(leaving):
        marginal = MarginalModel.fit(design.layout, markers[leaving], design.settings)
        estimates.append(estimates_by("marginal", marginal, leaving, None))
    return estimates


def _check_case_mix(
    design: ScreenDesign, mixed: MarkerModel, markers: Array, orders: Array
) -> tuple[Array, Array | None]:
    """A mask of the markers whose single fit would leave the mixed model, by the same test and deletions.

    If those deletions are the screen's whole jackknife, their parameters (R, M, D) come with it.
    """
    study = design.study
    fitted = np.flatnonzero(mixed.status == Status.OK)
    fitted_model = mixed.take(fitted)
    groups = deletion_groups(study.n_units, MOST_CHECK_DELETIONS)
    refitted = None
    if design.options.method == "jackknife" and study.n_units <= MOST_CHECK_DELETIONS:
        jackknife = refitted_deletions(fitted_model, groups)
        refitted = np.full((study.n_units, *mixed.params.shape), np.nan)
        refitted[:, fitted] = jackknife.params
    else:
        jackknife = quick_deletions(fitted_model, study, groups)

    test = CaseMixTest(fitted_model, study, markers[fitted], lambda: jackknife, orders[fitted])
    favours_marginal = np.zeros(len(markers), dtype=bool)
    favours_marginal[fitted] = test.favours_marginal
    return favours_marginal, refitted


def _in_order_of_values(design: ScreenDesign, markers: Array) -> tuple[Array | None, Array]:
    """For a study without clusters: an order of the rows for resampling, and the markers to go with it.

    The rows are sorted by class, covariates and weight. Rows that are alike in all those can swap their
    values without changing a fit, so among them each marker's values are sorted too. Random draws then do not
    depend on the order in which the rows came, and yet all markers keep one design.
    """
    study = design.study
    rows = subject_order(study, *study.matrix.T[1:])
    keys = np.column_stack([study.classes, study.matrix, study.relative_weights])[rows]
    blocks = np.append(0, np.cumsum((keys[1:] != keys[:-1]).any(axis=1)))
    if blocks[-1] == study.n_rows - 1:  # no two rows are alike
        return rows, markers
    blocks = blocks.astype(np.min_scalar_type(blocks[-1]))  # NumPy sorts small integers by radix

    values = markers[:, rows]
    by_value = np.argsort(design.settings.sign * values, axis=1)
    by_block = np.argsort(blocks[by_value], axis=1, kind="stable")
    swapped = np.empty_like(markers)
    swapped[:, rows] = np.take_along_axis(values, np.take_along_axis(by_value, by_block, axis=1), axis=1)
    return rows, swapped
