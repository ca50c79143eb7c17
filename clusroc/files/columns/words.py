"""Entries of a numeric column that are not bare numbers: those that can be read, and advice on the rest.

Advice must never cost a measurement. So only a word that tells nothing of the value is offered as missing.
"""

import re
from collections.abc import Collection, Sequence

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import Cell, is_measurement, is_missing, is_number, to_number
from clusroc.files.columns.detection import split_bound
from clusroc.files.columns.entries import Entries
from clusroc.files.options import missing_option, option
from clusroc.messages import Call, Message, Option
from clusroc.wording import label_text, listing

# ="007" is how an export keeps a spreadsheet from changing a cell.
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')
_NUMERAL = r"(?:[<>≤≥]=? ?)?[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?"
# A laboratory's flag for a result outside the reference range.
_FLAG = r"(?:HH?|LL?|(?i:high|low|hi|lo)|[↑↓▲▼*!]{1,3})"
_FLAGGED = re.compile(rf"({_NUMERAL}) ?(?:{_FLAG}|[(\[]{_FLAG}[)\]])|[↑↓▲▼] ?({_NUMERAL})")
_WITH_UNIT = re.compile(rf"({_NUMERAL}) ?([%‰]|(?:[^\W\d_]|°)[^\s+]*)")
_TRUTH_VALUES: dict[Cell, Cell] = {"true": 1.0, "false": 0.0}

# Words for a result beyond what an assay can measure, which do not say at which end. An undetermined
# PCR result, for one, is a low concentration but a high cycle threshold.
_PAST_SOME_LIMIT = re.compile(
    r"undet(?:ermined|\.)?|no ?(?:c[tqp]|amp\w*|signal|peak|growth)|oor|out of \w+|(?:over|under)\w*(?: \w+)?"
    r"|saturated|tntc|too \w+.*|(?:above|below) .*|(?:non-?)?reactive"
    r"|cf|hm|n?lp|n?pl",  # acuity below the chart: counting fingers, hand motion, light perception
    re.IGNORECASE,
)
_NOT_MEASURED = re.compile(
    r"not (?:done|tested|assessed|available|applicable|evaluable|measured|collected|received|run)"
    r"|no (?:sample|specimen|data|result)|unk(?:nown)?|pending|invalid|fail(?:ed)?|error|lost"
    r"|refused|declined|cancell?ed|rejected|qns|insufficient.*|clotted|ha?emoly[sz](?:ed|is)|lipa?emic|icteric",
    re.IGNORECASE,
)
_MOST_GRADES = 12
_MOST_NAMED = 10
# The usual words of an ordinal scale, from the lowest. '1+' to '4+' and '+' to '++++' are ranked 1 to 4.
_GRADE_RANKS = {
    0.0: "-|−|neg|negative|nil|none|no|absent|normal|false|non-reactive|nonreactive",
    0.25: "very low",
    0.5: "trace|tr|±|+-|+/-|(+)|minimal|equivocal|borderline|indeterminate",
    1.0: "low|mild|weak|slight|small|few|i",
    2.0: "moderate|medium|intermediate|ii",
    3.0: "high|severe|strong|marked|large|many|iii",
    4.0: "very high|very severe|iv",
    5.0: "pos|positive|yes|present|abnormal|true|reactive|v",
}
_RANK_OF_WORD = {word: rank for rank, words in _GRADE_RANKS.items() for word in words.split("|")}
_NUMBERED_GRADE = re.compile(r"(?:grade|score|stage|g)? ?(\d)([a-c]?) ?\+?|\+(\d)")


def without_formula_quotes(entries: Entries, notes: Notes) -> Entries:
    """With ``="1.34"`` as ``1.34``."""
    if entries.joined is not None and "=" not in entries.joined:
        return entries
    matches = {cell: _QUOTED_FORMULA.fullmatch(str(cell)) for cell in entries.distinct}
    bare: dict[Cell, Cell] = {cell: match[1].strip() for cell, match in matches.items() if match}
    return _replaced(entries, bare, "without the equals sign and the quotes", notes)


def as_bare_numbers(entries: Entries, words: Collection[Cell], notes: Notes) -> Entries:
    """With '9.02 H' as '9.02', '1.34%' as '1.34' and TRUE as 1. ``words`` are the entries to look at.

    A unit is dropped only if every number has the same: beside a bare 0.5, '50%' has two readings.
    """
    has_numbers = any(map(is_number, entries.distinct))
    truths = {word: _TRUTH_VALUES[str(word).lower()] for word in words if str(word).lower() in _TRUTH_VALUES}
    if len(truths) == len(words) and not has_numbers:
        return _replaced(entries, truths, "as 1 for true and 0 for false", notes)

    flagged = {word: _FLAGGED.fullmatch(str(word)) for word in words}
    unflagged: dict[Cell, Cell] = {word: match[1] or match[2] for word, match in flagged.items() if match}
    if unflagged:
        return _replaced(entries, unflagged, "without the laboratory's flags", notes)

    with_unit = {word: _WITH_UNIT.fullmatch(str(word)) for word in words}
    units = {match[2] for match in with_unit.values() if match}
    bare_numbers = [cell for cell in entries.distinct if is_number(cell) and to_number(cell, ".") != 0]
    if len(units) != 1 or bare_numbers:
        return entries
    unitless: dict[Cell, Cell] = {word: match[1] for word, match in with_unit.items() if match}
    return _replaced(entries, unitless, f"as numbers, without the unit {units.pop()!r}", notes)


