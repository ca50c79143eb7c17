"""How ``model="auto"`` does where a cluster's level goes with its mix of classes or its size.

``python benchmarks/case_mix.py [STUDIES] [JOBS] [simulated|real]`` prints the tables of docs/evidence.md.
The real studies are read from the folder ``studies`` of CLUSROC_DATA, and taken as populations of clusters.
"""

import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from designs import markdown
from model_check import fails
from scipy.optimize import brentq
from scipy.special import expit, logit

import clusroc

_CLUSTER_SD = 0.8
_SLOPE = 0.4
_POPULATION_CLUSTERS = 20_000

Subjects = Callable[[np.random.Generator, int], pd.DataFrame]


def centres(size: int, link: float, n_classes: int = 2) -> Subjects:
    """``link`` is the correlation of a centre's level with its log odds of a higher class."""

    def draw(generator: np.random.Generator, n_clusters: int) -> pd.DataFrame:
        cluster = np.repeat(np.arange(n_clusters), generator.integers(size // 2, size * 3 // 2, n_clusters))
        level, other = generator.standard_normal((2, n_clusters))
        log_odds = link * level + np.sqrt(1 - link**2) * other
        chance = expit(log_odds[cluster, None] - logit(np.arange(1, n_classes) / n_classes))
        stage = np.sum(generator.random((len(cluster), 1)) < chance, axis=1)
        return pd.DataFrame({"cluster": cluster, "stage": stage, "level": level[cluster]})

    return draw


def patients(link: float) -> Subjects:
    """Each has one class. A case's expected number of further rows is 2 exp(link × level)."""

    def draw(generator: np.random.Generator, n_clusters: int) -> pd.DataFrame:
        level = generator.standard_normal(n_clusters)
        stage = generator.integers(2, size=n_clusters)
        cluster = np.repeat(np.arange(n_clusters), 1 + generator.poisson(2 * np.exp(link * level * stage)))
        return pd.DataFrame({"cluster": cluster, "stage": stage[cluster], "level": level[cluster]})

    return draw


@dataclass(frozen=True)
class Design:
    name: str
    subjects: Subjects
    n_clusters: int
    residual_sd: float = 1.0
    has_covariate: bool = False

    def marker(
        self, generator: np.random.Generator, subjects: pd.DataFrame, level: np.ndarray, gap: float
    ) -> pd.Series:
        noise = generator.normal(0, self.residual_sd, len(subjects))
        return gap * subjects["stage"] + _CLUSTER_SD * level + noise

    def draw(self, generator: np.random.Generator, n_clusters: int, other_gap: float) -> pd.DataFrame:
        """The marker ``y`` follows the cluster's level, and ``other`` a level that goes with nothing."""
        study = self.subjects(generator, n_clusters)
        unlinked_level = generator.standard_normal(n_clusters)[study["cluster"]]
        study["y"] = self.marker(generator, study, study["level"].to_numpy(), 1.4)
        study["other"] = self.marker(generator, study, unlinked_level, other_gap)
        return study

    def truth(self) -> tuple[float, float]:
        """The HUM of ``y``, and the gap between the classes that gives ``other`` the same HUM."""
        everyone = self.draw(np.random.default_rng(0), _POPULATION_CLUSTERS, 0)
        hum = counted_hum(everyone, everyone["y"])
        gap = brentq(
            lambda gap: counted_hum(everyone, everyone["other"] + gap * everyone["stage"]) - hum,
            0.5,
            3,
            xtol=1e-3,
        )
        return hum, gap


DESIGNS = (
    Design("15 centres, no link", centres(40, 0), 15),
    Design("8 centres, link 0.8", centres(40, 0.8), 8),
    Design("8 centres, link −0.8", centres(40, -0.8), 8),
    Design("15 centres, link 0.8", centres(40, 0.8), 15),
    Design("15 centres, link −0.5", centres(40, -0.5), 15),
    Design("30 centres, link −0.8", centres(20, -0.8), 30),
    Design("12 centres, link 0.8, three classes, a covariate", centres(36, 0.8, 3), 12, has_covariate=True),
    Design("80 patients, no link", patients(0), 80, 0.6),
    Design("80 patients, sicker ones have more rows", patients(0.6), 80, 0.6),
)


def counted_hum(study: pd.DataFrame, marker: pd.Series) -> float:
    return clusroc.empirical.hum(study["stage"], marker, order=sorted(study["stage"].unique())).estimate


def fit(study: pd.DataFrame, formula: str, model: str) -> clusroc.Fit:
    order = sorted(study["stage"].unique())
    return clusroc.fit(formula, study, classes="stage", clusters="cluster", order=order, model=model)


def covers(fitted: clusroc.Fit, at: dict[str, float] | None, truth: float) -> bool:
    low, high = fitted.hum(at, progress=False).conf_int().to_numpy()[0]
    return bool(low <= truth <= high)


def simulated_study(design: Design, truth: tuple[float, float], seed: list[int]) -> dict[str, bool]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    hum, other_gap = truth
    generator = np.random.default_rng(seed)
    study = design.draw(generator, design.n_clusters, other_gap)
    at = None
    if design.has_covariate:
        study["x"] = generator.standard_normal(len(study)) + 0.3 * study["stage"]
        study["y"] += _SLOPE * study["x"]
        study["other"] += _SLOPE * study["x"]
        at = {"x": 0.3}
    terms = "x" if design.has_covariate else "1"
    auto = fit(study, f"y ~ {terms}", "auto")
    mixed = auto if auto.model == "mixed" else fit(study, f"y ~ {terms}", "mixed")
    comparison = clusroc.compare(auto, fit(study, f"other ~ {terms}", "auto"), at, progress=False)
    return {
        "Mixed covers": covers(mixed, at, hum),
        "Mixed warns": fails(mixed),
        "`auto` keeps mixed": auto.model == "mixed",
        "`auto` covers": covers(auto, at, hum),
        "False differences": bool(comparison.to_frame()["p_value"].iloc[0] < 0.05),
    }


def real_populations() -> dict[str, tuple[pd.DataFrame, int]]:
    """Each with the number of clusters that a study draws."""
    folder = Path(os.environ["CLUSROC_DATA"], "studies")
    stroke = pd.read_csv(folder / "ist.csv").dropna(subset=["expd14", "dead14"])
    heart = pd.read_csv(folder / "gusto.csv").groupby("region").sample(frac=0.03, random_state=0)
    prostate = pd.read_csv(folder / "psa.csv")
    eyes = pd.read_csv(folder / "dme.csv")

    def population(cluster: pd.Series, stage: pd.Series, marker: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"cluster": cluster, "stage": stage, "y": marker}).dropna()

    return {
        "stroke trial, 20 hospitals": (population(stroke.hospital, stroke.dead14, logit(stroke.expd14)), 20),
        "heart attacks, 12 regions": (population(heart.region, heart.day30, logit(heart.risk)), 12),
        "PSA, 60 patients": (population(prostate.id, prostate.status, np.log(prostate.marker1)), 60),
        "visual acuity, 150 patients": (population(eyes.patID, eyes.good, eyes.va0), 150),
    }


def real_study(clusters: list[pd.DataFrame], size: int, truth: float, seed: list[int]) -> dict[str, bool]:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    drawn = np.random.default_rng(seed).integers(len(clusters), size=size)
    study = pd.concat([clusters[position] for position in drawn], ignore_index=True)
    study["cluster"] = np.repeat(np.arange(size), [len(clusters[position]) for position in drawn])
    auto = fit(study, "y ~ 1", "auto")
    mixed = auto if auto.model == "mixed" else fit(study, "y ~ 1", "mixed")
    return {
        "Mixed covers": covers(mixed, None, truth),
        "`auto` keeps mixed": auto.model == "mixed",
        "`auto` covers": covers(auto, None, truth),
    }


def percentages(name: str, studies: list[dict[str, bool]]) -> dict[str, object]:
    row = {"Design": name, **(100 * pd.DataFrame(studies).mean()).map("{:.1f}".format)}
    print(*row.values(), file=sys.stderr)
    return row


def main(n_studies: int = 400, n_jobs: int = -1, part: str = "") -> None:
    run = joblib.Parallel(n_jobs)
    if part != "real":
        rows = []
        for number, design in enumerate(DESIGNS):
            truth = design.truth()
            tasks = (
                joblib.delayed(simulated_study)(design, truth, [19, number, i]) for i in range(n_studies)
            )
            rows.append(percentages(design.name, run(tasks)))
        print(f"Percent of {n_studies} simulated studies\n\n{markdown(rows)}\n")
    if part != "simulated":
        rows = []
        for name, (everyone, size) in real_populations().items():
            hum = counted_hum(everyone, everyone["y"])
            clusters = [members for _, members in everyone.groupby("cluster")]
            tasks = (joblib.delayed(real_study)(clusters, size, hum, [18, i]) for i in range(n_studies))
            rows.append(percentages(name, run(tasks)))
        print(f"Percent of {n_studies} studies drawn from real ones\n\n{markdown(rows)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), part="".join(sys.argv[3:]))
