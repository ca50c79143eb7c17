"""Model-free accuracy of one marker for 2 to 8 classes, with standard errors that allow for clusters.

Nothing here is adjusted for covariates; `clusroc.fit` does that.
"""

from clusroc.empirical.accuracy import Accuracy
from clusroc.empirical.accuracy_table import AccuracyTable
from clusroc.empirical.breakdown import hum_subsets, one_vs_rest_auc, pairwise_auc, umbrella_volumes
from clusroc.empirical.comparison import compare, compare_unpaired, joint_test
from clusroc.empirical.curves import RocCurve, RocSurface, roc_curve, roc_surface
from clusroc.empirical.differences import Difference, JointTest
from clusroc.empirical.measures import auc, hum, vus
from clusroc.empirical.ranking import rank_markers
from clusroc.empirical.thresholds import Thresholds, optimal_thresholds

__all__ = [
    "Accuracy",
    "AccuracyTable",
    "Difference",
    "JointTest",
    "RocCurve",
    "RocSurface",
    "Thresholds",
    "auc",
    "compare",
    "compare_unpaired",
    "hum",
    "hum_subsets",
    "joint_test",
    "one_vs_rest_auc",
    "optimal_thresholds",
    "pairwise_auc",
    "rank_markers",
    "roc_curve",
    "roc_surface",
    "umbrella_volumes",
    "vus",
]
