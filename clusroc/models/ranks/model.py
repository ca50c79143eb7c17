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
from clusroc.models.interface import MarkerModel, ModelSettings, Parameter, Predictions, Refit
from clusroc.models.layout import Layout
from clusroc.models.ranks import remarks
from clusroc.models.ranks.knots import stack
from clusroc.models.ranks.marker_fit import MarkerFit, fit_marker, row_normals
from clusroc.models.ranks.parameters import RankParametrisation
from clusroc.models.ranks.refits import RankRefitter
from clusroc.models.status import Solution
from clusroc.wording import label_text

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy


@dataclass(frozen=True, eq=False)
class RankModel(MarkerModel):
    title = "Rank model (ordinal probit regression) for {classes}"
    estimates_scale = True

    parametrisation: RankParametrisation
    fits: tuple[MarkerFit, ...]
    values: Array  # (M, n) the markers, in the layout's order

    @classmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        spread = np.empty((layout.n_rows, 0)) if layout.spread is None else layout.spread
        origin, rotation = spread.mean(axis=0), np.eye(spread.shape[1])
        if spread.size:
            rotation = np.linalg.inv(np.linalg.qr(spread - origin, mode="r")) * np.sqrt(layout.n_rows)
        features = np.vstack([layout.basis, np.ones(layout.n_rows), ((spread - origin) @ rotation).T])
        values = markers[:, layout.rows]
        fits = tuple(fit_marker(layout, features, marker, settings) for marker in values)
        knots = stack([fit.knots for fit in fits]), stack([fit.smooth_knots for fit in fits])
        parametrisation = RankParametrisation(
            layout.origin, layout.rotation, origin, rotation, settings.sign, *knots
        )
        size = max(fits[0].rows.first_cut + 1, *(len(fit.params) for fit in fits))
        params = np.array([_widened(fit.params, size) for fit in fits])
        status, llf = np.array([fit.status for fit in fits]), np.array([fit.llf for fit in fits])
        return cls(layout, settings, parametrisation, params, status, llf, fits, values)

    def take(self, members: Array) -> Self:
        arrays = {name: getattr(self, name)[members] for name in ("params", "status", "llf", "values")}
        fits = tuple(self.fits[member] for member in np.arange(len(self.fits))[members])
        return replace(self, parametrisation=self.parametrisation.take(members), fits=fits, **arrays)

    def refitter(self, groups: Array) -> Refit:
        of_rows = groups[self.layout.clusters]
        return partial(_refit_each, [fit.refitter(of_rows) for fit in self.fits], self.params.shape[1])

    @cached_property
    def predictions(self) -> Predictions:
        """Quantile residuals, freed of the spread's effect. In a tie they are drawn, with a fixed seed."""
        fit, scale, (stretch, shift) = (
            self.fits[0],
            self.scale,
            self.parametrisation.stretch_and_shift(self.params),
        )
        means, sds, widening = row_normals(fit.rows, fit.params)
        values = np.clip(self.values[0, fit.order], *self.settings.limits)[None, None]
        lower, upper = (
            (place(values)[0, 0] - means) / (sds * widening)
            for place in (scale.to_normal_below, scale.to_normal)
        )
        tied, side = fit.categories.tied[fit.rows.codes], np.where(lower > 0, -1, 1)
        near, far = ndtr(side * lower), ndtr(side * upper)
        drawn = side * ndtri(near + np.random.default_rng(0).random(len(near)) * (far - near))
        in_data = np.argsort(self.layout.rows[fit.order])
        return Predictions(
            (stretch * means + shift)[in_data], (stretch * sds * np.where(tied, drawn, upper))[in_data], None
        )

    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        columns, width = study.design.columns, self.layout.width
        coefficients = [
            f"{label_text(label)}:{column}" for label in study.class_labels for column in columns[:width]
        ]
        return [
            *(Parameter(name, "coefficient", position == 0) for position, name in enumerate(coefficients)),
            *(Parameter(f"sigma_{i + 1}", "sd", i == 0) for i in range(study.n_classes)),
            *(Parameter(name, "coefficient") for name in columns[width:]),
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


def _widened(params: Array, size: int) -> Array:
    """Markers differ in their number of cut points, so the last is repeated."""
    return params[..., np.minimum(np.arange(size), params.shape[-1] - 1)]


def _refit_each(refitters: Sequence[RankRefitter], size: int, weights: Array) -> Solution:
    params, deviance, status = zip(*(refit(weights) for refit in refitters), strict=True)
    return Solution(
        np.concatenate([_widened(own, size) for own in params]),
        np.concatenate(deviance),
        np.concatenate(status),
    )
