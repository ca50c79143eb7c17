"""Reader studies: the size of the test of equal modalities, and the cost of a large study.

python benchmarks/readers.py size [STUDIES]
python benchmarks/readers.py speed
"""

import resource
import sys
import time
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from clusroc import reader_study
from clusroc.accuracy.deletions import hum_without_each_unit
from clusroc.readers.anova import ReaderAnova
from clusroc.readers.measures import covariance_df


def simulate(
    generator: np.random.Generator, n_readers: int, sizes: np.ndarray, n_classes: int, kind: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Classes and clusters (n,), and ratings (2, readers, n) of two modalities that are equally accurate.

    Clusters, cases and readers each have an effect of their own, and one that depends on the modality.
    """
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    if kind == "one class each":
        classes = clusters % n_classes
    else:
        classes = generator.permutation(np.arange(len(clusters)) % n_classes)

    def noise(sd: float, *shape: int) -> np.ndarray:
        if kind == "skewed grades":
            return sd * (generator.exponential(size=shape) - 1)
        return generator.normal(0, sd, shape)

    gaps = 1.3 + noise(0.2, 1, n_readers, 1) + noise(0.15, 2, n_readers, 1)
    by_cluster = noise(0.4, 1, 1, len(sizes), n_classes) + noise(0.3, 2, 1, len(sizes), n_classes)
    by_case = noise(0.4, 1, 1, len(classes)) + noise(0.3, 2, 1, len(classes))
    by_reading = noise(0.4, 1, n_readers, len(classes)) + noise(0.5, 2, n_readers, len(classes))
    ratings = gaps * classes + by_cluster[..., clusters, classes] + by_case + by_reading
    return classes, clusters, np.round(ratings) if kind == "skewed grades" else ratings


def as_table(classes: np.ndarray, clusters: np.ndarray, ratings: np.ndarray) -> pd.DataFrame:
    modality, reader, case = np.indices(ratings.shape).reshape(3, -1)
    columns = {"truth": classes[case], "patient": clusters[case], "rating": ratings.ravel()}
    return pd.DataFrame({"modality": modality, "reader": reader, "case": case, **columns})


def analyse(table: pd.DataFrame, clusters: str | None = "patient") -> float:
    names = {name: name for name in ("rating", "reader", "case", "modality")}
    return reader_study(table, classes="truth", clusters=clusters, **names).p_value


def p_value(classes: np.ndarray, clusters: np.ndarray, ratings: np.ndarray) -> float:
    """What `analyse` gives, without the cost of checking a table."""
    sessions = ratings.reshape(-1, len(classes))
    counted = [hum_without_each_unit(classes, rating, clusters, classes.max() + 1) for rating in sessions]
    estimates = np.reshape([hum for hum, _, _ in counted], ratings.shape[:2])
    covariance = clusters.max() * np.cov([replicates for _, _, replicates in counted], bias=True)
    anova = ReaderAnova(
        estimates, covariance.reshape(estimates.shape * 2), True, covariance_df(np.bincount(clusters))
    )
    return anova.test().p_value


def size(n_studies: int) -> None:
    generator = np.random.default_rng(47)
    designs = [(r, c, k, "equal") for r, c, k in product((3, 5, 10), (8, 30), (2, 3, 4))]
    designs += product((3, 10), (8, 30), (2, 4), ("unequal", "one class each", "skewed grades"))
    designs += [(2, 8, 2, "equal"), (2, 30, 2, "equal"), (5, 4, 2, "equal"), (10, 4, 2, "equal")]
    print("readers clusters classes kind: % rejected at 5%")
    for n_readers, n_clusters, n_classes, kind in designs:
        p_values = []
        for _ in range(n_studies):
            sizes = np.full(n_clusters, 8 if n_clusters < 30 else 4)
            if kind == "unequal":
                sizes = np.ceil(6 * np.exp(special.ndtri((np.arange(n_clusters) + 0.5) / n_clusters))).astype(
                    int
                )
            study = simulate(generator, n_readers, sizes, n_classes, kind)
            p_values.append(p_value(*study))
        print(
            n_readers,
            n_clusters,
            n_classes,
            f"{kind}: {100 * np.mean(np.array(p_values) < 0.05):.1f}",
            flush=True,
        )
    assert np.isclose(p_values[-1], analyse(as_table(*study)))


def speed() -> None:
    table = as_table(*simulate(np.random.default_rng(0), 20, np.full(1250, 4), 2, "equal"))
    ratings = table["rating"].to_numpy()
    jobs = {
        "sort": lambda: np.argsort(ratings, kind="stable"),
        "independent cases": lambda: analyse(table, None),
        "1,250 clusters": lambda: analyse(table),
    }
    seconds = {name: [] for name in jobs}
    for _, (name, job) in product(range(5), jobs.items()):
        start = time.process_time()
        job()
        seconds[name].append(time.process_time() - start)
    for name in list(jobs)[1:]:
        sorts = min(seconds[name]) / min(seconds["sort"])
        print(f"20 readers, 2 modalities, 5,000 cases, {name}: {sorts:.1f} sorts")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["speed"]:
        speed()
    else:
        size(int(sys.argv[2]) if len(sys.argv) > 2 else 1000)
