"""Coverage of the empirical intervals and size of the empirical tests, in simulated studies.

Run ``python benchmarks/empirical_calibration.py [studies] [coverage|clusters|margins]``. It prints the
tables of docs/evidence.md, or only the one that is named.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from clusroc import ClusrocWarning, empirical

MEANS = np.array([0, 1, 2.2])
SDS = np.array([1, 0.8, 1.2])
CLUSTER_SD = 0.7
ORDER = [0, 1, 2]
# A design draws each subject's class and cluster.
Design = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray | None]]


def clustered(n_clusters: int, fewest: int, most: int, *, one_class_each: bool = False, k: int = 3) -> Design:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.exp(rng.uniform(np.log(fewest), np.log(most), n_clusters)).round().astype(int)
        clusters = np.repeat(np.arange(n_clusters), sizes)
        return clusters % k if one_class_each else rng.permutation(len(clusters)) % k, clusters

    return draw


def independent(*sizes: int) -> Design:
    return lambda rng: (np.repeat(np.arange(len(sizes)), sizes), None)


def noise(
    rng: np.random.Generator, classes: np.ndarray, clusters: np.ndarray | None, sds: object = 1
) -> np.ndarray:
    units = np.arange(len(classes)) if clusters is None else clusters
    return CLUSTER_SD * rng.normal(size=units.max() + 1)[units] + sds * rng.normal(size=len(classes))


def true_vus() -> float:
    """For three subjects from different clusters."""
    gaps = np.diff(np.eye(3), axis=0)
    covariance = gaps @ np.diag(SDS**2 + CLUSTER_SD**2) @ gaps.T
    return float(stats.multivariate_normal(cov=covariance).cdf(gaps @ MEANS))


def coverage_row(design: Design, rng: np.random.Generator, truth: float) -> list[bool]:
    classes, clusters = design(rng)
    marker = MEANS[classes] + noise(rng, classes, clusters, SDS[classes])
    vus = partial(empirical.vus, classes, order=ORDER)
    results = [
        vus(marker),
        vus(marker, clusters=clusters),
        vus(marker, clusters=clusters, small_sample=True),
        vus(np.exp(marker), clusters=clusters, method="normal", boxcox=True),
    ]
    return [low <= truth <= high for low, high in (result.conf_int() for result in results)]


def chance_row(design: Design, rng: np.random.Generator, *, floor: float = -np.inf) -> list[bool]:
    classes, clusters = design(rng)
    marker = np.maximum(noise(rng, classes, clusters), floor)
    hum = partial(empirical.hum, classes, marker, clusters=clusters)
    chosen = hum()
    given = hum(order=np.unique(classes))
    as_if_given = hum(order=chosen.class_order, direction=chosen.direction)
    return [given.p_value < 0.05, chosen.p_value < 0.05, chosen.p_value < 0.005, as_if_given.p_value < 0.05]


def comparison_row(design: Design, rng: np.random.Generator, *, signal: float = 1) -> list[bool]:
    classes, clusters = design(rng)
    shared = noise(rng, classes, clusters)
    markers = np.column_stack(
        [signal * MEANS[classes] + 0.7 * (shared + noise(rng, classes, clusters)) for _ in range(3)]
    )
    paired = partial(empirical.compare, classes, *markers.T[:2], clusters=clusters)
    joint = empirical.joint_test(classes, markers, order=ORDER, clusters=clusters)
    return [result.p_value < 0.05 for result in (paired(order=ORDER), paired(), joint)]


def large_clusters_row(design: Design, rng: np.random.Generator, truth: float) -> list[bool]:
    classes, clusters = design(rng)
    marker = MEANS[classes] + noise(rng, classes, clusters, SDS[classes])
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", ClusrocWarning)
        low, high = empirical.vus(classes, marker, order=ORDER, clusters=clusters).conf_int()
    covers = low <= truth <= high
    return [covers, bool(warned), not covers and not warned]


def margin_row(
    design: Design, rng: np.random.Generator, *, rate: float, margin: float, correlation: float
) -> list[bool]:
    """The new test is worse by exactly the margin: in sensitivity, and in AUC."""
    classes, clusters = design(rng)
    shared = np.sqrt(correlation) * noise(rng, classes, clusters)
    sd = np.hypot(CLUSTER_SD, 1)
    new, old = ((shared + np.sqrt(1 - correlation) * noise(rng, classes, clusters)) / sd for _ in range(2))
    new_shift, old_shift = stats.norm.ppf([rate - margin, rate])
    options = {"order": [0, 1], "clusters": clusters, "margin": margin, "small_sample": True}
    rates = empirical.compare_operating_points(classes, new, old, -new_shift, -old_shift, **options)
    sensitivity = rates.to_frame().set_index("measure").loc["sensitivity"]
    markers = (new + np.sqrt(2) * new_shift * classes, old + np.sqrt(2) * old_shift * classes)
    aucs = empirical.compare(classes, *markers, **options)
    by_wald_interval = sensitivity["ci_low"] > -margin
    return [sensitivity["p_noninferiority"] < 0.025, by_wald_interval, aucs.p_noninferiority < 0.025]


def large_clusters(n_studies: int) -> None:
    designs = {
        "8 clusters of 6 to 15": clustered(8, 6, 15),
        "30 clusters of 6 to 15": clustered(30, 6, 15),
        "15 clusters of 3 to 120": clustered(15, 3, 120),
        "15 clusters of 10 to 400": clustered(15, 10, 400),
        "40 clusters of 2 to 400": clustered(40, 2, 400),
    }
    table(
        "The warning of large clusters, without `small_sample`",
        ["Covers", "Warns", "Misses without a warning"],
        {name: partial(large_clusters_row, design, truth=true_vus()) for name, design in designs.items()},
        n_studies,
        seed=2,
    )


def margins(n_studies: int) -> None:
    designs = {
        "50 per class": (independent(50, 50), 0.5),
        "50 per class, tests nearly alike": (independent(50, 50), 0.98),
        "20 clusters of 6 to 15": (clustered(20, 6, 15, k=2), 0.5),
        "20 clusters of 6 to 15, tests nearly alike": (clustered(20, 6, 15, k=2), 0.98),
    }
    table(
        "How often a test that loses the margin (0.9 to 0.8) is called non-inferior at 2.5%",
        ["Sensitivity", "Sensitivity, by its Wald interval", "AUC"],
        {
            name: partial(margin_row, design, rate=0.9, margin=0.1, correlation=correlation)
            for name, (design, correlation) in designs.items()
        },
        n_studies,
    )


def table(
    title: str, columns: Sequence[str], rows: dict[str, Callable], n_studies: int, seed: int = 1
) -> None:
    print(f"\n{title}\n\n| Design | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, study in rows.items():
        rng = np.random.default_rng(seed)
        rates = np.mean([study(rng) for _ in range(n_studies)], axis=0)
        print(f"| {name} | {' | '.join(f'{rate:.3f}' for rate in rates)} |", flush=True)


def main(n_studies: int, *, only_coverage: bool) -> None:
    designs = {
        "30 per class, no clusters": independent(30, 30, 30),
        "8 clusters of 6 to 15": clustered(8, 6, 15),
        "30 clusters of 6 to 15": clustered(30, 6, 15),
        "15 clusters of 3 to 120": clustered(15, 3, 120),
        "30 clusters of 6 to 15, one class each": clustered(30, 6, 15, one_class_each=True),
    }
    truth = true_vus()
    lopsided = {"15 clusters of 10 to 400": clustered(15, 10, 400)}
    table(
        f"Coverage of the 95% interval for a VUS of {truth:.3f}",
        ["Clusters ignored", "Mann-Whitney", "With `small_sample`", "Normal, Box-Cox"],
        {name: partial(coverage_row, design, truth=truth) for name, design in (designs | lopsided).items()},
        n_studies,
    )
    if only_coverage:
        return
    six = independent(15, 26, 10, 24, 11, 6)
    useless = {name: partial(chance_row, design) for name, design in designs.items()} | {
        "2 classes of 40": partial(chance_row, independent(40, 40)),
        "2 classes of 6 and 40": partial(chance_row, independent(6, 40)),
        "6 classes of 6 to 26": partial(chance_row, six),
        "6 classes of 6 to 26, half the values tied": partial(chance_row, six, floor=0),
        "6 classes in 30 clusters of 6 to 15": partial(chance_row, clustered(30, 6, 15, k=6)),
    }
    columns = ["Given order, 5%", "Best order, 5%", "Best order, 0.5%", "Best order passed as given, 5%"]
    table("How often a useless marker is significant", columns, useless, n_studies)
    table(
        "How often equally good markers differ at 5%",
        ["Paired, given order", "Paired, best order", "Joint test of three"],
        {name: partial(comparison_row, design) for name, design in designs.items()}
        | {"30 per class, useless markers": partial(comparison_row, independent(30, 30, 30), signal=0)},
        n_studies,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClusrocWarning)
    n_studies = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    named = sys.argv[2] if len(sys.argv) > 2 else None
    if named in (None, "coverage"):
        main(n_studies, only_coverage=named is not None)
    if named in (None, "clusters"):
        large_clusters(n_studies)
    if named in (None, "margins"):
        margins(n_studies)
