"""Simulated studies, and the size that a study needs."""
