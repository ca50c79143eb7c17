"""Coverage of what a fit counts, and how often its contrasts warn.

    python benchmarks/counted_coverage.py rates --studies 200
    python benchmarks/counted_coverage.py contrasts --studies 300

Each population is a simulated one of 40,000 subjects, or a real study from the folder "studies" of
CLUSROC_DATA. Studies are drawn from it with replacement, so the truth is the same analysis of all of it.
"""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

import clusroc

POPULATION_SIZE = 40_000


class Population(NamedTuple):
    """``subjects`` has the marker ``y``, the covariate ``x``, the class ``ill`` and perhaps a ``cluster``."""

    name: str
    subjects: pd.DataFrame
    n_units: int
    model: str = "marginal"

    def fit(self, subjects: pd.DataFrame) -> clusroc.Fit:
        clusters = "cluster" if "cluster" in subjects else None
        return clusroc.fit(
            "y ~ x", subjects, classes="ill", clusters=clusters, order=[0, 1], model=self.model
        )

    def draw(self, generator: np.random.Generator) -> pd.DataFrame:
        if "cluster" not in self.subjects:
            return self.subjects.sample(self.n_units, replace=True, random_state=generator, ignore_index=True)
        members = list(self.subjects.groupby("cluster").indices.values())
        drawn = [members[position] for position in generator.integers(len(members), size=self.n_units)]
        new_labels = np.repeat(np.arange(self.n_units), list(map(len, drawn)))
        return self.subjects.iloc[np.concatenate(drawn)].assign(cluster=new_labels).reset_index(drop=True)


def simulated(generator: np.random.Generator, high_controls: float, healthy_cases: float) -> pd.DataFrame:
    """Cases are older by half an SD, and the marker rises with age."""
    ill = generator.random(POPULATION_SIZE) < 0.3
    x = generator.normal(0.5 * ill)
    chance = generator.random(POPULATION_SIZE)
    shift = np.where(ill, 2.0 * (chance >= healthy_cases), 3.0 * (chance < high_controls))
    return pd.DataFrame({"ill": ill.astype(int), "x": x, "y": generator.normal(0.6 * x + shift)})


def populations(generator: np.random.Generator) -> Iterator[Population]:
    kinds = {"normal": (0, 0), "4% of controls high": (0.04, 0), "a third of cases look healthy": (0, 1 / 3)}
    for name, shares in kinds.items():
        subjects = simulated(generator, *shares)
        yield Population(f"{name}, 800 subjects", subjects, 800)
        cluster = np.arange(POPULATION_SIZE) // 40
        effects = generator.normal(0, 0.4, cluster.max() + 1)
        clustered = subjects.assign(cluster=cluster, y=subjects["y"] + effects[cluster])
        yield Population(f"{name}, 20 centres of 40", clustered, 20, "mixed")

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(Path(os.environ["CLUSROC_DATA"], "studies", name), na_values=".")

    def table(**columns: pd.Series) -> pd.DataFrame:
        return pd.DataFrame(columns).dropna().astype({"ill": int})

    ist = read("ist.csv")
    yield Population("IST, 1,400", table(y=logit(ist["expd14"]), x=ist["age"], ill=ist["dead14"]), 1400)
    gusto = read("gusto.csv")
    yield Population("GUSTO, 1,400", table(y=logit(gusto["risk"]), x=gusto["age"], ill=gusto["day30"]), 1400)
    nhanes = read("nhanes.csv").dropna()
    is_obese = nhanes["BMI_WHO"] == "30.0_plus"
    yield Population(
        "NHANES, 600", table(y=-np.log(nhanes["DirectChol"]), x=nhanes["Age"], ill=is_obese), 600
    )
    paquid = read("paquid.csv").dropna(subset=["HIER"])
    visits = table(y=-paquid["IST"], x=paquid["age"], ill=paquid["HIER"] >= 2, cluster=paquid["ID"])
    yield Population("PAQUID, 200 patients", visits, 200)


