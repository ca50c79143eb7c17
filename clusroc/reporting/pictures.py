"""The report's figures with their captions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.reporting.analyses import Analyses, quietly
from clusroc.reporting.background import Background
from clusroc.reporting.counts import Counts
from clusroc.reporting.prose import at_words, classes_of, level_words
from clusroc.reporting.units import Units, measured_name, measured_units, measured_values
from clusroc.results.presentation import PrintedFigure as _Printed
from clusroc.screening.screen import ScreenResult

_MOST_SCREEN_FIGURES = 6
_TWO_COLUMNS = 7.0
_FAILED = " The model failed its check."


def Drawing(*parts: Any) -> Any:
    return parts


def Picture(name: str, title: str, legend: str, parts: Any) -> Any:
    return _Printed(name, title, legend, *parts)


def marker_by_class(counts: Counts) -> Picture:
    from clusroc.figures.by_class import MOST_POINTS, plot_by_class

    study = counts.study
    name, values = measured_name(study), measured_values(study)
    groups = [values[study.classes == i] for i in range(study.n_classes)]
    draw = partial(plot_by_class, groups, classes_of(study), marker=name, grades=study.grades)
    legend = "Boxes show the median and the quartiles, and points the observations"
    legend += f" (at most {MOST_POINTS} a class)" * (max(map(len, groups)) > MOST_POINTS)
    legend += ", without the sampling weights." if study.weights is not None else "."
    title = f"Distribution of {name} in each class of {study.class_column}"
    return Picture("marker-by-class", title, legend, _on_axes(draw, 0.7 + 0.42 * study.n_classes))


def roc(analyses: Analyses, background: Background) -> Iterator[Picture]:
    """The model's curve or surface. With more classes, or without a sound model, the counted curves."""
    from clusroc.figures.counted_curves import plot_counted_curves

    counts, fit, at, size = analyses.counts, analyses.fit, analyses.middle_point, analyses.study.n_classes
    fractions = analyses.thresholds.tcfs[analyses.middle * len(analyses.goals)]
    is_marked, model = bool(np.isfinite(fractions).all()), None
    if size == 3 and analyses.passed:
        with quietly():
            surface = fit.roc_surface(at, 0.025, inference="none")
        legend = "Each point of the surface gives the shares that one pair of cut-offs classifies correctly."
        legend += " The dot marks the best cut-offs." * is_marked
        drawing = Drawing(partial(_draw_surface, surface, fractions if is_marked else None, counts), 3.1)
        yield Picture("roc-surface", f"ROC surface of {counts.marker}{at_words(at)}", legend, drawing)
        return
    if size == 2 and analyses.passed:
        with quietly():
            model = fit.roc_curve(at, **analyses.settings.inference_keywords()).to_frame()
        title = f"ROC curve of {counts.marker}"
        legend = (
            f"The model's curve{at_words(at)}{_band(analyses)}, and the curve counted on all observations."
        )
        legend += " The dot marks the best cut-off." * is_marked
    else:
        title = f"Counted ROC curve{'s' * (size > 2)} of {counts.marker}"
        legend = "Each curve is for two neighbouring classes. " * (size > 2) + "The diagonal is chance."
    names = ["Counted"] if size == 2 else [" | ".join(pair) for pair in pairwise(classes_of(analyses.study))]
    if curves := {
        name: own.curve.to_frame() for name, own in zip(names, background.neighbours, strict=False)
    }:
        yield Picture(
            "roc-curve", title, legend, _on_axes(partial(plot_counted_curves, curves, model, fractions), 2.9)
        )


def _draw_surface(surface: Any, fractions: Any, counts: Counts, figure: Any) -> None:
    from clusroc.figures.parts import wrapped
    from clusroc.figures.surface_point import SurfacePoint, mark_point

    ax = surface.plot(figure.add_subplot(projection="3d"))
    if fractions is not None:
        mark_point(ax, SurfacePoint(fractions, "Best cut-offs", None, ""))
        ax.get_legend().remove()
    for axis, name in zip((ax.xaxis, ax.zaxis, ax.yaxis), classes_of(counts.study), strict=True):
        axis.set_label_text(wrapped(f"Correct in {name}", 26, 2))
        axis.set_ticks([0, 0.5, 1], ["0", "0.5", "1"])
        axis.labelpad = 0
    ax.tick_params(labelsize=7, pad=0)
    ax.set_box_aspect((1, 1, 0.9), zoom=0.86)


def accuracy_along(analyses: Analyses, background: Background) -> Iterator[Picture]:
    if (along := background.along) is not None:
        counts, hum = analyses.counts, along.hum
        shared = hum._keys.loc[:, hum._keys.nunique() == 1]
        title = (
            f"Accuracy of {counts.marker} along {along.covariate}{at_words(shared).replace(' at', ', at', 1)}"
        )
        legend = f"The model's {counts.measure}{_band(analyses)}. The dotted line is chance."
        legend += _FAILED * (not analyses.passed)
        yield Picture("accuracy", title, legend, _on_axes(partial(_draw_accuracy, hum), 2.4))


def _draw_accuracy(hum: VusResult, ax: Any) -> None:
    hum.plot(ax)
    top = np.nanmax([*hum.hum, *hum.conf_int()["ci_high"], 0.0])
    if 0 < top < 0.5:  # with many classes every value is small
        ax.set_ylim(0, 1.4 * top)


