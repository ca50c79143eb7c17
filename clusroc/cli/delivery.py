"""How every command hands over its results: it prints a report, and writes all its files or none."""

import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from clusroc.cli import console
from clusroc.cli.spelling import spell
from clusroc.errors import InputError, warn
from clusroc.files.saving import check_writable, same_file, write_all
from clusroc.messages import shell_word
from clusroc.reporting.findings import Findings
from clusroc.reporting.report import SUFFIXES, Report, check_folder
from clusroc.results.base import Result
from clusroc.workflow.runs import provenance


@contextmanager
def delivering(
    args: Namespace, other_outputs: Mapping[str, Path | None] | None = None
) -> Iterator["Delivery"]:
    """Wrap a command's work in this. The outputs are checked before it, and its warnings printed after it.

    ``args`` has the options of `options.add_outputs`. ``other_outputs`` are the command's own, by flag.
    """
    with console.collected_warnings() as warnings:
        _check_outputs(args, other_outputs or {})
        yield Delivery(args, warnings)


@dataclass(frozen=True, eq=False)
class Delivery:
    """Each method prints and writes what the options ask for. ``files`` are the command's own, by path."""

    args: Namespace
    warnings: list[str]

    def results(
        self,
        results: Mapping[str, Result],
        seed: int | None = None,
        files: Mapping[Path, bytes] | None = None,
    ) -> None:
        """Any results that can present themselves, by name. ``seed`` is the one that they used, if any."""
        self.findings(Findings(results), seed, files)

    def findings(
        self, findings: Findings, seed: int | None = None, files: Mapping[Path, bytes] | None = None
    ) -> None:
        origin = provenance(getattr(self.args, "file", None), seed, self.warnings)
        self.report(Report(findings, origin, str), files)

    def report(self, report: Report, files: Mapping[Path, bytes] | None = None) -> None:
        args = self.args
        report = self._in_command_words(report)
        console.show(report._terminal_text(args.details))
        drawn_seed = self._drawn_seed(report)
        if drawn_seed is not None:
            console.show(f"\nTo get the same resamples again, pass --seed {drawn_seed}.")
        files = files or {}
        formats = {path: _report_format(path) for path in args.report}
        formats |= {args.json: ".json", getattr(args, "csv", None): ".csv"}
        contents = {
            path: report._content(suffix) for path, suffix in formats.items() if path and path not in files
        }
        contents |= files
        if args.figures:
            report._save_with_figures(args.figures, contents)
            _announce([*contents, args.figures])
        else:
            write_all(contents)
            _announce(list(contents))

    def show_only(self, findings: Findings) -> None:
        """Print what can be said before an error, and write nothing."""
        report = Report(findings, provenance(None, None, self.warnings), spell)
        console.show(report._terminal_text(self.args.details))

    def _drawn_seed(self, report: Report) -> int | None:
        """The seed of a run that used one and was given none."""
        return report._origin.seed if "seed" in self.args and self.args.seed is None else None

    def _in_command_words(self, report: Report) -> Report:
        """With flags in its messages, and with the command line that repeats the run."""
        origin = report._origin
        seed = self._drawn_seed(report)
        added = {} if seed is None else {"seed": seed}
        origin = replace(
            origin,
            warnings=self.warnings,
            file_name=origin.file_name and console.as_typed(origin.file_name),
            command=_command_line(self.args.words, added),
            command_with_jackknife=_command_line(self.args.words, added | {"inference": "jackknife"}),
        )
        return Report(report._findings, origin, spell)


def _announce(written: list[Path]) -> None:
    if written:
        console.tell(f"\nWrote {', '.join(console.as_typed(str(path)) for path in written)}")


def _report_format(path: Path) -> str:
    return path.suffix if path.suffix.lower() in SUFFIXES else ".html"


def _command_line(words: list[str], changes: Mapping[str, Any]) -> str:
    """What was typed, with some options replaced. In ``words`` each value is joined to its flag by '='."""
    replaced = tuple(f"--{name}=" for name in changes)
    words = [word for word in words if not word.startswith(replaced)]
    end_of_options = words.index("--") if "--" in words else len(words)
    words[end_of_options:end_of_options] = [f"--{name}={value}" for name, value in changes.items()]
    line = ["clusroc"]
    for word in words:
        flag, equals, value = word.partition("=")
        can_stand_apart = equals and flag.startswith("--") and not value.startswith("-")
        line += [flag, value] if can_stand_apart else [word]
    return " ".join(map(shell_word, line))


def _check_outputs(args: Namespace, others: Mapping[str, Path | None]) -> None:
    """Refuse what can be refused before the file is read."""
    source = getattr(args, "file", None)
    if source is not None and not source.strip():
        raise InputError("The data file's name is empty. Give it after the command.")
    named = [("--report", path) for path in args.report]
    named += [("--json", args.json), ("--csv", getattr(args, "csv", None)), *others.items()]
    outputs = [(flag, path) for flag, path in named if path is not None]
    for position, (flag, path) in enumerate(outputs):
        if source is not None and same_file(path, Path(os.path.expanduser(source))):
            raise InputError(f"{flag} {str(path)!r} would overwrite the data file. Choose another name.")
        for earlier_flag, earlier_path in outputs[:position]:
            if same_file(path, earlier_path):
                raise InputError(
                    f"{earlier_flag} and {flag} both name {str(path)!r}. Give each its own file."
                )
        check_writable(flag, path)
    if args.figures is not None:
        check_folder("--figures", args.figures)
    for path in args.report:
        if path.suffix.lower() not in SUFFIXES:
            warn(f"--report writes .html, .docx, .xlsx or .json, so {path.name!r} gets HTML.")
