"""The result of one measure on one marker."""

from collections.abc import Iterable
from typing import Any

from clusroc.empirical.score import Score
from clusroc.errors import Notes
from clusroc.results.number import Estimate


def measure_name(n_classes: int) -> str:
    return {2: "AUC", 3: "VUS"}.get(n_classes, "HUM")


class Accuracy(Estimate):
    """An AUC, VUS or HUM, with its standard error, logit interval and test against chance.

    Attributes
    ----------
    estimate : float
    se : float
        NaN if a class has only one subject, or only one cluster.
    chance : float
        What a useless marker scores: 1/K! for K classes.
    z, p_value : float
        The one-sided test against chance, on the logit scale. If the data chose the order, the p-value
        is multiplied by the number of orders.
    df : float
        Degrees of freedom of the interval and the test: infinite without clusters.
    class_order : tuple
        The classes from lowest to highest.
    nobs : int
    boxcox_lambda : float or None
    notes : tuple of str
    """

    def __init__(
        self,
        score: Score,
        notes: Notes,
        *,
        level: float,
        facts: Iterable[tuple[str, str]] = (),
        boxcox_lambda: float | None = None,
    ) -> None:
        ordering, measure = score.ordering, measure_name(len(score.sample.labels))
        test = f"one-sided against chance (1/{round(1 / score.chance):,}), logit scale"
        if ordering.n_tried > 1:
            test += f", p-value times {ordering.n_tried:,} for the choice of order"
        facts = [*ordering.facts(), *facts, ("Test", test)]
        title = f"Empirical {measure} of {score.sample.name}"
        super().__init__(measure, score.estimate, title=title, facts=facts, notes=notes, level=level)
        self._score, self._boxcox_lambda, self._df = score, boxcox_lambda, score.sample.design.df
        ordering.announce(notes)
        for message in score.problems().values():
            notes.warn(message)
        score.remark(notes)

    @property
    def chance(self) -> float:
        return self._score.chance

    @property
    def z(self) -> float:
        return self._score.test()[0]

    @property
    def p_value(self) -> float:
        return self._score.test()[1]

    @property
    def df(self) -> float:
        return self._df

    @property
    def class_order(self) -> tuple[Any, ...]:
        return tuple(self._score.sample.labels)

    @property
    def nobs(self) -> int:
        return len(self._score.influence)

    @property
    def boxcox_lambda(self) -> float | None:
        return self._boxcox_lambda

    def _standard_error(self) -> float:
        return self._score.se

    def _test(self) -> dict[str, float]:
        return {"z": self.z, "p_value": self.p_value}