def cutoffs_along(analyses: Analyses, background: Background) -> Iterator[Picture]:
    from clusroc.figures.cutoffs import MOST_SUBJECTS, has_few_values

    if (along := background.along) is None:
        return
    for result in along.thresholds:
        where = at_words(result._points.drop(columns=along.covariate)).replace(" at", ", at", 1)
        several = "s" * (analyses.study.n_classes > 2)
        title = f"Best cut-off{several} of {measured_name(analyses.study)} along {along.covariate}{where}"
        sample = f" (at most {MOST_SUBJECTS:,})" * (analyses.study.n_rows > MOST_SUBJECTS)
        legend = f"The model's cut-off{several}{_band(analyses)}, over the observations{sample}."
        legend += " Equal values are spread out a little." * has_few_values(analyses.study.marker)
        legend += " The most extreme values may lie off the axis." + _FAILED * (not analyses.passed)
        yield Picture("cut-offs", title, legend, Drawing(partial(_draw_cutoffs, result, analyses), 2.9))


def _draw_cutoffs(result: ThresholdResult, analyses: Analyses, figure: Any) -> None:
    ax, classes = result.plot_along(figure).axes[0], classes_of(analyses.study)
    for line in ax.lines:
        line.set_markersize(2.4)
    if (units := measured_units(analyses.study)) is not None:
        _turn_back(ax, units)
    _name_classes(ax, "subjects", classes)
    _name_classes(
        ax, "threshold", list(map(" | ".join, pairwise(classes))) if len(classes) > 2 else ["Cut-off"]
    )


def _turn_back(ax: Any, units: Units) -> None:
    """The vertical axis in the units of the tables."""
    from clusroc.figures.parts import use_log_scale, wrapped

    low, high = units.restore(np.array(ax.get_ylim()))
    for line in ax.lines:
        line.set_ydata(units.restore(np.asarray(line.get_ydata(), dtype=float)))
    for path in (path for band in ax.collections for path in band.get_paths()):
        path.vertices[:, 1] = units.restore(path.vertices[:, 1])
    ax.set(yscale="linear", ylim=(low, high), ylabel=wrapped(units.column, 30))
    if 0 < 10 * low < high:
        use_log_scale(ax, "y")


def claims(analyses: Analyses) -> Picture:
    def draw(ax: Any) -> None:
        _name_classes(analyses.check.plot(ax), "counted", classes_of(analyses.study))
        ax.set(xlabel=ax.get_xlabel().replace("threshold", "cut-off"))

    title = f"What the model claims of {analyses.counts.marker}, against what is counted"
    legend = "Each line runs through every possible cut-off. A model that fits stays near the diagonal."
    return Picture("check", title, legend, _on_axes(draw, 2.9))


def diagnostics(analyses: Analyses) -> Iterator[Picture]:
    """Only where there is something to look into."""
    fit, powers = analyses.fit, analyses.lambda_range
    if powers is not None and powers[0] < powers[1] and fit._estimator.model.power_on_edge[0]:
        drawing = _on_axes(partial(fit.plot_profile, level=analyses.settings.level), 2.4)
        yield Picture(
            "box-cox", "The Box-Cox profile", "A λ of 1 is no transformation, and 0 the logarithm.", drawing
        )
    if not analyses.passed and not analyses.no_model_passes and analyses.study.n_classes <= 4:
        legend = "In the top row, the points of a model that fits follow the lines."
        yield Picture("residuals", "The model's residuals", legend, Drawing(fit.plot, 3.8, _TWO_COLUMNS))


def markers_compared(markers: Mapping[str, tuple[Analyses, Background]]) -> Iterator[Picture]:
    from clusroc.figures.accuracy import hum_measure
    from clusroc.figures.intervals import Series, plot_dots

    found = {name: own.average for name, (_, own) in markers.items() if own.average is not None}
    if len(found) > 1:
        first = next(iter(markers.values()))[0]
        values = np.array([[result.hum[0], *result.conf_int().iloc[0]] for result in found.values()])
        series = [Series("", np.arange(len(found)), *values.T)]
        draw = partial(
            plot_dots, list(found), series, hum_measure(first.study.n_classes), ylabel="", title=()
        )
        legend = (
            "The dotted line is chance."
            if first.method == "none"
            else (
                f"Bars are {level_words(first.settings.level)} confidence intervals, and the dotted line is "
                "chance."
            )
        )
        title = f"Overall {first.counts.measure} of each marker"
        yield Picture("markers", title, legend, _on_axes(draw, 0.9 + 0.3 * len(found)))


def ranking(result: ScreenResult, measure: str) -> Iterator[Picture]:
    size, keys = result._n_markers, result._keys.drop(columns="marker")
    legend = "The best of many markers tend to look better than they are. The dotted line is chance."
    for point in range(min(len(keys) // size, _MOST_SCREEN_FIGURES)):
        title = f"The markers with the highest {measure}{at_words(keys.iloc[[point * size]])}"
        drawing = _on_axes(partial(result.plot, point=point), 0.9 + 0.2 * min(size, 20))
        yield Picture("ranking", title, legend, drawing)


def _band(analyses: Analyses) -> str:
    return (
        ""
        if analyses.method == "none"
        else f" with a pointwise {level_words(analyses.settings.level)} confidence band"
    )


def _on_axes(draw: Callable[..., Any], height: float) -> Drawing:
    from clusroc.figures.parts import panels

    return Drawing(lambda figure: draw(ax=panels(figure, (1, 1), (0, 0))[1].item()), height)


def _name_classes(ax: Any, gid: str, names: Sequence[str]) -> None:
    from clusroc.figures.parts import legend_label

    for line, name in zip((line for line in ax.lines if line.get_gid() == gid), names, strict=False):
        line.set_label(legend_label(name))
    ax.legend()
