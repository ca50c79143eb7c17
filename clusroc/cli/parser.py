"""The commands and their options."""

import argparse
from functools import partial
from typing import Any, NoReturn

from clusroc.accuracy.criteria import CRITERIA
from clusroc.analysis.fitting import methods
from clusroc.cli import option_values as values
from clusroc.data.regression import SIGNS
from clusroc.errors import InputError
from clusroc.inference.options import METHODS
from clusroc.limits import MAX_RESAMPLES
from clusroc.models.interface import ENGINES
from clusroc.version import __version__
from clusroc.wording import listing, suggestion

_MODELS = ("auto", *methods.METHODS)
_ROW = values.whole(1, 2**31)
_ANALYZE_EXAMPLE = """example:
  clusroc analyze study.xlsx --formula "tau ~ age + sex" --classes stage --clusters clinic \\
      --order healthy,early,late --model auto --at age=60:80:10 --at sex=F --report report.docx"""
_SCREEN_EXAMPLE = """example:
  clusroc screen study.csv --markers "gene_*" --covariates "age + sex" --classes stage \\
      --clusters clinic --inference jackknife --csv ranking.csv"""
_CLASSIFY_EXAMPLE = """example:
  clusroc classify rule.json patients.xlsx --csv classified.csv --classes stage --clusters clinic"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        raise InputError(f"{message.removeprefix('argument ')}{stop} See '{self.prog} --help'.")

    def flags(self, *, with_value: bool = False) -> list[str]:
        actions = [action for action in self._actions if action.nargs != 0 or not with_value]
        return [flag for action in actions for flag in action.option_strings]


def parse(words: list[str]) -> argparse.Namespace:
    """The options, and as ``words`` what was typed, with each value joined to its flag by '='."""
    parser, commands = build_parser()
    if not words:
        parser.error(f"Name a command: {listing(commands, quote=False)}")
    command = commands.get(words[0], parser)
    words = _joined(words, command)
    args, others = parser.parse_known_args(words)
    if others:
        command.error(
            f"Unexpected {listing(others)}. Write a list with commas and no spaces, as in --order a,b,c, and "
            "put quotes around a formula or a name with spaces"
        )
    args.words = words
    return args


def _joined(words: list[str], parser: _Parser) -> list[str]:
    """argparse would take a value such as -1,1 for a flag, and report a misspelt flag as a missing one."""
    joined: list[str] = []
    known, with_value = parser.flags(), parser.flags(with_value=True)
    for word in words:
        flag = word.partition("=")[0]
        if joined and joined[-1] in with_value and not word.startswith("--") and word != "-h":
            joined[-1] += f"={word}"
        elif word.startswith("--") and flag not in known and word != "--" and parser.prog != "clusroc":
            parser.error(f"There is no option {flag}.{suggestion(flag, known)}")
        else:
            joined.append(word)
    return joined


def build_parser() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="clusroc",
        description="How well a marker separates 2 to 8 ordered classes, with or without clusters.",
        epilog="Start with 'clusroc demo'. 'clusroc COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"clusroc {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, usage: str, epilog: str | None = None) -> _Parser:
        added = subparsers.add_parser(
            name, prog=f"clusroc {name}", help=summary, description=summary, usage=usage, epilog=epilog
        )
        added.add_argument("--debug", action="store_true", help="show the traceback of a fault in clusroc")
        return added

    columns = "--classes COLUMN [options]"
    analyze = command(
        "analyze",
        "Give a marker's accuracy and best thresholds, and write a report.",
        f"%(prog)s FILE --formula FORMULA {columns}",
        _ANALYZE_EXAMPLE,
    )
    screen = command(
        "screen", "Rank many markers by their accuracy.", f"%(prog)s FILE {columns}", _SCREEN_EXAMPLE
    )
    classify = command(
        "classify",
        "Give each subject a class by a saved rule.",
        "%(prog)s RULE FILE [options]",
        _CLASSIFY_EXAMPLE,
    )
    _add_classifying(classify)
    demo = command("demo", "Analyse a bundled, simulated study and write its report.", "%(prog)s [options]")
    demo.add_argument(
        "--out", type=values.path, default="clusroc-demo", metavar="FOLDER", help="default: %(default)s"
    )
    _add_marker(analyze)
    _add_markers(screen)
    for each in (analyze, screen):
        _add_model(each)
        if each is analyze:
            _add_thresholds(each)
        _add_inference(each)
        _add_outputs(each, with_rule=each is analyze)
        _add_reading(each)
    return parser, {"analyze": analyze, "screen": screen, "classify": classify, "demo": demo}


def _adder(parser: _Parser, title: str) -> Any:
    group = parser.add_argument_group(title)

    def add(flags: str, metavar: str | None, text: str, parse: Any = None, **settings: Any) -> None:
        if metavar is not None:
            settings |= {"metavar": metavar, "type": parse}
        if settings.get("action") in ("append", "extend"):
            settings["default"] = []
        group.add_argument(*flags.split(), help=text, **settings)

    return add


def _add_marker(parser: _Parser) -> None:
    add = _adder(parser, "the marker")
    text = 'the marker and covariates: "tau ~ age + sex", or "tau ~ 1"; repeat it to compare markers'
    add("--formula", "FORMULA", text, required=True, action="append")
    add("--limits", "LOW,HIGH", "the detection limits; either may be empty or none", values.limits)
    add("--grades", "A,B,C", "the values of a marker that is given in words, the lowest first", values.items)
    add("--spread", "TERMS", "covariates that the marker's SD depends on, in the rank model")
    add("--engine", "NAME", "native (default), or statsmodels as a slow check", values.one_of((*ENGINES,)))
    parser.set_defaults(engine="native")


def _add_markers(parser: _Parser) -> None:
    add = _adder(parser, "the markers")
    names = partial(add, metavar="NAMES", action="extend", parse=values.items)
    names("--markers", text='columns or patterns, as in "tau,gene_*" (default: every other numeric column)')
    names("--exclude", text="columns or patterns to leave out, such as an id")
    add("--covariates", "TERMS", 'a formula\'s right side, such as "age + sex" (default: none)', default="1")


def _add_model(parser: _Parser) -> None:
    add = _adder(parser, "the study")
    add("file", "FILE", "a CSV, TSV, Excel, Stata, SAS, SPSS, R or Parquet file", values.system_name)
    add("--classes", "COLUMN", "the column with each subject's class", required=True)
    text = "the column with each subject's clinic, family or animal; nested ones as a list, outermost first"
    add("--clusters", "COLUMNS", text)
    add("--sample-weights", "COLUMN", "the column with sampling weights")
    text = "the classes from first to last; b+c merges, and name=b+c names (default: by the marker's mean)"
    add("--order", "A,B,C", text, values.items)
    add("--drop-class", "CLASS", "a class to leave out; repeatable", action="append")
    text = "higher (default) if the marker rises along the classes, or lower"
    add("--direction", "WAY", text, values.one_of((*SIGNS,)), default="higher")
    text = f"one of {', '.join(_MODELS)} (default: published for three classes in clusters, else auto)"
    add("--model", "NAME", text, values.one_of(_MODELS))
    add(
        "--at",
        "NAME=VALUES",
        "a covariate's values, as in age=60,70 or age=40:80:5; repeat it for others, and every combination "
        "is used (default: typical values)",
        values.assignment,
        action="append",
    )
    add("--boxcox", None, "estimate a Box-Cox transformation of a positive marker", action="store_true")
    add("--lambda-range", "LOW,HIGH", "where to seek its power (default: -2,2)", values.pair, default=(-2, 2))
    missing = values.one_of(("drop", "raise"))
    add("--missing", "RULE", "drop incomplete rows (default), or raise an error", missing, default="drop")


def _add_thresholds(parser: _Parser) -> None:
    add, criteria = _adder(parser, "thresholds"), values.each(values.one_of(CRITERIA))
    add(
        "--thresholds", "T1,T2,...", "also give the true class fractions of these", values.each(values.number)
    )
    add("--criteria", "NAMES", "of GYI, CtP and MV (default: all)", criteria, action="extend")
    add("--weights", "W1,W2,...", "class weights for GYI: 1,2,4, by name, or prevalence", values.weights)
    add("--floor", "CLASS=TCF", "the least fraction of one class to get right: late=0.9", values.class_number)
    add(
        "--sensitivity",
        "RATE",
        "for two classes, also the threshold that reaches it (rules out)",
        values.level,
    )
    add("--specificity", "RATE", "likewise, to rule in; both together give a grey zone", values.level)
    add(
        "--prevalence",
        "P1,P2,...",
        "for predictive values: each class's share, in order or by name; of two, the second's will do",
        values.by_class,
    )


def _add_inference(parser: _Parser) -> None:
    add, resamples = _adder(parser, "uncertainty"), values.whole(2, MAX_RESAMPLES)
    add(
        "--inference",
        "METHOD",
        "published, delta, bootstrap, jackknife or none (default: published for the published model, else "
        "jackknife)",
        values.one_of(METHODS),
    )
    add("--level", "LEVEL", "the confidence level (default: 0.95)", values.level, default=0.95)
    add("--resamples --n-boot", "N", "bootstrap resamples (default: 1000)", resamples, default=1000)
    add("--seed", "N", "the bootstrap's seed (default: drawn, and shown)", values.whole(0, 2**63 - 1))
    add("--jobs --n-jobs", "N", "processes for a long run; -1 for all cores (default: 1)", values.jobs)


def _add_outputs(parser: _Parser, *, with_rule: bool) -> None:
    add = _adder(parser, "output")
    add(
        "--report",
        "FILE",
        "write a report: .html, .docx, .xlsx or .json; repeatable",
        values.output,
        action="append",
    )
    add("--figures", "FOLDER", "save the report's figures there as SVG and PDF", values.path)
    add("--json", "FILE", "write the tables, notes and settings as JSON", values.output)
    add("--csv", "FILE", "write the tables as CSV", values.output)
    if with_rule:
        text = "save a rule for 'clusroc classify': that of the targets, or else of the first of --criteria"
        add("--rule", "FILE", text, values.output)
    text = "show a progress bar (default: for a long run in a terminal)"
    add("--progress", None, text, action=argparse.BooleanOptionalAction)


def _add_classifying(parser: _Parser) -> None:
    add = _adder(parser, "classifying")
    add("rule", "RULE", "a file from 'clusroc analyze --rule'", values.system_name)
    add("file", "FILE", "the subjects, with the rule's marker and covariates", values.system_name)
    add("--csv --out", "FILE", "write the table with the added columns (default: print it)", values.output)
    text = "the detection limits that words such as '<LOD' stand for (default: the rule's)"
    add("--limits", "LOW,HIGH", text, values.limits)
    add = _adder(parser, "evaluating the rule")
    add("--classes", "COLUMN", "the column with each subject's true class")
    add("--clusters", "COLUMNS", "the column with each subject's cluster")
    add("--sample-weights", "COLUMN", "the column with sampling weights")
    add("--order", "A,B,C", "this file's labels for the rule's classes, if others; b+c merges", values.items)
    add("--drop-class", "CLASS", "a class to leave out of the evaluation; repeatable", action="append")
    add("--prevalence", "P1,P2,...", "each class's share, for predictive values", values.by_class)
    add("--level", "LEVEL", "the confidence level (default: 0.95)", values.level, default=0.95)
    add("--json", "FILE", "write the evaluation as JSON", values.output)
    parser.set_defaults(missing="drop")
    _add_reading(parser)


def _add_reading(parser: _Parser) -> None:
    add = _adder(parser, "reading the file (found from its content unless given)")
    repeated = partial(add, action="append")
    add("--sheet", "SHEET", "a sheet's name, or its position counted from 1")
    add("--r-object", "NAME", "the data frame in an .rda file")
    add("--header", "ROW", "the row with the column names, counted from 1", _ROW)
    add("--skip-rows", "ROWS", "rows to leave out, such as 2,40", values.each(_ROW), action="extend")
    add("--sep", "CHARACTER", "what stands between cells, or tab")
    add("--decimal", "MARK", "the decimal mark: . or ,", values.one_of((".", ",")))
    add("--encoding", "NAME", "such as cp1250")
    repeated("--na-values", "MARK", "a mark for a missing value: -999, or age=99 for one column; repeatable")
    repeated("--keep-values", "MARK", "a usual mark that is data here: NA, or region=NA; repeatable")
    text = "a column's name in the results and in the other options: marker1=PSA; repeatable"
    repeated("--rename", "OLD=NEW", text, values.renaming)
    repeated("--labels", "COLUMN", "a column of categories, even if they look like numbers; repeatable")
    repeated("--numbers", "COLUMN", "a column of numbers, even with leading zeros; repeatable")
    repeated("--fill-down", "COLUMN", "a column that is filled only on each block's first row; repeatable")
    text = "whether labels that differ only in case or spacing are one"
    add("--merge-labels", None, text, action=argparse.BooleanOptionalAction)
