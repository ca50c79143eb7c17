"""The rank model: an ordinal probit regression with a scale per class (Tosteson and Begg, 1988).

The marker is cut into ordered categories. With cut points c on a latent normal axis,

    P(category ≤ m | class i) = Φ((c_m − z'β_i)/s_i),    log s_i = γ_i + w'δ.

z are the covariates of the mean, and w those of the *spread*, which is the log SD. The first class's
intercept and γ are 0. `categories` cuts the marker, `likelihood` and `solver` fit it, and `knots` and `scale`
carry the axis back to the marker's values. `marker_fit` puts those steps together.
"""
