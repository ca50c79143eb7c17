"""Whether a cluster's level goes with its mix of classes or its size, which biases the mixed model.

The mixed model takes the gaps between the classes mostly from within the clusters, and weighs small and
large clusters much alike. That describes the population only if a cluster's level is unrelated to whom
it holds. The marginal model needs no such assumption.

Shapes use M markers, K classes, c clusters and G deletions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from clusroc.accuracy.volume import hum, measure_name
from clusroc.aliases import Array
from clusroc.analysis.checking.deletions import Deletions, jackknife_se_and_df, refitted_deletions
from clusroc.analysis.checking.finding import Assumption, ClaimGap, Diagnosis, Finding
from clusroc.data.regression import FormulaStudy
from clusroc.inference.intervals import critical_value, wald_test
from clusroc.messages import Message
from clusroc.models.interface import MarkerModel
from clusroc.models.marginal.model import MarginalModel

# A fit fails its check below this p-value, if the two models' HUMs differ by more than the tolerance.
_LEVEL = 0.03
HUM_TOLERANCE = 0.01
# The tests are weak with few clusters, and a missed link ruins the mixed model's interval. So weak evidence
# favours the marginal model, if a 95% limit moves by this many of the mixed model's SEs.
_WEAK_P_VALUE = 0.3
_LEAST_SHIFT_IN_SES = 0.75
# A smaller change in the HUM matters in no study, however large.
_LEAST_SHIFT = 0.003


class CaseMixTest:
    """Mundlak's test, and a test of the mixed against the marginal HUM, for M markers at once.

    The HUMs are those at the mean of the covariates. Every result has the shape (M,).

    Parameters
    ----------
    mixed
        The mixed model, fitted to ``markers`` (M, n) of ``study``.
    deletions
        Gives the mixed model's jackknife, such as `deletions.quick_deletions`. It is called only if needed.
    orders : (M, K), optional
        Each marker's classes from the first to the last, if they are not in the study's order.
    """

    def __init__(
        self,
        mixed: MarkerModel,
        study: FormulaStudy,
        markers: Array,
        deletions: Callable[[], Deletions],
        orders: Array | None = None,
    ) -> None:
        self._mixed = mixed
        self._study = study
        self._deletions = deletions
        self._orders = np.tile(np.arange(study.n_classes), (len(markers), 1)) if orders is None else orders
        self._mean_row = study.matrix.mean(axis=0, keepdims=True)
        self._marginal = MarginalModel.fit(mixed.layout, markers, replace(mixed.settings, engine="native"))
        self.mixed_hum = self._hums(mixed, mixed.params[None])[0]
        self.marginal_hum = self._hums(self._marginal, self._marginal.params[None])[0]
        self.mundlak_p_value = mundlak_test(mixed, study, markers, np.argsort(self._orders))

    def _hums(self, model: MarkerModel, params: Array) -> Array:
        """(G, M), from parameters (G, M, D)."""
        normals = model.parametrisation.normals(params.reshape(-1, params.shape[-1]), self._mean_row)
        shape = (*params.shape[:2], self._study.n_classes)
        means = np.take_along_axis(normals.means.reshape(shape), self._orders[None], axis=-1)
        sds = np.take_along_axis(normals.sds.reshape(shape), self._orders[None], axis=-1)
        return hum(means, sds)

    @cached_property
    def _replicates(self) -> tuple[Array, Array]:
        """The mixed and the marginal HUMs (G, M) under the same deletions."""
        groups, mixed_params = self._deletions()
        marginal_params = refitted_deletions(self._marginal, groups).params
        return self._hums(self._mixed, mixed_params), self._hums(self._marginal, marginal_params)

    @property
    def difference(self) -> Array:
        return self.mixed_hum - self.marginal_hum

    @cached_property
    def difference_p_value(self) -> Array:
        """Hausman's kind of test: the difference over its jackknife SE is t.

        It is weaker than Mundlak's for the mix of classes, but also finds a level that goes with the size.
        """
        mixed, marginal = self._replicates
        se, df = jackknife_se_and_df(mixed - marginal, self._study)
        # Without a cluster effect the models agree, and what is left is the solver's error.
        agree = np.abs(self.difference) < 1e-6
        return np.where(agree, 1.0, wald_test(self.difference, se, df)[1])

    @property
    def p_value(self) -> Array:
        """Of the tests that could be run, with Bonferroni's correction."""
        p_values = np.stack([self.mundlak_p_value, self.difference_p_value])
        return np.minimum(np.fmin(*p_values) * np.isfinite(p_values).sum(axis=0), 1)

    @cached_property
    def favours_marginal(self) -> Array:
        """Whether there is weak evidence of a link, and the choice of model changes the answer.

        Estimates that differ by more than the mixed model's SE count as such evidence too.
        """
        distance = np.abs(self.difference)
        is_candidate = (self.mundlak_p_value < _WEAK_P_VALUE) | (distance > _LEAST_SHIFT)
        if not is_candidate.any():  # spares the jackknife
            return is_candidate
        mixed, marginal = self._replicates
        mixed_se, df = jackknife_se_and_df(mixed, self._study)
        marginal_se = jackknife_se_and_df(marginal, self._study)[0]
        limit_shift = distance + critical_value(0.95, df) * np.abs(marginal_se - mixed_se)
        matters = limit_shift > np.maximum(_LEAST_SHIFT_IN_SES * mixed_se, _LEAST_SHIFT)
        least_p_value = np.fmin(self.mundlak_p_value, self.difference_p_value)
        has_evidence = (least_p_value < _WEAK_P_VALUE) | (distance > mixed_se)
        fails_check = (distance > HUM_TOLERANCE) & (self.p_value < _LEVEL)
        return fails_check | (is_candidate & has_evidence & matters)

    def finding(self) -> Finding:
        """For the first marker."""
        where = " at the mean covariates" if self._study.design.variables else ""
        evidence = (
            f"its {measure_name(self._study.n_classes)}{where} is {self.mixed_hum[0]:.3f}, but "
            f"{self.marginal_hum[0]:.3f} if a cluster's level may go with its mix of classes or its size"
        )
        gap = ClaimGap(float(np.nan_to_num(abs(self.difference[0]))), evidence)
        return Finding("case mix", Assumption.NO_CASE_MIX_EFFECT, gap, _LEVEL, self._diagnose, HUM_TOLERANCE)

    def _diagnose(self) -> Diagnosis:
        link = "mix of classes" if self.mundlak_p_value[0] < _LEVEL else "size, or its mix of classes"
        cause = Message(f"A cluster's level seems to go with its {link}, which biases this model.")
        return Diagnosis(float(self.p_value[0]), cause)


