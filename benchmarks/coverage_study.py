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
PROBABILITIES = ("vus", "tcf1", "tcf2", "tcf3")
REGIONS = (*criteria.CRITERIA, "TCFs")


def true_values(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The VUS and the TCFs, and each criterion's thresholds."""
    means, sds = COEFFICIENTS @ [1, AT["x"]], np.array([design.sigma_c, *RESIDUAL_SDS])
    totals = np.hypot(sds[0], sds[1:])
    vus = volume.component_probabilities(means, sds) @ volume.component_weights(design.sizes)
    pairs = [thresholds.optimal_thresholds(criteria.Goal(name), means, totals) for name in criteria.CRITERIA]
    return np.append(vus, fractions.class_fractions(FIXED_THRESHOLDS, means, totals)), design.to_marker(
        np.array(pairs)
    )


def one_study(design: Design, seed: list[int]) -> list[dict[str, object]]:
    """A row per method, or none if the study gives no estimate. A missing interval does not cover."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    (truth, pairs), rows = true_values(design), []
    try:
        fit = design.fit(design.simulate(np.random.default_rng(seed)))
        for method in METHODS:
            options = {"inference": method, "n_boot": 200, "rng": seed[1], "progress": False}
            tcfs = fit.tcfs(design.to_marker(FIXED_THRESHOLDS), AT, **options)
            low, high = np.hstack([fit.vus(AT, **options).conf_int(), tcfs.conf_int()]).reshape(4, 2).T
            regions = [*fit.optimal_thresholds(AT, **options).regions(), *tcfs.regions()]
            inside = [
                region.contains(point) for region, point in zip(regions, [*pairs, truth[1:]], strict=True)
            ]
            covered = zip(
                (*PROBABILITIES, *REGIONS), (*(low <= truth) & (truth <= high), *inside), strict=True
            )
            widths = {"vus width": (high - low)[0], "tcf width": np.mean((high - low)[1:])}
            rows.append({"method": method, **dict(covered), **widths})
    except clusroc.ClusrocError:
        return []
    return rows


def main(n_studies: int = 1000, n_jobs: int = -1) -> None:
    intervals, regions = [], []
    for number, design in enumerate(DESIGNS):
        studies = joblib.Parallel(n_jobs)(
            joblib.delayed(one_study)(design, [number, seed]) for seed in range(n_studies)
        )
        found = pd.DataFrame([row for rows in studies for row in rows]).groupby("method").mean()
        percent = (100 * found).map("{:.1f}".format)
        row: dict[str, object] = {"design": design.describe()}
        for method in METHODS:
            row[f"VUS, {method}"] = f"{percent.loc[method, 'vus']} ({found.loc[method, 'vus width']:.2f})"
        for method in METHODS:
            tcfs = ", ".join(percent.loc[method, list(PROBABILITIES[1:])])
            row[f"TCFs, {method}"] = f"{tcfs} ({found.loc[method, 'tcf width']:.2f})"
        intervals.append(row)
        regions.append(
            {"design": design.describe()} | {m: ", ".join(percent.loc[m, list(REGIONS)]) for m in METHODS}
        )
        print(f"{design.describe()}: {sum(map(bool, studies))} studies gave estimates", file=sys.stderr)
    print(f"Intervals: coverage in percent (mean width)\n\n{markdown(intervals)}\n")
    print(f"Joint regions ({', '.join(REGIONS)}): coverage in percent\n\n{markdown(regions)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
