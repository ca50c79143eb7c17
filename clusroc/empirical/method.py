"""The estimator that the user chose, checked once for one marker or two."""

from typing import Any

from clusroc.accuracy.counting import TIE_RULES
from clusroc.arguments import check_choice, check_flag, read_power_range
from clusroc.data.study import Study
from clusroc.empirical.normal import normal_score
from clusroc.empirical.ordering import settle_order
from clusroc.empirical.score import Score, counted_score
from clusroc.errors import InputError

_METHODS = ("mann-whitney", "ecdf", "normal")


class HumEstimator:
    def __init__(
        self,
        ties: str = "split",
        small_sample: bool = False,
        name: str = "mann-whitney",
        boxcox: bool = False,
        lambda_range: Any = (-2, 2),
    ) -> None:
        self._name, self._ties = check_choice("method", name, _METHODS), check_choice("ties", ties, TIE_RULES)
        if ties != "split" and name != "mann-whitney":
            raise InputError(f"ties={ties!r} applies to method='mann-whitney' only, not to {name!r}.")
        if boxcox and name != "normal":
            raise InputError(
                f"Box-Cox cannot change the rank-based {name!r} VUS. Pass method='normal' with it."
            )
        self._powers = read_power_range(boxcox, lambda_range) if name == "normal" else None
        self._small_sample = check_flag("small_sample", small_sample)

    def score(self, study: Study, order: Any, direction: str | None = None) -> Score:
        ordering = settle_order(study, order, self._ties, direction)
        if self._name == "ecdf" and study.n_classes != 3:
            raise InputError(f"method='ecdf' needs three classes, not {study.n_classes}. Leave it out.")
        if self._name == "normal":
            score = normal_score(ordering, self._powers)
        else:
            score = counted_score(ordering, "ecdf" if self._name == "ecdf" else self._ties)
        return score.for_small_sample() if self._small_sample else score

    def facts(self) -> list[tuple[str, str]]:
        facts = [("Ties", self._ties) if self._name == "mann-whitney" else ("Estimator", self._name)]
        return [*facts, ("SE", "corrected for a small sample")] if self._small_sample else facts
