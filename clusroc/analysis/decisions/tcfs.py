"""True class fractions at given thresholds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import held_fractions, reading_facts, remark_on_optimum
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.region import ConfidenceRegion
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_numbers
from clusroc.data.points import Points
from clusroc.data.recording import grade_positions
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Fractions
from clusroc.inference.regions import fraction_region
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Option, Term
from clusroc.models.interface import ModelSettings
from clusroc.results.base import read_only
from clusroc.results.estimated import Probabilities, numbered
from clusroc.wording import count, joined, label_text, listing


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

    def __init__(self, *arguments: Any, df: Array) -> None:
        super().__init__(*arguments)
        self._df_by_class = df

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence region of the TCFs at each point.

        {level}
        """
        level = self._level(level)
        return [
            ConfidenceRegion("tcf", estimate, fraction_region(estimate, cov, level, df), level, self._notes)
            for estimate, cov, df in zip(
                self._estimates, self._uncertainty.cov, self._uncertainty.lopsided_df, strict=True
            )
        ]

    def _interval_df(self) -> Array:
        return self._df_by_class

    def _columns(self) -> Mapping[str, Any]:
        limits = dict(self.conf_int().items())
        return {**numbered("tcf", self._estimates), **numbered("se_tcf", self.se), **limits, **self._counts()}

    def _shown_columns(self) -> Mapping[str, Any]:
        columns = {
            name: values for name, values in super()._shown_columns().items() if not name.startswith("ci_")
        }
        if self.inference == "none":
            return columns
        return columns | numbered("ci_tcf", fraction_ranges(*self._limits()))


def fraction_ranges(low: Array, high: Array) -> Array:
    texts = np.vectorize(lambda a, b: "" if np.isnan(a) else f"{a:.3f} to {b:.3f}", otypes=[object])
    with np.errstate(invalid="ignore"):
        return np.asarray(texts(low, high))


def fraction_df(
    uncertainty: Uncertainty, estimator: Estimator, options: Options, *, optimal: bool = False
) -> Array:
    """(m, K). ``optimal`` thresholds move with a shift of all classes, so that no TCF feels one."""
    n_classes = estimator.study.n_classes
    if optimal or not estimator.model.has_cluster_effect:
        return np.minimum(uncertainty.lopsided_df[:, None], estimator.most_df(options)[:n_classes])
    # A cluster's effect moves subjects in at one threshold and out at the other, so an inner class's TCF
    # hardly feels it, and rests on the large clusters.
    return np.column_stack([uncertainty.df, *[uncertainty.lopsided_df] * (n_classes - 2), uncertainty.df])


def check_thresholds(thresholds: Any, estimator: Estimator, notes: Notes) -> Array:
    """In the order of the classes: falling, for a marker that falls."""
    name, marker, size = estimator.study.marker_name, estimator.study.marker, estimator.study.n_classes - 1
    listed = [thresholds] if size == 1 and np.ndim(thresholds) == 0 else thresholds
    if grades := estimator.study.grades:
        if np.ndim(listed) != 1 or len(listed) != size:
            raise InputError(
                Option("thresholds"),
                f" must be {count(size, 'grade')} of {listing(grades)}, not {thresholds!r}.",
            )
        listed = grade_positions(list(listed), grades, Option("thresholds"))
    values = check_numbers(Option("thresholds"), listed, size, str(tuple(range(350, 1000 * size, 1000))))
    if estimator.model.settings.sign < 0 and values[0] > values[-1]:
        values = values[::-1]
    if (np.diff(values) <= 0).any():
        raise InputError(
            f"The first threshold must be below the second{', and so on' * (size > 2)}, but they are "
            f"{threshold_text(values, 'g', grades)}. "
            "Give the one between classes 1 and 2 first."
        )
    if estimator.model.is_boxcox and values[0] <= 0:
        raise InputError(
            f"Under Box-Cox thresholds must be positive, but the first is {values[0]:g}. Give them on the "
            f"scale of ",
            Term(name),
            " itself, not on the transformed one.",
        )
    _refuse_past_limits(values, estimator.model.settings)
    if not grades and (values[0] < marker.min() or values[-1] > marker.max()):
        notes.add(
            f"A threshold is outside the range of {name} in the data ({marker.min():.6g} to "
            f"{marker.max():.6g}). Thresholds are on the scale of the formula's left side."
        )
    return values[:: estimator.model.settings.sign]


def _refuse_past_limits(values: Array, settings: ModelSettings) -> None:
    """The lower class takes the threshold's own value, so only the limit on its side can be one."""
    first, last = settings.limits[:: settings.sign]
    past = (settings.sign * values < settings.sign * first) | (settings.sign * values >= settings.sign * last)
    if past.any():
        raise InputError(
            f"A threshold of {values[past][0]:g} would divide values that are only known to be at or past a "
            "detection limit. Choose one between the ",
            Option("limits"),
            ".",
        )


def threshold_text(values: Array, style: str = ".10g", grades: Sequence[Any] = ()) -> str:
    return joined([label_text(grades[int(value)]) if grades else format(value, style) for value in values])


def tcfs_at(
    estimator: Estimator, thresholds: Any, points: Points, options: Options, notes: Notes
) -> TcfResult:
    values = check_thresholds(thresholds, estimator, notes)
    ordered = estimator.ordered_points(points, notes)
    quantity = Fractions(estimator.model.parametrisation, points.matrix, values[None])
    estimates, uncertainty = estimator.estimate(quantity, options, notes, ordered)
    facts = [*estimator.facts(), ("Thresholds", threshold_text(values, grades=estimator.study.grades))]
    df = fraction_df(uncertainty, estimator, options)
    result = TcfResult(
        "True class fractions", points.frame, facts, notes, estimates, uncertainty, options, df=df
    )
    return result._of_classes(estimator.study)


def optimal_tcfs(population: TargetPopulation, goal: Goal, options: Options, notes: Notes) -> TcfResult:
    study = population.estimator.study
    facts = [*population.facts(), *reading_facts(goal, study, False, notes)]
    held = held_fractions(goal, study.n_classes, False)
    estimates, uncertainty = population.estimate(
        population.performance((goal,), _diagonal), held, options, notes
    )
    if np.isnan(estimates[population.rows]).any():
        notes.warn("No optimal thresholds were found at some points, so the TCFs there are NaN.")
    remark_on_optimum(estimates, uncertainty.se, study, notes)
    df = fraction_df(uncertainty, population.estimator, options, optimal=True)
    return TcfResult(
        "True class fractions", population.keys, facts, notes, estimates, uncertainty, options, df=df
    )._of_classes(study)


def _diagonal(shares: Array, prevalence: Array) -> Array:
    return np.diagonal(shares[:, :, 0], axis1=-2, axis2=-1)
