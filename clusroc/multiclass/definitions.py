"""The measures as data: each one's statistic, and what the results and the bootstrap must know of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from clusroc.aliases import Array, Rng
from clusroc.arguments import check_choice, check_count
from clusroc.data.prevalence import by_class
from clusroc.errors import InputError
from clusroc.inference.parallel import spawn_seeds
from clusroc.limits import MAX_CLASSES
from clusroc.multiclass import weighted_statistics
from clusroc.multiclass.hypervolume.counting import hum_statistic
from clusroc.multiclass.hypervolume.exact_scores import DISTANCES
from clusroc.multiclass.weighted_statistics import WeightedStatistic
from clusroc.wording import count, listing

_MOST_CLASSES = 50
_CALIBRATION_NOTE = (
    "This measures how far the probabilities spread, not whether they are right: it rewards an "
    "overconfident model, and means little unless they are calibrated."
)


@dataclass(frozen=True, eq=False)
class MeasureDefinition:
    """A measure of class probabilities."""

    name: str
    # From the probabilities and the class codes to the measure as a function of the subjects' weights.
    statistic: Callable[[Array, Array], WeightedStatistic]
    # "equal", "prevalence" or a number for each class. None if the measure has no value per class.
    class_weights: str | Array | None = None
    # Its value for useless probabilities, and for perfect ones.
    chance: float | None = None
    perfect: float = 1.0
    # Whether the values per class themselves depend on the classes' shares.
    needs_prevalence: bool = False
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def weighs_by_prevalence(self) -> bool:
        return isinstance(self.class_weights, str) and self.class_weights == "prevalence"

    def values(self, statistic: WeightedStatistic, classes: Array, weights: Array) -> Array:
        """A row per resample: the overall value, and then any values m_k per class.

        With class weights c_k, the overall value is Σ c_k m_k / Σ c_k.
        """
        values = statistic(weights)
        if self.class_weights is None:
            return values[:, None]
        if self.weighs_by_prevalence:
            class_weights = weighted_statistics.prevalence(classes)(weights)
        elif isinstance(self.class_weights, str):
            class_weights = np.ones_like(values)
        else:
            class_weights = np.ones_like(values) * self.class_weights
        overall = (values * class_weights).sum(axis=1) / class_weights.sum(axis=1)
        return np.column_stack([overall, values])

    def with_class_weights(self, weights: Any, labels: Sequence[Any]) -> "MeasureDefinition":
        """The same measure with the user's ``weights`` argument, checked."""
        if isinstance(weights, str):
            check_choice("weights", weights, ("equal", "prevalence"))
            return replace(self, class_weights=weights, facts=(("Class weights", weights),))
        numbers = by_class("weights", weights, labels)
        if numbers.min() < 0 or numbers.sum() == 0:
            raise InputError(f"weights must be 0 or more, and not all 0; got {numbers.tolist()}.")
        shares = numbers / numbers.sum()
        text = ", ".join(f"{label} {share:.4g}" for label, share in zip(labels, shares, strict=True))
        return replace(self, class_weights=shares, facts=(("Class weights", text),))


def hum(labels: Sequence[Any], distance: str, max_tuples: int, rng: Rng) -> MeasureDefinition:
    if len(labels) > MAX_CLASSES:
        raise InputError(
            f"HUM takes up to {MAX_CLASSES} classes, but there are {len(labels)}. Merge or leave out "
            "classes, or use pdi, which takes any number."
        )
    statistic = partial(
        hum_statistic,
        distance=check_choice("distance", distance, DISTANCES),
        max_tuples=check_count("max_tuples", max_tuples, 1, 10**18),
        # Without rng the seed is fixed, so that a sampled estimate is the same in every run.
        seed=spawn_seeds(0 if rng is None else rng, 1)[0].spawn(1)[0],
    )
    chance = 1 / math.factorial(len(labels))
    return MeasureDefinition("HUM", statistic, chance=chance, facts=(("Distance", distance),))


def pdi(labels: Sequence[Any]) -> MeasureDefinition:
    return MeasureDefinition(
        "PDI", weighted_statistics.class_pdi, class_weights="equal", chance=1 / len(labels)
    )


def confusion_vus(labels: Sequence[Any]) -> MeasureDefinition:
    require_three_classes(labels, "The confusion-matrix VUS")
    return MeasureDefinition("Confusion-matrix VUS", weighted_statistics.confusion_volume, chance=1 / 6)


CCP = MeasureDefinition("CCP", weighted_statistics.class_ccp)
MCP = MeasureDefinition("MCP", weighted_statistics.class_mcp, perfect=0.0)
R_SQUARED = MeasureDefinition(
    "R²", weighted_statistics.class_r_squared, needs_prevalence=True, notes=(_CALIBRATION_NOTE,)
)


def require_class_count(labels: Sequence[Any], column: Any) -> None:
    if not 2 <= len(labels) <= _MOST_CLASSES:
        remedy = "filter that produced the data" if len(labels) < 2 else "column: it must hold classes"
        raise InputError(
            f"This needs 2 to {_MOST_CLASSES} classes, but {str(column)!r} has "
            f"{count(len(labels), 'class', 'classes')} ({listing(labels)}). Check the {remedy}."
        )


def require_three_classes(labels: Sequence[Any], what: str) -> None:
    if len(labels) != 3:
        raise InputError(
            f"{what} needs three classes, but there are {len(labels)} ({listing(labels)}). "
            "Use hum or pdi for other numbers."
        )
