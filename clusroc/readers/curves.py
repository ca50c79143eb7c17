"""Each reader's ROC curve, and the readers' average."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.data.study import tally
from clusroc.readers.readings import ReadingTable


def reader_curves(readings: ReadingTable) -> pd.DataFrame:
    """The corners of every curve, for each modality and each pair of neighbouring classes.

    ``reader`` is None on the average curve, which is all that an algorithm gets.
    """
    study = readings.study
    n_readers = readings.shape[1]
    frames = []
    for modality, modality_label in enumerate(readings.modalities.labels):
        sessions = readings.rows_by_session[modality * n_readers : (modality + 1) * n_readers]
        for lower, higher in pairwise(range(study.n_classes)):
            curves = [_corners(readings, rows, lower, higher) for rows in sessions]
            if any(curve is None for curve in curves):  # a rate needs only one of the classes
                continue
            complete = [curve for curve in curves if curve is not None]
            named = list(zip(readings.readers.labels, complete, strict=True))
            if readings.has_algorithm and modality == 0:
                named = []
            for reader, (specificity, sensitivity) in [*named, (None, average_curve(complete))]:
                columns = {
                    "modality": modality_label,
                    "reader": pd.Series([reader] * len(specificity), dtype=object),
                    "negative": study.class_labels[lower],
                    "positive": study.class_labels[higher],
                    "specificity": specificity,
                    "sensitivity": sensitivity,
                }
                frames.append(pd.DataFrame(columns))
    names = ["modality", "reader", "negative", "positive", "specificity", "sensitivity"]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=names)


def _corners(readings: ReadingTable, rows: Array, lower: int, higher: int) -> Array | None:
    """Specificities and sensitivities (2, cuts), from the lowest cut up. None without both classes."""
    study = readings.study
    distinct, ranks = np.unique(study.marker[rows], return_inverse=True)
    counts = tally(study.classes[rows], ranks, (study.n_classes, len(distinct)))[[lower, higher]]
    if not counts.any(axis=1).all():
        return None
    below_in_lower, below_in_higher = cumulative_shares(counts)
    return np.array([below_in_lower, 1 - below_in_higher])


def average_curve(curves: Sequence[Array]) -> Array:
    """The diagonal average, whose area is the mean of the curves' areas.

    Along a curve, specificity − sensitivity rises from −1 to 1. At each of its values the curves' sums
    specificity + sensitivity are averaged. Neither rate is favoured, and a vertical step is no problem.
    """
    places = np.unique(np.concatenate([specificity - sensitivity for specificity, sensitivity in curves]))
    sums = np.zeros(len(places))
    for specificity, sensitivity in curves:
        sums += np.interp(places, specificity - sensitivity, specificity + sensitivity) / len(curves)
    return np.clip([(sums + places) / 2, (sums - places) / 2], 0, 1)
