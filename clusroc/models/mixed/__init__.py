"""The linear mixed model with a random intercept and a residual variance per class, fitted by REML."""
