"""Finding and downloading the published data. The only server is one on loopback."""

import hashlib
import runpy
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from clusroc import DataUnavailableError, datasets
from clusroc.datasets import published as sources
from tests.support import REPOSITORY

NAME, CONTENT = "MouseNeurons.rda", b"a stand-in for the real file"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The path of the file on the server."""
    path = tmp_path / "server" / "owner" / "commit" / "data" / NAME
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(sources, "_SERVER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setitem(
            sources.SOURCES, NAME, sources.PublishedFile("owner/commit", hashlib.sha256(CONTENT).hexdigest())
        )
        monkeypatch.setattr(sources, "_cache_folder", lambda: tmp_path / "cache")
        monkeypatch.delenv("CLUSROC_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield path
        server.shutdown()


def test_a_file_is_downloaded_once_and_again_if_damaged(served):
    cached = sources.locate(NAME, download=True)
    cached.write_bytes(b"damaged")
    assert sources.locate(NAME, download=True).read_bytes() == CONTENT
    served.unlink()
    assert sources.locate(NAME, download=True).read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(served, tmp_path):
    served.write_bytes(b"something else")
    with pytest.raises(DataUnavailableError, match="SHA-256 differs"):
        datasets.load_mouse_neurons()
    assert not list((tmp_path / "cache").iterdir())


def test_a_failed_download_says_which_file_from_where_and_where_to(served):
    served.unlink()
    with pytest.raises(
        DataUnavailableError,
        match=f"Get {NAME} from http://127.*/data/{NAME} and put it in .*cache.*CLUSROC_DATA",
    ):
        datasets.load_mouse_neurons()


def test_a_named_folder_is_the_only_place_looked_in(served, tmp_path, monkeypatch):
    monkeypatch.setenv("CLUSROC_DATA", str(served.parent))
    assert sources.locate(NAME, download=True) == served
    monkeypatch.setenv("CLUSROC_DATA", str(tmp_path))
    with pytest.raises(DataUnavailableError, match=r"was not found.*which CLUSROC_DATA names"):
        datasets.load_mouse_neurons()


@pytest.mark.filterwarnings("error")
def test_the_published_frames_are_plain_and_quiet(published):
    cells, visits = published("MouseNeurons.rda"), published("EnergyEthiopia.rda")
    assert (len(cells), cells["genotype_id"].nunique(), len(visits), visits["uqid"].nunique()) == (
        860,
        23,
        2088,
        1123,
    )
    assert visits["hhs_ft"].cat.categories.tolist() == ["small", "medium", "large", "very large"]
    for frame in (cells, visits, published("AL.rda"), published("sim.txt.gz")):
        assert frame.index.equals(pd.RangeIndex(len(frame)))
        assert {type(name) for name in frame.columns} == {str}
        assert not any(str(dtype).startswith("Int") for dtype in frame.dtypes)


def test_the_bundled_study_is_what_its_script_makes():
    made = runpy.run_path(str(REPOSITORY / "datasets" / "make_memory_clinic.py"))["make_study"]()
    pd.testing.assert_frame_equal(datasets.load_memory_clinic(), made, check_dtype=False)
