"""A decision rule as plain data: made from a fit, saved, loaded and used on new subjects."""
