"""CSV, TSV and their relatives, as rows of cells."""

import csv
import io
import re
from collections import Counter

from clusroc.errors import InputError, Notes
from clusroc.files.cells import Grid
from clusroc.files.decoding import decode
from clusroc.files.names import tidy
from clusroc.files.options import FileOptions, option
from clusroc.files.source import Source
from clusroc.wording import rows

_SEPARATORS = "\t;|,"  # a comma last, as it is the likeliest to be part of a value
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"[^"]*(?:""[^"]*)*"')
_SAMPLE_CHARACTERS = 2**21
_SAMPLE_LINES = 200


def read_delimited(source: Source, options: FileOptions, notes: Notes) -> tuple[Grid, str]:
    """The rows that are not blank, and the separator."""
    text = decode(source.data, source.name, options.encoding, notes)
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\0", "").rstrip("\x1a"))
    sep = options.sep
    if declared := _DECLARATION.match(text):
        sep, text = sep or declared[1], text[declared.end() :]
    sep = sep or _find_separator(text, options.header or 1)
    if sep == " ":
        text = re.sub(r"(?m) +$", "", text)
    try:
        return _split(text, sep, source.name, notes), sep
    except InputError:
        # Strict quoting finds an unclosed quote, but it also objects to a space after a closed one.
        return _split(re.sub(rf'" +(?={re.escape(sep)}|\n|$)', '"', text), sep, source.name, notes), sep


def _find_separator(text: str, first_row: int) -> str:
    """Of the characters that occur equally often on many lines, the one that gives the most columns."""
    lines = _QUOTED.sub("x", text[:_SAMPLE_CHARACTERS]).split("\n")[first_row - 1 :]
    lines = [line for line in lines if line.strip()][:_SAMPLE_LINES]
    usual = {}
    for sep in _SEPARATORS:
        if counts := Counter(line.count(sep) for line in lines if sep in line):
            usual[sep] = max((agreeing, per_line) for per_line, agreeing in counts.items())
    most = max(usual.values(), default=(0, 0))[0]
    widths = {len(line.split()) for line in lines[1:]}
    if 2 * most < len(lines) and len(widths) == 1 and min(len(lines[0].split()), *widths) > 1:
        return " "
    if not usual:
        return ","
    steady = [sep for sep in usual if 2 * usual[sep][0] > most]
    # A line of n decimal numbers has n commas and only n - 1 separators.
    return max(steady, key=lambda sep: (usual[sep][1] - (sep == ","), usual[sep][0]))


def _split(text: str, sep: str, name: str, notes: Notes) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)
    grid: Grid = {}
    number, swallowing = 0, []
    try:
        for number, fields in enumerate(reader, 1):
            joined = "".join(fields)
            if "\n" in joined and joined.count(sep) >= len(fields) - 1 > 0:
                swallowing.append(number)
            cells = list(map(str.strip if joined.isascii() and joined.isprintable() else tidy, fields))
            if any(cells):
                grid[number] = list(cells)
    except csv.Error as error:
        raise InputError(
            f"Row {number + 1} of {name!r} has a quotation mark that is not closed at the end of its cell. "
            f"Remove it, or save the file again from a spreadsheet. If cells are not separated by {sep!r}, "
            f"say by what, as in ",
            option("sep", "tab" if sep == ";" else ";"),
            ".",
        ) from error
    if swallowing:
        notes.warn(
            f"A quoted cell runs over several lines and seems to hold whole rows ({rows(swallowing)}). "
            "Those were not read as rows: look for a stray quotation mark."
        )
    return grid
