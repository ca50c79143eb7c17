"""The fitted multinomial logistic regression and its coefficient table.

For each class k other than the reference r, log(P(k | x) / P(r | x)) = x'β_k. `clusroc.models.logistic` finds
the maximum likelihood estimates, with the first class as the reference. They are re-expressed here.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import standard_errors, wald_interval, wald_test
from clusroc.models.logistic import Logistic, covariance, fit_logistic, redundant_columns
from clusroc.multiclass.fitting.model import Model, TrainingData
from clusroc.results.base import read_only
from clusroc.results.number import chosen_level, level_fact
from clusroc.results.table import Table, format_number
from clusroc.wording import count, label_text, listing


class CollinearError(InputError):
    """A term adds nothing to those before it."""


class LogisticModel(Model):
    """A multinomial logistic regression. It has all that `Model` has, and prints its coefficient table.

    Attributes
    ----------
    params, bse, pvalues : pandas.DataFrame
        A row per term and a column per class other than the reference. The coefficients are log odds
        against the reference. With clusters, the SEs are the sandwich's, with the factor c/(c − 1).
    reference : label
    separated : bool
        Whether the predictors separate some classes. There are then probabilities, but no SEs.
    df : float
        Degrees of freedom of the tests and intervals: infinite without clusters.
    llf : float
        The log-likelihood, with subjects taken as independent.
    """

    _predictor: Logistic
    df: float = read_only("_study.df")
    llf: float = read_only("_predictor.log_likelihood")

    def __init__(self, training: TrainingData, reference: int, level: float, notes: Notes) -> None:
        _require_full_rank(training)
        self._level = check_fraction("level", level)
        super().__init__(training, fit_logistic, notes)
        self._reference = reference
        self._other_classes = np.delete(np.arange(len(self.classes)), reference)
        self._why_no_se = self._separation_warning() or self._study.why_no_se()
        if self._why_no_se:
            notes.warn(self._why_no_se)
        elif self._study.clusters is not None and self._study.n_units <= self.params.size:
            notes.warn(
                f"There are only {count(self._study.n_units, 'cluster')} for {self.params.size} "
                "coefficients, so their SEs are rough and tend to be too small."
            )

    @property
    def reference(self) -> object:
        return self.classes[self._reference]

    @property
    def separated(self) -> bool:
        return bool(self._predictor.separated)

    @property
    def params(self) -> pd.DataFrame:
        return self._by_term(self._estimates)

    @property
    def bse(self) -> pd.DataFrame:
        return self._by_term(standard_errors(self._covariance))

    @property
    def pvalues(self) -> pd.DataFrame:
        return self._by_term(self.to_frame()["p_value"].to_numpy())

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the coefficients, indexed by class and term."""
        return pd.DataFrame(self._covariance.copy(), index=self._index, columns=self._index)

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """``ci_low`` and ``ci_high`` by class and term, by default at the level that the fit was given."""
        level = chosen_level(level, self._level)
        low, high = wald_interval(self._estimates, standard_errors(self._covariance), level, self.df)
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._index)

    def to_frame(self) -> pd.DataFrame:
        """A row per ``class`` and ``term``: ``estimate se z p_value ci_low ci_high``."""
        se = standard_errors(self._covariance)
        z, p_value = wald_test(self._estimates, se, self.df)
        columns = {"estimate": self._estimates, "se": se, "z": z, "p_value": p_value}
        return pd.DataFrame(columns, index=self._index).join(self.conf_int()).reset_index()

    def summary(self) -> "LogisticModel":
        """The coefficient table, which is how the model prints."""
        return self

    @property
    def _contrast(self) -> Array:
        """The matrix C, (K − 1, K), that changes the reference to class r: (Cβ)_k = β_k − β_r."""
        identity = np.eye(len(self.classes))
        return identity[self._other_classes] - identity[self._reference]

    @property
    def _estimates(self) -> Array:
        """The coefficients in one vector, class by class."""
        return (self._contrast @ self._predictor.coefficients.T).ravel()

    @cached_property
    def _covariance(self) -> Array:
        """(C ⊗ I) V (C ⊗ I)', where V is the covariance with the first class as the reference.

        V is the inverse information or, with clusters, the sandwich of Liang and Zeger (1986).
        """
        n_estimates = len(self._estimates)
        if self._why_no_se:
            return np.full((n_estimates, n_estimates), np.nan)
        matrix = self._training.matrix
        against_first = covariance(matrix, self._study.classes, self._predictor, self._study.clusters)
        # The first class's coefficients are fixed at 0, so V has no rows for them.
        contrast = np.kron(self._contrast[:, 1:], np.eye(matrix.shape[1]))
        return contrast @ against_first @ contrast.T

    @property
    def _index(self) -> pd.MultiIndex:
        classes = [self.classes[code] for code in self._other_classes]
        terms = list(self._training.design.columns)
        return pd.MultiIndex.from_product([classes, terms], names=["class", "term"])

    def _by_term(self, values: Array) -> pd.DataFrame:
        """A vector in the order of the estimates, as a table of terms by classes."""
        index = self._index
        return pd.DataFrame(
            values.reshape(len(self._other_classes), -1).T.copy(),
            index=index.unique("term"),
            columns=index.unique("class"),
        )

    def _separation_warning(self) -> str | None:
        labels = self.classes
        pairs = [f"{labels[first]!r} from {labels[second]!r}" for first, second in self._predictor.separated]
        if not pairs:
            return None
        return (
            "Perfect or almost perfect separation: in all or some subjects the predictors tell "
            f"{listing(pairs, 3, quote=False)} with certainty. The data set no bound on some coefficients, "
            "so their sizes mean nothing and there are no SEs; the probabilities are near their limits. "
            "Use fewer terms, merge classes, or pass a penalised classifier."
        )

    def _tables(self) -> list[Table]:
        clustered = self._study.clusters is not None
        facts = (
            *self._facts,
            ("Reference class", label_text(self.reference)),
            ("Log-likelihood", format_number(self.llf)),
            ("SEs", f"sandwich over clusters, t with {self.df:.1f} df" if clustered else "model-based"),
            level_fact(self._level),
        )
        return [Table("Multinomial logistic regression", self.to_frame(), facts, self.notes)]


def _require_full_rank(training: TrainingData) -> None:
    redundant = redundant_columns(training.matrix)
    if redundant:
        term = training.design.columns[redundant[0]]
        raise CollinearError(
            f"The term {term!r} is constant, or a combination of the terms "
            f"before it, in these {count(len(training.matrix), 'row')}. Leave it out of the formula."
        )
