"""Simulated populations that a model may or may not suit, for benchmarks/model_check.py.

A design draws subjects with a cluster, a class (from 0) and a covariate x, and then their marker. Its truth
at x = 0.5 is counted in a large draw.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

AT = 0.5


@dataclass(frozen=True)
class Parameters:
    """What the designs share. The check was settled on TUNING, and is reported on REPORTED."""

    gap: float
    slope: float
    sigma_c: float
    sds: tuple[float, ...]
    n_clusters: int
    cluster_size: int


TUNING = Parameters(1.1, 0.4, 0.7, (1, 0.8, 1.2, 1), 20, 15)
REPORTED = Parameters(1.3, 0.5, 0.6, (0.9, 1.1, 1, 1.2), 24, 14)


@dataclass
class Subjects:
    """One study before its marker is drawn."""

    generator: np.random.Generator
    parameters: Parameters
    clusters: np.ndarray
    classes: np.ndarray
    x: np.ndarray

    @property
    def means(self) -> np.ndarray:
        return self.parameters.gap * self.classes + self.parameters.slope * (1 + 0.1 * self.classes) * self.x

    def noise(self) -> np.ndarray:
        """A standard normal value for each subject."""
        return self.generator.standard_normal(len(self.x))

    def effects(self, groups: np.ndarray | None = None) -> np.ndarray:
        """A standard normal value for each cluster, or each of other groups, by subject."""
        groups = self.clusters if groups is None else groups
        return self.generator.standard_normal(groups.max() + 1)[groups]

    def marker(self, errors: np.ndarray) -> np.ndarray:
        """The mixed model, with these standardised errors."""
        sds = np.take(self.parameters.sds, self.classes)
        return self.means + self.parameters.sigma_c * self.effects() + sds * errors


def normal(subjects: Subjects) -> np.ndarray:
    return subjects.marker(subjects.noise())


def nested(subjects: Subjects) -> np.ndarray:
    """Pairs of rows share a further effect. In the population, two of a pair are almost never compared."""
    return normal(subjects) + 0.6 * subjects.effects(np.arange(len(subjects.x)) // 2)


def random_slopes(subjects: Subjects) -> np.ndarray:
    return normal(subjects) + 0.3 * subjects.effects() * subjects.x


def stage_follows_level(subjects: Subjects) -> np.ndarray:
    """Draws the classes anew, from each patient's level."""
    level = subjects.effects()
    subjects.classes = np.digitize(level + 0.5 * subjects.noise(), [-0.48, 0.48])
    return 0.3 * subjects.means + 1.2 * level + 0.5 * subjects.noise()


def cluster_sd_grows(subjects: Subjects) -> np.ndarray:
    effects = np.take([0.4, 0.8, 2], subjects.classes) * subjects.effects()
    return 1.4 * subjects.means + effects + 0.5 * subjects.noise()


def log_normal(subjects: Subjects) -> np.ndarray:
    return np.exp(normal(subjects) / 2)


def heavy_tails(subjects: Subjects) -> np.ndarray:
    return subjects.marker(subjects.generator.standard_t(3, len(subjects.x)) / 1.3)


def limited(subjects: Subjects) -> np.ndarray:
    marker = normal(subjects) + 5
    return np.where(marker < 4.9, 2.45, marker)


def graded(subjects: Subjects) -> np.ndarray:
    return np.digitize(normal(subjects), [-0.7, 0.4, 1.2, 2, 3.2]).astype(float)


def sd_grows(subjects: Subjects) -> np.ndarray:
    return subjects.marker(subjects.noise() * np.exp(0.45 * subjects.x))


def one_sd_grows(subjects: Subjects) -> np.ndarray:
    return subjects.marker(subjects.noise() * np.exp(0.17 * subjects.x * (subjects.classes == 1)))


def one_mean_bends(subjects: Subjects) -> np.ndarray:
    return normal(subjects) + 0.15 * subjects.x**2 * (subjects.classes == 0)


def bimodal(subjects: Subjects) -> np.ndarray:
    return subjects.marker(subjects.generator.choice([-1.3, 1.3], len(subjects.x)) + 0.3 * subjects.noise())


@dataclass(frozen=True)
class Design:
    """``clustering`` is a key of `cluster_sizes`. Of "patients", each has one class."""

    name: str
    marker: Callable[[Subjects], np.ndarray]
    n_classes: int = 3
    clustering: str = "equal"

    def cluster_sizes(self, parameters: Parameters) -> np.ndarray:
        return {
            "equal": np.full(parameters.n_clusters, parameters.cluster_size),
            "few": np.full(8, parameters.cluster_size),
            "lopsided": np.geomspace(4, 100, 8).round().astype(int),
            "visits": np.full(6 * parameters.n_clusters, 5),
            "patients": np.full(6 * parameters.n_clusters, 5),
            "none": np.ones(parameters.n_clusters * parameters.cluster_size, dtype=int),
        }[self.clustering]

    def draw(
        self,
        generator: np.random.Generator,
        parameters: Parameters,
        sizes: np.ndarray | None = None,
        at: float | None = None,
    ) -> pd.DataFrame:
        """A study. ``sizes`` replace the design's clusters, and ``at`` is everyone's x."""
        sizes = self.cluster_sizes(parameters) if sizes is None else sizes
        clusters = np.repeat(np.arange(len(sizes)), sizes)
        x = generator.standard_normal(len(clusters)) if at is None else np.full(len(clusters), at)
        if self.clustering == "patients":
            classes = generator.integers(self.n_classes, size=len(sizes))[clusters]
        else:
            classes = generator.integers(self.n_classes, size=len(clusters))
        subjects = Subjects(generator, parameters, clusters, classes, x)
        marker = self.marker(subjects)
        return pd.DataFrame({"cluster": clusters, "stage": subjects.classes, "x": x, "y": marker})

    def population(self, parameters: Parameters) -> pd.DataFrame:
        return self.draw(np.random.default_rng(0), parameters, np.ones(600_000, dtype=int), AT)


DESIGNS = (
    Design("the mixed model holds", normal),
    Design("the same, 8 clusters", normal, clustering="few"),
    Design("the same, 8 clusters of 4 to 100", normal, clustering="lopsided"),
    Design("the same, repeated visits", normal, clustering="visits"),
    Design("the same, no clusters", normal, clustering="none"),
    Design("the same, two classes", normal, n_classes=2),
    Design("the same, four classes", normal, n_classes=4),
    Design("nested clusters", nested),
    Design("random slopes", random_slopes),
    Design("the first of two classes bends, by 0.15x²", one_mean_bends, n_classes=2),
    Design("the second of two classes has the SD exp(0.17x)", one_sd_grows, n_classes=2),
    Design("the stage changes within patients", stage_follows_level, clustering="visits"),
    Design("the patients' SD grows with the class", cluster_sd_grows, clustering="patients"),
    Design("a log-normal marker", log_normal),
    Design("errors from t with 3 df", heavy_tails),
    Design("20% under a limit, stored as half of it", limited),
    Design("a marker with 6 grades", graded),
    Design("the SD grows with the covariate", sd_grows),
    Design("bimodal errors", bimodal),
)
