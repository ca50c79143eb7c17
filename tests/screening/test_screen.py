import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import clusroc
from clusroc import ClusrocWarning, InputError
from clusroc.models import layout, newton
from tests.studies import AT, ORDER, any_warnings, fit_sites

pytestmark = pytest.mark.filterwarnings("ignore:Do not rely on these p-values")
COLUMNS = {"covariates": "x", "classes": "stage", "clusters": "site", "at": AT}


@pytest.fixture
def markers(skewed):
    generator, y = np.random.default_rng(0), skewed["y"] / 30
    shift = skewed["stage"].map({"none": 1, "mild": 2, "severe": 0})
    return pd.DataFrame(
        {
            "rising": y,
            "falling": 1 / y,
            "rotated": np.exp(generator.normal(shift / 3, 0.3)),
            "holed": y.mask(generator.random(len(y)) < 0.2),
            "fewer_sites": y.mask(skewed["site"] < 4),
        }
    )


@pytest.mark.parametrize("boxcox", [False, True])
@pytest.mark.parametrize("inference", ["delta", "jackknife", "bootstrap", "none"])
def test_a_row_equals_the_fit_of_that_marker_alone(skewed, markers, boxcox, inference):
    options = {"inference": inference, "n_boot": 20, "rng": 4}
    with pytest.warns(ClusrocWarning, match="Fitted 2 markers with missing values"):
        frame = clusroc.screen(markers, skewed, boxcox=boxcox, **COLUMNS, **options).to_frame()
    assert frame.groupby("x")["vus"].is_monotonic_decreasing.all()
    for name, rows in frame.groupby("marker"):
        with any_warnings():
            fit = fit_sites(skewed.assign(y=markers[name]), boxcox=boxcox)
            fit = fit_sites(skewed.assign(y=markers[name]), boxcox=boxcox, order=fit.class_order)
        alone, shared = fit.vus(AT, **options).to_frame(), ["x", "vus", "se", "ci_low", "ci_high"]
        assert_allclose(rows[shared], alone[shared], rtol=1e-6)
        assert_allclose(rows["p_value"], np.minimum(6 * alone["p_value"], 1), rtol=1e-3)
        assert set(zip(rows["order"], rows["n"], rows["status"], strict=True)) == {
            (" < ".join(fit.class_order), fit.nobs, "ok")
        }


def test_a_given_order_needs_no_correction_and_q_values_count_every_test(skewed):
    noise = np.random.default_rng(0).normal(size=(len(skewed), 30))
    noise += np.linspace(0, 0.4, 30) * skewed[["stage"]].map(ORDER.index).to_numpy()
    with pytest.warns(ClusrocWarning, match="means out of order"):
        frame = clusroc.screen(noise, skewed, order=ORDER, **COLUMNS).to_frame()
    assert_allclose(frame["p_value"], stats.norm.sf((frame["vus"] - 1 / 6) / frame["se"]))
    for _, rows in frame.groupby("x"):
        expected = stats.false_discovery_control(rows["p_value"].fillna(1))
        assert_allclose(rows["q_value"], np.where(rows["status"] == "ok", expected, np.nan))


def test_every_container_gives_the_same_table(skewed, markers, monkeypatch):
    table = markers.iloc[:, :3].set_axis([0, 1, 2], axis=1)
    expected = clusroc.screen(table, skewed, **COLUMNS).to_frame()
    monkeypatch.setattr(layout, "_BATCH_VALUES", 1)
    dense_columns = []
    to_dense = sparse.csc_array.toarray
    monkeypatch.setattr(
        sparse.csc_array, "toarray", lambda self: dense_columns.append(self.shape[1]) or to_dense(self)
    )
    for given in (
        table.to_numpy(),
        sparse.csr_array(table),
        sparse.coo_matrix(table),
        table.astype("Float64"),
        [0, 1, 2],
    ):
        pd.testing.assert_frame_equal(
            clusroc.screen(given, skewed.join(table), **COLUMNS).to_frame(), expected
        )
    assert dense_columns == [2, 1]


