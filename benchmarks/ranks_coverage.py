"""How often the rank model's 95% jackknife intervals hold the truth, in simulated studies.

python benchmarks/ranks_coverage.py [studies per design] [seed]
"""

import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

import clusroc

MEANS = np.array([0.0, 1.1, 2.4])
SLOPE = 0.4
CLUSTER_SD = 0.5
RESIDUAL_SDS = np.array([0.9, 0.8, 1.1])
SDS = np.hypot(CLUSTER_SD, RESIDUAL_SDS)
GRADE_CUTS = np.array([-0.4, 0.3, 1.0, 1.7, 2.6])
LIMIT = 0.2
GRID = np.linspace(-7, 10, 1701)
ABOVE_LIMIT = np.r_[LIMIT, GRID[GRID > LIMIT + 1e-9]]


class Design(NamedTuple):
    n_clusters: int
    cluster_size: int
    record: Callable  # from the normal axis to the marker
    borders: np.ndarray  # of the cells on the normal axis that the marker tells apart
    limits: tuple[float, None] | None = None


class Truth(NamedTuple):
    """At x = 0. The thresholds are Youden's, and the TCF is the second class's there."""

    vus: float
    thresholds: np.ndarray
    tcf: float


DESIGNS = {
    "log-normal, 20 x 10": Design(20, 10, np.exp, GRID),
    "log-normal, 100 x 10": Design(100, 10, np.exp, GRID),
    "27% under a limit, 20 x 10": Design(20, 10, np.exp, ABOVE_LIMIT, (np.exp(LIMIT), None)),
    "six grades, 20 x 10": Design(20, 10, GRADE_CUTS.searchsorted, GRADE_CUTS),
    "log-normal, 90 subjects": Design(90, 1, np.exp, GRID),
}


def truth_of(design: Design) -> Truth:
    """By sums over the cells. Two subjects in one cell are in order half of the time, and three a sixth."""
    below = norm.cdf(design.borders, MEANS[:, None], SDS[:, None])
    first, second, third = np.diff(below, prepend=0, append=1)
    first_below = first.cumsum() - first
    third_above = 1 - third.cumsum()
    one_tie = first * third_above + first_below * third
    vus = second @ (first_below * third_above + one_tie / 2 + first * third / 6)
    best = (below[:-1] - below[1:]).argmax(axis=1)
    return Truth(vus, design.record(design.borders[best]), np.diff(below[1, best])[0])


def one_study(rng: np.random.Generator, design: Design, truth: Truth) -> list[float]:
    """Whether the VUS, the TCF and the two thresholds are covered, and the error of the VUS."""
    n_rows = design.n_clusters * design.cluster_size
    stage = rng.integers(3, size=n_rows)
    x = rng.normal(size=n_rows)
    cluster = np.arange(n_rows) // design.cluster_size
    effects = rng.normal(0, CLUSTER_SD, design.n_clusters)
    latent = rng.normal(MEANS[stage] + SLOPE * x + effects[cluster], RESIDUAL_SDS[stage])
    data = pd.DataFrame({"y": design.record(latent), "x": x, "stage": stage, "cluster": cluster})
    fit = clusroc.fit(
        "y ~ x",
        data,
        classes="stage",
        clusters="cluster" if design.cluster_size > 1 else None,
        order=[0, 1, 2],
        model="ranks",
        limits=design.limits,
    )
    at = {"x": 0}
    vus = fit.vus(at)
    tcf_limits = fit.tcfs(truth.thresholds, at).conf_int().to_numpy().reshape(3, 2)
    threshold_limits = fit.optimal_thresholds(at, "GYI").conf_int().to_numpy().reshape(2, 2)
    low, high = np.vstack([vus.conf_int(), tcf_limits[1], threshold_limits]).T
    wanted = np.array([truth.vus, truth.tcf, *truth.thresholds])
    return [*(low <= wanted) & (wanted <= high), vus.vus[0] - truth.vus]


def main(n_studies: int = 400, seed: int = 1) -> None:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    rng = np.random.default_rng(seed)
    table = {}
    for name, design in DESIGNS.items():
        truth = truth_of(design)
        table[name] = np.mean([one_study(rng, design, truth) for _ in range(n_studies)], axis=0)
    print(pd.DataFrame(table, ["VUS", "TCF 2", "threshold 1", "threshold 2", "bias of VUS"]).T.round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
