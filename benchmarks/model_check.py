"""How often the check warns, and how often ``model="auto"`` holds the truth, in simulated studies.

``python benchmarks/model_check.py [STUDIES] [JOBS] [tuning]`` prints the table of docs/evidence.md. With
``tuning`` it takes other parameters and seeds, on which to settle the check's constants.
"""

import sys
import warnings
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from designs import markdown
from misfit_designs import AT, DESIGNS, REPORTED, TUNING, Design, Parameters

import clusroc


class Truth(NamedTuple):
    """The thresholds lie midway between the classes' medians."""

    hum: float
    thresholds: np.ndarray
    second_tcf: float


def truth_of(design: Design, parameters: Parameters) -> Truth:
    everyone = design.population(parameters)
    hum = clusroc.empirical.hum(everyone["stage"], everyone["y"], order=range(design.n_classes)).estimate
    medians = everyone.groupby("stage")["y"].median().to_numpy()
    thresholds = (medians[:-1] + medians[1:]) / 2
    upper = thresholds[1] if design.n_classes > 2 else np.inf
    second_class = everyone.loc[everyone["stage"] == 1, "y"]
    return Truth(hum, thresholds, second_class.between(thresholds[0], upper, inclusive="right").mean())


def fit(design: Design, study: pd.DataFrame, model: str) -> clusroc.Fit:
    clusters = None if design.clustering == "none" else "cluster"
    order = range(design.n_classes)
    return clusroc.fit("y ~ x", study, classes="stage", clusters=clusters, order=order, model=model)


def fails(fitted: clusroc.Fit) -> bool:
    """As ``not fitted.check().passed``, which would run the check again."""
    return fitted._estimator.misfit is not None


def one_study(design: Design, parameters: Parameters, truth: Truth, seed: list[int]) -> dict[str, bool]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    study = design.draw(np.random.default_rng(seed), parameters)
    auto = fit(design, study, "auto")
    first_tried = "marginal" if design.clustering == "none" else "mixed"
    first = auto if auto.model == first_tried else fit(design, study, first_tried)
    at = {"x": AT}
    low, high = auto.hum(at, progress=False).conf_int().to_numpy()[0]
    tcf_limits = auto.tcfs(truth.thresholds, at, progress=False).conf_int().iloc[0]
    return {
        "Check fails": fails(first),
        "`auto` keeps it": auto.model == first_tried,
        "`auto` warns": fails(auto),
        "HUM covered": low <= truth.hum <= high,
        "TCF 2 covered": tcf_limits["ci_low_tcf2"] <= truth.second_tcf <= tcf_limits["ci_high_tcf2"],
    }


def large_studies(parameters: Parameters, n_studies: int = 10) -> None:
    """100,000 rows, with a skew that is significant but moves no share by much more than 0.02."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    design = DESIGNS[0]
    for size in (5, 500):
        n_failed = 0
        for seed in range(n_studies):
            study = design.draw(
                np.random.default_rng([size, seed]), parameters, np.full(100_000 // size, size)
            )
            n_failed += fails(fit(design, study.assign(y=np.exp(study["y"] / 20)), "mixed"))
        print(f"100,000 rows in clusters of {size}, slightly skewed: {n_failed} of {n_studies} warn")


def main(n_studies: int = 400, n_jobs: int = -1, *, tuning: bool = False) -> None:
    parameters = TUNING if tuning else REPORTED
    rows = []
    for number, design in enumerate(DESIGNS):
        truth = truth_of(design, parameters)
        studies = joblib.Parallel(n_jobs)(
            joblib.delayed(one_study)(design, parameters, truth, [tuning, number, seed])
            for seed in range(n_studies)
        )
        rows.append({"Design": design.name, **(100 * pd.DataFrame(studies).mean()).map("{:.1f}".format)})
        print(*rows[-1].values(), file=sys.stderr)
    print(f"Percent of {n_studies} studies\n\n{markdown(rows)}\n")
    if not tuning:
        large_studies(parameters)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), tuning="tuning" in sys.argv)
