"""Simulated populations that a model may or may not suit, for benchmarks/model_check.py.

Each is a function of a generator, the classes (from 0), their clusters and a covariate x. The truth at
x = 0.5 is counted in a large draw from the same function.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

Marker = Callable[[np.random.Generator, np.ndarray, np.ndarray, np.ndarray, "Shape"], np.ndarray]
AT = 0.5


@dataclass(frozen=True)
class Shape:
    """What the designs share. The check was settled on TUNING, and is reported on REPORTED."""

    gap: float
    slope: float
    sigma_c: float
    sds: tuple[float, ...]
    n_clusters: int
    size: int


TUNING = Shape(1.1, 0.4, 0.7, (1, 0.8, 1.2, 1), 20, 15)
REPORTED = Shape(1.3, 0.5, 0.6, (0.9, 1.1, 1, 1.2), 24, 14)


def _mean(classes: np.ndarray, x: np.ndarray, shape: Shape) -> np.ndarray:
    return shape.gap * classes + shape.slope * (1 + 0.1 * classes) * x


def _effects(generator: np.random.Generator, clusters: np.ndarray) -> np.ndarray:
    return generator.standard_normal(clusters.max() + 1)[clusters]


def with_errors(errors: Callable[[np.random.Generator, np.ndarray], np.ndarray]) -> Marker:
    def marker(
        generator: np.random.Generator, classes: np.ndarray, clusters: np.ndarray, x: np.ndarray, shape: Shape
    ) -> np.ndarray:
        noise = np.take(shape.sds, classes) * errors(generator, x)
        return _mean(classes, x, shape) + shape.sigma_c * _effects(generator, clusters) + noise

    return marker


def changed(marker: Marker, change: Callable[..., np.ndarray]) -> Marker:
    """``change`` gets the marker, then the generator, the classes, the clusters and x."""
    return lambda generator, *others: change(marker(generator, *others), generator, *others[:3])


normal = with_errors(lambda generator, x: generator.standard_normal(len(x)))


def spread_by_class(
    generator: np.random.Generator, classes: np.ndarray, clusters: np.ndarray, x: np.ndarray, shape: Shape
) -> np.ndarray:
    effects = np.take([0.4, 0.8, 2], classes) * _effects(generator, clusters)
    return 1.4 * _mean(classes, x, shape) + effects + generator.normal(0, 0.5, len(x))


@dataclass(frozen=True)
class Design:
    name: str
    marker: Marker
    is_right: bool = False  # whether the mixed model's distribution across clusters is
    n_classes: int = 3
    sizes: str = "equal"  # or "few", "lopsided", "visits", "patients" or "none"
    stage_changes: bool = False

    def cluster_sizes(self, shape: Shape) -> np.ndarray:
        return {
            "equal": np.full(shape.n_clusters, shape.size),
            "few": np.full(8, shape.size),
            "lopsided": np.geomspace(4, 100, 8).round().astype(int),
            "visits": np.full(6 * shape.n_clusters, 5),
            "patients": np.full(6 * shape.n_clusters, 5),
            "none": np.ones(shape.n_clusters * shape.size, dtype=int),
        }[self.sizes]

    def draw(
        self,
        generator: np.random.Generator,
        shape: Shape,
        sizes: np.ndarray | None = None,
        x: float | None = None,
    ) -> pd.DataFrame:
        sizes = self.cluster_sizes(shape) if sizes is None else sizes
        clusters = np.repeat(np.arange(len(sizes)), sizes)
        values = generator.standard_normal(len(clusters)) if x is None else np.full(len(clusters), x)
        classes = generator.integers(self.n_classes, size=len(clusters))
        if self.sizes == "patients":  # each has one class
            classes = generator.integers(self.n_classes, size=len(sizes))[clusters]
        if self.stage_changes:  # and goes with the patient's own level
            level = _effects(generator, clusters)
            classes = np.digitize(level + generator.normal(0, 0.5, len(clusters)), [-0.48, 0.48])
            y = 0.3 * _mean(classes, values, shape) + 1.2 * level + generator.normal(0, 0.5, len(clusters))
        else:
            y = self.marker(generator, classes, clusters, values, shape)
        return pd.DataFrame({"cluster": clusters, "stage": classes, "x": values, "y": y})

    def population(self, shape: Shape) -> pd.DataFrame:
        return self.draw(np.random.default_rng(0), shape, np.ones(1_200_000, dtype=int), AT)


def _nested(y: np.ndarray, generator: np.random.Generator, *_: np.ndarray) -> np.ndarray:
    # In the population each row is a cluster, and three that share a family are as good as never compared.
    return y + 0.6 * _effects(generator, np.arange(len(y)) // 2)


DESIGNS = (
    Design("the mixed model holds", normal, True),
    Design("the same, 8 clusters", normal, True, sizes="few"),
    Design("the same, 8 clusters of 4 to 100", normal, True, sizes="lopsided"),
    Design("the same, repeated visits", normal, True, sizes="visits"),
    Design("the same, no clusters", normal, True, sizes="none"),
    Design("the same, two classes", normal, True, n_classes=2),
    Design("the same, four classes", normal, True, n_classes=4),
    Design("nested clusters", changed(normal, _nested), True),
    Design(
        "random slopes",
        changed(normal, lambda y, generator, _, clusters, x: y + 0.3 * _effects(generator, clusters) * x),
        True,
    ),
    Design("the stage changes within patients", normal, sizes="visits", stage_changes=True),
    Design("the patients' spread grows with the class", spread_by_class, sizes="patients"),
    Design("a log-normal marker", changed(normal, lambda y, *_: np.exp(y / 2))),
    Design(
        "errors from t with 3 df", with_errors(lambda generator, x: generator.standard_t(3, len(x)) / 1.3)
    ),
    Design(
        "20% under a limit, stored as half of it",
        changed(normal, lambda y, *_: np.where(y < -0.1, 2.45, y + 5)),
    ),
    Design(
        "a marker with 6 grades",
        changed(normal, lambda y, *_: np.digitize(y, [-0.7, 0.4, 1.2, 2, 3.2]).astype(float)),
    ),
    Design(
        "the SD grows with the covariate",
        with_errors(lambda generator, x: generator.normal(0, np.exp(0.45 * x))),
    ),
    Design(
        "bimodal errors",
        with_errors(
            lambda generator, x: generator.choice([-1.3, 1.3], len(x)) + generator.normal(0, 0.3, len(x))
        ),
    ),
)
