"""How often 95% intervals and regions cover the truth, in simulated studies of twelve designs.

``python benchmarks/coverage_study.py [STUDIES] [JOBS]`` prints the tables of docs/evidence.md. The default
1,000 studies per design take about 20 minutes on two cores.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from designs import AT, COEFFICIENTS, DESIGNS, RESIDUAL_SDS, Design, markdown

import clusroc
from clusroc.accuracy import criteria, fractions, thresholds, volume

METHODS = ("delta", "bootstrap", "jackknife")
FIXED_THRESHOLDS = np.array([0.7, 1.8])
PROBABILITIES = ("VUS", "TCF 1", "TCF 2", "TCF 3")
REGIONS = (*criteria.CRITERIA, "TCFs")
WIDTHS = ("VUS width", "TCF width")


def true_values(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The VUS and the TCFs, and each criterion's thresholds."""
    means = COEFFICIENTS @ [1, AT["x"]]
    sd_parts = np.array([design.sigma_c, *RESIDUAL_SDS])
    sds = np.hypot(design.sigma_c, RESIDUAL_SDS)
    vus = volume.component_probabilities(means, sd_parts) @ volume.component_weights(design.sizes)
    tcfs = fractions.class_fractions(FIXED_THRESHOLDS, means, sds)
    pairs = [thresholds.optimal_thresholds(criteria.Goal(name), means, sds) for name in criteria.CRITERIA]
    return np.append(vus, tcfs), design.to_marker(np.array(pairs))


def outcomes(fit: clusroc.Fit, design: Design, method: str, seed: int) -> dict[str, object]:
    """Whether each interval and region covers, and the intervals' widths. A missing one does not cover."""
    truth, true_pairs = true_values(design)
    options = {"inference": method, "n_boot": 200, "rng": seed, "progress": False}
    tcfs = fit.tcfs(design.to_marker(FIXED_THRESHOLDS), AT, **options)
    low, high = np.hstack([fit.vus(AT, **options).conf_int(), tcfs.conf_int()]).reshape(4, 2).T
    row = dict(zip(PROBABILITIES, (low <= truth) & (truth <= high), strict=True))
    regions = [*fit.optimal_thresholds(AT, **options).regions(), *tcfs.regions()]
    for name, region, point in zip(REGIONS, regions, [*true_pairs, truth[1:]], strict=True):
        row[name] = region.contains(point)
    widths = high - low
    return {"method": method, **row, "VUS width": widths[0], "TCF width": widths[1:].mean()}


def one_study(design: Design, seed: list[int]) -> list[dict[str, object]]:
    """A row per method, or none if the study gives no estimate."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    try:
        fit = design.fit(design.simulate(np.random.default_rng(seed)))
        return [outcomes(fit, design, method, seed[1]) for method in METHODS]
    except clusroc.ClusrocError:
        return []


def main(n_studies: int = 1000, n_jobs: int = -1) -> None:
    intervals = []
    regions = []
    for number, design in enumerate(DESIGNS):
        studies = joblib.Parallel(n_jobs)(
            joblib.delayed(one_study)(design, [number, seed]) for seed in range(n_studies)
        )
        means = pd.DataFrame([row for rows in studies for row in rows]).groupby("method").mean()
        for method in METHODS:
            names = {"Design": design.describe(), "Inference": method}
            percent = (100 * means.loc[method]).map("{:.1f}".format)
            widths = means.loc[method, list(WIDTHS)].map("{:.2f}".format)
            intervals.append({**names, **percent[list(PROBABILITIES)], **widths})
            regions.append({**names, **percent[list(REGIONS)]})
        print(f"{design.describe()}: {sum(map(bool, studies))} studies gave estimates", file=sys.stderr)
    print(f"Intervals: coverage in percent, and mean width\n\n{markdown(intervals)}\n")
    print(f"Joint regions: coverage in percent\n\n{markdown(regions)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
