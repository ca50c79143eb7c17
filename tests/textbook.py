"""The model's formulas as the papers write them, with dense matrices. No code is shared with clusroc."""

import numpy as np
from scipy import integrate, optimize, special, stats


def class_design(design, classes):
    return np.hstack([design * (classes == i)[:, None] for i in range(classes.max() + 1)])


def covariance(sds, classes, clusters):
    return np.diag(np.asarray(sds)[1:][classes] ** 2) + sds[0] ** 2 * (clusters[:, None] == clusters)


def reml(y, design, classes, clusters, sds):
    """The restricted log-likelihood, the coefficients and the cluster effects."""
    x, v = class_design(design, classes), covariance(sds, classes, clusters)
    inverse = np.linalg.inv(v)
    information = x.T @ inverse @ x
    beta = np.linalg.solve(information, x.T @ inverse @ y)
    r = y - x @ beta
    log_dets = np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1]
    llf = -(r @ inverse @ r + log_dets + (len(y) - len(beta)) * np.log(2 * np.pi)) / 2
    return llf, beta, sds[0] ** 2 * np.bincount(clusters, inverse @ r)


def scaled_boxcox(y, power):
    return special.boxcox(y, power) / stats.gmean(y) ** (power - 1)


def best_reml(y, design, classes, clusters):
    """The highest log-likelihood that a general optimiser finds from several starts."""

    def loss(x):
        return -reml(y, design, classes, clusters, y.std() * np.r_[x[0], np.exp(x[1:])])[0]

    bounds = [(0, 20), *[(-7, 3)] * (classes.max() + 1)]
    return max(
        -optimize.minimize(loss, [start, *[-1] * (len(bounds) - 1)], bounds=bounds).fun for start in (0.05, 1)
    )


def ordered(means, variances):
    """P(Y1 < Y2 < Y3) by quadrature over Y2."""
    sds = np.sqrt(variances)

    def integrand(z):
        y = means[1] + sds[1] * z
        return (
            special.ndtr((y - means[0]) / sds[0]) * special.ndtr((means[2] - y) / sds[2]) * np.exp(-z * z / 2)
        )

    return integrate.quad(integrand, -9, 9, epsabs=1e-12)[0] / np.sqrt(2 * np.pi)


def vus(means, sds, sizes):
    q, cluster, e = np.divide(sizes, np.sum(sizes)), sds[0] ** 2, np.square(sds[1:])
    s2, s3 = np.sum(q**2), np.sum(q**3)
    pairs = sum(ordered(means, e + 2 * cluster * alone) for alone in np.eye(3))
    return s3 * ordered(means, e) + (s2 - s3) * pairs + (1 - 3 * s2 + 2 * s3) * ordered(means, e + cluster)


def tcfs(thresholds, means, totals):
    below = [
        special.ndtr((np.asarray(t)[..., None] - means) / totals) for t in (-np.inf, *thresholds, np.inf)
    ]
    return np.stack(
        np.broadcast_arrays(*(below[i + 1][..., i] - below[i][..., i] for i in range(len(means)))), axis=-1
    )


def hum(means, sds):
    """P(Y1 < ... < YK) as a multivariate normal probability of the gaps."""
    gaps = np.diff(np.eye(len(means)), axis=0)
    normal = stats.multivariate_normal(-gaps @ means, gaps @ np.diag(np.square(sds)) @ gaps.T, seed=0)
    return normal.cdf(np.zeros(len(gaps)))


CRITERIA = {
    "GYI": lambda t, weights=(1, 1, 1): t @ weights / np.sum(weights),
    "CtP": lambda t, weights=None: -np.sum((1 - t) ** 2, axis=-1),
    "MV": lambda t, weights=None: np.prod(t, axis=-1),
}


def normals(fit, row):
    """Class means at a design row, the four SDs and the total SDs, read off ``fit.params``."""
    params, width = fit.params.to_numpy(), len(row)
    sds = params[3 * width : 3 * width + 4]
    return params[: 3 * width].reshape(3, width) @ row, sds, np.hypot(sds[0], sds[1:])


def jackknife_cov(replicates):
    replicates = np.reshape(replicates, (len(replicates), -1))
    return np.cov(replicates, rowvar=False, ddof=0) * (len(replicates) - 1)


def numerical_jacobian(function, x, step=1e-5):
    steps = step * np.eye(len(x))
    return np.stack([(function(x + h) - function(x - h)) / (2 * step) for h in steps], axis=-1)
