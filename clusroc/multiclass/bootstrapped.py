"""What the measures return: estimates whose bootstrap runs on request."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.inference.intervals import probability_interval, wald_interval
from clusroc.multiclass.evaluation import MeasureEvaluation
from clusroc.multiclass.hypervolume.counting import SampledHum
from clusroc.results.base import read_only
from clusroc.results.number import Estimate
from clusroc.results.table import Table, format_number

_IN_SAMPLE_NOTE = (
    "A model is judged here on the subjects that it was fitted to, which flatters it. "
    "Out-of-fold probabilities, or new data, give a fairer figure."
)


class _BootstrappedEstimate(Estimate):
    """What `Accuracy` and `Gain` share. In each array the overall value comes first, then the classes'."""

    _se_on_request = True
    nobs: int = read_only("_evaluation.study.n_rows")

    def __init__(self, evaluation: MeasureEvaluation, name: str, facts: list[tuple[str, str]]) -> None:
        measure = evaluation.measure
        study = evaluation.study
        notes = evaluation.notes
        super().__init__(
            name,
            evaluation.estimates[0],
            title=f"{name} from class probabilities",
            facts=[*study.facts(), *measure.facts, *facts],
            notes=notes,
            level=evaluation.options.level,
            df=study.df,
        )
        self._evaluation = evaluation
        why_no_se = study.why_no_se()
        if why_no_se:
            notes.warn(why_no_se)
        for note in measure.notes:
            notes.add(note)
        if evaluation.judges_a_model_in_sample:
            notes.add(_IN_SAMPLE_NOTE)
        if self._sampled_hums:
            n_draws = self._sampled_hums[0].n_draws
            notes.add(
                f"There are more tuples than max_tuples, so {n_draws:,} were drawn at random. "
                f"That adds an error with an SD of {self.sampling_se:.2g}."
            )

    @property
    def sampling_se(self) -> float:
        # For a gain this is an upper bound: SD(A − B) ≤ SD(A) + SD(B), whatever the correlation.
        return float(sum(statistic.sampling_se for statistic in self._sampled_hums))

    @property
    def per_class(self) -> pd.Series:
        if self._evaluation.measure.class_weights is None:
            raise InputError(f"{self._measure} has no value per class. pdi, ccp and r_squared have one.")
        index = pd.Index(self._evaluation.study.class_labels, name="class")
        return pd.Series(self._evaluation.estimates[1:].copy(), index=index, name=self._measure)

    def to_frame(self, *, per_class: bool = False) -> pd.DataFrame:
        """The estimate with ``se``, ``ci_low`` and ``ci_high``. This runs the bootstrap, once.

        Parameters
        ----------
        per_class : bool, default False
            Whether to give a row per ``class`` in place of the overall row.
        """
        if not per_class:
            return super().to_frame()
        frame = self._class_estimates()
        self.conf_int()  # from here on, printing shows the SEs too
        se = self._standard_errors[1:]
        low, high = self._limits(frame["estimate"].to_numpy(), se, self._level)
        return frame.assign(se=se, ci_low=low, ci_high=high)

    @property
    def _sampled_hums(self) -> list[SampledHum]:
        return [statistic for statistic in self._evaluation.statistics if isinstance(statistic, SampledHum)]

    @cached_property
    def _standard_errors(self) -> Array:
        errors = self._evaluation.standard_errors()
        if (errors == 0).any():
            self._notes.add("An SE of 0 says only that no resample differed; its interval means little.")
        return errors

    def _standard_error(self) -> float:
        return float(self._standard_errors[0])

    def _limits(self, estimate: ArrayLike, se: ArrayLike, level: float) -> tuple[Array, Array]:
        """The Wald interval, estimate ± t × SE."""
        return wald_interval(estimate, se, level, self._df)

    def _interval(self, level: float) -> tuple[float, float]:
        low, high = self._limits(self.estimate, self.se, level)
        return float(low), float(high)

    def _class_estimates(self) -> pd.DataFrame:
        return self.per_class.rename("estimate").reset_index()

    def _tables(self) -> list[Table]:
        [overall] = super()._tables()
        if self._evaluation.measure.class_weights is None:
            return [overall]
        bootstrap_has_run = "se" in overall.frame
        frame = self.to_frame(per_class=True) if bootstrap_has_run else self._class_estimates()
        return [replace(overall, notes=()), Table("Per class", frame, notes=overall.notes)]


class Accuracy(_BootstrappedEstimate):
    """A measure of class probabilities. The bootstrap runs when the SE or an interval is first asked for.

    Attributes
    ----------
    estimate : float
    se : float
        NaN if a class has only one subject, or only one cluster. The interval is on the logit scale.
    per_class : pandas.Series
        The estimate for each class, where the measure has one.
    sampling_se : float
        The error of a HUM that was sampled; 0 for an exact count.
    df : float
        Degrees of freedom of the interval: infinite without clusters.
    nobs : int
    notes : tuple of str
    """

    def __init__(self, evaluation: MeasureEvaluation) -> None:
        measure = evaluation.measure
        facts = [] if measure.chance is None else [("Chance", f"1/{round(1 / measure.chance):,}")]
        super().__init__(evaluation, measure.name, facts)
        if abs(self.estimate - measure.perfect) < 1e-14:
            self._notes.warn(
                f"{measure.name} is {measure.perfect:g}, as under perfect separation. Resamples cannot show "
                "how far other subjects would fall short of that, so the SE and the interval mean little."
            )
        elif evaluation.estimates.max() > 1 + 1e-9:
            self._notes.warn(
                f"{measure.name} exceeds 1 for a class: the probabilities are not calibrated here."
            )

    def _limits(self, estimate: ArrayLike, se: ArrayLike, level: float) -> tuple[Array, Array]:
        """The Wald interval on the logit scale. An R² above 1 has no logit, and gets the plain one."""
        logit_limits = probability_interval(estimate, se, level, "logit", self._df)
        plain_limits = super()._limits(estimate, se, level)
        low, high = np.where(np.greater(estimate, 1), plain_limits, logit_limits)
        return low, high


class Gain(_BootstrappedEstimate):
    """The gain in a measure from one set of probabilities to another, on the same subjects.

    Attributes
    ----------
    estimate : float
        ``after - before``.
    before, after : float
        The measure for each: the weighted CCP for NRI, and the weighted R² for IDI.
    se, per_class, sampling_se, df, nobs, notes
        As in `Accuracy`. The interval is symmetric.
    """

    def __init__(self, evaluation: MeasureEvaluation, name: str) -> None:
        before, after = map(format_number, evaluation.values_by_set[:, 0])
        super().__init__(evaluation, name, [("Before", before), ("After", after)])

    @property
    def before(self) -> float:
        return float(self._evaluation.values_by_set[0, 0])

    @property
    def after(self) -> float:
        return float(self._evaluation.values_by_set[1, 0])
