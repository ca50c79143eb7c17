"""A DataFrame, formulas and labels in; one checked study out, for every family of measures."""
