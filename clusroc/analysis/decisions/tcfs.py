"""True class fractions (TCFs), at given thresholds or at a criterion's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import (
    criterion_facts,
    fixed_fractions,
    note_what_intervals_cover,
    read_goal_if_named,
)
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.region import ConfidenceRegion
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_numbers
from clusroc.data.points import Points
from clusroc.data.recording import grade_positions
from clusroc.data.regression import FormulaStudy
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Fractions
from clusroc.inference.regions import fraction_region
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Call, Option, Term
from clusroc.models.interface import ModelSettings
from clusroc.results.base import read_only
from clusroc.results.estimated import Probabilities, numbered
from clusroc.wording import count, joined, label_text, listing

# No share can vary by more.
_WIDEST_SD = 0.5


@documented
class TcfResult(Probabilities):
    """The share of each class that the thresholds classify rightly, at each covariate point.

    ``to_frame()`` has the covariates, ``tcf1``, ``tcf2`` and so on, their SEs (``se_tcf1``, ...) and
    logit intervals (``ci_low_tcf1``, ``ci_high_tcf1``, ...); after resampling also ``n_used``.

    Attributes
    ----------
    tcfs, se : numpy.ndarray
        Of shape (points, classes).
    cov : numpy.ndarray
        The covariance of the TCFs at each point, (points, classes, classes).
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    _name = "tcf"
    tcfs: Array = read_only("_estimates")

    def __init__(self, *arguments: Any, study: FormulaStudy, df: Array) -> None:
        """``arguments`` are those of `EstimatedResult` after its title. ``df`` is (points, classes)."""
        super().__init__("True class fractions", *arguments)
        self._df_by_class = df
        self._of_classes(study)

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence region of the TCFs at each point.

        {level}
        """
        level = self._level(level)
        by_point = zip(self._estimates, self._uncertainty.cov, self._uncertainty.lopsided_df, strict=True)
        return [
            ConfidenceRegion("tcf", tcfs, fraction_region(tcfs, cov, level, df), level, self._notes)
            for tcfs, cov, df in by_point
        ]

    def _interval_df(self) -> Array:
        return self._df_by_class

    def _columns(self) -> Mapping[str, Any]:
        limits = dict(self.conf_int().items())
        return {**numbered("tcf", self._estimates), **numbered("se_tcf", self.se), **limits, **self._counts()}

    def _shown_columns(self) -> Mapping[str, Any]:
        """Each pair of limits is shown as one column."""
        every_column = super()._shown_columns()
        columns = {name: values for name, values in every_column.items() if not name.startswith("ci_")}
        if self.inference == "none":
            return columns
        return columns | numbered("ci_tcf", fraction_ranges(*self._limits()))


def fraction_ranges(low: Array, high: Array) -> Array:
    """Texts such as '0.612 to 0.745', in the shape of the limits."""
    texts = np.full(low.shape, "", dtype=object)
    for position in zip(*np.nonzero(~np.isnan(low)), strict=True):
        texts[position] = f"{low[position]:.3f} to {high[position]:.3f}"
    return texts


def fraction_df(
    uncertainty: Uncertainty, estimator: Estimator, options: Options, *, optimal: bool = False
) -> Array:
    """The degrees of freedom of each TCF's interval, (m, K).

    A TCF that feels a cluster's shift of all classes has as many as there are clusters, less one. Any other
    rests on the large clusters, and has fewer. ``optimal`` thresholds move with such a shift, so that no
    TCF feels it.
    """
    n_classes = estimator.study.n_classes
    if optimal or not estimator.model.has_cluster_effect:
        return np.minimum(uncertainty.lopsided_df[:, None], estimator.most_df(options)[:n_classes])
    # For an inner class, the shift moves subjects in at one threshold and out at the other.
    inner_classes = [uncertainty.lopsided_df] * (n_classes - 2)
    return np.column_stack([uncertainty.df, *inner_classes, uncertainty.df])


def read_thresholds(
    thresholds: Any, weights: Any, floor: Any, estimator: Estimator, notes: Notes
) -> Goal | Array:
    """A criterion's goal, or checked numbers."""
    goal = read_goal_if_named(thresholds, weights, floor, estimator.study)
    return check_thresholds(thresholds, estimator, notes) if goal is None else goal


