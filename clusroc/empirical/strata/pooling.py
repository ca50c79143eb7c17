"""One measure over all sites: each site's interval, the random-effects mean, and a new site's range."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.empirical.strata.within_sites import SiteHums, SiteRates, site_weights
from clusroc.inference.intervals import probability_interval, wald_interval
from clusroc.inference.random_effects import BinomialSites, NormalSites, SiteModel
from clusroc.variables.labels import effective_count

# With fewer sites the data say next to nothing of τ.
FEWEST_TO_PREDICT = 5
# With fewer units in a class, a site's own SE is too erratic for its interval.
_FEWEST_FOR_OWN_SE = 10
# On the logit scale.
_FARTHEST_TANGENT = 0.1
_UNKNOWN = (np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Pooled:
    """A measure over the sites. What the sites cannot tell is NaN.

    Attributes
    ----------
    estimates, weights : array (sites,)
        A site that did not enter has the weight 0. The others add up to 1.
    limits : array (2, sites)
    sizes : array (sites,)
        The number of independent yes-or-no outcomes that would be as precise as the site.
    is_erratic : bool
        Whether τ ran to the end of its range.
    """

    estimates: Array
    limits: Array
    sizes: Array
    weights: Array
    summary: dict[str, Any] = field(default_factory=dict)
    is_erratic: bool = False

    @property
    def entered(self) -> Array:
        return self.weights > 0

    @property
    def n_sites(self) -> int:
        return int(self.entered.sum())


def _summary(
    mean: float,
    limits: Any = _UNKNOWN,
    prediction: Any = _UNKNOWN,
    tau: float = np.nan,
    i_squared: float = np.nan,
) -> dict[str, Any]:
    return {
        "estimate": mean,
        "ci_low": limits[0],
        "ci_high": limits[1],
        "prediction_low": prediction[0],
        "prediction_high": prediction[1],
        "tau": tau,
        "i_squared": i_squared,
    }


def _summary_of_model(model: SiteModel, limits: Any, prediction: Any) -> dict[str, Any]:
    """Back from the logit scale."""
    mean = float(special.expit(model.mean))
    return _summary(mean, special.expit(limits), special.expit(prediction), model.tau, model.i_squared)


def _cautious_summary(model: SiteModel, se: float, level: float) -> dict[str, Any]:
    """The mean's interval takes t on c − 1 degrees of freedom, and a new site's allows for the error of τ.

    If τ comes out too small, a few large sites take most of the weight, and the t interval is too short. It
    is then widened to one that allows for the error of τ too.
    """
    low, high = wald_interval(model.mean, se, level, model.n_sites - 1)
    if model.n_sites < FEWEST_TO_PREDICT:
        return _summary_of_model(model, (low, high), _UNKNOWN)
    if effective_count(model.weights) < FEWEST_TO_PREDICT:
        other_low, other_high = model.mean_limits_over_tau(level)
        low = min(low, other_low)
        high = max(high, other_high)
    return _summary_of_model(model, (low, high), model.prediction(level))


def _summary_without_model(estimates: Array, sizes: Array, level: float) -> dict[str, Any]:
    """For sites that cannot show how they differ: their counts are added up. One site gives no interval."""
    if len(estimates) == 0:
        return _summary(np.nan)
    mean = float(np.average(estimates, weights=sizes))
    if len(estimates) == 1:
        return _summary(mean)
    return _summary(mean, exact_limits(np.array(mean), sizes.sum(), level))


def _shares(weights: Array, entered: Array) -> Array:
    """The weights of the sites that entered, as shares of 1 among all sites."""
    shares = np.zeros(len(entered))
    shares[entered] = weights / weights.sum()
    return shares


def exact_limits(shares: Array, sizes: Array, level: float) -> Array:
    """Clopper and Pearson's limits (2, ...), for sizes that need not be whole."""
    tail = (1 - level) / 2
    successes = shares * sizes
    failures = sizes - successes
    low = np.where(shares == 0, 0, special.betaincinv(successes, failures + 1, tail))
    high = np.where(shares == 1, 1, special.betaincinv(successes + 1, failures, 1 - tail))
    return np.array([low, high])


