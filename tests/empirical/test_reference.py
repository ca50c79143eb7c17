"""Agreement with trinROC, pROC, DiagTest3Grp, doAUCcluster and Li, Fine and Pencina (2017)."""

import numpy as np
import pytest

from clusroc import ClusrocWarning, empirical
from tests.support import reference

R = reference("unclustered")
ORDER, PAIR = R["order"], R["order"][:2]


def like_r(value):
    return pytest.approx(value, rel=1e-9)


def cut_to_four_places(values):
    return list(np.floor(np.asarray(values) * 1e4) / 1e4)


@pytest.fixture
def pair(balanced):
    return balanced[balanced["stage"].isin(PAIR)]


@pytest.fixture
def synovitis(published):
    return published("sim.txt.gz")


@pytest.mark.parametrize("order", [ORDER, None])
@pytest.mark.parametrize("marker", ["y", "y2"])
def test_mann_whitney_vus(balanced, marker, order):
    result = empirical.vus(balanced["stage"], balanced[marker], order=order)
    assert result.estimate == like_r(R[f"empirical_vus_{marker}"])
    assert list(result.class_order) == ORDER


def test_ecdf_vus_without_ties(balanced):
    result = empirical.vus(balanced["stage"], balanced["y"], order=ORDER, method="ecdf")
    assert result.estimate == like_r(R["empirical_vus_y"])


def test_normal_vus(balanced):
    result = empirical.vus(balanced["stage"], balanced["y"], order=ORDER, method="normal")
    assert result.estimate == pytest.approx(R["trinormal_vus_y"], rel=1e-7)  # R integrates numerically


def test_auc_and_delong_se(pair):
    result = empirical.auc(pair["stage"], pair["y2"], order=PAIR)
    assert result.estimate == like_r(R["none_vs_mild"]["auc_y2"])
    assert result.se == like_r(R["none_vs_mild"]["delong_se_y2"])


def test_clustered_se(pair, balanced):
    alone = empirical.auc(pair["stage"], pair["y2"], order=PAIR, clusters=pair["site"])
    table = empirical.pairwise_auc(balanced["stage"], balanced["y2"], order=ORDER, clusters=balanced["site"])
    assert [alone.se, table.se["none < mild"]] == like_r([0.04037803148] * 2)


@pytest.mark.parametrize("order", [PAIR, None])
def test_delong_test(pair, order):
    z = R["none_vs_mild"]["paired_z_y_minus_y2"]
    paired = empirical.compare(pair["stage"], pair["y"], pair["y2"], order=order)
    joint = empirical.joint_test(pair["stage"], pair[["y", "y2"]], order=order)
    assert [paired.z, joint.statistic] == like_r([z, z**2])
    assert [paired.p_value, joint.p_value] == pytest.approx([0.07285] * 2, abs=1e-5)  # 2 Φ(−z)


def test_ten_synovitis_markers(synovitis):
    markers = synovitis.loc[:, "CD15":"CD68subintimaTIC"]
    ranked = empirical.rank_markers(synovitis["Disease"], markers, ties="strict").estimate
    printed = [0.0866, 0.0315, 0.0698, 0.0090, 0.0183, 0.0090, 0.0819, 0.0368, 0.1055, 0.0435]
    assert cut_to_four_places(ranked[markers.columns]) == printed
    assert ranked.is_monotonic_decreasing


def test_synovitis_with_one_class_left_out(synovitis):
    table = empirical.hum_subsets(synovitis["Disease"], synovitis["CD15"], 5, ties="strict").to_frame()
    found = table.set_index("left_out")["estimate"][["OrthArthr", "SeA", "RA", "Early", "OA", "Normal"]]
    assert cut_to_four_places(found) == [0.2641, 0.1021, 0.2036, 0.2362, 0.2212, 0.1996]


@pytest.mark.filterwarnings("ignore:.*separates the classes perfectly")
def test_synovitis_in_pairs(synovitis):
    table = empirical.pairwise_auc(synovitis["Disease"], synovitis["CD15"], ties="strict")
    found = table.estimate[["Normal < OA", "OA < Early", "Early < RA", "RA < SeA"]]
    assert cut_to_four_places(found) == [0.7102, 0.8730, 0.6083, 0.9242]


def test_alzheimer(published):
    data = published("AL.rda")
    with pytest.warns(ClusrocWarning, match="Dropped 9 rows of 118"):
        result = empirical.vus(data["group"], -data["kfront"], order=["D-", "D0", "D+"])
    assert result.estimate == pytest.approx(0.6565, abs=5e-5)
