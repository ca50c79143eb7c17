"""A screen in words: the answer, the best markers, and the methods for a paper."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from clusroc.aliases import Axes, Figure
from clusroc.analysis.fitting.citations import MUNDLAK
from clusroc.analysis.fitting.description import boxcox_sentence
from clusroc.results import phrases
from clusroc.results.journal import Journal, number, with_interval
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable
from clusroc.screening.batch import OK, SIGNIFICANCE
from clusroc.screening.design import ScreenDesign
from clusroc.screening.ranking import correction_for_orders, n_orders_tried
from clusroc.wording import count, in_words, joined

MOST_SHOWN = 20
_MOST_NAMED = 5
_MOST_POINTS = 6


class ScreenPresenter:
    """``frame`` is the screen's whole table, whose first ``n_keys`` columns name a row."""

    def __init__(
        self, design: ScreenDesign, frame: pd.DataFrame, n_keys: int, plot: Callable[..., Axes]
    ) -> None:
        self._design = design
        self._study = design.study
        self._frame = frame
        self._keys = list(frame.columns[:n_keys])
        self._plot = plot
        self._measure = design.measure
        self._n_markers = len(frame) // len(design.points)
        self._points = design.points if design.study.design.variables else None
        self._q_column = "rank_q_value" if design.method.is_published else "q_value"

    def presentation(self) -> Presentation:
        n_points = min(len(self._design.points), _MOST_POINTS)
        references = self._design.method.references(self._study)
        if self._design.checks_case_mix:
            references += (MUNDLAK.reference,)
        return Presentation(
            self._title(),
            summary=[*map(self._answer, range(n_points)), self._advice()],
            introduction=[self._introduction()],
            tables=[self._table()],
            figures=list(map(self._figure, range(n_points))),
            methods=self._methods(),
            references=references,
            frames={"markers": self._frame},
        )

    def _title(self) -> str:
        study = self._study
        if self._design.finds_directions and study.diseased_class == 0:
            study = study.in_order([1, 0])
        return f"How well each marker separates {phrases.separated_classes(study)}"

    def _answer(self, point: int) -> str:
        """Which markers beat chance at a covariate point, and the best estimate there."""
        rows = self._frame.iloc[point * self._n_markers : (point + 1) * self._n_markers]
        where = phrases.at_words(self._design.points.iloc[[point]])
        sentences = []
        discoveries = rows[rows[self._q_column] < SIGNIFICANCE]
        if rows[self._q_column].notna().any():
            sentences.append(self._discoveries(discoveries, where))
            where = ""
        # The highest estimate of all may be that of a skewed and useless marker.
        estimated = rows[rows["status"] == OK]
        confirmed = discoveries[discoveries["status"] == OK]
        if estimated.empty:
            return " ".join([*sentences, f"No marker's {self._measure} could be computed{where}."])
        best = confirmed if len(confirmed) else estimated
        among = " among them" if len(confirmed) and best.index[0] != estimated.index[0] else ""
        estimate, low, high = best[[self._measure.lower(), "ci_low", "ci_high"]].iloc[0]
        level = f"{phrases.level_words(self._design.options.level)} CI "
        sentences.append(
            f"The highest {self._measure}{among}{where} is that of {self._names(best)[0]}: "
            f"{with_interval(estimate, low, high, 2, level)}, where "
            f"{phrases.chance_text(self._study.n_classes)} is chance and 1 is perfect."
        )
        caution = best["caution"].iloc[0]
        counted = number(best[f"counted_{self._measure.lower()}"].iloc[0], 2)
        has_covariates = self._design.points.shape[1] > 0  # the count is then of another quantity
        if caution:
            sentences.append(f"That estimate is in doubt ({caution}); counting gives {counted}.")
        elif not has_covariates and counted != number(estimate, 2):
            sentences.append(f"That is the model's estimate; counting gives {counted}.")
        return " ".join(sentences)

    def _discoveries(self, discoveries: pd.DataFrame, where: str) -> str:
        opening = f"Of {count(self._n_markers, 'marker')},"
        standard = (
            f"better than chance{where}, by a rank test at a false discovery rate of {SIGNIFICANCE:.0%}"
        )
        if discoveries.empty:
            return f"{opening} none was shown to separate the classes {standard}."
        names = self._names(discoveries.head(_MOST_NAMED))
        if len(discoveries) > _MOST_NAMED:
            names.append(f"{len(discoveries) - _MOST_NAMED:,} more")
        verb = "separates" if len(discoveries) == 1 else "separate"
        return f"{opening} {len(discoveries):,} {verb} the classes {standard}: {joined(names)}."

    @staticmethod
    def _names(rows: pd.DataFrame) -> list[str]:
        """The columns of a matrix have only numbers."""
        return [f"marker {name}" if isinstance(name, int) else str(name) for name in rows["marker"].tolist()]

    def _advice(self) -> str:
        advice = (
            "The best of many markers look better than they are, and a screen does not run each model's "
            "whole check. So analyse the best markers singly, and confirm them in new subjects."
        )
        n_untold = len(self._design.points) - _MOST_POINTS
        if n_untold > 0:
            return f"The table has {count(n_untold, 'more covariate point')}. {advice}"
        return advice

    def _introduction(self) -> str:
        meaning = phrases.measure_meaning(self._study.n_classes)
        if not self._design.has_tests:
            return meaning
        return (
            f"{meaning} The P value tests a marker against chance. The Q value is the false discovery rate "
            "among the markers with that P value or a smaller one."
        )

    def _table(self) -> PrintedTable:
        """The best markers at each point, without the columns that tell them nothing apart."""
        frame = self._frame[self._frame.index % self._n_markers < MOST_SHOWN]
        frame = frame.assign(status=frame["status"].str.partition(":")[0])
        is_idle = {
            "n_used": True,
            "n": (frame["n"] == self._study.n_rows).all(),
            "order": self._study.order_given or self._design.finds_directions,
            "status": (frame["status"] == OK).all(),
            "p_value": self._design.method.is_published,
            "rank_p_value": True,
        }
        frame = frame.drop(columns=[name for name in frame if is_idle.get(name)])
        journal = Journal(self._keys, level=phrases.level_words(self._design.options.level))
        subject = f"The best {MOST_SHOWN} of {self._n_markers:,}" if self._n_markers > MOST_SHOWN else "The"
        caption = f"{subject} markers, by {self._measure}."
        return PrintedTable("Ranking", caption, journal.table(frame.reset_index(drop=True)), len(self._keys))

    def _figure(self, point: int) -> PrintedFigure:
        where = phrases.at_words(self._design.points.iloc[[point]])
        return PrintedFigure(
            "ranking",
            title=f"The markers with the highest {self._measure}{where}",
            legend="The best of many markers tend to look better than they are. The dotted line is chance.",
            draw=partial(self._draw, point),
            height=0.9 + 0.2 * min(self._n_markers, MOST_SHOWN),
        )

    def _draw(self, point: int, figure: Figure) -> None:
        from clusroc.figures.parts import panels

        _, axes = panels(figure, (1, 1), (0, 0))
        self._plot(axes.item(), point=point)

    def _methods(self) -> str:
        design = self._design
        study = self._study
        fitted = self._frame[self._frame["status"] == OK]
        sentences = [
            f"We assessed how well each of {count(self._n_markers, 'marker')} separates "
            f"{phrases.sample(study)}",
            self._order_sentence(),
            design.method.sentence(study, each_marker=True),
        ]
        if design.checks_case_mix:
            n_marginal = fitted.loc[fitted["model"] == "marginal", "marker"].nunique()
            sentences.append(
                "Least squares in each class replaced it where a cluster's level seemed to go with its size "
                f"or its mix of classes ({MUNDLAK.citation}), as for {count(n_marginal, 'marker')}."
            )
        if (fitted["n"] < study.n_rows).any():
            sentences.append("A marker with missing values was fitted on its remaining rows.")
        sentences.append(boxcox_sentence(design.settings.power_range))
        sentences.append(
            f"Markers were ranked by the {phrases.measure_in_full(study.n_classes)}"
            f"{phrases.at_points(self._points)}{design.method.hum_definition(study)}."
        )
        n_failed = self._frame["marker"].nunique() - fitted["marker"].nunique()
        if n_failed:
            sentences.append(f"No {self._measure} could be computed for {count(n_failed, 'marker')}.")
        sentences += self._inference_sentences()
        return " ".join(filter(None, sentences))

    def _order_sentence(self) -> str:
        if self._study.order_given:
            return phrases.class_order(self._study, self._design.settings.sign, "")
        if self._design.finds_directions:
            return "The labels said which class is diseased, and each marker's direction was inferred."
        return "Each marker's class order was inferred."

    def _inference_sentences(self) -> list[str]:
        design = self._design
        options = design.options
        if not design.has_tests:
            return ["Standard errors were not computed."]
        source = phrases.source_of_errors(
            options.method, self._study, design.settings.power_range, options.n_boot, options.shown_seed
        )
        adjusted = ", adjusted for the covariates" if self._points is not None else ""
        clustered = ", both allowing for the clusters" if self._study.clusters is not None else ""
        sentences = [
            f"Standard errors came from {source}.",
            f"The {phrases.level_words(options.level)} confidence intervals were formed on the logit scale.",
            "Each marker was tested one-sidedly for a trend in its mean ranks across the "
            f"{in_words(self._study.n_classes)} classes{adjusted}. Its p-value is the larger of those of a "
            f"score test, corrected for skewness, and of a Wald test with a sandwich variance{clustered}.",
        ]
        if design.method.is_published:
            distribution = "t" if options.method == "jackknife" else "normal"
            sentences.append(
                "Beside that rank test, each VUS was tested against chance (1/6) by its standard error, "
                f"using the {distribution} distribution."
            )
        if n_orders_tried(design) > 1:
            sentences.append(f"The p-values were {correction_for_orders(design)} for the choice of order.")
        each_point = " at each point" if len(design.points) > 1 else ""
        sentences.append(
            f"The q-values are Benjamini-Hochberg false discovery rates over the markers{each_point}."
        )
        return sentences
