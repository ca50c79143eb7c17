"""The findings of a screen: many markers, ranked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import factorial
from typing import Any

import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.analysis.fitting.description import boxcox_sentence
from clusroc.analysis.fitting.estimator import too_few_clusters
from clusroc.analysis.fitting.methods import METHODS
from clusroc.data.regression import FormulaStudy
from clusroc.reporting.findings import Findings
from clusroc.reporting.sections import methods, prose, uncertainty, verdicts
from clusroc.reporting.sections.data import overview, who_was_studied
from clusroc.reporting.sections.figures import on_axes
from clusroc.reporting.settings import InferenceSettings, Provenance
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable
from clusroc.results.table import Table
from clusroc.screening.batch import OK
from clusroc.screening.screen import ScreenResult
from clusroc.wording import count

_MOST_RANKED = 20
_MOST_FIGURES = 6


class ScreenFindings(Findings):
    """``study`` has the screen's rows and covariates, and no marker. ``remarks`` are the front's."""

    def __init__(
        self,
        study: FormulaStudy,
        points: pd.DataFrame | None,
        settings: InferenceSettings,
        lambda_range: tuple[float, float] | None,
        sign: int,
        remarks: Sequence[str],
        result: ScreenResult,
    ) -> None:
        super().__init__({"markers": result})
        self._study = study
        self._points = points
        self._settings = settings
        self._lambda_range = lambda_range
        self._sign = sign
        self._remarks = remarks
        self._result = result
        self._model = dict(result._facts).get("Model", "published")
        self._inference = result._options.method
        self._measure = measure_name(study.n_classes)
        self.used_seed = self._inference == "bootstrap"

    @property
    def title(self) -> str:
        return f"How well each marker separates {prose.separated_classes(self._study)}"

    def present(self, origin: Provenance) -> list[Presentation]:
        study = self._study
        # Without a given order each marker has its own, so no class can be named as the diseased one.
        who = [who_was_studied(study)] if study.order_given else []
        introduction = [prose.measure_meaning(study.n_classes)]
        if self._inference != "none":
            introduction.append(
                "The P value tests a marker against chance. The Q value is the false discovery "
                "rate among the "
                "markers with that P value or a smaller one."
            )
        has_few_clusters = study.n_units > 2 and too_few_clusters(study, self._result._options)
        ranking = self._ranking()
        section = Presentation(
            "Ranking",
            summary=[self._best_marker(ranking)],
            callouts=[verdicts.jackknife_advice(study, origin)] if has_few_clusters else [],
            introduction=[" ".join(introduction)],
            tables=[ranking],
            figures=self._figures(),
            methods=self._methods(),
            references=METHODS[self._model].references(study),
        )
        return [Presentation("Data", who, [overview(study, [])]), section]

    def details(self) -> dict[str, list[Table]]:
        (table,) = self._result._tables()
        return {"markers": [replace(table, notes=(*self._remarks, *table.notes))]}

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"markers": self._result.to_frame()}

    def facts(self) -> dict[str, Any]:
        study = self._study
        settings = {
            "covariates": study.design.side.text,
            "classes": study.class_column,
            "clusters": study.cluster_column,
            "order": study.class_labels if study.order_given else None,
            "model": self._model,
            "lambda_range": self._lambda_range,
            "inference": self._inference,
            "level": self._settings.level,
            "resamples": self._settings.n_boot if self.used_seed else None,
        }
        return {"settings": settings}

    def _ranking(self) -> PrintedTable:
        n_markers = self._result._n_markers
        frame = self._result.to_table().drop(columns="Refits used", errors="ignore")
        is_shown = frame.index % n_markers < _MOST_RANKED
        subject = f"The best {_MOST_RANKED} of {n_markers:,}" if n_markers > _MOST_RANKED else "The"
        caption = f"{subject} markers, by {self._measure}."
        n_labels = self._result._keys.shape[1]
        notes = [*self._remarks, *self._result.notes]
        return PrintedTable("Ranking", caption, frame[is_shown], n_labels, notes)

    def _best_marker(self, ranking: PrintedTable) -> str:
        name, accuracy = ranking.frame.iloc[0, ranking.n_labels - 1 : ranking.n_labels + 1]
        has_several_points = self._points is not None and len(self._points) > 1
        where = " at the first point" if has_several_points else ""
        return (
            f"Of {count(self._result._n_markers, 'marker')}, {name} has the highest {self._measure}{where}: "
            f"{accuracy}, where {prose.chance_text(self._study.n_classes)} is chance and 1 is "
            "perfect. A screen "
            "does not run the check of each model, so analyse the best markers singly."
        )

    def _figures(self) -> list[PrintedFigure]:
        n_points = 1 if self._points is None else len(self._points)
        legend = "The best of many markers tend to look better than they are. The dotted line is chance."
        height = 0.9 + 0.2 * min(self._result._n_markers, _MOST_RANKED)
        figures = []
        for point in range(min(n_points, _MOST_FIGURES)):
            where = prose.at_words(None if self._points is None else self._points.iloc[[point]])
            title = f"The markers with the highest {self._measure}{where}"
            draw = partial(on_axes, partial(self._result.plot, point=point))
            figures.append(PrintedFigure("ranking", title, legend, draw, height))
        return figures

    def _methods(self) -> str:
        study = self._study
        model = METHODS[self._model]
        frame = self._result.to_frame()
        fitted = frame[frame["status"] == OK]
        n_markers = frame["marker"].nunique()
        n_failed = n_markers - fitted["marker"].nunique()
        sentences = [
            f"We assessed how well each of {count(n_markers, 'marker')} separates {methods.sample(study)}"
        ]
        if study.order_given:
            sentences.append(methods.class_order(study, self._sign, ""))
        else:
            sentences.append("Each marker's class order was inferred.")
        sentences.append(model.sentence(study, "native", each_marker=True))
        if (fitted["n"] < study.n_rows).any():
            sentences.append("A marker with missing values was fitted on its remaining rows.")
        sentences.append(boxcox_sentence(self._lambda_range))
        sentences.append(
            f"Markers were ranked by the {prose.measure_in_full(study.n_classes)}"
            f"{methods.at_points(self._points)}{model.hum_definition(study)}."
        )
        if n_failed:
            sentences.append(f"No {self._measure} could be computed for {count(n_failed, 'marker')}.")
        return " ".join(filter(None, [*sentences, *self._inference_sentences()]))

    def _inference_sentences(self) -> list[str]:
        if self._inference == "none":
            return ["Standard errors were not computed."]
        source = uncertainty.source_of_errors(
            self._inference, self._study, self._settings, self._lambda_range
        )
        n_orders = factorial(self._study.n_classes)
        distribution = "t" if self._inference == "jackknife" else "normal"
        sentences = [
            f"Standard errors came from {source}.",
            f"The {prose.level_words(self._settings.level)} confidence intervals were formed on "
            "the logit scale, "
            f"and each {self._measure} was tested one-sidedly against chance (1/{n_orders:,}), using the "
            f"{distribution} distribution.",
        ]
        if not self._study.order_given:
            sentences.append(f"The p-values were multiplied by {n_orders:,} for the choice of order.")
        each_point = " at each point" if self._points is not None and len(self._points) > 1 else ""
        return [
            *sentences,
            f"The q-values are Benjamini-Hochberg false discovery rates over the markers{each_point}.",
        ]
