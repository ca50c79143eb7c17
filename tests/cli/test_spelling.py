"""The library's messages reach the user in the command's words, and the user's own words stay."""

import pytest

import clusroc


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda tau: 0 * tau + 1, "The marker 'Tau (pg/ml)' is constant"),
        (lambda tau: tau.mask(tau.index == 3, 1e5), "'Tau (pg/ml)' has 1 value far outside"),
        (lambda tau: tau.mask(tau.index == 3, 1e5), "does not fit 'Tau (pg/ml)'"),
    ],
)
def test_backticks_that_the_command_added_do_not_show(analyze, patients, change, said):
    frame = patients.assign(tau=change(patients["tau"])).rename(columns={"tau": "Tau (pg/ml)"})
    messages = analyze("--formula 'Tau (pg/ml) ~ 1'", frame).err
    assert said in messages
    assert "`" not in messages


def test_python_keeps_the_backticks_that_its_user_typed(patients):
    with pytest.raises(clusroc.InputError, match="The marker '`a b`' is constant"):
        clusroc.fit("`a b` ~ 1", patients.assign(**{"a b": 1}), classes="stage", clusters="clinic")


def test_a_name_that_looks_like_a_keyword_is_left_alone(analyze, patients):
    message = analyze("--order a,b,c", patients.replace("late", "boxcox=True")).error
    assert "--order names 'a'" in message
    assert "'boxcox=True'" in message
