"""The figures of a study with their captions. Nothing is computed or imported until one is drawn."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from clusroc.errors import quietly
from clusroc.reporting.markers.marker import Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.pairs import own_sign
from clusroc.reporting.markers.units import MeasuredUnits, as_measured, measured_name, measured_units
from clusroc.reporting.sections import prose
from clusroc.reporting.sections.cutoffs import model_caption, rates_of
from clusroc.results import phrases
from clusroc.results.presentation import COLUMN_INCHES, PAGE_INCHES, PrintedFigure, on_axes
from clusroc.wording import joined

_ROC_INCHES = 2.6
_MOST_PANELS_ACROSS = 4
_SURFACE_STEP = 0.04


def marker_by_class(marker: Marker) -> PrintedFigure:
    study = marker.study
    name = measured_name(study)

    def draw(ax: Any) -> None:
        from clusroc.figures.by_class import plot_by_class

        values = as_measured(study.marker, study)
        groups = [values[study.classes == position] for position in range(study.n_classes)]
        plot_by_class(groups, phrases.classes_of(study), marker=name, grades=study.grades, ax=ax)

    weights = "" if study.weights is None else ", without the sampling weights"
    legend = (
        f"Boxes show the median and the quartiles{weights}. Points are observations, or a sample of them."
    )
    title = f"Distribution of {name} in each class of {study.class_column}"
    has_long_labels = max(map(len, phrases.classes_of(study))) > 30  # which take three lines
    inches_per_class = 0.6 if has_long_labels else 0.36
    height = max(0.7 + inches_per_class * study.n_classes, 1.7)
    return PrintedFigure("marker-by-class", title, legend, on_axes(draw), height)


def roc_curves(marker: Marker) -> PrintedFigure:
    """The counted curve, with the covariate-adjusted one. More classes get a curve for each cut."""
    study = marker.study
    adjusted = None if marker.usable_model is None else marker.usable_model.adjusted_roc
    # Cut-offs that follow the covariates lie on the adjusted curve only by chance, and on neither exactly.
    is_marked = study.n_classes == 2 and marker.cutoffs.thresholds is not None

    def draw(ax: Any) -> None:
        names = (
            ["All subjects"] if study.n_classes == 2 else map(" | ".join, pairwise(phrases.classes_of(study)))
        )
        counted = marker.counts.neighbour_curves(marker.counts.sign)
        curves = {name: curve.to_frame() for name, curve in zip(names, counted, strict=True)}
        if adjusted is not None:
            curves[f"Adjusted for {joined(study.design.variables)}"] = adjusted.to_frame()
        _draw_curves(curves, ax)
        if is_marked:
            rates = rates_of(marker.cutoffs.counted, marker)
            false_positives = 1 - rates["specificity"][0].estimate
            ax.plot(false_positives, rates["sensitivity"][0].estimate, "o", color="black", markersize=4)

    legend = "The diagonal is chance."
    if is_marked and not marker.counts.is_binary:
        legend = f"The dot marks the cut-off. {legend}"
    if study.n_classes > 2:
        legend = f"Each is for two neighbouring classes. {legend}"
    noun = "curve" if study.n_classes == 2 and adjusted is None else "curves"
    title = f"Counted ROC {noun} of {marker.name}"
    return PrintedFigure("roc-curve", title, legend, on_axes(draw), _ROC_INCHES)


def all_markers(markers: Sequence[Marker]) -> list[PrintedFigure]:
    """Every marker's counted ROC curve in one figure, with a panel for each two neighbouring classes."""
    study = markers[0].study
    classes = phrases.classes_of(study)
    same_order = [marker for marker in markers if marker.study.class_labels == study.class_labels]
    reversed_order = [marker for marker in markers if marker.study.class_labels == study.class_labels[::-1]]
    n_cuts = study.n_classes - 1
    n_columns = min(n_cuts, _MOST_PANELS_ACROSS)
    n_rows = 1 if n_cuts <= _MOST_PANELS_ACROSS else 2

    def draw(figure: Any) -> None:
        from clusroc.figures.parts import panels, wrapped

        curves = {
            marker.name: [curve.to_frame() for curve in marker.counts.neighbour_curves(own_sign(marker))]
            for marker in same_order
        }
        for marker in reversed_order:
            frames = [curve.to_frame() for curve in marker.counts.neighbour_curves(own_sign(marker))]
            swapped = {"sensitivity": "specificity", "specificity": "sensitivity"}
            curves[marker.name] = [frame.rename(columns=swapped) for frame in reversed(frames)]
        _, axes = panels(figure, (n_rows, n_columns), (0, 0))
        for cut, ax in enumerate(axes.flat):
            if cut == n_cuts:
                ax.remove()
                break
            _draw_curves({name: frames[cut] for name, frames in curves.items()}, ax)
            ax.set_title(wrapped(" | ".join(classes[cut : cut + 2]), 24, 2), fontsize=8)

    legend = "Each marker is taken in its own direction. The diagonal is chance."
    if n_cuts > 1:
        legend = f"Each panel is for two neighbouring classes. {legend}"
    width = COLUMN_INCHES if n_cuts == 1 else PAGE_INCHES
    height = n_rows * min(_ROC_INCHES, width / n_columns + 0.2)
    return [PrintedFigure("roc-curves", "Counted ROC curves of all the markers", legend, draw, height, width)]


def _draw_curves(curves: dict[str, pd.DataFrame], ax: Any) -> None:
    from clusroc.figures.curves import plot_counted_curves

    plot_counted_curves(curves, None, np.empty(0), ax)


