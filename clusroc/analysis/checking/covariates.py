"""The checks along each covariate: whether the marker's SD changes, and whether its mean bends.

Both are score tests, run in each class and in all classes together: one class's bend is lost among the
others, while a slight one that they share shows best in all of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from clusroc.aliases import Array
from clusroc.analysis.checking.finding import Assumption, ClaimGap, Diagnosis, Finding, bonferroni
from clusroc.analysis.checking.residuals import QuantileResiduals
from clusroc.messages import Message, Option
from clusroc.variables.labels import effective_count, encode
from clusroc.wording import label_text

# Shared among the covariates and the classes.
_LEVEL = 0.025
_POOLED_SHARE = 0.2
_LEAST_ROWS_PER_STRATUM = 10
_LEAST_ROWS_PER_CLASS = 20
_LEAST_UNITS_PER_CLASS = 3
_LEAST_VALUES_FOR_A_BEND = 4
# In SDs. Residuals and covariates are winsorised here, so that no outlier decides a test.
_FARTHEST = 3
# Under this p-value a single class's gap is reported. Otherwise it would mostly be noise.
_NOTABLE_P_VALUE = 0.05


class _Subjects(NamedTuple):
    """One class, or all of them."""

    mask: Array
    label: str | None


class _ClaimedShare(NamedTuple):
    """The model claims that this share of any stratum lies in some place relative to its class's mean."""

    share: float
    place: str
    is_there: Array  # (n,)


@dataclass(frozen=True, eq=False)
class _Covariate:
    """A covariate in the checked rows."""

    name: str
    strata: dict[str, Array]  # masks of the rows, under words that describe them
    sd_contrasts: list[Array]  # the directions in which the SD may change
    ranks: Array | None = None  # from 0 to 1; only if the mean can bend along it
    values: Array | None = None

    @property
    def term(self) -> str:
        """As a formula names it."""
        return self.name if self.name.replace(".", "_").isidentifier() else f"`{self.name}`"


def covariate_findings(residuals: QuantileResiduals) -> Iterator[Finding]:
    if not residuals.study.design.variables:
        return
    checks = _CovariateChecks(residuals)
    for name in residuals.study.design.variables:
        covariate = _read_covariate(residuals, name)
        yield checks.of_sd(covariate)
        if trend := checks.of_trend(covariate):
            yield trend


def _read_covariate(residuals: QuantileResiduals, name: str) -> _Covariate:
    """What to test along: a factor's levels, or a number's midranks as shares, and its values for a bend."""
    design = residuals.study.design
    column = residuals.study.covariates[name].iloc[residuals.rows]
    codes, labels = encode(column)
    if name in design.levels or len(labels) == 2:
        strata = {f"with {name}={label_text(label)}": codes == code for code, label in enumerate(labels)}
        indicators = [mask.astype(float) for mask in strata.values()]
        # Of two levels, each gives the same test.
        return _Covariate(name, strata, indicators[1:] if len(labels) == 2 else indicators)

    counts = np.bincount(codes)
    ranks = (np.cumsum(counts) - counts / 2)[codes] / len(codes)
    strata = {
        f"in the lowest quarter of {name}": ranks <= max(0.25, ranks.min()),
        f"in the highest quarter of {name}": ranks >= min(0.75, ranks.max()),
    }
    if name in design.ranges and len(labels) >= _LEAST_VALUES_FOR_A_BEND:
        return _Covariate(name, strata, [ranks], ranks, np.array(labels, dtype=float)[codes])
    return _Covariate(name, strata, [ranks])