def _replaced(entries: Entries, changes: dict[Cell, Cell], how: str, notes: Notes) -> Entries:
    if not changes:
        return entries
    notes.warn(f"Read {entries.point_at(changes)} in column {entries.name!r} {how}.")
    return entries.respelled([changes.get(cell, cell) for cell in entries.distinct])


def grade_rank(cell: Cell) -> float | None:
    """The place of an entry such as 'trace', '2+' or '3a' on its scale, or None if it is no known grade."""
    text = label_text(cell).lower()
    if text and set(text) == {"+"}:
        return float(len(text))
    numbered = _NUMBERED_GRADE.fullmatch(text)
    if numbered is None:
        return _RANK_OF_WORD.get(text.rstrip("."))
    subgrade = " abc".index(numbered[2] or " ")
    return int(numbered[1] or numbered[3]) + subgrade / 10


def grades_in_order(cells: Sequence[Cell]) -> list[str] | None:
    """The entries from the lowest grade to the highest, or None if their order is not plain."""
    ranks = {label_text(cell): grade_rank(cell) for cell in cells}
    known = {grade: rank for grade, rank in ranks.items() if rank is not None}
    if len(known) < len(ranks) or len(set(known.values())) < len(known):
        return None
    return sorted(known, key=known.__getitem__)


def look_like_grades(cells: Sequence[Cell]) -> bool:
    """Whether a column's few entries are words, or words and single digits, rather than measurements."""
    words = [cell for cell in cells if not is_number(cell)]
    if not words or not 2 <= len(cells) <= _MOST_GRADES:
        return False
    if any(grade_rank(cell) is None for cell in cells if is_measurement(cell)):
        return False
    has_digits = any(character.isdigit() for cell in cells for character in label_text(cell))
    return not has_digits or any(grade_rank(word) is not None for word in words)


def refuse_grades(entries: Entries, limit_words: Collection[str]) -> None:
    """Raise an error that lists a marker's grades in their order, if the marker is graded."""
    if len(entries.distinct) > 2 * _MOST_GRADES:
        return
    cells = [cell for cell in entries.distinct if grade_rank(cell) is not None or not is_missing(cell)]
    if not any(str(cell).endswith("+") for cell in cells):
        cells = [cell for cell in cells if not is_missing(cell)]  # a dash is a grade only beside '+'
    cells = [cell for cell in cells if str(cell).casefold() not in limit_words]
    # Spellings that differ in case will be merged.
    cells = list({label_text(cell).lower(): cell for cell in cells}.values())
    if not look_like_grades(cells) or all(str(cell).lower() in _TRUTH_VALUES for cell in cells):
        return
    known = [cell for cell in cells if grade_rank(cell) is not None]
    others = [cell for cell in cells if cell not in known]
    order = grades_in_order(known)
    start = f"The marker {entries.name!r} has "
    if order is None or len(order) < 2 or not all(map(_NOT_MEASURED.fullmatch, map(str, others))):
        raise InputError(
            f"{start}{listing(list(map(label_text, cells)), _MOST_GRADES)}. If these are grades, list them "
            "from the lowest to the highest in ",
            Option("grades"),
            ".",
        )
    for_others = Message(Call(" and ", " "), missing_option(entries.name, others)) if others else ""
    raise InputError(
        f"{start}grades, not numbers. If this is their order, from the lowest, pass ",
        Option("grades", order),
        for_others,
        ".",
    )


def tells_nothing(word: Cell) -> bool:
    """Whether a word, such as 'haemolysed', says nothing about the value, and so may be read as missing."""
    text = str(word)
    has_digit = any(map(str.isdigit, text))
    return not (has_digit or split_bound(text) or _is_past_some_limit(text))


def _is_past_some_limit(word: Cell) -> bool:
    return _PAST_SOME_LIMIT.fullmatch(str(word)) is not None or grade_rank(word) is not None


def advice_on_words(entries: Entries, words: Sequence[Cell], *, reads_limits: bool) -> Message:
    """The remedy for each kind of word among a column's numbers, all at once."""
    name = entries.name
    if look_like_grades([cell for cell in entries.distinct if cell in words or is_number(cell)]):
        return Message(" These look like grades, which are labels with an order.")
    blank = [word for word in words if tells_nothing(word)]
    telling = [word for word in words if not tells_nothing(word)]
    bounds = [] if reads_limits else [word for word in telling if split_bound(word)]
    sideless = [word for word in telling if not split_bound(word) and _is_past_some_limit(word)]
    mistyped = set(telling).difference(bounds, sideless)

    advice = Message()
    if sideless:
        advice += Message(
            " Leaving out results past a detection limit biases an analysis. Say which limit they are past: ",
            option("below_limit", sideless),
            " or ",
            option("above_limit", sideless),
            ", and give that limit in ",
            Option("limits"),
            ".",
        )
    if bounds:
        advice += Message(
            Call(
                " For a detection limit, name the column in limits=: leaving such values out biases results.",
                command=" Only the marker can have detection limits. Elsewhere, write a number in the file.",
            )
        )
    if mistyped:
        advice += f" Write {entries.point_at(mistyped, 2)} as a bare number, in the unit of the others."
    if blank:
        advice += Message(
            " Where nothing was measured, pass ", missing_option(name, blank[:_MOST_NAMED]), "."
        )
    if not sideless and not all(_NOT_MEASURED.fullmatch(str(word)) for word in blank):
        advice += Message(
            " But name a word for a result past a detection limit in ",
            Option("below_limit"),
            " or ",
            Option("above_limit"),
            ".",
        )
    return advice
