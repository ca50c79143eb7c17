"""CSV, TSV and their relatives, as rows of cells.

Where quotes change nothing, NumPy splits the bytes at each separator. Otherwise the `csv` module reads them.
Either way a NUL then stands between the cells, and each cell is *tidy*: `names.tidy` has taken off its outer
spaces and invisible characters.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from clusroc.errors import InputError, Notes
from clusroc.files.columns.entries import NUL, decoded, encoded
from clusroc.files.layout.grid import CellGrid, RowBlock
from clusroc.files.names import tidy
from clusroc.files.options import FileOptions, option
from clusroc.wording import rows

_SEPARATORS = "\t;|,"  # a comma last, as it is the likeliest to be part of a value
# Excel's optional first line, such as "sep=;".
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
# A quoted text that starts a cell. A quote inside it is doubled.
_QUOTED = re.compile(r'"(?<![^\n\t;|, ]")[^"]*(?:""[^"]*)*"')
_SAMPLE_CHARACTERS = 2**21
_SAMPLE_LINES = 200
_BLOCK_CHARACTERS = 2**18
_PRINTABLE_ASCII = bytes(range(32, 127))


def with_plain_lines(text: str) -> str:
    """Each line ends in a line feed. NULs and the end-of-file mark of DOS are gone."""
    if NUL in text:
        text = text.replace(NUL, "")
    text = text.rstrip("\x1a")
    if "\r" not in text:
        return text
    if "\r\r\n" in text:
        return re.sub(r"\r+\n|\r", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_delimited(text: str, name: str, options: FileOptions, notes: Notes) -> tuple[CellGrid, str]:
    """The rows that are not blank, and the separator. ``name`` is the file's, for messages."""
    sep = options.sep
    declaration = _DECLARATION.match(text)
    if declaration:
        sep = sep or declaration[1]
        text = text[declaration.end() :]
    sep = sep or _find_separator(text, options.header or 1)
    if sep == " ":
        text = re.sub(r"(?m) +$", "", text)
    if sep != " " and sep.isascii() and _quotes_are_idle(text, sep):
        return CellGrid.of_blocks(_split_plainly(block, sep) for block in _blocks(text)), sep
    return _split_with_quotes(text, sep, name, notes), sep


def _find_separator(text: str, first_row: int) -> str:
    """Of the characters that occur equally often on many lines, the one that gives the most columns."""
    lines = _QUOTED.sub("x", text[:_SAMPLE_CHARACTERS]).split("\n")[first_row - 1 :]
    lines = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    per_line = {}  # how often a line usually has each character
    agreeing = {}  # and how many lines have it that often
    for sep in _SEPARATORS:
        counts = Counter(line.count(sep) for line in lines if sep in line)
        if counts:
            agreeing[sep] = max(counts.values())
            per_line[sep] = max(count for count in counts if counts[count] == agreeing[sep])
    most_agreeing = max(agreeing.values(), default=0)
    if most_agreeing < len(lines) / 2 and _has_columns_of_words(lines):
        return " "
    steady = [sep for sep in agreeing if agreeing[sep] > most_agreeing / 2]
    if "," in per_line:
        per_line[","] -= 1  # a line of n decimal numbers has n commas and only n - 1 separators
    return max(steady, key=lambda sep: (per_line[sep], agreeing[sep]), default=",")


def _has_columns_of_words(lines: list[str]) -> bool:
    """Whether spaces split each line below the first into the same number of cells."""
    widths = {len(line.split()) for line in lines[1:]}
    return len(widths) == 1 and min(len(lines[0].split()), *widths) > 1


def _quotes_are_idle(text: str, sep: str) -> bool:
    """Whether each pair of quotes, if any, encloses a whole cell that would be one without them too."""
    if '"' not in text:
        return True
    edge = re.escape(sep) + r"\n"
    quoted_cell = rf'(?<![^{edge}])"[^"{edge}]*+"(?![^{edge}])'
    return re.fullmatch(rf'(?:[^"]*+{quoted_cell})*+[^"]*+', text) is not None


