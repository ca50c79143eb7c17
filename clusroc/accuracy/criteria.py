"""What optimal thresholds optimise.

    GYI   the generalised Youden index (Nakas et al., 2010)   maximise Σ TCF_i, or a weighted sum
    CtP   closeness to perfection (Attwood et al., 2014)      minimise Σ (1 − TCF_i)²
    MV    maximum volume (Attwood et al., 2014)               maximise Σ log TCF_i

So each criterion is a sum of the classes' *merits*. Let w_i be the slope of class i's merit by its TCF, and
f_i its density. Moving the threshold t_i gains nothing where its *balance* is 0:

    log(w_i f_i(t_i)) − log(w_(i+1) f_(i+1)(t_i)) = 0

On the log scale these first-order conditions stay well conditioned however far apart the classes are.
`fractions` explains the distances and the arguments.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from clusroc.accuracy.fractions import by_arguments, class_fractions, distance_index, distances, share_between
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
    """A criterion with its constraints."""

    criterion: str
    weights: tuple[float, ...] | None = None  # of the classes, under GYI
    floor: tuple[int, float] | None = None  # a class's position, and the least TCF that it may have
    bounds: tuple[float, float] | None = None  # the least and the greatest threshold, on the marker's scale

    @property
    def is_weighted(self) -> bool:
        return len(set(self.weights or ())) > 1

    def merit(self, position: int, tcf: Array) -> Array:
        """One class's part of the criterion, higher being better; −inf under the floor."""
        least_tcf = self.floor[1] if self.floor is not None and self.floor[0] == position else None
        if self.criterion == "GYI":
            merit = tcf if self.weights is None else tcf * (self.weights[position] / max(self.weights))
        elif self.criterion == TARGET:
            merit = tcf if least_tcf is None else np.zeros_like(tcf)
        elif self.criterion == "CtP":
            merit = -np.square(1 - tcf)
        else:
            # An empty class must lose to any other choice, but not be forbidden as the floor is.
            merit = np.log(np.maximum(tcf, 1e-300))
        if least_tcf is None:
            return merit
        return np.where(tcf >= least_tcf - FLOOR_TOLERANCE, merit, -np.inf)

    def score_at(self, thresholds: Array, means: Array, sds: Array) -> Array:
        """The sum of the merits; −inf for thresholds (..., K − 1) that are NaN or out of order."""
        tcfs = class_fractions(thresholds, means, sds)
        score = sum(self.merit(position, tcfs[..., position]) for position in range(tcfs.shape[-1]))
        in_order = (thresholds[..., :-1] <= thresholds[..., 1:]).all(axis=-1)
        return np.where(in_order & ~np.isnan(score), score, -np.inf)

    def log_class_weights(self, n_classes: int) -> Array:
        return np.zeros(n_classes) if self.weights is None else np.log(self.weights)

    def balance(
        self, thresholds: Array, means: Array, sds: Array, *, thresholds_only: bool = False
    ) -> tuple[Array, Array]:
        """The balances (..., K − 1), positive where a higher threshold is better, and their derivatives.

        log(w f) = log φ(z) + log w − log s. The derivatives are (..., K − 1, arguments).
        """
        n_classes = means.shape[-1]
        z = distances(thresholds, means, sds)
        is_infinite = np.isinf(z)
        log_phi = log_normal_density(z)
        log_w, log_w_by_distance = self._log_merit_slopes(z, log_phi)
        log_phi = np.where(is_infinite, 0, log_phi)
        log_w_over_s = log_w - np.log(sds)
        balances = log_phi[..., ::2] - log_phi[..., 1::2] + log_w_over_s[..., :-1] - log_w_over_s[..., 1:]

        # (K − 1, distances): 1 for the class below each threshold, and −1 for the class above it.
        index = distance_index(n_classes)
        sides = index.threshold_indicators.T * index.signs.sum(axis=0)
        finite_z = np.where(is_infinite, 0, z)
        by_distance = -np.diff(log_w_by_distance, axis=-2) - sides * finite_z[..., None, :]
        derivatives = by_arguments(by_distance, z, sds, thresholds_only=thresholds_only)
        if not thresholds_only:  # the term −log s
            derivatives[..., -n_classes:] -= sides @ index.class_indicators / sds[..., None, :]
        return balances, derivatives

    def _log_merit_slopes(self, z: Array, log_phi: Array) -> tuple[Array, Array]:
        """log w (..., K), up to a constant, and its derivatives by the distances (..., K, distances).

        w is the class's weight under GYI, 1 − TCF under CtP, and 1/TCF under MV.
        """
        n_classes = z.shape[-1] // 2 + 1
        index = distance_index(n_classes)
        if self.criterion == "GYI":
            return self.log_class_weights(n_classes), np.zeros(index.signs.shape)
        if self.criterion == "CtP":
            log_tails = log_ndtr(-z * index.signs.sum(axis=0))
            both_tails = np.logaddexp(log_tails[..., 1:-1:2], log_tails[..., 2::2])
            log_shares = np.concatenate([log_tails[..., :1], both_tails, log_tails[..., -1:]], axis=-1)
            log_w = log_shares
        else:
            inner = np.log(share_between(z[..., 1:-1:2], z[..., 2::2]))
            log_shares = np.concatenate([log_ndtr(z[..., :1]), inner, log_ndtr(-z[..., -1:])], axis=-1)
            log_w = -log_shares
        # Under both, ∂ log w/∂z = ∓φ(z)/share.
        return log_w, -index.signs * np.exp(log_phi - log_shares[..., index.classes])[..., None, :]
