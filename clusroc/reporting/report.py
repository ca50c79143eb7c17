"""``clusroc.report``: fits or other results in, and a document out in any format."""

import os
import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.description import describe
from clusroc.arguments import check_flag
from clusroc.data.points import At, at_frame
from clusroc.docstrings import documented
from clusroc.errors import InputError, held_warnings, warn
from clusroc.files.saving import check_writable, write_all
from clusroc.inference.options import Options
from clusroc.messages import Message, Speller, respelled
from clusroc.reporting.document import Document, Editor, arrange, methods_of, paragraph_of, references_of
from clusroc.reporting.findings import Findings, Presentable
from clusroc.reporting.settings import CutoffRequest, InferenceSettings, Provenance, versions
from clusroc.reporting.study import StudyFindings, modelled_marker
from clusroc.reporting.writers.export import as_csv, as_json
from clusroc.reporting.writers.html import as_notebook_output, as_page
from clusroc.reporting.writers.text import as_brief_text, as_full_text
from clusroc.results.presentation import Presentation
from clusroc.results.table import printable
from clusroc.wording import listing

SUFFIXES = (".html", ".htm", ".docx", ".xlsx", ".json")


class Report:
    """A written account of a study, or of any results. It shows itself in a terminal and in a notebook.

    Attributes
    ----------
    summary : str
        The answer in plain words, and then the verdict of any model's check.
    results : dict
        Every result, by name. With several markers a name begins with the marker's, as in "tau: vus".
    fits : tuple of Fit
        The fitted models, one for each marker that has one.
    methods : str
        The methods, for a paper.
    tables : dict of pandas.DataFrame
        The tables as printed, under labels such as "Table 1". ``attrs`` has their ``title`` and ``notes``.
    """

    def __init__(self, findings: Findings, origin: Provenance, spell: Speller = str) -> None:
        self._findings = findings
        self._origin = origin
        self._spell = spell

    def __getstate__(self) -> dict[str, Any]:
        """What has been laid out holds functions that draw, which cannot be pickled. It is made again."""
        return {name: getattr(self, name) for name in ("_findings", "_origin", "_spell")}

    @cached_property
    def _presentations(self) -> list[Presentation]:
        return self._findings.present(self._origin)

    @cached_property
    def _supplements(self) -> list[Presentation]:
        return self._findings.supplements()

    @cached_property
    def _document(self) -> Document:
        title = self._findings.title
        return arrange(title, self._presentations, self._supplements, self._origin, self._spell)

    @property
    def summary(self) -> str:
        blocks = Editor(self._spell).summary(self._presentations)
        return "\n\n".join(map(paragraph_of, blocks))

    @property
    def results(self) -> dict[str, Any]:
        return self._findings.results

    @property
    def fits(self) -> tuple[Fit, ...]:
        return self._findings.fits

    @property
    def methods(self) -> str:
        return methods_of([*self._presentations, *self._supplements])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for table in self._document.tables:
            frame = table.frame.copy()
            frame.attrs = {"title": table.caption, "notes": tuple(table.notes)}
            tables[self._document.label(table)] = frame
        return tables

    def to_text(self, details: bool = False) -> str:
        """The summary and the main tables, as a terminal shows them.

        Parameters
        ----------
        details : bool, default False
            Whether to give every result in full instead of the main tables, with its columns' own names.
        """
        return self._text(check_flag("details", details), Editor(self._spell))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report. An earlier file is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: ``.html``, ``.docx``, ``.xlsx``, ``.json`` or ``.csv``.
        """
        target = _as_path("path", path)
        known = (*SUFFIXES, ".csv")
        if target.suffix.lower() not in known:
            raise InputError(f"Cannot tell a format from {target.name!r}. End it in one of {listing(known)}.")
        check_writable("path", target)
        write_all({target: self._content(target.suffix)})

    def save_figures(self, folder: str | os.PathLike[str]) -> None:
        """Write each figure as SVG and PDF, at the width of a journal's column, and their captions as text.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        """
        target = _as_path("folder", folder)
        check_folder("folder", target)
        self._save_with_figures(target, {})

    def _save_with_figures(self, folder: Path, others: Mapping[Path, bytes]) -> None:
        contents = {}
        captions = []
        for figure in self._document.figures:
            label = self._document.label(figure)
            captions.append(printable(f"{label}. {figure.title}. {figure.legend}") + "\n")
            stem = re.sub(r"[^\w-]+", "-", f"{label.lower().replace(' ', '')}-{figure.name}")
            for kind in ("svg", "pdf"):
                contents[folder / f"{stem}.{kind}"] = self._document.drawing(figure).content(kind)
        contents[folder / "figure-captions.txt"] = "\n".join(captions).encode()
        with suppress(OSError):  # writing into it then fails, and says why
            folder.mkdir(exist_ok=True)
        write_all({**contents, **others})

    def _content(self, suffix: str) -> bytes:
        """HTML for any suffix that has no format of its own."""
        suffix = suffix.lower()
        if suffix == ".json":
            return as_json(self._record())
        if suffix == ".csv":
            return as_csv(self._findings.frames())
        if suffix == ".docx":
            from clusroc.reporting.writers.word import as_docx

            return as_docx(self._document)
        if suffix == ".xlsx":
            from clusroc.reporting.writers.workbook import as_xlsx

            return as_xlsx(self._document, self._findings.frames() | self._findings.sheets())
        return as_page(self._document).encode()

    def _record(self) -> dict[str, Any]:
        """All that was found, and what it takes to repeat the run."""
        notes = {
            name: [note for table in tables for note in table.notes]
            for name, tables in self._findings.details().items()
        }
        record = {
            "command": self._origin.command,
            "file": {"name": self._origin.file_name, "sha256": self._origin.sha256},
            "seed": self._origin.seed,
            "versions": versions(),
            **self._findings.facts(),
            "summary": self.summary,
            "tables": self._findings.frames(),
            "notes": notes,
            "warnings": self._origin.warnings,
            "methods": methods_of(self._presentations),
            "references": references_of(self._presentations),
        }
        return {key: _in_words_of(self._spell, value) for key, value in record.items()}

    def _terminal_text(self, details: bool) -> str:
        """Without the run's warnings, which the command prints after it."""
        _ = self._presentations  # making them may add a warning
        return self._text(details, Editor(self._spell, said_later=self._origin.warnings))

    def _text(self, details: bool, editor: Editor) -> str:
        title = self._findings.title
        if not details:
            return as_brief_text(title, self._presentations, editor)
        tables = [table for tables in self._findings.details().values() for table in tables]
        return as_full_text(title, self._presentations, tables, editor)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        # Without the supplements, which are slow and which a notebook does not show.
        main_part = arrange(self._findings.title, self._presentations, [], self._origin, self._spell)
        return as_notebook_output(main_part)