def pool_rates(rates: SiteRates, level: float) -> Pooled:
    """By the binomial mixed model, which every site with a subject in the denominator enters."""
    entered = rates.sizes > 0
    estimates = rates.estimates[entered]
    sizes = rates.sizes[entered]
    limits = exact_limits(rates.estimates, rates.sizes, level)
    if len(sizes) < 2 or _is_at_an_end(estimates) or np.allclose(sizes, 1):
        summary = _summary_without_model(estimates, sizes, level)
        return Pooled(rates.estimates, limits, rates.sizes, _shares(sizes, entered), summary)
    model = BinomialSites(estimates * sizes, sizes)
    summary = _cautious_summary(model, model.se(), level)
    is_erratic = model.tau > 0.99 * model.largest_tau
    return Pooled(rates.estimates, limits, rates.sizes, _shares(model.weights, entered), summary, is_erratic)


def _is_at_an_end(estimates: Array) -> bool:
    return bool((estimates == 0).all() or (estimates == 1).all())


def pool_hums(hums: SiteHums, method: str, has_clusters: bool, level: float) -> Pooled:
    """By the method "stable" or "classic", which `by_site` describes."""
    sizes = _binomial_sizes(hums)
    has_own_se = (hums.delong_variances > 0) & (hums.estimates > 0) & (hums.estimates < 1)
    fewest_units = hums.n_units.min(axis=0)
    if method == "classic":
        entered = has_own_se
    else:
        entered = ~np.isnan(hums.estimates)
        has_own_se &= fewest_units.round(6) >= _FEWEST_FOR_OWN_SE
    df = np.maximum(fewest_units - 1, 1) if has_clusters else np.inf
    own_limits = probability_interval(hums.estimates, np.sqrt(hums.delong_variances), level, "logit", df)
    limits = np.where(has_own_se, own_limits, exact_limits(hums.estimates, sizes, level))

    estimates = hums.estimates[entered]
    if len(estimates) < 2 or _is_at_an_end(estimates):
        summary = _summary_without_model(estimates, sizes[entered], level)
        return Pooled(hums.estimates, limits, sizes, _shares(sizes[entered], entered), summary)
    if method == "classic":
        slopes = estimates * (1 - estimates)
        model = NormalSites(special.logit(estimates), hums.delong_variances[entered] / slopes**2)
        se = model.se(least_ratio=0)
        of_mean = wald_interval(model.mean, se, level, model.n_sites - 1)
        summary = _summary_of_model(model, of_mean, model.plug_in_prediction(se, level))
    else:
        model = _linearised_model(estimates, sizes[entered], _overall(hums))
        summary = _cautious_summary(model, model.se(least_ratio=1), level)
    return Pooled(hums.estimates, limits, sizes, _shares(model.weights, entered), summary)


def _overall(hums: SiteHums) -> float:
    """θ = Σwθ_k/Σw, with weights that depend on the sites' sizes alone."""
    weights = site_weights(hums.n_units)
    return float(np.nansum(weights * hums.estimates) / weights.sum()) if weights.any() else np.nan


def _binomial_sizes(hums: SiteHums) -> Array:
    """θ(1 − θ) over each site's common variance.

    Where that is unknown or 0, it is the units of the smallest class: no HUM is less precise than that.
    """
    overall = _overall(hums)
    if not (hums.common_variances > 0).any():
        return np.asarray(hums.n_units.min(axis=0))
    return np.nan_to_num(overall * (1 - overall) / hums.common_variances)


def _linearised_model(estimates: Array, sizes: Array, overall: float) -> NormalSites:
    """The sites on the logit's tangent at θ, z_k = logit θ + (θ_k − θ)/(θ(1 − θ)), which is finite at 1.

    One large and unusual site can put θ far from the random-effects mean, where the tangent misleads. The
    tangent is then moved up to that mean.
    """
    variances = overall * (1 - overall) / sizes

    def on_tangent_at(point: float) -> NormalSites:
        slope = point * (1 - point)
        return NormalSites(special.logit(point) + (estimates - point) / slope, variances / slope**2)

    model = on_tangent_at(overall)
    centre = special.logit(np.average(estimates, weights=model.weights))
    nearest, farthest = special.expit([centre - _FARTHEST_TANGENT, centre + _FARTHEST_TANGENT])
    return model if nearest <= overall <= farthest else on_tangent_at(np.clip(overall, nearest, farthest))
