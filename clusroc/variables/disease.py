"""Which of two class labels means 'diseased', where the labels themselves say so."""

import re
from collections.abc import Sequence
from typing import Any

from clusroc.wording import label_text

# Each means 'without the condition', whatever the other class is called. Abbreviations with a second
# meaning are left out: 'N' may be a stage, and 'NC' a state.
_WITHOUT_CONDITION = re.compile(
    r"(healthy|normal|negative|neg|benign|absent|no|none|false|unaffected|control|ctrl|hc|disease free"
    r"|cognitively (normal|unimpaired)|(healthy|normal|negative) (control|donor|volunteer|subject|tissue))s?"
)
# These say so only beside each other: a label without the condition, and one with it.
_PAIRS = [
    ("n", "y"),
    ("-", r"\+"),
    ("others?|reference|comparison|comparators?", "cases?|diseased?"),
    ("alive|living|survived|survival|survivors?", "dead|died|deceased|death|non ?surviv(al|ors?)"),
    ("well", "ill|sick|unwell"),
    ("good|favou?rable", "poor|bad|unfavou?rable"),
    ("un(infected|impaired|injured)", "infected|impaired|injured"),
    ("nein|non|nee|nej|n[aã]o", "ja|oui|s[ií]|sim"),
]
# Being without these is the bad outcome, or at least not the healthy one.
_GOOD_OUTCOME = re.compile(
    r"surviv\w*|alive|living|well|viable|respon\w*|recover\w*|cured?|remi\w*|improv\w*|stable|fertile|success\w*"
)
_NEGATIONS = ("non", "not", "no", "without")
_SUFFIX_PAIRS = (("negative", "positive"), ("neg", "pos"), ("-", "+"), ("absent", "present"), ("free", ""))


def diseased_position(labels: Sequence[Any]) -> int | None:
    """Which of two labels means diseased: 0 or 1. None if they do not say, or are not two.

    Numbers say so only as 0 beside a positive one, or as -1 beside 1. Studies code 1 and 2 both ways round.
    """
    if len(labels) != 2:
        return None
    first, second = map(_as_words, labels)
    second_is_diseased = _reads_as_healthy_then_diseased(first, second)
    first_is_diseased = _reads_as_healthy_then_diseased(second, first)
    if first_is_diseased == second_is_diseased:
        return None
    return 1 if second_is_diseased else 0


def means_healthy(label: Any) -> bool:
    """Whether a label is a word such as 'healthy', 'control' or 'no'."""
    return bool(_WITHOUT_CONDITION.fullmatch(_as_words(label)))


def _as_words(label: Any) -> str:
    """In lower case, with single spaces between words: 'Non_Diabetic' is 'non diabetic'."""
    text = label_text(label).casefold().replace("\N{MINUS SIGN}", "-")
    return " ".join(re.sub(r"_|(?<=\w)-(?=\w)", " ", text).split())


def _reads_as_healthy_then_diseased(healthy: str, diseased: str) -> bool:
    if _WITHOUT_CONDITION.fullmatch(healthy) or _are_codes(healthy, diseased):
        return True
    if any(re.fullmatch(first, healthy) and re.fullmatch(second, diseased) for first, second in _PAIRS):
        return True
    is_good_outcome = _WITHOUT_CONDITION.fullmatch(diseased) or _GOOD_OUTCOME.fullmatch(diseased)
    return not is_good_outcome and _negates(healthy, diseased)


def _are_codes(healthy: str, diseased: str) -> bool:
    try:
        codes = (float(healthy), float(diseased))
    except ValueError:
        return False
    return codes == (-1, 1) or codes[0] == 0 < codes[1]


def _negates(negated: str, plain: str) -> bool:
    """As 'non diabetic' does 'diabetic', and 'hiv negative' does 'hiv positive'."""
    negated = negated.replace(" ", "")
    plain = plain.replace(" ", "")
    if any(negated == prefix + plain for prefix in _NEGATIONS):
        return True
    return any(
        negated.endswith(without) and negated.removesuffix(without) + with_it == plain
        for without, with_it in _SUFFIX_PAIRS
    )
