"""Model-free accuracy of one marker for 2 to 8 classes, with standard errors that allow for clusters.

Nothing here is adjusted for covariates; `clusroc.fit` does that.
"""

from clusroc.empirical.areas.accuracy import Accuracy
from clusroc.empirical.areas.accuracy_table import AccuracyTable
from clusroc.empirical.areas.breakdown import (
    hum_subsets,
    one_vs_rest_auc,
    pairwise_auc,
    rank_markers,
    umbrella_volumes,
)
from clusroc.empirical.areas.comparison import compare, compare_unpaired, joint_test
from clusroc.empirical.areas.curves import RocCurve, RocSurface, roc_curve, roc_surface
from clusroc.empirical.areas.differences import Difference, JointTest
from clusroc.empirical.areas.measures import auc, hum, vus
from clusroc.empirical.areas.partial_area import PartialAuc, partial_auc
from clusroc.empirical.cutoffs.comparison import OperatingComparison, compare_operating_points
from clusroc.empirical.cutoffs.operating import operating_point
from clusroc.empirical.cutoffs.table import CutoffTable, cutoff_table
from clusroc.empirical.cutoffs.targets import target_thresholds
from clusroc.empirical.cutoffs.thresholds import Thresholds, optimal_thresholds
from clusroc.empirical.risks.calibration import Calibration, calibration
from clusroc.empirical.risks.decision_curve import DecisionCurve, decision_curve
from clusroc.empirical.strata.groups import GroupAccuracy, by_group
from clusroc.empirical.strata.sites import SiteAccuracy, by_site
from clusroc.empirical.strata.units import UnitAccuracy, by_unit
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds

__all__ = [
    "Accuracy",
    "AccuracyTable",
    "Calibration",
    "CutoffTable",
    "DecisionCurve",
    "Difference",
    "GroupAccuracy",
    "JointTest",
    "OperatingComparison",
    "OperatingPoint",
    "PartialAuc",
    "RocCurve",
    "RocSurface",
    "SiteAccuracy",
    "TargetThresholds",
    "Thresholds",
    "UnitAccuracy",
    "auc",
    "by_group",
    "by_site",
    "by_unit",
    "calibration",
    "compare",
    "compare_operating_points",
    "compare_unpaired",
    "cutoff_table",
    "decision_curve",
    "hum",
    "hum_subsets",
    "joint_test",
    "one_vs_rest_auc",
    "operating_point",
    "optimal_thresholds",
    "pairwise_auc",
    "partial_auc",
    "rank_markers",
    "roc_curve",
    "roc_surface",
    "target_thresholds",
    "umbrella_volumes",
    "vus",
]
