"""How often the tests of ``compare``, ``screen`` and a fit reject when there is nothing to find.

``python benchmarks/null_rejections.py [compare|screen|order] [JOBS]`` prints the tables of docs/evidence.md.
All data are simulated. Each part takes five to ten minutes of CPU.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from designs import AT, COEFFICIENTS, DESIGNS, ORDER, RESIDUAL_SDS, Design, markdown

import clusroc

N_STUDIES = 1000
CORRELATION = 0.5
N_SCREENS = 20
MARKERS_PER_SCREEN = 250
BOOTSTRAPPED_MARKERS = 50
QUIET = {"progress": False}


def comparison_p_values(design: Design, seed: int) -> list[float]:
    """Two equally good markers: correlated on the same subjects, or from two studies."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    generator = np.random.default_rng([design.n_clusters, seed])
    study = design.simulate(generator)
    other = design.simulate(generator)
    classes = study["stage"].to_numpy() - 1
    clusters = study["cluster"].to_numpy() - 1
    means = COEFFICIENTS[classes, 0] + COEFFICIENTS[classes, 1] * study["x"]
    effects = generator.normal(0, design.sigma_c, design.n_clusters)
    fresh = effects[clusters] + generator.normal(0, RESIDUAL_SDS[classes])
    study["twin"] = means + CORRELATION * (study["y"] - means) + np.sqrt(1 - CORRELATION**2) * fresh
    holed = study.assign(twin=study["twin"].mask((generator.random(len(study)) < 0.2) | (clusters == 0)))
    try:
        fit = design.fit(study)
        twin = design.fit(study, "twin")
        results = [
            clusroc.compare(fit, twin, AT, **QUIET),
            clusroc.compare(fit, design.fit(holed, "twin"), AT, **QUIET),
            clusroc.compare(fit, design.fit(other), AT, paired=False, **QUIET),
            clusroc.compare(fit, twin, AT, inference="delta"),
        ]
    except clusroc.ClusrocError:
        return [np.nan] * 4
    return [result.to_frame().loc[0, "p_value"] for result in results]


def compare(parallel: joblib.Parallel) -> None:
    cases = ("paired", "paired, other rows missing", "independent", "paired, delta method")
    rows = []
    for design in (DESIGNS[number] for number in (0, 2, 3, 6, 8)):
        p_values = np.array(
            parallel(joblib.delayed(comparison_p_values)(design, seed) for seed in range(N_STUDIES))
        )
        shares = np.sum(p_values < 0.05, axis=0) / np.isfinite(p_values).sum(axis=0)
        rows.append(
            {"design": design.describe()}
            | {case: f"{100 * share:.1f}" for case, share in zip(cases, shares, strict=True)}
        )
    print(f"compare: percent of {N_STUDIES:,} studies with p < 0.05\n\n{markdown(rows)}\n")


def screening_p_values(design: Design, seed: int) -> dict[tuple[str, str], np.ndarray]:
    """Markers with a cluster effect and a slope, but the same distribution in every class."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    generator = np.random.default_rng([design.n_clusters, seed])
    study = design.simulate(generator)
    effects = generator.normal(0, design.sigma_c, (design.n_clusters, MARKERS_PER_SCREEN))
    markers = generator.normal(effects[study["cluster"] - 1] + 0.4 * study[["x"]].to_numpy())
    columns = {"covariates": "x", "classes": "stage", "clusters": "cluster", "at": AT}
    p_values = {}
    for method in ("delta", "bootstrap", "jackknife"):
        for choice, order in (("given", ORDER), ("chosen", None)):
            screened = markers[:, :BOOTSTRAPPED_MARKERS] if method == "bootstrap" else markers
            result = clusroc.screen(
                screened, study, order=order, inference=method, n_boot=200, rng=seed, **columns, **QUIET
            )
            p_values[method, choice] = result.to_frame()["p_value"].to_numpy()
    return p_values


def screen(parallel: joblib.Parallel) -> None:
    rows = []
    for design in (DESIGNS[number] for number in (0, 3, 6, 8)):
        screens = parallel(joblib.delayed(screening_p_values)(design, seed) for seed in range(N_SCREENS))
        for method, choice in screens[0]:
            p_values = np.concatenate([by_method[method, choice] for by_method in screens])
            row = {"design": design.describe(), "inference": method, "order": choice}
            row["p < 0.05"] = f"{100 * np.mean(p_values < 0.05):.1f}"
            row["p < 0.001"] = f"{100 * np.mean(p_values < 0.001):.2f}"
            rows.append(row)
    print(f"screen: percent of useless markers\n\n{markdown(rows)}\n")


def inferred_order_p_values(n_classes: int, sizes: list[int], seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    study = clusroc.simulate(sizes, np.zeros(n_classes), rng=np.random.default_rng([n_classes, seed]))
    clusters = "cluster" if max(sizes) > 1 else None
    models = ("marginal", "ranks", "mixed") if clusters else ("marginal", "ranks")
    p_values = {}
    for model in models:
        fit = clusroc.fit("y ~ 1", study, classes="stage", clusters=clusters, model=model)
        p_values[model] = fit.hum(**QUIET).to_frame().loc[0, "p_value"]
    return p_values


def order(parallel: joblib.Parallel) -> None:
    rows = []
    for n_classes in (2, 3, 4):
        for name, sizes in (("no clusters", [1] * 100), ("10 clusters of 15", [15] * 10)):
            p_values = parallel(
                joblib.delayed(inferred_order_p_values)(n_classes, sizes, seed) for seed in range(N_STUDIES)
            )
            percent = (100 * (pd.DataFrame(p_values) < 0.05).mean()).map("{:.1f}".format)
            rows.append({"classes": n_classes, "design": name, "mixed": "", **percent})
    print(f"An inferred order: percent of {N_STUDIES:,} studies with p < 0.05\n\n{markdown(rows)}\n")


if __name__ == "__main__":
    parts = {"compare": compare, "screen": screen, "order": order}
    for part in sys.argv[1:2] or parts:
        parts[part](joblib.Parallel(int(sys.argv[2]) if sys.argv[2:] else -1))
