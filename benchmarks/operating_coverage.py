"""Coverage of the 95% intervals of counted operating points, target thresholds and partial AUCs.

Run ``python benchmarks/operating_coverage.py [studies] [seed] [table ...]``. The data are simulated. It
prints the tables of docs/evidence.md.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from empirical_calibration import CLUSTER_SD, table
from scipy import integrate, stats

from clusroc import ClusrocWarning, empirical

PREVALENCE = 0.4
GAP = 2.0  # the classes are standard normal, GAP apart
MEASURES = ["sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative"]


@dataclass(frozen=True)
class Design:
    """Sizes are log-uniform. Each cluster has its own prevalence, and holds a third of the variance."""

    n_clusters: int
    fewest: int
    most: int
    one_class_each: bool = False
    weighted: bool = False

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict]:
        """The classes, two equally good markers, and the keywords of an analysis."""
        sizes = np.exp(rng.uniform(np.log(self.fewest), np.log(self.most), self.n_clusters))
        clusters = np.repeat(np.arange(self.n_clusters), sizes.round().astype(int))
        risks = rng.beta(10 * PREVALENCE, 10 * (1 - PREVALENCE), self.n_clusters)
        if self.one_class_each:
            risks = rng.permutation(self.n_clusters) < PREVALENCE * self.n_clusters
        classes = (rng.random(len(clusters)) < risks[clusters]).astype(int)
        cluster_effects = CLUSTER_SD * rng.normal(size=(3, self.n_clusters))
        # The markers share the first of three independent errors.
        errors = cluster_effects[:, clusters] + rng.normal(size=(3, len(clusters)))
        a, b = GAP * classes + (errors[0] + errors[1:]) / np.sqrt(2 * (1 + CLUSTER_SD**2))
        weights = rng.lognormal(sigma=0.7, size=len(clusters)) if self.weighted else None
        return classes, a, b, {"clusters": clusters if self.most > 1 else None, "sample_weights": weights}


DESIGNS = {
    "150 subjects": Design(150, 1, 1),
    "300 subjects, weighted": Design(300, 1, 1, weighted=True),
    "15 clusters of 6 to 15": Design(15, 6, 15),
    "15 clusters of 30 to 60": Design(15, 30, 60),
    "15 clusters of 3 to 120": Design(15, 3, 120),
    "15 clusters of 10 to 400": Design(15, 10, 400),
    "15 clusters of 6 to 15, one class each": Design(15, 6, 15, one_class_each=True),
    "40 clusters of 3 to 120, weighted": Design(40, 3, 120, weighted=True),
    "100 clusters of 2 to 8, one class each": Design(100, 2, 8, one_class_each=True),
}


def covered(limits: pd.DataFrame, truth: object) -> list[bool]:
    """A missing interval is a miss."""
    return ((limits["ci_low"].to_numpy() <= truth) & (truth <= limits["ci_high"].to_numpy())).tolist()


def curve(specificity: object) -> np.ndarray:
    """The true sensitivity at a specificity, and the reverse."""
    return stats.norm.cdf(GAP - stats.norm.ppf(specificity))


def true_measures(sensitivity: float) -> np.ndarray:
    specificity = curve(sensitivity)
    true_positives = PREVALENCE * sensitivity
    false_negatives = PREVALENCE * (1 - sensitivity)
    true_negatives = (1 - PREVALENCE) * specificity
    false_positives = (1 - PREVALENCE) * (1 - specificity)
    ppv = true_positives / (true_positives + false_positives)
    npv = true_negatives / (true_negatives + false_negatives)
    lr_positive = sensitivity / (1 - specificity)
    lr_negative = (1 - sensitivity) / specificity
    return np.array([sensitivity, specificity, ppv, npv, lr_positive, lr_negative])


def point_row(design: Design, rng: np.random.Generator, *, sensitivity: float) -> list[bool]:
    classes, marker, _, keywords = design.draw(rng)
    point = empirical.operating_point(classes, marker, GAP - stats.norm.ppf(sensitivity), **keywords)
    return covered(point.conf_int().iloc[2:], true_measures(sensitivity))


def paired_row(design: Design, rng: np.random.Generator) -> list[bool]:
    classes, a, b, keywords = design.draw(rng)
    comparison = empirical.compare_operating_points(classes, a, b, GAP / 2, GAP / 2, **keywords)
    return covered(comparison.conf_int().iloc[2:], np.array([0, 0, 0, 0, 1, 1]))


def curve_row(design: Design, rng: np.random.Generator, *, area: float) -> list[bool]:
    classes, marker, _, keywords = design.draw(rng)
    at = np.array([0.5, 0.8, 0.95])
    band = empirical.roc_curve(classes, marker, order=[0, 1], **keywords).band(at)
    targets = empirical.target_thresholds(classes, marker, sensitivity=0.95, specificity=0.9, **keywords)
    grey = (1 - PREVALENCE) * (0.9 - curve(0.95)) + PREVALENCE * (0.95 - curve(0.9))
    return [
        *covered(band, curve(at)),
        *covered(targets.thresholds.iloc[:1], GAP - stats.norm.ppf(0.95)),
        *covered(targets.to_frame().iloc[[1, 2, 4]], np.array([curve(0.95), curve(0.9), grey])),
        *covered(empirical.partial_auc(classes, marker, **keywords).to_frame(), area),
    ]


def main(n_studies: int = 1000, seed: int = 1, *, wanted: list[str]) -> None:
    on_curve = [
        "Band at 0.5",
        "at 0.8",
        "at 0.95",
        "Rule-out threshold",
        "Its specificity",
        "Rule-in sensitivity",
        "Grey zone",
        "Partial AUC",
    ]
    tables: dict[str, tuple[str, list[str], Callable]] = {
        "middle": ("A sensitivity of 0.8", MEASURES, partial(point_row, sensitivity=0.8)),
        "high": ("A sensitivity of 0.95", MEASURES, partial(point_row, sensitivity=0.95)),
        "paired": ("The contrast of two equally good tests", MEASURES, paired_row),
        "curve": (
            "Points and areas of the curve",
            on_curve,
            partial(curve_row, area=integrate.quad(curve, 0.9, 1)[0]),
        ),
    }
    for title, columns, row in (tables[name] for name in wanted or tables):
        table(
            title, columns, {name: partial(row, design) for name, design in DESIGNS.items()}, n_studies, seed
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClusrocWarning)
    main(*map(int, sys.argv[1:3]), wanted=sys.argv[3:])
