"""Folds for stratified, grouped cross-validation: clusters stay whole, and classes are shared out evenly."""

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


def assign_folds(folds: Any, study: Study, is_used: pd.Series, rng: Rng) -> Array:
    """Each subject's fold, from 0. ``folds`` is a number of folds, or a fold for each row of the user's data.

    ``is_used`` marks the rows of the user's data that are the study's subjects.
    """
    lone_classes = [study.class_labels[code] for code in np.flatnonzero(study.units_per_class < 2)]
    if lone_classes:
        raise InputError(
            f"Class {listing(lone_classes)} has only one {study.unit}, so no model can be fitted without it. "
            "Merge that class with another, or leave it out."
        )
    if isinstance(folds, Real):
        n_folds = check_count(f"folds, for {count(study.n_units, study.unit)},", folds, 2, study.n_units)
        generator = np.random.default_rng(spawn_seeds(rng, 1)[0])
        fold_of_subject = _random_folds(study, n_folds, generator)
    else:
        fold_of_subject = _given_folds(folds, study, is_used)
    for code, label in enumerate(study.class_labels):
        if np.ptp(fold_of_subject[study.classes == code]) == 0:
            raise InputError(
                f"All of class {label!r} fell in one fold, so the model for that fold never sees it. "
                "Use more folds, or other ones."
            )
    return fold_of_subject


def _random_folds(study: Study, n_folds: int, generator: np.random.Generator) -> Array:
    """Subjects are shuffled and dealt out class by class, like cards. Clusters are placed greedily."""
    n_units = study.n_units
    shuffled = generator.permutation(n_units)
    fold_of_unit = np.empty(n_units, dtype=int)
    if study.clusters is None:
        by_class = shuffled[np.argsort(study.classes[shuffled], kind="stable")]
        fold_of_unit[by_class] = np.arange(n_units) % n_folds
        return fold_of_unit

    # The share of each class that each cluster holds, and that each fold holds so far.
    cluster_shares = np.ascontiguousarray(study.members.T) / study.class_sizes
    fold_shares = np.zeros((n_folds, study.n_classes))
    # Large clusters go first. The jitter keeps the folds random when no two clusters have the same size.
    jittered_sizes = cluster_shares.sum(axis=1) * generator.uniform(1, 2, n_units)
    for cluster in np.argsort(-jittered_sizes):
        # Take the fold that has least of this cluster's classes; if several do, the smallest.
        overlap = fold_shares @ cluster_shares[cluster]
        fold = np.lexsort([fold_shares.sum(axis=1), overlap])[0]
        fold_of_unit[cluster] = fold
        fold_shares[fold] += cluster_shares[cluster]
    return fold_of_unit[study.clusters]


def _given_folds(folds: Any, study: Study, is_used: pd.Series) -> Array:
    _, fold_of_row = aligned_columns({"the data": is_used, "folds": folds})
    fold_of_subject, _ = pd.factorize(fold_of_row[is_used.to_numpy()])
    if fold_of_subject.min() < 0:
        raise InputError("folds has missing values. Give every subject a fold.")
    folds_per_unit = pd.Series(fold_of_subject).groupby(study.units).nunique()
    n_split = int((folds_per_unit > 1).sum())
    if n_split:
        raise InputError(
            f"folds splits {count(n_split, 'cluster')}, so a model would be judged on clusters that it has "
            "seen. Give each cluster one fold, or pass a number of folds."
        )
    return fold_of_subject
