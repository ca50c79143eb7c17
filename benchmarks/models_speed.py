"""The cost of 2 and 4 classes, of the marginal model and of the check, as ratios of CPU time within one run.

Run ``python benchmarks/models_speed.py`` on Linux with R's nlme. The studies are simulated.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from jobs import QUIET, SIMULATED, SLOPES, peak_megabytes
from speed import nlme_seconds, output_of

import clusroc
from clusroc.analysis.checking.verdict import Check

AT = {"x": 0.5}


def least_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """A busy machine only ever adds to a time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def against_nlme(n_classes: int) -> None:
    """On MouseNeurons' scale: 851 rows in 23 clusters."""
    coefficients = np.column_stack([2 + 0.6 * np.arange(n_classes), np.full(n_classes, 0.2)])
    study = clusroc.simulate([37] * 23, coefficients, sigma_c=0.3, sigma=0.5, boxcox_lambda=0.25, rng=0)

    def job() -> object:
        fit = clusroc.fit("y ~ x", study, model="mixed", boxcox=True, **SIMULATED)
        return fit.hum(AT, inference="bootstrap", rng=1, **QUIET)

    own, peer = least_seconds(job), nlme_seconds(study, ("y", "stage", "cluster"), "x", "boxcox")
    print(f"{n_classes} classes, Box-Cox: a refit is {1000 * peer / own:,.0f} times faster than nlme's")


def million_rows(model: str) -> pd.Series:
    study = clusroc.simulate([10] * 100_000, SLOPES, rng=0)

    def fit() -> clusroc.Fit:
        return clusroc.fit("y ~ x", study, model=model, **SIMULATED)

    estimator = fit()._estimator
    return pd.Series(
        {
            "fit": least_seconds(fit),
            "check": least_seconds(lambda: Check(estimator).checked_estimator()),
            "with jackknife": least_seconds(lambda: fit().hum(AT, **QUIET)) if model != "mixed" else np.nan,
            "megabytes": peak_megabytes(),
        }
    )


def main() -> None:
    against_nlme(2)
    against_nlme(4)
    found = {
        model: pd.Series(json.loads(output_of(sys.executable, __file__, model)))
        for model in ("mixed", "marginal", "ranks")
    }
    marginal = found["marginal"]
    print(
        "1,000,000 rows, the marginal model with its jackknife: "
        f"{marginal['with jackknife'] / found['mixed']['fit']:.2f} mixed fits "
        f"({marginal['with jackknife']:.2f} s), {marginal['megabytes']:.0f} MB"
    )
    for model, own in found.items():
        print(f"1,000,000 rows, {model}: the check adds {own['check'] / (own['fit'] - own['check']):.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    if sys.argv[1:]:
        print(million_rows(sys.argv[1]).to_json())
    else:
        main()
