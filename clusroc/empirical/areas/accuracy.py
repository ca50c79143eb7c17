"""The estimator of a HUM that the user chose, and its result for one marker."""

from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES
from clusroc.accuracy.volume import measure_name
from clusroc.arguments import check_choice, check_flag, read_power_range
from clusroc.data.study import Study
from clusroc.empirical.areas.normal import normal_score
from clusroc.empirical.areas.score import Score, counted_score
from clusroc.empirical.ordering import Ordering, best_order, settle_order
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import warn_of_large_clusters
from clusroc.inference.proportions import share_interval
from clusroc.results.base import Facts, read_only
from clusroc.results.number import Estimate
from clusroc.results.table import format_number

_METHODS = ("mann-whitney", "ecdf", "normal")


class HumEstimator:
    """The options of `hum` and `vus`, checked once for any number of markers."""

    def __init__(
        self,
        ties: str = "split",
        small_sample: bool = False,
        method: str = "mann-whitney",
        boxcox: bool = False,
        lambda_range: Any = (-2, 2),
    ) -> None:
        self._method = check_choice("method", method, _METHODS)
        self._ties = check_choice("ties", ties, TIE_RULES)
        if ties != "split" and method != "mann-whitney":
            raise InputError(f"ties={ties!r} applies to method='mann-whitney' only, not to {method!r}.")
        if boxcox and method != "normal":
            raise InputError(
                f"Box-Cox cannot change the rank-based {method!r} VUS. Pass method='normal' with it."
            )
        self._lambda_range = read_power_range(boxcox, lambda_range) if method == "normal" else None
        self.small_sample = check_flag("small_sample", small_sample)

    def score(self, study: Study, order: Any, direction: Any) -> Score:
        return self.score_in_order(settle_order(study, order, direction, self._ties))

    def score_without_positive(self, study: Study, order: Any, direction: Any) -> Score:
        """For a result in which no class is the diseased one, so that labels need not keep their order."""
        if order is None and direction is None:
            return self.score_in_order(best_order(study, None, self._ties))
        return self.score(study, order, direction)

    def score_in_order(self, ordering: Ordering) -> Score:
        n_classes = ordering.study.n_classes
        if self._method == "normal":
            score = normal_score(ordering, self._lambda_range)
        elif self._method == "mann-whitney":
            score = counted_score(ordering, self._ties)
        elif n_classes == 3:
            score = counted_score(ordering, "ecdf")
        else:
            raise InputError(f"method='ecdf' needs three classes, not {n_classes}. Leave it out.")
        return score.for_small_sample() if self.small_sample else score

    def facts(self) -> list[tuple[str, str]]:
        facts = [("Ties", self._ties) if self._method == "mann-whitney" else ("Estimator", self._method)]
        if self.small_sample:
            facts.append(("SE", "corrected for a small sample"))
        return facts


class Accuracy(Estimate):
    """An AUC, VUS or HUM, with its standard error, logit interval and test against chance.

    Where the SE is 0, as under perfect separation, the interval is the binomial one for the subjects, or
    the clusters, of the smallest class.

    Attributes
    ----------
    estimate : float
    se : float
        NaN if a class has only one subject, or only one cluster.
    chance : float
        What a useless marker scores: 1/K! for K classes.
    z, p_value : float
        The one-sided test against chance, on the logit scale. If the data chose the order or the
        direction, the p-value is multiplied by the number that they chose from.
    df : float
        Degrees of freedom of the interval and the test: infinite without clusters.
    class_order : tuple
    direction : {"higher", "lower"}
        Whether the marker was taken to rise or to fall along ``class_order``.
    nobs : int
    boxcox_lambda : float or None
    notes : tuple of str
    """

    chance: float = read_only("_score.chance")
    class_order: tuple[Any, ...] = read_only("_score.study.class_labels")
    direction: str = read_only("_score.ordering.direction")
    nobs: int = read_only("_score.study.n_rows")
    boxcox_lambda: float | None = read_only("_score.boxcox_lambda")

    def __init__(self, score: Score, notes: Notes, level: float, estimator_facts: Facts) -> None:
        ordering = score.ordering
        facts = [*ordering.facts(), *estimator_facts]
        if score.boxcox_lambda is not None:
            facts.append(("Box-Cox λ", format_number(score.boxcox_lambda)))
        test = f"one-sided against chance (1/{round(1 / score.chance):,}), logit scale"
        if ordering.chosen:
            test += f", p-value times {ordering.n_tried:,} for the choice of {ordering.chosen}"
        facts.append(("Test", test))
        measure = measure_name(score.study.n_classes)
        title = f"Empirical {measure} of {score.study.marker_name}"
        super().__init__(
            measure, score.estimate, title=title, facts=facts, notes=notes, level=level, df=score.df
        )
        self._score = score
        score.announce(notes)
        warn_of_large_clusters(score.study, score.small_sample, notes)
        score.remark(notes)

    @property
    def z(self) -> float:
        return self._test()["z"]

    @property
    def p_value(self) -> float:
        return self._test()["p_value"]

    def _standard_error(self) -> float:
        return self._score.se

    def _interval(self, level: float) -> tuple[float, float]:
        if self.se != 0:
            return super()._interval(level)
        size = np.array(self._score.n_independent_tuples)
        low, high = share_interval(np.array(self.estimate), np.array(self.se), size, level, self.df)
        return float(low), float(high)

    def _test(self) -> dict[str, float]:
        z, p_value = self._score.test()
        return {"z": z, "p_value": p_value}
