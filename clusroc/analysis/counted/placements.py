"""Placement values: where each subject's marker lies in one class's distribution at their covariates.

A subject with marker y and covariates z has the placement F(y | z). Counting on the placements as a marker
gives the covariate-adjusted ROC curve (Janes and Pepe 2009). They are kept as normal scores Φ⁻¹(F), since
F itself rounds to 1 in the tail, and would tie subjects who differ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import Replicates, jackknife_se
from clusroc.data.study import Study
from clusroc.errors import quietly
from clusroc.inference.intervals import critical_value
from clusroc.inference.performance import on_marker_scale
from clusroc.results.base import Result
from clusroc.variables.labels import distinct_rows

Counted = TypeVar("Counted", bound=Result)


def count_quietly(measure: Callable[..., Counted], study: Study, values: Any, **options: Any) -> Counted:
    """A measure of `empirical`, on a value for each of the study's rows.

    Its warnings stay in its notes, for the caller to replay.
    """
    marker = (
        values if isinstance(values, pd.Series) else pd.Series(values, study.index, name=study.marker_name)
    )
    with quietly():
        return measure(study, marker, order=study.class_labels, **options)


@dataclass(frozen=True, eq=False)
class Placements:
    """Of a study's subjects in the class ``reference``. The scores rise along the classes."""

    estimator: Estimator
    reference: int = 0

    @cached_property
    def scores(self) -> Array:
        """(n,), under the fit's own parameters."""
        return self.scores_under(self.estimator.model.params)[0]

    def scores_under(self, params: Array) -> Array:
        """Each subject's score Φ⁻¹(F(y | z)) under parameter vectors (B, D): (B, n).

        Equal covariates and markers get equal scores to the last bit, and so stay tied.
        """
        design_rows, position = self._design_rows
        means, sds = self._normal(params, design_rows)
        study = self.estimator.study
        below, above = self._stretches(params, study.distinct)
        if not self.estimator.model.scale.ties.size:
            return (above[:, study.ranks] - means[:, position]) / sds[:, position]
        return _mid_scores(below[:, study.ranks], above[:, study.ranks], means[:, position], sds[:, position])

    def thresholds_at(self, matrix: Array, score: Array) -> Array:
        """For each design row, the threshold on the marker's scale that a cut at its score stands for."""
        model = self.estimator.model
        means, sds = self._normal(model.params, matrix)
        places = means + sds * score
        for bottom, top in model.scale.ties[0]:
            # The tied value is positive if its middle is past the cut. The threshold then lies below it.
            is_positive = _mid_scores(bottom, top, means, sds) > score
            places = np.where((bottom < places) & is_positive, bottom, places)
        thresholds = on_marker_scale(model.scale, places[..., None], model.settings.sign)[0, :, 0]
        return np.where(np.isinf(score), model.settings.sign * score, thresholds)  # an open limit stays open

    def refit_errors(
        self, cuts: Array, replicates: Replicates, counted_rows: Array | bool = True
    ) -> tuple[Array, Array]:
        """What estimating the covariates' effects adds to counts at some ``cuts`` (P,) on the scores.

        A refit moves the scores near a cut by m_k on average in class k. A common move changes no rate,
        since the cut follows it. So with the reference class's rate held, the other's moves by
        f(cut) · (m_other − m_reference), where f is its density. Both m and f are kernel estimates: a
        jackknife of the counts themselves would be as erratic as that of a median.

        Returns the jackknife SE of that move (P,), and the m_reference of each refit (R, P).
        """
        study = self.estimator.study
        kernels = np.zeros((2, study.n_rows, len(cuts)))
        for position in (0, 1):
            members = (study.classes == position) & counted_rows
            kernels[position, members] = _kernel_weights(
                self.scores[members], study.relative_weights[members], cuts
            )
        densities = kernels.sum(axis=1)
        kernels /= np.maximum(densities, np.finfo(float).tiny)[:, None]
        moves = np.empty((2, len(replicates.params), len(cuts)))
        for batch in replicates.batches(study.n_rows):
            moves[:, batch] = (self.scores_under(replicates.params[batch]) - self.scores) @ kernels
        other = 1 - self.reference
        rate_moves = densities[other] * (moves[other] - moves[self.reference])
        return jackknife_se(rate_moves), moves[self.reference]

    def threshold_errors(
        self, matrix: Array, score: float, cut_moves: Array, replicates: Replicates
    ) -> Array:
        """The SE, in scores, that the covariates' effects add to each design row's threshold at a cut."""
        model = self.estimator.model
        smooth = model.parametrisation.without_ties()
        means, sds = self._normal(model.params, matrix)
        thresholds = smooth.scale(model.params).to_marker((means + sds * score)[..., None])
        refit_means, refit_sds = self._normal(replicates.params, matrix)
        refit_places = smooth.scale(replicates.params).to_normal(thresholds)[..., 0]
        return jackknife_se((refit_places - refit_means) / refit_sds - cut_moves[:, None])

    @cached_property
    def _design_rows(self) -> tuple[Array, Array]:
        return distinct_rows(self.estimator.study.matrix)

    def _normal(self, params: Array, matrix: Array) -> tuple[Array, Array]:
        """The reference class's mean and SD on the normal axis, (B, m) each."""
        normals = self.estimator.model.parametrisation.normals(params, matrix)
        means, sds = np.broadcast_arrays(normals.means[..., self.reference], normals.sds[..., self.reference])
        return means, sds

    def _stretches(self, params: Array, values: Array) -> tuple[Array, Array]:
        """Where each value begins and ends on the normal axis, (B or 1, values). Only a tie has a length."""
        scale = self.estimator.model.parametrisation.scale(params)
        above = scale.to_normal(values[None, :, None])[..., 0]
        if not scale.ties.size:
            return above, above
        return scale.to_normal_below(values[None, :, None])[..., 0], above


def _mid_scores(below: Array, above: Array, means: Array, sds: Array) -> Array:
    """Φ⁻¹ of the middle of a stretch's probabilities, taken in the tail that keeps its digits."""
    low = (below - means) / sds
    high = (above - means) / sds
    side = np.where(low > -high, -1, 1)
    log_middle = np.logaddexp(special.log_ndtr(side * low), special.log_ndtr(side * high)) - np.log(2)
    return np.where(low == high, high, side * special.ndtri_exp(log_middle))


def _kernel_weights(scores: Array, weights: Array, cuts: Array) -> Array:
    """(n, P): each subject's part of the Gaussian kernel density at each cut, with Silverman's bandwidth."""
    lower_quartile, upper_quartile = np.quantile(scores, [0.25, 0.75])
    sd = min(scores.std(), (upper_quartile - lower_quartile) / 1.349) or scores.std() or 1.0
    bandwidth = 1.06 * sd * len(scores) ** -0.2
    heights = np.exp(-0.5 * ((scores[:, None] - cuts) / bandwidth) ** 2) / (bandwidth * np.sqrt(2 * np.pi))
    return heights * (weights / weights.sum())[:, None]


def widened(interval: Array, extra_se: Array, level: float, df: float) -> Array:
    """New limits (2, ...) for an estimate and its limits (3, ...), given a further, independent error.

    The margins add in quadrature (MOVER).
    """
    estimate, low, high = interval
    extra = critical_value(level, df) * np.nan_to_num(extra_se)
    return np.array([estimate - np.hypot(estimate - low, extra), estimate + np.hypot(high - estimate, extra)])
