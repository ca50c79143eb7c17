"""``empirical.by_site``, and its result."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from clusroc.aliases import Figure
from clusroc.arguments import check_choice, check_fraction
from clusroc.empirical.reading import StudyArguments
from clusroc.empirical.strata.presenting import chosen_measures
from clusroc.empirical.strata.site_findings import METHODS, SiteFindings
from clusroc.empirical.strata.site_report import draw_sites, present_sites
from clusroc.empirical.strata.study import CalledStudy, Strata, call_subjects, public_frame, read_stratified
from clusroc.errors import Notes
from clusroc.messages import Option
from clusroc.results.base import Answer, read_only
from clusroc.results.presentation import Presentation


class SiteAccuracy(Answer):
    """Accuracy at each site, its mean over the sites, and the range to expect at a new one.

    ``to_frame()`` has a row per measure: ``measure``, ``estimate``, ``ci_low``, ``ci_high``,
    ``prediction_low``, ``prediction_high``, ``tau``, ``i_squared`` and ``n_sites``. Thresholds add ``of``,
    and the rows ``tcf``, ``sensitivity``, ``specificity``, ``ppv`` and ``npv`` of an `OperatingPoint`.

    ``tau`` is the SD of the sites' true values, on the logit scale. ``i_squared`` is the share of a typical
    site's variance that is not sampling error, from 0 to 1. What the sites cannot tell is NaN, and ``notes``
    says why.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    estimate : float
        The mean AUC, VUS or HUM.
    sites : pandas.DataFrame
        A row per site and measure: ``site``, ``measure``, ``estimate``, ``ci_low``, ``ci_high``, its share of
        the ``weight`` in the mean, and the class sizes ``n1``, ``n2`` and so on.
    excluded : pandas.DataFrame
        The sites that did not enter a measure's mean: ``site``, ``measure`` and ``reason``.
    class_order : tuple
    direction : {"higher", "lower"}
    level : float
    """

    class_order: tuple[Any, ...] = read_only("_findings.called.study.class_labels")
    direction: str = read_only("_findings.called.ordering.direction")
    level: float = read_only("_findings.level")

    def __init__(self, called: CalledStudy, sites: Strata, method: str, level: float, notes: Notes) -> None:
        self._findings = SiteFindings(called, sites, method, level, notes)
        title = f"Accuracy of {called.study.marker_name} by site"
        super().__init__(title, public_frame(self._findings.means, called), called.ordering.facts(), notes)
        self._exact = ()

    @property
    def estimate(self) -> float:
        return float(self._findings.means["estimate"].iloc[0])

    @property
    def sites(self) -> pd.DataFrame:
        return public_frame(self._findings.by_site, self._findings.called)

    @property
    def excluded(self) -> pd.DataFrame:
        return public_frame(self._findings.excluded, self._findings.called)

    def present(self) -> Presentation:
        """What a report shows: the answer, the tables and figures, and a methods paragraph."""
        frames = {"estimates": self.to_frame(), "sites": self.sites}
        return present_sites(self._findings, self._title, self.notes, frames)

    def plot(self, measure: str | None = None, *, of: Any = None, figure: Figure | None = None) -> Figure:
        """A forest plot, or for more than 60 sites a funnel plot.

        Parameters
        ----------
        measure : str, optional
            By default the AUC, VUS or HUM. Otherwise a measure of ``to_frame()``, or "rates" for the
            sensitivity beside the specificity, or with more classes each one's TCF.
        of : optional
            One class or cut, where a measure has several.
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.
        """
        called = self._findings.called
        measures = called.measures[:1] if measure is None else chosen_measures(called, measure, of)
        return draw_sites(self._findings, measures, figure)


def by_site(
    classes: Any,
    marker: Any,
    sites: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    thresholds: Any = None,
    method: str = "stable",
    level: float = 0.95,
    missing: str = "drop",
) -> SiteAccuracy:
    """Will the test work at my hospital? A random-effects meta-analysis of the sites of one study.

    Subjects are compared only with others of their own site. One order and one direction hold for all sites.

    Parameters
    ----------
    classes, marker, data, direction, sample_weights, counts, level, missing
        As in `hum`.
    sites : array-like
        Each subject's centre, or study.
    order : list, optional
        As in `auc`, or with thresholds as in `operating_point`.
    clusters : array-like, optional
        Units within the sites, such as patients who have several visits.
    thresholds : optional
        As in `operating_point`, to get rates too. A yes-or-no test needs none.
    method : {"stable", "classic"}, default "stable"
        How the sites' HUMs are pooled. "stable" takes in every site that holds each class, however small.
        "classic" is R's ``metamisc::valmeta``. It leaves out sites with a HUM of 1 or one subject in a class,
        and its range for a new site is too short.

    Returns
    -------
    SiteAccuracy

    Notes
    -----
    The sites' true values are taken as normal on the logit scale, with the SD τ. For the HUM, τ is estimated
    by REML, and the mean has the interval of Knapp and Hartung [1]_. "classic" gives each site its own DeLong
    variance. "stable" pools the variance of the placements over the sites, and linearises the logit.
    So "stable" estimates the mean of the sites' true HUMs, and "classic" the HUM at their mean logit, which
    lies further from one half when sites differ much.

    A rate takes a binomial mixed model [2]_ under either method, as ``lme4::glmer`` fits it. Its mean is the
    rate of a typical site, which adding up the sites' counts does not give.

    The range for a new site allows for the uncertainty of τ, and needs five sites or more.

    References
    ----------
    .. [1] Knapp and Hartung (2003). Statistics in Medicine 22(17), 2693-2710.
    .. [2] Stijnen, Hamza and Ozdemir (2010). Statistics in Medicine 29(29), 3046-3067.

    Examples
    --------
    >>> from clusroc import datasets, empirical
    >>> patients = datasets.load_memory_clinic()
    >>> stages = ["healthy", "early", "late"]
    >>> result = empirical.by_site("stage", "tau", "clinic", data=patients, order=stages)
    >>> result.to_frame()[["measure", "n_sites"]].to_numpy().tolist()
    [['VUS', 16]]
    """
    check_choice(Option("method"), method, METHODS)
    level = check_fraction("level", level)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, strata, notes = read_stratified(arguments, marker, "sites", sites)
    called = call_subjects(study, thresholds, arguments.order, direction, notes)
    return SiteAccuracy(called, strata, method, level, notes)
