"""Speed, memory and coverage of clusroc.multiclass on simulated probabilities.

Run ``python benchmarks/multiclass.py [speed|coverage]``. Times are CPU seconds; read the ratios, which share
one run.
"""

import math
import sys
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from clusroc import ClusrocWarning, multiclass

R_SECONDS_AT_300 = 5.7


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def simulated(per_class: int, n_classes: int, confidence: float = 1) -> tuple[np.ndarray, pd.DataFrame]:
    classes = np.repeat(np.arange(n_classes), per_class)
    evidence = np.eye(n_classes)[classes] + np.random.default_rng(1).normal(size=(len(classes), n_classes))
    return classes, pd.DataFrame(special.softmax(confidence * evidence, axis=1))


def pdi_growth() -> None:
    print("PDI of three classes (target: n log n, so steady ratios)")
    print(f"  {'rows':>10}{'seconds':>10}{'in argsorts':>14}{'time / n log n, first = 1':>28}")
    scaled = []
    for per_class in (20_000, 80_000, 320_000, 640_000):
        classes, probabilities = simulated(per_class, 3)
        cost = seconds(partial(multiclass.pdi, classes, probabilities))
        sorts = cost / seconds(partial(np.argsort, probabilities[0].to_numpy(), kind="stable"))
        scaled.append(cost / (len(classes) * math.log(len(classes))))
        print(f"  {len(classes):>10,}{cost:>10.3f}{sorts:>14.1f}{scaled[-1] / scaled[0]:>28.2f}")


def three_classes() -> None:
    classes, probabilities = simulated(3_000, 3)
    rounded = probabilities.round(2)
    rounded[2] = (1 - rounded[0] - rounded[1]).round(2).clip(0)
    cases = {
        "300 per class": (*simulated(300, 3), "squared"),
        "1,000 per class": (*simulated(1_000, 3), "squared"),
        "3,000 per class": (classes, probabilities, "squared"),
        "3,000, euclidean": (classes, probabilities, "euclidean"),
        "3,000, two decimals (many ties)": (classes, rounded.div(rounded.sum(axis=1), axis=0), "squared"),
        "3,000, all but 0 or 1": (*simulated(3_000, 3, confidence=30), "squared"),
    }
    print("Exact three-class HUM (target: under 1,000 MB at 3,000 per class)")
    for name, (labels, table, distance) in cases.items():
        work = partial(multiclass.hum, labels, table, distance=distance)
        assert work().sampling_se == 0
        print(f"  {name:<34}{seconds(work, 1):7.3f} s{peak_megabytes(work):7.0f} MB")
    print(f"  R's mcca took {R_SECONDS_AT_300} s at 300 per class, in another run.")


def many_classes() -> None:
    print("HUM of more classes: exact up to 100,000,000 tuples, then sampled")
    for n_classes, per_class in ((4, 100), (6, 21), (8, 10), (6, 1_000), (8, 1_000)):
        work = partial(multiclass.hum, *simulated(per_class, n_classes))
        result = work()
        print(
            f"  {n_classes} classes of {per_class:<6,}{float(per_class) ** n_classes:9.1e} tuples"
            f"{seconds(work, 1):7.2f} s{peak_megabytes(work):6.0f} MB"
            f"   HUM {result.estimate:.4f}, sampling error {result.sampling_se:.5f}"
        )


def bootstrap_cost() -> None:
    work = partial(multiclass.hum, *simulated(300, 3), rng=1, progress=False)
    bare = seconds(work)
    with_se = seconds(lambda: work().se, 1)
    print(f"1,000 resamples of the HUM at 300 per class: {with_se:.2f} s, or {with_se / bare:.0f} estimates")


def clustered(sizes: np.ndarray, generator: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Each cluster shifts the evidence for each class, and some clusters are easier than others."""
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    classes = generator.integers(3, size=len(clusters))
    shift = generator.normal(0, 0.5, (len(sizes), 3))
    signal = generator.normal(1, 0.5, (len(sizes), 1))
    evidence = (
        signal[clusters] * np.eye(3)[classes] + shift[clusters] + generator.normal(size=(len(classes), 3))
    )
    return classes, special.softmax(evidence, axis=1), clusters


def pdi_coverage(n_studies: int = 300) -> None:
    generator = np.random.default_rng(1)
    truth = multiclass.pdi(*clustered(np.ones(10**6, dtype=int), generator)[:2]).estimate
    print(f"Coverage of the 95% interval for a PDI of {truth:.3f}, in {n_studies} studies of 200 resamples")
    for n_clusters, least, most in ((8, 6, 15), (30, 6, 15), (15, 3, 120)):
        covered = np.zeros(2)
        for _ in range(n_studies):
            *given, clusters = clustered(generator.integers(least, most + 1, n_clusters), generator)
            for at, option in enumerate((None, clusters)):
                low, high = multiclass.pdi(*given, clusters=option, n_boot=200, rng=generator).conf_int()
                covered[at] += (low <= truth <= high) / n_studies
        print(f"  {n_clusters} clusters of {least} to {most}: {covered[1]:.1%} ({covered[0]:.1%} if ignored)")


def psi_coverage(n_studies: int = 1000) -> None:
    """The expected shares are equal, and the actual share of category k is proportional to exp(tilt · k).

    A pair with an empty category has no interval, and counts as a miss.
    """
    generator = np.random.default_rng(2)
    print(f"Coverage of the PSI's 95% interval, in {n_studies:,} pairs of samples")
    for n_categories, tilt, n_expected, n_actual in (
        (10, 0, 500, 500),
        (10, 0.08, 1000, 300),
        (10, 0.2, 1000, 300),
        (10, 0.1, 100, 100),
        (5, 0.6, 300, 300),
        (3, 0.3, 60, 60),
    ):
        expected = special.softmax(np.zeros(n_categories))
        actual = special.softmax(tilt * np.arange(n_categories))
        truth = (actual - expected) @ np.log(actual / expected)
        covered = []
        for _ in range(n_studies):
            samples = generator.multinomial([n_expected, n_actual], [expected, actual])
            low, high = multiclass.psi(*samples, counts=True).conf_int()
            covered.append(low <= truth <= high)
        design = f"{n_categories} categories, samples of {n_expected} and {n_actual}, PSI {truth:.2f}"
        print(f"  {design}: {np.mean(covered):.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClusrocWarning)
    if sys.argv[1:] != ["coverage"]:
        pdi_growth()
        three_classes()
        many_classes()
        bootstrap_cost()
    if sys.argv[1:] != ["speed"]:
        pdi_coverage()
        psi_coverage()
