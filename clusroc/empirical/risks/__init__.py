"""Predicted risks of an outcome: whether they are right, and whether acting on them does good."""
