"""The calibration of each site, its random-effects mean, and the range to expect at a new site."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Figure
from clusroc.data.study import Study
from clusroc.empirical.risks.calibration import MEASURE_TITLES
from clusroc.empirical.risks.recalibration import calibration_intercept, calibration_slope, log_odds
from clusroc.empirical.risks.study import ratio_of_totals, risk_df
from clusroc.empirical.strata.pooling import FEWEST_TO_PREDICT
from clusroc.empirical.strata.study import Strata
from clusroc.errors import Notes
from clusroc.figures.forest_layout import MOST_FOREST_ROWS, forest_height
from clusroc.inference.intervals import wald_interval
from clusroc.inference.random_effects import NormalSites
from clusroc.results.base import Answer, read_only
from clusroc.results.journal import ABSENT, number, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import PAGE_INCHES, Presentation, PrintedFigure, PrintedTable
from clusroc.wording import count, listing

# With fewer subjects in a class, a site's estimates are too far from normal to pool.
_FEWEST_PER_CLASS = 10
_RATIO = "observed_over_expected"
_IDEALS = {"intercept": 0, "slope": 1, _RATIO: 1}
_LIMITS = ["estimate", "ci_low", "ci_high"]
_PREDICTION = ["prediction_low", "prediction_high"]


class SiteCalibration(Answer):
    """The calibration of a risk over the sites that have ten subjects of each class.

    ``to_frame()`` has the columns of `by_site`, for the ``intercept``, the ``slope`` and
    ``observed_over_expected``. The last is pooled on the log scale, and its ``tau`` is on that scale.

    Attributes
    ----------
    summary : str
    sites : pandas.DataFrame
        ``site``, ``measure``, ``estimate``, ``ci_low``, ``ci_high``, the site's ``n``, and its ``observed``
        and ``expected`` numbers of outcomes. A site that is too small has only those numbers.
    """

    sites: pd.DataFrame = read_only("_sites")

    def __init__(self, study: Study, sites: Strata, level: float) -> None:
        notes = Notes()
        keys = pd.DataFrame({"measure": list(_IDEALS)})
        super().__init__(f"Calibration of {study.marker_name} by site", keys, (), notes)
        self._level = level
        self._n_sites = len(sites)
        is_large = sites.class_sizes(study).min(axis=1) >= _FEWEST_PER_CLASS
        logits = log_odds(study, Notes(silent=True))  # the overall calibration tells of risks of 0 and 1
        # For each measure and site: the estimate, its SE, and their degrees of freedom.
        numbers = np.full((len(_IDEALS), len(sites), 3), np.nan)
        for site in np.flatnonzero(is_large):
            in_site = sites.codes == site
            numbers[:, site] = _within_site(study.where(in_site), logits[in_site])
        totals = {
            "n": np.bincount(sites.codes),
            "observed": np.bincount(sites.codes, study.classes).astype(int),
            "expected": np.bincount(sites.codes, study.marker),
        }
        frames = []
        means = []
        for measure, (estimates, se, df) in zip(_IDEALS, numbers.transpose(0, 2, 1), strict=True):
            limits = _on_its_scale(measure, np.array([estimates, *wald_interval(estimates, se, level, df)]))
            columns = dict(zip(_LIMITS, limits, strict=True))
            frames.append(pd.DataFrame({"site": sites.labels, "measure": measure, **columns, **totals}))
            means.append(_pooled(measure, estimates[se > 0], se[se > 0], level))
        self._sites = pd.concat(frames, ignore_index=True)
        self._means = pd.DataFrame(means, index=list(_IDEALS))
        if not is_large.all():
            small = sites.named(~is_large)
            notes.add(
                f"The calibration by site leaves out {count(len(small), 'site')} with fewer than "
                f"{_FEWEST_PER_CLASS} subjects in a class: {listing(small)}."
            )

    def _columns(self) -> Mapping[str, Any]:
        return {name: column.to_numpy() for name, column in self._means.items()}

    def plot(self, figure: Figure | None = None) -> Figure:
        """A forest plot of observed over expected and of the slope, for up to 60 of the largest sites."""
        from clusroc.figures.forest import ForestPanel, plot_forest

        shown = self._shown_sites()
        tier = []
        for measure in (_RATIO, "slope"):
            rows = self._sites[(self._sites["measure"] == measure) & self._sites["site"].isin(shown)]
            mean = self._means.loc[measure]
            counted = "observed" if measure == _RATIO else "n"
            panel = ForestPanel(
                "O/E" if measure == _RATIO else "Slope",
                rows["estimate"].to_numpy(),
                rows[["ci_low", "ci_high"]].to_numpy().T,
                "Events" if measure == _RATIO else "n",
                [f"{total:,}" for total in rows[counted]],
                mean=mean[_LIMITS].tolist(),
                prediction=mean[_PREDICTION].tolist(),
                reference=_IDEALS[measure],
                is_share=False,
            )
            tier.append(panel)
        return plot_forest(shown, "Site", [tier], self._level, figure)

    def _shown_sites(self) -> list[Any]:
        rows = self._sites[self._sites["measure"] == _RATIO].dropna(subset="estimate")
        return rows.nlargest(MOST_FOREST_ROWS, "n").sort_index()["site"].tolist()

    def present(self) -> Presentation:
        """What a report shows: the answer, the table and the figure, and a methods sentence."""
        columns = {
            "Measure": [MEASURE_TITLES[measure] for measure in _IDEALS],
            f"Mean ({level_words(self._level)} CI)": [self._mean_text(measure) for measure in _IDEALS],
            "Range at a new site": [self._range_text(measure) for measure in _IDEALS],
            "Sites": [f"{n_sites:,}" for n_sites in self._means["n_sites"]],
        }
        n_shown = len(self._shown_sites())
        legend = (
            "O/E is observed over expected outcomes. Both it and the slope are 1 for right risks. The "
            "diamond spans the interval of the random-effects mean, and any bar the range at a new site."
        )
        if n_shown < self._means.loc[_RATIO, "n_sites"]:
            legend += f" Only the {n_shown} largest sites are shown."
        height = forest_height(n_shown, is_pooled=True)
        figure = PrintedFigure("site-calibration", self._title, legend, self.plot, height, PAGE_INCHES)
        return Presentation(
            "Calibration by site",
            summary=[self._sentence()],
            tables=[PrintedTable("Site calibration", f"{self._title}.", pd.DataFrame(columns))],
            figures=[figure] if n_shown else [],
            notes=self.notes,
            methods=(
                f"Calibration was estimated in each site with {_FEWEST_PER_CLASS} or more subjects of each "
                f"class, and pooled by a random-effects model with REML, observed over expected on the log "
                f"scale."
            ),
            frames={"estimates": self.to_frame(), "sites": self.sites},
        )

    def _mean_text(self, measure: str) -> str:
        estimate, low, high = self._means.loc[measure, _LIMITS]
        return with_interval(estimate, low, high, 2)

    def _range_text(self, measure: str) -> str:
        low, high = self._means.loc[measure, _PREDICTION]
        return ABSENT if np.isnan(low) else f"{number(low, 2)} to {number(high, 2)}"

    def _sentence(self) -> str:
        n_used = int(self._means.loc[_RATIO, "n_sites"])
        if n_used < 2:
            return "Too few sites are large enough to tell how the calibration differs between them."
        text = (
            f"Over the {n_used:,} of {self._n_sites:,} sites that are large enough, the ratio of observed to "
            f"expected averaged {self._mean_text(_RATIO)}."
        )
        if n_used < FEWEST_TO_PREDICT:
            return f"{text} So few sites cannot tell what to expect at a new one."
        return f"{text} At a new site, expect {self._range_text(_RATIO)}."


def _within_site(site: Study, logits: Array) -> Array:
    """For each measure, its estimate, SE and degrees of freedom. The ratio is on the log scale."""
    if site.n_units == 1:  # the site is the cluster, so its subjects are the units within it
        site = replace(site, clusters=None, cluster_labels=())
    intercept = calibration_intercept(site, logits)
    slope = calibration_slope(site, logits)
    ratio, ratio_se = ratio_of_totals(site, site.classes, site.marker)
    df = risk_df(site)
    return np.array(
        [
            (intercept.estimate, intercept.se, df),
            (slope.estimate, slope.se, df),
            (np.log(ratio), ratio_se / ratio, df),
        ]
    )


def _on_its_scale(measure: str, values: Array) -> Array:
    return np.exp(values) if measure == _RATIO else values


def _pooled(measure: str, estimates: Array, se: Array, level: float) -> dict[str, Any]:
    """By REML, with Knapp and Hartung's SE and t on c − 1 degrees of freedom, as `by_site` pools."""
    limits = np.full(5, np.nan)
    tau = i_squared = np.nan
    if len(estimates) > 1:
        model = NormalSites(estimates, se**2)
        limits[:3] = (
            model.mean,
            *wald_interval(model.mean, model.se(least_ratio=1), level, len(estimates) - 1),
        )
        if len(estimates) >= FEWEST_TO_PREDICT:
            limits[3:] = model.prediction(level)
        tau = model.tau
        i_squared = model.i_squared
    columns = dict(zip([*_LIMITS, *_PREDICTION], _on_its_scale(measure, limits), strict=True))
    return {**columns, "tau": tau, "i_squared": i_squared, "n_sites": len(estimates)}
