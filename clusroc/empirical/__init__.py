"""Model-free accuracy of one marker for 2 to 8 classes, with standard errors that allow for clusters.

Nothing here is adjusted for covariates; `clusroc.fit` does that.
"""

from clusroc.empirical._accuracy import Accuracy
from clusroc.empirical._breakdown import hum_subsets, one_vs_rest_auc, pairwise_auc, umbrella_volumes
from clusroc.empirical._measures import auc, hum, vus
from clusroc.empirical._ranking import rank_markers
from clusroc.empirical._table import AccuracyTable

__all__ = [
    "Accuracy",
    "AccuracyTable",
    "auc",
    "hum",
    "hum_subsets",
    "one_vs_rest_auc",
    "pairwise_auc",
    "rank_markers",
    "umbrella_volumes",
    "vus",
]
