"""Shorthand for the tests of the model-based analyses."""

import warnings
from contextlib import contextmanager

import clusroc

ORDER = ["none", "mild", "severe"]
AT = {"x": [-1, 0.5]}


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
