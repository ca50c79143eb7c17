"""Whether a model suits its data: what it claims of each class, against what is counted."""
