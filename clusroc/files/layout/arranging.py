"""Rearrange a table as the user asks: rename, fill down, stack, pick rows and pivot, in that order."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.files.columns.cells import Cell, to_number
from clusroc.files.columns.entries import Entries, TextColumn, combined
from clusroc.files.columns.filling import fill_down
from clusroc.files.columns.ids import count_groups, groups_of, likely_ids, named_ids, named_occasions
from clusroc.files.columns.raw import NO_ROW, Column, end_to_end, take_each, take_rows, value_codes
from clusroc.files.columns.text import case_may_matter, spelling_key
from clusroc.files.columns.typed import Coded
from clusroc.files.names import match_name, one_line, tidy
from clusroc.files.options import PickedRows, option
from clusroc.files.table import RawTable
from clusroc.limits import MAX_FILE_BYTES
from clusroc.messages import Message, Option
from clusroc.wording import count, label_text, listing, rows, suggestion

_PART = "part"
_SOURCE_ROW = "source_row"
_MOST_PIVOTED_CELLS = MAX_FILE_BYTES // 8


def arranged(table: RawTable) -> RawTable:
    """The table after the steps that its options ask for."""
    options = table.options
    if options.rename:
        table = _renamed(table, options.rename)
    if options.ids and not (options.fill_down or options.pivot):
        raise InputError(
            Option("ids"), " serves only ", Option("fill_down"), " and ", Option("pivot"), ". Leave it out."
        )
    if options.fill_down:
        names = _columns_for("fill_down", options.fill_down, table)
        # An id may be a column that stacking has yet to add.
        ids = _columns_for("ids", [name for name in options.ids if name != _part_name(table)], table)
        filled = fill_down(table.columns, names, ids, table.row_numbers, table.notes)
        table = replace(table, columns=table.columns | filled)
    if options.stack:
        table = _stacked(table)
    if options.where:
        table = _picked(table)
    if options.pivot:
        table = _pivoted(table)
    return table


def _columns_for(option_name: str, typed: Any, table: RawTable) -> list[str]:
    try:
        return [match_name(name, table.columns) for name in typed]
    except InputError as error:
        raise InputError(Option(option_name), ": ", *error.args) from None


def _renamed(table: RawTable, typed: dict[str, str]) -> RawTable:
    new_names = dict(zip(_columns_for("rename", typed, table), typed.values(), strict=True))
    names = [new_names.get(name, name) for name in table.columns]
    for name in new_names.values():
        if names.count(name) > 1:
            raise InputError(Option("rename"), f" would give two columns the name {name!r}. Choose another.")
    return replace(
        table,
        columns=dict(zip(names, table.columns.values(), strict=True)),
        name_remarks={new_names.get(name, name): remark for name, remark in table.name_remarks.items()},
    )


# Picking rows


def _picked(table: RawTable) -> RawTable:
    """The rows that have one of the wanted values in each of the named columns."""
    where = table.options.where
    wanted: dict[str, list[Any]] = {}
    for name, values in zip(_columns_for("where", where, table), where.values(), strict=True):
        wanted.setdefault(name, []).extend(values)
    is_kept = np.ones(table.n_rows, dtype=bool)
    for name, values in wanted.items():
        entries = table.entries(name)
        is_kept &= entries.has([cell for value in values for cell in _cells_for(value, entries, table)])
    if not is_kept.any():
        raise InputError("No row meets all of ", option("where", wanted), " at once. Leave a condition out.")
    positions = np.flatnonzero(is_kept)
    columns = {name: take_rows(column, positions) for name, column in table.columns.items()}
    conditions = [f"{name} = {' or '.join(map(label_text, values))}" for name, values in wanted.items()]
    picked = PickedRows(" and ".join(conditions), table.n_rows, len(positions))
    return replace(table, columns=columns, row_numbers=table.row_numbers[positions], picked=picked)


def _cells_for(value: Any, entries: Entries, table: RawTable) -> list[Cell]:
    """The entries that a typed value means: in any case and spacing, as a number, or as a label's code."""
    typed = tidy(label_text(value))
    alike = [cell for cell in entries.distinct if spelling_key(label_text(cell)) == spelling_key(typed)]
    if len(alike) > 1 and case_may_matter(list(map(label_text, alike))):
        alike = [cell for cell in alike if label_text(cell) == typed]
    number = to_number(typed, ".")
    if number is not None and (not alike or number.is_integer()):
        mark = table.decimal or table.decimal_mark or "."
        # Where both are there, 007 and 7 are two ids. 1 and 1.0 are one visit.
        others = [cell for cell in entries.distinct if not (alike and label_text(cell).isdigit())]
        alike += [cell for cell in others if to_number(cell, mark) == number]
    column = table.columns[entries.name]
    if not alike and isinstance(column, Coded) and column.labels.get(number) is not None:
        alike = [cell for cell in entries.distinct if cell == column.labels[number]]
    if not alike:
        present = [label_text(cell) for cell in entries.distinct]
        raise InputError(
            Option("where"),
            f": no row has {typed!r} in column {entries.name!r}.{suggestion(typed, present[:1000])} "
            f"Its values are {listing(present, 15)}.",
        )
    return alike


