"""Folds for cross-validation that keep each cluster whole."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.arguments import check_count
from clusroc.data.arrays import aligned_columns
from clusroc.data.study import Study
from clusroc.errors import InputError
from clusroc.inference.parallel import spawn_seeds
from clusroc.wording import count, listing


def assign_folds(folds: Any, study: Study, template: pd.Series, rng: Rng) -> Array:
    """Each subject's fold. ``template`` marks the rows of the user's data that are these subjects."""
    if lone := [study.class_labels[code] for code in np.flatnonzero(study.units_per_class < 2)]:
        raise InputError(
            f"Class {listing(lone)} has only one {study.unit}, so no model can be fitted without it. "
            "Merge that class with another, or leave it out."
        )
    if isinstance(folds, Real):
        n_folds = check_count(f"folds, for {count(study.n_units, study.unit)},", folds, 2, study.n_units)
        assigned = _drawn(study, n_folds, np.random.default_rng(spawn_seeds(rng, 1)[0]))
    else:
        assigned = _given(folds, study, template)
    for code, label in enumerate(study.class_labels):
        if np.ptp(assigned[study.classes == code]) == 0:
            raise InputError(
                f"All of class {label!r} fell in one fold, so the model for that fold never sees it. "
                "Use more folds, or other ones."
            )
    return assigned


def _drawn(study: Study, n_folds: int, generator: np.random.Generator) -> Array:
    """Units are dealt so that each class spreads evenly over the folds."""
    order = generator.permutation(study.n_units)
    folds = np.empty(len(order), dtype=int)
    if study.clusters is None:
        folds[order[np.argsort(study.classes[order], kind="stable")]] = np.arange(len(order)) % n_folds
        return folds
    shares = np.ascontiguousarray(study.members.T) / study.class_sizes
    held = np.zeros((n_folds, shares.shape[1]))
    # Large clusters first, each to the fold that has least of its classes. The jitter keeps the folds
    # random when no two clusters have the same size.
    for unit in np.argsort(-shares.sum(axis=1) * generator.uniform(1, 2, len(order))):
        folds[unit] = np.lexsort([held.sum(axis=1), held @ shares[unit]])[0]
        held[folds[unit]] += shares[unit]
    return folds[study.clusters]


def _given(folds: Any, study: Study, template: pd.Series) -> Array:
    _, given = aligned_columns({"the data": template, "folds": folds})
    assigned = pd.factorize(given[template.to_numpy()])[0]
    if assigned.min() < 0:
        raise InputError("folds has missing values. Give every subject a fold.")
    if split := int((pd.Series(assigned).groupby(study.units).nunique() > 1).sum()):
        raise InputError(
            f"folds splits {count(split, 'cluster')}, so a model would be judged on clusters that it has "
            "seen. Give each cluster one fold, or pass a number of folds."
        )
    return assigned
