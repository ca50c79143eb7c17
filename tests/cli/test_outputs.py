"""Files are written whole or not at all, and the terminal may be of any kind."""

import csv
import errno
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusroc import InputError
from clusroc.cli.export import as_csv, as_json
from clusroc.cli.outputs import write_all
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


@pytest.mark.parametrize(
    ("step", "failing_call"), [("fsync", 3), *(("replace", call) for call in range(1, 6))]
)
def test_a_failed_write_changes_nothing(tmp_path, monkeypatch, step, failing_call):
    old = {"a": b"old a", "c": b"old c"}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    real, calls = getattr(os, step), []

    def failing(*args):
        calls.append(args)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises(InputError, match="No space left"):
        write_all({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


@posix_only
def test_a_replaced_file_keeps_its_link_and_its_privacy(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    write_all({tmp_path / "link": b"new"})
    assert sorted(os.listdir(tmp_path)) == ["link", "private"]
    assert (tmp_path / "private").read_bytes() == b"new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


def test_json_is_strict():
    frame = pd.DataFrame({"x": [np.nan, np.inf, -np.inf, 0.1], "n": np.arange(4)})
    found = json.loads(as_json({"rows": frame, "flag": np.True_}), parse_constant=pytest.fail)
    assert [row["x"] for row in found["rows"]] == [None, "Infinity", "-Infinity", 0.1]
    assert found["flag"] is True


def test_text_is_not_live_in_csv_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=name": ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "é"], "x": -1.5})
    content = as_csv({"only": frame})
    assert content.startswith(b"\xef\xbb\xbf")
    names, values = zip(*csv.reader(io.StringIO(content.decode("utf-8-sig"))), strict=True)
    assert names == ("'=name", "'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =1", "é")
    assert set(values[1:]) == {"-1.5"}


def test_escape_sequences_in_labels_do_not_reach_the_terminal(analyze, patients):
    outcome = analyze(frame=patients.replace("late", "late\x1b[1m"))
    assert "late\\x1b[1m" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err


@posix_only
def test_an_ascii_locale_and_a_closed_pipe(tmp_path, patients):
    patients.rename(columns={"age": "Âge"}).replace("early", "précoce").to_csv(
        tmp_path / "é.csv", index=False
    )
    words = "analyze é.csv --formula tau~âge --classes stage --clusters clinic --json é.json"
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
