"""Several markers combined into one score, and how well that score does in new subjects."""