def intervals(fit: clusroc.Fit, inference: str | None = None) -> dict[str, np.ndarray]:
    """Each quantity's estimate and limits."""
    columns = ["estimate", "ci_low", "ci_high"]
    both = fit.target_thresholds(sensitivity=0.9, specificity=0.95, average=True, inference=inference)
    strict = fit.target_thresholds(specificity=0.98, average=True, inference=inference)
    _, rule_out, rule_in, _, grey_zone = both.counted.to_frame()[columns].to_numpy()
    area = fit.adjusted_roc().auc
    return {
        "counted at 95%": rule_in,
        "counted at 98%": strict.counted.to_frame()[columns].to_numpy()[0],
        "model at 95%": both.to_frame()[columns].to_numpy()[2],
        "model at 98%": strict.to_frame()[columns].to_numpy()[0],
        "rule out": rule_out,
        "grey zone": grey_zone,
        "adjusted AUC": np.array([area.estimate, *area.conf_int()]),
    }


def rates(n_studies: int, generator: np.random.Generator) -> Iterator[tuple[str, pd.Series]]:
    for population in populations(generator):
        everyone = population.subjects
        truth = {name: values[0] for name, values in intervals(population.fit(everyone), "none").items()}
        truth["model at 95%"] = truth["counted at 95%"]
        truth["model at 98%"] = truth["counted at 98%"]
        outcomes = []
        for _ in range(n_studies):
            fit = population.fit(population.draw(generator))
            estimated = intervals(fit)
            covered = {name: low <= truth[name] <= high for name, (_, low, high) in estimated.items()}
            _, low, high = estimated["counted at 98%"]
            covered["model outside count at 98%"] = not low <= estimated["model at 98%"][0] <= high
            # The truth here is how this fit's own thresholds do in the whole population.
            is_right = fit.classify(everyone).cat.codes == everyone["ill"]
            limits = fit.evaluate().conf_int().loc["tcf"].to_numpy()
            for code, name in enumerate(["evaluate, specificity", "evaluate, sensitivity"]):
                covered[name] = limits[code, 0] <= is_right[everyone["ill"] == code].mean() <= limits[code, 1]
            outcomes.append(covered)
        yield population.name, pd.DataFrame(outcomes).mean()


def trend_study(generator: np.random.Generator, size: int, bend: float, trend: float) -> pd.DataFrame:
    """Cases are older by one SD. Without a ``trend`` the AUC is the same at every age."""
    ill = np.arange(size) % 2
    x = generator.normal(ill - 0.5)
    mean = 0.5 * x + bend * x**2 + ill * (1.2 + trend * x)
    return pd.DataFrame({"ill": ill, "x": x, "y": generator.normal(mean)})


def level_study(generator: np.random.Generator, size: int, second_sd: float) -> pd.DataFrame:
    """The class means are the same at both levels, and the SD is 1 at the first."""
    ill = np.arange(size) % 2
    x = generator.integers(2, size=size)
    return pd.DataFrame({"ill": ill, "x": x, "y": generator.normal(1.5 * ill, np.where(x, second_sd, 1))})


def contrasts(n_studies: int, generator: np.random.Generator) -> Iterator[tuple[str, pd.Series]]:
    along_age = [-0.75, 0.75]
    designs: dict[str, tuple[Callable[[], pd.DataFrame], list[float]]] = {
        "flat, straight, 400": (lambda: trend_study(generator, 400, 0, 0), along_age),
        "flat, slight bend, 400": (lambda: trend_study(generator, 400, 0.08, 0), along_age),
        "flat, slight bend, 1,000": (lambda: trend_study(generator, 1000, 0.08, 0), along_age),
        "trend, straight, 400": (lambda: trend_study(generator, 400, 0, 0.25), along_age),
        "trend, straight, 1,000": (lambda: trend_study(generator, 1000, 0, 0.25), along_age),
        "levels alike, 400": (lambda: level_study(generator, 400, 1), [0, 1]),
        "one level 1.5 times as wide, 400": (lambda: level_study(generator, 400, 1.5), [0, 1]),
    }
    for name, (draw, points) in designs.items():
        outcomes = []
        for _ in range(n_studies):
            fit = clusroc.fit("y ~ x", draw(), classes="ill", order=[0, 1], model="marginal")
            areas = fit.auc({"x": points})
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                is_significant = areas.contrasts().overall_p_value < 0.05
            outcome = {"significant": is_significant, "warned": bool(caught)}
            outcomes.append(outcome | {"significant, not warned": is_significant and not caught})
        yield name, pd.DataFrame(outcomes).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["rates", "contrasts"])
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    part = rates if arguments.part == "rates" else contrasts
    for name, shares in part(arguments.studies, np.random.default_rng(arguments.seed)):
        print(
            f"{name}: " + "; ".join(f"{column} {share:.1%}" for column, share in shares.items()), flush=True
        )


if __name__ == "__main__":
    main()
