"""How the check, the parameters and the model present themselves."""

import pytest
from matplotlib.figure import Figure

import clusroc
from clusroc.analysis.fitting.description import alternative_fits, describe
from tests.studies import any_warnings, fit_any, with_classes
from tests.support import case


@pytest.fixture(scope="module")
def fits():
    with any_warnings():
        return {
            "clean": fit_any(with_classes(3, [25] * 60), model="mixed"),
            "weak": fit_any(with_classes(3, [5] * 8), clusters=None),
            "failed": clusroc.fit(
                "y ~ 1", case("case-mix.csv"), classes="disease", clusters="cluster", model="mixed"
            ),
        }


@pytest.mark.parametrize("outcome", ["clean", "weak", "failed"])
def test_a_weak_pass_never_looks_like_a_clean_one(fits, outcome):
    check = fits[outcome].check()
    presentation = check.present()
    (box,) = presentation.callouts
    figure = presentation.appendix[1]
    assert (check.passed, check.weak) == (outcome != "failed", outcome == "weak")
    assert box.is_alert == (outcome != "clean")
    assert bool(check.evidence) == bool(check.remedy) == bool(check.failed_parts) == (outcome == "failed")
    canvas = Figure()
    figure.draw(canvas)
    for text in (
        str(check).splitlines()[0],
        check.message,
        box.lead,
        figure.title,
        canvas.axes[0].get_title(),
    ):
        assert ("weak" in text) == (outcome == "weak")


def test_autos_choice_admits_a_weak_pass(fits):
    assert "weak evidence" in fits["weak"].choice


@pytest.mark.parametrize(("inference", "heading"), [("jackknife", "t"), ("delta", "z")])
def test_a_t_statistic_is_not_headed_z(fits, inference, heading):
    summary = fits["weak"].summary(inference=inference)
    header = next(line.split() for line in str(summary).splitlines() if "estimate" in line)
    assert header[3] == heading
    assert heading in summary.present().appendix[0].frame.columns
    assert "z" in summary.to_frame()


@pytest.mark.parametrize(
    ("options", "words", "authors"),
    [
        ({"model": "published", "boxcox": True}, "REML", ["Box", "To", "Xiong"]),
        ({"model": "mixed", "engine": "statsmodels"}, "with statsmodels' MixedLM", ["Nakas", "To"]),
        ({"model": "marginal"}, "through the standard errors alone", ["Nakas"]),
        ({"limits": (1, None)}, "at or below 1 were taken", ["Nakas", "Tosteson"]),
    ],
)
def test_a_model_describes_itself_and_lists_what_it_cites(options, words, authors):
    with any_warnings():
        description = describe(fit_any(with_classes(3), "skewed ~ x", **options))
    assert words in description.methods
    assert sorted(work.split()[0].rstrip(",") for work in description.references) == authors
    assert all(author in description.methods + description.hum_definition for author in authors)


def test_alternatives_are_the_other_models_that_can_take_the_study():
    study = with_classes(3)
    with any_warnings():
        assert list(alternative_fits(fit_any(study))) == ["marginal model", "rank model"]
        assert list(alternative_fits(fit_any(study, clusters=None, model="ranks"))) == ["marginal model"]
        assert not alternative_fits(fit_any(study, limits=(0, None)))
