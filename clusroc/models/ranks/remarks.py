"""What the user should know of a rank fit, or of why there is none."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from clusroc.accuracy.counting import class_spans
from clusroc.aliases import Array
from clusroc.errors import ConvergenceError, InputError, Notes
from clusroc.messages import Call, Message, Option, Term
from clusroc.models.interface import ModelSettings
from clusroc.models.ranks.categories import classes_below_a_gap, in_one_category
from clusroc.models.ranks.likelihood import RankLikelihood
from clusroc.models.ranks.marker_fit import MarkerFit
from clusroc.models.status import Status
from clusroc.wording import count, listing

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy

# On the standardised basis. A direction with less information than this has an SE of 100 SDs.
_LEAST_INFORMATION = 1e-4
_COUNTING = Call("clusroc.empirical", command="the Python module clusroc.empirical")


def category_facts(fit: MarkerFit, marker: Array, settings: ModelSettings) -> list[tuple[str, str]]:
    """The summary's lines on the categories, the limits of detection and the axis."""
    tied = fit.categories.tied
    n_ties = int(tied.sum())
    if tied.all():
        categories = f"{n_ties}, one for each value of the marker"
    else:
        categories = f"{count(len(tied) - n_ties, 'bin')} of the marker"
        if n_ties:
            tied_share = fit.table[:, tied].sum() / len(marker)
            categories += f", and {count(n_ties, 'tied value')} with {tied_share:.0%} of the rows"
    facts = [("Categories", categories)]

    low, high = settings.limits
    at_limits = []
    if np.isfinite(low):
        at_limits.append(f"{np.count_nonzero(marker <= low):,} at or below {low:.10g}")
    if np.isfinite(high):
        at_limits.append(f"{np.count_nonzero(marker >= high):,} at or above {high:.10g}")
    if at_limits:
        facts.append(("Rows at the limits", ", ".join(at_limits)))

    direction = "rises" if settings.sign > 0 else "falls"
    facts.append(("Normal axis", f"{direction} with the marker; the first class sets its 0 and its unit"))
    return facts


def explain_failure(fit: MarkerFit, study: FormulaStudy, settings: ModelSettings) -> None:
    """Raise the error that fits the status."""
    marker = Term(study.marker_name)
    labels = np.fromiter(study.class_labels, object)
    if fit.status == Status.TOO_FEW_VALUES:
        raise InputError(
            "The marker ",
            marker,
            " has only two values, so there is no scale to fit. Use ",
            Call("clusroc.empirical.auc"),
            " for its accuracy, and ",
            Call("clusroc.empirical.operating_point"),
            " for its sensitivity and specificity.",
        )
    if fit.status == Status.NO_RESIDUAL_VARIATION:
        constant_class = int(in_one_category(fit.table).argmax())
        its_value = study.marker[study.classes == constant_class][0]
        where = "is at or past a limit" if its_value in settings.limits else "has one value"
        raise InputError(
            "The marker ",
            marker,
            f" {where} in all of class {labels[constant_class]!r}, so the rank model cannot tell "
            "where that class lies or how it spreads. Merge it with its neighbour in ",
            Option("order", ...),
            ", or count the accuracy with ",
            _COUNTING,
            ".",
        )
    if fit.status == Status.NO_OVERLAP:
        below = classes_below_a_gap(fit.table)
        raise InputError(
            "The values of ",
            marker,
            f" in {listing(labels[below].tolist())} do not overlap those in "
            f"{listing(np.delete(labels, below).tolist())}, or share only one value, so ranks cannot tell "
            "how far apart the classes are. Count the accuracy with ",
            _COUNTING,
            ", or use ",
            Option("model", "marginal"),
            " if the marker is normal in each class.",
        )
    raise ConvergenceError(
        "The rank model for ",
        marker,
        " did not converge. Use fewer covariates, merge a factor's rare levels, or count the accuracy with ",
        _COUNTING,
        ".",
    )


def remark(fit: MarkerFit, study: FormulaStudy, settings: ModelSettings, notes: Notes) -> None:
    lowest, highest = class_spans(fit.table)
    narrow = [study.class_labels[i] for i in np.flatnonzero(highest - lowest == 1)]
    if narrow:
        _warn_undetermined(f"class {listing(narrow)} takes only two neighbouring values", notes)
    elif _least_information(fit) < _LEAST_INFORMATION:
        _warn_undetermined(
            "at some covariates a class has hardly any spread, or no overlap with the others", notes
        )
    for limit, reaches in zip(settings.limits, (np.less_equal, np.greater_equal), strict=True):
        if np.isfinite(limit) and not reaches(study.marker, limit).any():
            marker = Term(study.marker_name)
            notes.add(
                Message("No value of ", marker, f" reaches the limit of {limit:.10g}, so it has no effect.")
            )


def _least_information(fit: MarkerFit) -> float:
    """The least eigenvalue of the observed information."""
    information = RankLikelihood(fit.rows)(fit.params[None], fit.weights[None]).hessian[0]
    return float(np.linalg.eigvalsh(information)[0])


def _warn_undetermined(cause: str, notes: Notes) -> None:
    notes.warn(
        f"The data do not determine every parameter of the rank model: {cause}. The parameters and the "
        "latent accuracy mean little, and intervals may be too short. Check the results against ",
        _COUNTING,
        ".",
    )
