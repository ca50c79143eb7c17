"""``clusroc demo``: ``analyze`` on a copy of the bundled study, with a command that the user can adapt."""

import os
import shlex
import textwrap
from argparse import Namespace
from pathlib import Path

from clusroc.cli import console
from clusroc.cli import option_values as values
from clusroc.cli.commands import analyze
from clusroc.cli.parser import Parser, parse
from clusroc.datasets import load_memory_clinic
from clusroc.errors import InputError
from clusroc.files.saving import write_all
from clusroc.messages import shell_word

USAGE = "[options]"
EXAMPLE = "clusroc demo --out first-try"

_OPTIONS = (
    '--formula "tau ~ age + sex" --classes stage --clusters clinic --order healthy,early,late',
    "--model auto --boxcox --at age=60,70,80 --at sex=F --cutoffs 2,3.6",
)
_OUTPUTS = {
    "report.html": "--report",
    "report.docx": "--report",
    "results.json": "--json",
    "results.csv": "--csv",
}


def add_arguments(parser: Parser) -> None:
    parser.group("output").value(
        "--out", "FOLDER", "default: %(default)s", values.path, default="clusroc-demo"
    )


def run(args: Namespace) -> None:
    folder = args.out
    patients = load_memory_clinic()
    study = _copy_of_study(folder, patients.to_csv(index=False, lineterminator="\n").encode())
    outputs = " ".join(f"{flag} {shell_word(_word(folder / name))}" for name, flag in _OUTPUTS.items())
    lines = [f"analyze {shell_word(_word(study))}", *_OPTIONS, outputs]
    n_clinics = patients["clinic"].nunique()
    _say(
        f"A simulated study of {len(patients):,} patients in {n_clinics} memory clinics: how well does the "
        "marker tau tell the stages healthy, early and late apart? The demo runs this command:"
    )
    console.show("\n  clusroc " + " \\\n      ".join(lines) + "\n")
    analyze.run(parse(shlex.split(" ".join(lines))))
    console.show("")
    _say(
        "With --model auto, clusroc takes a model that passes its check, and its intervals are those of "
        "--inference jackknife. Without it you get the published method, whose intervals tend to be too "
        "narrow with fewer than about 50 clusters."
    )
    page = _word(folder / "report.html")
    document = _word(folder / "report.docx")
    console.show(f"\nOpen {page} in a browser or {document} in Word, then try your own file.")


def _say(text: str) -> None:
    console.show(textwrap.fill(text, 100, break_on_hyphens=False))


def _word(path: Path) -> str:
    """A path that does not look like a flag."""
    text = console.as_typed(str(path))
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def _copy_of_study(folder: Path, content: bytes) -> Path:
    study = folder / "simulated_study.csv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_edited = study.exists() and not (study.is_file() and study.read_bytes() == content)
    except OSError as error:
        raise InputError(
            f"Cannot use the folder {str(folder)!r}: {error.strerror}. Name another with --out."
        ) from error
    if is_edited:
        raise InputError(
            f"{str(study)!r} is not the bundled study, and the demo would overwrite it. Move or delete it, "
            "or name another folder with --out."
        )
    write_all({study: content})
    return study
