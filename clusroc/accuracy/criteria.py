"""What optimal thresholds optimise, and the equations that hold at the optimum.

Each criterion adds up a function of each TCF, with slope w_i. Moving a threshold gains nothing where
the densities on its two sides balance: log(w_1 f_1 / w_2 f_2) = 0 at t_1, and likewise at t_2. On the
log scale these equations stay well conditioned however far apart the classes are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from clusroc.accuracy.fractions import (
    DIRECTIONS,
    DISTANCE_CLASS,
    by_arguments,
    class_fractions,
    distances,
    share_between,
)
from clusroc.accuracy.normal import log_normal_density, normal_density
from clusroc.aliases import Array

CRITERIA = ("GYI", "CtP", "MV")
FLOOR_TOLERANCE = 1e-9
# Which distances (columns) enter the balance at each threshold (rows), and with what sign.
_SIDES = np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
_SIDE_CLASSES = _SIDES @ np.eye(3)[DISTANCE_CLASS]


@dataclass(frozen=True)
class Goal:
    """``weights`` apply to GYI. ``floor`` is a class's position and the least TCF that it may have."""

    criterion: str
    weights: tuple[float, ...] = (1.0, 1.0, 1.0)
    floor: tuple[int, float] | None = None

    def score(self, tcf1: Array, tcf2: Array, tcf3: Array) -> Array:
        """The criterion, higher being better; −inf under the floor and for NaN."""
        if self.criterion == "GYI":
            first, second, third = np.divide(self.weights, sum(self.weights))
            value = first * tcf1 + second * tcf2 + third * tcf3
        elif self.criterion == "CtP":
            value = -((1 - tcf1) ** 2 + (1 - tcf2) ** 2 + (1 - tcf3) ** 2)
        else:
            value = tcf1 * tcf2 * tcf3
        allowed = ~np.isnan(value)
        if self.floor is not None:
            allowed &= (tcf1, tcf2, tcf3)[self.floor[0]] >= self.floor[1] - FLOOR_TOLERANCE
        return np.where(allowed, value, -np.inf)

    def score_at(self, thresholds: Array, means: Array, sds: Array) -> Array:
        value = self.score(*np.moveaxis(class_fractions(thresholds, means, sds), -1, 0))
        return np.where(thresholds[..., 0] <= thresholds[..., 1], value, -np.inf)

    def balance(self, thresholds: Array, means: Array, sds: Array) -> tuple[Array, Array]:
        """The balances (..., 2), positive where a higher threshold is better, and slopes (..., 2, 8)."""
        z = distances(thresholds, means, sds)
        far = np.isinf(z)
        log_densities = log_normal_density(z)
        log_weights, by_distance = self._log_weights(z, log_densities)
        values = np.where(far, 0, log_densities) @ _SIDES.T + (log_weights - np.log(sds)) @ _SIDE_CLASSES.T
        by_distance = _SIDE_CLASSES @ by_distance - _SIDES * np.where(far, 0, z)[..., None, :]
        slopes = by_arguments(by_distance, z, sds)
        slopes[..., 5:] -= _SIDE_CLASSES / sds[..., None, :]
        return values, slopes

    def _log_weights(self, z: Array, log_densities: Array) -> tuple[Array, Array]:
        """log w (..., 3) and its derivatives by the distances (..., 3, 4)."""
        if self.criterion == "GYI":
            return np.log(self.weights), np.zeros((3, 4))
        if self.criterion == "CtP":  # w = 1 − TCF
            tails = log_ndtr(z * [-1, 1, -1, 1])
            logs = [tails[..., 0], np.logaddexp(tails[..., 1], tails[..., 2]), tails[..., 3]]
        else:  # w = 1 / TCF
            logs = [log_ndtr(z[..., 0]), np.log(share_between(z[..., 1], z[..., 2])), log_ndtr(-z[..., 3])]
        log_shares = np.stack(logs, axis=-1)
        by_distance = -DIRECTIONS * np.exp(log_densities - log_shares[..., DISTANCE_CLASS])[..., None, :]
        return log_shares if self.criterion == "CtP" else -log_shares, by_distance


def threshold_gradients(goal: Goal, thresholds: Array, means: Array, sds: Array) -> Array:
    """Derivatives (N, 2, 6) of optimal thresholds (N, 2) by the means and the SDs; NaN for an infinite one.

    Two equations pin the thresholds: the constraints that bind, and then the balances that are left.
    """
    with np.errstate(all="ignore"):
        equations = goal.balance(thresholds, means, sds)[1]
        along_both = equations.sum(axis=1)  # class 2 cancels when both thresholds move together
        tied = thresholds[:, 0] == thresholds[:, 1]
        equations[tied, 0], equations[tied, 1] = along_both[tied], np.eye(8)[0] - np.eye(8)[1]
        if goal.floor is not None:
            position, least = goal.floor
            z = distances(thresholds, means, sds)
            floor = by_arguments((DIRECTIONS[position] * normal_density(z))[:, None], z, sds)[:, 0]
            binds = class_fractions(thresholds, means, sds)[:, position] <= least + FLOOR_TOLERANCE
            if position == 1:
                equations[binds, 1] = along_both[binds]
            replaced = np.where(tied, 0, np.isinf(thresholds[:, 0]) if position == 1 else position // 2)
            equations[binds, replaced[binds]] = floor[binds]
        members, ends = np.nonzero(np.isinf(thresholds))
        equations[members, ends] = np.eye(8)[ends]
        gradients = -solve_pairs(equations[:, :, :2], equations[:, :, 2:])
    return np.where(np.isfinite(thresholds)[:, :, None], gradients, np.nan)


def solve_pairs(matrices: Array, right: Array) -> Array:
    """Solve systems (N, 2, 2) for (N, 2, k). A singular one gives NaN or inf, where LAPACK would raise."""
    (a, b), (c, d) = np.moveaxis(matrices, 0, -1)[..., None]
    first, second = right[:, 0], right[:, 1]
    return np.stack([d * first - b * second, a * second - c * first], axis=1) / (a * d - b * c)[:, None]
