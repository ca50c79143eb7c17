"""A fit's estimates, under statsmodels' names."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.analysis.estimator import Context
from clusroc.analysis.summary import Summary, intraclass_correlation, parameter_names
from clusroc.errors import InputError
from clusroc.inference.keywords import with_inference_keywords
from clusroc.inference.options import Options
from clusroc.models.mixed.parameters import reported
from clusroc.results.render import Displayable
from clusroc.results.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Displayable):
    """Every property builds a new object, so changing one cannot change the fit."""

    _context: Context

    @property
    def formula(self) -> str:
        return self._context.study.formula

    @property
    def class_order(self) -> tuple[Any, ...]:
        """The class labels, from the lowest marker values to the highest."""
        return self._context.subjects.class_labels

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._context.model.layout.n_rows

    @property
    def n_clusters(self) -> int:
        return self._context.model.layout.n_clusters

    @property
    def params(self) -> pd.Series:
        """Each class's coefficients, then sigma_c, sigma_1, sigma_2, sigma_3 and any Box-Cox lambda."""
        model, names = self._context.model, parameter_names(self._context)
        return pd.Series(reported(self._context.params, model.layout, model.scale)[0, : len(names)], names)

    @property
    def bse(self) -> pd.Series:
        """The sandwich standard errors; NaN for a parameter that is fixed or on its boundary."""
        return self._from_summary("se")

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its sandwich standard error."""
        return self._from_summary("z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the coefficients, from the sandwich."""
        return self._from_summary("p_value")

    @property
    def icc(self) -> float:
        """The intraclass correlation, with the mean of the three residual SDs as the residual SD."""
        return intraclass_correlation(self._context.model.params)

    @property
    def boxcox_lambda(self) -> float | None:
        """None without Box-Cox."""
        model = self._context.model
        return model.power if model.scale.is_boxcox else None

    @property
    def boxcox_profile(self) -> pd.DataFrame:
        """The profile log-likelihood ``llf`` at each ``lambda`` of the search grid, and at the estimate."""
        model = self._context.model
        if model.power_range is None:
            raise InputError("This fit has no Box-Cox profile. Fit it with boxcox=True.")
        return pd.DataFrame(dict(zip(("lambda", "llf"), model.profile(model.power_range), strict=True)))

    @property
    def llf(self) -> float:
        """The REML log-likelihood. Under Box-Cox it is scaled so that it compares with that of no Box-Cox."""
        model = self._context.model
        return float(model.log_likelihood(model.deviance))

    @property
    def fittedvalues(self) -> pd.Series:
        """With the predicted cluster effects; under Box-Cox on the transformed scale."""
        return self._by_row(self._context.model.predictions[0], "fitted")

    @property
    def resid(self) -> pd.Series:
        """The marker, transformed under Box-Cox, minus ``fittedvalues``."""
        return self._by_row(self._context.model.predictions[1], "resid")

    @property
    def random_effects(self) -> pd.Series:
        """The predicted effect (BLUP) of each cluster."""
        subjects = self._context.subjects
        index = pd.Index(subjects.cluster_labels, name=subjects.cluster_column, tupleize_cols=False)
        return pd.Series(self._context.model.predictions[2], index, name="effect", copy=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings and remarks from fitting."""
        return self._context.notes

    @with_inference_keywords
    def summary(
        self,
        *,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Summary:
        """The parameters with their standard errors, tests and intervals, and the facts of the study.

        Parameters
        ----------
        {inference_keywords}

        Returns
        -------
        Summary
        """
        return Summary(self._context, Options.checked(inference, level, n_boot, rng, n_jobs, progress))

    def cov_params(self, **inference: Any) -> pd.DataFrame:
        """The covariance of ``params``: the sandwich, or what the keywords of `summary` ask for."""
        return self.summary(**inference).cov

    def to_frame(self) -> pd.DataFrame:
        """The table of ``summary()``."""
        return self.summary().to_frame()

    def _tables(self) -> list[Table]:
        return self.summary()._tables()

    def _from_summary(self, column: str) -> pd.Series:
        return pd.Series(self.to_frame()[column].to_numpy(), parameter_names(self._context))

    def _by_row(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._context.subjects.covariates.index, name=name, copy=True)
