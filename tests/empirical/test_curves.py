"""The grid of the surface, and both figures. Areas and volumes are in test_enumeration.py."""

import numpy as np
import pytest

from clusroc import InputError, empirical
from tests.empirical.enumeration import close_to

ORDER = ["none", "mild", "severe"]


def test_surface_is_the_middle_class_s_share_between_two_order_statistics():
    classes = np.arange(300) % 3
    marker = classes + np.random.default_rng(1).normal(size=300)
    low, middle, high = (np.sort(marker[classes == code]) for code in range(3))
    lower, upper = np.append(-np.inf, low), np.append(np.inf, high[::-1])
    expected = ((middle > lower[:, None, None]) & (middle < upper[:, None])).mean(axis=-1)
    surface = empirical.roc_surface(classes, marker, order=range(3)).to_frame()
    assert surface.pivot(index="tcf1", columns="tcf3", values="tcf2").to_numpy() == close_to(expected)


def test_a_step_that_does_not_divide_one_is_made_finer(balanced):
    surface = empirical.roc_surface(balanced["stage"], balanced["y"], step=0.3).to_frame()
    assert list(surface["tcf3"].unique()) == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize("step", [0, 1e-9, 2, "fine"])
def test_bad_steps(balanced, step):
    with pytest.raises(InputError, match="step must"):
        empirical.roc_surface(balanced["stage"], balanced["y"], step=step)


def test_curve_figure(balanced):
    pair = balanced[balanced["stage"] != "severe"]
    curve = empirical.roc_curve(pair["stage"], pair["y2"], order=ORDER[:2])
    ax, frame = curve.plot(), curve.to_frame()
    assert ax.lines[-1].get_xydata() == close_to(np.c_[1 - frame["specificity"], frame["sensitivity"]])
    assert curve.plot(ax, label="again") is ax
    assert [text.get_text() for text in ax.get_legend().texts] == ["y2: AUC 0.684", "again: AUC 0.684"]


def test_surface_figure(balanced):
    ax = empirical.roc_surface(balanced["stage"], balanced["y"], order=ORDER, step=0.1).plot()
    assert ax.get_title() == "Empirical ROC surface of y (VUS 0.539)"
    assert (ax.get_xlabel(), ax.get_zlabel()) == ("TCF 1: none", "TCF 2: mild")
