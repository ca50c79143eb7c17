"""Wherever a user's marker enters, a code for 'missing' is pointed out once, unless it was declared data."""

import warnings

import numpy as np
import pytest

import clusroc
from clusroc import empirical, multiclass

ORDER = ["healthy", "early", "late"]
STUDY = {"classes": "stage", "clusters": "clinic", "order": ORDER}


def clinic(column="tau", code=None):
    data = clusroc.datasets.load_memory_clinic()
    if code is not None:
        data[column] = data[column].astype(object if column == "clinic" else float).mask(data.index < 4, code)
    return data


def fitted(data, **options):
    return clusroc.fit("tau ~ age", data, **STUDY, model="ranks", **options)


def code_warnings(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [text for one in caught if "code" in (text := str(one.message))]


USES = {
    "vus": lambda data: empirical.vus(data["stage"], data["tau"], clusters=data["clinic"]),
    "operating_point": lambda data: empirical.operating_point(
        data["stage"], data["tau"], [2, 4], order=ORDER
    ),
    "compare": lambda data: empirical.compare(data["stage"], data["tau"], data["nfl"]),
    "joint_test": lambda data: empirical.joint_test(data["stage"], data[["nfl", "tau"]]),
    "rank_markers": lambda data: empirical.rank_markers(data["stage"], data[["nfl", "tau"]]),
    "multiclass": lambda data: multiclass.fit("stage ~ tau + nfl", data),
    "classify": lambda data: fitted(clinic()).classify(data),
    "rule": lambda data: fitted(clinic()).rule().classify(data),
    "evaluate": lambda data: fitted(clinic()).rule().evaluate(data, "stage"),
    "check": lambda data: str(fitted(data).check()),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
@pytest.mark.parametrize("code", [-1, 999])
def test_a_code_in_the_marker_is_named_once_unless_it_is_kept(use, code):
    data = clinic("tau", code)
    [warning] = code_warnings(use, data)
    assert warning.startswith(f"'tau' has '{code}' (rows 0, 1, 2, 3), which looks like a code")
    data.attrs["keep_values"] = {"tau": [code]}
    assert code_warnings(use, data) == []


def test_a_report_keeps_quiet_about_kept_values():
    data = clinic("tau", 999)
    data.attrs["keep_values"] = {"tau": [999]}
    report = clusroc.report(fitted(data))
    assert "looks like a code" not in report._repr_html_()


def test_a_code_among_the_clusters_of_a_counted_measure():
    [warning] = code_warnings(USES["vus"], clinic("clinic", "Unknown"))
    assert warning.startswith("'clinic' has 'Unknown' (rows 0, 1, 2, 3)")


def test_bare_arrays_are_named_by_their_argument():
    data = clinic("tau", 999)
    [warning] = code_warnings(empirical.vus, data["stage"].tolist(), data["tau"].to_numpy())
    assert warning.startswith("'marker' has '999' (rows 0, 1, 2, 3)")


def test_many_coded_markers_give_few_warnings():
    data = clinic("tau", 999)
    markers = {f"m{i}": data["tau"] for i in range(8)}
    *each, rest = code_warnings(empirical.rank_markers, data["stage"], markers)
    assert len(each) == 5
    assert rest == "There are such codes in 3 more columns: 'm5', 'm6', 'm7'."


def test_a_detection_limit_is_no_code_in_new_subjects():
    data = clinic("tau", 999)
    fit = fitted(data, limits=(None, 999))
    assert code_warnings(fit.classify, data) == code_warnings(lambda: fit.rule().classify(data)) == []


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
@pytest.mark.parametrize("as_array", [False, True])
def test_a_screen_cautions_the_marker_with_a_code(as_array):
    data = clinic("tau", -1)
    markers = np.array(data[["nfl", "tau"]]) if as_array else ["nfl", "tau"]

    def cautioned():
        frame = clusroc.screen(markers, data, **STUDY, model="ranks").to_frame()
        return frame["marker"][frame["caution"].str.contains("likely code")].tolist()

    assert cautioned() == [1 if as_array else "tau"]
    data.attrs["keep_values"] = {"tau": [-1]}
    assert cautioned() == ([1] if as_array else [])


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_a_screen_takes_zeros_for_data():
    data = clinic()
    data["gene"] = (50 + data["tau"]).mask(data.index % 3 == 0, 0)
    data["coded"] = data["gene"].mask(data.index < 4, 999)
    caution = clusroc.screen(["gene", "coded"], data, **STUDY).to_frame().set_index("marker")["caution"]
    assert "likely code" in caution["coded"]
    assert "likely code" not in caution["gene"]


def test_a_code_is_found_in_a_marker_that_a_bad_cell_made_text():
    data = clinic("tau", 999)
    data["tau"] = data["tau"].astype(str).mask(data.index == 9, "clotted")
    [warning] = code_warnings(USES["rule"], data)
    assert warning.startswith("'tau' has '999' (rows 0, 1, 2, 3)")
