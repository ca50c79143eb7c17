"""Models that turn markers into class probabilities. Start at `training`, which holds `fit`."""
