"""Sensitivity, specificity, predictive values and likelihood ratios, from a table of class by call.

K ordered classes have K − 1 *cuts*. Cut j makes a 2 × 2 table: classes above it are diseased, and calls
above it are positive.
"""

import numpy as np

from clusroc.aliases import Array

RATES = ("specificity", "sensitivity")  # the true class fractions (TCFs) of two classes
CUT_MEASURES = ("sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative")


def measure_names(n_classes: int) -> Array:
    """The TCF of each class, and then the six measures of each cut in turn."""
    return np.array(["tcf"] * n_classes + [*CUT_MEASURES] * (n_classes - 1))


def above_cuts(n_classes: int) -> Array:
    """(cuts, classes): 1 for the classes, or calls, that each cut takes as positive."""
    return np.triu(np.ones((n_classes - 1, n_classes)), 1)


def operating_measures(shares: Array, prevalence: Array) -> Array:
    """The measures in the order of `measure_names`, (..., measures), by Bayes' rule.

    ``shares`` (..., K, K) is P(call | class), with a row per class, and ``prevalence`` (..., K) is P(class).
    Their product is summed over the four cells of each cut's 2 × 2 table. What is 0/0 is NaN.
    """
    joint = shares * prevalence[..., None]
    above = above_cuts(shares.shape[-1])
    below = 1 - above

    def cell(classes: Array, calls: Array) -> Array:
        return np.asarray(np.einsum("...km,jk,jm->...j", joint, classes, calls))

    true_positive = cell(above, above)
    false_negative = cell(above, below)
    false_positive = cell(below, above)
    true_negative = cell(below, below)
    diseased = true_positive + false_negative
    healthy = false_positive + true_negative
    with np.errstate(divide="ignore", invalid="ignore"):
        sensitivity = true_positive / diseased
        specificity = true_negative / healthy
        ppv = true_positive / (true_positive + false_positive)
        npv = true_negative / (true_negative + false_negative)
        lr_positive = sensitivity / (false_positive / healthy)
        lr_negative = (false_negative / diseased) / specificity
    by_cut = np.stack([sensitivity, specificity, ppv, npv, lr_positive, lr_negative], axis=-1)
    tcfs = np.broadcast_to(np.diagonal(shares, axis1=-2, axis2=-1), joint.shape[:-1])
    return np.concatenate([tcfs, by_cut.reshape(*joint.shape[:-2], -1)], axis=-1)
