"""A study of predicted risks, and the standard errors of its means."""

from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.ordering import Ordering, clinical_order
from clusroc.empirical.reading import StudyArguments, read_markers
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import counted_df
from clusroc.messages import Option, Term
from clusroc.results.headings import class_names
from clusroc.wording import count, label_text, listing, rows


def read_risks(arguments: StudyArguments, risk: Any) -> tuple[Study, Notes]:
    """A study whose marker is each subject's risk of the second of two classes, the *outcome*."""
    [study], notes = read_markers(arguments, {"risk": risk})
    if study.n_classes != 2:
        raise InputError(
            f"A risk is of one outcome against another, but {str(study.class_column)!r} has "
            f"{count(study.n_classes, 'class', 'classes')} ({listing(study.class_labels)}). Merge classes "
            f"into two with ",
            Option("order"),
            ", or check the filter that produced the data.",
        )
    _require_probabilities(study)
    ordering = clinical_order(study, arguments.order, "higher")
    _announce_outcome(ordering, notes)
    study = ordering.study
    caution = study.why_no_se() or study.why_rough_se()
    if caution:
        notes.warn(caution)
    return study, notes


def _announce_outcome(ordering: Ordering, notes: Notes) -> None:
    """Warn if the risks may be those of the other class. Unlike a marker, a risk has no direction to turn."""
    study = ordering.study
    other, outcome = study.class_labels
    if ordering.runs_backwards:
        notes.warn(
            Term(study.marker_name),
            f" was taken as the risk of {outcome!r}, but is higher in {other!r}. If it is the chance of "
            f"{other!r}, subtract it from 1.",
        )
    elif ordering.chosen == "order":
        notes.warn(
            "The labels do not say which class is the outcome. ",
            Term(study.marker_name),
            f" was taken as the risk of {outcome!r}, in which it is higher. To settle that, give the outcome "
            "last in ",
            Option("order"),
            ".",
        )


def _require_probabilities(study: Study) -> None:
    risks = study.marker
    name = Term(study.marker_name)
    if study.grades:
        raise InputError(name, " has grades, but a risk is a number from 0 to 1. Give each grade's risk.")
    is_outside = (risks < 0) | (risks > 1)
    if not is_outside.any():
        return
    remedy = "Correct those rows. A score or a log odds must first be turned into a probability."
    if risks.min() >= 0 and risks.max() <= 100 and is_outside.sum() > max(1, 0.01 * len(risks)):
        remedy = "If they are in per cent, divide them by 100."
    raise InputError(
        "A risk lies between 0 and 1, but ",
        name,
        f" runs from {risks.min():g} to {risks.max():g} ({rows(study.index[is_outside])}). {remedy}",
    )


def outcome_name(study: Study) -> str:
    """'dead'; or the column's name, 'died', if its values only say whether."""
    if (
        label_text(study.class_labels[1]).casefold() in ("1", "true", "yes")
        and study.class_column != "classes"
    ):
        return str(study.class_column)
    return class_names(study.class_labels, study.class_column)[1]


def ratio_of_totals(study: Study, top: Array, bottom: Array | float = 1.0) -> tuple[float, float]:
    """R = Σw·top / Σw·bottom, which by default is a mean, and its linearised SE as in a survey.

    With u_k the sum of w(top − R·bottom) / Σw·bottom over unit k of c, var = c/(c − 1) · Σu_k².
    """
    weights = study.relative_weights
    total = float(np.sum(weights * bottom))
    ratio = float(weights @ top) / total
    if study.why_no_se():
        return ratio, np.nan
    by_unit = np.bincount(study.units, weights * (top - ratio * bottom)) / total
    return ratio, float(np.sqrt(study.n_units / (study.n_units - 1) * by_unit @ by_unit))


def risk_df(study: Study) -> float:
    """Degrees of freedom for the intervals. They are few if a few clusters hold most of the subjects."""
    return float(counted_df(study, np.array([0.5, 0.5]), small_sample=True))
