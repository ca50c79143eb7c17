import pytest

from clusroc import InputError
from clusroc.errors import Notes
from clusroc.results.number import Estimate


class Costly(Estimate):
    _se_on_request = True
    runs = 0

    def _standard_error(self):
        self.runs += 1
        self._notes.add("It was resampled.")
        return 0.1


@pytest.fixture
def result():
    return Costly("PDI", 0.5, title="A measure", notes=Notes(), level=0.9)


def test_the_interval_is_logit_at_the_result_s_level(result):
    # 1/(1 + exp(±0.4 z)), with z = 1.644854 and 1.959964
    assert result.conf_int() == pytest.approx((0.34120, 0.65880), abs=1e-5)
    assert result.conf_int(0.95) == pytest.approx((0.31346, 0.68654), abs=1e-5)
    with pytest.raises(InputError, match="level must"):
        result.conf_int(95)


def test_a_costly_se_runs_once_and_only_on_request(result):
    assert "Ask for .se" in repr(result)
    assert (float(result), result.runs) == (0.5, 0)
    assert list(result.to_frame()) == ["measure", "estimate", "se", "ci_low", "ci_high"]
    assert "It was resampled." in repr(result)
    assert "Ask for .se" not in repr(result)
    assert (result.se, result.runs) == (0.1, 1)


def test_the_numbers_cannot_be_changed(result):
    for name in ("estimate", "se"):
        with pytest.raises(AttributeError):
            setattr(result, name, 1)
