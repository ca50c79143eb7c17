"""clusroc's results with the fields and plot arguments of ClusROC's. What R leaves NULL is None."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.decisions.tcfs import TcfResult
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.summary import Summary
from clusroc.arguments import check_fraction
from clusroc.rcompat.drawing import FileName, ThresholdPlotStyle, save
from clusroc.results.estimated import EstimatedResult
from clusroc.results.phrases import level_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Extended = TypeVar("Extended")


def extended(result: EstimatedResult, kind: type[Extended], **fields: Any) -> Extended:
    """The same result, as an instance of a subclass and with more fields."""
    copy = object.__new__(kind)
    vars(copy).update(vars(result), **fields)
    return copy


def _if_computed(result: EstimatedResult, errors: Array) -> Array | None:
    return None if result.inference == "none" else errors


@dataclass(frozen=True, eq=False, repr=False)
class ClusLme(Fit):
    """What `clus_lme` returns."""

    _data: pd.DataFrame
    _ap_var: bool

    @property
    def est_para(self) -> pd.Series:
        return self.params

    @property
    def se_para(self) -> pd.Series | None:
        return self.bse if self._ap_var else None

    @property
    def vcov_sand(self) -> pd.DataFrame | None:
        return self.cov_params() if self._ap_var else None

    @property
    def residual(self) -> pd.Series:
        return self.resid

    @property
    def fitted(self) -> pd.Series:
        return self.fittedvalues

    @property
    def randf(self) -> pd.Series:
        return self.random_effects

    @property
    def n_p(self) -> int:
        """The coefficients of one class, with its intercept."""
        return len(self._estimator.study.design.columns)

    @property
    def n_coef(self) -> int:
        return self.n_p * len(self.class_order)

    @property
    def boxcox(self) -> bool:
        return self.boxcox_lambda is not None

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were fitted."""
        return self._data.copy()

    def plot(self, figure: Any = None, *, file_name: FileName = None) -> "Figure":
        """As `Fit.plot`, and saved under any ``file_name``."""
        return save(super().plot(figure), file_name)

    def _shown(self) -> Summary:
        return self.summary(inference="published" if self._ap_var else "none")


class ClusVus(VusResult):
    """What `clus_vus` returns."""

    newdata: pd.DataFrame | None

    @property
    def vus_est(self) -> Array:
        return self.vus

    @property
    def vus_se(self) -> Array | None:
        return _if_computed(self, self.se)


class CiClusVus(pd.DataFrame):
    """What `ci_clus_vus` returns. A table made from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["ci_level", "newdata"]

    @property
    def ci_vus_norm(self) -> Array:
        return self._limits("normal")

    @property
    def ci_vus_log(self) -> Array:
        return self._limits("logit")

    @property
    def ci_vus_prob(self) -> Array:
        return self._limits("probit")

    def _limits(self, scale: str) -> Array:
        return self[[f"{scale}_low", f"{scale}_high"]].to_numpy(copy=True)

    def __repr__(self) -> str:
        # pandas would leave out columns to fit the width that it guesses for a pipe.
        return f"{level_words(self.ci_level)} confidence intervals of the VUS\n{self.to_string()}"


class ClusTcfs(TcfResult):
    """What `clus_tcfs` returns."""

    newdata: pd.DataFrame | None
    thresholds: Array

    @property
    def tcfs_est(self) -> Array:
        return self.tcfs

    @property
    def tcf_vcov(self) -> Array | None:
        return _if_computed(self, self.cov)


class ClusOptThres3(ThresholdResult):
    """What `clus_opt_thres3` returns."""

    newdata: pd.DataFrame | None

    @property
    def method(self) -> list[str]:
        return self.to_frame()["criterion"].unique().tolist()

    @property
    def thres3(self) -> Array:
        return self.thresholds

    @property
    def thres3_se(self) -> Array | None:
        return _if_computed(self, self.se)

    @property
    def vcov_thres3(self) -> Array | None:
        return _if_computed(self, self.cov)

    def plot(
        self,
        figure: Any = None,
        *,
        ci_level: float = 0.95,
        colors: Any = None,
        xlims: Any = None,
        ylims: Any = None,
        size_point: float | None = None,
        size_path: float | None = None,
        names_labels: Any = None,
        nrow_legend: int | None = None,
        file_name: FileName = None,
    ) -> "Figure":
        """The pairs of thresholds with their regions: a panel per criterion, a colour per point.

        Parameters
        ----------
        figure : matplotlib Figure, optional
        ci_level : float, default 0.95
        colors : list of str, optional
            One for each row of ``newdata``.
        xlims, ylims : (float, float), optional
        size_point, size_path : float, optional
            The size of the points and the width of the outlines, in ggplot2's units.
        names_labels : str or list of str, optional
            The legend's title, or a name for each row of ``newdata``.
        nrow_legend : int, optional
            Puts the legend under the panels, in so many rows.
        file_name : str or path, optional
            Where to save the figure. A name without an image's suffix gets ``.png``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        n_points = len(self.thresholds) // len(self.method)
        style = ThresholdPlotStyle(
            n_points, colors, xlims, ylims, size_point, size_path, names_labels, nrow_legend
        )
        options = replace(self._options, level=check_fraction("ci_level", ci_level))
        figure = extended(self, ThresholdResult, _options=options).plot(figure)
        style.apply(figure)
        return save(figure, file_name)
