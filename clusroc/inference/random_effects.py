"""Random-effects meta-analysis of c sites, on the logit scale.

Site k has a true value μ + τ·u_k, with u_k standard normal. It is seen either with a normal error of known
variance (`NormalSites`), or through a binomial count (`BinomialSites`).
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.inference.intervals import wald_interval
from clusroc.limits import batch_slices

# With τ = 3, sites would run from 0.003 to 0.997 about a mean of one half.
_PLAUSIBLE_TAU = 3.0
_N_COARSE = 16
_N_FINE = 32
# A τ whose log likelihood is this far below the best has no weight to speak of.
_NEGLIGIBLE_DROP = 10.0
_TAU_STEP = 1e-3
_N_NODES = 17
# Where every site has this many successes and failures, the integrands are nearly normal and need few nodes.
_LARGE_COUNT = 10
_N_NODES_FOR_LARGE_COUNTS = 5
_MOST_STEPS = 60
_TOLERANCE = 1e-9
_BATCH_CELLS = 2**16


class TauProfile(NamedTuple):
    """For each of some values of τ: the best μ, its variance if τ were known, and the log likelihood."""

    mean: Array
    variance: Array
    log_likelihood: Array


class SiteModel(ABC):
    """What follows from a model's profile over τ."""

    n_sites: int
    largest_tau: float

    @abstractmethod
    def _profile(self, taus: Array) -> TauProfile: ...

    @abstractmethod
    def _objective(self, profile: TauProfile) -> Array:
        """What the estimate of τ maximises."""

    @property
    @abstractmethod
    def within_variances(self) -> Array:
        """v_k, the variance of each site's logit about its own true value."""

    def profile(self, taus: Array) -> TauProfile:
        batch_size = max(1, _BATCH_CELLS // self.n_sites)
        parts = [self._profile(taus[batch]) for batch in batch_slices(len(taus), batch_size)]
        return TauProfile(*np.concatenate(parts, axis=1))

    @cached_property
    def _coarse(self) -> tuple[Array, TauProfile]:
        """A grid of τ that is denser near 0, and the profile on it."""
        taus = self.largest_tau * np.linspace(0, 1, _N_COARSE) ** 2
        return taus, self.profile(taus)

    @cached_property
    def tau(self) -> float:
        """The estimate of τ: the best of a grid, since there may be two maxima, refined by Brent's method."""
        from scipy.optimize import minimize_scalar

        def loss(tau: float) -> float:
            return -float(self._objective(self._profile(np.array([tau])))[0])

        taus, profile = self._coarse
        on_grid = self._objective(profile)
        best = int(on_grid.argmax())
        bounds = taus[[max(best - 1, 0), min(best + 1, len(taus) - 1)]]
        refined = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
        is_better = -refined.fun > on_grid[best] + _TOLERANCE
        return float(refined.x if is_better else taus[best])

    @cached_property
    def mean(self) -> float:
        return float(self._profile(np.array([self.tau])).mean[0])

    @property
    def weights(self) -> Array:
        """W_k = 1/(v_k + τ²)."""
        return 1 / (self.within_variances + self.tau**2)

    @property
    def i_squared(self) -> float:
        """I² = τ²/(τ² + (c − 1)/C), with C = Σ1/v − Σ(1/v²)/Σ(1/v)."""
        precisions = 1 / self.within_variances
        scaling = precisions.sum() - np.sum(precisions**2) / precisions.sum()
        typical_variance = (self.n_sites - 1) / scaling
        return float(self.tau**2 / (self.tau**2 + typical_variance))

    def plug_in_prediction(self, se: float, level: float) -> Array:
        """μ ± t(c − 2)·√(τ² + SE²). It takes τ as known, and so is too short when τ comes out small."""
        if self.n_sites < 3:
            return np.full(2, np.nan)
        return np.array(wald_interval(self.mean, np.hypot(self.tau, se), level, self.n_sites - 2))

    def prediction(self, level: float) -> Array:
        """The limits for a new site's true value: quantiles of N(μ(τ), τ² + var μ(τ)), mixed over τ."""
        return self._mixture_limits(level, for_new_site=True)

    def mean_limits_over_tau(self, level: float) -> Array:
        """The limits for μ: quantiles of N(μ(τ), var μ(τ)), mixed over τ."""
        return self._mixture_limits(level, for_new_site=False)

    def _mixture_limits(self, level: float, for_new_site: bool) -> Array:
        """Equal-tailed limits of a mixture of normal distributions, one for each τ.

        Each τ has the weight of its restricted likelihood, which is its posterior under flat priors.
        """
        from scipy.optimize import brentq

        taus = self._likely_taus()
        profile = self.profile(taus)
        weights = special.softmax(restricted_log_likelihood(profile))
        sds = np.sqrt(profile.variance + taus**2 if for_new_site else profile.variance)

        def excess(value: float, share: float) -> float:
            return float(weights @ special.ndtr((value - profile.mean) / sds) - share)

        bracket = (np.min(profile.mean - 10 * sds), np.max(profile.mean + 10 * sds))
        tail = (1 - level) / 2
        return np.array([brentq(excess, *bracket, args=(share,)) for share in (tail, 1 - tail)])

    def _likely_taus(self) -> Array:
        """The midpoints of equal steps across the values of τ that have any weight."""
        taus, profile = self._coarse
        log_weights = restricted_log_likelihood(profile)
        likely = np.flatnonzero(log_weights > log_weights.max() - _NEGLIGIBLE_DROP)
        highest = min(taus[min(likely[-1] + 1, len(taus) - 1)], max(_PLAUSIBLE_TAU, 2 * self.tau))
        lowest = min(taus[max(likely[0] - 1, 0)], self.tau)
        return lowest + (highest - lowest) * (np.arange(_N_FINE) + 0.5) / _N_FINE


def restricted_log_likelihood(profile: TauProfile) -> Array:
    """ℓ + ½ log var μ: μ is integrated out by Laplace's method, which for normal errors is exactly REML."""
    return profile.log_likelihood + np.log(profile.variance) / 2


class NormalSites(SiteModel):
    """z_k ~ N(μ, v_k + τ²), with τ by REML."""

    def __init__(self, logits: Array, variances: Array) -> None:
        self._logits = logits
        self._variances = variances
        self.n_sites = len(logits)
        self.largest_tau = max(_PLAUSIBLE_TAU, float(np.ptp(logits)))

    @property
    def within_variances(self) -> Array:
        return self._variances

    def se(self, least_ratio: float) -> float:
        """√(q/ΣW), where q = ΣW(z − μ)²/(c − 1) is at least ``least_ratio`` (Knapp and Hartung 2003)."""
        ratio = self.weights @ (self._logits - self.mean) ** 2 / (self.n_sites - 1)
        return float(np.sqrt(max(ratio, least_ratio) / self.weights.sum()))

    def _objective(self, profile: TauProfile) -> Array:
        return restricted_log_likelihood(profile)

    def _profile(self, taus: Array) -> TauProfile:
        """Weighted least squares with W = 1/(v + τ²): μ = ΣWz/ΣW, and var μ = 1/ΣW.

        Less a constant, the log likelihood is −½ Σ (W(z − μ)² − log W).
        """
        weights = 1 / (self._variances + taus[:, None] ** 2)
        variance = 1 / weights.sum(axis=1)
        mean = weights @ self._logits * variance
        deviances = weights * (self._logits - mean[:, None]) ** 2 - np.log(weights)
        return TauProfile(mean, variance, -deviances.sum(axis=1) / 2)


class BinomialSites(SiteModel):
    """x_k ~ Binomial(n_k, expit(μ + τ·u_k)), by maximum likelihood (Stijnen et al. 2010).

    Each u_k is integrated out by adaptive Gauss-Hermite quadrature. The counts need not be whole, but there
    must be some successes and some failures.
    """

    largest_tau = 5.0

    def __init__(self, successes: Array, sizes: Array) -> None:
        self._successes = successes
        self._sizes = sizes
        self.n_sites = len(sizes)
        # Empirical logits serve only as starting values: pooling them is biased in small sites.
        adjusted = (successes + 0.5) / (sizes + 1)
        self._rough_logits = special.logit(adjusted)
        self._rough_variances = 1 / ((sizes + 1) * adjusted * (1 - adjusted))
        are_large = min(successes.min(), (sizes - successes).min()) >= _LARGE_COUNT
        n_nodes = _N_NODES_FOR_LARGE_COUNTS if are_large else _N_NODES
        self._nodes, node_weights = np.polynomial.hermite_e.hermegauss(n_nodes)
        self._log_node_weights = np.log(node_weights) + self._nodes**2 / 2

    @property
    def within_variances(self) -> Array:
        """1/(n·p·(1 − p)) at the mean rate."""
        return 1 / (self._sizes * special.expit(self.mean) * special.expit(-self.mean))

    def se(self) -> float:
        """From the information of μ and τ together: var μ(τ) + (dμ/dτ)²·var τ."""
        profile = self.profile(np.abs(self.tau + _TAU_STEP * np.array([-1, 0, 1])))
        slope = (profile.mean[2] - profile.mean[0]) / (2 * _TAU_STEP)
        information_of_tau = -np.diff(profile.log_likelihood, 2)[0] / _TAU_STEP**2
        through_tau = slope**2 / information_of_tau if information_of_tau > 0 else 0.0
        return float(np.sqrt(profile.variance[1] + through_tau))

    def _objective(self, profile: TauProfile) -> Array:
        return profile.log_likelihood

    def _profile(self, taus: Array) -> TauProfile:
        """Newton's method for μ, in which the log likelihood is concave."""
        tau = taus[:, None]
        weights = 1 / (self._rough_variances + tau**2)
        mean = weights @ self._rough_logits / weights.sum(axis=1)
        modes = tau * weights * (self._rough_logits - mean[:, None])
        for _ in range(_MOST_STEPS):
            modes, widths = self._modes(mean[:, None], tau, modes)
            log_likelihood, score, information = self._integrate(mean[:, None], tau, modes, widths)
            step = score / information
            mean = mean + np.clip(step, -1, 1)
            gain = score * step / 2
            if gain.max() < _TOLERANCE:
                break
        return TauProfile(mean, 1 / information, log_likelihood + gain)

    def _modes(self, mean: Array, tau: Array, modes: Array) -> tuple[Array, Array]:
        """Where each site's integrand peaks in u, by Newton's method, and its width there."""
        longest_step = 1 / np.maximum(tau, 1e-3)  # one logit
        for _ in range(_MOST_STEPS):
            rates = special.expit(mean + tau * modes)
            slope = tau * (self._successes - self._sizes * rates) - modes
            curvature = tau**2 * self._sizes * rates * (1 - rates) + 1
            step = slope / curvature
            modes = modes + np.clip(step, -longest_step, longest_step)
            if np.max(step * slope) < 1e-6:
                break
        return modes, 1 / np.sqrt(curvature)

    def _integrate(self, mean: Array, tau: Array, modes: Array, widths: Array) -> tuple[Array, Array, Array]:
        """The log likelihood, its derivative in μ, and minus its second derivative.

        With r = x − np, a site adds E[r] and E[np(1 − p)] − var[r], over the posterior of its u.
        """
        effects = modes + widths * self._nodes[:, None, None]  # (nodes, taus, sites)
        logits = mean + tau * effects
        log_rates = special.log_expit(logits)
        log_binomial = self._sizes * log_rates - (self._sizes - self._successes) * logits
        log_terms = log_binomial - effects**2 / 2 + self._log_node_weights[:, None, None]
        peak = log_terms.max(axis=0)
        terms = np.exp(log_terms - peak)
        integrals = terms.sum(axis=0)
        posterior = terms / integrals

        rates = np.exp(log_rates)
        residuals = self._successes - self._sizes * rates
        scores = np.sum(posterior * residuals, axis=0)
        informations = np.sum(
            posterior * (self._sizes * rates * (1 - rates) - (residuals - scores) ** 2), axis=0
        )
        log_likelihood = np.sum(peak + np.log(integrals * widths), axis=1)
        return log_likelihood, scores.sum(axis=1), np.maximum(informations.sum(axis=1), _TOLERANCE)
