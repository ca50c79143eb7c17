"""How often the rank model's 95% jackknife intervals hold the truth, in simulated studies.

python benchmarks/ranks_coverage.py [studies per design] [seed]
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import norm

import clusroc

MEANS, SLOPE, CLUSTER_SD, OWN_SDS = np.array([0.0, 1.1, 2.4]), 0.4, 0.5, np.array([0.9, 0.8, 1.1])
SDS = np.hypot(CLUSTER_SD, OWN_SDS)
GRADE_CUTS, LIMIT, GRID = np.array([-0.4, 0.3, 1.0, 1.7, 2.6]), 0.2, np.linspace(-7, 10, 1701)
# Clusters and their size, how the normal axis is recorded, the fit's options, and the borders of its cells.
DESIGNS = {
    "log-normal, 20 x 10": (20, 10, np.exp, {}, GRID),
    "log-normal, 100 x 10": (100, 10, np.exp, {}, GRID),
    "27% under a limit, 20 x 10": (
        20,
        10,
        np.exp,
        {"limits": (np.exp(LIMIT), None)},
        np.r_[LIMIT, GRID[GRID > LIMIT + 1e-9]],
    ),
    "six grades, 20 x 10": (20, 10, lambda z: np.searchsorted(GRADE_CUTS, z), {}, GRADE_CUTS),
    "log-normal, 90 subjects": (90, 1, np.exp, {}, GRID),
}


def truth(record: Callable, borders: np.ndarray) -> tuple:
    """At x = 0, by sums over the cells: the VUS, Youden's thresholds, and TCF 2 there."""
    below = norm.cdf(borders, MEANS[:, None], SDS[:, None])
    a, b, c = np.diff(below, prepend=0, append=1)
    under, over = a.cumsum() - a, 1 - c.cumsum()
    best = (below[:-1] - below[1:]).argmax(axis=1)
    return (
        b @ (under * over + (a * over + under * c) / 2 + a * c / 6),
        record(borders[best]),
        np.diff(below[1, best])[0],
    )


def covered(
    rng: np.random.Generator, n_clusters: int, size: int, record: Callable, options: dict, true_values: tuple
) -> list:
    vus, thresholds, tcf2 = true_values
    n = n_clusters * size
    stage, x, cluster = rng.integers(3, size=n), rng.normal(size=n), np.arange(n) // size
    latent = rng.normal(
        MEANS[stage] + SLOPE * x + rng.normal(0, CLUSTER_SD, n_clusters)[cluster], OWN_SDS[stage]
    )
    data = pd.DataFrame({"y": record(latent), "x": x, "stage": stage, "cluster": cluster})
    fit = clusroc.fit(
        "y ~ x",
        data,
        classes="stage",
        clusters="cluster" if size > 1 else None,
        order=[0, 1, 2],
        model="ranks",
        **options,
    )
    at = {"x": 0}
    results = fit.vus(at), fit.tcfs(thresholds, at), fit.optimal_thresholds(at, "GYI")
    low, high = np.vstack([result.conf_int().to_numpy().reshape(-1, 2) for result in results])[[0, 2, 4, 5]].T
    wanted = np.array([vus, tcf2, *thresholds])
    return [*(low <= wanted) & (wanted <= high), results[0].vus[0] - vus]


def main(n_studies: int = 400, seed: int = 1) -> None:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    rng, table = np.random.default_rng(seed), {}
    for name, (n_clusters, size, record, options, borders) in DESIGNS.items():
        true_values = truth(record, borders)
        table[name] = np.mean(
            [covered(rng, n_clusters, size, record, options, true_values) for _ in range(n_studies)], axis=0
        )
    print(pd.DataFrame(table, ["VUS", "TCF 2", "threshold 1", "threshold 2", "bias of VUS"]).T.round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
