"""Options that several commands share. Each ``add_*`` declares some, and the function after it reads them."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from clusroc.accuracy.criteria import CRITERIA, criterion_name
from clusroc.analysis.fitting import methods
from clusroc.cli import console
from clusroc.cli import option_values as values
from clusroc.cli.at_values import read_values
from clusroc.cli.parser import OptionGroup, Parser
from clusroc.inference.options import METHODS
from clusroc.limits import MAX_RESAMPLES
from clusroc.workflow.points import TypedGrid
from clusroc.workflow.study_table import READING_KEYWORDS, StudyOptions, StudyTable

_MODELS = ("auto", *methods.METHODS)
_ROW = values.whole(1, 2**31)


def add_study(parser: Parser, *, classes_required: bool = True, file_required: bool = True) -> OptionGroup:
    """The file, its classes and its clusters. A command may add its own options to the group."""
    group = parser.group("the study")
    group.value(
        "file",
        "FILE",
        "a CSV, TSV, Excel, Stata, SAS, SPSS, R or Parquet file",
        values.system_name,
        nargs=None if file_required else "?",
    )
    group.value("--classes", "COLUMN", "the column with each subject's class", required=classes_required)
    group.value(
        "--clusters",
        "COLUMNS",
        "the column with each subject's clinic, family or animal; nested ones as a list, outermost first",
    )
    group.value(
        "--order",
        "A,B,C",
        "the classes from healthy to most diseased; b+c merges, and name=b+c names (default: by the labels, "
        "or else by the marker's mean)",
        values.items,
    )
    group.repeated("--drop-class", "CLASS", "a class to leave out; repeatable", dest="drop_classes")
    group.value(
        "--missing",
        "RULE",
        "drop incomplete rows (default), or raise an error",
        values.one_of(("drop", "raise")),
        default="drop",
    )
    return group


def add_sample_weights(group: OptionGroup) -> None:
    group.value("--sample-weights", "COLUMN", "the column with sampling weights")


def study_keywords(args: Namespace) -> dict[str, Any]:
    """The fields of `StudyOptions` that the command has."""
    return {name: getattr(args, name) for name in StudyOptions.__dataclass_fields__ if name in args}


def open_study(args: Namespace, needed: Sequence[str] = ()) -> StudyTable:
    """The command's file, by the options of ``add_study`` and ``add_reading``."""
    return StudyTable.open(args.file, StudyOptions(**study_keywords(args)), reading_keywords(args), needed)


def add_model(parser: Parser) -> OptionGroup:
    group = parser.group("the model")
    group.value(
        "--model",
        "NAME",
        f"one of {', '.join(_MODELS)} (default: published for three classes in clusters, else auto)",
        values.one_of(_MODELS),
    )
    group.repeated(
        "--at",
        "NAME=VALUES",
        "a covariate's values, as in age=60,70 or age=40:80:5; repeat it for others, and every combination "
        "is used (default: typical values)",
        values.assignment,
    )
    group.switch("--boxcox", "estimate a Box-Cox transformation of a positive marker")
    group.value(
        "--lambda-range", "LOW,HIGH", "where to seek its power (default: -2,2)", values.pair, default=(-2, 2)
    )
    return group


def model_keywords(args: Namespace) -> dict[str, Any]:
    return {"model": args.model, "boxcox": args.boxcox, "lambda_range": args.lambda_range}


def covariate_grid(args: Namespace) -> TypedGrid | None:
    return TypedGrid(args.at, read_values) if args.at else None


def add_goals(group: OptionGroup, default_criteria: str) -> None:
    """How to choose the cut-offs, and the prevalence at which to judge them."""
    group.lists(
        "--criteria",
        "NAMES",
        f"of GYI (or youden), CtP and MV (default: {default_criteria})",
        values.each(_criterion),
    )
    group.value(
        "--weights", "W1,W2,...", "class weights for GYI: 1,2,4, by name, or prevalence", values.weights
    )
    group.value(
        "--floor", "CLASS=TCF", "the least fraction of one class to get right: late=0.9", values.class_number
    )
    group.value(
        "--sensitivity",
        "RATE",
        "for two classes, also the cut-off that reaches it (rules out)",
        values.fraction,
    )
    group.value(
        "--specificity", "RATE", "likewise, to rule in; both together give a grey zone", values.fraction
    )
    group.value(
        "--prevalence",
        "P1,P2,...",
        "for predictive values: each class's share, in order or by name; of two, the second's will do",
        values.by_class,
    )


def _criterion(text: str) -> str:
    return values.one_of(CRITERIA)(criterion_name(text))


def add_level(group: OptionGroup) -> None:
    group.value("--level", "LEVEL", "the confidence level (default: 0.95)", values.fraction, default=0.95)


