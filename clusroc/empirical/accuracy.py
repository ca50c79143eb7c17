"""Import this from clusroc.empirical."""

from clusroc.empirical.areas.accuracy import Accuracy as Accuracy
