"""The definitions, tuple by tuple, and small tied samples to try them on. Nothing here uses clusroc."""

from itertools import groupby, pairwise, permutations, product
from math import factorial, prod

import numpy as np
import pytest
from hypothesis import strategies as st

# Tiny random samples earn every warning there is; other tests check those.
quiet = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
VALUES = (0.0, 1.0, np.nextafter(1.0, 2), 2.0, np.inf, -np.inf)


def split(values):
    if any(low > high for low, high in pairwise(values)):
        return 0.0
    return 1 / prod(factorial(len(list(run))) for _, run in groupby(values))


def strict(values):
    return float(all(low < high for low, high in pairwise(values)))


def ecdf(values):
    return float(values[0] <= values[1] < values[2])


def peak(values):
    return (values[1] == max(values)) / values.count(max(values))


def trough(values):
    return peak([-value for value in values])


CREDITS = {"split": split, "strict": strict}


def mean_credit(groups, credit):
    return float(np.mean([credit(values) for values in product(*groups)]))


def groups_of(classes, marker, order):
    return [marker[classes == label].tolist() for label in order]


def best_credit(classes, marker, credit):
    groups = groups_of(classes, marker, np.unique(classes))
    return max(mean_credit(order, credit) for order in permutations(groups))


def estimate_and_influence(classes, marker, order, credit):
    """Each subject's influence is (φ − θ)/n, with φ the estimate if it were alone in its class."""
    order, groups = list(order), groups_of(classes, marker, order)
    estimate, influence = mean_credit(groups, credit), []
    for label, value in zip(classes, marker.tolist(), strict=True):
        own = order.index(label)
        alone = mean_credit([*groups[:own], [value], *groups[own + 1 :]], credit)
        influence.append((alone - estimate) / len(groups[own]))
    return estimate, np.array(influence)


def variance(influence, classes, clusters=None):
    """Obuchowski's formula, term by term."""
    clusters = np.arange(len(classes)) if clusters is None else clusters
    labels, units = np.unique(classes), np.unique(clusters)
    total = 0.0
    for one, other in product(labels, repeat=2):
        c = len(set(clusters[classes == one])) if one == other else len(units)
        if c < 2:
            return np.nan
        for unit in units:
            here = clusters == unit
            u, v = (influence[here & (classes == label)].sum() for label in (one, other))
            total += c / (c - 1) * u * v
    return total


def close_to(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-14, nan_ok=True)


@st.composite
def tied_samples(draw, n_classes=(2, 4), sizes=(1, 4), n_markers=1):
    """(classes, marker, ..., clusters, order), with the rows shuffled. ``clusters`` may be None."""
    order = draw(st.permutations(range(draw(st.integers(*n_classes)))))
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    members = generator.integers(sizes[0], sizes[1] + 1, len(order))
    classes = generator.permutation(np.repeat(order, members))
    values = np.sort(VALUES[: draw(st.sampled_from([3, 2, 4, 6]))])
    # Markers tend to rise along the order, or few tuples would earn any credit.
    trend = np.argsort(order)[classes] / (len(order) - 1) * draw(st.sampled_from([0.6, 0]))
    levels = trend + generator.uniform(0, 1 - trend.max(), (n_markers, len(classes)))
    clusters = generator.integers(4, size=len(classes)) if draw(st.booleans()) else None
    return classes, *values[(levels * len(values)).astype(int)], clusters, order
