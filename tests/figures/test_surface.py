import numpy as np
import pytest
from matplotlib import pyplot

from clusroc import InputError
from clusroc.figures.surface import plot_surface

TCF1, TCF3 = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 1, 5), indexing="ij")
GRIDS = TCF1, TCF3, np.clip(1 - TCF1 - TCF3, 0, 1)


def test_the_given_axes_are_labelled_and_returned():
    ax = pyplot.figure().add_subplot(projection="3d")
    assert plot_surface(*GRIDS, ["a", "b", "c"], title="Surface", ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()) == ("TCF 1: a", "TCF 3: c", "TCF 2: b")


def test_flat_axes_are_refused():
    with pytest.raises(InputError, match="needs 3-D axes"):
        plot_surface(*GRIDS, ["a", "b", "c"], title="Surface", ax=pyplot.gca())


def test_long_names_stay_inside_the_figure():
    names = [rf"{stage} cognitive impairment, $\bad$ kind" for stage in ("no", "mild", "severe")]
    ax = plot_surface(*GRIDS, names, title="Empirical ROC surface of phosphorylated tau 181 " * 2)
    ax.figure.canvas.draw()
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label, ax.zaxis.label):
        assert all(ax.figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())
