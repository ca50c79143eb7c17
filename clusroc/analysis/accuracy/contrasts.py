"""Differences in HUM between covariate points, and the two checks of what the model says of them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.bending import with_bends
from clusroc.analysis.accuracy.differences import Differences
from clusroc.analysis.counted.levels import CountedLevels, count_levels
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import as_jackknife
from clusroc.arguments import check_count
from clusroc.data.points import point_names
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import uncertainty, unquoted, varying
from clusroc.inference.intervals import wald_test
from clusroc.inference.noninferiority import check_margin, margin_fact
from clusroc.inference.options import Options
from clusroc.inference.regions import max_t_draws
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import MAX_CONTRASTS
from clusroc.results.base import read_only
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.table import Table, format_p_value
from clusroc.wording import joined

# The simulated distribution of the largest t cannot resolve a smaller p-value.
_LEAST_SIMULATED_P = 1e-3
# The level at which a counted contrast and the model's differ, over all the contrasts.
_DISAGREEMENT_LEVEL = 0.05
# A gap between two contrasts that would not show in two decimals is no disagreement.
_LEAST_GAP = 0.01
# A trend has vanished if it is no longer significant, and has kept less than this share of its size.
_KEPT_SHARE = 0.75


@documented
class ContrastResult(Differences):
    """The HUM at one point minus that at another.

    ``to_frame()`` has ``point``, ``versus``, ``difference``, ``se``, ``z``, the two-sided ``p_value``,
    ``ci_low``, ``ci_high`` and ``p_adjusted``, which allows for all the contrasts in the table. A margin adds
    ``p_noninferiority``.

    Attributes
    ----------
    estimate, se, p_value : numpy.ndarray
        ``difference`` is another name for ``estimate``.
    p_noninferiority : numpy.ndarray or None
    overall_p_value : float
        For the hypothesis that the HUM is the same at all the points: the least ``p_adjusted``.
    counted : ContrastResult or None
        The same contrasts by counting, if the points are levels of a factor that the study's subjects have.
    """

    _counted: "ContrastResult | None" = None
    counted: "ContrastResult | None" = read_only("_counted")

    @cached_property
    def _p_adjusted(self) -> Array:
        """Single-step max-t: how often the largest |t| of all the contrasts would pass this one's."""
        z, p_value = self._test()
        is_tested = np.isfinite(z) & (z != 0)
        if is_tested.sum() < 2:
            return p_value
        largest_t = max_t_draws(self._uncertainty.deviations[:, is_tested, 0], self.df[is_tested].min())
        simulated = 1 - np.searchsorted(largest_t, np.abs(z)) / len(largest_t)
        bonferroni = np.minimum(is_tested.sum() * p_value, 1)
        return np.where(simulated < _LEAST_SIMULATED_P, bonferroni, np.clip(simulated, p_value, bonferroni))

    @property
    def overall_p_value(self) -> float:
        return float(np.fmin.reduce(self._p_adjusted))

    def plot(self, ax: Any = None) -> Axes:
        """Each difference in HUM with its own interval, which does not allow for the other contrasts.

        {on_axes}
        """
        from clusroc.figures.intervals import MeasureAxis, Series, plot_dots

        labels = self._row_names()
        facts = dict(self._facts)
        subject = unquoted(facts["Marker"]) + (f" at {facts['At']}" if "At" in facts else "")
        low, high = self.conf_int().to_numpy().T
        return plot_dots(
            labels,
            [Series(subject, np.arange(len(labels)), self.estimate, low, high)],
            MeasureAxis(f"Difference in {self._measure}", 0),
            ylabel="Contrast",
            title=(subject, uncertainty(self._options, "unadjusted intervals")),
            ax=ax,
        )

    def present(self) -> Presentation:
        """The model's contrasts, and the counted ones if there are any."""
        tables = [PrintedTable("Contrasts", f"{self._title}.", self.to_table(), n_labels=2)]
        frames = {"contrasts": self.to_frame()}
        if self._counted is not None:
            caption = f"{self._counted._title}."
            tables.append(PrintedTable("Counted contrasts", caption, self._counted.to_table(), n_labels=2))
            frames["counted_contrasts"] = self._counted.to_frame()
        return Presentation(self._title, tables=tables, notes=self.notes, frames=frames)

    def _row_names(self) -> list[str]:
        return [f"{point} minus {versus}" for point, versus in self._keys.itertuples(index=False)]

    def _row_text(self, row: int) -> str:
        low, high = self.conf_int().iloc[row]
        return f"{self.estimate[row]:.3f} ({low:.3f} to {high:.3f})"

    def _columns(self) -> Mapping[str, Any]:
        return {**super()._columns(), "p_adjusted": self._p_adjusted}

    def _tables(self) -> list[Table]:
        [modelled] = super()._tables()
        if self._counted is None:
            return [modelled]
        [counted] = self._counted._tables()
        return [replace(modelled, notes=()), replace(counted, facts=(), notes=modelled.notes)]