def add_inference(parser: Parser) -> None:
    group = parser.group("uncertainty")
    group.value(
        "--inference",
        "METHOD",
        "published, delta, bootstrap, jackknife or none (default: published for the published model, else "
        "jackknife)",
        values.one_of(METHODS),
    )
    add_level(group)
    group.value(
        "--resamples --n-boot",
        "N",
        "bootstrap resamples (default: 1000)",
        values.whole(2, MAX_RESAMPLES),
        default=1000,
    )
    add_seed(group)
    add_workers(group)


def add_seed(group: OptionGroup) -> None:
    group.value(
        "--seed", "N", "the seed of any resampling (default: drawn, and shown)", values.whole(0, 2**63 - 1)
    )


def add_workers(group: OptionGroup) -> None:
    group.value(
        "--jobs --n-jobs", "N", "processes for a long run; -1 for all cores (default: 1)", values.jobs
    )
    group.switch("--progress", "show a progress bar (default: for a long run in a terminal)", or_not=True)


def inference_keywords(args: Namespace) -> dict[str, Any]:
    keywords = {"inference": args.inference, "level": args.level, "n_boot": args.resamples, "rng": args.seed}
    return keywords | worker_keywords(args)


def worker_keywords(args: Namespace) -> dict[str, Any]:
    """Unless it is asked for, a progress bar is kept out of a log file."""
    progress = False if args.progress is None and not console.is_watched() else args.progress
    return {"n_jobs": args.jobs, "progress": progress}


def add_outputs(parser: Parser) -> OptionGroup:
    """The options that `Delivery` reads."""
    group = parser.group("output")
    add_report_files(group)
    group.value("--csv", "FILE", "write the tables as CSV", values.output)
    return group


def add_report_files(group: OptionGroup) -> None:
    group.switch("--details", "print every result in full, with the columns that --json and --csv have")
    group.repeated(
        "--report", "FILE", "write a report: .html, .docx, .xlsx or .json; repeatable", values.output
    )
    group.value("--figures", "FOLDER", "save the report's figures there as SVG and PDF", values.path)
    group.value("--json", "FILE", "write the tables, notes and settings as JSON", values.output)


def add_reading(parser: Parser) -> None:
    group = parser.group("reading the file (found from its content unless given)")
    group.value("--sheet", "SHEET", "a sheet's name, or its position counted from 1")
    group.value("--r-object", "NAME", "the data frame in an .rda file")
    group.value("--header", "ROW", "the row with the column names, counted from 1", _ROW)
    group.lists("--skip-rows", "ROWS", "rows to leave out, such as 2,40", values.each(_ROW))
    group.value("--sep", "CHARACTER", "what stands between cells, or tab")
    group.value("--decimal", "MARK", "the decimal mark: . or ,", values.one_of((".", ",")))
    group.value("--encoding", "NAME", "such as cp1250")
    group.repeated(
        "--na-values",
        "MARK",
        "a mark for a missing value: -999, or age=99 for one column; repeatable",
        values.mark,
    )
    group.repeated(
        "--keep-values", "MARK", "a usual mark that is data here: NA, or region=NA; repeatable", values.mark
    )
    group.repeated(
        "--rename",
        "OLD=NEW",
        "a column's name in the results and in the other options: marker1=PSA; repeatable",
        values.renaming,
    )
    group.repeated("--labels", "COLUMN", "a column of categories, even if they look like numbers; repeatable")
    group.repeated("--numbers", "COLUMN", "a column of numbers, even with leading zeros; repeatable")
    group.repeated(
        "--fill-down", "COLUMN", "a column that is filled only on each block's first row; repeatable"
    )
    group.switch("--merge-labels", "whether labels that differ only in case or spacing are one", or_not=True)
    group.repeated("--below-limit", "WORD", "a word that stands for 'below the lower limit'; repeatable")
    group.repeated("--above-limit", "WORD", "a word that stands for 'above the upper limit'; repeatable")

    group = parser.group("rearranging the table")
    group.repeated(
        "--where", "COLUMN=VALUE", "keep only these rows; repeatable, and a column twice for either value"
    )
    group.repeated(
        "--stack",
        "NEW=COLUMNS",
        "stack a column per eye, visit or reader into one: iop=left,right; repeatable",
    )
    group.value("--stack-by", "NAME", "the new column that says which each row came from (default: part)")
    group.value("--pivot", "NAMES=VALUES", "give each assay of a long file its own column: Assay=NPX")
    group.repeated(
        "--ids",
        "COLUMN",
        "the patient's or sample's id, for --pivot and --fill-down (default: found); repeatable",
    )


def reading_keywords(args: Namespace) -> dict[str, Any]:
    """Those that were given, under the names that `clusroc.analyze` has for them."""
    given = {name: getattr(args, name, None) for name in READING_KEYWORDS}
    return {name: value for name, value in given.items() if value is not None and value != []}
