"""A combined score from a table and options as they were typed."""

from collections.abc import Sequence
from typing import Any

from clusroc.data.merging import merged_order
from clusroc.errors import Notes, warn
from clusroc.files.columns.marks import Marks
from clusroc.formulas.syntax import Side
from clusroc.scores.score import CombinedScore, combine
from clusroc.variables.labels import encode
from clusroc.wording import listing
from clusroc.workflow.cutoffs import prevalence_for
from clusroc.workflow.labels import keyed_by_label
from clusroc.workflow.study_table import StudyTable


def combine_table(
    table: StudyTable, terms: str, *, weights: Any, floor: Any, prevalence: Any, **options: Any
) -> tuple[CombinedScore, dict[str, Any]]:
    """The score of a formula's right side, and ``weights`` and ``floor`` with the table's labels."""
    side = table.side(terms)
    table.check_rows(side.variables)
    bounded = _columns_with_bounds(table, side)
    data = table.read(side, markers=bounded, limits=dict.fromkeys(bounded))
    if bounded:
        warn(f"The score takes each value past a detection limit in {listing(bounded)} as the limit itself.")
    selection = table.selection_keywords(data)
    del selection["sample_weights"]
    classes = selection.pop("classes")
    labels: Sequence[Any] = list(merged_order(selection["order"]) or encode(data[classes].dropna())[1])
    wishes = {"weights": keyed_by_label(weights, labels), "floor": keyed_by_label(floor, labels)}
    prevalence = prevalence_for(prevalence, labels)
    formula = f"`{classes}` ~ {side.text}"
    return combine(formula, data, prevalence=prevalence, **selection, **wishes, **options), wishes


def _columns_with_bounds(table: StudyTable, side: Side) -> list[str]:
    """The columns of numbers that have entries such as '<0.5'."""
    bounded = []
    for name in side.variables:
        if name in table.labels or name in side.declared_factors:
            continue
        marks = Marks(table.na_values[name], table.keep_values[name])
        reader = table.raw.reader(name, "numbers", marks, table.merge_labels, Notes(silent=True))
        reading = reader.read_with_bounds(table.raw.columns[name], lenient=True)
        n_bounds = int(reading.entries.has(list(reading.sides)).sum()) if reading.sides else 0
        # Bands such as '<50' and '>50' are the levels of a factor.
        if 0 < n_bounds < table.raw.n_rows and not reading.words:
            bounded.append(name)
    return bounded
