"""What is asked of a marker's cut-offs, with the table's labels and on the scale of its formula.

*Cut-offs* are in the units of the marker's column, and *thresholds* on the scale of the formula's left
side. They differ under a transformation: with ``log(psa)``, the cut-off 4 is the threshold 1.386.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import criterion_name
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.errors import InputError, warn
from clusroc.files.options import as_list
from clusroc.formulas.syntax import Side
from clusroc.messages import Message, Numbers, Option, Term
from clusroc.reporting.settings import CutoffRequest
from clusroc.wording import count, in_words, listing
from clusroc.workflow.labels import keyed_by_label, label_for
from clusroc.workflow.markers import MarkerData
from clusroc.workflow.scales import keeps_order, on_formula_scale

# A threshold with a smaller share of the subjects beyond it is suspect, if as a cut-off it is not.
_THIN_TAIL = 0.05


def request_for(
    typed: CutoffRequest, cutoffs: Any, marker: MarkerData, study: Study, sign: int
) -> CutoffRequest:
    """``typed`` for one marker, whose classes are in order. ``cutoffs`` become its thresholds."""
    labels = study.class_labels
    criteria = None if typed.criteria is None else [criterion_name(name) for name in as_list(typed.criteria)]
    if isinstance(typed.weights, list) and len(typed.weights) != len(labels):
        raise InputError(Option("weights"), f" must be {in_words(len(labels))} numbers, one for each class.")
    if typed.weights is not None and criteria is not None and "GYI" not in criteria:
        raise InputError(
            Option("weights"),
            " apply to the Youden index alone. Add youden to ",
            Option("criteria"),
            ", or leave them out.",
        )
    thresholds = typed.thresholds
    if cutoffs is not None:
        thresholds = _as_thresholds(as_list(cutoffs), marker, study)[::sign]
    elif thresholds is not None and not study.grades:
        _check_thresholds(as_list(thresholds), marker, study, sign)
    by_position = [f"tcf{number}" for number in range(1, len(labels) + 1)]
    return replace(
        typed,
        criteria=criteria,
        weights=keyed_by_label(typed.weights, labels),
        floor=keyed_by_label(typed.floor, [*labels, *by_position]),
        thresholds=thresholds,
        prevalence=prevalence_for(typed.prevalence, labels),
    )


def prevalence_for(typed: Any, labels: Sequence[Any]) -> Any:
    """A list of one number is the share of the second of two classes."""
    if isinstance(typed, Mapping):
        return keyed_by_label(typed, labels)
    return typed[0] if isinstance(typed, list) and len(typed) == 1 else typed


def _as_thresholds(cutoffs: list[Any], marker: MarkerData, study: Study) -> list[Any]:
    """Rising, in whatever order the cut-offs came."""
    n_cuts = max(study.n_classes - 1, 1)
    if len(cutoffs) != n_cuts or len(set(cutoffs)) != n_cuts:
        raise InputError(
            Option("cutoffs"),
            f" must have {count(n_cuts, 'value', 'different values')}, one between each class and the next, "
            f"not {listing(cutoffs)}.",
        )
    if study.grades:
        grades = [label_for(cutoff, study.grades) for cutoff in cutoffs]
        if not set(grades) <= set(study.grades):
            raise InputError(
                Option("cutoffs"),
                f" must be among the grades {listing(study.grades)}, not {listing(cutoffs)}.",
            )
        return sorted(grades, key=study.grades.index)
    values = pd.to_numeric(pd.Series(cutoffs, dtype=object), errors="coerce").to_numpy(dtype=float)
    if not np.isfinite(values).all():
        raise InputError(Option("cutoffs"), f" must be numbers, not {listing(cutoffs)}.")
    left = marker.formula.left
    if not keeps_order(left, _measured_values(marker, study)):
        raise InputError(
            Term(left.text),
            " is not one column on another scale, so a cut-off has no units of its own. Give ",
            Option("thresholds"),
            " on the scale of the formula's left side instead.",
        )
    thresholds = on_formula_scale(left, values)
    if thresholds is None:
        raise InputError(
            Option("cutoffs"),
            f" has {listing(cutoffs)}, where ",
            Term(left.text),
            " has no value. Choose another.",
        )
    return sorted(thresholds.tolist())


def _measured_values(marker: MarkerData, study: Study) -> Array | None:
    """The marker's one column, on the study's rows. None if it is made from several."""
    columns = marker.formula.left.variables
    if len(columns) != 1:
        return None
    column = marker.data[columns[0]]
    return column[column.index.isin(study.index)].dropna().to_numpy(dtype=float)


def _check_thresholds(thresholds: list[Any], marker: MarkerData, study: Study, sign: int) -> None:
    if not all(isinstance(value, int | float) for value in thresholds):
        return  # the fit refuses them
    if sign > 0 and thresholds != sorted(thresholds):
        raise InputError(Option("thresholds"), " must rise with the classes, the lower first.")
    measured = _measured_values(marker, study)
    if marker.formula.bare_column is not None or measured is None or not thresholds:
        return
    tail_as_given = _thinnest_tail(study.marker, thresholds)
    tail_as_cutoffs = _thinnest_tail(measured, thresholds)
    if tail_as_given < _THIN_TAIL and tail_as_cutoffs > 2 * tail_as_given:
        _warn_of_slip(thresholds, marker.formula.left, tail_as_given)


def _thinnest_tail(values: Array, thresholds: Sequence[float]) -> float:
    """The smaller of the shares below the lowest threshold and above the highest."""
    return float(min(np.mean(values <= min(thresholds)), np.mean(values > max(thresholds))))


def _warn_of_slip(thresholds: list[float], left: Side, tail: float) -> None:
    numbers = [int(value) if float(value).is_integer() else value for value in thresholds]
    typed = numbers[0] if len(numbers) == 1 else Numbers(tuple(numbers))
    beyond = "no subject lies" if tail == 0 else f"only {tail:.1%} of the rows lie"
    warn(
        Option("thresholds", typed),
        " is on the scale of ",
        Term(left.text),
        f", where {beyond} beyond it. If you meant the units of {left.variables[0]!r} itself, pass ",
        Message(Option("cutoffs", typed), " instead."),
    )
