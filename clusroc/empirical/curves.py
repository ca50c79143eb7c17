"""Import this from clusroc.empirical."""

from clusroc.empirical.areas.curves import RocCurve as RocCurve
