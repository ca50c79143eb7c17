"""An estimate with its subjects' influence, which is all that an SE or a comparison needs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import factorial

import numpy as np
from scipy import special

from clusroc.accuracy.counting import is_separated, longest_tie, placements
from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.empirical.ordering import ROUNDING, Ordering
from clusroc.errors import Notes
from clusroc.inference.influence import counted_df, leverage_factors, standard_error
from clusroc.inference.intervals import upper_tail

_FEW_SUBJECTS = 10


@dataclass(frozen=True, eq=False)
class Score:
    """``stand_in`` is tested in this score's place, where ties move this one's chance level.

    ``separated`` has the sizes of the groups whose perfect separation makes the estimate 1, if it does.
    """

    ordering: Ordering
    estimate: float
    influence: Array
    chance: float
    estimator: str
    separated: Array | None = None
    stand_in: "Score | None" = None
    own_problems: dict[str, str] = field(default_factory=dict)
    boxcox_lambda: float | None = None
    small_sample: bool = False

    @property
    def study(self) -> Study:
        return self.ordering.study

    @cached_property
    def se(self) -> float:
        return standard_error(self.study, self.influence, self.estimate)

    @cached_property
    def df(self) -> float:
        return float(counted_df(self.study, np.ones(self.study.n_classes), self.small_sample))

    def for_small_sample(self) -> "Score":
        stand_in = None if self.stand_in is None else self.stand_in.for_small_sample()
        return replace(
            self,
            influence=self.influence * leverage_factors(self.study),
            stand_in=stand_in,
            small_sample=True,
        )

    def test(self) -> tuple[float, float]:
        """z on the logit scale, and the one-sided p-value times the number of orders tried."""
        z, p_value = (self.stand_in or self)._plain_test()
        return z, float(np.minimum(p_value * self.ordering.n_tried, 1))

    def problems(self) -> dict[str, str]:
        """Warnings, each under a short status."""
        found, name, study = self.ordering.problems | self.own_problems, self.study.marker_name, self.study
        if len(self.study.distinct) == 1:
            found["constant"] = f"{name!r} is constant, so it cannot tell the classes apart."
        elif self.se == 0 and self.separated is not None:
            found["perfect separation"] = (
                f"{name!r} separates the classes perfectly in this sample. The SE is 0 and the interval "
                "means little: new subjects may well overlap."
            )
        elif self.se == 0:
            found["zero SE"] = f"The SE for {name!r} is 0 in this sample, so the interval means little."
        if reason := self.study.why_no_se():
            return found | {"no SE": reason}
        if np.isnan(self.test()[1]):
            found["no test"] = f"There is no p-value for {name!r}, because the test needs an SE above 0."
        if reason := study.why_rough_se():
            found["few clusters"] = reason
        return found

    def announce(self, notes: Notes) -> None:
        self.ordering.announce(notes)
        for message in self.problems().values():
            notes.warn(message)

    def remark(self, notes: Notes) -> None:
        """What a reader of the test should know, short of a warning."""
        if self.stand_in is not None:
            notes.add("Ties between classes move this estimator's chance level, so the test splits them.")
        if self.se > 0 and self.study.class_sizes.min() < _FEW_SUBJECTS:
            notes.add(f"A class has fewer than {_FEW_SUBJECTS} subjects, so p-values may be too small.")

    def _plain_test(self) -> tuple[float, float]:
        estimate, study = self.estimate, self.study
        if self.se > 0 and 0 < estimate < 1:
            z = (special.logit(estimate) - special.logit(self.chance)) * estimate * (1 - estimate) / self.se
            return float(z), float(upper_tail(z, self.df))
        if np.isnan(self.se):
            return np.nan, np.nan
        if estimate <= self.chance * (1 + ROUNDING):
            return np.nan, 1.0
        if study.clusters is None and (sizes := self.separated) is not None:
            # Exact: of all the ways to deal the subjects into these groups, only one scores 1.
            return np.nan, float(np.exp(special.gammaln(sizes + 1).sum() - special.gammaln(sizes.sum() + 1)))
        return np.nan, np.nan


def counted_score(ordering: Ordering, ties: str) -> Score:
    """The HUM. Besides the two tie rules, ``ties`` may be 'ecdf': P(X1 <= X2 < X3)."""
    study = ordering.study
    counts, ranks, classes = study.counts, study.ranks, study.classes
    stand_in = None
    if ties != "split" and longest_tie(counts) > 1:
        stand_in = counted_score(ordering, "split")
        if ties == "ecdf":  # moving class 1 down by half a step turns its <= into <
            ranks = 2 * ranks + (classes > 0)
            counts = tally(classes, ranks, (3, 2 * counts.shape[1]), study.relative_weights)
    estimate, influence = _hum_and_influence(counts, classes, ranks, "split" if ties == "split" else "strict")
    separated = study.class_sizes if is_separated(study.counts) else None
    influence *= study.relative_weights
    return Score(ordering, estimate, influence, 1 / factorial(len(counts)), ties, separated, stand_in)


def _hum_and_influence(counts: Array, classes: Array, ranks: Array, ties: str) -> tuple[float, Array]:
    if is_separated(counts):  # exactly 1, however large counts would round
        return 1.0, np.zeros(len(classes))
    table, sizes = placements(counts, ties), counts.sum(axis=1)
    estimate = min(float(np.sum(table[0] * counts[0]) / sizes[0]), 1.0)
    table -= estimate
    table /= sizes[:, None]
    return estimate, table[classes, ranks]
