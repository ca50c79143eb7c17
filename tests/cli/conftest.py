"""Run the command in this process, in an empty folder that holds the bundled study as study.csv."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import clusroc
from clusroc.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(Path("out.json").read_text("utf-8"), parse_constant=pytest.fail)

    def table(self, name):
        return pd.DataFrame(self.json["tables"][name])

    @property
    def error(self):
        """The one message of a refused run."""
        assert (self.status, self.out) == (2, "")
        (message,) = [line for line in self.err.splitlines() if not line.startswith("clusroc: warning:")]
        assert message.startswith("clusroc: error: ")
        return message


@pytest.fixture
def patients():
    return clusroc.datasets.load_memory_clinic()


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, patients):
    monkeypatch.chdir(tmp_path)
    patients.to_csv("study.csv", index=False)
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())


def _on_a_study(command, start):
    """Later options replace these, and a frame replaces the study."""

    def run(options="", frame=None, file="study.csv"):
        if frame is not None:
            frame.to_csv(file, index=False)
        if start == "analyze":
            options = (
                "--criteria GYI " + "--formula 'tau ~ age + sex' " * ("--formula" not in options) + options
            )
        return command(f"{start} {file} --classes stage --clusters clinic --json out.json {options}")

    return run


@pytest.fixture
def analyze(command):
    return _on_a_study(command, "analyze")


@pytest.fixture
def screen(command):
    return _on_a_study(command, "screen")