def _blocks(text: str) -> Iterator[str]:
    """The text in pieces of whole lines, so that no step needs a copy of it all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def _split_plainly(block: str, sep: str) -> RowBlock:
    """What ``_split_with_quotes`` gives, several times sooner."""
    if not block.endswith("\n"):
        block += "\n"
    lines = block.replace('"', "") if '"' in block else block
    characters = np.frombuffer(encoded(lines), np.uint8)
    is_cell_end = (characters == ord(sep)) | (characters == ord("\n"))
    cells = (characters * ~is_cell_end).tobytes()  # a NUL in place of each separator and line feed
    is_bare_ascii = ((characters > ord(" ")) & (characters <= ord("~")) | is_cell_end).all()
    if not is_bare_ascii and not _is_tidy(decoded(cells)):
        return RowBlock.of_lines(map(_tidied, lines[:-1].replace(sep, NUL).split("\n")))
    cell_ends = np.flatnonzero(is_cell_end)
    last_cells = np.flatnonzero(characters.take(cell_ends) == ord("\n"))
    bytes_per_row = np.diff(cell_ends[last_cells], prepend=-1)
    cells_per_row = np.diff(last_cells, prepend=-1)
    return RowBlock(cells, bytes_per_row, cells_per_row)


def _split_with_quotes(text: str, sep: str, name: str, notes: Notes) -> CellGrid:
    try:
        return CellGrid.of_blocks(_parsed(_blocks(text), sep, name, notes))
    except InputError:
        # Strict quoting finds an unclosed quote, but it also objects to a space after a closed one.
        padded_quote = re.compile(rf'" +(?={re.escape(sep)}|\n|$)')
        unpadded = (padded_quote.sub('"', block) for block in _blocks(text))
        return CellGrid.of_blocks(_parsed(unpadded, sep, name, notes))


def _parsed(blocks: Iterable[str], sep: str, name: str, notes: Notes) -> Iterator[RowBlock]:
    text_lines = chain.from_iterable(map(io.StringIO, blocks))
    reader = csv.reader(text_lines, delimiter=sep, skipinitialspace=True, strict=True)
    swallowing = []  # the rows in which a stray quote seems to have taken in later rows
    lines = []
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            line = NUL.join(cells)
            if "\n" in line and line.count(sep) >= len(cells) - 1 > 0:
                swallowing.append(number)
            lines.append(line)
            if len(lines) * len(line) > _BLOCK_CHARACTERS:
                yield _tidy_block(lines)
                lines = []
    except csv.Error as error:
        raise InputError(
            f"Row {number + 1} of {name!r} has a quotation mark that is not closed at the end of its "
            "cell. Remove it, or save the file again from a spreadsheet. If cells are not separated by "
            f"{sep!r}, say by what, as in ",
            option("sep", "tab" if sep == ";" else ";"),
            ".",
        ) from error
    yield _tidy_block(lines)
    if swallowing:
        notes.warn(
            f"A quoted cell runs over several lines and seems to hold whole rows ({rows(swallowing)}). "
            "Those were not read as rows: look for a stray quotation mark."
        )


def _tidy_block(lines: list[str]) -> RowBlock:
    return RowBlock.of_lines(lines if _is_tidy(NUL.join(lines)) else map(_tidied, lines))


def _tidied(line: str) -> str:
    return line if _is_tidy(line) else NUL.join(map(tidy, line.split(NUL)))


def _is_tidy(joined: str) -> bool:
    """Whether ``tidy`` would change none of the cells between the NULs."""
    if " " in joined and (" \0" in joined or "\0 " in joined or joined != joined.strip(" ")):
        return False
    if joined.isascii():
        return not joined.encode().translate(None, _PRINTABLE_ASCII + b"\0")
    return joined.replace(NUL, "").isprintable() and unicodedata.is_normalized("NFC", joined)
