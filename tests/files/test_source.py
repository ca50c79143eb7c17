"""Paths, compression, formats and the size limit."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import pandas as pd
import pytest

from clusroc import InputError, read_table
from clusroc import limits as _limits
from clusroc.files import source

TEXT = b"id,x\n" + b"a,1.5\n" * 1000


def zipped(content, names=("study.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, lambda content: bz2.compress(content, 1), lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files(read, pack):
    assert read(pack(TEXT))["x"].tolist() == [1.5] * 1000


def test_content_decides_before_the_extension(read):
    assert read("id\tx\na\t1.5\n", name="export.xls")["x"].tolist() == [1.5]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as stream:
        stream.truncate(_limits.MAX_FILE_BYTES + 1)  # sparse: it takes no space
    with pytest.raises(InputError, match="takes more than the limit of 512 MiB"):
        read_table(path)


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_counts_the_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(_limits, "MAX_FILE_BYTES", len(TEXT) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pack(TEXT))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_large_packed_file_is_counted_before_it_is_kept(read, monkeypatch, pack):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 100)
    assert read(pack(TEXT))["x"].tolist() == [1.5] * 1000


def test_refusing_a_packed_file_takes_little_memory(read, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 2**14)
    monkeypatch.setattr(_limits, "MAX_FILE_BYTES", 2**24)
    packed = gzip.compress(bytes(2**24 + 1), 1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(packed)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_the_limit_counts_the_cells_of_a_parquet_file(read, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pd.DataFrame({"x": [0.5] * 10_000}).to_parquet())


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "a.csv", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "a.xls", r"old Excel workbook.*Save the table as \.xlsx"),
        (b"<!DOCTYPE html><p>Sign in", "a.csv", "a web page"),
        (b'[{"x": 1}]', "a.json", "is JSON"),
        (bytes(range(256)), "a.png", "neither text nor"),
        (TEXT, "a.sav", r"does not begin as a \.sav file does"),
        (zipped(TEXT, ["a.csv", "b.csv"]), "a.zip", "it holds 'a.csv', 'b.csv'"),
        (gzip.compress(TEXT)[:-12], "a.csv.gz", "damaged or cut short"),
        (b"<stata_dta><header>", "a.dta", "cannot be read as a Stata file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_named(read, content, name, message):
    with pytest.raises(InputError, match=message):
        read(content, name=name)


def test_mistaken_paths(tmp_path):
    (tmp_path / "study.csv").write_bytes(TEXT)
    for path, message in [
        (tmp_path / "study.cvs", "Did you mean 'study.csv'"),
        (tmp_path, "is a folder"),
        ("https://example.invalid/study.csv", "Only files on this computer"),
        (pd.DataFrame(), "not a DataFrame"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(path)
