"""Tidy text, and match the names that people type to the names in a file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

from clusroc.errors import InputError
from clusroc.wording import listing, suggestion

_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\ufdd0\ufdd1"))
_UNSTRUCK = str.maketrans("øØłŁđĐı", "oOlLdDi")  # Unicode does not count these as accented
_SPACE_UNLESS_BETWEEN_DIGITS = re.compile(r"(?<!\d) | (?!\d)")
_REPEAT_SUFFIX = re.compile(r" \(column [A-Z]+\)$")


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def one_line(text: str) -> str:
    """Tidy, and with one space for each stretch of spaces and line breaks."""
    return " ".join(tidy(text).split())


def folded(text: str) -> str:
    """The same for texts that differ only in case, spacing or Unicode form."""
    return _SPACE_UNLESS_BETWEEN_DIGITS.sub("", one_line(unicodedata.normalize("NFKC", text).casefold()))


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)).translate(_UNSTRUCK)


def _loose(text: str) -> str:
    """Also without accents and joining marks. A sign at either end, as in 'CD4-', has a meaning and stays."""
    return folded(re.sub(r"(?<=\w)[._-](?=\w)", " ", without_accents(text)))


def _without_letter(name: str) -> str:
    """Also without the letter that tells apart two columns of one name."""
    return _loose(_REPEAT_SUFFIX.sub("", name))


def matching(typed: object, known: Sequence[str]) -> list[str]:
    """The known names that fit by the strictest comparison that finds any."""
    for key in (str, one_line, folded, _loose, _without_letter):
        wanted = key(str(typed))
        fitting = [name for name in known if key(name) == wanted]
        if fitting:
            return fitting
    return []


def match_name(typed: object, known: Collection[str], what: str = "column") -> str:
    """The one name that ``typed`` means, whatever its case, spacing, accents or Unicode form."""
    if isinstance(typed, str) and typed in known:
        return typed
    names = list(known)
    fitting = matching(typed, names)
    if len(fitting) > 1:
        raise InputError(f"{typed!r} could mean the {what} {listing(fitting)}. Give one of these exactly.")
    if not fitting:
        raise InputError(
            f"There is no {what} {typed!r}.{suggestion(typed, names)} The {what}s are {listing(names, 15)}."
        )
    return fitting[0]


def column_letters(position: int) -> str:
    """A spreadsheet's name for the column at a position from 0."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def distinct_names(headings: dict[int, str]) -> tuple[list[str], dict[str, str]]:
    """A name for the column at each position, and a note for each name that had to be made up.

    Every one of a repeated name is changed, so that none is picked by accident.
    """
    tidied = {position: one_line(heading) for position, heading in headings.items()}
    uses = Counter(tidied.values())
    names: list[str] = []
    remarks: dict[str, str] = {}
    first_names: dict[str, str] = {}
    for position, heading in tidied.items():
        name = heading
        letters = column_letters(position)
        if not heading or uses[heading] > 1:
            name = f"{heading} (column {letters})" if heading else f"column_{letters}"
            while name in uses:
                name += "_"
        if heading and name != heading:
            first = first_names.setdefault(heading, name)
            remarks[name] = (
                f"{uses[heading]} columns are called {heading!r}, so each has its letter added: {first!r}."
            )
        elif not heading and names:  # R and pandas leave the heading of their row labels blank
            remarks[name] = f"Column {letters} has values but no name. It is called {name!r}."
        names.append(name)
    return names, remarks