@np.errstate(divide="ignore", invalid="ignore")  # a design without the needed variation gives NaN
def mundlak_test(mixed: MarkerModel, study: FormulaStudy, markers: Array, class_numbers: Array) -> Array:
    """The p-values (M,) of Mundlak's (1978) test that the classes differ alike within and between clusters.

    Let e be the marker less its fitted class mean, which takes out the covariates, and d the number of the
    class, from ``class_numbers`` (M, K). Then

    - b_W is the slope of e on d within the clusters;
    - b is the slope of ē_k − b_W d̄_k on d̄_k between them, weighted by the inverse of the model's Var ē_k;
    - b/√(Var b + Var b_W) is t on c − 2 degrees of freedom.

    NaN if no cluster holds two classes, or all have the same mix.
    """
    counts = mixed.layout.counts  # (K, c)
    sizes = counts.sum(axis=0)
    df = len(sizes) - 2
    error_sums = _error_sums(mixed, study, markers)  # (M, K, c)
    variances = mixed.normals(study.matrix[:1]).sd_parts[:, 0] ** 2
    cluster_variance = variances[:, :1]
    cell_variances = variances[:, 1:, None] * counts  # of the sums of the residuals

    case_mix = class_numbers @ counts / sizes  # (M, c)
    within = class_numbers[:, :, None] - case_mix[:, None]
    within_squares = np.sum(counts * within**2, axis=(1, 2))
    within_slope = np.sum(within * error_sums, axis=(1, 2)) / within_squares
    within_slope_variance = np.sum(within**2 * cell_variances, axis=(1, 2)) / within_squares**2

    weights = 1 / (cluster_variance + cell_variances.sum(axis=1) / sizes**2)
    levels = error_sums.sum(axis=1) / sizes - within_slope[:, None] * case_mix
    levels -= np.average(levels, axis=1, weights=weights, keepdims=True)
    between = case_mix - np.average(case_mix, axis=1, weights=weights, keepdims=True)
    between_squares = np.sum(weights * between**2, axis=1)
    slope = np.sum(weights * between * levels, axis=1) / between_squares
    unexplained = levels - slope[:, None] * between
    slope_variance = np.sum(weights * unexplained**2, axis=1) / df / between_squares

    p_values = wald_test(slope, np.sqrt(slope_variance + within_slope_variance), df)[1]
    return np.where(np.ptp(case_mix, axis=1) > 1e-9, p_values, np.nan)


def _error_sums(mixed: MarkerModel, study: FormulaStudy, markers: Array) -> Array:
    """The sums (M, K, c) of the markers less their fitted class means, on the model's scale."""
    means = mixed.normals(study.matrix).means[:, np.arange(study.n_rows), study.classes]
    errors = mixed.scale.to_normal(markers[..., None])[..., 0] - means
    return mixed.layout.cell_sums(errors[:, mixed.layout.rows])
