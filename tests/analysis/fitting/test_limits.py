"""Detection limits that were given on the column's scale, under a formula that transforms it."""

import numpy as np
import pytest

import clusroc
from clusroc import ClusrocWarning
from tests.support import case

pytestmark = pytest.mark.filterwarnings("error::clusroc.ClusrocWarning")
LIMIT = 1.2


def stored_as(value):
    data = case("half-the-limit.csv")
    imputed = np.random.default_rng(0).uniform(0.1, LIMIT, len(data))
    return data.assign(y=data["y"].mask(data["y"] < LIMIT, imputed if value == "imputed" else value))


@pytest.mark.parametrize("value", [LIMIT, LIMIT / 2, LIMIT / np.sqrt(2), 0.001, "imputed"])
def test_the_wrong_scale_warns_however_the_limited_values_were_stored(value):
    data = stored_as(value)
    with pytest.warns(ClusrocWarning, match=r"on the scale of 'log\(y\)'"):
        clusroc.fit("log(y) ~ 1", data, classes="disease", limits=(LIMIT, None))
    for formula, limit in (("y ~ 1", LIMIT), ("log(y) ~ 1", np.log(LIMIT))):
        fit = clusroc.fit(formula, data, classes="disease", limits=(limit, None))
        assert fit.hum(inference="none").hum[0] == pytest.approx(0.813, abs=0.001)


def test_an_upper_limit_on_the_wrong_scale_warns():
    data = case("half-the-limit.csv")
    data["y"] = data["y"].mask(data["y"] > 5, 7.5)
    with pytest.warns(ClusrocWarning, match=r"on the scale of 'log\(y\)'"):
        clusroc.fit("log(y) ~ 1", data, classes="disease", limits=(None, 5))
