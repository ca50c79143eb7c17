"""Coverage of the 95% intervals of a fit's operating point, at a covariate point.

Run ``python benchmarks/fit_operating_coverage.py [studies] [seed] [model ...]``. The data are simulated, on
the designs of operating_coverage.py. It prints a table of docs/operating-points.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from designs import markdown
from operating_coverage import DESIGNS, GAP, MEASURES, Design, covered, true_measures
from scipy.stats import norm

import clusroc

SLOPE, AT, SENSITIVITIES = 0.5, 0.5, (0.95, 0.8)
# The rank model gets a log-normal marker. "auto" on that marker shows what a wrong first model costs.
ROWS = {
    "marginal": ["15 clusters of 6 to 15", "15 clusters of 3 to 120", "40 clusters of 3 to 120, weighted"],
    "mixed": ["15 clusters of 10 to 400", "15 clusters of 6 to 15, one class each"],
    "ranks": ["15 clusters of 6 to 15", "15 clusters of 3 to 120"],
    "auto": ["15 clusters of 30 to 60"],
}
THRESHOLDS = GAP - norm.ppf(SENSITIVITIES) + SLOPE * AT
TRUTHS = [true_measures(rate) for rate in (*SENSITIVITIES, norm.cdf(GAP / 2))]  # the last is Youden's


def one_study(design: Design, model: str, rng: np.random.Generator) -> list[list[bool]]:
    """A study that cannot be fitted is a miss."""
    classes, marker, _, keywords = design.draw(rng)
    x, recorded = rng.normal(size=len(classes)), np.exp if model in ("ranks", "auto") else np.positive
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


def main(n_studies: int, seed: int, models: list[str]) -> None:
    rows = []
    for model in models or ROWS:
        for name in ROWS[model]:
            rng = np.random.default_rng(seed)
            high, *others = np.mean([one_study(DESIGNS[name], model, rng) for _ in range(n_studies)], axis=0)
            rates = dict(
                zip(
                    [*MEASURES, "Least at 0.8", "Least at GYI"], [*high, *np.min(others, axis=1)], strict=True
                )
            )
            rows.append(
                {"Model": model, "Design": name} | {key: f"{rate:.3f}" for key, rate in rates.items()}
            )
    print(f"A sensitivity of {SENSITIVITIES[0]}\n\n{markdown(rows)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    arguments = [*sys.argv[1:], *["450", "1"][len(sys.argv) - 1 :]]
    main(int(arguments[0]), int(arguments[1]), arguments[2:])
