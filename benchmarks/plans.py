"""What plans promise, against what fresh studies deliver.

Run ``python benchmarks/plans.py``, or name some of its parts: simulated, real, ranges, speed. The real
studies are read from the folder ``studies`` of ``CLUSROC_DATA``. Fresh studies are analysed through the
public functions, and each null is placed where their power is 0.7, so that an error shows.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from command import STUDIES, cpu_seconds
from numpy.random import Generator

import clusroc
from clusroc import empirical

N_STUDIES = 1000
N_FITTED_STUDIES = 300
COLUMNS = {"classes": "status", "clusters": "cluster"}

# Maps a generator, a number of clusters and their size (None for the natural sizes) to a study.
Population = Callable[[Generator, int, int | None], pd.DataFrame]


def centres(generator: Generator, n_clusters: int, size: int | None) -> pd.DataFrame:
    """They differ in size, level, case mix and accuracy. The second marker is noisier."""
    sizes = np.full(n_clusters, size) if size else 4 + generator.geometric(1 / 16, n_clusters)
    cluster = np.repeat(np.arange(n_clusters), sizes)
    status = generator.random(len(cluster)) < generator.beta(3, 5, n_clusters)[cluster]
    separation = generator.normal(1.2, 0.7, n_clusters)
    y = generator.normal(0, 0.5, n_clusters)[cluster] + status * separation[cluster]
    y = generator.normal(y)
    return pd.DataFrame({"cluster": cluster, "status": status * 1, "y": y, "other": generator.normal(y)})


def patients(generator: Generator, n_clusters: int, size: int | None) -> pd.DataFrame:
    """Each has one class and a skewed marker, and cases with high values come back more often."""
    status = generator.random(n_clusters) < 0.3
    level = generator.normal(1.3 * status, 0.8)
    sizes = np.full(n_clusters, size) if size else 1 + generator.poisson(2 + 3 * (level > 1))
    cluster = np.repeat(np.arange(n_clusters), sizes)
    log_y = generator.normal(level[cluster], 0.6)
    columns = {"cluster": cluster, "status": status[cluster] * 1, "y": np.exp(log_y)}
    return pd.DataFrame(columns | {"other": generator.normal(log_y)})


def stages(generator: Generator, n_clusters: int, size: int | None) -> pd.DataFrame:
    """Three classes from the mixed model itself."""
    study = clusroc.simulate([size or 10] * n_clusters, (0, 1, 2), sigma_c=0.7, rng=generator)
    return study.rename(columns={"stage": "status"})


def resampled(study: pd.DataFrame, generator: Generator, n_clusters: int, size: None) -> pd.DataFrame:
    """A real study as the population."""
    members = list(study.groupby("cluster").indices.values())
    chosen = [members[position] for position in generator.integers(len(members), size=n_clusters)]
    cluster = np.repeat(np.arange(n_clusters), list(map(len, chosen)))
    return study.iloc[np.concatenate(chosen)].assign(cluster=cluster).reset_index(drop=True)


def fitted(study: pd.DataFrame, marker: str = "y", model: str = "marginal") -> clusroc.Fit:
    order = sorted(study["status"].unique())
    return clusroc.fit(f"{marker} ~ 1", study, **COLUMNS, order=order, model=model)


def interval(study: pd.DataFrame, question: str) -> Sequence[float]:
    keywords = {"data": study, "clusters": "cluster", "order": sorted(study["status"].unique())}
    if question == "counted":
        return empirical.hum("status", "y", **keywords, small_sample=True).conf_int()
    if question == "difference":
        return empirical.compare("status", "y", "other", **keywords, small_sample=True).conf_int()
    if question == "sensitivity":
        limits = empirical.operating_point("status", "y", 1, **keywords).to_frame().set_index("measure")
        return limits.loc["sensitivity", ["ci_low", "ci_high"]].tolist()
    return fitted(study, model=question).hum(inference="jackknife").conf_int().iloc[0].tolist()


def planned(pilot: pd.DataFrame, question: str, **keywords: object) -> clusroc.PlanResult:
    if question == "difference":
        keywords["against"] = fitted(pilot, "other")
    if question == "sensitivity":
        keywords |= {"measure": "sensitivity", "threshold": 1}
    is_model = question in ("mixed", "marginal", "published")
    keywords.setdefault("n_studies", N_FITTED_STUDIES if is_model else N_STUDIES)
    fit = fitted(pilot, model=question if is_model else "marginal")
    return clusroc.plan(fit, model=question if is_model else "counted", rng=1, progress=False, **keywords)


def compare(
    name: str,
    population: Population,
    pilots: Sequence[pd.DataFrame],
    question: str,
    n_clusters: int,
    size: int | None = None,
) -> None:
    generator = np.random.default_rng(11)
    n_studies = N_STUDIES if question in ("counted", "difference") else N_FITTED_STUDIES
    fresh = np.array([interval(population(generator, n_clusters, size), question) for _ in range(n_studies)])
    width = np.nanmean(np.diff(fresh))
    null = np.nanquantile(fresh[:, 0], 0.3)
    line = f"{name:10}{question:12}{n_clusters:4} of {size or 'pilot':<6} delivered {width:.3f} 0.70; planned"
    for pilot in pilots:
        plan = planned(pilot, question, n_clusters=n_clusters, cluster_size=size or "pilot", null=null)
        row = plan.to_frame().iloc[0]
        line += f"  {row['width']:.3f} ({row['width'] / width - 1:+.0%}) {row['power']:.2f}"
    print(line, flush=True)


def simulated() -> None:
    """Large pilots. A given size is planned from a pilot with equal clusters of 10, or of 3 visits."""
    generator = np.random.default_rng(5)
    for population, n_clusters, pilot_size, sizes in ((centres, 20, 10, (4, 40)), (patients, 80, 3, (10,))):
        pilot = population(generator, 150 * n_clusters, None)
        for question in ("counted", "sensitivity", "difference", "marginal"):
            compare(population.__name__, population, [pilot], question, n_clusters)
        pilot = population(generator, 150 * n_clusters, pilot_size)
        for size in sizes:
            compare(population.__name__, population, [pilot], "counted", n_clusters, size)
    compare("centres", centres, [centres(generator, 3000, 10)], "mixed", 20, 40)
    pilot = stages(generator, 3000, 10)
    for question, size in (("counted", 30), ("published", 10), ("published", 30)):
        compare("stages", stages, [pilot], question, 20, size)


def real() -> None:
    """The first pilot is the whole study, and the two others are its random halves."""
    for name, status, marker, cluster, n_clusters in (
        ("psa", "status", "marker1", "id", 50),
        ("ist", "dead14", "expd14", "hospital", 40),
        ("dme", "good", "va0", "patID", 100),
        ("cav", "state", "cumrej", "PTNUM", 100),
    ):
        study = pd.read_csv(STUDIES / f"{name}.csv")[[status, marker, cluster]].dropna()
        study.columns = ["status", "y", "cluster"]
        labels = np.random.default_rng(3).permutation(study["cluster"].unique())
        is_first = study["cluster"].isin(labels[::2])
        compare(
            name, partial(resampled, study), [study, study[is_first], study[~is_first]], "counted", n_clusters
        )


def ranges(n_pilots: int = 100) -> None:
    """How often a small pilot's 80% range holds the number that a huge pilot finds."""
    generator = np.random.default_rng(7)
    for population, n_clusters in ((centres, 12), (patients, 40)):
        huge = population(generator, 4000, None)
        pilots = [population(generator, n_clusters, None) for _ in range(n_pilots)]
        for goal in ({"width": 0.1}, {"power": 0.8, "null": 0.7}):
            needed = int(planned(huge, "counted", cluster_size="pilot", **goal).recommended["n_clusters"])
            keywords = {"cluster_size": "pilot", "n_clusters": needed, "n_studies": 50, **goal}
            found = [planned(pilot, "counted", **keywords).size_range for pilot in pilots]
            low, high = np.transpose([limits for limits in found if limits is not None])
            case = f"{population.__name__:10}pilots of {n_clusters}, {goal}: {needed} needed"
            misses = f"{np.mean(high < needed):.0%} too low and {np.mean(low > needed):.0%} too high"
            print(f"{case}; of {len(low)} ranges, {misses}", flush=True)


def speed() -> None:
    """A plan by the command, in analyses of its pilot by the command. The most allowed is 10."""
    psa = ["psa.csv", "--formula", "log(marker1) ~ age", "--classes", "status", "--clusters", "id"]
    ist = ["ist.csv", "--formula", "expd14 ~ 1", "--classes", "dead14", "--clusters", "hospital"]
    for (file, *study), goals in (
        (
            psa,
            (
                ["--width", "0.13"],
                ["--power", "0.8", "--null", "0.75"],
                ["--width", "0.13", "--at", "age=65"],
            ),
        ),
        (ist, (["--width", "0.04"],)),
    ):
        analysis = cpu_seconds("-m", "clusroc", "analyze", STUDIES / file, *study)
        for goal in goals:
            plan = cpu_seconds("-m", "clusroc", "plan", STUDIES / file, *study, *goal)
            print(f"{file} {' '.join(goal)}: {plan:.1f} s, or {plan / analysis:.1f} analyses", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    parts = {part.__name__: part for part in (simulated, real, ranges, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
