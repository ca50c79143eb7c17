"""How often the check warns, and how often ``model="auto"`` holds the truth, in simulated studies.

``python benchmarks/model_check.py [STUDIES] [JOBS] [tuning]`` prints the table of docs/evidence.md. With
``tuning`` it takes the designs and seeds on which the check's constants were settled.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from designs import markdown
from misfit_designs import AT, DESIGNS, REPORTED, TUNING, Design, Shape

import clusroc

Truth = tuple[float, np.ndarray, float]


def truth_of(design: Design, shape: Shape) -> Truth:
    """The HUM, thresholds midway between the classes' medians, and the second class's TCF at them."""
    everyone = design.population(shape)
    hum = clusroc.empirical.hum(everyone["stage"], everyone["y"], order=range(design.n_classes)).estimate
    medians = everyone.groupby("stage")["y"].median().to_numpy()
    thresholds, second = (medians[:-1] + medians[1:]) / 2, everyone.loc[everyone["stage"] == 1, "y"]
    return hum, thresholds, second.between(*[*thresholds, np.inf][:2], inclusive="right").mean()


def fit(design: Design, study: pd.DataFrame, model: str) -> clusroc.Fit:
    clusters = None if design.sizes == "none" else "cluster"
    return clusroc.fit(
        "y ~ x", study, classes="stage", clusters=clusters, order=range(design.n_classes), model=model
    )


def one_study(design: Design, shape: Shape, truth: Truth, seed: list[int]) -> dict[str, bool]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    auto, (hum, thresholds, tcf) = fit(design, design.draw(np.random.default_rng(seed), shape), "auto"), truth
    low, high = auto.hum({"x": AT}, progress=False).conf_int().to_numpy()[0]
    tcf_low, tcf_high = auto.tcfs(thresholds, {"x": AT}, progress=False).conf_int().to_numpy()[0, 2:4]
    warns = any("does not fit" in note for note in auto.notes)
    covers = {"HUM": low <= hum <= high, "TCF 2": tcf_low <= tcf <= tcf_high}
    return {
        "the check warns": auto.model == "ranks" or warns,
        "auto warns": warns,
        **{f"auto covers {name}": value for name, value in covers.items()},
        **{f"{name} covered or warned": value or warns for name, value in covers.items()},
    }


def large_studies(shape: Shape, n_studies: int = 20) -> None:
    """100,000 rows, with a skew that is significant but moves no share by much more than 0.02."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    for size in (5, 500):
        checks = []
        for seed in range(n_studies):
            study = DESIGNS[0].draw(
                np.random.default_rng([size, seed]), shape, np.full(100_000 // size, size)
            )
            checks.append(fit(DESIGNS[0], study.assign(y=np.exp(study["y"] / 20)), "mixed").check())
        print(
            f"100,000 rows in clusters of {size}, slightly skewed: "
            f"{sum(not check.passed for check in checks)} of {n_studies} warn; median least p-value "
            f"{np.median([check.to_frame()['p_value'].min() for check in checks]):.0e}"
        )


def main(n_studies: int = 400, n_jobs: int = -1, *, tuning: bool = False) -> None:
    shape, rows = TUNING if tuning else REPORTED, []
    for number, design in enumerate(DESIGNS):
        truth = truth_of(design, shape)
        studies = joblib.Parallel(n_jobs)(
            joblib.delayed(one_study)(design, shape, truth, [tuning, number, seed])
            for seed in range(n_studies)
        )
        rows.append({"design": design.name, **(100 * pd.DataFrame(studies).mean()).map("{:.1f}".format)})
        print(*rows[-1].values(), file=sys.stderr)
    print(f"Percent of {n_studies} studies\n\n{markdown(rows)}\n")
    if not tuning:
        large_studies(shape)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), tuning="tuning" in sys.argv)
