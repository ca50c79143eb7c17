"""The columns of a study, from its file and the options that say how to read it."""

import re
import shlex
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from clusroc.cli.formula_names import with_file_names
from clusroc.cli.option_values import items
from clusroc.data.missing_codes import numeric_codes
from clusroc.errors import InputError
from clusroc.files.columns.cells import PLAIN_INTEGER, common_unit, to_number
from clusroc.files.columns.detection import Limits
from clusroc.files.columns.filling import heads_blocks, unfilled_remark
from clusroc.files.names import match_name, matching
from clusroc.files.options import FileOptions
from clusroc.files.reader import open_table
from clusroc.files.table import RawTable
from clusroc.formulas.syntax import Side, translate
from clusroc.wording import label_text, listing

_ZERO_PADDED = re.compile(r"0\d+")


@dataclass(frozen=True, eq=False)
class StudyFile:
    """An open file, with the columns that the options name spelled as the file spells them."""

    table: RawTable
    classes: str
    clusters: list[str]  # the outermost first
    weights: str | None
    labels: list[str]
    numbers: list[str]
    na_values: dict[str, list[str]]
    keep_values: dict[str, list[str]]
    merge_labels: bool | None
    fill_down: list[str]

    @classmethod
    def open(cls, args: Namespace, variables: Sequence[str] = ()) -> "StudyFile":
        """``variables`` help to choose a sheet. Without --classes, ``classes`` is empty."""
        options = FileOptions(
            args.sheet, args.r_object, args.header, args.skip_rows, args.sep, args.decimal, args.encoding
        )
        single = [name for name in (args.classes, args.clusters) if name is not None]
        in_file = {new: old for old, new in args.rename}
        named = single[:1] if single and "," in single[-1] else single
        needed = [in_file.get(name, name) for name in (*named, *variables)]
        table = _renamed(open_table(args.file, options, needed=needed), args.rename)
        names = table.names
        return cls(
            table,
            "" if args.classes is None else column_for("--classes", args.classes, names),
            [] if args.clusters is None else _columns_for("--clusters", args.clusters, names),
            None
            if args.sample_weights is None
            else column_for("--sample-weights", args.sample_weights, names),
            [column_for("--labels", name, names) for name in args.labels],
            [column_for("--numbers", name, names) for name in args.numbers],
            _marks_by_column(args.na_values, names),
            _marks_by_column(args.keep_values, names),
            args.merge_labels,
            [column_for("--fill-down", name, names) for name in args.fill_down],
        )

    def side(self, text: str, *, arithmetic: bool = False) -> Side:
        return translate(with_file_names(text, self.table.names), self.table.columns, arithmetic=arithmetic)

    def read_with_limits(
        self, covariates: Side, marker: Side, given: Limits | None = None, spread: Side | None = None
    ) -> tuple[pd.DataFrame, Limits | None]:
        """As ``read``, with '<0.5' in the marker's column as a detection limit; and the limits, if any.

        ``given`` and the limits that come back are on the scale of the column.
        """
        names = list(marker.variables)
        frame = self.read(covariates, names, dict.fromkeys(names, given), spread)
        found = {name: pair for name, pair in frame.attrs.pop("limits", {}).items() if pair != (None, None)}
        if found and marker.text.strip("`") not in names:
            name = next(iter(found))
            raise InputError(
                f"Column {name!r} has detection limits, so it must be the marker as it stands. Put it alone "
                "left of the formula's '~': the model for such a marker needs no transformation."
            )
        return frame, next(iter(found.values()), None)

    def read(
        self,
        covariates: Side,
        marker: Sequence[str] = (),
        limits: Mapping[str, Limits | None] | None = None,
        spread: Side | None = None,
        *,
        is_graded: bool = False,
    ) -> pd.DataFrame:
        """Only the columns in use, indexed by their rows in the file."""
        groups, weights = [self.classes, *self.clusters], [] if self.weights is None else [self.weights]
        sides = [covariates] if spread is None else [covariates, spread]
        variables = list(dict.fromkeys(name for side in sides for name in side.variables))
        factors = [name for side in sides for name in side.declared_factors]
        if clash := [name for name in marker if name in (*groups, *self.labels)]:
            raise InputError(
                f"{clash[0]!r} is the marker, so it must hold numbers and cannot also be named in --classes, "
                "--clusters or --labels. The marker is what stands left of the formula's '~'."
            )
        labels = [name for name in variables if name in self.labels]
        numbers = [name for name in (*variables, *groups) if name in self.numbers]
        used = {*marker, *variables, *groups, *weights}
        frame = self.table.to_frame(
            columns=used,
            labels=[
                *(name for name in groups if name not in numbers),
                *labels,
                *(marker if is_graded else ()),
            ],
            numbers=[*(() if is_graded else marker), *numbers, *weights],
            na_values={name: self.na_values[name] for name in used},
            keep_values={name: self.keep_values[name] for name in used},
            merge_labels=self.merge_labels,
            fill_down=self.fill_down,
            limits=limits,
            row_numbers=True,
        )
        if self.clusters and heads_blocks(frame[self.clusters[0]]):  # each would be left with one row
            raise InputError(unfilled_remark(frame, self.clusters[0]))
        self.table.warn_of_unfilled(frame, [self.classes, *labels])
        for name in variables:
            if name not in (*labels, *groups, *factors):
                _refuse_numbers_as_labels(frame[name], name, frame[self.classes])
        for name in {*groups, *labels}:
            frame[name] = _counted(frame[name])
        # The reader has warned of these, with a remedy that suits a file.
        kept = frame.attrs["keep_values"] = {name: [*self.keep_values[name]] for name in used}
        for name in used:
            if name in (*groups, *labels) or frame[name].dtype.kind in "iuf":
                kept[name] += numeric_codes(frame[name], is_group=name in groups)
        return frame.astype(dict.fromkeys(labels, "category"))


