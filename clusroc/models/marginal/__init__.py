"""A regression per class that ignores the clusters, which enter through resampling alone."""
