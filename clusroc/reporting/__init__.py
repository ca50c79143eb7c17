"""Fits in; one document model out, with a writer per format."""
