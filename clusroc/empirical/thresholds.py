"""Import this from clusroc.empirical."""

from clusroc.empirical.cutoffs.thresholds import Thresholds as Thresholds
