"""The accuracy by site in words, tables and figures."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array, Figure
from clusroc.empirical.prose import share_decimals
from clusroc.empirical.strata import presenting
from clusroc.empirical.strata.pooling import FEWEST_TO_PREDICT
from clusroc.empirical.strata.site_findings import SiteFindings
from clusroc.empirical.strata.study import Measure, rows_of
from clusroc.figures import forest_layout
from clusroc.results.journal import ABSENT, number
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable
from clusroc.wording import count, joined

_MOST_SITES_TABULATED = 500
_KNAPP = (
    "Knapp and Hartung (2003). Improved tests for a random effects meta-regression with a single covariate. "
    "Statistics in Medicine 22(17), 2693-2710."
)
_STIJNEN = (
    "Stijnen, Hamza and Ozdemir (2010). Random effects meta-analysis of event outcome in the framework of "
    "the generalized linear mixed model with applications in sparse data. Statistics in Medicine 29(29), "
    "3046-3067."
)
_HOW_TO_READ = (
    "Each site's subjects are compared only with one another. The interval of the mean "
    "narrows as sites are added. The range for a new site does not narrow to nothing: it shows how "
    "much sites truly differ. τ is the SD between sites on the logit scale, and I² the share of a typical "
    "site's variance that is not sampling error."
)


def present_sites(
    findings: SiteFindings, title: str, notes: Sequence[str], frames: Mapping[str, pd.DataFrame]
) -> Presentation:
    figures = _figures(findings)
    has_few = len(findings.sites) <= _MOST_SITES_TABULATED
    return Presentation(
        title,
        summary=[" ".join(filter(None, [_hum_sentences(findings), _rate_sentences(findings)]))],
        introduction=[_HOW_TO_READ],
        tables=[_means_table(findings)],
        figures=figures[:2],
        appendix=[*figures[2:], *([_sites_table(findings)] if has_few else [])],
        notes=notes,
        methods=_methods(findings),
        references=[_KNAPP] if findings.called.calls is None else [_KNAPP, _STIJNEN],
        frames=frames,
    )


def _new_site_range(row: Mapping[str, float], decimals: int | None = None) -> str:
    low = row["prediction_low"]
    high = row["prediction_high"]
    if np.isnan(low):
        return ABSENT
    if decimals is None:
        decimals = share_decimals(low, high)
    return f"{number(low, decimals)} to {number(high, decimals)}"


def _hum_sentences(findings: SiteFindings) -> str:
    pooled = findings.pooled[0]
    row = pooled.summary
    subject = f"{findings.called.measures[0].title} of {findings.called.study.marker_name}"
    column = findings.sites.name
    if pooled.n_sites == 0:
        return f"No site ({column}) gives an {subject} of its own."
    if pooled.n_sites == 1:
        return f"Only one site ({column}) gives an {subject} of its own: {number(row['estimate'], 2)}."
    n_sites = count(pooled.n_sites, "site")
    if pooled.n_sites < len(findings.sites):
        n_sites = f"{pooled.n_sites:,} of the {len(findings.sites):,} sites"
    mean = f"Within {n_sites} ({column}), the mean {subject} is {presenting.row_text(row, findings.level)}."
    if pooled.n_sites < FEWEST_TO_PREDICT:
        estimates = pooled.estimates[pooled.entered]
        return (
            f"{mean} Their own run from {number(estimates.min(), 2)} to {number(estimates.max(), 2)}, but "
            "so few sites cannot say what to expect at a new one."
        )
    if np.isnan(row["prediction_low"]):
        return f"{mean} They cannot say what to expect at a new site."
    level = level_words(findings.level)
    return f"{mean} At a new site, expect {_new_site_range(row)} ({level} prediction interval)."


def _rate_sentences(findings: SiteFindings) -> str:
    """For two classes; the rates of more are left to the table."""
    called = findings.called
    if called.calls is None or called.study.n_classes > 2:
        return ""
    means = []
    ranges = []
    for rate in called.main_measures[1:]:
        row = findings.of(rate).summary
        name = presenting.in_sentence(rate, called)
        means.append(f"a {name} of {presenting.row_text(row, findings.level)}")
        if not np.isnan(row["prediction_low"]):
            ranges.append(f"a {name} of {_new_site_range(row)}")
    typical = f"A typical site has {joined(means)}."
    return f"{typical} At a new one, expect {joined(ranges)}." if ranges else typical


def _means_table(findings: SiteFindings) -> PrintedTable:
    measures = findings.called.main_measures
    rows = pd.concat([rows_of(findings.means, measure) for measure in measures])
    decimals = presenting.common_decimals(rows)
    columns = {
        "Sites": [f"{n_sites:,}" for n_sites in rows["n_sites"]],
        "Mean": presenting.interval_cells(rows, decimals),
        "Range at a new site": [_new_site_range(row, decimals) for _, row in rows.iterrows()],
        "τ": [number(tau, 2) for tau in rows["tau"]],
        "I²": [ABSENT if np.isnan(share) else f"{share:.0%}" for share in rows["i_squared"]],
    }
    subject = f"{findings.called.study.marker_name} over the sites"
    frame = presenting.printed_frame("Measure", [measure.title for measure in measures], columns)
    return PrintedTable("Over the sites", presenting.caption(subject, findings.called, findings.level), frame)


def _sites_table(findings: SiteFindings) -> PrintedTable:
    called = findings.called
    columns = presenting.size_columns(called, findings.design.class_sizes)
    columns |= presenting.measure_columns(findings.by_site, called.main_measures)
    frame = presenting.printed_frame(findings.sites.name, findings.sites.labels, columns)
    caption = presenting.caption(f"{called.study.marker_name} at each site", called, findings.level)
    return PrintedTable("Each site", caption, frame)


def _figures(findings: SiteFindings) -> list[PrintedFigure]:
    called = findings.called
    figures = []
    for tier in presenting.in_tiers(called.main_measures):
        n_rows = len(_shown_sites(findings, tier))
        if n_rows == 0:
            continue
        names = joined([presenting.in_sentence(measure, called) for measure in tier])
        title = f"The {names} of {called.study.marker_name} by site"
        if n_rows > forest_layout.MOST_FOREST_ROWS:
            height = forest_layout.FUNNEL_INCHES
            legend = (
                "Each dot is a site, placed by the number of independent yes-or-no results that would be "
                "as precise. Dots outside the dashed lines differ from the mean by more than chance would "
                "explain."
            )
        else:
            height = forest_layout.forest_height(n_rows, is_pooled=True)
            legend = _forest_legend(findings, tier)
        name = "site-rates" if tier[0].is_rate else "sites"
        figures.append(
            presenting.page_figure(name, title, legend, partial(draw_sites, findings), tier, height)
        )
    return figures


def _forest_legend(findings: SiteFindings, tier: Sequence[Measure]) -> str:
    pooled = findings.of(tier[0])
    sentences = [
        "Squares are the sites, with an area that shows their weight, and lines their "
        f"{level_words(findings.level)} confidence intervals. The diamond spans the interval of the mean."
    ]
    if not np.isnan(pooled.summary["prediction_low"]):
        sentences.append("The bar is the prediction interval for a new site.")
    if (~pooled.entered & ~np.isnan(pooled.estimates)).any():
        sentences.append("Open squares did not enter the mean.")
    n_hidden = len(findings.sites) - len(_shown_sites(findings, tier))
    if n_hidden:
        sentences.append(f"Not shown: {count(n_hidden, 'site')} without an estimate.")
    return " ".join(sentences)


def _shown_sites(findings: SiteFindings, measures: Sequence[Measure]) -> Array:
    has_estimate = [~np.isnan(findings.of(measure).estimates) for measure in measures]
    return np.flatnonzero(np.any(has_estimate, axis=0))


def draw_sites(findings: SiteFindings, measures: Sequence[Measure], figure: Figure | None = None) -> Figure:
    from clusroc.figures import forest

    called = findings.called
    shown = _shown_sites(findings, measures)

    def panel(measure: Measure) -> forest.ForestPanel:
        pooled = findings.of(measure)
        row = pooled.summary
        counts_title, counts = presenting.count_column(called, findings.sites, measure)
        return forest.ForestPanel(
            presenting.axis_title(measure, called),
            pooled.estimates[shown],
            pooled.limits[:, shown],
            counts_title,
            [counts[site] for site in shown],
            weights=pooled.weights[shown],
            mean=(row["estimate"], row["ci_low"], row["ci_high"]),
            prediction=(row["prediction_low"], row["prediction_high"]),
            reference=None if measure.is_rate else chance(called.study.n_classes),
        )

    names = [findings.sites.labels[site] for site in shown]
    if len(shown) > forest_layout.MOST_FOREST_ROWS:
        sizes = [findings.of(measure).sizes[shown] for measure in measures]
        return forest.plot_funnel(names, list(map(panel, measures)), sizes, findings.level, figure)
    tiers = [list(map(panel, tier)) for tier in presenting.in_tiers(measures)]
    return forest.plot_forest(names, findings.sites.name, tiers, findings.level, figure)


def _methods(findings: SiteFindings) -> str:
    hum = findings.called.measures[0].title
    sentences = [
        f"The {hum} was counted within each site, and pooled on the logit scale by a random-effects model, "
        "fitted by REML, with the interval of Knapp and Hartung (2003)."
    ]
    if findings.method == "classic":
        sentences.append(
            "Each site had its own DeLong variance, and the prediction interval used the t distribution."
        )
    else:
        sentences.append(
            "So that small sites could enter, the logit was linearised and the variance of the placement "
            "values was pooled over the sites. The prediction interval averaged over the between-site SD, "
            "weighted by its restricted likelihood."
        )
    if findings.called.calls is not None:
        sentences.append(
            "Each rate was pooled on its own by a binomial mixed model (Stijnen, Hamza and Ozdemir, 2010), "
            "with the cut-offs taken as fixed."
        )
    if findings.design.units is not None:
        sentences.append("The sites' variances allowed for the clusters within them.")
    return " ".join(sentences)
