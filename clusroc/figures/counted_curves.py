"""Moved to curves.py."""

from clusroc.figures.curves import plot_counted_curves as plot_counted_curves
