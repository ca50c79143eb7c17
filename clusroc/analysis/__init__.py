"""The model-based calls and their results. Private: use the names in ``clusroc``."""
