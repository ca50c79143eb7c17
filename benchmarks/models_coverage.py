"""How often the mixed and the marginal model's 95% intervals cover the truth, for 2, 3 and 4 classes.

``python benchmarks/models_coverage.py [STUDIES] [JOBS]`` prints the table of docs/evidence.md. The studies
are simulated from the mixed model, and the default 1,000 per design take about 15 minutes of CPU.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from designs import AT, markdown
from scipy import stats

import clusroc

COEFFICIENTS = np.array([[0, 0.4], [1.2, 0.3], [2.1, 0.5], [3.4, 0.2]])
RESIDUAL_SDS = np.array([0.9, 1.1, 0.8, 1.2])
SIGMA_C = 0.7
SIZES = {
    "no clusters, 120 subjects": np.ones(120, dtype=int),
    "8 clusters of 16": np.full(8, 16),
    "8 clusters of 4 to 100": np.geomspace(4, 100, 8).round().astype(int),
    "20 clusters of 3 to 40": np.geomspace(3, 40, 20).round().astype(int),
    "60 clusters of 4": np.full(60, 4),
}


def true_values(n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Thresholds midway between the means, and the HUM and their TCFs from SciPy's normal distributions."""
    means = COEFFICIENTS[:n_classes] @ [1, AT["x"]]
    sds = np.hypot(SIGMA_C, RESIDUAL_SDS[:n_classes])
    thresholds = (means[:-1] + means[1:]) / 2
    # The HUM is the probability that each class's value less the next one's is negative.
    differences = -np.diff(np.eye(n_classes), axis=0)
    covariance = differences * sds**2 @ differences.T
    hum = stats.multivariate_normal(differences @ means, covariance, seed=0).cdf(np.zeros(n_classes - 1))
    below = stats.norm.cdf([np.r_[-np.inf, thresholds], np.r_[thresholds, np.inf]], means, sds)
    return thresholds, np.r_[hum, below[1] - below[0]]


def one_study(
    sizes: np.ndarray, thresholds: np.ndarray, truth: np.ndarray, seed: list[int]
) -> dict[str, np.ndarray]:
    """A missing interval does not cover."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    n_classes = len(thresholds) + 1
    covered = {}
    study = clusroc.simulate(
        sizes,
        COEFFICIENTS[:n_classes],
        sigma_c=SIGMA_C,
        sigma=RESIDUAL_SDS[:n_classes],
        rng=np.random.default_rng(seed),
    )
    clusters = "cluster" if sizes.max() > 1 else None
    models = ("marginal",) if clusters is None else ("mixed", "marginal")
    for model in models:
        fit = clusroc.fit(
            "y ~ x", study, classes="stage", clusters=clusters, order=range(1, n_classes + 1), model=model
        )
        results = fit.hum(AT, progress=False), fit.tcfs(thresholds, AT, progress=False)
        low, high = np.hstack([result.conf_int() for result in results]).reshape(-1, 2).T
        covered[model] = (low <= truth) & (truth <= high)
    return covered


def main(n_studies: int = 1000, n_jobs: int = -1) -> None:
    rows = []
    for n_classes in (2, 3, 4):
        thresholds, truth = true_values(n_classes)
        for number, (name, sizes) in enumerate(SIZES.items()):
            studies = joblib.Parallel(n_jobs)(
                joblib.delayed(one_study)(sizes, thresholds, truth, [n_classes, number, seed])
                for seed in range(n_studies)
            )
            for model, covered in pd.DataFrame(studies).items():
                hum, *tcfs = 100 * np.mean(covered.tolist(), axis=0)
                figures = {"HUM": hum, "Lowest TCF": min(tcfs), "Highest TCF": max(tcfs)}
                row = {"Classes": n_classes, "Design": name, "Model": model}
                rows.append(row | {heading: f"{value:.1f}" for heading, value in figures.items()})
                print(*rows[-1].values(), file=sys.stderr)
    print(f"Coverage in percent of {n_studies:,} studies\n\n{markdown(rows)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
