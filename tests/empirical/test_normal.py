"""The normal VUS against quadrature, and its SE against numerical derivatives by each cluster's weight."""

import numpy as np
import pytest
from scipy import optimize, special

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import quiet, variance

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
CLASSES, CLUSTERS = np.arange(36) % 3, np.arange(36) // 6
MARKER = (6 + CLASSES + np.random.default_rng(3).normal(size=36) * (1 + CLASSES / 4)) ** 2


def normal_vus(marker=MARKER, **options):
    return empirical.vus(CLASSES, marker, order=[0, 1, 2], method="normal", **options)


def moments(values, weights):
    sizes = np.bincount(CLASSES, weights)
    means = np.bincount(CLASSES, weights * values) / sizes
    return means, np.sqrt(np.bincount(CLASSES, weights * (values - means[CLASSES]) ** 2) / sizes)


def best_power(weights):
    def deviance(power):
        sds = moments(special.boxcox(MARKER, power), weights)[1]
        return weights @ (np.log(sds[CLASSES]) - (power - 1) * np.log(MARKER))

    return optimize.brentq(lambda power: deviance(power + 1e-4) - deviance(power - 1e-4), -2, 2)


def by_quadrature(weights, power):
    means, sds = moments(special.boxcox(MARKER, best_power(weights) if power is None else power), weights)
    middle = means[1] + sds[1] * NODES
    inside = special.ndtr((middle - means[0]) / sds[0]) * special.ndtr((means[2] - middle) / sds[2])
    return inside @ NODE_WEIGHTS / NODE_WEIGHTS.sum()


@pytest.mark.parametrize(
    ("power", "options"),
    [(1, {}), (0, {"boxcox": True, "lambda_range": (0, 0)}), (None, {"boxcox": True})],
)
def test_estimate_and_se(power, options):
    steps = 1e-3 * np.eye(36)
    slopes = (
        np.array([by_quadrature(1 + step, power) - by_quadrature(1 - step, power) for step in steps]) / 2e-3
    )
    for clusters in (None, CLUSTERS):
        result = normal_vus(clusters=clusters, **options)
        assert result.estimate == pytest.approx(by_quadrature(np.ones(36), power), rel=1e-7)
        assert result.se**2 == pytest.approx(variance(slopes, CLASSES, clusters), rel=1e-5)


def test_lambda_maximises_the_likelihood():
    assert normal_vus(boxcox=True).boxcox_lambda == pytest.approx(best_power(np.ones(36)), abs=1e-6)
    assert normal_vus().boxcox_lambda is None


@pytest.mark.parametrize("boxcox", [False, True])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(scale, boxcox):
    plain, scaled = normal_vus(boxcox=boxcox), normal_vus(MARKER * scale, boxcox=boxcox)
    assert [scaled.estimate, scaled.se] == pytest.approx([plain.estimate, plain.se], rel=1e-6)


def test_lambda_at_the_end_of_its_range_warns():
    with pytest.warns(ClusrocWarning, match="λ stopped at 3"):
        assert normal_vus(boxcox=True, lambda_range=(3, 4)).boxcox_lambda == 3


@pytest.mark.parametrize("boxcox", [False, True])
def test_a_constant_marker_scores_chance(boxcox):
    with pytest.warns(ClusrocWarning, match="is constant"):
        assert normal_vus(np.ones(36), boxcox=boxcox).estimate == 1 / 6


def test_a_class_without_spread_is_a_point_mass():
    marker = np.where(CLASSES == 1, 50.0, MARKER)
    means, sds = moments(marker, np.ones(36))
    with pytest.warns(ClusrocWarning, match="does not vary within class 1"):
        result = normal_vus(marker)
    expected = special.ndtr((50 - means[0]) / sds[0]) * special.ndtr((means[2] - 50) / sds[2])
    assert result.estimate == pytest.approx(expected)
    with pytest.raises(InputError, match="Box-Cox cannot estimate λ"):
        normal_vus(marker, boxcox=True)


@quiet
def test_three_point_masses_in_order_score_one():
    result = normal_vus(CLASSES / 10)
    assert (result.estimate, result.se) == (1, 0)


@pytest.mark.parametrize(
    ("first_value", "options", "message"),
    [
        (np.inf, {}, "must be finite.*row 0"),
        (0, {"boxcox": True}, "Box-Cox needs a positive marker.*row 0"),
        (1, {"boxcox": True, "lambda_range": (2, -2)}, "lambda_range must"),
        (1, {"boxcox": True, "lambda_range": 2}, "lambda_range must"),
    ],
)
def test_bad_input(first_value, options, message):
    with pytest.raises(InputError, match=message):
        normal_vus(np.append(first_value, MARKER[1:]), **options)
