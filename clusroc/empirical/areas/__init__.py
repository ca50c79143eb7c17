"""Accuracy over all cut-offs: ROC curves and surfaces, the areas under them, and their comparison."""
