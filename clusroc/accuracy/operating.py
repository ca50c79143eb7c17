"""From a table of class-by-call shares to the measures of an operating point."""

import numpy as np

from clusroc.aliases import Array

RATES = ("specificity", "sensitivity")  # the TCFs of two classes
CUT_MEASURES = ("sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative")


def measure_names(n_classes: int) -> Array:
    """The TCF of each class, and then the six measures of each cut in turn."""
    return np.array(["tcf"] * n_classes + [*CUT_MEASURES] * (n_classes - 1))


def above_cuts(n_classes: int) -> Array:
    """(cuts, classes): 1 for the classes, or calls, that each cut takes as positive."""
    return np.triu(np.ones((n_classes - 1, n_classes)), 1)


def operating_measures(shares: Array, prevalence: Array) -> Array:
    """(..., measures) from the share of each class that gets each call (..., K, K) and prevalences (..., K).

    The classes on one side of a cut are pooled in proportion to their prevalences. What is 0/0 is NaN.
    """
    joint, above = shares * prevalence[..., None], above_cuts(shares.shape[-1])
    hits, misses, alarms, clears = (
        np.einsum("...km,jk,jm->...j", joint, classes, calls)
        for classes in (above, 1 - above)
        for calls in (above, 1 - above)
    )
    ill, well = hits + misses, alarms + clears
    with np.errstate(divide="ignore", invalid="ignore"):
        by_cut = [
            hits / ill,
            clears / well,
            hits / (hits + alarms),
            clears / (clears + misses),
            (hits / ill) / (alarms / well),
            (misses / ill) / (clears / well),
        ]
    batch = joint.shape[:-2]
    tcfs = np.broadcast_to(np.diagonal(shares, axis1=-2, axis2=-1), joint.shape[:-1])
    return np.concatenate([tcfs, np.stack(by_cut, axis=-1).reshape(*batch, -1)], axis=-1)