def _in_words_of(spell: Speller, value: Any) -> Any:
    """With every message in it respelled, however deep it lies."""
    if isinstance(value, Message):
        return respelled(value, spell)
    if isinstance(value, dict):
        return {key: _in_words_of(spell, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_in_words_of(spell, item) for item in value]
    return value


@documented
def report(
    fit_or_fits: Fit | Sequence[Fit] | Presentable | Mapping[str, Presentable],
    at: At = None,
    *,
    criteria: str | Sequence[str] = "GYI",
    weights: Any = None,
    floor: Mapping[Any, float] | None = None,
    thresholds: float | Sequence[Any] | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    prevalence: Any = None,
    inference: str | None = None,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Report:
    """Everything that a paper needs of a fit: the answer in words, tables, figures, methods and references.

    Parameters
    ----------
    fit_or_fits : Fit, list of Fit, any result, or dict of results
        Several fits, with the same classes, get one report with their comparison. Any other result, such as
        a reader study or a plan, is reported as it stands, and takes no further argument. A dict gives
        several results their names.
    at : dict or pandas.DataFrame, optional
        The covariate points. By default the quartiles of the first numeric covariate, and typical values
        of the others.
    criteria : str or list of str, default "GYI"
        How to choose the cut-offs. The first is the one that the summary and the figures describe.
    weights, floor : optional
        As in `Fit.optimal_thresholds`.
    thresholds : float or list, optional
        Cut-offs of your own, on the formula's scale. The summary is then about them. For one marker.
    sensitivity, specificity : float, optional
        Targets for a rule-out and a rule-in cut-off, as in `Fit.target_thresholds`. For two classes.
    prevalence : float, list or dict, optional
        The class shares that the predictive values are for. By default the study's own.
    {inference_keywords}

    Returns
    -------
    Report

    Examples
    --------
    >>> import clusroc
    >>> patients = clusroc.datasets.load_memory_clinic()
    >>> fit = clusroc.fit("log(tau) ~ age", patients, classes="stage", clusters="clinic", model="auto")
    >>> clusroc.report(fit, {"age": [60, 70, 80]}).save("paper.docx")  # doctest: +SKIP
    """
    request = CutoffRequest(criteria, weights, floor, thresholds, prevalence, sensitivity, specificity)
    subjects = _by_name(fit_or_fits)
    if not all(isinstance(subject, Fit) for subject in subjects.values()):
        options = (at, weights, floor, thresholds, prevalence, sensitivity, specificity, inference, rng)
        has_options = any(option is not None for option in options) or (criteria, level) != ("GYI", 0.95)
        return _report_of_results(subjects, has_options)

    fits = list(subjects.values())
    if len(fits) > 1 and thresholds is not None:
        raise InputError("thresholds are on one marker's scale. Report one fit with them.")
    method = fits[0].inference if inference is None else inference
    checked = Options.checked(method, level, n_boot, rng, n_jobs, progress)
    seed = secrets.randbelow(10**9) if rng is None else checked.seed
    settings = InferenceSettings(inference, checked.level, checked.n_boot, seed, n_jobs, progress)
    texts: list[str] = []
    with held_warnings(texts, str):
        points = [at] if len(fits) == 1 else [_points_for(fit, at) for fit in fits]
        markers = [modelled_marker(*pair, settings, request) for pair in zip(fits, points, strict=True)]
        findings = StudyFindings(markers)
    for text in texts:
        warn(text)
    return Report(findings, Provenance(seed if findings.used_seed else None, texts))


def _by_name(subjects: Any) -> dict[str, Any]:
    if isinstance(subjects, Mapping):
        named = {str(name): subject for name, subject in subjects.items()}
    elif isinstance(subjects, list | tuple):
        named = {f"result{number}": subject for number, subject in enumerate(subjects, 1)}
    else:
        named = {"estimates": subjects}
    are_fits = all(isinstance(subject, Fit) for subject in named.values())
    are_results = all(isinstance(subject, Presentable) for subject in named.values())
    if not named or not (are_fits or are_results):
        raise InputError(
            "report takes what clusroc.fit returns, or a list of such fits; or else any results, alone or in "
            "a dict. To start from a table, use clusroc.analyze."
        )
    return named


def _report_of_results(results: Mapping[str, Presentable], has_options: bool) -> Report:
    if has_options:
        raise InputError(
            "A result is reported as it stands, so report takes no other argument with it. Pass them to the "
            "call that made the result."
        )
    return Report(Findings(results), Provenance(None, ()))


def _points_for(fit: Fit, at: At) -> At:
    """Each of several fits takes the covariates that it has."""
    if at is None:
        return None
    frame = at_frame(at)
    covariates = [name for name in frame if name in describe(fit).study.design.variables]
    return frame[covariates].drop_duplicates() if covariates else None


def _as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path).strip() or "\0" in str(path):
        raise InputError(f"{name} must be a name or a path, not {path!r}.")
    return Path(os.path.expanduser(path))


def check_folder(name: str, folder: Path) -> None:
    """``name`` is the argument that gave it."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{name} {str(folder)!r} is a file. Give the name of a folder.")
    check_writable(name, folder / "figure-captions.txt" if os.path.isdir(folder) else folder)
