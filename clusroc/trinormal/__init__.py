"""Means and SDs in; TCFs, surface, VUS and thresholds out. Private."""
