"""A study in; a batch of parameters out. A folder per model, and the scales."""