def test_no_marker_stops_the_run(skewed):
    y, stage = skewed["y"], skewed["stage"]
    expected = {
        "ok": y,
        "constant": 0 * y,
        "mostly zero": y.where(y.index % 40 == 0, 0),
        "no values": y * np.nan,
        "infinite values": y.mask(y.index == 3, np.inf),
        "not numeric": stage,
        "values <= 0 under Box-Cox": y - 20,
        "too many missing values": y.where(stage != "mild"),
        "a class had no residual variation": y.where(stage != "mild", 25),
    }
    with pytest.warns(ClusrocWarning, match="No VUS in 16 of 18 rows"):
        frame = clusroc.screen(pd.DataFrame(expected), skewed, boxcox=True, **COLUMNS).to_frame()
    assert (frame["status"].str.partition(":")[0] == frame["marker"]).all()
    assert (frame["vus"].notna() == (frame["status"] == "ok")).all()


def test_extreme_and_piled_markers(skewed):
    y = skewed["y"]
    table = pd.DataFrame(
        {"plain": y, "huge": y * 1e300, "tiny": y * 1e-300, "piled": y.where(y.index % 5 < 2, 0)}
    )
    with pytest.warns(ClusrocWarning, match="over half at the least value"):
        frame = clusroc.screen(table, skewed, **{**COLUMNS, "at": {"x": 0}}).to_frame().set_index("marker")
    assert_allclose(frame.loc[["huge", "tiny"], "vus"], frame.loc["plain", "vus"])


def test_a_marker_that_does_not_converge_says_so(skewed, monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 1)
    with pytest.warns(ClusrocWarning, match="did not converge"):
        assert clusroc.screen(["y"], skewed, **COLUMNS).to_frame()["vus"].isna().all()


def test_rows_without_a_covariate_are_dropped_for_all_and_a_typical_point_is_named(skewed):
    holed = skewed.assign(x=skewed["x"].mask(skewed.index < 5))
    with pytest.warns(ClusrocWarning, match="Dropped 5 rows"):
        result = clusroc.screen(holed[["y"]], holed, **{**COLUMNS, "at": None})
    middle = holed["x"].median()
    assert f"typical point: x={middle}" in str(result)
    assert result.to_frame().loc[0, "vus"] == pytest.approx(fit_sites(holed[5:]).vus({"x": middle}).vus[0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda table: table.to_numpy().T, "Transpose"),
        (lambda table: table[::-1], "different indexes"),
        (lambda table: table[5:], "same rows"),
        (lambda table: table.to_numpy().astype(str), "real numbers"),
        (lambda table: ["y3"], "no column 'y3'"),
        (lambda table: [], "no markers"),
        (lambda table: 7, "must be a DataFrame"),
    ],
)
def test_bad_markers(skewed, markers, make, message):
    with pytest.raises(InputError, match=message):
        clusroc.screen(make(markers), skewed, **COLUMNS)


def test_a_dict_of_markers_is_screened_by_its_values(skewed):
    data = skewed.set_axis(skewed.index[::-1])
    result = clusroc.screen({"y": -data["y"].to_numpy()}, data, **COLUMNS)
    assert set(result.to_frame()["order"]) == {"severe < mild < none"}


def test_few_clusters_warn_against_the_sandwichs_q_values(skewed):
    with pytest.warns(ClusrocWarning, match=r"Do not rely on these p-values.*jackknife"):
        clusroc.screen(["y"], skewed, **COLUMNS)
    assert not any(
        "rely" in note for note in clusroc.screen(["y"], skewed, inference="jackknife", **COLUMNS).notes
    )


def test_the_answer_comes_first_and_any_format_takes_it(skewed, tmp_path):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(skewed), 24))).add_prefix("noise")
    with any_warnings():
        result = clusroc.screen(noise.assign(y=skewed["y"]), skewed, classes="stage", order=ORDER)
    best = result.to_frame().iloc[0]
    assert result.summary.startswith("Of 25 markers, 1 separates the classes better than chance")
    assert f"y: {best['vus']:.2f} (95% CI {best['ci_low']:.2f} to {best['ci_high']:.2f})" in result.summary
    assert len(result.present().tables[0].frame) == 20
    clusroc.report(result).save(tmp_path / "screen.csv")
    assert len(pd.read_csv(tmp_path / "screen.csv")) == 25


def test_a_summary_gives_the_counted_accuracy_where_the_model_differs():
    generator = np.random.default_rng(3)
    ill = np.arange(200) % 2
    data = pd.DataFrame({"ill": ill, "skewed": np.exp(0.5 * (ill + generator.normal(size=200)))})
    counted = np.mean(data["skewed"].to_numpy()[1::2, None] > data["skewed"].to_numpy()[::2])
    summary = clusroc.screen(["skewed"], data, classes="ill").summary
    assert f"That is the model's estimate; counting gives {counted:.2f}." in summary
