"""Accuracy at a cut-off: choosing one, the rates that it gives, and their comparison."""
