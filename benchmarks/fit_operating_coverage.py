"""Coverage of the 95% intervals of a fit's operating point, at a covariate point.

Run ``python benchmarks/fit_operating_coverage.py [studies] [seed] [model or marker ...]``. The data are
simulated, on the designs of operating_coverage.py. It prints a table of docs/evidence.md.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from designs import markdown
from operating_coverage import DESIGNS, GAP, MEASURES, Design, covered, true_measures
from scipy.stats import norm

import clusroc

SLOPE = 0.5
AT = 0.5
SENSITIVITIES = (0.95, 0.8)
THRESHOLDS = GAP - norm.ppf(SENSITIVITIES) + SLOPE * AT
# Two grades end at the thresholds, and one at Youden's, close to the second: the best grade is in doubt.
GRADE_ENDS = np.sort([-0.5, *THRESHOLDS, GAP / 2 + SLOPE * AT, 2.2, 3])
MARKERS = {
    "normal": np.positive,
    "log-normal": np.exp,
    "limited": partial(np.maximum, 0),
    "graded": partial(np.digitize, bins=GRADE_ENDS, right=True),
}
# "auto" on a log-normal marker shows what a wrong first model costs.
ROWS = [
    ("marginal", "normal", "15 clusters of 6 to 15"),
    ("marginal", "normal", "15 clusters of 3 to 120"),
    ("marginal", "normal", "40 clusters of 3 to 120, weighted"),
    ("mixed", "normal", "15 clusters of 10 to 400"),
    ("mixed", "normal", "15 clusters of 6 to 15, one class each"),
    ("ranks", "log-normal", "15 clusters of 6 to 15"),
    ("ranks", "log-normal", "15 clusters of 3 to 120"),
    ("ranks", "limited", "15 clusters of 6 to 15"),
    ("ranks", "graded", "15 clusters of 30 to 60"),
    ("auto", "log-normal", "15 clusters of 30 to 60"),
]
TRUTHS = [true_measures(rate) for rate in (*SENSITIVITIES, norm.cdf(GAP / 2))]  # the last is Youden's


def one_study(design: Design, model: str, kind: str, rng: np.random.Generator) -> list[list[bool]]:
    """A study that cannot be fitted is a miss."""
    classes, marker, _, keywords = design.draw(rng)
    x = rng.normal(size=len(classes))
    recorded = MARKERS[kind]
    given = {name: values for name, values in keywords.items() if values is not None}
    data = pd.DataFrame({"y": recorded(marker + SLOPE * x), "x": x, "ill": classes, **given})
    try:
        fit = clusroc.fit(
            "y ~ x", data, classes="ill", order=[0, 1], model=model, **{name: name for name in given}
        )
    except clusroc.ClusrocError:
        return [[False] * len(MEASURES)] * len(TRUTHS)
    return [
        covered(fit.operating_point(test, {"x": AT}).conf_int().iloc[2:], truth)
        for test, truth in zip([*recorded(THRESHOLDS), "GYI"], TRUTHS, strict=True)
    ]


def main(n_studies: int = 450, seed: int = 1, *, wanted: list[str]) -> None:
    rows = []
    for model, kind, name in ROWS:
        if wanted and not {model, kind} & set(wanted):
            continue
        rng = np.random.default_rng(seed)
        studies = [one_study(DESIGNS[name], model, kind, rng) for _ in range(n_studies)]
        coverage = 100 * np.mean(studies, axis=0)  # (thresholds, measures)
        figures = dict(zip(MEASURES, coverage[0], strict=True))
        figures |= dict(
            zip(["Least at 0.95", "Least at 0.8", "Least at GYI"], coverage.min(axis=1), strict=True)
        )
        row = {"Model": model, "Marker": kind, "Design": name}
        rows.append(row | {heading: f"{value:.1f}" for heading, value in figures.items()})
        print(*rows[-1].values(), file=sys.stderr)
    print(f"Coverage in percent; the measures are at a sensitivity of {SENSITIVITIES[0]}\n\n{markdown(rows)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    main(*map(int, sys.argv[1:3]), wanted=sys.argv[3:])
