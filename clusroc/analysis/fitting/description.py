"""What a report needs to know of a fit, so that it never asks which model it is."""

from dataclasses import dataclass, replace

import numpy as np

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.citations import BOX_COX
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.methods import METHODS, settings_for
from clusroc.analysis.fitting.training import fit_and_check
from clusroc.data.regression import FormulaStudy
from clusroc.errors import ClusrocError, Notes
from clusroc.wording import joined

_CHOSEN = "The software chose this model for the data, and the intervals do not allow for that choice."


@dataclass(frozen=True, eq=False)
class ModelDescription:
    """A fit's study and settings, and its model in words.

    Attributes
    ----------
    study : FormulaStudy
    sign : int
        1 if the marker rises along the classes, and -1 if it falls.
    title, engine : str
    is_published : bool
        Whether it follows the conventions of R's ClusROC.
    limits : (float, float)
        Of detection; infinite where there is none.
    lambda_range : (float, float) or None
        None without Box-Cox.
    lambda_on_edge : bool
        Whether an estimated λ ended on the edge of its range.
    has_ties : bool
        Whether the model allows for tied values.
    order_source : str
        What ranks the classes if no order is given.
    methods : str
        Sentences on the model, for a paper.
    hum_definition : str
        What follows "The HUM was computed from the model".
    references : tuple of str
        The works that those two cite, in full.
    """

    study: FormulaStudy
    sign: int
    title: str
    engine: str
    is_published: bool
    limits: tuple[float, float]
    lambda_range: tuple[float, float] | None
    lambda_on_edge: bool
    has_ties: bool
    order_source: str
    methods: str
    hum_definition: str
    references: tuple[str, ...]


def describe(fit: Fit) -> ModelDescription:
    estimator = fit._estimator
    study = estimator.study
    method = estimator.method
    settings = estimator.model.settings
    has_ties = bool(estimator.model.scale.ties.size)
    references = method.references(study)
    if settings.power_range is not None:
        references += (BOX_COX.reference,)
    return ModelDescription(
        study=study,
        sign=settings.sign,
        title=method.full_title,
        engine=settings.engine,
        is_published=method.is_published,
        limits=settings.limits,
        lambda_range=settings.power_range,
        lambda_on_edge=bool(estimator.model.power_on_edge[0]),
        has_ties=has_ties,
        order_source="mean ranks" if estimator.model.estimates_scale else "class means",
        methods=_methods(estimator),
        hum_definition=method.hum_definition(study, has_ties=has_ties),
        references=references,
    )


def alternative_fits(fit: Fit) -> dict[str, Fit]:
    """The other models that can take the same rows, by title. They are fitted and checked in silence."""
    estimator = fit._estimator
    layout = estimator.model.layout
    fits = {}
    for method in METHODS.values():
        if method.is_published or method.kind is estimator.method.kind:
            continue
        settings = replace(settings_for(method, estimator.model.settings), engine="native")
        try:
            alternative = fit_and_check(method, estimator.study, layout, settings, Notes(silent=True))
        except ClusrocError:
            continue
        fits[method.full_title] = Fit(alternative)
    return fits


def boxcox_sentence(lambda_range: tuple[float, float] | None, estimate: float | None = None) -> str:
    """Empty without Box-Cox. A screen has no one ``estimate``."""
    if lambda_range is None:
        return ""
    low, high = lambda_range
    opening = f"The marker was Box-Cox transformed ({BOX_COX.citation}), with λ"
    if low == high:
        return f"{opening} fixed at {low:g}."
    value = "" if estimate is None else f" (λ = {estimate:z.3f})"
    return f"{opening} estimated by profile likelihood between {low:g} and {high:g}{value}."


def _limits_sentence(lower: float, upper: float) -> str:
    sides = []
    if np.isfinite(lower):
        sides.append(f"at or below {lower:g}")
    if np.isfinite(upper):
        sides.append(f"at or above {upper:g}")
    return f"Values {joined(sides)} were taken as known only to lie past a detection limit." if sides else ""


def _methods(estimator: Estimator) -> str:
    settings = estimator.model.settings
    sentences = [
        estimator.method.sentence(estimator.study, settings.engine),
        _CHOSEN if estimator.is_auto else "",
        _limits_sentence(*settings.limits),
        boxcox_sentence(settings.power_range, float(estimator.model.powers[0])),
    ]
    return " ".join(sentence for sentence in sentences if sentence)
