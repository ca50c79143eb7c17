"""The library's messages name Python keywords and methods. Here they get the command's words."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from clusroc.messages import Call, Numbers, Option, Reference, respelled
from clusroc.wording import label_text

_OTHER_FLAGS = {"drop_classes": "drop_class", "n_boot": "resamples", "n_jobs": "jobs"}
# These take a list with commas. Any other option is repeated for each value.
_TAKE_A_LIST = ("order", "clusters", "limits", "prevalence", "grades", "cutoffs", "thresholds", "stack")


def in_flags(source: str | BaseException) -> str:
    """A message, or that of an error or a warning, in the command's words."""
    return respelled(source, spell)


def spell(reference: Reference) -> str:
    if isinstance(reference, Option):
        return _as_flags(reference)
    if isinstance(reference, Call):
        return reference.text if reference.command is None else reference.command
    if isinstance(reference, Numbers):
        return ",".join(map(str, reference.values))
    return repr(reference.bare)  # the command itself put any backticks around the name


def _as_flags(option: Option) -> str:
    name = option.name
    value = option.value
    if name == "rng":  # messages state the seed as a fact, and not as something to type
        return f"seed {value}"
    if isinstance(value, Numbers):
        value = value.values
    if name == "order" and isinstance(value, Mapping):
        value = _comma_list(f"{label}={_merged(group)}" for label, group in value.items())
    elif name in _TAKE_A_LIST and isinstance(value, Mapping):
        value = {
            key: _comma_list(items if isinstance(items, list | tuple) else [items])
            for key, items in value.items()
        }
    elif name in _TAKE_A_LIST and isinstance(value, list | tuple):
        value = _comma_list(value)
    elif name not in _OTHER_FLAGS:
        return option.as_flag()
    return Option(_OTHER_FLAGS.get(name, name), value).as_flag()


def _comma_list(items: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow("none" if item is None else _merged(item) for item in items)
    return line.getvalue()


def _merged(item: Any) -> str:
    return "+".join(map(label_text, item)) if isinstance(item, list | tuple) else label_text(item)
