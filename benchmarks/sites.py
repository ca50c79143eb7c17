"""Sites, subgroups and units: coverage in simulated studies, and the cost of a large study.

python benchmarks/sites.py coverage [STUDIES]
python benchmarks/sites.py groups [STUDIES]
python benchmarks/sites.py units [STUDIES]
python benchmarks/sites.py speed
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from clusroc import ClusrocWarning, empirical
from clusroc.accuracy.volume import hum as normal_hum
from clusroc.data.study import Study
from clusroc.empirical.ordering import Ordering
from clusroc.empirical.strata.pooling import pool_hums, pool_rates
from clusroc.empirical.strata.study import CalledStudy, Strata
from clusroc.empirical.strata.within_sites import site_design, site_hums, site_rates
from clusroc.errors import Notes

SEED = 21


class Design(NamedTuple):
    """The sites' true HUMs are normal on the logit scale, or with ``skewed`` exponential."""

    name: str
    n_sites: int
    patients: tuple[int, int]  # the smallest and the largest site; log-uniform between them
    hum: float = 0.8
    tau: float = 0.4
    prevalence: float = 0.3
    n_classes: int = 2
    most_visits: int = 1
    class_by_visit: bool = False
    skewed: bool = False


DESIGNS = [
    Design("8 sites of 50 to 300", 8, (50, 300)),
    Design("8 sites, all alike", 8, (50, 300), tau=0),
    Design("8 tiny sites of 8 to 25", 8, (8, 25)),
    Design("8 sites of 10 to 2,000", 8, (10, 2000)),
    Design("20 sites of 50 to 300", 20, (50, 300)),
    Design("40 sites of 5 to 100, AUC 0.9", 40, (5, 100), hum=0.9, prevalence=0.15),
    Design("8 sites, AUC 0.95", 8, (50, 300), hum=0.95),
    Design("8 sites, τ = 0.8", 8, (50, 300), tau=0.8),
    Design("30 sites, τ = 0.8", 30, (50, 300), tau=0.8),
    Design("8 sites, up to 6 visits", 8, (20, 100), most_visits=6),
    Design("15 tiny sites, up to 6 visits", 15, (6, 25), most_visits=6),
    Design("12 sites, class by visit", 12, (15, 60), most_visits=6, class_by_visit=True),
    Design("12 sites, three classes", 12, (20, 200), hum=0.55, n_classes=3),
    Design("12 sites, skewed", 12, (50, 300), skewed=True),
    Design("10 sites of 6 to 600, AUC 0.7", 10, (6, 600), hum=0.7, tau=0.25, prevalence=0.4),
    Design("9 sites of 8 to 400, up to 3 visits", 9, (8, 400), hum=0.87, tau=0.55, most_visits=3),
    Design("60 sites of 10 to 40, four classes", 60, (10, 40), hum=0.3, tau=0.3, n_classes=4),
]


