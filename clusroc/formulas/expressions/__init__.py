"""The language of formulas: text to syntax trees, and those to arithmetic that is plain data."""
