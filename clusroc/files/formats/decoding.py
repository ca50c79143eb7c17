"""Bytes as text."""

import codecs
import re

from clusroc.errors import InputError, Notes
from clusroc.files.options import option
from clusroc.wording import listing

_BYTE_ORDER_MARKS = {  # UTF-32 first: its mark begins like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030", "mac_roman"]
_SAMPLE_BYTES = 2**20
_FIELD_BEYOND_ASCII = re.compile(rb'(?<![^,;\t"\r\n])[^,;\t"\r\n\x80-\xff]*[\x80-\xff][^,;\t"\r\n]*')
# What another code page looks like in cp1252: a run of accented letters, or a sign inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][£¥³¹¼¾¿¯ŸŽˆ˜][a-z]")
# What Chinese looks like in cp932 and cp949: half-width punctuation, or Hangul and Hanja in one word.
_GARBLED = re.compile("[\uff61-\uff64]|[\u4e00-\u9fff][\uac00-\ud7a3]")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def decode(data: bytes, name: str, encoding: str | None, notes: Notes) -> str:
    """A byte-order mark settles it, then ``encoding``, then UTF-8. Anything else is a guess, with a note."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeDecodeError as error:
        _refuse_binary(data[:4096].decode(codec or "latin-1", "replace"), name)
        if codec or _is_mostly_utf8(data):
            before = error.object[: error.start].decode(
                error.encoding.replace("charmap", "latin-1"), "replace"
            )
            line_number = len((before + ".").splitlines())
            raise InputError(
                f"Line {line_number} of {name!r} has a character that is not valid "
                f"{codec or 'utf-8'}. Retype it and save the file as UTF-8, or name the file's encoding, "
                "as in ",
                option("encoding", "cp1252"),
                ".",
            ) from error
        return _decode_code_page(data, name, notes)
    _refuse_binary(text[:4096], name)
    return text


def _refuse_binary(sample: str, name: str) -> None:
    if len(_CONTROL.findall(sample)) > 1 + len(sample) / 100:
        raise InputError(
            f"{name!r} is neither text nor an Excel, Stata, SAS, SPSS, R or Parquet file. "
            "Save the table as .xlsx or CSV."
        )


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    sample = data[:4096]
    even = sample[::2].count(0)
    odd = sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether a code page would garble more fields than it mends, and so split labels in two."""
    fields = _FIELD_BEYOND_ASCII.findall(data[:_SAMPLE_BYTES])
    valid = sum("\ufffd" not in field.decode("utf-8", "replace") for field in fields)
    return valid > 0 and valid >= len(fields) / 4


def _decode_code_page(data: bytes, name: str, notes: Notes) -> str:
    """Western European unless that looks wrong, as statistical guessing often fails on a few labels."""
    fields = list(dict.fromkeys(_FIELD_BEYOND_ASCII.findall(data)))[:2000]
    sample = b"\n".join(fields)
    western = sample.decode("cp1252", "replace")
    candidates = ["cp1252"]
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
        guesses = [match.encoding for match in matches if not _GARBLED.search(str(match))]
        candidates = [*guesses, "cp1252"]
    for codec in candidates:
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        examples = [field.decode(codec, "replace")[:30] for field in fields[:3]]
        other = "cp1251" if codec == "cp1250" else "cp1250"
        notes.warn(
            f"{name!r} is not UTF-8 and was read as {codec}, which gives {listing(examples)}. If that looks "
            "wrong, name its encoding, as in ",
            option("encoding", other),
            ".",
        )
        return text
    raise InputError(
        f"The encoding of {name!r} cannot be told. Save it as UTF-8, or name it, as in ",
        option("encoding", "cp1250"),
        ".",
    )
