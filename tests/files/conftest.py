import pytest

from clusroc import read_table


@pytest.fixture
def read(tmp_path):
    """``read(content, **options)`` saves text or bytes as a file and reads it."""

    def save_and_read(content, name="study.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return save_and_read


@pytest.fixture
def column(read):
    """``column(cells)`` reads them as column 'x' of a file, in which they start in row 2."""

    def read_column(cells, sep=";", **options):
        lines = [f"id{sep}x", *(f'p{number}{sep}"{cell}"' for number, cell in enumerate(cells))]
        return read("\n".join(lines), **options)["x"]

    return read_column
