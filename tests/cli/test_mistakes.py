"""A mistake gives one message in the command's own words, status 2 and no file."""

import os
import re

import pytest

from clusroc.analysis.fit import Fit
from clusroc.cli import main
from clusroc.cli.parser import build_parser
from clusroc.cli.spelling import in_flags
from clusroc.files.options import option
from tests.support import REPOSITORY


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--formla x", "Did you mean '--formula'?"),
        ("--formula tau", "A formula has two sides"),
        ("--formula 'tua ~ age'", "Did you mean 'tau'?"),
        ("--formula 'tau ~ patient'", "(--clusters takes the cluster's id)"),
        ("--formula 'tau ~ age + (1|clinic)'", "name its column with --clusters."),
        ("--formula 'tau ~ age +'", "Check the formula"),
        ("--formula 'stage ~ age'", "'stage' is the marker"),
        ("--formula '-tau~age' --boxcox", "or leave out --boxcox."),
        ("--classes stge", "--classes: There is no column 'stge'"),
        ("--at age", "such as age=60,70"),
        ("--at age=old", "--at age: 'old' is not a number"),
        ("--at age=nan", "not a number"),
        ("--at age=60,", "empty item"),
        ("--at age=60 70", "Unexpected '70'"),
        ("--at nfl=3", "not a covariate"),
        ("--at sex=X", "'sex' is 'X' in --at"),
        ("--at age=" + ",".join(map(str, range(501))) + " --at sex=F,M", "1,002 combinations"),
        ("--order a,b,c", "--order names 'a'"),
        ("--order healthy,early+lat", "--order names"),
        ("--drop-class middle", "--drop-class"),
        ("--model rank", "Did you mean 'ranks'?"),
        ("--model ranks --boxcox", "Leave out --boxcox."),
        ("--model mixed --spread age", "does not take --spread. Use --model ranks."),
        ("--model mixed --sample-weights age", "Use --model marginal."),
        ("--limits 1", "0.5,none"),
        ("--sensitivity 0.9", "Merge them with --order"),
        ("--prevalence 0.5,0.5", "--prevalence"),
        ("--at age=80:40:5", "first:last:step"),
        ("--at age=0:1e9:1", "Take a larger step"),
        ("--rename nfl=tau", "two columns the name 'tau'"),
        ("--rename nfl", "such as marker1=PSA"),
        ("--figures study.csv", "is a file"),
        ("--formula tau~1 --formula nfl~1 --thresholds 2,3", "one marker's scale"),
        ("--formula 'tau ~ log(age)' --at age=-1", " in --at"),
        ("--lambda-range -1,1", "--lambda-range has no effect without Box-Cox. Pass --boxcox,"),
        ("--boxcox --lambda-range -11,1", "such as -2,2, not -11.0,1.0"),
        ("--thresholds 4,2", "the lower first"),
        ("--boxcox --thresholds -1,2", "must be positive"),
        ("--floor 0.9", "such as late=0.9"),
        ("--floor worst=0.9", "--floor names 'worst'"),
        ("--weights 1,2", "three numbers"),
        ("--weights 1,0,2", "--weights must all be positive"),
        ("--inference jacknife", "Did you mean 'jackknife'?"),
        ("--level 95", "such as 0.95"),
        ("--resamples 100001", "from 2 to 100,000"),
        ("--at age=45:85:0.1 --inference bootstrap --resamples 100000 --criteria MV", "pass the limit"),
        ("--at age=45:85:0.1 --boxcox --resamples 100000 --criteria MV", "pass the limit"),
        ("--cutoffs 2", "--cutoffs must have 2 different values"),
        ("--cutoffs tau=2,nfl=20", "one marker at a time"),
        ("--formula tau~1 --formula nfl~1 --cutoffs 2,3.5", "as in --cutoffs tau=2,3.5."),
        ("--direction up", "must be one of 'higher', 'lower', 'auto'"),
        ("--direction auto --direction tau=lower", "Name every marker, or none"),
        ("--direction nfl=lower", "--direction names 'nfl', but the markers are 'tau'"),
        ("--margin 0.05", "--margin is for comparing markers"),
        ("--counts tau --formula nfl~1", "must be a whole number"),
        ("--where sex", "as in --where visit=baseline"),
        ("--seed -1", "--seed: must be a whole number"),
        ("--jobs 0", "-1 for all cores"),
        ("--sheet 2", "error: --sheet 2 does not apply"),
        ("--na-values agee=99", "Did you mean 'age'?"),
    ],
    ids=lambda text: text[:30],
)
def test_refused_before_any_resampling(analyze, monkeypatch, options, message):
    monkeypatch.setattr(Fit, "summary", pytest.fail)
    assert message in analyze(options).error
    assert os.listdir() == ["study.csv"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Name a command"),
        ("analyse", "invalid choice"),
        ("analyze study.csv", "required: --formula"),
        ("screen stdy.csv --classes a --clusters b", "Did you mean 'study.csv'?"),
        ("screen '' --classes a --clusters b", "name is empty"),
    ],
)
def test_mistakes_in_the_command(command, line, message):
    assert message in command(line).error


def test_missing_values_can_be_refused(analyze, patients):
    patients.loc[3, "age"] = None
    assert analyze("--missing raise", patients).error.endswith(
        "row 5). Fill them in, or pass --missing drop."
    )


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "Interrupted"), (MemoryError, 2, "Out of memory"), (KeyError, 1, "--debug")],
)
def test_other_failures_have_no_traceback(analyze, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(Fit, "vus", fail)
    outcome = analyze("--boxcox")
    assert (outcome.status, outcome.err.count("\n")) == (status, 1)
    assert message in outcome.err
    assert os.listdir() == ["study.csv"]
    if status == 1:
        with pytest.raises(error):
            analyze("--debug")


@pytest.mark.parametrize(
    ("name", "value", "flags"),
    [
        ("decimal", ",", "--decimal ,"),
        ("na_values", [-999], "--na-values=-999"),
        ("labels", ["Tau (pg/ml)"], '--labels "Tau (pg/ml)"'),
        ("na_values", {"tau": ["<2", -95]}, '--na-values "tau=<2" --na-values tau=-95'),
        ("grades", ["neg", "trace", "1+"], "--grades neg,trace,1+"),
        ("stack", {"iop": ["left", "right"]}, "--stack iop=left,right"),
        ("sheet", "$US", "--sheet '$US'"),
        ("sheet", "Ann's", '--sheet "Ann\'s"'),
        ("merge_labels", False, "--no-merge-labels"),
        ("header", 3, "--header 3"),
    ],
)
def test_the_readers_remedies_keep_only_their_flags(name, value, flags):
    assert in_flags("Pass " + option(name, value) + " (see above).") == f"Pass {flags} (see above)."


def test_help_and_version(capsys):
    assert [main(["--version"]), main(["analyze", "--help"]), main(["screen", "-h"])] == [0, 0, 0]
    assert re.match(r"(?s)clusroc \d.*--formula.*--markers", capsys.readouterr().out)


def test_the_manual_names_only_options_that_exist():
    manual = "".join(
        (REPOSITORY / "docs" / name).read_text("utf-8") for name in ("command-line.md", "report.md")
    )
    flags = {flag for parser in build_parser()[1].values() for flag in parser.flags()}
    assert {"--model", "--report"} < set(re.findall(r"--[a-z][a-z-]+", manual)) <= {*flags, "--version"}
