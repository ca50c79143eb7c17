"""The result of one measure on one marker."""

from typing import Any

from clusroc.empirical.score import Score
from clusroc.errors import Notes
from clusroc.results.base import Facts, read_only
from clusroc.results.number import Estimate
from clusroc.results.table import format_number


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

    chance: float = read_only("_score.chance")
    class_order: tuple[Any, ...] = read_only("_score.study.class_labels")
    boxcox_lambda: float | None = read_only("_score.boxcox_lambda")

    def __init__(self, score: Score, notes: Notes, level: float, facts: Facts) -> None:
        ordering, measure = score.ordering, measure_name(score.study.n_classes)
        test = f"one-sided against chance (1/{round(1 / score.chance):,}), logit scale"
        if ordering.n_tried > 1:
            test += f", p-value times {ordering.n_tried:,} for the choice of order"
        power = [] if score.boxcox_lambda is None else [("Box-Cox λ", format_number(score.boxcox_lambda))]
        facts = [*ordering.facts(), *facts, *power, ("Test", test)]
        title = f"Empirical {measure} of {score.study.marker_name}"
        super().__init__(
            measure, score.estimate, title=title, facts=facts, notes=notes, level=level, df=score.df
        )
        self._score = score
        score.announce(notes)
        score.remark(notes)

    @property
    def z(self) -> float:
        return self._score.test()[0]

    @property
    def p_value(self) -> float:
        return self._score.test()[1]

    @property
    def nobs(self) -> int:
        return len(self._score.influence)

    def _standard_error(self) -> float:
        return self._score.se

    def _test(self) -> dict[str, float]:
        return {"z": self.z, "p_value": self.p_value}
