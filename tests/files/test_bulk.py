"""The short cuts for large files give what Python's csv and float give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from clusroc import ClusrocWarning, InputError
from clusroc.files.columns import packed
from clusroc.files.columns.numerals import OTHER, read_numerals
from clusroc.files.columns.packed import Packed
from clusroc.files.formats import splitting


@settings(max_examples=400, derandomize=True)
@given(st.lists(st.sampled_from([*'a1,,\n\n "\t\u00a0é', '"b"', '"c,\n""d"', "\u200b"]), max_size=14))
def test_splitting_at_once_agrees_with_the_csv_module(parts):
    text = "".join(parts)
    if found := splitting._split_at_once(text, ord(",")):
        grid, swallowing = splitting._split_by_row(text, ",", "a.csv")
        assert (dict(found[0]), found[1]) == (dict(grid), swallowing)


def test_numbers_are_rounded_as_float_rounds_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-8, 12, 20_000)
    texts = [
        f"{value:.{digits}{style}}"
        for value, digits, style in zip(
            values, rng.integers(18, size=len(values)), rng.choice([*"fgE"], len(values)), strict=True
        )
    ]
    for mark in ".,":
        assert_array_equal(
            read_numerals(Packed.of([[text.replace(".", mark) for text in texts]]))[1],
            list(map(float, texts)),
        )


def test_what_only_looks_like_a_number():
    cells = ["-", ".", "1e", "1-2", "1.2.3", "1,234.5", "1_000", "0x1F", "nan", "2024-01-02"]
    kinds, values = read_numerals(Packed.of([cells]))
    assert (kinds == OTHER).all()
    assert np.isnan(values).all()


def test_cells_whose_keys_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(packed, "_mixed", lambda key: key)
    cells = ["aaaaaaaabbbbbbbb", "bbbbbbbbaaaaaaaa", "aaaaaaaabbbbbbbb"]
    codes, distinct = Packed.of([cells]).factorize()
    assert (codes.tolist(), distinct.cells()) == ([0, 1, 0], cells[:2])


@pytest.mark.parametrize(("n_rows", "n_markers"), [(70_000, 1), (40, 2_000)])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_a_long_and_a_wide_table_come_back_exactly(read, n_rows, n_markers, style):
    rng = np.random.default_rng(1)
    markers = pd.DataFrame(rng.normal(size=(n_rows, n_markers))).add_prefix("m").mask(lambda x: x > 2)
    others = {"id": [f"{row:06}" for row in range(n_rows)], "site": rng.choice(["Zürich", "a; b, c"], n_rows)}
    frame = pd.concat([pd.DataFrame(others), markers], axis=1).assign(age=rng.integers(40, 60, n_rows))
    assert_frame_equal(read(frame.to_csv(index=False, na_rep="NA", **style)), frame, check_exact=True)


def test_one_odd_cell_far_down_is_found(read):
    lines = ["id,x", *(f"P{row},{row}.25" for row in range(70_000))]
    with pytest.raises(InputError, match=r"'<1' \(row 70002\)"):
        read("\n".join([*lines, "Q,<1"]))
    with pytest.warns(ClusrocWarning, match=r"read 'p17' as 'P17' \(row 70002\)"):
        read("\n".join([*lines, "p17,1.5"]))
