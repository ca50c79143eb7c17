import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusroc import InputError, multiclass
from tests.multiclass.enumeration import simulated, table, tied_samples


@given(tied_samples(3, 5), st.permutations([0, 1, 2]), st.sampled_from([3, 5, 101]))
def test_every_node_equals_the_rule_applied_to_each_subject(sample, order, n_thresholds):
    classes, p = np.array(sample[0]), table(sample[1])
    frame = multiclass.roc_surface(classes, p, order=order, n_thresholds=n_thresholds).to_frame()
    first, second = p[order[:2]].to_numpy().T
    for node in frame.itertuples():
        called = np.select([first > node.threshold1, second > node.threshold2], order[:2], order[2])
        assert [node.tcf1, node.tcf2, node.tcf3] == pytest.approx(
            [np.mean(called[classes == k] == k) for k in order]
        )
    assert {(1, 0, 0), (0, 1, 0), (0, 0, 1)} <= set(map(tuple, frame[["tcf1", "tcf2", "tcf3"]].to_numpy()))
    assert frame["threshold1"].nunique() <= n_thresholds


def test_the_figure_names_the_classes(balanced):
    model = multiclass.fit("stage ~ y", balanced)
    surface = multiclass.roc_surface(
        balanced["stage"], model, order=["none", "mild", "severe"], n_thresholds=11
    )
    ax = surface.plot()
    assert (ax.get_xlabel(), ax.get_zlabel(), ax.get_ylabel()) == (
        "TCF 1: none",
        "TCF 2: mild",
        "TCF 3: severe",
    )
    assert surface.plot(ax) is ax
    assert "none if P(none) > threshold1, else mild" in repr(surface)


def test_a_surface_needs_three_classes():
    with pytest.raises(InputError, match="three classes"):
        multiclass.roc_surface(*simulated((3, 3)))
