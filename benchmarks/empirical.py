"""Speed of clusroc.empirical on simulated data, as ratios within one run.

Run ``python benchmarks/empirical.py`` on a quiet machine.
"""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from clusroc import ClusrocWarning, DataUnavailableError, datasets, empirical

ROWS = 1_000_000


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """CPU time, the best of a few runs."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def simulated(n_rows: int, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(1)
    classes = generator.integers(n_classes, size=n_rows)
    return classes, classes + generator.normal(size=n_rows)


def sort_seconds(marker: np.ndarray) -> float:
    return seconds(partial(np.argsort, marker, kind="stable"))


def vus_against_sorting() -> None:
    classes, marker = simulated(ROWS, 3)
    names = ["healthy", "early", "late"]
    order = [0, 1, 2]
    clusters = np.random.default_rng(2).integers(5_000, size=ROWS)
    cases = {
        "given order": (classes, marker, {"order": order}),
        "best order": (classes, marker, {}),
        "5,000 clusters": (classes, marker, {"order": order, "clusters": clusters}),
        "text labels": (pd.Series(np.array(names)[classes]), marker, {"order": names}),
        "text labels, clusters, best order": (
            pd.Series(np.array(names)[classes]),
            marker,
            {"clusters": clusters},
        ),
        "rounded to 5 decimals (some ties)": (classes, marker.round(5), {"order": order}),
        "rounded to 1 decimal (heavy ties)": (classes, marker.round(1), {"order": order}),
    }
    print(f"VUS with its SE on {ROWS:,} rows, in stable argsorts of the marker (target: at most 6)")
    for name, (labels, values, options) in cases.items():
        # A result is made with its SE, so the call includes it.
        cost = seconds(partial(empirical.vus, labels, values, **options))
        print(f"  {name:<36}{cost / sort_seconds(values):5.1f}   ({cost:.3f} s)")


def operating_points() -> None:
    generator = np.random.default_rng(2)
    cases = {
        "no clusters": {},
        "5,000 clusters": {"clusters": generator.integers(5_000, size=ROWS)},
        "300,000 clusters, weights": {
            "clusters": generator.integers(300_000, size=ROWS),
            "sample_weights": generator.uniform(1, 4, ROWS),
        },
    }
    print(f"An operating point on {ROWS:,} rows, in stable argsorts of the marker (target: at most 10)")
    for n_classes in (2, 8):
        classes, marker = simulated(ROWS, n_classes)
        point = partial(empirical.operating_point, classes, marker, np.arange(n_classes - 1) + 0.5)
        sort = sort_seconds(marker)
        for name, options in cases.items():
            print(f"  {n_classes} classes, {name:<28}{seconds(partial(point, **options), 3) / sort:5.1f}")
        cost = seconds(partial(empirical.optimal_thresholds, classes, marker, order=range(n_classes)), 1)
        print(f"  {n_classes} classes, {'the three optimal thresholds':<28}{cost / sort:5.1f}   (no target)")


def every_cutoff() -> None:
    classes, marker = simulated(ROWS // 10, 2)
    clusters = np.random.default_rng(2).integers(5_000, size=len(classes))
    options = {"order": [0, 1], "clusters": clusters}
    one = seconds(partial(empirical.operating_point, classes, marker, 0.5, **options), 3)
    every = seconds(partial(empirical.cutoff_table, classes, marker, **options), 3)
    print(f"All {len(classes) - 1:,} cut-offs in 5,000 clusters cost {every / one:.0f} operating points")


def growth() -> None:
    print("Ordered HUM of six classes with its SE (target: n log n, so steady ratios)")
    print(f"  {'rows':>10}{'in argsorts':>14}{'time / n log n, first = 1':>28}")
    first = None
    for n_rows in (ROWS // 16, ROWS // 4, ROWS, 2 * ROWS):
        classes, marker = simulated(n_rows, 6)
        cost = seconds(partial(empirical.hum, classes, marker, order=range(6)), repeats=3)
        scaled = cost / (n_rows * math.log(n_rows))
        first = first or scaled
        print(f"  {n_rows:>10,}{cost / sort_seconds(marker):>14.1f}{scaled / first:>28.2f}")


def search_for_the_order() -> None:
    print("HUM in the best order on 10,000 rows, in HUMs with a given order")
    for n_classes in (6, 7, 8):
        hum = partial(empirical.hum, *simulated(10_000, n_classes))
        cost = seconds(hum, repeats=2)
        given = seconds(partial(hum, order=range(n_classes)))
        print(f"  {n_classes} classes{cost / given:8.0f}   ({cost:.3f} s)")


def synovitis() -> None:
    try:
        data = datasets.load_synovitis()
    except DataUnavailableError as error:
        print(f"Synovitis: skipped. {error}")
        return
    markers = data.loc[:, "CD15":"CD68subintimaTIC"]
    print("All 720 orders for the ten synovitis markers, with SEs (target: well under a second)")
    for ties in ("strict", "split"):
        cost = seconds(partial(empirical.rank_markers, data["Disease"], markers, ties=ties))
        print(f"  ties={ties:<8}{cost:.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClusrocWarning)
    vus_against_sorting()
    operating_points()
    every_cutoff()
    growth()
    search_for_the_order()
    synovitis()
