"""Words for the names that results have in code: of columns, measures and parameters."""

import re
from collections.abc import Sequence
from typing import Any

from clusroc.wording import label_text

_WORDS = {
    "p_value": "P value",
    "q_value": "Q value",
    "p_adjusted": "Adjusted P value",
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
    return text[:1].upper() + text[1:]


def class_names(labels: Sequence[Any], column: Any) -> list[str]:
    """A label that is only a number says little without its column's name."""
    texts = [label_text(label) for label in labels]
    if column is None or any(character.isalpha() for text in texts for character in text):
        return texts
    return [f"{column} {text}" for text in texts]


def heading(column: str, classes: Sequence[str]) -> str:
    """With the names of the classes in place of their numbers."""
    found = _NUMBERED.search(column)
    if not found or int(found[2]) + (found[1] == "threshold") > len(classes):
        return words(re.sub(r"(?<=[a-z])(\d+)$", r"_\1", column).replace("tcf_", "TCF_"))
    kind, position = found[1], int(found[2]) - 1
    name = classes[position]
    if kind == "threshold":
        text = "Cut-off" if len(classes) == 2 else f"Cut-off, {name} | {classes[position + 1]}"
    elif kind == "tcf" and len(classes) == 2:
        text = ("Specificity", "Sensitivity")[position]
    else:
        text = f"Correct in {name}" if kind == "tcf" else f"{words(kind)}, {name}"
    rest = "_".join(filter(None, [column[: found.start()].strip("_"), column[found.end() :].strip("_")]))
    return f"{text}: {words(rest)}" if rest else text


def parameter_name(name: str, classes: Sequence[str], labels: Sequence[Any]) -> str:
    """'late:sex[T.M]' is 'late: sex = M'."""
    if (found := re.fullmatch(r"sigma_(\d)", name)) and classes:
        return f"{classes[int(found[1]) - 1]}: residual SD"
    owners = [i for i, label in enumerate(labels) if name.startswith(f"{label_text(label)}:")]
    if not owners:
        return _term(name) if ":" in name else words(name)
    owner = max(owners, key=lambda i: len(label_text(labels[i])))
    return f"{classes[owner]}: " + _term(name[len(label_text(labels[owner])) + 1 :]).replace(":", " × ")


def _term(code: str) -> str:
    code = re.sub(r"\b(?:C|factor)\(([^()]*)\)(?=\[)", r"\1", code.replace("`", ""))
    return re.sub(r"\[T\.(.*?)\](?=:|$)", r" = \1", "intercept" if code == "Intercept" else code)
