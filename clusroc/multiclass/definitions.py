"""Each measure's arithmetic, with what the results and the bootstrap need to know about it."""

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
from clusroc.multiclass import hum_counting, weighted_statistics
from clusroc.multiclass.exact_scores import DISTANCES
from clusroc.wording import count, listing

_MOST_CLASSES = 50
_SPREAD_NOTE = (
    "This measures how far the probabilities spread, not whether they are right: it rewards an "
    "overconfident model, and means little unless they are calibrated."
)


@dataclass(frozen=True, eq=False)
class Measure:
    """``bind`` makes the statistic from probabilities and class codes.

    With ``class_weights`` it has a value per class, and the overall value is their weighted sum.
    """

    name: str
    bind: Callable[[Array, Array], weighted_statistics.Statistic]
    class_weights: str | Array | None = None
    chance: float | None = None
    perfect: float = 1.0
    needs_prevalence: bool = False
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def weighs_by_prevalence(self) -> bool:
        return isinstance(self.class_weights, str) and self.class_weights == "prevalence"

    def with_overall(self, values: Array, classes: Array, weights: Array) -> Array:
        """(resamples, 1 + classes), or (resamples, 1): the overall value first."""
        if self.class_weights is None:
            return values[:, None]
        if self.weighs_by_prevalence:
            shares = weighted_statistics.prevalence(classes)(weights)
        else:
            shares = np.ones_like(values) * (1 if isinstance(self.class_weights, str) else self.class_weights)
        return np.column_stack([(values * shares).sum(axis=1) / shares.sum(axis=1), values])

    def weighted(self, weights: Any, labels: Sequence[Any]) -> "Measure":
        """With the user's ``weights`` argument."""
        if isinstance(weights, str):
            check_choice("weights", weights, ("equal", "prevalence"))
            return replace(self, class_weights=weights, facts=(("Class weights", weights),))
        numbers = _given_weights(weights, labels)
        text = ", ".join(f"{label} {number:.4g}" for label, number in zip(labels, numbers, strict=True))
        return replace(self, class_weights=numbers, facts=(("Class weights", text),))


def hum(labels: Sequence[Any], distance: str, max_tuples: int, rng: Rng) -> Measure:
    if len(labels) > MAX_CLASSES:
        raise InputError(
            f"HUM takes up to {MAX_CLASSES} classes, but there are {len(labels)}. Merge or leave out "
            "classes, or use pdi, which takes any number."
        )
    bind = partial(
        hum_counting.hypervolume,
        distance=check_choice("distance", distance, DISTANCES),
        max_tuples=check_count("max_tuples", max_tuples, 1, 10**18),
        # An estimate must not change from run to run, seed or no seed.
        seed=spawn_seeds(0 if rng is None else rng, 1)[0].spawn(1)[0],
    )
    return Measure("HUM", bind, chance=1 / math.factorial(len(labels)), facts=(("Distance", distance),))


def pdi(labels: Sequence[Any]) -> Measure:
    return Measure("PDI", weighted_statistics.class_pdi, "equal", chance=1 / len(labels))


def confusion_vus(labels: Sequence[Any]) -> Measure:
    require_three(labels, "The confusion-matrix VUS")
    return Measure("Confusion-matrix VUS", weighted_statistics.confusion_volume, chance=1 / 6)


CCP = Measure("CCP", weighted_statistics.class_ccp)
MCP = Measure("MCP", weighted_statistics.class_mcp, perfect=0.0)
R_SQUARED = Measure("R²", weighted_statistics.class_r_squared, needs_prevalence=True, notes=(_SPREAD_NOTE,))


def require_classes(labels: Sequence[Any], column: Any) -> None:
    if not 2 <= len(labels) <= _MOST_CLASSES:
        remedy = "filter that produced the data" if len(labels) < 2 else "column: it must hold classes"
        raise InputError(
            f"This needs 2 to {_MOST_CLASSES} classes, but {str(column)!r} has "
            f"{count(len(labels), 'class', 'classes')} ({listing(labels)}). Check the {remedy}."
        )


def require_three(labels: Sequence[Any], what: str) -> None:
    if len(labels) != 3:
        raise InputError(
            f"{what} needs three classes, but there are {len(labels)} ({listing(labels)}). "
            "Use hum or pdi for other numbers."
        )


def _given_weights(weights: Any, labels: Sequence[Any]) -> Array:
    numbers = by_class("weights", weights, labels)
    if numbers.min() < 0 or numbers.sum() == 0:
        raise InputError(f"weights must be 0 or more, and not all 0; got {numbers.tolist()}.")
    return numbers / numbers.sum()