def contrast_points(
    estimator: Estimator,
    points: pd.DataFrame,
    estimated: tuple[Array, Uncertainty],
    options: Options,
    notes: Notes,
    *,
    reference: int | None,
    margin: Any,
    is_average: bool,
) -> ContrastResult:
    """From the HUM at each of the ``points``, or averaged over the subjects that each stands for."""
    measure = estimator.measure
    margin = check_margin(margin)
    firsts, seconds = _pairs(len(points), reference, measure)
    compared = varying(points) or list(points.columns)
    names = np.array(point_names(points[compared]), dtype=object)
    keys = pd.DataFrame({"point": names[firsts], "versus": names[seconds]})
    facts = estimator.facts()
    held = points.drop(columns=compared)
    if not held.columns.empty:
        facts.append(("At", point_names(held.head(1))[0]))
    if margin is not None:
        facts.append(margin_fact(margin, "each point", "the other"))

    def contrasts_of(
        title: str, hums: tuple[Array, Uncertainty], options: Options, notes: Notes
    ) -> ContrastResult:
        values, errors = hums
        differences = (values[firsts] - values[seconds], errors.between(firsts, seconds))
        return ContrastResult(title, keys, facts, notes, differences, options, measure=measure, margin=margin)

    result = contrasts_of(f"Differences in {measure} between covariate points", estimated, options, notes)
    jackknife = as_jackknife(options)
    levels = count_levels(estimator, points, jackknife)
    if levels is not None:
        title = f"The same differences in {measure}, by counting"
        result._counted = contrasts_of(title, levels.counted, jackknife, Notes(levels.notes))
        for note in levels.notes:
            notes.add(note)
        _warn_where_counts_disagree(result, result._counted, levels, (firsts, seconds), notes)
    elif not is_average and (result.p_value < 1 - options.level).any():
        bent = with_bends(estimator, points)
        if bent is not None:
            quantity = bent.estimator.accuracy(bent.matrix)
            bent_hums = bent.estimator.estimate(quantity, jackknife, Notes(silent=True))
            _warn_if_trend_vanishes(
                result, contrasts_of("", bent_hums, jackknife, Notes()), bent.names, notes
            )
    return result


def _pairs(n_points: int, reference: int | None, measure: str) -> tuple[Array, Array]:
    """The rows of each contrast's first and second point: all pairs, or each against the reference."""
    if n_points < 2:
        raise InputError(f"A contrast needs the {measure} at two or more points. Give 'at' more rows.")
    n_contrasts = n_points * (n_points - 1) // 2 if reference is None else n_points - 1
    if n_contrasts > MAX_CONTRASTS:
        raise InputError(
            f"{n_points:,} points give more than the limit of {MAX_CONTRASTS:,} contrasts. Use fewer points, "
            "name one row with reference=, or use band()."
        )
    if reference is None:
        seconds, firsts = np.triu_indices(n_points, 1)
        return firsts, seconds
    reference = check_count("reference", reference, 0, n_points - 1)
    return np.delete(np.arange(n_points), reference), np.full(n_contrasts, reference)


def _warn_where_counts_disagree(
    modelled: ContrastResult,
    counted: ContrastResult,
    levels: CountedLevels,
    pairs: tuple[Array, Array],
    notes: Notes,
) -> None:
    """A Wald test of the counted contrast minus the model's, whose SE comes from the same deletions."""
    firsts, seconds = pairs
    gaps, gap_errors = levels.counted_minus_model
    contrast_gaps = (gaps[firsts] - gaps[seconds])[:, 0]
    errors = gap_errors.between(firsts, seconds)
    _, p_values = wald_test(contrast_gaps, errors.se[:, 0], errors.df)
    disagrees = (p_values < _DISAGREEMENT_LEVEL / len(p_values)) & (np.abs(contrast_gaps) > _LEAST_GAP)
    if disagrees.any():
        row = int(np.argmin(np.where(disagrees, p_values, np.inf)))
        notes.warn(
            f"For {modelled._row_names()[row]} the model gives a difference in {modelled._measure} of "
            f"{modelled._row_text(row)}, but counting gives {counted._row_text(row)}. The levels differ in a "
            "way that the model cannot show, such as the marker's spread: report the counted contrast."
        )


def _warn_if_trend_vanishes(
    straight: ContrastResult, bent: ContrastResult, covariates: list[str], notes: Notes
) -> None:
    """Judged on the contrast with the strongest evidence."""
    row = int(np.nanargmin(straight.p_value))
    kept_share = bent.estimate[row] / straight.estimate[row]
    if bent.p_value[row] >= 1 - straight.level and kept_share < _KEPT_SHARE:
        splines = joined([f"ns({name}, df=3)" for name in covariates])
        notes.warn(
            f"The trend in {straight._measure} may come from taking the marker as linear in "
            f"{joined(covariates)}. For {straight._row_names()[row]} the difference is "
            f"{straight._row_text(row)}, but {bent._row_text(row)} once the marker may bend "
            f"(p = {format_p_value(bent.p_value[row])}). Put {splines} in the formula before you report it."
        )
