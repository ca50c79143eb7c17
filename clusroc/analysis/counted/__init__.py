"""What a fit lets us count: the model chooses thresholds or placements, and the subjects are tallied."""
