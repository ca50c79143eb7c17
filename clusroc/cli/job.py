"""What ``analyze`` and ``screen`` share: the settings of a run, and the delivery of its results."""

import hashlib
import os
import platform
import re
import secrets
import shlex
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from clusroc import __version__
from clusroc.arguments import read_power_range
from clusroc.cli import console
from clusroc.cli.export import as_csv, as_json
from clusroc.cli.outputs import check_outputs, write_all
from clusroc.cli.spelling import in_flags
from clusroc.errors import InputError
from clusroc.results.base import Result
from clusroc.results.render import as_text
from clusroc.results.table import Table

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels", "matplotlib")


@dataclass(frozen=True, eq=False)
class Findings:
    """``shown`` is rounded and may be shortened, and ``frames`` is whole. ``facts`` go into the JSON."""

    shown: Mapping[str, Table]
    frames: Mapping[str, pd.DataFrame]
    facts: Mapping[str, Any]
    methods: str
    references: Sequence[str]
    used_seed: bool


@dataclass(frozen=True, eq=False)
class Job:
    args: Namespace
    outputs: dict[str, Path]
    seed: int
    warnings: list[str]

    @classmethod
    def checked(cls, args: Namespace, warnings: list[str]) -> "Job":
        """Refuse what can be refused before the file is read."""
        read_power_range(args.boxcox, args.lambda_range)
        named = {"--report": args.report, "--json": args.json, "--csv": args.csv}
        outputs = {flag: path for flag, path in named.items() if path is not None}
        if not args.file.strip():
            raise InputError("The data file's name is empty. Give it after the command.")
        check_outputs(outputs, Path(os.path.expanduser(args.file)))
        return cls(args, outputs, secrets.randbelow(10**9) if args.seed is None else args.seed, warnings)

    @property
    def file_name(self) -> str:
        return console.as_typed(Path(self.args.file).name)

    def model_options(self) -> dict[str, Any]:
        return {name: getattr(self.args, name) for name in ("boxcox", "lambda_range", "missing")}

    def work_options(self) -> dict[str, Any]:
        unasked = None if console.is_watched() else False
        progress = unasked if self.args.progress is None else self.args.progress
        return {"n_jobs": self.args.jobs, "progress": progress}

    def inference_options(self) -> dict[str, Any]:
        args = self.args
        options = {"inference": args.inference, "level": args.level, "n_boot": args.resamples}
        return options | {"rng": self.seed} | self.work_options()

    def command(self, **changed: Any) -> str:
        """What was typed, with some options replaced."""
        added = [f"--{name}={value}" for name, value in changed.items()]
        kept = [
            word for word in self.args.words if not word.startswith(tuple(f"--{name}=" for name in changed))
        ]
        end = kept.index("--") if "--" in kept else len(kept)
        words = ["clusroc"]
        for word in (*kept[:end], *added, *kept[end:]):
            flag, sign, value = word.partition("=")
            words += [flag, value] if sign and flag.startswith("--") and not value.startswith("-") else [word]
        return " ".join(map(_for_shell, words))

    def record(self, used_seed: bool) -> dict[str, Any]:
        """What it takes to repeat the run."""
        path = Path(os.path.expanduser(self.args.file))
        digest = None
        if path.is_file():  # a pipe cannot be read twice
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        versions = {"clusroc": __version__, "Python": platform.python_version()}
        return {
            "command": self.command(seed=self.seed) if used_seed else self.command(),
            "file": {"name": self.file_name, "sha256": digest},
            "seed": self.seed if used_seed else self.args.seed,
            "versions": versions | {name: version(name) for name in _LIBRARIES},
        }

    def deliver(self, findings: Findings, page: str | None) -> None:
        """Print the tables and write the files. ``page`` is the report, if one was asked for."""
        args, contents = self.args, {}
        if page is not None:
            contents[args.report] = page.encode(errors="replace")
        if args.json:
            contents[args.json] = as_json(self._document(findings))
        if args.csv:
            contents[args.csv] = as_csv(findings.frames)
        console.show("\n\n".join(as_text(table, whole=True) for table in findings.shown.values()))
        write_all(contents)
        if contents:
            console.tell(f"\nWrote {', '.join(console.as_typed(str(path)) for path in contents)}")

    def _document(self, findings: Findings) -> dict[str, Any]:
        return {
            **self.record(findings.used_seed),
            **findings.facts,
            "tables": findings.frames,
            "notes": {name: table.notes for name, table in findings.shown.items()},
            "warnings": self.warnings,
            "methods": findings.methods,
            "references": findings.references,
        }


def _for_shell(word: str) -> str:
    """In double quotes where they are enough, as Windows knows no others."""
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`!]|\\(?:\\|$)', word) else f'"{word}"'


def shown_table(result: Result, notes: Iterable[str] = (), *, without: Sequence[str] = ()) -> Table:
    """A result's table with more notes, less the facts that an earlier table gave, in the command's words."""
    (table,) = result._tables()
    facts = [(name, in_flags(text) if name == "Inference" else text) for name, text in table.facts]
    return replace(
        table,
        facts=tuple(fact for fact in facts if fact[0] not in without),
        notes=(*notes, *map(in_flags, table.notes)),
    )
