"""The covariate-adjusted ROC curve and its area (Janes and Pepe 2009)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from clusroc import empirical
from clusroc.accuracy.counting import pair_auc
from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.curve import SHOWN_SPECIFICITIES
from clusroc.analysis.counted.placements import Placements, count_quietly, widened
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import Replicates
from clusroc.data.study import tally
from clusroc.errors import Notes
from clusroc.figures.captions import unquoted
from clusroc.inference.intervals import upper_tail
from clusroc.inference.options import Options
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.number import Estimate, chosen_level
from clusroc.results.table import Table
from clusroc.wording import label_text, listing


class AdjustedAuc(Estimate):
    """The area under the covariate-adjusted ROC curve.

    It is the chance that a case's marker is more extreme than that of a control with the same covariates,
    averaged over the cases.

    Attributes
    ----------
    estimate, se, df : float
        The SE is the jackknife's, with the model refitted in each deletion.
    z, p_value : float
        The one-sided test against 0.5, on the logit scale. If the data chose the order of the classes or
        the marker's direction, the p-value is doubled.
    notes : tuple of str
    """

    def __init__(self, placements: Placements, options: Options, facts: Facts, notes: Notes) -> None:
        estimator = placements.estimator
        study = estimator.study
        self._counted = count_quietly(
            empirical.auc, study, placements.scores, small_sample=True, level=options.level
        )
        notes.replay(self._counted._notes)
        self._n_orders = study.n_orders_tried
        self._refit_se = self._counted.se
        if study.design.variables and self._counted.se > 0:
            replicates = Replicates.of(estimator, options)
            areas = _refitted_areas(placements, replicates)
            uncertainty = replicates.uncertainty(areas[:, None, None], np.array([[True]]), notes)
            self._refit_se = float(uncertainty.se.item())
        super().__init__(
            "AUC",
            self._counted.estimate,
            title=f"Covariate-adjusted AUC of {study.marker_name}",
            facts=facts,
            notes=notes,
            level=options.level,
            df=self._counted.df,
        )

    @property
    def z(self) -> float:
        """The Wald statistic against an AUC of 1/2, on the logit scale: logit(AUC) × AUC(1 − AUC)/SE."""
        if not self.se > 0:
            return np.nan
        logit_se = self.se / (self.estimate * (1 - self.estimate))
        return float(special.logit(self.estimate) / logit_se)

    @property
    def p_value(self) -> float:
        p_value = upper_tail(self.z, self.df) if self.se > 0 else self._counted.p_value
        return float(np.minimum(self._n_orders * p_value, 1))

    def _standard_error(self) -> float:
        return self._refit_se

    def _interval(self, level: float) -> tuple[float, float]:
        return super()._interval(level) if self.se > 0 else self._counted.conf_int(level)

    def _test(self) -> dict[str, float]:
        return {"z": self.z, "p_value": self.p_value}


class AdjustedRocCurve(Result):
    """The ROC curve when each subject has the threshold that gives one specificity at their covariates.

    ``to_frame()`` has ``threshold``, ``sensitivity`` and ``specificity``. The threshold is a placement: a
    subject whose own is higher is positive. The rates are counted.

    Attributes
    ----------
    auc : AdjustedAuc
        The area under the curve, with ``estimate``, ``se``, ``conf_int()`` and ``p_value``.
    placements : pandas.Series
        For each subject, the share of controls with the same covariates whose marker is less extreme, by
        the model. A tied value takes half of its tie. The index is that of the data.
    notes : tuple of str
    """

    _exact = ()
    auc: AdjustedAuc = read_only("_auc")

    def __init__(self, estimator: Estimator, options: Options) -> None:
        estimator.require_classes(
            2, "The adjusted ROC curve", {None: "evaluate, or merge the classes into two with order="}
        )
        study = estimator.study
        notes = estimator.clinical_notes()
        self._placements = Placements(estimator)
        self._options = options
        self._level = options.level
        covariates = listing(study.design.variables, quote=False) if study.design.variables else "nothing"
        facts = [*estimator.facts(), ("Adjusted for", covariates), *study.facts()]
        if study.design.variables:
            notes.add(
                f"Each subject is compared with the model's class {label_text(study.class_labels[0])!r} at "
                "their own covariates. The rates are counted, and the intervals allow for the fit."
            )
        else:
            notes.add("The model has no covariates, so this is the empirical ROC curve.")
        self._auc = AdjustedAuc(self._placements, options, facts, notes)
        self._curve = count_quietly(empirical.roc_curve, study, self._placements.scores, level=options.level)
        frame = self._curve.to_frame()[["threshold", "sensitivity", "specificity"]]
        frame = frame.assign(threshold=special.ndtr(frame["threshold"]))
        super().__init__(f"Covariate-adjusted ROC curve of {study.marker_name}", frame, facts, notes)

    @property
    def placements(self) -> pd.Series:
        index = self._placements.estimator.study.index
        return pd.Series(special.ndtr(self._placements.scores), index, name="placement")

    def band(self, specificity: Any = None, *, level: float | None = None) -> pd.DataFrame:
        """The curve's ``sensitivity`` at each ``specificity``, with pointwise ``ci_low`` and ``ci_high``.

        The limits allow for the clusters, the estimated threshold, and the estimated effects of covariates.

        Parameters
        ----------
        specificity : float or list of float, optional
            By default 0.01, 0.02, ... 0.99.
        level : float, optional
            By default the level that the curve was made with.

        Returns
        -------
        pandas.DataFrame
        """
        level = chosen_level(level, self._level)
        band = self._curve.band(specificity, level=level)
        estimator = self._placements.estimator
        if not estimator.study.design.variables:
            return band
        steps = self._curve.to_frame()
        positions = np.searchsorted(steps["specificity"], band["specificity"])
        cuts = steps["threshold"].to_numpy()[positions]
        extra_se, _ = self._placements.refit_errors(cuts, Replicates.of(estimator, self._options))
        intervals = band[["sensitivity", "ci_low", "ci_high"]].to_numpy().T
        low, high = widened(intervals, extra_se, level, self._auc.df).clip(0, 1)
        return band.assign(ci_low=low, ci_high=high)

    def plot(
        self, ax: Any = None, *, label: str | None = None, color: Any = None, band: bool = False
    ) -> Axes:
        """Draw the curve. Pass the axes to another curve's ``plot`` to overlay the two.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        label : str, optional
            The name in the legend; by default the marker's.
        color : matplotlib colour, optional
        band : bool, default False
            Whether to shade the pointwise confidence band.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.curves import plot_roc_curve, without_notch

        study = self._placements.estimator.study
        name = unquoted(study.marker_name) if label is None else label
        return plot_roc_curve(
            1 - self._keys["specificity"].to_numpy(),
            self._keys["sensitivity"].to_numpy(),
            study.class_labels,
            label=f"{name}: adjusted AUC {self._auc.estimate:.3f}",
            color=color,
            band=without_notch(self.band()) if band else None,
            ax=ax,
        )

    def _tables(self) -> list[Table]:
        [area] = self._auc._tables()
        notes = ("Some specificities; to_frame() has the whole curve.", *self.notes)
        curve = Table(self._title, self.band(SHOWN_SPECIFICITIES), (), notes, ("specificity",))
        return [Table(area.title, area.frame, area.facts), curve]


def _refitted_areas(placements: Placements, replicates: Replicates) -> Array:
    """(R,): the Mann-Whitney AUC of each refit's scores among that refit's subjects."""
    study = placements.estimator.study
    areas = np.full(len(replicates.params), np.nan)
    for batch in replicates.batches(study.n_rows):
        for replicate, scores in enumerate(placements.scores_under(replicates.params[batch]), batch.start):
            if np.isnan(scores).any():
                continue
            distinct, ranks = np.unique(scores, return_inverse=True)
            controls, cases = tally(
                study.classes, ranks, (2, len(distinct)), replicates.row_weights(replicate)
            )
            areas[replicate] = pair_auc(controls, cases)
    return areas
