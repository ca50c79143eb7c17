"""Whether a model suits its data: what it claims of each class, against what is counted.

`verdict.Check` gathers a `finding.Finding` from each part: `distribution`, `covariates` and `case_mix`.
"""
