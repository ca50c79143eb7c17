"""The rows of a table that are not data: units, repeated names, totals and footnotes."""

import re
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Self

import numpy as np

from clusroc.files.columns.cells import UNCALCULATED, Cell, is_measurement, is_missing, is_number
from clusroc.files.columns.detection import split_bound
from clusroc.files.layout.grid import CellGrid

# Layout is judged on the first rows, and a column's kind on its last cells among them. A wide table has
# fewer of both.
_SAMPLE_ROWS = 200
_LEAST_SAMPLE_ROWS = 20
_SAMPLE_CELLS = 50_000
_JUDGED_CELLS = 20
_LEAST_JUDGED_CELLS = 3
_JUDGED_CELLS_IN_ALL = 4_000
_MOST_FOOTER_ROWS = 40

_SUMMARY_WORD = (
    r"(?:(?:grand |sub)?totals?|totale?|totaal|sums?|summe|somme|suma|gesamt|means?|averages?|avg|medians?"
    r"|mittelwerte?|moyennes?)"
)
_SUMMARY = re.compile(rf"{_SUMMARY_WORD}(?: ?\(.*\))?:?", re.IGNORECASE)
# Such as 'Group means' and 'Mean, healthy'.
_SUMMARY_PHRASE = re.compile(rf"(?:.*\W)?(?:{_SUMMARY_WORD}|summary|statistics)(?:\W.*)?", re.IGNORECASE)
# Too much like labels or names to start a footer, but they can follow a total.
_FURTHER_SUMMARY = re.compile(r"(?:n|count|min|max|minimum|maximum|sd|se|sem|std|stdev):?", re.IGNORECASE)
# What stands in a row of units below a column of dates or labels.
_HINT = re.compile(
    r"[(\[].*[)\]]|[dmyjta]{1,4}(?:[-./ ][dmyjta]{1,4}){1,2}(?:[ T]?hh:mm(?::ss)?)?|hh:mm(?::ss)?"
    r"|text|date|units?:?|(?:\w+ ?= ?\w+[,; ]*){2,}|\w+(?: ?/ ?\w+)+",
    re.IGNORECASE,
)
_PROSE = re.compile(r"[*†‡§#]|\w+:|.*:\s|(?:\S+\s+){2}")
_QUALTRICS_IDS = '{"ImportId"'


def filled_positions(cells: list[Cell]) -> list[int]:
    return [position for position, cell in enumerate(cells) if cell != ""]


