"""``clusroc classify``."""

import csv
import io
import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from clusroc.cli import console
from clusroc.cli.job import check_outputs
from clusroc.cli.new_subjects import as_known, read_subjects
from clusroc.cli.spelling import in_flags
from clusroc.cli.study_file import StudyFile
from clusroc.cli.wishes import prevalence_for, study_keywords
from clusroc.data.selection import select_rows
from clusroc.errors import InputError, Notes, warn
from clusroc.files.columns.cells import to_number
from clusroc.files.columns.conversion import Column, text_entries
from clusroc.files.columns.typed import Coded, Unreadable, stored_cells
from clusroc.files.saving import same_file, write_all
from clusroc.files.table import RawTable
from clusroc.reporting.writers.export import as_json, for_excel, inert_cell
from clusroc.results.operating import OperatingPoint
from clusroc.results.table import Table
from clusroc.rules import storage
from clusroc.rules.contents import Calls, Contents
from clusroc.rules.evaluation import evaluate
from clusroc.wording import label_text

_FOR_EVALUATING = ("clusters", "sample_weights", "order", "drop_class", "prevalence", "json")


def run(args: Namespace) -> None:
    with console.collected_warnings() as warnings:
        _check(args)
        rule = storage.load(storage.as_path(args.rule))
        notes, file = rule.new_notes(), StudyFile.open(args, rule.variables)
        subjects, beyond = read_subjects(file, rule, args.limits)
        calls = rule.calls(subjects, "the file", notes, beyond)
        table = _with_calls(file.table, rule, calls)
        shown, contents = [_summary(rule, calls)], {}
        if args.csv:
            contents[args.csv] = _as_csv(table, file.table)
        else:
            shown.insert(0, Table("Subjects and their classes", table))
        if args.classes is not None:
            point = _evaluated(args, file, rule, calls, notes)
            shown += point._tables()
            if args.json:
                tables = {"operating_point": point.to_frame(), "counts": point._tables()[1].frame}
                record = {"tables": tables, "notes": list(map(in_flags, point.notes)), "warnings": warnings}
                contents[args.json] = as_json(record)
        console.show_tables(replace(one, notes=tuple(map(in_flags, one.notes))) for one in shown)
        write_all(contents)
        if contents:
            console.tell(f"\nWrote {', '.join(console.as_typed(str(path)) for path in contents)}")


def _check(args: Namespace) -> None:
    if args.classes is None and (given := [name for name in _FOR_EVALUATING if getattr(args, name)]):
        flag = given[0].replace("_", "-")
        raise InputError(f"--{flag} is for evaluating the rule. Name the true classes with --classes.")
    outputs = [
        (flag, path) for flag, path in (("--csv", args.csv), ("--json", args.json)) if path is not None
    ]
    check_outputs(outputs, Path(os.path.expanduser(args.file)))
    for flag, path in outputs:
        if same_file(path, storage.as_path(args.rule)):
            raise InputError(f"{flag} {str(path)!r} would overwrite the rule. Choose another name.")
    if args.csv and args.csv.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(
            f"The table is written as CSV, which spreadsheets open. Name it {args.csv.stem}.csv."
        )


def _with_calls(file: RawTable, rule: Contents, calls: Calls) -> pd.DataFrame:
    """The file's own cells, as they were written, and then the rule's columns."""
    table = pd.DataFrame({name: _cells(column, name, file) for name, column in file.columns.items()})
    added, marker = rule.details(calls, table.index), rule.marker.text
    is_column = marker.strip("`") in rule.marker.variables
    added = added.drop(columns="marker") if is_column else added.rename(columns={"marker": marker})
    prefix = ""
    while table.columns.isin(prefix + added.columns).any():
        prefix += "new_"
    if prefix:
        warn(f"The file has a column with the name of an added one, so these begin with {prefix!r}.")
    for name in added.select_dtypes("category"):
        added[name] = added[name].cat.rename_categories(label_text).astype(object).fillna("")
    return table.join(added.add_prefix(prefix))


def _cells(column: Column, name: str, file: RawTable) -> pd.Series:
    if isinstance(column, Unreadable):
        warn(f"Column {name!r} {column.reason}, so it was left empty.")
        return pd.Series("", range(len(file.row_numbers)))
    if isinstance(column, Coded):
        pairs = zip(column.codes, stored_cells(column.codes), strict=True)
        return pd.Series([column.labels.get(code, text) for code, text in pairs], dtype=object)
    if (entries := text_entries(column, name, file.row_numbers)) is None:
        return pd.Series(stored_cells(column), dtype=object)
    return (
        pd.Series(list(map(label_text, entries.distinct)), dtype=object)
        .take(entries.codes)
        .reset_index(drop=True)
    )


def _as_csv(table: pd.DataFrame, file: RawTable) -> bytes:
    """In a text file's own separator and decimal mark."""
    sep = file.sep if file.sep in (";", "\t") else ","
    mark = "," if file.sep is not None and (file.decimal or file.decimal_mark) == "," else "."

    def written(cell: str | float) -> str:
        if not isinstance(cell, str):
            cell = "" if pd.isna(cell) else str(cell).replace(".", mark)
        return cell if _is_negative_number(cell) else inert_cell(cell)

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=sep)
    writer.writerow(map(inert_cell, table.columns))
    writer.writerows(zip(*(map(written, column.tolist()) for _, column in table.items()), strict=True))
    return for_excel(stream.getvalue())


def _is_negative_number(cell: str) -> bool:
    return cell[:1] == "-" and cell[-1].isdigit() and any(to_number(cell, mark) is not None for mark in ".,")


def _summary(rule: Contents, calls: Calls) -> Table:
    classes = [(label_text(label), (calls.codes == code).sum()) for code, label in enumerate(rule.labels)]
    others = [(f"no class: {reason}", number) for reason, number in calls.reasons.value_counts().items()]
    return Table("Calls", pd.DataFrame(classes + others, columns=["call", "subjects"]), tuple(rule.facts()))


def _evaluated(
    args: Namespace, file: StudyFile, rule: Contents, calls: Calls, notes: Notes
) -> OperatingPoint:
    known = list(dict.fromkeys([*rule.labels, *(label for own in rule.members for label in own)]))
    kept = {**file.keep_values, file.classes: [*file.keep_values[file.classes], *map(label_text, known)]}
    data = replace(file, keep_values=kept).read(file.side("1"))
    if args.order is None:
        data[file.classes] = as_known(data[file.classes], known, file.merge_labels)
    cohort = select_rows(data, [], **study_keywords(args, file, data), notes=notes)
    options = {"prevalence": prevalence_for(args, rule.labels), "level": args.level}
    return evaluate(rule, cohort, calls.passed[cohort.kept], notes, **options)
