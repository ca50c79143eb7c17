"""A fit's thresholds, the calls that they make, and how good those calls are."""
