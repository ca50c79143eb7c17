"""Many markers, ranked by HUM."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES
from clusroc.arguments import check_choice
from clusroc.data.arrays import aligned, as_floats, clean_arrays, design_arguments
from clusroc.data.merging import merge_classes
from clusroc.data.missing_codes import kept_values, warn_of_codes
from clusroc.empirical.accuracy import measure_name
from clusroc.empirical.accuracy_table import AccuracyTable, TableBuilder
from clusroc.empirical.ordering import arranged, settle_order
from clusroc.empirical.reading import require_classes, require_unique_names
from clusroc.empirical.score import counted_score
from clusroc.errors import Notes
from clusroc.inference.intervals import q_values
from clusroc.variables.checks import complete_rows
from clusroc.wording import count, listing


def rank_markers(
    classes: Any,
    markers: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The HUM of each marker, best first, with false discovery rates.

    Parameters
    ----------
    classes, order, clusters, sample_weights, ties, level, missing
        As in `hum`. Without ``order`` each marker takes its own best order. A missing marker value
        drops that subject for that marker only.
    markers : DataFrame, dict of columns or 2-D array
        A column per marker.

    Returns
    -------
    AccuracyTable
        A row per ``marker``, with its ``order``, the number of subjects ``n``, the Benjamini-Hochberg
        ``q_value`` and a ``status``, which is "ok" or names what needs a look.
    """
    check_choice("ties", ties, TIE_RULES)
    notes = Notes()
    tables = aligned(design_arguments(classes, clusters, sample_weights) | {"markers": markers})
    table = as_floats(tables["markers"], "markers", graded=True)
    require_unique_names(table)
    if missing == "raise":
        complete_rows(table, missing, notes)
    # Row numbers stand in for the markers, whose gaps must not cost the other markers a subject.
    numbers = {"markers": np.arange(len(table))}
    study, rows_kept = clean_arrays(
        tables["classes"],
        numbers,
        tables.get("clusters"),
        tables.get("sample_weights"),
        missing=missing,
        notes=notes,
    )
    study = merge_classes(study, order, notes)
    require_classes(study)
    kept = rows_kept["markers"].to_numpy(dtype=int)[:, 0]
    warn_of_codes(table.iloc[kept], (), notes, kept_values(tables["markers"]))
    everyone = arranged(study, order)
    order, rows = None if order is None else everyone.class_labels, TableBuilder("marker", notes)
    gaps = []
    for name, column in table.iloc[kept].items():
        part = study.with_column(column)
        present = ~np.isnan(part.marker)
        part = part.where(present)
        if not present.all():
            gaps.append(name)
        if lost := [label for label in study.class_labels if label not in part.class_labels]:
            message = f"There is no estimate, because class {listing(lost)} has no value."
            rows.add_failure(name, "class without values", message, order="", n=int(present.sum()))
            continue
        ordering = settle_order(part, order, ties)
        rows.add(name, counted_score(ordering, ties), order=ordering.text, n=int(present.sum()))
    if gaps:
        notes.warn(
            f"Dropped rows for missing values in {count(len(gaps), 'marker')} ({listing(gaps, 5)}). Each "
            "marker uses the subjects that have it; the column n counts them."
        )
    frame = rows.finish(with_status=True)
    frame.insert(frame.columns.get_loc("p_value") + 1, "q_value", q_values(frame["p_value"].to_numpy()))
    frame = frame.sort_values("estimate", ascending=False, kind="stable", ignore_index=True)
    title = f"Markers ranked by empirical {measure_name(study.n_classes)}"
    return AccuracyTable(title, frame, [*everyone.facts(), ("Ties", ties)], notes, level)
