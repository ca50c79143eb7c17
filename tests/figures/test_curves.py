import numpy as np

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
