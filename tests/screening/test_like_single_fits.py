"""What a screen shares with single fits: the model, the diseased class, and no trace of the rows' order."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import clusroc

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


@pytest.mark.parametrize(("n_sites", "size"), [(15, 30), (50, 8)])
def test_auto_leaves_the_mixed_model_where_a_single_fit_does(n_sites, size):
    generator = np.random.default_rng(0)
    sites = np.repeat(np.arange(n_sites), size)
    log_odds = generator.normal(size=n_sites)[sites]
    study = pd.DataFrame({"site": sites, "ill": (generator.logistic(log_odds) > 0).astype(int)})
    links = [1, -1, 0, 0, 0, 0]
    markers = pd.DataFrame(
        {
            f"y{number}": generator.normal(study["ill"] + link * log_odds)
            + generator.normal(0, 0.4, n_sites)[sites]
            for number, link in enumerate(links)
        }
    )
    options = {"classes": "ill", "clusters": "site", "order": [0, 1]}
    frame = clusroc.screen(markers, study, **options).to_frame().set_index("marker")
    assert set(frame["model"]) == {"mixed", "marginal"}
    for name, row in frame.iterrows():
        fit = clusroc.fit("y ~ 1", study.assign(y=markers[name]), **options)
        if fit.model != "ranks":
            assert row["model"] == fit.model
            assert [row["auc"], row["se"]] == pytest.approx(
                fit.auc().to_frame().loc[0, ["auc", "se"]].tolist()
            )
    assert frame.loc[["y0", "y1"], "model"].tolist() == ["marginal", "marginal"]


@pytest.mark.parametrize("inference", ["jackknife", "bootstrap", "delta"])
@pytest.mark.parametrize("covariates", ["1", "sex"])
def test_no_result_depends_on_the_order_of_the_rows(inference, covariates):
    generator = np.random.default_rng(1)
    study = pd.DataFrame({"ill": generator.integers(2, size=450), "sex": generator.choice(["F", "M"], 450)})
    study["rising"] = generator.normal(study["ill"])
    study["holed"] = study["rising"].round(1).mask(study.index < 20)
    options = {"classes": "ill", "inference": inference, "n_boot": 20, "rng": 3}
    at = {"sex": "F"} if covariates == "sex" else None
    frames = [
        clusroc.screen(["rising", "holed"], rows, covariates=covariates, at=at, **options).to_frame()
        for rows in (study, study.sample(frac=1, random_state=2))
    ]
    assert_frame_equal(*frames, rtol=1e-6)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_labels_that_name_the_diseased_class_keep_their_meaning(direction):
    study = pd.DataFrame({"group": np.repeat(["case", "control"], 40)})
    study["up"] = np.random.default_rng(4).normal(2 * (study["group"] == "case"))
    study["down"] = -study["up"]
    result = clusroc.screen(["up", "down"], study, classes="group", direction=direction)
    frame = result.to_frame().set_index("marker")
    assert frame["in_diseased"].to_dict() == {"up": "higher", "down": "lower"}
    assert frame.loc["down", "auc"] == pytest.approx(
        clusroc.fit("down ~ 1", study, classes="group").auc().auc[0]
    )
    assert result.present().title.endswith("separates case from control")