def column_for(flag: str, typed: str, names: Sequence[str]) -> str:
    try:
        return match_name(typed, names)
    except InputError as error:
        raise InputError(f"{flag}: ", *error.args) from None


def label_for(typed: str, labels: Iterable[Any]) -> Any:
    """The label that was meant, whatever its case. Anything else is left for the library to refuse."""
    by_text = {label_text(label): label for label in labels}
    # Signs tell numbers apart, so 1-2 must not pass for 1.2 as it would in a column's name.
    found = matching(typed, list(by_text)) if any(map(str.isalpha, typed)) else []
    return by_text[found[0]] if len(found) == 1 else by_text.get(typed, typed)


def _renamed(table: RawTable, pairs: Sequence[tuple[str, str]]) -> RawTable:
    new = {column_for("--rename", old, table.names): name for old, name in pairs}
    names = [new.get(name, name) for name in table.names]
    if taken := [name for name in new.values() if names.count(name) > 1]:
        raise InputError(f"--rename would give two columns the name {taken[0]!r}. Choose another.")
    return replace(
        table,
        columns=dict(zip(names, table.columns.values(), strict=True)),
        name_remarks={new.get(name, name): remark for name, remark in table.name_remarks.items()},
    )


def _columns_for(flag: str, typed: str, names: Sequence[str]) -> list[str]:
    """A list with commas, unless it is one column's name."""
    is_one = "," not in typed or any("," in name for name in matching(typed, names))
    try:
        return [column_for(flag, name, names) for name in ([typed] if is_one else items(typed))]
    except ArgumentTypeError as error:
        raise InputError(f"{flag}: {error}.") from None


def _marks_by_column(typed: list[str], names: list[str]) -> dict[str, list[str]]:
    """``age=99`` is for one column, and any other mark, ``<=0.5`` too, for all."""
    marks: dict[str, list[str]] = {name: [] for name in names}
    for text in typed:
        column, sign, mark = text.partition("=")
        if sign and any(map(str.isalpha, column)):
            marks[column_for(text, column, names)].append(mark)
        else:
            for name in names:
                marks[name].append(text)
    return marks


def _counted(labels: pd.Series) -> pd.Series:
    """Labels 1, 2, 10 as integers. They then sort, and are resampled by a seed, as they are in Python."""
    if pd.api.types.infer_dtype(labels) != "string":
        return labels
    distinct = labels.dropna().unique()
    if not all(map(PLAIN_INTEGER.fullmatch, distinct)):
        return labels
    return labels.map({text: int(text) for text in distinct}).astype("Int64")


def _refuse_numbers_as_labels(column: pd.Series, name: str, classes: pd.Series) -> None:
    """An age of '05' and a site '05' look alike, but one gets a slope and the other a dummy per level."""
    if pd.api.types.infer_dtype(column) != "string":
        return
    distinct = list(column.dropna().unique())
    word = shlex.quote(name)
    # Visits such as '4 weeks' that every class has can be fitted as categories, with a warning.
    if (unit := common_unit(distinct)) and (classes.groupby(column).nunique() < classes.nunique()).any():
        raise InputError(
            f"The covariate {name!r} has the unit {unit!r} after its numbers ({listing(distinct, 3)}). "
            f"Remove it if this is a measurement, or pass --labels {word} if each value is a category."
        )
    numeric = [text for text in distinct if any(to_number(text, mark) is not None for mark in ".,")]
    padded = list(filter(_ZERO_PADDED.fullmatch, numeric))
    if numeric and (len(numeric) == len(distinct) or (padded and 2 * len(numeric) > len(distinct))):
        raise InputError(
            f"The covariate {name!r} has numbers that are written as text ({listing(padded or numeric, 3)}), "
            f"so it could be a measurement or a code. Pass --numbers {word} if it is a measurement, or "
            f"--labels {word} if each value is a category."
        )