# Stacking a column per eye, visit or reader


def _part_name(table: RawTable) -> str | None:
    return (table.options.stack_by or _PART) if table.options.stack else None


def _stacked(table: RawTable) -> RawTable:
    """Each row becomes one row per part, such as an eye. Columns that are not stacked are repeated."""
    sources = _sources_by_part(table)
    parts = list(next(iter(sources.values())))
    stacked_names = {name for by_part in sources.values() for name in by_part.values()}
    kept = [name for name in table.columns if name not in stacked_names]
    added = [str(_part_name(table)), *sources]
    for name in added:
        if name in kept or added.count(name) > 1:
            remedy = Option("stack_by") if name == added[0] else Option("stack")
            raise InputError(
                f"Stacking would make a second column {name!r}. Give another name in ", remedy, "."
            )

    source_rows = np.repeat(np.arange(table.n_rows), len(parts))
    part_of_row = np.tile(np.arange(len(parts)), table.n_rows)
    columns: dict[str, Column] = {}
    if not named_ids(kept) and _SOURCE_ROW not in kept:  # or nothing would tell which rows belong together
        columns[_SOURCE_ROW] = pd.Series(table.row_numbers[source_rows])
    columns |= {name: take_rows(table.columns[name], source_rows) for name in kept}
    columns[added[0]] = take_rows(TextColumn.of(parts), part_of_row)
    for new_name, by_part in sources.items():
        below_one_another = end_to_end([table.columns[name] for name in by_part.values()])
        columns[new_name] = take_rows(below_one_another, part_of_row * table.n_rows + source_rows)
    return replace(table, columns=columns, row_numbers=table.row_numbers[source_rows])


def _sources_by_part(table: RawTable) -> dict[str, dict[str, str]]:
    """For each new column, the old one of each part. All have the same parts, in the same order."""
    sources: dict[str, dict[str, str]] = {}
    parts: list[str] = []
    for new_name, typed in table.options.stack.items():
        names = list(dict.fromkeys(name for text in typed for name in _expanded(str(text), table)))
        if len(names) < 2:
            raise InputError(
                Option("stack"), f" needs two columns or more for {new_name!r}, not {names[0]!r}."
            )
        by_part = dict(zip(_differing_parts(names), names, strict=True))
        parts = parts or list(by_part)
        by_key = {part.casefold(): name for part, name in by_part.items()}
        keys = [part.casefold() for part in parts]
        if len(by_key) == len(names) and set(by_key) == set(keys):
            names = [by_key[key] for key in keys]
        elif len(names) != len(parts) or len(names) != len(typed):  # patterns give no order to go by
            raise InputError(
                Option("stack"),
                f": the columns of {new_name!r} ({listing(names)}) do not pair up with the parts "
                f"{listing(parts)}. Name one column for each part, in that order.",
            )
        sources[new_name] = dict(zip(parts, names, strict=True))
    return sources


def _expanded(typed: str, table: RawTable) -> list[str]:
    """The column of this name, or those that match it as a pattern with * or ?."""
    if typed in table.columns or not set(typed) & set("*?"):
        return _columns_for("stack", [typed], table)
    pattern = typed.casefold().replace("[", "[[]")  # brackets are common around units
    names = [name for name in table.columns if fnmatchcase(name.casefold(), pattern)]
    if not names:
        raise InputError(
            Option("stack"), f": no column matches {typed!r}. The columns are {listing(table.names, 15)}."
        )
    return names


