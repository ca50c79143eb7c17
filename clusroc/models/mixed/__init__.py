"""The linear mixed model with a random intercept and a residual variance per class, fitted by REML.

For a subject of class i in cluster k (To et al., 2022),

    y = z'β_i + α_k + ε,    α_k ~ N(0, σ_c²),    ε ~ N(0, σ_i²).

`sums` reduces the rows to sums, `likelihood` gives the deviance from those, `reml` minimises it from one
start, and `native` chooses the starts. `mixedlm` is an independent engine, and `sandwich` gives the SEs.
"""
