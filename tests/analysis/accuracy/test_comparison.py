import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import AT, fit_simulated, simulated, without_each


@pytest.fixture
def study():
    study = simulated([20] * 9)
    return study.assign(w=study["y"] + np.random.default_rng(1).normal(0, 1, len(study)))


def test_paired_fits_delete_the_same_clusters_even_where_rows_differ(study):
    def parts(frame):
        return frame[frame["cluster"] != 1], frame[(frame["cluster"] != 9) & (frame.index % 7 > 0)]

    def fits(frame):
        first, second = parts(frame)
        return fit_simulated(first), fit_simulated(second.astype({"cluster": str}), "w ~ x")

    def difference(frame):
        first, second = (
            textbook.vus(*textbook.normals(fit, [1, 0.5])[:2], part["cluster"].value_counts())
            for fit, part in zip(fits(frame), parts(study), strict=True)
        )
        return first - second

    result = clusroc.compare(*fits(study), {"x": 0.5})
    row = result.to_frame().iloc[0]
    se = np.sqrt(textbook.jackknife_cov([difference(rest) for rest in without_each(study, "cluster")]))
    assert result.paired
    assert "paired, 7 of 9 clusters in both" in str(result)
    assert row["difference"] == pytest.approx(difference(study))
    assert row["se"] == pytest.approx(se, rel=1e-5)
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(row["difference"]) / se, 8), rel=1e-4)
    assert_allclose(row[["ci_low", "ci_high"]], stats.t.interval(0.95, 8, row["difference"], se), rtol=1e-4)


def test_independent_fits_add_their_variances_with_welchs_degrees_of_freedom(study):
    other = simulated([10] * 14, rng=5)
    first, second = fit_simulated(study), fit_simulated(other.assign(cluster=other["cluster"] + 100))
    a, b = (fit.vus(AT, inference="jackknife").se ** 2 for fit in (first, second))
    for result in (
        clusroc.compare(first, second, AT),
        clusroc.compare(first, fit_simulated(other), AT, paired=False),
    ):
        assert "independent samples" in str(result)
        assert_allclose(result.se**2, a + b)
        assert_allclose(result.df, (a + b) ** 2 / (a**2 / 8 + b**2 / 13))
    with pytest.raises(InputError, match="no cluster label occurs in both"):
        clusroc.compare(first, second, AT, paired=True)


@pytest.mark.parametrize("inference", ["delta", "jackknife", "bootstrap"])
def test_pairing_cancels_what_two_markers_share(study, inference):
    options = {"inference": inference, "n_boot": 300, "rng": 0}
    fit, mirrored = (
        fit_simulated(study),
        fit_simulated(study.sample(frac=1, random_state=0), "-y ~ x", order=(3, 2, 1)),
    )
    result = clusroc.compare(fit, mirrored, AT, **options)
    assert "opposite directions" in str(result)
    assert_allclose(np.r_[result.difference, result.se], 0, atol=1e-7)
    assert_allclose(result.to_frame()["p_value"], 1)
    apart = clusroc.compare(fit, mirrored, AT, paired=False, **options)
    assert_allclose(apart.se, np.sqrt(2) * fit.vus(AT, **options).se, rtol=0.15)


def test_the_methods_agree_with_many_clusters():
    study = simulated([6] * 150)
    study["w"] = study["y"] + np.random.default_rng(1).normal(0, 1, len(study))
    fits = fit_simulated(study), fit_simulated(study, "w ~ 1")
    delta, jackknife, bootstrap = (
        clusroc.compare(*fits, AT, inference=method, n_boot=400, rng=0).se
        for method in ("delta", "jackknife", "bootstrap")
    )
    assert_allclose(delta, jackknife, rtol=0.05)
    assert_allclose(bootstrap, jackknife, rtol=0.12)


def test_different_clusterings_are_not_compared_silently(study):
    by_ward = fit_simulated(study.assign(ward=study.index // 10), "w ~ x", clusters="ward")
    with pytest.warns(ClusrocWarning, match="clustered by different columns"):
        clusroc.compare(fit_simulated(study), by_ward, AT)


def test_a_fit_with_few_of_the_clusters_sets_the_degrees_of_freedom():
    study = simulated([30] * 40)
    few, every = fit_simulated(study[study["cluster"] <= 4]), fit_simulated(study)
    a, b = (fit.vus(AT, inference="jackknife").se ** 2 for fit in (few, every))
    assert_allclose(clusroc.compare(few, every, AT).df, (a + b) ** 2 / (a**2 / 3 + b**2 / 39), rtol=0.25)


def test_the_table_names_the_markers(study):
    first, second = fit_simulated(study), fit_simulated(study, "w ~ x")
    assert clusroc.compare(first, second, AT).to_table().columns[1:3].tolist() == ["VUS of y", "VUS of w"]
    assert "VUS A" in clusroc.compare(first, fit_simulated(study, "y ~ 1"), AT).to_table()
