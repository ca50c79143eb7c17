"""What optimal thresholds optimise.

Each criterion adds up a merit of each TCF, with slope w_i. Moving a threshold gains nothing where the
densities on its two sides balance: log(w_i f_i / w_j f_j) = 0. On the log scale these equations stay well
conditioned however far apart the classes are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from clusroc.accuracy.fractions import by_arguments, class_fractions, distances, neighbours, share_between
from clusroc.accuracy.normal import log_normal_density
from clusroc.aliases import Array

CRITERIA = ("GYI", "CtP", "MV")
# For two classes: the floor just met, and so the other TCF as high as it can be.
TARGET = "target"
FLOOR_TOLERANCE = 1e-9
_SPELLINGS = {"gyi": "GYI", "youden": "GYI", "ctp": "CtP", "mv": "MV"}


def criterion_name(name: Any) -> Any:
    """The entry of `CRITERIA` that a user's word stands for, in any case: "youden" is "GYI".

    Anything else comes back as it is, for the caller to refuse.
    """
    return _SPELLINGS.get(name.casefold(), name) if isinstance(name, str) else name


@dataclass(frozen=True)
class Goal:
    """``weights`` apply to GYI. ``floor`` is a class's position and the least TCF that it may have.

    ``bounds`` are the least and the greatest threshold, on the marker's scale.
    """

    criterion: str
    weights: tuple[float, ...] | None = None
    floor: tuple[int, float] | None = None
    bounds: tuple[float, float] | None = None

    @property
    def is_weighted(self) -> bool:
        return len(set(self.weights or ())) > 1

    def merit(self, position: int, tcf: Array) -> Array:
        """One class's part of the criterion, higher being better; −inf under the floor."""
        if self.criterion == "GYI":
            value = tcf if self.weights is None else tcf * (self.weights[position] / max(self.weights))
        elif self.criterion == TARGET:
            value = tcf * (self.floor is None or self.floor[0] != position)
        elif self.criterion == "CtP":
            value = -np.square(1 - tcf)
        else:
            # An empty class must lose to any other choice, but not be forbidden as the floor is.
            value = np.log(np.maximum(tcf, 1e-300))
        if self.floor is None or self.floor[0] != position:
            return value
        return np.where(tcf >= self.floor[1] - FLOOR_TOLERANCE, value, -np.inf)

    def score_at(self, thresholds: Array, means: Array, sds: Array) -> Array:
        """The criterion; −inf for thresholds that are NaN or out of order."""
        tcfs = class_fractions(thresholds, means, sds)
        value = sum(self.merit(position, tcfs[..., position]) for position in range(tcfs.shape[-1]))
        ordered = (thresholds[..., :-1] <= thresholds[..., 1:]).all(axis=-1)
        return np.where(ordered & ~np.isnan(value), value, -np.inf)

    def log_class_weights(self, n_classes: int) -> Array:
        return np.zeros(n_classes) if self.weights is None else np.log(self.weights)

    def balance(
        self, thresholds: Array, means: Array, sds: Array, *, thresholds_only: bool = False
    ) -> tuple[Array, Array]:
        """The balances (..., K − 1), positive where a higher threshold is better, and their derivatives."""
        z = distances(thresholds, means, sds)
        far, log_densities = np.isinf(z), log_normal_density(z)
        log_weights, by_distance = self._log_weights(z, log_densities)
        heights, log_weights = np.where(far, 0, log_densities), log_weights - np.log(sds)
        values = heights[..., ::2] - heights[..., 1::2] + log_weights[..., :-1] - log_weights[..., 1:]
        pairs = neighbours(means.shape[-1])
        sides = pairs.to_threshold.T * pairs.directions.sum(axis=0)
        by_distance = -np.diff(by_distance, axis=-2) - sides * np.where(far, 0, z)[..., None, :]
        slopes = by_arguments(by_distance, z, sds, thresholds_only=thresholds_only)
        if not thresholds_only:
            slopes[..., -sds.shape[-1] :] -= sides @ pairs.to_class / sds[..., None, :]
        return values, slopes

    def _log_weights(self, z: Array, log_densities: Array) -> tuple[Array, Array]:
        """log w (..., K) and its derivatives by the distances."""
        pairs = neighbours(z.shape[-1] // 2 + 1)
        if self.criterion == "GYI":
            return self.log_class_weights(len(pairs.directions)), np.zeros(pairs.directions.shape)
        if self.criterion == "CtP":  # w = 1 − TCF
            tails = log_ndtr(-z * pairs.directions.sum(axis=0))
            logs = [tails[..., :1], np.logaddexp(tails[..., 1:-1:2], tails[..., 2::2]), tails[..., -1:]]
        else:  # w = 1 / TCF
            logs = [
                log_ndtr(z[..., :1]),
                np.log(share_between(z[..., 1:-1:2], z[..., 2::2])),
                log_ndtr(-z[..., -1:]),
            ]
        log_shares = np.concatenate(logs, axis=-1)
        by_distance = -pairs.directions * np.exp(log_densities - log_shares[..., pairs.klass])[..., None, :]
        return log_shares if self.criterion == "CtP" else -log_shares, by_distance