class _ScoreTest:
    """Whether a response r goes with a contrast c among some subjects: U = Σ c_i r_i, with c weighted.

    With the variance s² and the intraclass correlation ρ of r, Var U = s²(A + ρB). A is Σ c_i², and B is
    Σ c_i c_j over the ordered pairs of rows that share a cluster. B is large for a covariate that varies
    mostly between clusters, and then the error in ρ counts: hence Satterthwaite's degrees of freedom.
    """

    def __init__(self, residuals: QuantileResiduals, response: Array, subjects: _Subjects) -> None:
        self.subjects = subjects
        self._residuals = residuals
        self._weights = np.where(subjects.mask, residuals.weights, 0)
        self._response = residuals.centred(response)
        n_rows = subjects.mask.sum()
        n_classes = residuals.study.n_classes if subjects.label is None else 1
        self._residual_df = max(n_rows - n_classes * residuals.model.layout.width, 1)
        self._variance = np.sum(self._response[subjects.mask] ** 2) / self._residual_df
        self._correlation = residuals.intraclass_correlation(self._response, subjects.mask)
        n_pairs = max(residuals.pair_sum(subjects.mask.astype(float)), 1)
        self._correlation_variance = 2 * (1 + self._correlation * n_pairs / n_rows) ** 2 / n_pairs

    def p_value(self, contrast: Array) -> float:
        """Two-sided, from t = U/√(Var U)."""
        weighted = self._weights * contrast
        squares = weighted @ weighted
        pairs = self._residuals.pair_sum(weighted)
        factor = squares + self._correlation * pairs
        if self._variance * factor <= 0:
            return 1.0
        df = 2 * factor**2 / (2 * squares**2 / self._residual_df + pairs**2 * self._correlation_variance)
        t = weighted @ self._response / np.sqrt(self._variance * factor)
        return 2 * float(stdtr(df, -abs(t)))


