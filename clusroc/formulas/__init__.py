"""The one formula language: text in; a design matrix out, and terms that can be stored as data."""
