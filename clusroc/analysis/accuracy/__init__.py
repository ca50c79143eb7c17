"""A fit's accuracy over all thresholds: the HUM, the ROC curve and surface, and comparisons."""
