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
N_SCREENS, MARKERS_PER_SCREEN = 20, 250
BOOTSTRAPPED_MARKERS = 50
QUIET = {"progress": False}


def comparison_p_values(design: Design, seed: int) -> list[float]:
    """Two equally good markers: correlated on the same subjects, or from two studies."""
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    generator = np.random.default_rng([design.n_clusters, seed])
    study, other = design.simulate(generator), design.simulate(generator)
    classes, clusters = study["stage"].to_numpy() - 1, study["cluster"].to_numpy() - 1
    means = COEFFICIENTS[classes, 0] + COEFFICIENTS[classes, 1] * study["x"]
    fresh = generator.normal(0, design.sigma_c, design.n_clusters)[clusters] + generator.normal(
        0, RESIDUAL_SDS[classes]
    )
    study["twin"] = means + CORRELATION * (study["y"] - means) + np.sqrt(1 - CORRELATION**2) * fresh
    holed = study.assign(twin=study["twin"].mask((generator.random(len(study)) < 0.2) | (clusters == 0)))
    try:
        fit, twin = design.fit(study), design.fit(study, "twin")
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
    cases, rows = ("paired", "paired, other rows missing", "independent", "paired, delta method"), []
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
    study, found = design.simulate(generator), {}
    effects = generator.normal(0, design.sigma_c, (design.n_clusters, MARKERS_PER_SCREEN))
    markers = generator.normal(effects[study["cluster"] - 1] + 0.4 * study[["x"]].to_numpy())
    columns = {"covariates": "x", "classes": "stage", "clusters": "cluster", "at": AT}
    for method in ("delta", "bootstrap", "jackknife"):
        for choice, order in (("given", ORDER), ("chosen", None)):
            screened = markers[:, :BOOTSTRAPPED_MARKERS] if method == "bootstrap" else markers
            result = clusroc.screen(
                screened, study, order=order, inference=method, n_boot=200, rng=seed, **columns, **QUIET
            )
            found[method, choice] = result.to_frame()["p_value"].to_numpy()
    return found


def screen(parallel: joblib.Parallel) -> None:
    rows = []
    for design in (DESIGNS[number] for number in (0, 3, 6, 8)):
        screens = parallel(joblib.delayed(screening_p_values)(design, seed) for seed in range(N_SCREENS))
        row = {"design": design.describe()}
        for method, choice in screens[0]:
            p_values = np.concatenate([found[method, choice] for found in screens])
            row[f"{method}, {choice}"] = (
                f"{100 * np.mean(p_values < 0.05):.1f}; {100 * np.mean(p_values < 0.001):.2f}"
            )
        rows.append(row)
    print(f"screen: percent of null markers with p < 0.05; with p < 0.001\n\n{markdown(rows)}\n")


def inferred_order_p_values(n_classes: int, sizes: list[int], seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    study = clusroc.simulate(sizes, np.zeros(n_classes), rng=np.random.default_rng([n_classes, seed]))
    clusters = "cluster" if max(sizes) > 1 else None
    return {
        model: clusroc.fit("y ~ 1", study, classes="stage", clusters=clusters, model=model)
        .hum(**QUIET)
        .to_frame()
        .loc[0, "p_value"]
        for model in ("marginal", "ranks", "mixed")[: 3 if clusters else 2]
    }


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
