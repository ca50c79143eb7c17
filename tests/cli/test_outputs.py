"""Output files are checked before the work, and the terminal may be of any kind."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import REPOSITORY

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and locales")


@posix_only
@pytest.mark.parametrize(
    "target", ["study.csv", "sub/../study.csv", "soft.csv", "hard.csv", "here/study.csv"]
)
def test_the_input_is_never_overwritten(analyze, target):
    before = Path("study.csv").read_bytes()
    os.mkdir("sub")
    os.symlink("study.csv", "soft.csv")
    os.symlink(".", "here")
    os.link("study.csv", "hard.csv")
    assert "would overwrite the data file" in analyze(f"--csv {target}").error
    assert "would overwrite the data file" in analyze(f"--report {target}", file="soft.csv").error
    assert Path("study.csv").read_bytes() == before


@posix_only
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--csv ./out.json", "Give each its own file"),
        ("--csv OUT.json", "Give each its own file"),
        ("--csv link", "Give each its own file"),
        ("--report nowhere/report.html", "there is no folder"),
        ("--report .", "is a folder"),
        ("--report new/", "must name a file"),
        ("--csv pipe", "a device or a pipe"),
        ("--csv " + "x" * 300, "Cannot write"),
    ],
    ids=lambda text: text[:30],
)
def test_outputs_are_checked_before_the_file_is_read(analyze, options, message):
    os.symlink("out.json", "link")
    os.mkfifo("pipe")
    assert message in analyze(options, file="absent.csv").error


def test_escape_sequences_in_labels_do_not_reach_the_terminal(analyze, patients):
    outcome = analyze(frame=patients.replace("late", "late\x1b[1m"))
    assert "late\\x1b[1m" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err


@posix_only
def test_an_ascii_locale_and_a_closed_pipe(tmp_path, patients):
    patients.rename(columns={"age": "Âge"}).replace("early", "précoce").to_csv(
        tmp_path / "é.csv", index=False
    )
    words = "analyze é.csv --formula tau~âge --classes stage --clusters clinic --boxcox --json é.json"
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    reading, writing = os.pipe()
    os.close(reading)
    process = subprocess.run(
        [sys.executable, "-m", "clusroc", *words.split()],
        cwd=tmp_path,
        env=os.environ | ascii_only | {"PYTHONPATH": str(REPOSITORY)},
        stdout=writing,
        stderr=subprocess.PIPE,
    )
    os.close(writing)
    assert (process.returncode, process.stderr.strip()) == (0, b"Wrote \\xe9.json")
    found = json.loads((tmp_path / "é.json").read_text("utf-8"))
    assert (found["file"]["name"], found["fit"]["formula"]) == ("é.csv", "tau ~ Âge")
