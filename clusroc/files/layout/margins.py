"""The rows of a table that are not data: units, repeated names, totals and footnotes."""

import re

import numpy as np

from clusroc.files.columns.cells import UNCALCULATED, Cell, is_measurement, is_missing, is_number
from clusroc.files.columns.detection import split_bound
from clusroc.files.columns.numerals import OTHER, read_numerals
from clusroc.files.layout.grid import CellGrid

SAMPLE_ROWS = 200
_JUDGED_CELLS = 20
_MOST_FOOTER_ROWS = 20
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|totale?|totaal|sum|summe|somme|suma|gesamt|mean|average|median|mittelwert"
    r"|moyenne)(?: ?\(.*\))?:?",
    re.IGNORECASE,
)
# Too much like labels or names to start a footer, but they can follow a total.
_FURTHER_SUMMARY = re.compile(r"(?:n|count|min|max|minimum|maximum|sd|se|sem|std|stdev):?", re.IGNORECASE)
# What stands in a row of units below a column of dates or labels.
_HINT = re.compile(
    r"[(\[].*[)\]]|[dmyjta]{1,4}(?:[-./ ][dmyjta]{1,4}){1,2}(?:[ T]?hh:mm(?::ss)?)?|hh:mm(?::ss)?"
    r"|text|date|units?:?|(?:\w+ ?= ?\w+[,; ]*){2,}|\w+(?: ?/ ?\w+)+",
    re.IGNORECASE,
)
_PROSE = re.compile(r"[*†‡§#]|\w+:|.*:\s|(?:\S+\s+){2}")


def filled_positions(cells: list[Cell]) -> list[int]:
    return [position for position, cell in enumerate(cells) if cell != ""]


def column_kinds(grid: CellGrid) -> tuple[set[int], set[int]]:
    """Positions of the columns that mostly hold numbers, and of those that mostly hold text."""
    sample = grid.rows(slice(SAMPLE_ROWS))
    width = int(np.sort(sample.extents)[len(sample) // 2])  # no column beyond is half filled
    cells = sample.columns(0, width)
    present = cells.sizes.reshape(len(sample), width) > 0
    judged = present & (np.cumsum(present[::-1], axis=0, dtype=np.int16)[::-1] <= _JUDGED_CELLS)
    codes, distinct = cells.take(judged.ravel()).factorize()
    fits = read_numerals(distinct)[0] != OTHER
    fits[~fits] = [is_number(cell) or is_missing(cell) for cell in distinct.take(~fits).cells()]
    numeric = 2 * np.bincount(np.nonzero(judged)[1], fits[codes], width) >= judged.sum(axis=0)
    filled = 2 * present.sum(axis=0) >= len(sample)
    return set(np.flatnonzero(filled & numeric).tolist()), set(np.flatnonzero(filled & ~numeric).tolist())


def not_data(body: CellGrid, header: list[Cell]) -> dict[str, list[int]]:
    if len(filled_positions(header)) < 2 or not body:
        return {}
    numeric, textual = column_kinds(body)
    first = next(iter(body))
    is_units = len(body) > 2 and bool(textual) and _is_units(body, header, numeric)
    alike = body.numbers_with(start := filled_positions(header)[0], header[start])
    footer = _footer(body, numeric, textual)
    return {
        "the units below the column names": [first] if is_units and first not in footer else [],
        "a repeat of the column names": [number for number in alike if body[number] == header],
        "the totals or remarks below the data": footer,
    }


def _is_units(body: CellGrid, header: list[Cell], numeric: set[int]) -> bool:
    """The first row may also repeat names, as it does where a header's cells are merged over two rows."""
    cells = body[next(iter(body))]
    own = [place for place in filled_positions(cells) if header[place : place + 1] != [cells[place]]]
    if not own or any(is_measurement(cells[place]) or cells[place] == UNCALCULATED for place in own):
        return False
    if numeric.issuperset(own):
        return True
    has_unit = any(place in numeric and not is_missing(cells[place], among_numbers=True) for place in own)
    return has_unit and all(
        (_HINT.fullmatch(str(cells[place])) or is_missing(cells[place]))
        and not _recurs(body, place, cells[place])
        for place in own
        if place not in numeric
    )


def _recurs(body: CellGrid, position: int, cell: Cell) -> bool:
    return len(body.numbers_with(position, cell)) > 1


def _is_footnote(body: CellGrid, number: int, numeric: set[int]) -> bool:
    """A sentence that its commas have spread over several cells."""
    cells = body[number]
    filled = filled_positions(cells)
    is_prose = len(filled) > 1 and (number - 1 not in body or _PROSE.match(str(cells[filled[0]])))
    if not (numeric and is_prose) or any(
        is_measurement(cells[place]) for place in numeric.intersection(filled)
    ):
        return False
    return not any(_recurs(body, place, cells[place]) for place in filled)


def doubtful_rows(body: CellGrid) -> list[int]:
    """The first and the last row, if they have words in several columns of numbers and a number in none."""
    found = []
    for number in dict.fromkeys(body.numbers[[0, -1]].tolist()):
        cells = body[number]
        if not any(map(is_measurement, cells)):
            places = column_kinds(body)[0].intersection(filled_positions(cells))
            words = [cells[place] for place in places if not is_missing(cells[place], among_numbers=True)]
            if sum(word != UNCALCULATED and not split_bound(word) for word in words) > 1:
                found.append(number)
    return found


def _footer(body: CellGrid, numeric: set[int], textual: set[int]) -> list[int]:
    """The last rows, for as long as each is a lone remark, or a word such as 'Total' among numbers."""
    footer: list[int] = []
    unconfirmed: list[int] = []
    left_edge = min(numeric | textual, default=0)
    for number in body.numbers[:0:-1][:_MOST_FOOTER_ROWS].tolist():
        cells = body[number]
        filled = filled_positions(cells)
        position, word = filled[0], cells[filled[0]]
        if not isinstance(word, str) or is_number(word) or is_missing(word):
            break
        is_remark = len(numeric | textual) > 2 and position <= left_edge and len(filled) == 1
        is_remark = is_remark or (position <= left_edge and _is_footnote(body, number, numeric))
        is_set_apart = number - 1 not in body and len(filled) == 2 and len(numeric | textual) > 4
        is_alone = all(is_missing(cells[other]) for other in filled[1:] if other in textual)
        uses = len(body.numbers_with(position, word)) if is_alone else 0
        if is_remark or is_set_apart or (uses == 1 and _SUMMARY.fullmatch(word)):
            footer += [*unconfirmed, number]
            unconfirmed = []
        elif uses == 1 and _FURTHER_SUMMARY.fullmatch(word):
            unconfirmed.append(number)
        else:
            break
    return footer[::-1]
