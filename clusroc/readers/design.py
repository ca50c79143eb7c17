"""Who read what: an algorithm as a modality, the kind of design, and the readings that it lacks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_REPLICATE_VALUES
from clusroc.messages import Option
from clusroc.readers.readings import CodedLabels, ReadingTable
from clusroc.variables.labels import find_label
from clusroc.wording import count, label_text, listing, suggestion


def with_algorithm_as_modality(readings: ReadingTable, standalone: Any, notes: Notes) -> ReadingTable:
    """Take the reader that is an algorithm, and repeat its scores for each other reader's cases.

    The copies form the first modality, so that each reader is compared with it on the same cases.
    """
    labels = readings.readers.labels
    algorithm = find_label(standalone, labels)
    if algorithm is None or len(labels) == 1:
        raise InputError(
            Option("standalone"),
            f" must name one of several readers, not {standalone!r}. The readers are {listing(labels)}."
            f"{suggestion(standalone, labels)}",
        )
    is_algorithm = readings.readers.codes == algorithm
    score_rows = _score_rows(readings, np.flatnonzero(is_algorithm))
    human_rows = np.flatnonzero(~is_algorithm)
    pairs = pd.DataFrame({"reader": readings.readers.codes, "case": readings.cases.codes}).iloc[human_rows]
    pairs = pairs.drop_duplicates()
    unread = np.setdiff1d(np.flatnonzero(score_rows >= 0), pairs["case"])
    if unread.size:
        notes.warn(
            f"No reader rated {count(unread.size, 'case')} that the algorithm scored "
            f"({listing([readings.cases.labels[case] for case in unread], 5)}), so those were left out."
        )
    pairs = pairs[score_rows[pairs["case"]] >= 0]
    rows = np.concatenate([score_rows[pairs["case"]], human_rows])
    readers = np.concatenate([pairs["reader"], readings.readers.codes[human_rows]])
    modalities = np.concatenate([np.zeros(len(pairs), dtype=int), readings.modalities.codes[human_rows] + 1])
    study = readings.study
    clusters = None if study.clusters is None else study.clusters[rows]
    return ReadingTable(
        replace(
            study,
            index=study.index[rows],
            classes=study.classes[rows],
            marker=study.marker[rows],
            clusters=clusters,
        ),
        readings.sign,
        _in_use(readers, labels),
        _in_use(readings.cases.codes[rows], readings.cases.labels),
        _in_use(modalities, [labels[algorithm], *readings.modalities.labels]),
        has_algorithm=True,
    )


def _score_rows(readings: ReadingTable, rows: Array) -> Array:
    """For each case, the row of the algorithm's score among ``rows``; −1 if it has none."""
    cases = readings.cases.codes[rows]
    score_rows = np.full(len(readings.cases.labels), -1)
    score_rows[cases] = rows
    differs = readings.study.marker[rows] != readings.study.marker[score_rows[cases]]
    if differs.any():
        raise InputError(
            f"The algorithm scored case {readings.cases.name(cases[differs][0])} differently under different "
            "modalities. Analyse one modality's rows at a time."
        )
    return score_rows


def _in_use(codes: Array, labels: Any) -> CodedLabels:
    used, new_codes = np.unique(codes, return_inverse=True)
    return CodedLabels(new_codes, [labels[code] for code in used])


def require_every_class(readings: ReadingTable, classes: list[int]) -> None:
    """Each reader needs two units of each of these classes under each modality, or has no SE."""
    study = readings.study
    n_sessions = len(readings.rows_by_session)
    if n_sessions * max(len(readings.cases.labels), n_sessions) > MAX_REPLICATE_VALUES:
        raise InputError(
            f"{readings.shape[1]:,} readers, {readings.shape[0]:,} modalities and "
            f"{len(readings.cases.labels):,} cases are too many. Check which column is which."
        )
    for session, rows in enumerate(readings.rows_by_session):
        who = readings.session_name(session)
        if not len(rows):
            raise InputError(
                f"There is no reading by {who}, and every reader must read under every modality. Leave "
                "that reader out, or analyse each modality's rows alone."
            )
        for code in classes:
            units = readings.units[rows[study.classes[rows] == code]]
            label = label_text(study.class_labels[code])
            if not len(units):
                seen = [study.class_labels[seen] for seen in np.unique(study.classes[rows])]
                raise InputError(
                    f"The cases of {who} are only of class {listing(seen)}, with none of class {label}, so "
                    "that reader has no accuracy. Leave the reader out, or add the other readings."
                )
            if units.min() == units.max():
                raise InputError(
                    f"The cases of {who} have class {label} in only one {readings.unit}, and an SE "
                    "needs two. Leave the reader out, or add readings."
                )


def describe_design(readings: ReadingTable, notes: Notes) -> str:
    """Name the design, and warn of the readings that it lacks.

    A block is a set of sessions that are linked by shared cases. In a fully crossed or a split-plot study
    every session of a block has every case of that block, so any other gap is a missing reading.
    """
    from scipy.sparse.csgraph import connected_components

    was_read = np.zeros((len(readings.rows_by_session), len(readings.cases.labels)), dtype=bool)
    was_read[readings.sessions, readings.cases.codes] = True
    first_sessions = readings.sessions[readings.first_readings]
    linked = np.zeros((len(was_read), len(was_read)), dtype=bool)
    linked[readings.sessions, first_sessions[readings.cases.codes]] = True
    n_blocks, blocks = connected_components(linked, directed=False)
    is_missing = (blocks[:, None] == blocks[first_sessions]) & ~was_read
    if is_missing.any():
        _warn_of_gaps(readings, is_missing, notes)
    if n_blocks > 1:
        return f"split in {n_blocks} blocks that share no cases"
    return "incomplete" if is_missing.any() else "fully crossed"


def _warn_of_gaps(readings: ReadingTable, is_missing: Array, notes: Notes) -> None:
    n_readers = readings.shape[1]
    gaps = []
    for session in np.flatnonzero(is_missing.any(axis=1)):
        who = readings.session_name(session)
        if readings.has_algorithm and session < n_readers:
            who = f"the algorithm, beside reader {readings.readers.name(session)}"
        cases = [readings.cases.name(case) for case in np.flatnonzero(is_missing[session]).tolist()]
        gaps.append(f"{who} lacks {count(len(cases), 'case')} ({listing(cases, 3, quote=False)})")
    more = f"; and {len(gaps) - 3} more" if len(gaps) > 3 else ""
    notes.warn(
        f"Of the readings that would complete the design, {int(is_missing.sum()):,} are missing: "
        f"{'; '.join(gaps[:3])}{more}. They were not filled in, so each accuracy is that on the cases read. "
        "This is biased if the hard cases are the ones that went unread."
    )
