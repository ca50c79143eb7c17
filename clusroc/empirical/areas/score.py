"""A counted HUM with its subjects' influence, which is all that an SE or a comparison needs."""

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
from clusroc.inference.influence import counted_df, effective_class_units, leverage_factors, standard_error
from clusroc.inference.intervals import upper_tail

_FEW_SUBJECTS = 10


@dataclass(frozen=True, eq=False)
class Score:
    """An estimate of the HUM, or of a probability like it.

    Attributes
    ----------
    ordering : Ordering
    estimate : float
    influence : array (subjects,)
        Each subject's first-order part in the estimate's error.
    chance : float
        What a useless marker scores.
    estimator : str
        The tie rule or the method.
    separated_sizes : array or None
        If the estimate is 1 because some groups are perfectly separated, their sizes.
    with_split_ties : Score or None
        What is tested in this score's place, where ties move this one's chance level.
    estimator_problems : dict
        Warnings, each under a short status.
    """

    ordering: Ordering
    estimate: float
    influence: Array
    chance: float
    estimator: str
    separated_sizes: Array | None = None
    with_split_ties: "Score | None" = None
    estimator_problems: dict[str, str] = field(default_factory=dict)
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

    @property
    def n_independent_tuples(self) -> float:
        """The units of the smallest class, m. They give an interval where the SE is 0.

        The study holds m tuples, of a subject per class, that share no unit. Each is in order with the
        probability θ, so perfect separation has a probability of at most θ^m, as m successes of m have.
        """
        return float(effective_class_units(self.study).min())

    def for_small_sample(self) -> "Score":
        with_split_ties = None if self.with_split_ties is None else self.with_split_ties.for_small_sample()
        influence = self.influence * leverage_factors(self.study)
        return replace(self, influence=influence, with_split_ties=with_split_ties, small_sample=True)

    def test(self) -> tuple[float, float]:
        """z against chance, and the one-sided p-value times the number of orders tried (Bonferroni)."""
        tested = self.with_split_ties or self
        z, p_value = tested._test_in_fixed_order()
        return z, float(np.minimum(p_value * self.ordering.n_tried, 1))

    def problems(self) -> dict[str, str]:
        """Warnings, each under a short status."""
        study = self.study
        name = repr(study.marker_name)
        problems = self.ordering.problems | self.estimator_problems
        cautious = f"the interval is the binomial one for the {study.unit}s of the smallest class"
        if len(study.distinct) == 1:
            problems["constant"] = f"{name} is constant, so it cannot tell the classes apart."
        elif self.se == 0 and self.separated_sizes is not None:
            problems["perfect separation"] = (
                f"{name} separates the classes perfectly in this sample, but new subjects may well overlap. "
                f"The SE is 0, so {cautious}."
            )
        elif self.se == 0:
            problems["zero SE"] = f"The SE for {name} is 0 in this sample, so {cautious}."
        why_no_se = study.why_no_se()
        if why_no_se:
            return problems | {"no SE": why_no_se}
        _, p_value = self.test()
        if np.isnan(p_value):
            problems["no test"] = f"There is no p-value for {name}, because the test needs an SE above 0."
        why_rough_se = study.why_rough_se()
        if why_rough_se:
            problems["few clusters"] = why_rough_se
        return problems

    def announce(self, notes: Notes) -> None:
        self.ordering.announce(notes)
        for message in self.problems().values():
            notes.warn(message)

    def remark(self, notes: Notes) -> None:
        """What a reader of the test should know, short of a warning."""
        if self.with_split_ties is not None:
            notes.add("Ties between classes move this estimator's chance level, so the test splits them.")
        if self.se > 0 and self.study.class_sizes.min() < _FEW_SUBJECTS:
            notes.add(
                f"A class has fewer than {_FEW_SUBJECTS} subjects, so p-values may be too small and "
                "intervals too narrow."
            )

    def _test_in_fixed_order(self) -> tuple[float, float]:
        """The Wald test on the logit scale, z = (logit θ − logit chance) θ(1 − θ)/SE, if there is an SE."""
        estimate = self.estimate
        if self.se > 0 and 0 < estimate < 1:
            excess = special.logit(estimate) - special.logit(self.chance)
            z = excess * estimate * (1 - estimate) / self.se
            return float(z), float(upper_tail(z, self.df))
        if np.isnan(self.se):
            return np.nan, np.nan
        if estimate <= self.chance * (1 + ROUNDING):
            return np.nan, 1.0
        sizes = self.separated_sizes
        if self.study.clusters is None and sizes is not None:
            # The exact permutation test: of the n!/Πn_i! ways to deal out the subjects, only one scores 1.
            log_n_ways = special.gammaln(sizes.sum() + 1) - special.gammaln(sizes + 1).sum()
            return np.nan, float(np.exp(-log_n_ways))
        return np.nan, np.nan


def counted_score(ordering: Ordering, ties: str) -> Score:
    """The Mann-Whitney HUM: the share of tuples, of a subject per class, that come out in order.

    ``ties`` is "split", "strict", or for three classes "ecdf", which counts P(X1 ≤ X2 < X3).
    """
    study = ordering.study
    counts = study.counts
    ranks = study.ranks
    with_split_ties = None
    if ties != "split" and longest_tie(counts) > 1:
        with_split_ties = counted_score(ordering, "split")
        if ties == "ecdf":  # moving class 1 down by half a step turns its ≤ into <
            ranks = 2 * ranks + (study.classes > 0)
            counts = tally(study.classes, ranks, (3, 2 * counts.shape[1]), study.relative_weights)
    tie_rule = "split" if ties == "split" else "strict"
    estimate, influence = _hum_and_influence(counts, study.classes, ranks, tie_rule)
    influence *= study.relative_weights
    return Score(
        ordering,
        estimate,
        influence,
        chance=1 / factorial(study.n_classes),
        estimator=ties,
        separated_sizes=study.class_sizes if is_separated(study.counts) else None,
        with_split_ties=with_split_ties,
    )


def _hum_and_influence(counts: Array, classes: Array, ranks: Array, ties: str) -> tuple[float, Array]:
    """The HUM θ, and each subject's influence (φ − θ)/n (DeLong et al. 1988).

    A subject's placement φ is the HUM if they were alone in their class, whose size is n.
    """
    if is_separated(counts):  # exactly 1, however large counts would round
        return 1.0, np.zeros(len(classes))
    sizes = counts.sum(axis=1)
    by_value = placements(counts, ties)
    estimate = min(float(np.sum(by_value[0] * counts[0]) / sizes[0]), 1.0)
    by_value -= estimate
    by_value /= sizes[:, None]
    return estimate, by_value[classes, ranks]
