"""What ``analyze`` and ``screen`` share: the settings of a run, and the delivery of its results."""

import hashlib
import os
import re
import secrets
import shlex
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clusroc.arguments import read_power_range
from clusroc.cli import console
from clusroc.cli.spelling import spell
from clusroc.errors import InputError, warn
from clusroc.files.saving import check_writable, same_file, write_all
from clusroc.reporting.findings import Findings
from clusroc.reporting.report import SUFFIXES, Report, check_folder
from clusroc.reporting.settings import InferenceSettings, Provenance
from clusroc.reporting.writers.export import as_csv
from clusroc.rules.rule import Rule


@dataclass(frozen=True, eq=False)
class Job:
    args: Namespace
    settings: InferenceSettings
    warnings: list[str]

    @classmethod
    def checked(cls, args: Namespace, warnings: list[str]) -> "Job":
        """Refuse what can be refused before the file is read."""
        read_power_range(args.boxcox, args.lambda_range)
        if not args.file.strip():
            raise InputError("The data file's name is empty. Give it after the command.")
        named = [*(("--report", path) for path in args.report), ("--json", args.json), ("--csv", args.csv)]
        named.append(("--rule", getattr(args, "rule", None)))
        outputs = [(flag, path) for flag, path in named if path is not None]
        check_outputs(outputs, Path(os.path.expanduser(args.file)))
        if args.figures is not None:
            check_folder("--figures", args.figures)
        for path in args.report:
            if path.suffix.lower() not in SUFFIXES:
                warn(f"--report writes .html, .docx, .xlsx or .json, so {path.name!r} gets HTML.")
        unasked = None if console.is_watched() else False
        settings = InferenceSettings(
            inference=args.inference,
            level=args.level,
            n_boot=args.resamples,
            seed=secrets.randbelow(10**9) if args.seed is None else args.seed,
            n_jobs=args.jobs,
            progress=unasked if args.progress is None else args.progress,
        )
        return cls(args, settings, warnings)

    def model_keywords(self) -> dict[str, Any]:
        return {name: getattr(self.args, name) for name in ("boxcox", "lambda_range", "model", "direction")}

    def deliver(self, findings: Findings, rule: Rule | None = None) -> None:
        """Print the tables and write the files."""
        args, contents = self.args, {}
        console.show_tables([*findings.shown.values(), *([] if rule is None else [rule._shown()])])
        if args.report or args.json or args.figures:
            report = Report(findings, self._provenance(findings.used_seed), spell)
            contents = {path: report._content(path.suffix) for path in args.report}
            if args.json:
                contents[args.json] = report._content(".json")
        if args.csv:
            contents[args.csv] = as_csv(findings.frames)
        if rule is not None:
            contents[args.rule] = rule._encoded()
        written = [*contents, *filter(None, [args.figures])]
        if args.figures:
            report._save_with_figures(args.figures, contents)
        else:
            write_all(contents)
        if written:
            console.tell(f"\nWrote {', '.join(console.as_typed(str(path)) for path in written)}")

    def _provenance(self, used_seed: bool) -> Provenance:
        path, digest = Path(os.path.expanduser(self.args.file)), None
        if path.is_file():  # a pipe cannot be read twice
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return Provenance(
            file_name=console.as_typed(Path(self.args.file).name),
            sha256=digest,
            seed=self.settings.seed if used_seed else self.args.seed,
            command=self._command(seed=self.settings.seed) if used_seed else self._command(),
            command_with_jackknife=self._command(inference="jackknife"),
            warnings=self.warnings,
        )

    def _command(self, **changed: Any) -> str:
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


def _for_shell(word: str) -> str:
    """In double quotes where they are enough, as Windows knows no others."""
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`!]|\\(?:\\|$)', word) else f'"{word}"'


def check_outputs(outputs: Sequence[tuple[str, Path]], source: Path) -> None:
    """``outputs`` has each flag with its path."""
    for position, (flag, path) in enumerate(outputs):
        if same_file(path, source):
            raise InputError(f"{flag} {str(path)!r} would overwrite the data file. Choose another name.")
        for other_flag, other in outputs[:position]:
            if same_file(path, other):
                raise InputError(f"{other_flag} and {flag} both name {str(path)!r}. Give each its own file.")
        check_writable(flag, path)
