"""A rule's file: JSON text that states its format and version, and is checked before it is believed."""

import hashlib
import json
import os
import stat
from pathlib import Path
from typing import Any

from clusroc.errors import InputError
from clusroc.formulas.expressions.stored import DamagedError, read_fields, read_text, require
from clusroc.rules import version1, version2
from clusroc.rules.contents import Contents
from clusroc.version import __version__

_FORMAT = "clusroc rule"
_VERSION = 2
_READERS = {1: version1.read, 2: version2.read}
_MOST_BYTES = 4 * 1024**2  # lowering it would lock out files that were saved
_WIDTH = 110
_DEEPEST_INDENT = 16
_REMEDY = "Get a fresh copy from whoever made it."


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A rule's path must be the name of a file, such as 'rule.json', not {path!r}.")
    return Path(os.path.expanduser(path))


def encoded(contents: Contents) -> bytes:
    """The file's bytes, which are read back here so that `load` is certain to accept them."""
    rule = version2.written(contents)
    whole = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "written_by": f"clusroc {__version__}",
        "rule": rule,
        "checksum": _checksum(rule),
    }
    text = _laid_out(whole, "") + "\n"
    data = text.encode(errors="backslashreplace")  # so that half a character is refused below
    _decoded(data, "The rule's file")
    return data


def load(path: Path) -> Contents:
    name = repr(str(path))
    try:
        if not stat.S_ISREG(path.stat().st_mode):  # a pipe would wait for ever
            raise InputError(f"{name} is a folder, a device or a pipe. Give the name of a rule's file.")
        with path.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the rule {name}: {error.strerror}. Check its name.") from error
    return _decoded(data, name)


def _decoded(data: bytes, name: str) -> Contents:
    """``name`` is what the errors call the file."""
    try:
        whole = _parsed(data, name)
        version = whole.get("format_version")
        require(type(version) is int and 1 <= version < 10**6, "'format_version'", "1 or more", version)
        if version not in _READERS:
            raise InputError(
                f"{name} has format version {version}, from a newer clusroc. This one ({__version__}) reads "
                f"up to version {_VERSION}. Upgrade clusroc."
            )
        read_fields(whole, "the file", "format", "format_version", "written_by", "rule", "checksum")
        read_text(whole["written_by"], "'written_by'")
        contents = _READERS[version](whole["rule"])
    except DamagedError as error:
        raise InputError(f"{name} is damaged: {error.fault}. {_REMEDY}") from None
    if whole["checksum"] not in (None, _checksum(whole["rule"])):
        raise InputError(
            f"{name} is damaged or was edited: its checksum does not match. {_REMEDY} If you changed it "
            'on purpose, set "checksum" to null.'
        )
    return contents


def _parsed(data: bytes, name: str) -> dict[str, Any]:
    not_a_rule = "A rule is the JSON file that clusroc saves from a fit"
    if len(data) > _MOST_BYTES:
        raise InputError(f"{name} is larger than a rule can be ({_MOST_BYTES // 1024**2} MB). {not_a_rule}.")
    try:
        whole = json.loads(data, object_pairs_hook=_without_repeats)
    except DamagedError:
        raise
    except RecursionError:
        raise InputError(f"{name} is damaged: it is nested too deeply. {_REMEDY}") from None
    except ValueError as error:
        if _FORMAT.encode() not in data:
            raise InputError(f"{name} is not a rule, as it is not JSON. {not_a_rule}.") from None
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{name} is damaged or cut short: its JSON breaks{where}. {_REMEDY}") from None
    if type(whole) is not dict or whole.get("format") != _FORMAT:
        raise InputError(f'{name} is not a rule, as it lacks "format": "{_FORMAT}". {not_a_rule}.')
    return whole


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Else a reader might see one value, and the program use another."""
    entries = dict(pairs)
    first_keys = tuple(key for key, _ in pairs[:7])
    require(len(entries) == len(pairs), "an object's keys", "distinct", first_keys)
    return entries


def _checksum(rule: Any) -> str:
    """Of the values, so that another layout, order of keys or spelling of 1.0 leaves it the same."""
    values = json.loads(json.dumps(rule), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _laid_out(value: Any, indent: str) -> str:
    """Indented JSON, in which what is short, or is a list of plain values, stays on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if len(indent) + len(line) <= _WIDTH or len(indent) > _DEEPEST_INDENT:
        return line
    inner = indent + "  "
    if type(value) is dict:
        parts = [f"{_laid_out(key, '')}: {_laid_out(item, inner)}" for key, item in value.items()]
    elif type(value) is list and any(type(item) in (dict, list) for item in value):
        parts = [_laid_out(item, inner) for item in value]
    else:
        return line
    opening = line[0]
    closing = line[-1]
    body = f",\n{inner}".join(parts)
    return f"{opening}\n{inner}{body}\n{indent}{closing}"