def check_thresholds(thresholds: Any, estimator: Estimator, notes: Notes) -> Array:
    """As numbers in the order of the classes: falling, for a marker that falls."""
    study = estimator.study
    settings = estimator.model.settings
    values = _as_numbers(thresholds, study)
    if settings.sign < 0 and values[0] > values[-1]:
        values = values[::-1]
    if (np.diff(values) <= 0).any():
        others = ", and so on" if len(values) > 2 else ""
        raise InputError(
            f"The first threshold must be below the second{others}, but they are "
            f"{threshold_text(values, 'g', study.grades)}. Give the one between classes 1 and 2 first."
        )
    if estimator.model.is_boxcox and values[0] <= 0:
        raise InputError(
            f"Under Box-Cox thresholds must be positive, but the first is {values[0]:g}. Give them on the "
            f"scale of ",
            Term(study.marker_name),
            " itself, not on the transformed one.",
        )
    _refuse_past_limits(values, settings)
    lowest = study.marker.min()
    highest = study.marker.max()
    if not study.grades and (values[0] < lowest or values[-1] > highest):
        notes.add(
            f"A threshold is outside the range of {study.marker_name} in the data ({lowest:.6g} to "
            f"{highest:.6g}). Thresholds are on the scale of the formula's left side."
        )
    return values[:: settings.sign]


def _as_numbers(thresholds: Any, study: FormulaStudy) -> Array:
    """One for each cut. A grade becomes its position."""
    n_cuts = study.n_classes - 1
    listed = [thresholds] if n_cuts == 1 and np.ndim(thresholds) == 0 else thresholds
    if study.grades:
        if np.ndim(listed) != 1 or len(listed) != n_cuts:
            raise InputError(
                Option("thresholds"),
                f" must be {count(n_cuts, 'grade')} of {listing(study.grades)}, not {thresholds!r}.",
            )
        listed = grade_positions(list(listed), study.grades, Option("thresholds"))
    example = tuple(range(350, 1000 * n_cuts, 1000))
    return check_numbers(Option("thresholds"), listed, n_cuts, str(example))


def _refuse_past_limits(values: Array, settings: ModelSettings) -> None:
    """The lower class takes the threshold's own value, so only the limit on its side can be one."""
    rising = settings.sign * values
    first_limit, last_limit = np.sort(settings.sign * np.array(settings.limits))
    is_past = (rising < first_limit) | (rising >= last_limit)
    if is_past.any():
        raise InputError(
            f"A threshold of {values[is_past][0]:g} would divide values that are only known to be at or past "
            "a detection limit. Choose one between the ",
            Option("limits"),
            ".",
        )


def threshold_text(values: Array, style: str = ".10g", grades: Sequence[Any] = ()) -> str:
    """As in '1.5 and 3', or with the names of grades."""
    if grades:
        return joined([label_text(grades[int(value)]) for value in values])
    return joined([format(value, style) for value in values])


def tcfs_at(estimator: Estimator, values: Array, points: Points, options: Options, notes: Notes) -> TcfResult:
    """At thresholds from `check_thresholds`."""
    study = estimator.study
    has_result = estimator.ordered_points(points, notes)
    quantity = Fractions(estimator.model.parametrisation, points.matrix, values[None])
    estimates, uncertainty = estimator.estimate(quantity, options, notes, has_result)
    facts = [*estimator.facts(), ("Thresholds", threshold_text(values, grades=study.grades))]
    df = fraction_df(uncertainty, estimator, options)
    return TcfResult(points.frame, facts, notes, estimates, uncertainty, options, study=study, df=df)


def optimal_tcfs(
    estimator: Estimator, goal: Goal, points: Points, options: Options, notes: Notes
) -> TcfResult:
    """At a criterion's thresholds, which every refit seeks anew."""
    study = estimator.study
    population = TargetPopulation.at(estimator, points, notes)
    note_what_intervals_cover(goal, False, notes)
    performance = population.performance((goal,), _right_calls)
    is_fixed = fixed_fractions(goal, study.n_classes, False)
    estimates, uncertainty = population.estimate(performance, is_fixed, options, notes)
    if np.isnan(estimates[population.has_result]).any():
        notes.warn("No optimal thresholds were found at some points, so the TCFs there are NaN.")
    remark_on_optimum(estimates, uncertainty.se, study, notes)
    facts = [*estimator.facts(), *criterion_facts(goal, study)]
    df = fraction_df(uncertainty, estimator, options, optimal=True)
    return TcfResult(points.frame, facts, notes, estimates, uncertainty, options, study=study, df=df)


def _right_calls(shares: Array, prevalence: Array) -> Array:
    return np.diagonal(shares[:, :, 0], axis1=-2, axis2=-1)


def remark_on_optimum(tcfs: Array, se: Array, study: FormulaStudy, notes: Notes) -> None:
    """Of the TCFs (rows, K) at a criterion's thresholds."""
    never_called = [study.class_labels[position] for position in np.flatnonzero((tcfs == 0).any(axis=0))]
    if never_called:
        notes.add(
            f"A TCF of 0 means that the criterion is best if it never calls class {listing(never_called)}. "
            "The criterion 'MV' gives every class a range."
        )
    if (se > _WIDEST_SD).any():
        notes.warn(
            "Quite different thresholds are nearly as good by this criterion, and the refits jump between "
            "them, so these SEs and intervals say little. Try another criterion",
            Call(", or operating_point with fixed=True for this fit's very thresholds", command=""),
            ".",
        )
