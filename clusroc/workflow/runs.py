"""What a run must remember so that it can be repeated: its seed, its file and its warnings."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clusroc.errors import held_warnings, warn
from clusroc.inference.options import Options
from clusroc.messages import message_of
from clusroc.reporting.settings import InferenceSettings, Provenance


def inference_settings(
    inference: str | None, level: float, n_boot: int, rng: Any, n_jobs: int | None, progress: bool | None
) -> InferenceSettings:
    """Checked, and with one whole number as the seed of every bootstrap in the run."""
    options = Options.checked(inference or "none", level, n_boot, rng, n_jobs, progress)
    if rng is None:
        seed = secrets.randbelow(10**9)
    else:
        seed = options.seed if options.shown_seed is None else options.shown_seed
    return InferenceSettings(inference, options.level, options.n_boot, seed, n_jobs, progress)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """The warnings so far, each once. They reach the caller at the end, even after an error."""
    messages: list[str] = []
    try:
        with held_warnings(messages, message_of):
            yield messages
    finally:
        for message in messages:
            warn(message)


def provenance(source: Any, seed: int | None, messages: list[str], **facts: Any) -> Provenance:
    """A file is known by its name and its SHA-256. ``facts`` are further fields of `Provenance`."""
    if not isinstance(source, str | os.PathLike):
        return Provenance(seed, messages, **facts)
    path = Path(os.path.expanduser(source))
    digest = None
    if path.is_file():  # a pipe cannot be read twice
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return Provenance(seed, messages, file_name=path.name, sha256=digest, **facts)
