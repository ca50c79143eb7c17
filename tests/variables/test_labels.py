import pytest

from clusroc.variables.labels import find_label, find_level, order_positions


@pytest.mark.parametrize("labels", [[0.0, 0.5, 1.0], ["0.0", "0.5", "1.0"], ["0", ".5", "1"]])
@pytest.mark.parametrize("order", [["1", "0.5", "0"], ["1.0", "0.50", "0.0"], [1, 0.5, 0]])
def test_an_order_matches_numbers_however_they_are_written(labels, order):
    assert order_positions(order, labels, "cdr") == [2, 1, 0]


def test_only_one_equal_number_matches():
    assert find_label("1.10", ["1.1", "1.10"]) == 1
    assert find_label("1.100", ["1.1", "1.10"]) is None
    assert find_label("1", ["01", "02"]) is None


def test_a_level_in_a_formula_matches_by_its_text_as_in_r():
    assert find_level("1", [1, 2]) == 0
    assert find_level("1.0", [1, 2]) is None
