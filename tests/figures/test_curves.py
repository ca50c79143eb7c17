import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from clusroc.figures.curves import plot_roc_curve

LINE = np.array([0, 0.5, 1])


def test_overlaid_curves_differ_and_share_one_diagonal():
    ax = plot_roc_curve(LINE, LINE, ["well", "ill"], label="a")
    plot_roc_curve(LINE, LINE**0.5, ["well", "ill"], label="b", ax=ax)
    _, first, second = ax.lines
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("1 − specificity (well)", "Sensitivity (ill)")


def test_curves_of_different_classes_leave_the_axes_unnamed():
    ax = plot_roc_curve(LINE, LINE, ["well", "ill"], label="a")
    plot_roc_curve(LINE, LINE, ["ill", "worse"], label="b", ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("1 − specificity", "Sensitivity")


def test_awkward_names_are_shown_as_they_are():
    ax = plot_roc_curve(LINE, LINE, [r"$\bad$", 2.0], label="_tau")
    ax.figure.canvas.draw()
    assert ax.get_legend().texts[0].get_text().strip() == "_tau"
    assert ax.get_ylabel() == "Sensitivity (2)"


def test_a_curve_takes_a_colour():
    ax = plot_roc_curve(LINE, LINE, ["no", "yes"], label="tau", color="red")
    assert ax.get_legend().legend_handles[0].get_color() == "red"


def test_control_characters_leave_the_svg_valid():
    ax = plot_roc_curve(LINE, LINE, ["a\x01", "b\uffff"], label="tau\x1b")
    stream = io.BytesIO()
    ax.figure.savefig(stream, format="svg")
    assert ElementTree.fromstring(stream.getvalue()).tag.endswith("svg")
    assert ax.get_xlabel() == r"1 − specificity (a\x01)"


@pytest.mark.filterwarnings("error::UserWarning")  # as matplotlib gives for each letter that it lacks
def test_a_letter_that_the_users_font_lacks_comes_from_another():
    """matplotlib ships both DejaVu Sans Mono, which has no script g, and fonts that have it."""
    with matplotlib.rc_context({"font.family": "DejaVu Sans Mono"}):
        ax = plot_roc_curve(LINE, LINE, ["no", "\N{SCRIPT SMALL G}"], label="tau")
        ax.figure.canvas.draw()
    first, *fallbacks = ax.yaxis.label.get_fontfamily()
    assert first == "DejaVu Sans Mono"
    assert fallbacks
