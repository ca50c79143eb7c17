"""Finding, downloading and verifying the published data, which the package may not redistribute."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from clusroc.errors import DataUnavailableError

_SERVER = "https://raw.githubusercontent.com"
_CLUSROC = "cran/ClusROC/35d7f3af503a4354a6fdd96422150cdba0bf7e20"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class PublishedFile:
    commit: str
    sha256: str


SOURCES = {
    "MouseNeurons.rda": PublishedFile(
        _CLUSROC, "f9b9d20fa5d20cee8c53cc678a561587b8dd4ca666cbcee8f37270823eb8163f"
    ),
    "EnergyEthiopia.rda": PublishedFile(
        _CLUSROC, "17ac4aff9ba6bdc8967feab062998e24161cb3636e3bbca3284fd66cafbca519"
    ),
    "sim.txt.gz": PublishedFile(
        "cran/HUM/f2936cb15b25d2f387b310c2c723c527ce367dc6",
        "5aef7c98577dcd269c48b26b9be51e63c5ae531e918725b463fe07fc05de82b1",
    ),
    "AL.rda": PublishedFile(
        "cran/DiagTest3Grp/25099a0b5d0da160778aa6412021a2e2f1e01720",
        "65be681af776bf2da864f6dda8f2921e2ba1653869eb3eed5e5a6a193c91f21d",
    ),
}


def _cache_folder() -> Path:
    # Where pooch would put it. Importing pooch itself makes tqdm warn in a notebook without widgets.
    from platformdirs import user_cache_dir

    return Path(user_cache_dir("clusroc"))


def locate(name: str, *, download: bool) -> Path:
    """The verified file: from CLUSROC_DATA if that is set, else from the cache, downloading if need be."""
    source = SOURCES[name]
    url = f"{_SERVER}/{source.commit}/data/{name}"
    chosen = os.environ.get("CLUSROC_DATA")
    folder = Path(chosen).expanduser() if chosen else _cache_folder()
    path = folder / name
    where = (
        f"{folder}, which CLUSROC_DATA names"
        if chosen
        else f"{folder}, or in a folder named by the environment variable CLUSROC_DATA"
    )
    remedy = f"Get {name} from {url} and put it in {where}."
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256:
        return path
    if chosen or not download:
        problem = "is damaged or another version (its SHA-256 differs)" if path.exists() else "was not found"
        raise DataUnavailableError(f"{name} {problem}. {remedy}")
    import pooch

    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        pooch.retrieve(url, source.sha256, fname=name, path=folder, downloader=downloader)
    except (OSError, ValueError) as error:
        reason = "its SHA-256 differs" if "SHA256" in str(error) else type(error).__name__
        raise DataUnavailableError(f"{name} could not be downloaded ({reason}). {remedy}") from error
    return path
