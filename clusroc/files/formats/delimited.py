"""CSV, TSV and their relatives, as rows of cells."""

import re
from collections import Counter
from itertools import islice

from clusroc.errors import Notes
from clusroc.files.formats.decoding import decode
from clusroc.files.formats.splitting import split
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import FileOptions
from clusroc.files.source import SourceFile
from clusroc.wording import rows

_SEPARATORS = "\t;|,"  # a comma last, as it is the likeliest to be part of a value
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'"(?<![^\n\t;|, ]")[^"]*(?:""[^"]*)*"')
_SAMPLE_CHARACTERS = 2**21
_SAMPLE_LINES = 200


def read_delimited(source: SourceFile, options: FileOptions, notes: Notes) -> tuple[CellGrid, str]:
    """The rows that are not blank, and the separator."""
    text = decode(source.data, source.name, options.encoding, notes)
    text = (text.replace("\0", "") if "\0" in text else text).rstrip("\x1a")
    if "\r" in text:
        text = (
            re.sub(r"\r+\n|\r", "\n", text)
            if "\r\r\n" in text
            else text.replace("\r\n", "\n").replace("\r", "\n")
        )
    sep = options.sep
    if declared := _DECLARATION.match(text):
        sep, text = sep or declared[1], text[declared.end() :]
    sep = sep or _find_separator(text, options.header or 1)
    if sep == " " and (" \n" in text or text.endswith(" ")):
        text = re.sub(r"(?m) +$", "", text)
    grid, swallowing = split(text, sep, source.name)
    if swallowing:
        notes.warn(
            f"A quoted cell runs over several lines and seems to hold whole rows ({rows(swallowing)}). "
            "Those were not read as rows: look for a stray quotation mark."
        )
    return grid, sep


def _find_separator(text: str, first_row: int) -> str:
    """Of the characters that occur equally often on many lines, the one that gives the most columns."""
    lines = _QUOTED.sub("x", text[:_SAMPLE_CHARACTERS]).split("\n")[first_row - 1 :]
    lines = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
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
