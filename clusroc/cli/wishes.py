"""Options that name classes, as the library's keywords with the labels that the file has."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import pandas as pd

from clusroc.cli.study_file import StudyFile, label_for
from clusroc.errors import InputError
from clusroc.reporting.settings import CutoffRequest
from clusroc.variables.labels import encode
from clusroc.wording import in_words, label_text


def study_keywords(args: Namespace, file: StudyFile, data: pd.DataFrame) -> dict[str, Any]:
    labels = encode(data[file.classes].dropna())[1]
    return {
        "classes": file.classes,
        "clusters": file.clusters[0] if len(file.clusters) == 1 else file.clusters or None,
        "sample_weights": file.weights,
        "order": None if args.order is None else class_order(args.order, labels),
        "drop_classes": [label_for(name, labels) for name in args.drop_class] or None,
        "missing": args.missing,
    }


def class_order(typed: Sequence[str], labels: Sequence[Any]) -> list[Any] | dict[str, Any]:
    """``a+b`` merges and ``name=a+b`` names too, unless the item is itself a label."""
    names, groups = [], []
    for item in typed:
        name, sign, members = item.partition("=")
        is_named = bool(sign and name and not _readings(item, labels) and _readings(members, labels))
        found = _readings(members if is_named else item, labels) or [item.split("+")]
        if len(found) > 1:
            raise InputError(f"--order: {item!r} can be read as more than one merge. Rename those classes.")
        groups.append(found[0])
        names.append(name if is_named else None)
    if not any(names):
        return [group[0] if len(group) == 1 else group for group in groups]
    named = {
        name or "+".join(map(label_text, group)): group for name, group in zip(names, groups, strict=True)
    }
    if len(named) < len(groups):
        raise InputError("--order gives two classes the same name. Give each its own.")
    return named


def _readings(text: str, labels: Sequence[Any]) -> list[list[Any]]:
    """The ways to cut the text into labels at plus signs. A label as it stands is never cut."""
    whole = label_for(text.strip(), labels)
    if whole in labels and label_text(whole).count("+") == text.count("+"):
        return [[whole]]
    found = []
    for cut in (i for i, character in enumerate(text) if character == "+"):
        first = label_for(text[:cut].strip(), labels)
        if first in labels and label_text(first).count("+") == text[:cut].count("+"):
            found += [[first, *rest] for rest in _readings(text[cut + 1 :], labels)]
    return found


def wishes_for(args: Namespace, labels: Sequence[Any]) -> CutoffRequest:
    weights, floor, thresholds = _by_class(args.weights, labels), None, args.thresholds
    if isinstance(weights, list) and len(weights) != len(labels):
        raise InputError(f"--weights must be {in_words(len(labels))} numbers, one for each class.")
    if weights is not None and args.criteria and "GYI" not in args.criteria:
        raise InputError("--weights apply to GYI alone. Add GYI to --criteria, or leave them out.")
    if args.floor is not None:
        by_position = [f"tcf{i + 1}" for i in range(len(labels))]
        floor = {label_for(args.floor[0], [*labels, *by_position]): args.floor[1]}
    if thresholds and args.direction == "higher" and thresholds != sorted(thresholds):
        raise InputError("--thresholds must rise with the classes, the lower first.")
    prevalence = prevalence_for(args, labels)
    return CutoffRequest(
        args.criteria or None, weights, floor, thresholds, prevalence, args.sensitivity, args.specificity
    )


def prevalence_for(args: Namespace, labels: Sequence[Any]) -> Any:
    shares = _by_class(args.prevalence, labels)
    return shares[0] if isinstance(shares, list) and len(shares) == 1 else shares


def _by_class(typed: Any, labels: Sequence[Any]) -> Any:
    if isinstance(typed, list) and isinstance(typed[0], tuple):
        return {label_for(name, labels): number for name, number in typed}
    return typed
