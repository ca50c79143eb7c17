"""Shorthand for the tests of the model-based analyses."""

import warnings
from contextlib import contextmanager

import numpy as np

import clusroc
from tests.support import real_study, reference

ORDER = ["none", "mild", "severe"]
AT = {"x": [-1, 0.5]}
REAL_STUDIES = {study["file"]: study for study in reference("studies")["studies"]}


def fit_sites(data, formula="y ~ x", **options):
    """For the reference files' columns."""
    return clusroc.fit(formula, data, **{"classes": "stage", "clusters": "site", **options})


def fit_simulated(data, formula="y ~ x", **options):
    return clusroc.fit(
        formula, data, **{"classes": "stage", "clusters": "cluster", "order": (1, 2, 3), **options}
    )


def simulated(sizes=(12,) * 10, rng=0, **options):
    return clusroc.simulate(sizes, [[0, 0.3], [1, 0.5], [2.2, 0.4]], rng=rng, **{"sigma_c": 0.7, **options})


def without_each(data, column="site"):
    return [data[data[column] != label] for label in sorted(data[column].unique())]


@contextmanager
def any_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", clusroc.ClusrocWarning)
        yield


def fit_real(name, *, covariate=True, **options):
    """A fit as R's reference made it, and its covariate point."""
    study = REAL_STUDIES[name]
    term = study.get("covariate") if covariate else None
    data = real_study(name).dropna(subset=[study["covariate"]] if "covariate" in study else [])
    given = {key: study.get(key) for key in ("classes", "clusters", "order", "direction")}
    fit = clusroc.fit(
        f"{study['marker']} ~ {term or 1}", data, sample_weights=study.get("weights"), **given | options
    )
    return fit, {term: study["at"]} if term else None


def with_classes(n_classes, sizes=(14,) * 12, rng=0, **options):
    """Classes 1 to K with unequal SDs, and a positive, skewed marker beside ``y``."""
    slopes = np.column_stack([1.2 * np.arange(n_classes), 0.3 + 0.05 * np.arange(n_classes)])
    study = clusroc.simulate(sizes, slopes, sigma=np.linspace(0.8, 1.2, n_classes), rng=rng, **options)
    return study.assign(skewed=np.exp(study["y"] / 3))


def fit_any(data, formula="y ~ x", **options):
    given = {"classes": "stage", "clusters": "cluster", "order": sorted(data["stage"].unique())}
    return clusroc.fit(formula, data, **given | options)
