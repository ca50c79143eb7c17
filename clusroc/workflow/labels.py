"""Classes and levels as a user typed them, matched to the labels that the table has."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from clusroc.errors import InputError
from clusroc.files.columns.cells import to_number
from clusroc.files.names import matching
from clusroc.messages import Option
from clusroc.wording import label_text


def label_for(typed: Any, labels: Iterable[Any]) -> Any:
    """The label that was meant: 'Late' for 'late', or 1 for '1.0'. Anything else comes back unchanged."""
    by_text = {label_text(label): label for label in labels}
    text = label_text(typed)
    if text in by_text:
        return by_text[text]
    # Names match across signs, but numbers must not: 1-2 is not 1.2.
    if any(map(str.isalpha, text)):
        candidates = matching(text, list(by_text))
    else:
        number = to_number(text, ".")
        candidates = [known for known in by_text if number is not None and number in _as_numbers(known)]
    return by_text[candidates[0]] if len(candidates) == 1 else typed


def _as_numbers(text: str) -> list[float | None]:
    return [to_number(text, decimal_mark) for decimal_mark in ".,"]


def keyed_by_label(by_class: Any, labels: Sequence[Any]) -> Any:
    """A dict with the table's labels for keys. Anything but a dict comes back unchanged."""
    if not isinstance(by_class, Mapping):
        return by_class
    return {label_for(name, labels): value for name, value in by_class.items()}


def class_order(typed: Any, labels: Sequence[Any]) -> Any:
    """``order`` with the table's labels. In text, ``a+b`` merges classes and ``name=a+b`` names them too."""
    if isinstance(typed, Mapping):
        return {name: _members(group, labels) for name, group in typed.items()}
    if not isinstance(typed, list | tuple):
        return typed
    names = []
    groups = []
    for item in typed:
        name, group = _named_group(item, labels)
        names.append(name)
        groups.append(group)
    if not any(names):
        return [group[0] if len(group) == 1 else group for group in groups]
    named_groups = {}
    for name, group in zip(names, groups, strict=True):
        named_groups[name or "+".join(map(label_text, group))] = group
    if len(named_groups) < len(groups):
        raise InputError(Option("order"), " gives two classes the same name. Give each its own.")
    return named_groups


def _members(group: Any, labels: Sequence[Any]) -> list[Any]:
    is_merge = isinstance(group, list | tuple) and group not in labels
    return [label_for(member, labels) for member in (group if is_merge else [group])]


def _named_group(item: Any, labels: Sequence[Any]) -> tuple[str | None, list[Any]]:
    """One item of ``order``: the name that it gives, if any, and the labels in it."""
    if not isinstance(item, str):
        return None, _members(item, labels)
    name = None
    readings = _readings(item, labels)
    before, equals, after = item.partition("=")
    if not readings and before and equals and _readings(after, labels):
        name = before
        readings = _readings(after, labels)
    if len(readings) > 1:
        raise InputError(
            Option("order"), f": {item!r} can be read as more than one merge. Rename those classes."
        )
    return name, readings[0] if readings else item.split("+")


def _readings(text: str, labels: Sequence[Any]) -> list[list[Any]]:
    """The ways to cut the text into labels at plus signs. A label as it stands, such as '2+', is not cut."""
    whole = _as_one_label(text, labels)
    if whole:
        return [whole]
    readings = []
    plus_signs = [position for position, character in enumerate(text) if character == "+"]
    for cut in plus_signs:
        first = _as_one_label(text[:cut], labels)
        if first:
            readings += [first + rest for rest in _readings(text[cut + 1 :], labels)]
    return readings


def _as_one_label(text: str, labels: Sequence[Any]) -> list[Any]:
    """A list of the one label that the text names, or an empty list."""
    label = label_for(text.strip(), labels)
    return [label] if label in labels and label_text(label).count("+") == text.count("+") else []
