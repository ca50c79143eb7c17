"""The table of a fit's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.estimator import Context
from clusroc.data.labels import order_text
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_test
from clusroc.inference.options import Options
from clusroc.inference.quantities import Parameters
from clusroc.models.mixed.parameters import SDS
from clusroc.results.estimated import EstimatedResult
from clusroc.results.table import Table, format_column, format_p_value
from clusroc.wording import label_text

SD_NAMES = ("sigma_c", "sigma_1", "sigma_2", "sigma_3")


def parameter_names(context: Context) -> list[str]:
    subjects = context.subjects
    names = [
        f"{label_text(label)}:{column}"
        for label in subjects.class_labels
        for column in subjects.design.columns
    ]
    return [*names, *SD_NAMES, *["lambda"] * context.model.scale.is_boxcox]


def intraclass_correlation(params: Array) -> float:
    cluster, *residual = params[SDS]
    return float(cluster**2 / (cluster**2 + np.mean(residual) ** 2))


class Summary(EstimatedResult):
    """A fit's parameters with their standard errors, and the facts of the study.

    ``to_frame()`` has ``parameter``, ``estimate``, ``se``, ``z``, ``p_value``, ``ci_low`` and
    ``ci_high``. Only the coefficients are tested. A parameter that is fixed or on its boundary has no SE.

    Attributes
    ----------
    cov : pandas.DataFrame
        The covariance of the parameters.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    _are_probabilities = False

    def __init__(self, context: Context, options: Options) -> None:
        names, notes, model = parameter_names(context), Notes(context.notes), context.model
        estimates, spread = context.estimate(Parameters(model.layout, model.scale), options, notes)
        held = model.held if options.method == "delta" else model.held & (spread.se[0] == 0)
        spread = spread.mapped(lambda values: np.where(held, np.nan, values)[..., : len(names)])
        self._n_coefficients = 3 * model.layout.width
        keys = pd.DataFrame({"parameter": names})
        title = "Linear mixed model for three classes, fitted by REML"
        super().__init__(title, keys, _facts(context), notes, estimates[:, : len(names)], spread, options)

    @property
    def cov(self) -> pd.DataFrame:
        names = self._keys["parameter"].tolist()
        return pd.DataFrame(self._spread.cov[0].copy(), index=names, columns=names)

    @property
    def replicates(self) -> Array | None:
        return None if self._spread.replicates is None else self._spread.replicates[:, 0].copy()

    def conf_int(self, level: float | None = None, method: str = "normal") -> pd.DataFrame:
        """Confidence limits for each parameter; those of a standard deviation are cut at 0.

        Parameters
        ----------
        level : float, optional
            By default the level of the summary.
        method : {"normal", "percentile"}
            Symmetric about the estimate, or the quantiles of the bootstrap's replicates.
        """
        (low,), (high,) = self._limits(level, method)
        sds = slice(self._n_coefficients, self._n_coefficients + len(SD_NAMES))
        low[sds] = np.maximum(low[sds], 0)
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._keys["parameter"].tolist())

    def _columns(self) -> Mapping[str, Any]:
        estimates, se = self._estimates[0], self._spread.se[0]
        tested = np.where(np.arange(len(se)) < self._n_coefficients, estimates, np.nan)
        z, p_value = wald_test(tested, se, self._spread.df)
        limits = {name: column.to_numpy() for name, column in self.conf_int().items()}
        counts = {name: int(used[0]) for name, used in self._counts().items()}
        return {"estimate": estimates, "se": se, "z": z, "p_value": p_value, **limits, **counts}

    def _tables(self) -> list[Table]:
        # Parameters differ widely in size, so each row gets the digits that suit it.
        frame = self.to_frame()
        numbers = ["estimate", "se", "ci_low", "ci_high"]
        rows = [format_column(row, row[1:2]) for row in frame[numbers].to_numpy()]
        shown = frame.assign(
            **dict(zip(numbers, zip(*rows, strict=True), strict=True)),
            z=[f"{value:.2f}" for value in frame["z"]],
            p_value=[format_p_value(value) for value in frame["p_value"]],
        ).replace(["NaN", "nan"], "")
        shown = shown[["parameter", *self._shown_columns()]]
        return [Table(self._title, shown, self._facts, self.notes, right=tuple(shown.columns[1:]))]


def _facts(context: Context) -> list[tuple[str, str]]:
    study, subjects, model = context.study, context.subjects, context.model
    sizes = subjects.cluster_sizes
    source = "as given" if study.order_given else "inferred from the marker's means"
    per_class = ", ".join(f"{size:,}" for size in np.bincount(subjects.classes))
    dropped = f"; {study.n_dropped:,} dropped for missing values" if study.n_dropped else ""
    facts = [
        ("Formula", study.formula),
        ("Classes", f"{order_text(subjects.class_labels)} ({subjects.class_column}, order {source})"),
        ("Rows", f"{len(study.marker):,} ({per_class} by class){dropped}"),
        (
            "Clusters",
            f"{len(sizes):,} in {subjects.cluster_column}, of {sizes.min():,} to {sizes.max():,} rows "
            f"({subjects.effective_clusters:.1f} effective)",
        ),
        ("ICC", f"{intraclass_correlation(model.params):.3f}"),
        ("REML log-likelihood", f"{float(model.log_likelihood(model.deviance)):.2f}"),
    ]
    if model.power_range is not None:
        fixed = " (fixed)" if model.power_range[0] == model.power_range[1] else ""
        facts.insert(1, ("Box-Cox lambda", f"{model.power:z.4f}{fixed}"))
    return facts if context.engine == "native" else [*facts, ("Engine", context.engine)]
