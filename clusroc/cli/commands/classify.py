"""``clusroc classify``."""

from argparse import Namespace

from clusroc.cli import console, options
from clusroc.cli import option_values as values
from clusroc.cli.classified_table import as_csv, with_calls
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.cli.spelling import in_flags
from clusroc.errors import InputError
from clusroc.files.saving import same_file
from clusroc.reporting.writers.export import as_json
from clusroc.results.operating import OperatingPoint
from clusroc.results.render import as_text
from clusroc.results.table import Table
from clusroc.rules import storage
from clusroc.workflow.classifying import RuleFindings, evaluate_calls
from clusroc.workflow.new_subjects import read_subjects

USAGE = "RULE FILE [options]"
EXAMPLE = "clusroc classify rule.json patients.xlsx --csv classified.csv --classes stage --clusters clinic"

_FOR_EVALUATING = {
    "clusters": "--clusters",
    "sample_weights": "--sample-weights",
    "order": "--order",
    "drop_classes": "--drop-class",
    "prevalence": "--prevalence",
    "json": "--json",
}


def add_arguments(parser: Parser) -> None:
    group = parser.group("classifying")
    group.value("rule", "RULE", "a file from --rule of 'analyze' or 'combine'", values.system_name)
    group.value("file", "FILE", "the subjects, with the rule's marker and covariates", values.system_name)
    group.value(
        "--csv --out", "FILE", "write the table with the added columns (default: print it)", values.output
    )
    group.value(
        "--limits",
        "LOW,HIGH",
        "the detection limits that words such as '<LOD' stand for (default: the rule's)",
        values.limits,
    )
    group = parser.group("evaluating the rule")
    group.value("--classes", "COLUMN", "the column with each subject's true class")
    group.value("--clusters", "COLUMNS", "the column with each subject's cluster")
    options.add_sample_weights(group)
    group.value(
        "--order", "A,B,C", "this file's labels for the rule's classes, if others; b+c merges", values.items
    )
    group.repeated(
        "--drop-class", "CLASS", "a class to leave out of the evaluation; repeatable", dest="drop_classes"
    )
    group.value("--prevalence", "P1,P2,...", "each class's share, for predictive values", values.by_class)
    options.add_level(group)
    options.add_report_files(parser.group("output"))
    options.add_reading(parser)


def run(args: Namespace) -> None:
    _check(args)
    with delivering(args) as delivery:
        rule = storage.load(storage.as_path(args.rule))
        notes = rule.new_notes()
        table = options.open_study(args, needed=rule.variables)
        subjects, beyond_limit = read_subjects(table, rule, args.limits)
        calls = rule.calls(subjects, "the file", notes, beyond_limit)
        classified = with_calls(table.raw, rule, calls)

        files = {}
        evaluation = None
        if args.classes is not None:
            evaluation = evaluate_calls(
                table, rule, calls, notes, prevalence=args.prevalence, level=args.level
            )
            if args.json:
                files[args.json] = _as_json(evaluation, delivery.warnings)
        if args.csv:
            files[args.csv] = as_csv(classified, table.raw)
        else:
            console.show(as_text(Table("Subjects and their classes", classified), whole=True) + "\n")
        delivery.findings(RuleFindings(rule, calls, evaluation), files=files)


def _check(args: Namespace) -> None:
    for name, flag in _FOR_EVALUATING.items():
        if args.classes is None and getattr(args, name):
            raise InputError(f"{flag} is for evaluating the rule. Name the true classes with --classes.")
    outputs = [("--csv", args.csv), ("--json", args.json), *(("--report", path) for path in args.report)]
    for flag, path in outputs:
        if path is not None and same_file(path, storage.as_path(args.rule)):
            raise InputError(f"{flag} {str(path)!r} would overwrite the rule. Choose another name.")
    if args.csv and args.csv.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(
            f"The table is written as CSV, which spreadsheets open. Name it {args.csv.stem}.csv."
        )


def _as_json(evaluation: OperatingPoint, warnings: list[str]) -> bytes:
    """Its keys are older than a report's, and programs read them."""
    tables = {"operating_point": evaluation.to_frame(), "counts": evaluation._tables()[1].frame}
    return as_json({"tables": tables, "notes": list(map(in_flags, evaluation.notes)), "warnings": warnings})