@cache
def _hum_by_gap(n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    gaps = np.linspace(-2, 7, 400)
    means = np.outer(gaps, np.arange(n_classes))
    return normal_hum(means, np.ones_like(means)), gaps


def gap_for(hums: np.ndarray, n_classes: int) -> np.ndarray:
    """The distance between neighbouring standard normal classes that gives each HUM."""
    return np.interp(hums, *_hum_by_gap(n_classes))


def site_gaps(generator: np.random.Generator, design: Design, size: int) -> tuple[np.ndarray, np.ndarray]:
    """True HUMs, and the gaps between the classes."""
    effects = 1 - generator.exponential(size=size) if design.skewed else generator.normal(size=size)
    hums = special.expit(special.logit(design.hum) + design.tau * effects)
    return hums, gap_for(hums, design.n_classes)


def marker_noise(generator: np.random.Generator, patient: np.ndarray) -> np.ndarray:
    """Standard normal, with a correlation of 0.7 within a patient."""
    shared = generator.normal(size=patient.max() + 1)[patient]
    return np.sqrt(0.7) * shared + np.sqrt(0.3) * generator.normal(size=len(patient))


def simulate_sites(generator: np.random.Generator, design: Design) -> dict[str, np.ndarray]:
    sizes = np.exp(generator.uniform(*np.log(design.patients), design.n_sites)).round().astype(int)
    site_of_patient = np.repeat(np.arange(design.n_sites), sizes)
    patient = np.repeat(np.arange(sizes.sum()), generator.integers(1, design.most_visits + 1, sizes.sum()))
    shares = [1 - design.prevalence, design.prevalence] if design.n_classes == 2 else None
    classes = generator.choice(design.n_classes, len(patient), p=shares)
    if not design.class_by_visit:
        classes = classes[patient]
    site = site_of_patient[patient]
    _, gaps = site_gaps(generator, design, design.n_sites)
    marker = gaps[site] * classes + marker_noise(generator, patient)
    clusters = patient if design.most_visits > 1 else None
    return {"classes": classes, "marker": marker, "sites": site, "clusters": clusters}


def pooled(columns: dict[str, np.ndarray], thresholds: np.ndarray) -> list[dict[str, float]]:
    """Three rows of `by_site`, without the cost of the others: the HUM by each method, and the last TCF."""
    notes = Notes(silent=True)
    clusters = None if columns["clusters"] is None else pd.Series(columns["clusters"])
    study = Study.of(pd.Series(columns["classes"]), clusters).with_marker("y", columns["marker"])
    called = CalledStudy(Ordering(study), np.searchsorted(thresholds, study.marker))
    sites = Strata(columns["sites"], tuple(range(columns["sites"].max() + 1)), "site")
    design = site_design(called, sites, notes)
    hums = site_hums(design)
    rows = [pool_hums(hums, method, clusters is not None, 0.95) for method in ("stable", "classic")]
    rows.append(pool_rates(site_rates(design, called.measures[study.n_classes]), 0.95))
    return [row.summary for row in rows]


def coverage(n_studies: int = 400) -> None:
    """Each method against its own target, among 20,000 true sites.

    That of "stable" is their mean HUM. "classic" and the rates aim at the value of their mean logit, which
    the last column holds "stable" to as well.
    """
    print(f"Percent covered in {n_studies} studies: the mean (target 93), then a new site (target 91)")
    print(f"{'':<36}{'stable':>14}{'classic':>14}{'sensitivity':>14}{'logit':>7}")
    for number, design in enumerate(DESIGNS):
        generator = np.random.default_rng([SEED, number])
        hums, gaps = site_gaps(generator, design, 20_000)
        thresholds = gap_for(design.hum, design.n_classes) * (np.arange(design.n_classes - 1) + 0.5)
        sensitivities = special.ndtr(gaps * (design.n_classes - 1) - thresholds[-1])
        typical_sensitivity = special.expit(special.logit(sensitivities).mean())
        covered = []
        for _ in range(n_studies):
            stable, classic, sensitivity = pooled(simulate_sites(generator, design), thresholds)
            covered.append(
                [
                    *_covered(stable, hums.mean(), hums),
                    *_covered(classic, design.hum, hums),
                    *_covered(sensitivity, typical_sensitivity, sensitivities),
                    _covered(stable, design.hum, hums)[0],
                ]
            )
        cells = "".join(f"{100 * share:7.1f}" for share in np.nanmean(covered, axis=0))
        print(f"{design.name:<36}{cells}", flush=True)


def _covered(row: dict[str, float], mean: float, new_sites: np.ndarray) -> tuple[float, float]:
    """NaN for an interval that the result declined to give."""
    inside = np.mean((row["prediction_low"] <= new_sites) & (new_sites <= row["prediction_high"]))
    return (
        np.nan if np.isnan(row["ci_low"]) else row["ci_low"] <= mean <= row["ci_high"],
        np.nan if np.isnan(row["prediction_low"]) else inside,
    )


def groups(n_studies: int = 400) -> None:
    """How often a 5% test rejects when all groups have an AUC of 0.86 and a sensitivity of 0.84."""
    layouts = {
        "two groups of 200": (np.repeat([0, 1], 200), None),
        "groups of 40 and 400": (np.repeat([0, 1], [40, 400]), None),
        "six groups of 60": (np.repeat(np.arange(6), 60), None),
        "two eyes of 60 patients": (np.tile([0, 1], 60), np.repeat(np.arange(60), 2)),
        "two groups in 10 centres": (np.tile([0, 1], 300), np.repeat(np.arange(10), 60)),
        "four groups in 12 centres": (np.tile(np.arange(4), 180), np.repeat(np.arange(12), 60)),
        "two groups of 8 centres each": (np.repeat([0, 1], 240), np.repeat(np.arange(16), 30)),
    }
    print(f"Percent rejected in {n_studies} studies{'AUC':>8}{'sensitivity':>13}")
    for number, (name, (group, clusters)) in enumerate(layouts.items()):
        generator = np.random.default_rng([SEED, 100 + number])
        rejected = []
        for _ in range(n_studies):
            classes = (generator.random(len(group)) < 0.35).astype(int)
            units = np.arange(len(group)) if clusters is None else clusters
            noise = np.sqrt(0.3) * generator.normal(size=units.max() + 1)[units]
            marker = 1.5 * classes + noise + np.sqrt(0.7) * generator.normal(size=len(group))
            tests = empirical.by_group(classes, marker, group, clusters=clusters, thresholds=0.5).tests
            rejected.append(tests["p_value"].iloc[[0, 2]] < 0.05)
        of_auc, of_sensitivity = 100 * np.mean(rejected, axis=0)
        print(f"{name:<32}{of_auc:7.1f}{of_sensitivity:13.1f}", flush=True)


def units(n_studies: int = 400) -> None:
    """How often cluster size is called informative, if a case's number of rows goes with its level or not."""
    print(f"Percent warned in {n_studies} studies")
    for n_patients, link in ((30, 0), (100, 0), (100, 0.6)):
        generator = np.random.default_rng([SEED, 200, n_patients])
        is_case = np.arange(n_patients) % 2
        warned = []
        for _ in range(n_studies):
            level = generator.normal(size=n_patients)
            n_rows = 1 + generator.poisson(1.5 * np.exp(link * level * is_case))
            patient = np.repeat(np.arange(n_patients), n_rows)
            marker = (1.2 * is_case + 0.8 * level)[patient] + generator.normal(0, 0.6, len(patient))
            warned.append(empirical.by_unit(is_case[patient], marker, patient).size_p_value < 0.05)
        print(f"{n_patients} patients, link {link}: {100 * np.mean(warned):.1f}")


def seconds(work: Callable[[], object]) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed(n_rows: int = 1_000_000) -> None:
    generator = np.random.default_rng(SEED)
    site = generator.integers(0, 1000, n_rows)
    patient = site * n_rows + generator.integers(0, 300, n_rows)
    print(f"{n_rows:,} rows in 1,000 sites, in stable argsorts of the marker (target: at most 10)")
    for n_classes in (2, 3):
        classes = generator.integers(0, n_classes, n_rows)
        marker = classes * generator.normal(1.2, 0.2, 1000)[site] + generator.normal(size=n_rows)
        sort = seconds(partial(np.argsort, marker, kind="stable"))
        thresholds = np.arange(n_classes - 1) + 0.6
        variants = {
            "": {},
            ", with rates": {"thresholds": thresholds},
            ", with rates and clusters": {"thresholds": thresholds, "clusters": patient},
        }
        for name, options in variants.items():
            cost = seconds(partial(empirical.by_site, classes, marker, site, **options))
            print(f"  {f'{n_classes} classes{name}':<40}{cost / sort:5.1f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Peak memory of the process: {peak:.0f} MB (target: at most 600)")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClusrocWarning)
    job = {"coverage": coverage, "groups": groups, "units": units, "speed": speed}[sys.argv[1]]
    job(*map(int, sys.argv[2:]))
