"""The rank model behind the interface that all models share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.models.interface import (
    MarkerModel,
    ModelSettings,
    Parameter,
    Predictions,
    Refit,
    coefficient_names,
)
from clusroc.models.layout import Layout, order_within, orthogonalising_rotation
from clusroc.models.ranks import remarks
from clusroc.models.ranks.knots import stack
from clusroc.models.ranks.marker_fit import MarkerFit, fit_marker, row_normals
from clusroc.models.ranks.parameters import RankParametrisation
from clusroc.models.ranks.refits import RankRefitter
from clusroc.models.status import Solution

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy


@dataclass(frozen=True, eq=False)
class RankModel(MarkerModel):
    """Ordinal probit regression: P(category ≤ m | class i) = Φ((c_m − z'β_i)/s_i)."""

    title = "Rank model (ordinal probit regression) for {classes}"
    estimates_scale = True

    parametrisation: RankParametrisation
    fits: tuple[MarkerFit, ...]
    values: Array  # (M, n) the markers, in the layout's order

    @classmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        spread = np.empty((layout.n_rows, 0)) if layout.spread is None else layout.spread
        spread_origin = spread.mean(axis=0)
        centred = spread - spread_origin
        spread_rotation = orthogonalising_rotation(centred) if spread.size else np.empty((0, 0))
        features = np.vstack([layout.basis, np.ones(layout.n_rows), (centred @ spread_rotation).T])

        values = markers[:, layout.rows]
        fits = tuple(fit_marker(layout, features, marker, settings) for marker in values)
        parametrisation = RankParametrisation(
            origin=layout.origin,
            rotation=layout.rotation,
            spread_origin=spread_origin,
            spread_rotation=spread_rotation,
            sign=settings.sign,
            knots=stack([fit.knots for fit in fits]),
            smooth_knots=stack([fit.smooth_knots for fit in fits]),
        )
        # Even a marker with one value, which has no fit, gets room for a cut point.
        size = max(fits[0].rows.first_cut + 1, *(len(fit.params) for fit in fits))
        return cls(
            layout=layout,
            settings=settings,
            parametrisation=parametrisation,
            params=np.array([_padded(fit.params, size) for fit in fits]),
            status=np.array([fit.status for fit in fits]),
            llf=np.array([fit.llf for fit in fits]),
            fits=fits,
            values=values,
        )

    def take(self, members: Array) -> Self:
        return replace(
            self,
            parametrisation=self.parametrisation.take(members),
            params=self.params[members],
            status=self.status[members],
            llf=self.llf[members],
            fits=tuple(self.fits[member] for member in np.arange(len(self.fits))[members]),
            values=self.values[members],
        )

    def refitter(self, groups: Array) -> Refit:
        group_of_row = groups[self.layout.clusters]
        return partial(_refit_each, [fit.refitter(group_of_row) for fit in self.fits], self.params.shape[1])

    @cached_property
    def predictions(self) -> Predictions:
        """Randomised quantile residuals, on each class's SD without the spread's factor.

        A tied value is a whole stretch of the normal axis, so its residual is drawn from the row's normal
        distribution, truncated to that stretch. The seed is fixed.
        """
        fit = self.fits[0]
        scale = self.scale
        means, class_sds, spread_factors = row_normals(fit.rows, fit.params)
        sds = class_sds * spread_factors
        values = np.clip(self.values[0, fit.order], *self.settings.limits)[None, None]
        lower = (scale.to_normal_below(values)[0, 0] - means) / sds
        upper = (scale.to_normal(values)[0, 0] - means) / sds

        side = np.where(lower > 0, -1, 1)  # mirrors the upper tail, where Φ loses its digits
        at_lower = ndtr(side * lower)
        at_upper = ndtr(side * upper)
        drawn = side * ndtri(at_lower + self._uniform_draws(means, sds) * (at_upper - at_lower))
        standardised = np.where(fit.categories.tied[fit.rows.codes], drawn, upper)

        stretch, shift = self.parametrisation.stretch_and_shift(self.params)
        data_order = np.argsort(self.layout.rows[fit.order])
        return Predictions(
            fitted=(stretch * means + shift)[data_order],
            residuals=(stretch * class_sds * standardised)[data_order],
            effects=None,
        )

    def _uniform_draws(self, means: Array, sds: Array) -> Array:
        """One for each of the fit's rows, dealt by what they hold, so that the data's order cannot matter."""
        fit = self.fits[0]
        draws = np.random.default_rng(0).random(len(means))
        tied = np.flatnonzero(fit.categories.tied[fit.rows.codes])
        if not len(tied):
            return draws
        groups = fit.rows.cells
        if self.layout.n_clusters < self.layout.n_rows:
            groups = groups * self.layout.n_clusters + self.layout.clusters[fit.order]
        # Rounding in the basis must not part rows that are alike.
        keys = [means.round(9), sds.round(9), self.values[0, fit.order], fit.weights]
        order = order_within(groups[tied], [key[tied] for key in keys])
        draws[tied[order]] = draws[tied]
        return draws

    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        """The first class's intercept and SD are held, since they set the axis."""
        width = self.layout.width
        coefficients = coefficient_names(study, width)
        return [
            *(
                Parameter(name, "coefficient", held=position == 0)
                for position, name in enumerate(coefficients)
            ),
            *(Parameter(f"sigma_{i + 1}", "sd", held=i == 0) for i in range(study.n_classes)),
            *(Parameter(name, "coefficient") for name in study.design.columns[width:]),
        ]

    def facts(self) -> list[tuple[str, str]]:
        return [
            *remarks.category_facts(self.fits[0], self.values[0], self.settings),
            ("Log-likelihood", f"{self.llf[0]:.2f}"),
        ]

    def explain_failure(self, study: FormulaStudy) -> None:
        remarks.explain_failure(self.fits[0], study, self.settings)

    def remark(self, study: FormulaStudy, notes: Notes) -> None:
        remarks.remark(self.fits[0], study, self.settings, notes)


def _padded(params: Array, size: int) -> Array:
    """Markers differ in their number of cut points, so the last is repeated."""
    return params[..., np.minimum(np.arange(size), params.shape[-1] - 1)]


def _refit_each(refitters: Sequence[RankRefitter], size: int, weights: Array) -> Solution:
    solutions = [refit(weights) for refit in refitters]
    return Solution.joined(solution._replace(params=_padded(solution.params, size)) for solution in solutions)