def first_rows(grid: CellGrid) -> dict[int, list[Cell]]:
    """The rows on which the layout is judged."""
    sample = grid.rows(slice(_SAMPLE_ROWS))
    n_rows = max(_SAMPLE_CELLS // int(sample.lengths.max()), _LEAST_SAMPLE_ROWS)
    return dict(sample.rows(slice(n_rows)))


@dataclass(frozen=True)
class ColumnKinds:
    """Of the columns that are at least half filled, the positions of those with numbers and with text."""

    numeric: set[int]
    textual: set[int]

    @classmethod
    def of(cls, grid: CellGrid) -> Self:
        """From a sample of rows. A column is numeric if half its entries are numbers or missing marks."""
        sample = list(first_rows(grid).values())
        width = max(map(len, sample))
        n_judged = int(np.clip(_JUDGED_CELLS_IN_ALL // width, _LEAST_JUDGED_CELLS, _JUDGED_CELLS))
        kinds = cls(set(), set())
        for position, cells in enumerate(zip_longest(*reversed(sample), fillvalue="")):
            if cells.count("") > len(cells) / 2:
                continue
            judged = list(islice((cell for cell in cells if cell != ""), n_judged))
            n_numbers = sum(is_number(cell) or is_missing(cell) for cell in judged)
            (kinds.numeric if n_numbers >= len(judged) / 2 else kinds.textual).add(position)
        return kinds

    @property
    def count(self) -> int:
        return len(self.numeric) + len(self.textual)

    @property
    def left_edge(self) -> int:
        return min(self.numeric | self.textual, default=0)


def not_data(body: CellGrid, header: list[Cell]) -> dict[str, list[int]]:
    """The numbers of the rows to leave out, by what they are."""
    if len(filled_positions(header)) < 2 or not body:
        return {}
    survey_rows = _survey_headings(body)
    body = body.without(survey_rows)
    if not body:
        return {"the further rows of headings": survey_rows}
    kinds = ColumnKinds.of(body)
    footer = _footer(body, kinds)
    summaries = _summary_block(body, kinds)
    if summaries:
        footer = sorted({*footer, *summaries, *_footer(body.without(summaries), kinds)})
    first = next(iter(body))
    has_units = len(body) > 2 and bool(kinds.textual) and _is_units(body, header, kinds.numeric)
    return {
        "the further rows of headings": survey_rows,
        "the units below the column names": [first] if has_units and first not in footer else [],
        "a repeat of the column names": body.numbers_like(header),
        "the totals or remarks below the data": footer,
    }


def _survey_headings(body: CellGrid) -> list[int]:
    """Below the names, Qualtrics writes a row of questions and a row of its own ids for them."""
    top = body.numbers[:2].tolist()
    for n_rows, number in enumerate(top, 1):
        if any(str(cell).startswith(_QUALTRICS_IDS) for cell in body[number]):
            return top[:n_rows]
    return []


def _is_units(body: CellGrid, header: list[Cell], numeric: set[int]) -> bool:
    """The first row may also repeat names, as it does where a header's cells are merged over two rows."""
    cells = body[next(iter(body))]
    new = [place for place in filled_positions(cells) if header[place : place + 1] != [cells[place]]]
    if not new or any(is_measurement(cells[place]) or cells[place] == UNCALCULATED for place in new):
        return False
    if numeric.issuperset(new):
        return True
    if all(is_missing(cells[place], among_numbers=True) for place in numeric.intersection(new)):
        return False
    for place in set(new) - numeric:
        is_hint = _HINT.fullmatch(str(cells[place])) or is_missing(cells[place])
        if not is_hint or body.recurs(place, cells[place]):
            return False
    return True


def _footer(body: CellGrid, kinds: ColumnKinds) -> list[int]:
    """The last rows, for as long as each is a lone remark, or a word such as 'Total' among numbers."""
    footer: list[int] = []
    unconfirmed: list[int] = []
    for number in reversed(body.numbers[1:][-_MOST_FOOTER_ROWS:].tolist()):
        cells = body[number]
        position, *others = filled_positions(cells)
        word = cells[position]
        if not isinstance(word, str) or is_number(word) or is_missing(word):
            break
        is_only_label = all(is_missing(cells[other]) for other in kinds.textual.intersection(others))
        stands_once = is_only_label and not body.recurs(position, word)
        if _is_remark(body, number, kinds) or (stands_once and _SUMMARY.fullmatch(word)):
            footer += [*unconfirmed, number]
            unconfirmed = []
        elif stands_once and _FURTHER_SUMMARY.fullmatch(word):
            unconfirmed.append(number)
        else:
            break
    return sorted(footer)


def _is_remark(body: CellGrid, number: int, kinds: ColumnKinds) -> bool:
    """A lone cell, a name and a value after an empty row, or a sentence that its commas have split."""
    cells = body[number]
    filled = filled_positions(cells)
    follows_gap = number - 1 not in body
    if follows_gap and len(filled) == 2 and kinds.count > 4:
        return True
    if filled[0] > kinds.left_edge:
        return False
    if len(filled) == 1:
        return kinds.count > 2
    is_prose = follows_gap or _PROSE.match(str(cells[filled[0]]))
    has_measurement = any(is_measurement(cells[place]) for place in kinds.numeric.intersection(filled))
    if not kinds.numeric or not is_prose or has_measurement:
        return False
    return not any(body.recurs(place, cells[place]) for place in filled)


def _last_rows(body: CellGrid) -> list[int]:
    """The rows that a block of summaries could take up."""
    n_rows = min(len(body) // 2, _MOST_FOOTER_ROWS)
    return body.numbers[len(body) - n_rows :].tolist()


def _always_filled(body: CellGrid, before: int) -> set[int]:
    """The positions at which each of the first rows, down to row ``before``, has a cell."""
    filled = [set(filled_positions(cells)) for number, cells in first_rows(body).items() if number < before]
    return set.intersection(*filled)


def _summary_block(body: CellGrid, kinds: ColumnKinds) -> list[int]:
    """A small table of group means or the like, from a row that says so down to the end.

    A class can be called 'Total' too. So the rows must also be set off by an empty one, or each lack an id
    or a label that the data have, or each have such a word where the data have an id.
    """
    last_rows = {number: body[number] for number in _last_rows(body)}
    summary_places = {number: _summary_position(cells) for number, cells in last_rows.items()}
    for start, position in summary_places.items():
        if position is None:
            continue
        above = first_rows(body.rows(body.numbers < start))
        labels_above = [cells[position] for cells in above.values() if position < len(cells)]
        if any(_SUMMARY_PHRASE.fullmatch(str(label)) for label in labels_above):
            continue
        block = [number for number in last_rows if number >= start]
        is_title = len(filled_positions(last_rows[start])) == 1 and kinds.count > 1
        if is_title and start - 1 not in body:
            return block
        required = _always_filled(body, start) & (kinds.textual | {kinds.left_edge})
        has_ids = position == kinds.left_edge and len(set(labels_above)) > max(len(above) / 2, 10)
        if all(
            not required.issubset(filled_positions(last_rows[number]))
            or (has_ids and summary_places[number] == position)
            for number in block
        ):
            return block
    return []


def _summary_position(cells: list[Cell]) -> int | None:
    """Where one of the row's first two cells says 'Mean' or the like."""
    for position in filled_positions(cells)[:2]:
        if _SUMMARY_PHRASE.fullmatch(str(cells[position])):
            return position
    return None


def wordy_rows(body: CellGrid) -> list[int]:
    """The first and the last row, if they have words in several columns of numbers and a number in none."""
    wordy = []
    for number in dict.fromkeys(body.numbers[[0, -1]].tolist()):
        cells = body[number]
        if any(map(is_measurement, cells)):
            continue
        places = ColumnKinds.of(body).numeric.intersection(filled_positions(cells))
        words = [cells[place] for place in places if not is_missing(cells[place], among_numbers=True)]
        if sum(word != UNCALCULATED and not split_bound(word) for word in words) > 1:
            wordy.append(number)
    return wordy


def detached_rows(body: CellGrid, skipped: set[int]) -> list[int]:
    """The last rows, if an empty row sets them off and none has the first cell, which the data have."""
    last_rows = _last_rows(body)
    for start in last_rows:
        if start - 1 in body or start - 1 in skipped:
            continue
        block = [number for number in last_rows if number >= start]
        first_position = min(_always_filled(body, start), default=None)
        if first_position is None:
            return []
        if all(first_position not in filled_positions(body[number]) for number in block):
            return block
    return []
