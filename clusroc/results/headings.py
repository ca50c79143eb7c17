"""Words for the names that results have in code: of columns, measures and parameters."""

import re
from collections.abc import Sequence
from typing import Any

from clusroc.wording import capitalised, label_text

_WORDS = {
    "p_value": "P value",
    "q_value": "Q value",
    "rank_p_value": "P value, by ranks",
    "rank_q_value": "Q value, by ranks",
    "p_adjusted": "Adjusted P value",
    "p_noninferiority": "P value, non-inferiority",
    "youden": "Youden index",
    "n": "n",
    "z": "z",
    "df": "df",
    "n_used": "Refits used",
    "threshold": "Cut-off",
    "of": "Class or cut",
    "tcf": "Classified correctly",
    "latent": "Without ties",
    "lr_positive": "Positive likelihood ratio",
    "lr_negative": "Negative likelihood ratio",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "lambda": "Box-Cox λ",
    "sigma_c": "SD between clusters",
    "GYI": "Youden index",
    "CtP": "Closest to perfection",
    "MV": "Maximum volume",
}
_CAPITALS = frozenset({"auc", "vus", "hum", "se", "sd", "icc", "ccr", "pdi", "nri", "idi", "psi", "a", "b"})
_NUMBERED = re.compile(r"(tcf|threshold|n|mean|sd|median)_?(\d+)")


def words(name: Any) -> str:
    """'p_value' is 'P value', and 'vus_a' is 'VUS A'."""
    if name in _WORDS:
        return _WORDS[name]
    text = " ".join(part.upper() if part in _CAPITALS else part for part in str(name).split("_"))
    return capitalised(text)


def class_names(labels: Sequence[Any], column: Any) -> list[str]:
    """A label that is only a number says little without its column's name."""
    texts = [label_text(label) for label in labels]
    if column is None or any(character.isalpha() for text in texts for character in text):
        return texts
    return [f"{column} {text}" for text in texts]


def heading(column: str, classes: Sequence[str]) -> str:
    """A column's header, with the names of the classes in place of their numbers: 'Correct in early'."""
    match = _NUMBERED.search(column)
    numbered = _by_class(match[1], int(match[2]) - 1, classes) if match else None
    if match is None or numbered is None:
        spaced = re.sub(r"(?<=[a-z])(\d+)$", r"_\1", column)
        return words(spaced.replace("tcf_", "TCF_"))
    rest = f"{column[: match.start()].strip('_')}_{column[match.end() :].strip('_')}".strip("_")
    return f"{numbered}: {words(rest)}" if rest else numbered


def _by_class(quantity: str, position: int, classes: Sequence[str]) -> str | None:
    """A quantity of the class at a position, or the threshold above it. None if there is no such class."""
    last_needed = position + 1 if quantity == "threshold" else position
    if last_needed >= len(classes):
        return None
    name = classes[position]
    if quantity == "threshold":
        return "Cut-off" if len(classes) == 2 else f"Cut-off, {name} | {classes[position + 1]}"
    if quantity == "tcf":
        return ("Specificity", "Sensitivity")[position] if len(classes) == 2 else f"Correct in {name}"
    return f"{words(quantity)}, {name}"


def parameter_name(name: str, classes: Sequence[str], labels: Sequence[Any]) -> str:
    """'late:sex[T.M]' is 'late: sex = M'."""
    sigma = re.fullmatch(r"sigma_(\d)", name)
    if sigma and classes:
        return f"{classes[int(sigma[1]) - 1]}: residual SD"
    prefixes = [f"{label_text(label)}:" for label in labels]
    # One label may begin with another, so the longest is taken.
    prefix = max((prefix for prefix in prefixes if name.startswith(prefix)), key=len, default=None)
    if prefix is None:
        return _term(name) if ":" in name else words(name)
    term = _term(name.removeprefix(prefix)).replace(":", " × ")
    return f"{classes[prefixes.index(prefix)]}: {term}"


def _term(code: str) -> str:
    """'C(sex)[T.M]' is 'sex = M'."""
    if code == "Intercept":
        return "intercept"
    bare = re.sub(r"\b(?:C|factor)\(([^()]*)\)(?=\[)", r"\1", code.replace("`", ""))
    return re.sub(r"\[T\.(.*?)\](?=:|$)", r" = \1", bare)
