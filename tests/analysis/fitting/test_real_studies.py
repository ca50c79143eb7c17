"""The mixed and the marginal model against nlme and lm, on real studies with 2 to 4 classes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.studies import REAL_STUDIES, fit_real

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
FITS = [
    (name, model, engine)
    for name, study in REAL_STUDIES.items()
    for model in ("mixed", "marginal")
    if model in study
    for engine in ("native", "statsmodels")
]


@pytest.mark.parametrize(("name", "model", "engine"), FITS)
def test_both_engines_match_r(name, model, engine):
    fit, at = fit_real(name, model=model, engine=engine)
    expected, sds = REAL_STUDIES[name][model], fit.params.filter(like="sigma")
    assert fit.nobs == REAL_STUDIES[name]["nobs"]
    assert_allclose(sds, np.r_[expected.get("sigma_c", []), expected["sigma"]], rtol=1e-3)
    assert_allclose(fit.params[: -len(sds)], expected["coefficients"], rtol=1e-3, atol=1e-5)
    assert fit.hum(at, inference="none").hum[0] == pytest.approx(expected["hum"], abs=1e-4)
    if model == "mixed":
        assert fit.llf == pytest.approx(expected["llf"], abs=1e-3)
