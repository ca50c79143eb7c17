"""What a rule's file would give away of its study. Some of it forbids saving, and some earns a warning."""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.messages import Message, Option, Term
from clusroc.models.interface import Scale
from clusroc.models.logistic import whitening
from clusroc.models.ranks.scale import RankScale
from clusroc.variables.labels import encode
from clusroc.wording import count, label_text, listing, rows

# Of the subjects, whose own marker values a rank scale may list. It does so only in a very small study.
_MOST_LISTED = 0.1
# A rank scale always lists the lowest and the highest value.
_EXTREMES = 2
# A regression passes all but exactly through a row with this leverage.
_TELLING_LEVERAGE = 0.99
_FEWEST_AT_A_LEVEL = 5


class Disclosure(NamedTuple):
    """``refusal`` completes "This rule cannot be saved:". Neither it nor the warning enters the file."""

    refusal: Message | None = None
    warning: Message | None = None


def of_marker_rule(study: FormulaStudy, scale: Scale) -> Disclosure:
    return Disclosure(_named_clusters(study) or _listed_subjects(study, scale), _fitted_subjects(study))


def of_score_rule(study: FormulaStudy) -> Disclosure:
    return Disclosure(_named_clusters(study), _rare_levels(study))


def _named_clusters(study: FormulaStudy) -> Message | None:
    if study.clusters is None:
        return None
    for name in study.design.levels:
        codes, levels = encode(study.covariates[name])
        if len(np.unique(codes * study.n_units + study.units)) == len(levels):
            return Message(
                f"each level of {name!r} lies within one cluster, so the file would name the clusters, and "
                "the rule would be of no use in a new one. Leave it out of the formula"
            )
    return None


def _listed_subjects(study: FormulaStudy, scale: Scale) -> Message | None:
    if not isinstance(scale, RankScale) or study.grades or not study.design.variables:
        return None
    values, counts = np.unique(study.marker, return_counts=True)
    n_listed = np.isin(scale.sign * values[counts == 1], [scale.lows, scale.highs]).sum()
    if n_listed <= _EXTREMES + _MOST_LISTED * study.n_rows:
        return None
    return Message(
        "in so small a study the rank model's scale lists the value of ",
        Term(study.marker_name),
        f" of {n_listed} of the {study.n_rows} subjects. Round the marker, leave out the covariates, or use ",
        Option("model", "marginal"),
    )


def _fitted_subjects(study: FormulaStudy) -> Message | None:
    """Each class has its own regression, which gives back the marker of a subject who is alone at a level."""
    if not study.design.variables:
        return None
    n_mean_columns = study.matrix.shape[1] - study.design.n_spread
    is_fitted = np.zeros(study.n_rows, dtype=bool)
    for code in range(study.n_classes):
        in_class = study.classes == code
        is_fitted[in_class] = _leverages(study.matrix[in_class, :n_mean_columns]) > _TELLING_LEVERAGE
    if not is_fitted.any():
        return None
    lone_levels = []
    for name, codes, levels in categories(study):
        cells = codes * study.n_classes + study.classes
        is_alone = np.bincount(cells)[cells] == 1
        lone_levels += [level_text(name, levels[code]) for code in np.unique(codes[is_alone & is_fitted])]
    cause = "no other subject of their class has covariates like theirs"
    if lone_levels:
        cause = f"a class has only one subject with {listing(lone_levels, quote=False)}"
    return Message(
        "The rule's coefficients give away the value of ",
        Term(study.marker_name),
        f" of {count(int(is_fitted.sum()), 'subject')} ({rows(study.index[is_fitted])}), as {cause}. Before "
        "you share the file, merge rare levels or use fewer terms.",
    )


def _rare_levels(study: FormulaStudy) -> Message | None:
    """At every level a logistic regression's probabilities add up to the classes' counts."""
    rare_levels = []
    for name, codes, levels in categories(study):
        for level, size in zip(levels, np.bincount(codes).tolist(), strict=True):
            if size < _FEWEST_AT_A_LEVEL:
                rare_levels.append(f"{level_text(name, level)} ({count(size, 'subject')})")
    is_fitted = _leverages(study.matrix) > _TELLING_LEVERAGE
    if rare_levels:
        whom = f"the few subjects with {listing(rare_levels, quote=False)}"
    elif is_fitted.any():
        whom = f"{rows(study.index[is_fitted])}, whose values are like no one else's"
    else:
        return None
    return Message(
        f"The rule's coefficients can give away the class or the values of {whom}. Before you share the "
        "file, merge rare levels or use fewer terms."
    )


def categories(study: FormulaStudy) -> list[tuple[str, Array, list[object]]]:
    """The name, the codes and the levels of each factor, and of each number that takes only two values."""
    coded = []
    for name, column in study.covariates.items():
        if name in study.design.levels or column.isin([column.min(), column.max()]).all():
            coded.append((str(name), *encode(column)))
    return coded


def level_text(name: str, level: object) -> str:
    return f"{name} = {label_text(level)}"


def _leverages(matrix: Array) -> Array:
    """The diagonal of the hat matrix X(X'X)⁻¹X'."""
    basis = matrix @ whitening(matrix)
    return np.asarray(np.vecdot(basis, basis))
