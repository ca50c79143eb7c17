"""``clusroc readers``."""

from pathlib import Path

import numpy as np
import pytest

import clusroc
from tests.support import real_study_path, reference

PEERS = reference("peers")["readers"]
LONG = "--rating rating --classes truth --reader reader --json out.json"


def test_a_long_file_to_a_word_report(command):
    file = real_study_path("vandyke.csv")
    outcome = command(
        f"readers {file} {LONG} --case case --modality treatment --measure sensitivity --threshold 2 "
        "--report out.docx"
    )
    expected = PEERS["vandyke"]["sensitivity_jackknife_random_readers"]["differences"]["StdErr"]
    assert outcome.table("readers_differences")["se"].tolist() == pytest.approx(expected, rel=1e-8)
    assert "A rating above 2 is positive" in " ".join(outcome.out.split())
    assert Path("out.docx").stat().st_size


def test_a_column_per_reader(command):
    columns = ",".join(["cad", *(f"reader{number}" for number in range(1, 10))])
    outcome = command(
        f"readers {real_study_path('cad.csv')} --rating {columns} --classes truth --standalone cad "
        "--json out.json"
    )
    expected = PEERS["cad"]["google_two_sided"]["p"]
    assert outcome.table("readers_differences").loc[0, "p_value"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        (["no", "no", "no", "yes", "yes"], ""),
        (["none", "low", "fair", "high", "sure"], "--grades none,low,fair,high,sure --threshold fair"),
    ],
)
def test_ratings_in_words(command, words, flags):
    readings = clusroc.datasets.load_lesion_readings()
    readings.assign(rating=np.array(words)[readings["rating"] - 1]).to_csv("readings.csv", index=False)
    outcome = command(
        f"readers readings.csv {LONG} --case lesion --modality modality --clusters patient "
        f"--measure sensitivity {flags}"
    )
    ill = readings[readings["truth"] == "malignant"]
    expected = (ill["rating"] > 3).groupby(ill["modality"]).mean().tolist()
    assert outcome.table("readers_by_modality")["estimate"].tolist() == pytest.approx(expected)