def _differing_parts(names: list[str]) -> list[str]:
    """'left' and 'right' for 'iop_left' and 'iop_right'. Whole words and numbers are compared."""
    words = [re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|.", name) for name in names]
    n_before = _count_shared(words)
    n_after = _count_shared([name_words[::-1] for name_words in words])
    parts = ["".join(name_words[n_before : len(name_words) - n_after]).strip(" ._") for name_words in words]
    return parts if all(parts) and len(set(parts)) == len(parts) else names


def _count_shared(words: list[list[str]]) -> int:
    """How many words all the names start with."""
    are_equal = [len(set(at_one_place)) == 1 for at_one_place in zip(*words, strict=False)]
    return [*are_equal, False].index(False)


# A column for each assay


def _pivoted(table: RawTable) -> RawTable:
    """A row per sample and assay becomes a row per sample, with a column for each assay."""
    ((typed_names, (typed_values,)),) = table.options.pivot.items()
    assay_name, value_name = _columns_for("pivot", [typed_names, typed_values], table)
    if assay_name == value_name:
        raise InputError(Option("pivot"), " takes the column that names the assays, and another of values.")
    assays = table.entries(assay_name)
    assays = assays.respelled([one_line(label_text(cell)) for cell in assays.distinct])
    is_named = ~assays.has([""])
    if not is_named.any():
        raise InputError(Option("pivot"), f": column {assay_name!r} is empty.")
    unnamed_values = ~is_named & (value_codes(table.columns[value_name]) >= 0)
    if unnamed_values.any():
        table.notes.warn(
            f"Left out the values of {value_name!r} that have no {assay_name!r} "
            f"({rows(table.row_numbers[unnamed_values])})."
        )
    samples = _samples(table, assays, is_named, value_name)
    if count_groups(samples) * len(assays.distinct) > _MOST_PIVOTED_CELLS:
        raise InputError(
            Option("pivot"), f": {assay_name!r} has too many different values to be the names of assays."
        )

    columns = _columns_of_samples(table, samples, {assay_name, value_name})
    positions = np.full((len(assays.distinct), count_groups(samples)), NO_ROW)
    positions[assays.codes, samples] = np.arange(table.n_rows)
    row_numbers = table.row_numbers[np.unique(samples, return_index=True)[1]]
    assay_columns = take_each(table.columns[value_name], positions)
    assay_rows = {}
    for assay, column, assay_positions in zip(
        map(str, assays.distinct), assay_columns, positions, strict=True
    ):
        if assay in columns:
            raise InputError(f"The assay {assay!r} has the name of a column. Rename one of them.")
        if assay:
            columns[assay] = column
            assay_rows[assay] = np.where(
                assay_positions == NO_ROW, row_numbers, table.row_numbers[assay_positions]
            )
    return replace(table, columns=columns, row_numbers=row_numbers, assay_rows=assay_rows)


def _samples(table: RawTable, assays: Entries, is_named: Array, value_name: str) -> Array:
    """A code for each row's sample. No sample may have an assay twice."""
    others = [name for name in table.columns if name not in (assays.name, value_name)]

    def repeats(samples: Array) -> Array:
        return pd.Index(combined(samples, assays.codes)).duplicated() & is_named

    given = _columns_for("ids", table.options.ids, table)
    choices = [given] if given else [[name] for name in likely_ids(others)]
    clash = None
    for ids in choices:
        samples = groups_of(table.columns, ids)
        if not given and count_groups(samples) == table.n_rows:
            continue  # it numbers the rows
        if not repeats(samples).any():
            return samples
        clash = clash or (ids, samples)
    if clash is None:
        raise InputError(
            "No column seems to say which rows belong to one sample. Name it in ", Option("ids"), "."
        )

    ids, samples = clash
    is_repeat = repeats(samples)
    remedy = Message("Name the columns that tell the samples apart in ", Option("ids"))
    for name in named_occasions(others):
        if not repeats(groups_of(table.columns, [*ids, name])).any():
            remedy = Message("To keep a row for each, pass ", option("ids", [*ids, name]))
            break
    raise InputError(
        f"The same {listing(ids)} has {assays.at(is_repeat)[0]!r} more than once: {assays.name!r} repeats in "
        f"{count(int(is_repeat.sum()), 'row')} ({rows(table.row_numbers[is_repeat])}). ",
        remedy,
        ", or pick rows with ",
        Option("where"),
        ".",
    )


def _columns_of_samples(table: RawTable, samples: Array, pivoted: set[str]) -> dict[str, Column]:
    """The columns that have one value per sample. A blank cell does not count as another."""
    columns = {}
    varying = []
    for name, column in table.columns.items():
        if name in pivoted:
            continue
        codes = value_codes(column)
        filled = np.flatnonzero(codes >= 0)
        sources = np.full(count_groups(samples), NO_ROW)
        sources[samples[filled]] = filled
        if (codes[sources[samples[filled]]] == codes[filled]).all():
            columns[name] = take_rows(column, sources)
        else:
            varying.append(name)
    if varying:
        table.notes.warn(f"Left out the columns that differ between a sample's assays: {listing(varying)}.")
    return columns
