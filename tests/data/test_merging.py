"""Merged classes and nested clusters, against the same study recoded by hand."""

import pandas as pd
import pytest

from clusroc import InputError, empirical
from tests.support import case

DATA = case("rare-fourth-class.csv")
RECODED = DATA["stage"].replace("end", "late")


@pytest.mark.parametrize(
    ("order", "name"),
    [
        (["healthy", "early", ["late", "end"]], "late+end"),
        ({"well": "healthy", "early": ["early"], "worst": ("end", "late")}, "worst"),
    ],
)
def test_merged_classes_are_one_class_and_the_result_says_so(order, name):
    result = empirical.vus(DATA["stage"], DATA["y"], order=order)
    plain = empirical.vus(RECODED, DATA["y"], order=["healthy", "early", "late"])
    assert result.to_frame().equals(plain.to_frame())
    assert result.class_order[-1] == name
    assert any(f"Class {name!r} merges" in note for note in result.notes)
    markers = {"a": DATA["y"], "b": DATA["y"].round()}
    assert empirical.rank_markers(DATA["stage"], markers, order=order).estimate["a"] == plain.estimate
    assert empirical.joint_test(DATA["stage"], markers, order=order).markers.estimate["a"] == plain.estimate


def test_merging_gives_one_cut_among_several_classes():
    point = empirical.operating_point(
        DATA["stage"], DATA["y"], 0.5, order=["healthy", ["early", "late", "end"]]
    )
    ill = DATA.query("stage != 'healthy'")
    assert point.estimate["sensitivity", "healthy | early+late+end"] == pytest.approx((ill["y"] > 0.5).mean())


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (["healthy", ["early", "late"]], "each class in 'stage' once"),
        (["healthy", ["early", "late"], ["late", "end"]], "each class in 'stage' once"),
        (["healthy", "early", ["late", "End"]], "Did you mean 'end'"),
        (["healthy", [], ["early", "late", "end"]], "an empty group"),
    ],
)
def test_bad_merges(order, message):
    with pytest.raises(InputError, match=message):
        empirical.hum(DATA["stage"], DATA["y"], order=order)


def test_the_outermost_of_nested_clusters_is_the_unit():
    data = DATA.assign(site=DATA["patient"] // 2)
    plain = empirical.vus(RECODED, data["y"], clusters=data["site"])
    for nested in (data[["site", "patient"]], [data["site"], data["patient"]]):
        result = empirical.vus(RECODED, data["y"], clusters=nested)
        pd.testing.assert_frame_equal(result.to_frame(), plain.to_frame())
        assert any("The outermost, 'site'" in note for note in result.notes)
