"""A fit's estimates, under statsmodels' names."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.analysis.diagnostics.boxcox_profile import grid_profile
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.summary import Summary
from clusroc.docstrings import documented
from clusroc.errors import InputError
from clusroc.messages import Option


@documented
@dataclass(frozen=True, eq=False, repr=False)
class FitParameters:
    """Every property builds a new object, so changing one cannot change the fit."""

    _estimator: Estimator

    @property
    def formula(self) -> str:
        return self._estimator.study.formula

    @property
    def model(self) -> str:
        """The name of the model in use."""
        return self._estimator.method.name

    @property
    def choice(self) -> str | None:
        """Which model "auto" took, and why; None if the model was not chosen that way."""
        return self._estimator.choice

    @property
    def direction(self) -> str:
        return "higher" if self._estimator.model.settings.sign > 0 else "lower"

    @property
    def inference(self) -> str:
        """The default for this fit's analyses."""
        return self._estimator.inference

    @property
    def class_order(self) -> tuple[Any, ...]:
        """The class labels, in the order along which the marker rises, or under "lower" falls."""
        return self._estimator.study.class_labels

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._estimator.study.n_rows

    @property
    def n_clusters(self) -> int:
        """Without clusters, each row counts as one."""
        return self._estimator.study.n_units

    @property
    def params(self) -> pd.Series:
        """Each class's coefficients, then any sigma_c, each class's sigma and any Box-Cox lambda."""
        model = self._estimator.model
        return pd.Series(model.parametrisation.reported(model.params)[0], self._names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors by the fit's own inference; NaN for a parameter fixed or on its boundary."""
        return self._from_summary("se")

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self._from_summary("z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the coefficients."""
        return self._from_summary("p_value")

    @property
    def icc(self) -> float | None:
        """The intraclass correlation, with the mean of the residual SDs; None without a cluster effect."""
        return self._estimator.model.icc

    @property
    def boxcox_lambda(self) -> float | None:
        """None without Box-Cox."""
        model = self._estimator.model
        return float(model.powers[0]) if model.is_boxcox else None

    @property
    def boxcox_profile(self) -> pd.DataFrame:
        """The profile log-likelihood ``llf`` at each ``lambda`` of the search grid, and at the estimate."""
        return pd.DataFrame(dict(zip(("lambda", "llf"), grid_profile(self._estimator.model), strict=True)))

    @property
    def llf(self) -> float:
        """The REML log-likelihood. Under Box-Cox it is scaled so that it compares with that of no Box-Cox."""
        return float(self._estimator.model.llf[0])

    @property
    def fittedvalues(self) -> pd.Series:
        """With the predicted cluster effects; under Box-Cox on the transformed scale."""
        return self._by_row(self._estimator.model.predictions.fitted, "fitted")

    @property
    def resid(self) -> pd.Series:
        """The marker, transformed under Box-Cox, minus ``fittedvalues``."""
        return self._by_row(self._estimator.model.predictions.residuals, "resid")

    @property
    def random_effects(self) -> pd.Series:
        """The predicted effect (BLUP) of each cluster."""
        study = self._estimator.study
        if not self._estimator.model.has_cluster_effect:
            raise InputError(
                f"The {self.model} model has no cluster effects. Use fit.influence(at), or ",
                Option("model", "mixed"),
                ".",
            )
        index = pd.Index(study.cluster_labels, name=study.cluster_column, tupleize_cols=False)
        return pd.Series(self._estimator.model.predictions.effects, index, name="effect", copy=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings and remarks from fitting."""
        return self._estimator.notes

    def summary(
        self,
        *,
        inference: str | None = None,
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
        return Summary(
            self._estimator, self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        )

    def cov_params(self, **inference: Any) -> pd.DataFrame:
        """The covariance of ``params``: by the fit's own inference, or with the keywords of `summary`."""
        return self.summary(**inference).cov

    def to_frame(self) -> pd.DataFrame:
        """The table of ``summary()``."""
        return self.summary().to_frame()

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()

    def _shown(self) -> Summary:
        return self.summary()

    @property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self._estimator.model.parameters(self._estimator.study)]

    def _from_summary(self, column: str) -> pd.Series:
        return pd.Series(self.to_frame()[column].to_numpy(), self._names)

    def _by_row(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._estimator.study.index, name=name, copy=True)
