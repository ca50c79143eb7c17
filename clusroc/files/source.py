"""A file's bytes, unpacked within the size limit, and the format that they are in."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from clusroc import limits
from clusroc.errors import ClusrocError, InputError
from clusroc.wording import listing, suggestion

_CHUNK_BYTES = 2**22
_CHUNKS_KEPT_UNCOUNTED = 16
_WORKBOOK_PART = re.compile(r"xl[/\\]workbook\.xml", re.IGNORECASE)  # some programs write backslashes
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ": lzma}
# Content decides before the extension does: many an ".xls" from a laboratory system is tab-separated text.
_SIGNATURES = {
    "excel": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "por": rb"(?s).{456,470}SPSSPORT",
    "parquet": rb"PAR1[\x00-\x1f]",
    "spss": rb"\$FL[23]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "rda": rb"RD[XAB][23]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_UNSUPPORTED = {
    "a web page or XML": rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)",
    "JSON": rb'\s*(?:\[\s*)?\{\s*"',
    "a PDF": rb"%PDF-",
}
_BINARY_SUFFIXES = {".dta", ".parquet", ".rda", ".rdata", ".rds", ".sas7bdat", ".sav", ".xpt", ".zsav"}
SAVE_AGAIN = "Save the table as .xlsx or CSV."


@dataclass(frozen=True)
class SourceFile:
    """``format`` is "text", "ods" or a key of ``_SIGNATURES``."""

    name: str
    data: bytes
    format: str


def open_source(path: Any) -> SourceFile:
    file = _existing_file(path)
    try:
        check_size(file.stat().st_size, file.name, "takes")
        with file.open("rb") as stream:
            data = stream.read() if file.is_file() else b"".join(_chunks_within_limit(stream, file.name))
    except OSError as error:
        raise InputError(
            f"Cannot open {str(file)!r}: {error.strerror}. Close any program that has it open, and check "
            "that you may read it."
        ) from error
    with explained(file.name, "a compressed file"):
        data = _unpacked(data, file.name)
    if not data:
        raise InputError(f"{file.name!r} is empty. Export or copy it again.")
    return SourceFile(file.name, data, _format(data, file))


def check_size(size: int, name: str, verb: str = "unpacks to") -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name!r} {verb} more than the limit of {limits.MAX_FILE_BYTES / 1024**2:g} MiB. "
            "Save only the rows and columns that the analysis needs."
        )


@contextmanager
def explained(name: str, kind: str) -> Iterator[None]:
    """Readers fail on a damaged file with errors of every type; give the user one."""
    try:
        yield
    except (ClusrocError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name!r} cannot be read as {kind} ({str(error)[:200] or type(error).__name__}). "
            "It may be damaged or cut short: save or copy it again, or export it as CSV."
        ) from error


def _existing_file(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"path must be the name of a file, such as 'study.xlsx', not a {type(path).__name__}."
        )
    if re.match(r"\w{2,}://", os.fspath(path)):
        raise InputError(f"Only files on this computer are read. Download {path!r} first.")
    file = Path(os.path.expanduser(path))
    if os.path.isdir(file):
        raise InputError(f"{str(file)!r} is a folder. Name the data file in it.")
    if not os.path.exists(file):
        can_list = os.access(file.parent, os.R_OK) and file.parent.is_dir()
        neighbours = os.listdir(file.parent) if can_list else []
        hint = suggestion(file.name, neighbours) or " Check the name and the folder."
        raise InputError(f"There is no file {str(file)!r}.{hint}")
    return file


def _chunks_within_limit(stream: Any, name: str) -> Iterator[bytes]:
    """Count while reading, as the size that a compressed file states cannot be relied on."""
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(size, name)
        yield chunk


def _decompressed(stream: Any, name: str) -> bytes:
    """Past a modest size the content is first only counted, so that refusing it takes no memory."""
    chunks = _chunks_within_limit(stream, name)
    start = list(islice(chunks, _CHUNKS_KEPT_UNCOUNTED))
    n_further = sum(1 for _ in chunks)
    if not n_further:
        return b"".join(start)
    start.clear()
    size = stream.tell()
    stream.seek(0)
    return stream.read(size)


def _unpacked(data: bytes, name: str, *, nested: bool = False) -> bytes:
    """The content of a compressed file. A workbook is a zip too, and stays as it is."""
    for signature, packer in _PACKERS.items():
        if re.match(signature, data):
            with packer.open(io.BytesIO(data)) as stream:
                data = _decompressed(stream, name)
    if not re.match(_SIGNATURES["excel"], data):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), name)
        members = [member for member in archive.namelist() if not re.search(r"/$|^__MACOSX/", member)]
        if any(map(_WORKBOOK_PART.fullmatch, members)) or _is_open_document(archive):
            return data
        if nested or len(members) != 1:
            raise InputError(
                f"{name!r} is neither an .xlsx workbook nor a zip of one file: it holds "
                f"{listing(members, 4)}. {SAVE_AGAIN}"
            )
        with archive.open(members[0]) as stream:
            return _unpacked(_decompressed(stream, name), name, nested=True)


def _is_open_document(archive: zipfile.ZipFile) -> bool:
    return "mimetype" in archive.namelist() and b"opendocument.spreadsheet" in archive.read("mimetype")


def _format(data: bytes, file: Path) -> str:
    for format_name, signature in _SIGNATURES.items():
        if re.match(signature, data):
            if format_name == "excel" and _is_open_document(zipfile.ZipFile(io.BytesIO(data))):
                return "ods"
            return format_name
    for kind, signature in _UNSUPPORTED.items():
        if re.match(signature, data):
            raise InputError(f"{file.name!r} is {kind}, which clusroc does not read. {SAVE_AGAIN}")
    if file.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(
            f"{file.name!r} does not begin as a {file.suffix} file does. Save or copy it again; if it is "
            "text, rename it to .csv."
        )
    return "text"
