"""Counted accuracy within the parts of a study: its sites, its subgroups and its patients."""
