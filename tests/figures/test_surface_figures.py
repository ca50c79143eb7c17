import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import clusroc
from clusroc import ClusrocWarning, InputError, MissingExtraError
from clusroc.figures.surface_point import split_last_step

AGES = {"age": [60, 75], "sex": "F"}


def test_the_chosen_point_is_marked_with_tcf2_as_its_height(tau, drawn):
    result = tau.roc_surface(AGES, 0.1, (2, 3.4))
    ax = result.plot(point=1)
    assert_allclose(np.ravel(drawn(ax, "tcfs")[0].get_data_3d()), result.tcfs.tcfs[1, [0, 2, 1]])
    assert len(drawn(ax, "region")) == 1
    assert "age=75" in ax.get_title()


def test_only_what_exists_is_marked(bare, drawn):
    assert drawn(bare.roc_surface(step=0.1).plot(), "tcfs") == []
    ax = bare.roc_surface(None, 0.1, (2, 3.4), inference="none").plot()
    assert (len(drawn(ax, "tcfs")), drawn(ax, "region")) == (1, [])


def test_a_point_without_a_surface_is_passed_over_or_refused(tau):
    with pytest.warns(ClusrocWarning, match="not in the order"):
        result = tau.roc_surface({"age": [200, 70], "sex": "F"}, 0.1)
    assert "age=70" in result.plot().get_title()
    with pytest.raises(InputError, match="no surface at age=200"):
        result.plot(point=0)
    with pytest.raises(InputError, match="point"):
        result.plot(point=2)


@pytest.mark.parametrize("step", [0.6, 0.1, 0.01, 0.004])
def test_splitting_the_last_step_keeps_the_surface(bare, step):
    result = bare.roc_surface(step=step)
    grid, heights = split_last_step(result.grid, result.heights[0])
    original = RegularGridInterpolator((result.grid, result.grid), result.heights[0])
    assert (grid[0], grid[-1]) == (0, 1)
    assert len(grid) <= 101
    assert_allclose(heights, original(tuple(np.meshgrid(grid, grid, indexing="ij"))), atol=1e-12)


def test_the_interactive_surface_holds_the_same_numbers(tau):
    result = tau.roc_surface(AGES, 0.1, (2, 3.4), inference="delta")
    surface, dot, shell = result.plot_interactive(point=1).data
    table = result.to_frame().query("age == 75").pivot(index="tcf3", columns="tcf1", values="tcf2")
    assert_allclose(surface.z, table)
    tcfs = result.tcfs.tcfs[1]
    assert_allclose([*dot.x, *dot.z, *dot.y], tcfs)
    offsets = np.stack([shell.x, shell.z, shell.y], axis=-1) - tcfs
    distances = np.sum(offsets @ np.linalg.inv(result.tcfs.cov[1]) * offsets, axis=-1)
    assert_allclose(distances, stats.chi2.ppf(0.95, 3))


def test_names_are_not_markup_to_plotly(clinic):
    data = clinic.replace({"stage": {"healthy": "<b>$a$</b>"}})
    figure = clusroc.fit("tau ~ 1", data, classes="stage", clusters="clinic").roc_surface().plot_interactive()
    assert figure.layout.scene.xaxis.title.text == "TCF 1: &lt;b&gt;&#36;a&#36;&lt;/b&gt;"


def test_the_missing_extra_is_named(bare, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    with pytest.raises(MissingExtraError, match="'plotly' extra"):
        bare.roc_surface().plot_interactive()
