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
from designs import markdown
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

    refit = least_seconds(job) / 1000
    nlme = nlme_seconds(study, ("y", "stage", "cluster"), "x", "boxcox")
    print(f"{n_classes} classes, Box-Cox: a refit is {nlme / refit:,.0f} times faster than nlme's")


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
    rows = []
    for model in ("mixed", "marginal", "ranks"):
        costs = pd.Series(json.loads(output_of(sys.executable, __file__, model)), dtype=float)
        rows.append(
            {
                "Model": model,
                "Fit, s": f"{costs['fit']:.2f}",
                "With its jackknife, s": "" if model == "mixed" else f"{costs['with jackknife']:.2f}",
                "The check adds": f"{costs['check'] / (costs['fit'] - costs['check']):.0%}",
                "MB": f"{costs['megabytes']:.0f}",
            }
        )
    print(f"\n1,000,000 rows in 100,000 clusters\n\n{markdown(rows)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    if sys.argv[1:]:
        print(million_rows(sys.argv[1]).to_json())
    else:
        main()
