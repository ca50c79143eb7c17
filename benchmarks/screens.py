"""Whether a screen's q-values keep their promise: false alarms, power and the false discovery proportion.

``python benchmarks/screens.py [noise|power|real|whole] [SCREENS]`` prints the tables of docs/evidence.md.
The markers are simulated, but for ``real``, which needs CLUSROC_DATA. The first three parts run only the
screen's rank test, on which its q-values rest, as that is ten times quicker. ``whole`` runs `clusroc.screen`.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from designs import markdown
from scipy import stats

import clusroc
from clusroc.inference.intervals import q_values
from clusroc.screening.counted import SortedMarkers
from clusroc.screening.design import ScreenDesign

SEED = 5113
N_MARKERS = 1000
N_GOOD = 70
SHAPES = ("log-normal", "heavy-tailed", "60% zeros", "counts")
UNEQUAL = [48, 2, 9, 31, 4, 17, 6, 70, 3, 12, 22, 5, 8, 14]


def independent(*class_sizes: int) -> pd.DataFrame:
    return pd.DataFrame({"stage": np.repeat(np.arange(len(class_sizes)), class_sizes)})


def one_class_each(sizes: Sequence[int], pattern: Sequence[int]) -> pd.DataFrame:
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame({"stage": np.resize(pattern, len(sizes))[clusters], "cluster": clusters})


def mixed_classes(sizes: Sequence[int], shares: Sequence[float]) -> pd.DataFrame:
    """Each cluster has its own mix of classes."""
    rng = np.random.default_rng(SEED)
    stages = [rng.choice(len(shares), size, p=rng.dirichlet(10 * np.array(shares))) for size in sizes]
    return pd.DataFrame({"stage": np.concatenate(stages), "cluster": np.repeat(np.arange(len(sizes)), sizes)})


def with_covariates(study: pd.DataFrame) -> pd.DataFrame:
    """The last class is an SD older than the first, and more often male."""
    rng = np.random.default_rng(SEED + 1)
    severity = study["stage"] / study["stage"].max()
    is_male = rng.random(len(study)) < 0.35 + 0.3 * severity
    return study.assign(age=rng.normal(severity), male=is_male.astype(float))


DESIGNS = {
    "45 and 45": independent(45, 45),
    "120 and 12": independent(120, 12),
    "70, 35 and 18": independent(70, 35, 18),
    "50, 30, 20 and 15": independent(50, 30, 20, 15),
    "55 and 55, an idle covariate": independent(55, 55).assign(idle=np.random.default_rng(SEED).random(110)),
    "110 and 35, covariates": with_covariates(independent(110, 35)),
    "60, 50, 40 and 30, covariates": with_covariates(independent(60, 50, 40, 30)),
    "6 clusters of 30, mixed": mixed_classes([30] * 6, [0.7, 0.3]),
    "24 clusters of 8, mixed": mixed_classes([8] * 24, [0.6, 0.4]),
    "14 unequal clusters, mixed, 3 classes, covariates": with_covariates(
        mixed_classes(UNEQUAL, [0.5, 0.3, 0.2])
    ),
    "14 unequal clusters, one class each": one_class_each(UNEQUAL, [0, 1]),
    "26 clusters of 6, one class each": one_class_each([6] * 26, [0, 1]),
    "75 pairs, one class each, a fifth diseased, covariates": with_covariates(
        one_class_each([2] * 75, [0, 0, 0, 0, 1])
    ),
}


def keywords_for(study: pd.DataFrame, *, order_given: bool) -> dict[str, object]:
    return {
        "classes": "stage",
        "clusters": "cluster" if "cluster" in study else None,
        "covariates": " + ".join(study.columns.intersection(["age", "male", "idle"])) or "1",
        "order": sorted(study["stage"].unique()) if order_given else None,
        "progress": False,
    }


def design_of(study: pd.DataFrame, *, order_given: bool) -> ScreenDesign:
    any_marker = np.random.default_rng(0).normal(size=(len(study), 1))
    return clusroc.screen(any_marker, study, **keywords_for(study, order_given=order_given))._design


def simulate(study: pd.DataFrame, shape: str, rng: np.random.Generator, effect: float = 0) -> np.ndarray:
    """Markers (M, n) that go with any clusters and covariates. The first `N_GOOD` rise by ``effect`` SDs."""
    size = (N_MARKERS, len(study))
    latent = rng.standard_t(2.5, size) if shape == "heavy-tailed" else rng.standard_normal(size)
    if "cluster" in study:
        cluster_effects = rng.standard_t(5, (N_MARKERS, study["cluster"].max() + 1))
        latent += (rng.uniform(0, 1, (N_MARKERS, 1)) * cluster_effects)[:, study["cluster"]]
    if "age" in study:
        latent += rng.normal(0, 0.7, (N_MARKERS, 2)) @ study[["age", "male"]].to_numpy().T
    latent[:N_GOOD] += effect * (study["stage"] / study["stage"].max()).to_numpy()
    if shape == "60% zeros":
        return np.where(latent > np.quantile(latent, 0.6, axis=1, keepdims=True), np.exp(latent), 0)
    if shape == "counts":
        return np.floor(np.exp(latent) / 2)
    return np.exp(latent) if shape == "log-normal" else latent


def discoveries(design: ScreenDesign, ranks: np.ndarray) -> np.ndarray:
    return q_values(design.rank_test.run(ranks).p_values[:, 0]) < 0.05


def noise(n_screens: int) -> None:
    """``n_screens`` of each shape on each design."""
    rng = np.random.default_rng(SEED + 2)
    screens = []
    for name, study in DESIGNS.items():
        given, inferred = (design_of(study, order_given=is_given) for is_given in (True, False))
        for shape in np.repeat(SHAPES, n_screens):
            ranks = SortedMarkers(simulate(study, shape, rng)).midranks()
            screens.append([name, shape, discoveries(given, ranks).any(), discoveries(inferred, ranks).any()])
    table = pd.DataFrame(screens, columns=["design", "markers", "order given", "order inferred"])
    for key in ("design", "markers"):
        groups = table.groupby(key, sort=False)
        percents = (100 * groups[["order given", "order inferred"]].mean()).map("{:.1f}".format)
        print(f"Percent of {groups.size().min()} screens of noise with any q < 0.05\n")
        print(f"{markdown(percents.reset_index().to_dict('records'))}\n")


def wilcoxon_p_values(study: pd.DataFrame, markers: np.ndarray) -> np.ndarray:
    """Kruskal and Wallis's for over two classes. On the clusters' means, if each has one class."""
    stages = study["stage"].to_numpy()
    if "cluster" in study and study.groupby("cluster")["stage"].nunique().max() == 1:
        markers = pd.DataFrame(markers.T).groupby(study["cluster"]).mean().to_numpy().T
        stages = study.groupby("cluster")["stage"].first().to_numpy()
    samples = [markers[:, stages == stage] for stage in np.unique(stages)]
    if len(samples) == 2:
        return np.nan_to_num(stats.mannwhitneyu(*samples, axis=1, method="asymptotic").pvalue, nan=1)
    return np.nan_to_num(stats.kruskal(*samples, axis=1).pvalue, nan=1)


def power(n_screens: int) -> None:
    """The effect is such that about half the good markers are found."""
    rng = np.random.default_rng(SEED + 3)
    rows = []
    for name, study in DESIGNS.items():
        design = design_of(study, order_given=False)
        sizes = design.study.class_sizes
        effect = 3.6 * np.sqrt(1 / sizes[0] + 1 / sizes[-1])
        if design.study.clusters is not None:
            effect *= 1.2 if design.study.unit_classes() is None else np.sqrt(1 + study.shape[0] / 60)
        if "age" in study:  # a test at one point has only part of the information
            effect *= 1.8
        for shape in SHAPES[:3]:
            shares = []
            for _ in range(n_screens):
                markers = simulate(study, shape, rng, effect)
                for is_found in (
                    discoveries(design, SortedMarkers(markers).midranks()),
                    q_values(wilcoxon_p_values(study, markers)) < 0.05,
                ):
                    shares.append(
                        [is_found[:N_GOOD].mean(), is_found[N_GOOD:].sum() / max(is_found.sum(), 1)]
                    )
            means = 100 * np.reshape(shares, (n_screens, 4)).mean(axis=0)
            headers = ("found", "false", "Wilcoxon: found", "Wilcoxon: false")
            cells = {header: f"{mean:.1f}" for header, mean in zip(headers, means, strict=True)}
            rows.append({"design": name, "markers": shape, **cells})
    print(f"Percent of good markers found, and of discoveries false, in {n_screens} screens\n")
    print(f"{markdown(rows)}\n")


# The file, its classes and any clusters. Every other column of numbers serves as a marker.
REAL = (
    ("amdoct.csv", "vision", None),
    ("prostate.csv", "bGS", None),
    ("eoc.csv", "D.full", None),
    ("ad.csv", "Class", None),
    ("psa.csv", "status", "id"),
    ("opt.csv", "severity", "Clinic"),
)


def real(n_screens: int) -> None:
    """Real markers, shuffled against the classes: within the clusters, or as whole clusters of one size."""
    rng = np.random.default_rng(SEED + 4)
    rows = []
    for file, classes, clusters in REAL:
        table = pd.read_csv(Path(os.environ["CLUSROC_DATA"], "studies", file))
        table = table.dropna(subset=classes)
        values = table.drop(columns=[classes, clusters], errors="ignore").select_dtypes("number")
        values = values.loc[:, values.notna().mean() > 0.7].dropna()
        study = pd.DataFrame({"stage": table.loc[values.index, classes].factorize()[0]})
        if clusters:
            study["cluster"] = table.loc[values.index, clusters].factorize()[0]
        design = design_of(study, order_given=False)
        ranks = SortedMarkers(values.to_numpy(float).T).midranks()
        ranks = ranks[np.arange(N_MARKERS) % len(ranks)]
        cluster_classes = design.study.unit_classes() if clusters else None
        alarms = []
        for _ in range(n_screens):
            if cluster_classes is not None:  # the real classes go with the clusters' sizes
                study["stage"] = rng.permutation(cluster_classes)[design.study.clusters]
                design = design_of(study, order_given=False)
            alarms.append(discoveries(design, shuffled(design, ranks, rng)).any())
        rows.append({"study": file, "columns": values.shape[1], "percent": f"{100 * np.mean(alarms):.1f}"})
    print(f"Percent of {n_screens} screens of shuffled real markers with any q < 0.05\n\n{markdown(rows)}\n")


def shuffled(design: ScreenDesign, ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    study = design.study
    if study.clusters is None:
        return rng.permuted(ranks, axis=1)
    members = [np.flatnonzero(study.clusters == cluster) for cluster in range(study.n_units)]
    result = np.empty_like(ranks)
    if study.unit_classes() is None:
        for rows in members:
            result[:, rows] = rng.permuted(ranks[:, rows], axis=1)
        return result
    for size in np.unique(study.unit_sizes):
        rows = np.array([rows for rows in members if len(rows) == size])
        sources = rng.permuted(np.tile(np.arange(len(rows)), (len(ranks), 1)), axis=1)
        result[:, rows] = np.take_along_axis(ranks[:, rows], sources[:, :, None], axis=1)
    return result


def whole(n_screens: int) -> None:
    """The default call, with every shape in turn."""
    rng = np.random.default_rng(SEED + 5)
    rows = []
    for name, study in DESIGNS.items():
        keywords = keywords_for(study, order_given=False)
        alarms = []
        for number in range(n_screens):
            markers = simulate(study, SHAPES[number % len(SHAPES)], rng)[:250]
            frame = clusroc.screen(markers.T, study, **keywords).to_frame()
            alarms.append((frame.get("rank_q_value", frame["q_value"]) < 0.05).any())
        rows.append({"design": name, "screens with a discovery": sum(alarms)})
    print(f"Of {n_screens} whole screens of 250 useless markers\n\n{markdown(rows)}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    parts = {"noise": (noise, 50), "power": (power, 15), "real": (real, 100), "whole": (whole, 8)}
    for part in sys.argv[1:2] or parts:
        run, n_screens = parts[part]
        run(int(sys.argv[2]) if sys.argv[2:] else n_screens)
