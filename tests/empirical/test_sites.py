"""Accuracy by site, against metamisc, metafor and lme4, and on awkward sites."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import special, stats

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from tests.support import real_study, reference

PEERS = reference("peers")["sites"]
each_real_study = pytest.mark.parametrize("name", PEERS)
quietly = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


def real(name, **options):
    peer = PEERS[name]
    data = real_study(peer["data"])
    return empirical.by_site(peer["truth"], peer["marker"], peer["centre"], data=data, **options)


def simulated(n_sites=8, size=60, n_classes=2, seed=0):
    generator = np.random.default_rng(seed)
    site = np.repeat(np.arange(n_sites), size)
    stage = np.arange(len(site)) % n_classes
    y = stage * generator.normal(1.2, 0.4, n_sites)[site] + generator.normal(size=len(site))
    return pd.DataFrame({"site": site, "stage": stage, "y": y.round(1), "id": np.arange(len(site))})


def by_site(data, **options):
    return empirical.by_site("stage", "y", "site", data=data, **options)


def row_of(result, measure):
    return result.to_frame().set_index("measure").loc[measure]


@quietly
@each_real_study
def test_classic_is_metamisc(name):
    result = real(name, method="classic")
    row = row_of(result, "AUC")
    valmeta = PEERS[name]["metamisc_valmeta"]
    expected = [valmeta["auc"], *valmeta["ci95"], *valmeta["prediction95"]]
    columns = ["estimate", "ci_low", "ci_high", "prediction_low", "prediction_high"]
    assert row[columns].tolist() == pytest.approx(expected, abs=1e-5)
    rma = PEERS[name]["logit_auc_random_effects"]
    assert (row.tau**2, row.i_squared) == pytest.approx((rma["tau2"], rma["I2_percent"] / 100), abs=1e-4)

    each = PEERS[name]["per_centre"]
    sites = result.sites
    assert sites["site"].tolist() == each["centre"]
    assert sites[["n1", "n2"]].T.to_numpy().tolist() == [each["n_controls"], each["n_cases"]]
    np.testing.assert_allclose(sites["estimate"], np.array(each["auc"], dtype=float))
    assert (sites["weight"] > 0).tolist() == each["pooled"]
    assert set(result.excluded["site"]) == set(sites["site"][sites["weight"] == 0])


@quietly
@each_real_study
@pytest.mark.parametrize("rate", ["sensitivity", "specificity"])
def test_rates_are_glmer(name, rate):
    row = row_of(real(name, thresholds=PEERS[name]["positive_if_above"]), rate)
    glmer = PEERS[name][rate]["binomial_glmm"]
    mean = special.logit(row.estimate)
    se = (special.logit(row.ci_high) - mean) / stats.t.ppf(0.975, row.n_sites - 1)
    expected = (glmer["logit_mean"], glmer["logit_mean_se"], glmer["tau2"])
    assert (mean, se, row.tau**2) == pytest.approx(expected, abs=1e-4)


def test_large_sites_maximise_the_binomial_likelihood():
    right = np.array([15, 40, 70, 88, 55, 30])
    table = pd.DataFrame(
        [(site, 1, y, n) for site, x in enumerate(right) for y, n in [(1, x), (0, 100 - x)]]
        + [(site, 0, y, n) for site in range(6) for y, n in [(0, 80), (1, 20)]],
        columns=["site", "stage", "y", "n"],
    )
    row = row_of(by_site(table, counts="n"), "sensitivity")
    effects = np.linspace(-8, 8, 4001)

    def log_likelihood(mean, tau):
        chances = stats.binom.pmf(right[:, None], 100, special.expit(mean + tau * effects))
        return np.log(chances @ stats.norm.pdf(effects)).sum()

    best = np.array([special.logit(row.estimate), row.tau])
    for step in 0.002 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        assert log_likelihood(*best) > log_likelihood(*(best + step))


def test_stable_takes_in_small_sites_and_names_the_others():
    with pytest.warns(ClusrocWarning, match=r"30, 32, 36, 38, 40 \(no subject of class death 1\)"):
        assert row_of(real("burn"), "AUC").n_sites == 35
    with pytest.warns(ClusrocWarning, match="DENM, FRAN, JAPA"):
        row = row_of(real("ist"), "AUC")
    # From an independent implementation of the method, good to its last digit.
    assert row[["estimate", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [0.8054, 0.7835, 0.8257], abs=1e-4
    )
    assert row[["prediction_low", "prediction_high"]].tolist() == pytest.approx([0.709, 0.876], abs=5e-4)


@pytest.mark.parametrize("n_classes", [3, 5])
def test_each_sites_hum_is_the_share_of_its_tuples_in_order(n_classes):
    data = simulated(5, 4 * n_classes, n_classes)
    data["y"] += data["id"] * 1e-6
    sites = by_site(data, order=range(n_classes)).sites
    for site, rows in data.groupby("site"):
        tuples = np.array(list(itertools.product(*(part["y"] for _, part in rows.groupby("stage")))))
        assert sites["estimate"][site] == pytest.approx((np.diff(tuples) > 0).all(axis=1).mean())


def test_eight_classes_with_thresholds():
    data = simulated(5, 160, 8)
    result = by_site(data, thresholds=1.2 * np.arange(7) + 0.6)
    assert result.to_frame()["measure"].tolist()[:9] == ["HUM", *["tcf"] * 8]
    assert len(result.present().tables[0].frame) == 9


def test_copies_of_a_patients_row_add_nothing():
    data = simulated()
    once = by_site(data, thresholds=0.6).to_frame()
    thrice = by_site(pd.concat([data] * 3), thresholds=0.6, clusters="id").to_frame()
    pd.testing.assert_frame_equal(thrice, once, atol=1e-5)


def test_weights_give_each_site_its_weighted_auc():
    data = simulated().assign(w=lambda frame: 1 + frame["id"] % 7 / 2)
    sites = by_site(data, sample_weights="w").sites
    first = data[data["site"] == 0]
    controls, cases = (part for _, part in first.groupby("stage"))
    wins = (1 + np.sign(cases["y"].to_numpy()[:, None] - controls["y"].to_numpy())) / 2
    assert sites["estimate"][0] == pytest.approx(
        np.average(wins, weights=np.outer(cases["w"], controls["w"]))
    )


def test_one_huge_and_unusual_site_does_not_throw_the_mean():
    data = pd.concat([simulated(7, 200), simulated(1, 20_000).assign(site=7, y=lambda d: d.y + 3 * d.stage)])
    result = by_site(data)
    assert result.estimate == pytest.approx(result.sites["estimate"].mean(), abs=0.02)


def test_few_sites_say_what_cannot_be_known():
    with pytest.warns(ClusrocWarning, match="Only three sites.*cannot be known"):
        result = by_site(simulated(3))
    assert np.isnan(row_of(result, "AUC").prediction_low)
    assert "cannot say what to expect" in result.summary


def test_a_missing_site_and_a_site_of_one_subject():
    data = simulated().astype({"site": float})
    data.loc[[3, 4], "site"] = np.nan
    data.loc[7, "site"] = 20
    with pytest.warns(ClusrocWarning) as warned:
        result = by_site(data, thresholds=0.6)
    assert "Dropped 2 rows of 480 for missing values (2 in 'site'" in str(warned[0].message)
    assert [row_of(result, name).n_sites for name in ("AUC", "sensitivity", "specificity")] == [8, 9, 8]
    with pytest.raises(InputError, match="Missing values in 2 rows"):
        by_site(data, missing="raise")


def test_a_site_whose_rows_are_all_dropped_is_named():
    data = simulated()
    data.loc[data["site"] == 2, "y"] = np.nan
    with pytest.warns(ClusrocWarning) as warned:
        by_site(data)
    assert "No subject is left where 'site' is 2." in [str(warning.message) for warning in warned]


def test_perfect_sites_keep_an_interval():
    data = simulated(6, 10).assign(y=lambda frame: frame["stage"] + frame["id"] / 1000)
    with pytest.warns(ClusrocWarning):
        row = row_of(by_site(data, thresholds=0.5), "sensitivity")
    assert (row.estimate, row.ci_low) == pytest.approx((1, 0.025 ** (1 / 30)))


def test_thousands_of_matched_pairs():
    data = simulated(2000, 2)
    with pytest.warns(ClusrocWarning, match="too small to show their own sampling error"):
        result = by_site(data)
    gaps = np.diff(data["y"].to_numpy().reshape(-1, 2))
    assert result.estimate == pytest.approx(np.mean(1 + np.sign(gaps)) / 2)


def test_sites_that_cannot_be_used():
    data = simulated()
    with pytest.raises(InputError, match="only one site"):
        by_site(data.assign(site="A"))
    with pytest.raises(InputError, match="No site of 'site' holds every class"):
        by_site(data.assign(site=data["id"]))
    with pytest.raises(InputError, match="different pandas indexes"):
        empirical.by_site(data["stage"], data["y"], data["site"][::-1])


def test_clusters_that_are_not_within_the_sites():
    data = simulated()
    plain = by_site(data).to_frame()
    pd.testing.assert_frame_equal(by_site(data, clusters="site").to_frame(), plain)
    with pytest.warns(ClusrocWarning, match="ids that restart"):
        pd.testing.assert_frame_equal(by_site(data, clusters=data["id"] % 60).to_frame(), plain)
    with pytest.warns(ClusrocWarning, match="sites lie within the clusters"):
        by_site(data, clusters=data["site"] // 2)


@pytest.mark.parametrize("n_sites", [5, 60])
def test_the_forest_plot_names_every_site_and_no_text_overlaps(n_sites):
    data = simulated(n_sites).assign(site=lambda frame: "General Hospital " + frame["site"].astype(str))
    figure = by_site(data, thresholds=0.6).plot("rates")
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    assert set(data["site"]) <= {text.get_text() for text in texts}
    boxes = [text.get_window_extent().padded(-0.5) for text in texts]
    assert max(box.count_overlaps(boxes) for box in boxes) == 1
    plt.close(figure)


def test_more_sites_get_a_funnel_plot():
    result = by_site(simulated(61, 20))
    figure = result.plot()
    [dots] = figure.findobj(lambda artist: artist.get_gid() == "estimates")
    np.testing.assert_allclose(dots.get_ydata(), result.sites["estimate"])
    assert "Range at a new site" in [text.get_text() for text in figure.findobj(Text)]
    plt.close(figure)
    with pytest.raises(InputError, match="Rates need thresholds"):
        result.plot("sensitivity")


def test_it_is_reported(tmp_path):
    result = by_site(simulated(), thresholds=0.6)
    clusroc.report(result).save(tmp_path / "sites.html")
    page = (tmp_path / "sites.html").read_text()
    assert "At a new site, expect" in page
    assert "Stijnen" in page
