"""The table of a fit's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_test
from clusroc.inference.options import Options
from clusroc.inference.quantities import Parameters
from clusroc.results.estimated import Measurements
from clusroc.results.table import Table, format_column, format_p_value
from clusroc.variables.labels import order_text
from clusroc.wording import in_words


class Summary(Measurements):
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

    _name = "parameter"

    def __init__(self, estimator: Estimator, options: Options) -> None:
        self._of_classes(estimator.study)
        model, notes = estimator.model, Notes(estimator.notes)
        names, kinds, held = map(np.array, zip(*model.parameters(estimator.study), strict=True))
        estimates, uncertainty = estimator.estimate(Parameters(model.parametrisation), options, notes)
        held = held if options.method == "delta" else held & (uncertainty.se[0] == 0)
        uncertainty, self._kinds = uncertainty.mapped(lambda values: np.where(held, np.nan, values)), kinds
        keys, title = (
            pd.DataFrame({"parameter": names.tolist()}),
            model.title.format(classes=f"{in_words(estimator.study.n_classes)} classes"),
        )
        super().__init__(title, keys, _facts(estimator), notes, estimates, uncertainty, options)

    @property
    def cov(self) -> pd.DataFrame:
        names = self._keys["parameter"].tolist()
        return pd.DataFrame(self._uncertainty.cov[0].copy(), index=names, columns=names)

    @property
    def replicates(self) -> Array | None:
        return None if self._uncertainty.replicates is None else self._uncertainty.replicates[:, 0].copy()

    def conf_int(self, level: float | None = None, method: str = "normal") -> pd.DataFrame:
        """Confidence limits for each parameter, as for any result; those of an SD are cut at 0."""
        (low,), (high,) = self._limits(level, method)
        low = np.where(self._kinds == "sd", np.maximum(low, 0), low)
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._keys["parameter"].tolist())

    def _columns(self) -> Mapping[str, Any]:
        estimates, se = self._estimates[0], self._uncertainty.se[0]
        tested = np.where(self._kinds == "coefficient", estimates, np.nan)
        z, p_value = wald_test(tested, se, self._uncertainty.df)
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


def _facts(estimator: Estimator) -> list[tuple[str, str]]:
    study, model = estimator.study, estimator.model
    sizes = study.unit_sizes
    inferred = "inferred from the marker's " + ("mean ranks" if model.estimates_scale else "means")
    source = "as given" if study.order_given else inferred
    per_class = ", ".join(f"{size:,}" for size in np.bincount(study.classes))
    dropped = f"; {study.n_dropped:,} dropped for missing values" if study.n_dropped else ""
    clusters = (
        f"{len(sizes):,} in {study.cluster_column}, of {sizes.min():,} to {sizes.max():,} rows "
        f"({study.effective_clusters:.1f} effective)"
    )
    source += ", the marker falling" if model.settings.sign < 0 else ""
    facts = [
        ("Formula", study.formula),
        ("Classes", f"{order_text(study.class_labels)} ({study.class_column}, order {source})"),
        ("Rows", f"{len(study.marker):,} ({per_class} by class){dropped}"),
        ("Clusters", "none (subjects taken as independent)" if study.clusters is None else clusters),
        *(fact for fact in study.facts() if fact[0] == "Sampling weights"),
        *[("Spread", f"the log SD depends on {study.design.spread}")] * bool(study.design.spread),
        *model.facts(),
    ]
    if model.settings.power_range is not None:
        fixed = " (fixed)" if model.settings.power_range[0] == model.settings.power_range[1] else ""
        facts.insert(1, ("Box-Cox lambda", f"{model.powers[0]:z.4f}{fixed}"))
    return facts