class _CovariateChecks:
    """What the tests along all covariates share."""

    def __init__(self, residuals: QuantileResiduals) -> None:
        self._residuals = residuals
        self._width = residuals.model.layout.width
        self._everyone = _Subjects(np.ones(len(residuals.rows), dtype=bool), None)
        self._classes = [
            _Subjects(residuals.classes == number, label_text(label))
            for number, label in enumerate(residuals.study.class_labels)
        ]
        self._bases = [self._orthonormal_design(one.mask) for one in self._classes]
        tested = [self._everyone, *(one for one in self._classes if self._is_large(one.mask))]
        winsorised = np.clip(residuals.standardised, -_FARTHEST, _FARTHEST)
        self._trend_tests = [_ScoreTest(residuals, winsorised, subjects) for subjects in tested]
        self._sd_tests = [_ScoreTest(residuals, np.abs(winsorised), subjects) for subjects in tested]

    def of_sd(self, covariate: _Covariate) -> Finding:
        """Glejser's test: whether the absolute residual goes with the covariate's ranks, or its levels."""
        residuals = self._residuals
        contrasts = [residuals.centred(contrast) for contrast in covariate.sd_contrasts]
        p_value, subjects = self._most_significant(self._sd_tests, contrasts)
        claim = _ClaimedShare(2 * ndtr(1) - 1, "within one SD of", np.abs(residuals.scores) < 1)
        gap = self._largest_gap(claim, covariate.strata, subjects)
        option = Option("spread", covariate.term)
        if subjects.label is None:
            cause = Message(
                f"The marker's spread changes with {covariate.name!r}, which ", option, " models."
            )
        else:
            cause = Message(
                f"The marker's spread changes with {covariate.name!r}, most clearly in {subjects.label!r}. ",
                "Try ",
                option,
                ", which models a change that the classes share.",
            )
        diagnosis = Diagnosis(p_value, cause)
        return Finding(
            f"spread along {covariate.name}", Assumption.CONSTANT_SD, gap, _LEVEL, lambda: diagnosis
        )

    def of_trend(self, covariate: _Covariate) -> Finding | None:
        """Whether the residual goes with the covariate's square. None if the formula already allows that."""
        if covariate.values is None or covariate.ranks is None:
            return None
        standardised = (covariate.values - covariate.values.mean()) / covariate.values.std()
        bend = self._net_of_design(np.clip(standardised, -_FARTHEST, _FARTHEST) ** 2)
        if bend is None:
            return None
        p_value, subjects = self._most_significant(self._trend_tests, [bend])
        claim = _ClaimedShare(0.5, self._residuals.lower_side, self._residuals.scores < 0)
        middle = {f"in the middle half of {covariate.name}": np.abs(covariate.ranks - 0.5) < 0.25}
        gap = self._largest_gap(claim, covariate.strata | middle, subjects)
        where = "" if subjects.label is None else f", most clearly in {subjects.label!r}"
        cause = Message(
            f"The marker bends along {covariate.name!r}{where}: try a spline in the formula, such as "
            f"ns({covariate.term}, df=3)."
        )
        diagnosis = Diagnosis(p_value, cause)
        return Finding(f"trend along {covariate.name}", Assumption.TREND, gap, _LEVEL, lambda: diagnosis)

    def _is_large(self, members: Array) -> bool:
        """Whether a class can be tested alone. Mostly from one cluster, it shows that cluster's quirks."""
        n_units = effective_count(np.bincount(self._residuals.units[members]))
        return bool(
            members.sum() >= _LEAST_ROWS_PER_CLASS + self._width and n_units >= _LEAST_UNITS_PER_CLASS
        )

    def _orthonormal_design(self, members: Array) -> Array:
        """Q of the QR decomposition of a class's weighted design."""
        residuals = self._residuals
        design = residuals.study.matrix[residuals.rows[members], : self._width]
        return np.linalg.qr(design * np.sqrt(residuals.weights[members, None])).Q

    def _net_of_design(self, values: Array) -> Array | None:
        """The residuals of values (n,) on each class's design, or None if next to nothing is left."""
        left = np.empty(len(values))
        for subjects, basis in zip(self._classes, self._bases, strict=True):
            root_weights = np.sqrt(self._residuals.weights[subjects.mask])
            weighted = values[subjects.mask] * root_weights
            left[subjects.mask] = (weighted - basis @ (basis.T @ weighted)) / root_weights
        return left if left.var() > 1e-6 * values.var() else None

    def _most_significant(self, tests: list[_ScoreTest], contrasts: list[Array]) -> tuple[float, _Subjects]:
        """The least p-value, corrected for all classes and covariates, and the subjects who show it.

        The first test is of all classes together. It overlaps with the others, so it gets a small share of
        the level in a weighted Bonferroni correction.
        """
        p_values = np.array([min(map(test.p_value, contrasts)) for test in tests])
        if len(tests) > 1:
            p_values[0] /= _POOLED_SHARE
            p_values[1:] /= (1 - _POOLED_SHARE) / (len(tests) - 1)
        p_value = bonferroni(p_values.min(), len(contrasts) * len(self._residuals.study.design.variables))
        if p_value >= _NOTABLE_P_VALUE:
            return p_value, self._everyone
        return p_value, tests[p_values.argmin()].subjects

    def _largest_gap(self, claim: _ClaimedShare, strata: dict[str, Array], subjects: _Subjects) -> ClaimGap:
        """Between the claimed share and the counted one, over the strata that have enough of the subjects."""
        who = "the subjects" if subjects.label is None else repr(subjects.label)
        gaps = []
        for description, stratum in strata.items():
            members = stratum & subjects.mask
            if members.sum() < _LEAST_ROWS_PER_STRATUM:
                continue
            weights = self._residuals.weights[members]
            counted = float(weights @ claim.is_there[members] / weights.sum())
            evidence = (
                f"it claims that {claim.share:.0%} of {who} {description} lie {claim.place} their class's "
                f"mean, but {counted:.0%} do"
            )
            gaps.append(ClaimGap(abs(counted - claim.share), evidence))
        if not gaps and subjects.label is not None:
            return self._largest_gap(claim, strata, self._everyone)
        return max(gaps, default=ClaimGap(0.0, ""))
