"""The table of a fit's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.figures.captions import unquoted
from clusroc.inference.intervals import wald_test
from clusroc.inference.options import Options
from clusroc.inference.quantities import Parameters
from clusroc.results.estimated import Measurements
from clusroc.results.headings import words
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.table import Table, format_column, format_p_value
from clusroc.variables.labels import order_text
from clusroc.wording import in_words, label_text


class Summary(Measurements):
    """A fit's parameters with their standard errors, and the facts of the study.

    ``to_frame()`` has ``parameter``, ``estimate``, ``se``, ``z``, ``p_value``, ``ci_low`` and
    ``ci_high``. Only the coefficients are tested. A parameter that is fixed or on its boundary has no SE.
    Under the jackknife the column ``z`` is a t statistic, and is printed as ``t``.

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
        model = estimator.model
        parameters = model.parameters(estimator.study)
        self._kinds = np.array([parameter.kind for parameter in parameters])
        self._caption = (
            f"Parameters of the {estimator.method.full_title} for {unquoted(estimator.study.marker_name)}."
        )
        self._explanation = _explanation(estimator)

        notes = Notes(estimator.notes)
        estimates, uncertainty = estimator.estimate(Parameters(model.parametrisation), options, notes)
        lacks_se = np.array([parameter.held for parameter in parameters])
        if options.method != "delta":  # refits may move a parameter off its boundary
            lacks_se &= uncertainty.se[0] == 0
        uncertainty = uncertainty.mapped(lambda values: np.where(lacks_se, np.nan, values))

        title = model.title.format(classes=f"{in_words(estimator.study.n_classes)} classes")
        keys = pd.DataFrame({"parameter": [parameter.name for parameter in parameters]})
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
        low, high = self._limits(level, method)
        low = np.where(self._kinds == "sd", np.maximum(low, 0), low)
        return pd.DataFrame({"ci_low": low[0], "ci_high": high[0]}, index=self._keys["parameter"].tolist())

    def present(self) -> Presentation:
        """The table of the parameters, as an appendix."""
        frame = self.to_table().drop(columns=words("n_used"), errors="ignore")
        notes = [*self._explanation, *self._notes.warnings]
        table = PrintedTable("Parameters", self._caption, frame, notes=notes)
        return Presentation(
            "Parameters of the model", appendix=[table], frames={"parameters": self.to_frame()}
        )

    def _columns(self) -> Mapping[str, Any]:
        estimates = self._estimates[0]
        se = self._uncertainty.se[0]
        coefficients = np.where(self._kinds == "coefficient", estimates, np.nan)
        z, p_value = wald_test(coefficients, se, self._uncertainty.df)
        limits = {name: column.to_numpy() for name, column in self.conf_int().items()}
        counts = {name: int(n_used[0]) for name, n_used in self._counts().items()}
        return {"estimate": estimates, "se": se, "z": z, "p_value": p_value, **limits, **counts}

    def _tables(self) -> list[Table]:
        frame = self.to_frame()
        shown = frame[["parameter", *self._shown_columns()]].copy()
        # Parameters differ widely in size, so each row gets the digits that suit its SE.
        sized = ["estimate", "se", "ci_low", "ci_high"]
        texts = np.array([format_column(row, row[1:2]) for row in frame[sized].to_numpy()], dtype=object)
        for name, column in zip(sized, texts.T, strict=True):
            if name in shown:
                shown[name] = column
        if "z" in shown:
            shown["z"] = [f"{value:.2f}" for value in frame["z"]]
            shown["p_value"] = [format_p_value(value) for value in frame["p_value"]]
        shown = shown.replace(["NaN", "nan"], "")
        if self._uses_t:
            shown = shown.rename(columns={"z": "t"})
        return [Table(self._title, shown, self._facts, self.notes, right=tuple(shown.columns[1:]))]


def _explanation(estimator: Estimator) -> list[str]:
    """How to read the parameters, for a report that does not show `_facts`."""
    study = estimator.study
    model = estimator.model
    sentences = []
    if model.estimates_scale:
        way = "rises" if model.settings.sign > 0 else "falls"
        sentences.append(
            f"The parameters are on the model's own scale, which {way} with the marker. Class "
            f"“{label_text(study.class_labels[0])}” sets its zero and its unit."
        )
    if model.is_boxcox:
        sentences.append("The coefficients and SDs are on the Box-Cox scale.")
    if model.icc is not None:
        sentences.append(f"The share of the variance that lies between clusters (ICC) is {model.icc:.2f}.")
    if study.design.levels:
        sentences.append("A factor's levels are set against the one that is not listed.")
    return [" ".join(sentences)] if sentences else []


def _facts(estimator: Estimator) -> list[tuple[str, str]]:
    study = estimator.study
    model = estimator.model
    facts = [("Formula", study.formula)]
    if model.settings.power_range is not None:
        low, high = model.settings.power_range
        fixed = " (fixed)" if low == high else ""
        facts.append(("Box-Cox lambda", f"{model.powers[0]:z.4f}{fixed}"))
    facts.append(("Classes", _classes_text(estimator)))

    per_class = ", ".join(f"{size:,}" for size in study.class_sizes)
    dropped = f"; {study.n_dropped:,} dropped for missing values" if study.n_dropped else ""
    facts.append(("Rows", f"{study.n_rows:,} ({per_class} by class){dropped}"))
    facts.append(("Clusters", _clusters_text(study)))
    if study.weights is not None:
        facts.append(("Sampling weights", dict(study.facts())["Sampling weights"]))
    if study.design.spread:
        facts.append(("Spread", f"the log SD depends on {study.design.spread}"))
    return [*facts, *model.facts()]


def _classes_text(estimator: Estimator) -> str:
    study = estimator.study
    if study.order_given:
        source = "as given"
    elif study.labels_gave_order:
        source = "as the labels say"
    elif estimator.model.estimates_scale:
        source = "inferred from the marker's mean ranks"
    else:
        source = "inferred from the marker's means"
    if estimator.model.settings.sign < 0:
        source += ", the marker falling"
    return f"{order_text(study.class_labels)} ({study.class_column}, order {source})"


def _clusters_text(study: Study) -> str:
    if study.clusters is None:
        return "none (subjects taken as independent)"
    sizes = study.unit_sizes
    return (
        f"{len(sizes):,} in {study.cluster_column}, of {sizes.min():,} to {sizes.max():,} rows "
        f"({study.effective_clusters:.1f} effective)"
    )
