"""The rank model with its jackknife: CPU time against ordinal::clm, and growth with the rows.

Run ``python benchmarks/ranks.py`` with R's ordinal (Debian: r-cran-ordinal), and with studies/paquid.csv in
the folder CLUSROC_DATA. Each job has a fresh process.
"""

import os
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from speed import HERE, output_of

import clusroc

PAQUID = Path(os.environ.get("CLUSROC_DATA", ""), "studies", "paquid.csv")
MOST_CLM_FITS = 3
MOST_GROWTH = 1.5
MOST_MEGABYTES = 1000


def seconds(formula: str, data: pd.DataFrame, at: dict, repeats: int, **options: object) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        clusroc.fit(formula, data, model="ranks", **options).hum(at, progress=False)
        times.append(time.process_time() - start)
    return statistics.median(times)


def job(name: str, n_rows: str = "0", size: str = "0") -> float:
    if name == "paquid":
        options = {"classes": "HIER", "clusters": "ID", "order": [0, 1, 2, 3], "direction": "lower"}
        return seconds("MMSE ~ age", pd.read_csv(PAQUID), {"age": 80}, 5, **options)
    n = int(n_rows)
    data = clusroc.simulate(np.full(n // int(size), int(size)), [[0, 0.3], [1, 0.3], [2, 0.3]], rng=1)
    repeats = int(np.clip(300_000 // n, 1, 21))
    clusters = None if size == "1" else "cluster"
    return seconds("y ~ x", data, {"x": 0}, repeats, classes="stage", clusters=clusters)


def measured(*arguments: object) -> list[float]:
    """CPU seconds and peak megabytes."""
    return list(map(float, output_of(sys.executable, __file__, *arguments).split()))


def main() -> bool:
    ours, _ = measured("paquid")
    theirs = float(output_of("Rscript", HERE / "clm_fit.R", PAQUID))
    print(f"paquid: {ours:.2f} s, against {theirs:.2f} s for a clm fit (at most {MOST_CLM_FITS} times that)")
    print(f"200 rows in 20 clusters: {1000 * measured('simulated', 200, 10)[0]:.0f} ms")
    met = ours <= MOST_CLM_FITS * theirs
    for size in (1, 10):
        small, _ = measured("simulated", 100_000, size)
        large, megabytes = measured("simulated", 1_000_000, size)
        print(
            f"clusters of {size}: {small:.2f} s for 100,000 rows; {large:.1f} s ({large / small:.1f} times) "
            f"and {megabytes:.0f} MB for 1,000,000"
        )
        met &= large <= 10 * MOST_GROWTH * small and megabytes < MOST_MEGABYTES
    return met


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(0 if main() else "A target was missed.")
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    print(job(*sys.argv[1:]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