def roc_surface(marker: Marker, model: ModelResults) -> PrintedFigure:
    """The model's, of three classes, at the middle covariate point."""
    shares = model.thresholds.tcfs[model.middle * len(model.goals)]
    is_marked = bool(np.isfinite(shares).all())

    def draw(figure: Any) -> None:
        from clusroc.figures.parts import wrapped
        from clusroc.figures.surface_point import SurfacePoint, mark_point

        with quietly():
            surface = model.fit.roc_surface(model.middle_point, _SURFACE_STEP, inference="none")
        ax = surface.plot(figure.add_subplot(projection="3d"))
        if is_marked:
            mark_point(ax, SurfacePoint(shares, "Best cut-offs", None, ""))
            ax.get_legend().remove()
        for axis, name in zip((ax.xaxis, ax.zaxis, ax.yaxis), phrases.classes_of(marker.study), strict=True):
            axis.set_label_text(wrapped(f"Correct in {name}", 26, 2))
            axis.set_ticks([0, 0.5, 1], ["0", "0.5", "1"])
            axis.labelpad = 0
        ax.tick_params(labelsize=7, pad=0)
        ax.set_box_aspect((1, 1, 0.9), zoom=0.86)

    legend = model_caption("shares of the classes that each pair of cut-offs classifies correctly", model)
    if is_marked:
        legend += " The dot marks the best cut-offs."
    title = f"ROC surface of {marker.name}{phrases.at_words(model.middle_point)}"
    return PrintedFigure("roc-surface", title, legend, draw, 3.1)


def accuracy_along(marker: Marker, model: ModelResults) -> list[PrintedFigure]:
    if model.grids is None:
        return []
    grid = pd.concat(model.grids.frames, ignore_index=True)

    def draw(ax: Any) -> None:
        result = model.hum_at(grid)
        result.plot(ax)
        top = np.nanmax([*result.hum, *result.conf_int()["ci_high"], 0.0])
        if 0 < top < 0.5:  # with many classes every value is small
            ax.set_ylim(0, 1.4 * top)

    held = grid.loc[:, grid.nunique() == 1]
    title = f"Accuracy of {marker.name} along {model.grids.covariate}{_held_at(held)}"
    legend = model_caption(f"{marker.counts.measure}{_band(marker)}", model) + " The dotted line is chance."
    return [PrintedFigure("accuracy", title, legend, on_axes(draw), 2.4)]


def cutoffs_along(marker: Marker, model: ModelResults) -> list[PrintedFigure]:
    if model.grids is None:
        return []
    noun = prose.cutoff_noun(marker.study)
    covariate = model.grids.covariate
    legend = model_caption(f"{noun}{_band(marker)}", model) + (
        " Points are observations, or a sample of them. Equal ones may be spread out a little, and extreme "
        "ones lie off the axis."
    )
    printed = []
    for grid in model.grids.frames:
        title = f"Best {noun} of {measured_name(marker.study)} along {covariate}"
        title += _held_at(grid.drop(columns=covariate))
        printed.append(
            PrintedFigure("cut-offs", title, legend, partial(_draw_cutoffs, model, grid), _ROC_INCHES)
        )
    return printed


def _draw_cutoffs(model: ModelResults, grid: pd.DataFrame, figure: Any) -> None:
    ax = model.thresholds_at(grid).plot_along(figure).axes[0]
    for line in ax.lines:
        line.set_markersize(2.4)
    units = measured_units(model.study)
    if units is not None:
        _turn_back(ax, units)
    classes = phrases.classes_of(model.study)
    cuts = ["Cut-off"] if len(classes) == 2 else list(map(" | ".join, pairwise(classes)))
    _label_lines(ax, "subjects", classes)
    _label_lines(ax, "threshold", cuts)
    ax.legend()


def _turn_back(ax: Any, units: MeasuredUnits) -> None:
    """Put the vertical axis into the units of the tables."""
    from clusroc.figures.parts import use_log_scale, wrapped

    low, high = units.restore(np.array(ax.get_ylim()))
    for line in ax.lines:
        line.set_ydata(units.restore(np.asarray(line.get_ydata(), dtype=float)))
    for band in ax.collections:
        for path in band.get_paths():
            path.vertices[:, 1] = units.restore(path.vertices[:, 1])
    ax.set(yscale="linear", ylim=(low, high), ylabel=wrapped(units.column, 30))
    if 0 < 10 * low < high:
        use_log_scale(ax, "y")


def _label_lines(ax: Any, gid: str, names: Sequence[str]) -> None:
    from clusroc.figures.parts import legend_label

    lines = [line for line in ax.lines if line.get_gid() == gid]
    for line, name in zip(lines, names, strict=False):
        line.set_label(legend_label(name))


def diagnostics(model: ModelResults) -> list[PrintedFigure]:
    """Only where there is something to look into."""
    printed = []
    if model.description.lambda_on_edge:
        draw = on_axes(lambda ax: model.fit.plot_profile(ax=ax, level=model.settings.level))
        legend = "A λ of 1 is no transformation, and 0 the logarithm."
        printed.append(PrintedFigure("box-cox", "The Box-Cox profile", legend, draw, 2.4))
    another_model_may_pass = not model.check.passed and not model.check.no_model_passes
    if another_model_may_pass and model.study.n_classes <= _MOST_PANELS_ACROSS:
        legend = "In the top row, the points of a model that fits follow the lines."
        printed.append(PrintedFigure("residuals", "The model's residuals", legend, model.fit.plot, 3.8, 7.0))
    return printed


def _held_at(covariates: pd.DataFrame) -> str:
    """', at sex F', or nothing."""
    where = phrases.at_words(covariates)
    return f",{where}" if where else ""


def _band(marker: Marker) -> str:
    level = phrases.level_words(marker.counts.settings.level)
    return f", with a pointwise {level} confidence band" if marker.has_intervals else ""
