"""Speed of a fit's operating point and of a rule on simulated data, as ratios within one run.

Run ``python benchmarks/rules.py`` on a quiet machine.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from designs import markdown
from empirical import ROWS, seconds, sort_seconds

import clusroc

AT = {"age": 65, "sex": "F"}


def simulated(n_classes: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    stage = rng.integers(n_classes, size=ROWS)
    site = rng.integers(5_000, size=ROWS)
    age = rng.integers(40, 91, ROWS)
    male = rng.integers(2, size=ROWS)
    level = stage + 0.02 * age + 0.3 * male + 0.5 * rng.normal(size=5_000)[site] + rng.normal(size=ROWS)
    sex = np.array(["F", "M"])[male]
    return pd.DataFrame({"y": np.exp(level), "age": age, "sex": sex, "stage": stage, "site": site})


def row(n_classes: int, formula: str, model: str, folder: str) -> dict[str, object]:
    data = simulated(n_classes)
    fitted = partial(clusroc.fit, formula, data, classes="stage", clusters="site", model=model)
    fit = fitted()
    sort = sort_seconds(data["y"].to_numpy())
    fit.rule().save(Path(folder, "rule.json"))
    rule = clusroc.load_rule(Path(folder, "rule.json"))
    point = partial(fit.operating_point, "GYI", AT, progress=False)
    costs = {
        "The fit": seconds(fitted, 1),
        "Operating point, delta": seconds(partial(point, inference="delta"), 1),
        "First jackknife": seconds(point, 1),
        "A later one": seconds(point, 3),
        "Averaged": seconds(partial(fit.operating_point, "GYI", average=True), 1),
        "`rule.classify`": seconds(partial(rule.classify, data, details=True), 3),
        "`rule.evaluate`": seconds(partial(rule.evaluate, data, "stage", "site"), 3),
    }
    named = {"Model": f"{model}, {n_classes} classes, `{formula}`"}
    return named | {name: f"{cost / sort:.1f}" for name, cost in costs.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    print(f"{ROWS:,} rows, in stable argsorts (targets: an operating point 10, classifying 30)\n")
    cases = [
        (2, "log(y) ~ age + sex", "marginal"),
        (3, "log(y) ~ ns(age, 3) + sex", "mixed"),
        (3, "y ~ age + sex", "ranks"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        print(markdown([row(*case, folder) for case in cases]))
