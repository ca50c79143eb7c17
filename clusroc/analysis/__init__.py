"""The fit, and the analyses that users call on it."""
