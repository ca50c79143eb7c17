"""Labels that count as a level of their own, but probably are not one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from clusroc.errors import Notes
from clusroc.files.columns.text import case_may_matter, spelling_key
from clusroc.wording import joined

# Between NULs. The abbreviations are HL7's null flavours, which REDCap offers as its codes for 'missing'.
_NO_ANSWER = re.compile(
    r"\0([(\[]?(?:unk|unkn|nask|asku|navu|msk|unknown|unspecified|refused|declined|do(?:n't| not) know"
    r"|no (?:data|answer|information)|prefer not to (?:say|answer)|asked but unknown"
    r"|not (?:known|recorded|reported|stated|specified|available|applicable|asked|done|assessed)"
    r"|(?:system |data )?missing(?: data| value)?)[)\]]?)(?=\0)",
    re.IGNORECASE,
)
# Each pair of opposites, with the ways to write each side.
_OPPOSITES = (
    ("f female woman women w weiblich femme", "m male man men männlich homme"),
    ("n no false 0", "y yes true 1"),
    ("neg negative -", "pos positive +"),
    ("l left os", "r right od"),
)
_MOST_LEVELS = 50


def unanswered(labels: Sequence[str]) -> list[str]:
    """The labels that say that there was no answer, such as 'UNK' and 'Not recorded'."""
    return _NO_ANSWER.findall("\0".join(["", *labels, ""]))


def warn_of_two_spellings(name: Any, labels: Sequence[str], notes: Notes) -> None:
    """``labels`` are the distinct ones of a column of classes, or of a covariate."""
    if len(labels) > _MOST_LEVELS:
        return
    groups = _variants(labels) or _synonyms(labels) or _abbreviations(labels)
    if groups:
        shown = "; ".join(joined([repr(label) for label in group]) for group in groups[:3])
        notes.warn(
            f"{name!r} seems to spell a level in more than one way ({shown}). Each spelling was analysed as "
            "a level of its own. If they are one level, write it in one way."
        )


def _variants(labels: Sequence[str]) -> list[list[str]]:
    """'male' and 'Male '."""
    by_key = defaultdict(list)
    for label in labels:
        by_key[spelling_key(label)].append(label)
    return [group for group in by_key.values() if len(group) > 1 and not case_may_matter(group)]


def _synonyms(labels: Sequence[str]) -> list[list[str]]:
    """'F' and 'Female', in a column that is mostly about that. Beside 'S' and 'L', 'M' is a size."""
    for opposites in _OPPOSITES:
        sides = [[label for label in labels if spelling_key(label) in words.split()] for words in opposites]
        if sum(map(len, sides)) > len(labels) / 2 and max(map(len, sides)) > 1:
            return [side for side in sides if len(side) > 1]
    return []


def _abbreviations(labels: Sequence[str]) -> list[list[str]]:
    """'H' and 'Healthy', if another word has its abbreviation too. One such pair may be chance."""
    words = [label for label in labels if label.isalpha()]
    pairs = []
    for short in words:
        longer = [word for word in words if _abbreviates(short, word)]
        if len(longer) == 1:
            pairs.append([short, *longer])
    return pairs if len({full for _, full in pairs}) > 1 else []


def _abbreviates(short: str, word: str) -> bool:
    """The rest must be in lower case: 'I' is not short for 'III', or 'AD' for 'ADHD'."""
    rest = word[len(short) :]
    return len(short) <= 4 and word.lower().startswith(short.lower()) and len(rest) > 1 and rest.islower()
