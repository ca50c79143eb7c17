"""The library's messages name Python keywords and methods. Here they get the command's words."""

import csv
import io
from typing import Any

from clusroc.messages import Call, Numbers, Option, Reference, respelled
from clusroc.wording import label_text

# Options that a message states as a fact, and not as something to type.
_STATED = {"rng": "seed {}"}
_CALLS = {
    "pass boxcox=False": "leave out --boxcox",
    "; see 'status'": "",
    " in clusroc.fit": "",
    " For a detection limit, name the column in limits=: leaving such values out biases results.": "",
    "; fit.distributions(at) shows the means": " with --at",
    "fit.plot_profile()": "the Box-Cox profile in --report",
    "to_frame() has them all": "--csv and --json write them all",
    "to_frame() has all": "--csv and --json write them all",
    " of clusroc.empirical": "",
    "clusroc.empirical": "the Python module clusroc.empirical",
}


def spell(reference: Reference) -> str:
    if isinstance(reference, Option) and (flags := _listed(reference)):
        return flags
    if isinstance(reference, Option):
        stated = _STATED.get(reference.name)
        return reference.as_flag() if stated is None else stated.format(reference.value)
    if isinstance(reference, Call):
        if reference.command is not None:
            return reference.command
        return _CALLS.get(reference.text, reference.text)
    if isinstance(reference, Numbers):
        return ",".join(map(str, reference.values))
    return repr(reference.bare)  # the command itself put any backticks around the name


def _listed(option: Option) -> str | None:
    """The options whose lists the command takes in a way of its own."""
    name, value = option.name, option.value
    if name == "drop_classes":
        return Option("drop_class", value).as_flag()
    if name == "order" and isinstance(value, dict):
        value = [f"{label}={_merge(group)}" for label, group in value.items()]
    if name not in ("order", "clusters", "limits", "prevalence") or not isinstance(value, list | tuple):
        return None
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow("none" if item is None else _merge(item) for item in value)
    return Option(name, line.getvalue()).as_flag()


def _merge(item: Any) -> str:
    return "+".join(map(label_text, item)) if isinstance(item, list | tuple) else label_text(item)


def in_flags(source: str | BaseException) -> str:
    return respelled(source, spell)
