"""How often the intervals of calibration and of net benefit cover the truth.

python benchmarks/risks.py [STUDIES]
"""

import sys
import warnings

import numpy as np
from scipy.special import expit, ndtri

from clusroc import empirical

THRESHOLDS = (0.1, 0.3)
LOPSIDED = {n: np.ceil(60 * np.exp(ndtri((np.arange(n) + 0.5) / n))).astype(int) for n in (10, 30)}
DESIGNS = {
    "400 independent subjects": np.ones(400, dtype=int),
    "200 clusters of 3": np.full(200, 3),
    "10 clusters of 100": np.full(10, 100),
    "10 very unequal clusters": LOPSIDED[10],
    "30 very unequal clusters": LOPSIDED[30],
}


def simulate(generator: np.random.Generator, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """The risks are too extreme and wrong in shape, and the clusters differ in level, slope and case mix."""
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    mix, level, slope = generator.normal(0, [[0.4], [0.4], [0.15]], (3, len(sizes)))[:, clusters]
    logits = generator.normal(-1.5 + mix, 1.1)
    truth = expit(level + (0.8 + slope) * logits + 0.05 * logits**2 - 0.4)
    return (generator.random(len(clusters)) < truth).astype(int), expit(logits), clusters


def limits(outcomes: np.ndarray, risks: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """Each measure's estimate and limits."""
    measures = empirical.calibration(outcomes, risks, clusters=clusters).to_frame()
    curve = empirical.decision_curve(outcomes, risks, THRESHOLDS, clusters=clusters).to_frame()
    return np.vstack(
        [measures[["estimate", "ci_low", "ci_high"]], curve[["net_benefit", "ci_low", "ci_high"]]]
    )


def main(n_studies: int) -> None:
    warnings.simplefilter("ignore")
    generator = np.random.default_rng(12)
    outcomes, risks, _ = simulate(generator, np.ones(1_000_000, dtype=int))
    truth = limits(outcomes, risks, None)[:, 0]
    print("design: intercept, slope, O/E, Brier, net benefit at", THRESHOLDS)
    for name, sizes in DESIGNS.items():
        covered = []
        for _ in range(n_studies):
            outcomes, risks, clusters = simulate(generator, sizes)
            _, low, high = limits(outcomes, risks, None if sizes.max() == 1 else clusters).T
            covered.append((low <= truth) & (truth <= high))
        print(f"{name}:", *(f"{share:.1f}" for share in 100 * np.mean(covered, axis=0)), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
