"""The measures by their definitions, tuple by tuple, in exact or 80-digit arithmetic."""

from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import special


@st.composite
def tied_samples(draw, n_classes, most=3):
    """Classes, and rows of small fractions such as a tree's leaves give."""
    sizes = [draw(st.integers(1, most)) for _ in range(n_classes)]
    classes = draw(st.permutations(np.repeat(range(n_classes), sizes).tolist()))
    rows = []
    for own in classes:
        votes = draw(st.lists(st.integers(0, 2), min_size=n_classes, max_size=n_classes))
        votes[own] += draw(st.integers(0 if any(votes) else 1, 2))
        rows.append([Fraction(vote, sum(votes)) for vote in votes])
    return classes, rows


def table(rows):
    return pd.DataFrame(np.array(rows, dtype=float))


def simulated(sizes, seed=1, signal=1.0):
    classes = np.repeat(range(len(sizes)), sizes)
    noise = np.random.default_rng(seed).normal(size=(len(classes), len(sizes)))
    return classes, pd.DataFrame(special.softmax(signal * np.eye(len(sizes))[classes] + noise, axis=1))


def _tuples(classes, rows):
    groups = [[row for own, row in zip(classes, rows, strict=True) if own == k] for k in range(len(rows[0]))]
    return list(product(*groups))


def _credit(values, own):
    return Fraction(values[own] == max(values), values.count(max(values)))


def _distance(row, corner, root):
    square = sum((Fraction(value) - (k == corner)) ** 2 for k, value in enumerate(row))
    return (Decimal(square.numerator) / square.denominator).sqrt() if root else square


def hum(classes, rows, distance="squared"):
    labels, root = range(len(rows[0])), distance == "euclidean"
    with localcontext(prec=80):
        tuples = _tuples(classes, [[_distance(row, k, root) for k in labels] for row in rows])
        credits = []
        for chosen in tuples:
            totals = [-sum(chosen[i][k] for i, k in enumerate(order)) for order in permutations(labels)]
            credits.append(_credit([round(total, 60) for total in totals] if root else totals, 0))
    return float(sum(credits) / len(credits))


def pdi(classes, rows):
    tuples = _tuples(classes, rows)
    return [
        float(sum(_credit([row[k] for row in chosen], k) for chosen in tuples) / len(tuples))
        for k in range(len(rows[0]))
    ]


def confusion(classes, rows):
    counts = np.zeros((len(rows[0]),) * 2)
    for own, row in zip(classes, rows, strict=True):
        counts[own] += [float(_credit(list(row), k)) for k in range(len(row))]
    return counts
