"""``clusroc screen``."""

from argparse import Namespace

from clusroc.cli import console
from clusroc.cli.at_values import choose_points, typed_values
from clusroc.cli.job import Job
from clusroc.cli.marker_columns import read_markers
from clusroc.cli.spelling import spell
from clusroc.cli.study_file import StudyFile, class_order
from clusroc.data.regression import prepare_subjects
from clusroc.data.selection import select_rows
from clusroc.errors import InputError, Notes
from clusroc.reporting.analyses import Screening
from clusroc.reporting.findings import screen_findings
from clusroc.screening.screen import screen


def run(args: Namespace) -> None:
    with console.collected_warnings() as warnings:
        _screen(Job.checked(args, warnings))


def _screen(job: Job) -> None:
    args, terms = job.args, job.args.covariates.strip().removeprefix("~").strip()
    if not terms or "~" in terms:
        raise InputError(
            f'--covariates takes a formula\'s right side, such as "age + sex", not {args.covariates!r}.'
        )
    file = StudyFile.open(args)
    covariates = file.side(terms)
    typed = typed_values(args.at, covariates.variables)
    data = file.read(covariates)
    order, quiet = class_order(args.order, data[file.classes]), Notes(silent=True)
    selection = select_rows(
        data,
        covariates.variables,
        classes=file.classes,
        clusters=file.clusters,
        order=order,
        missing=args.missing,
        notes=quiet,
    )
    study = prepare_subjects(covariates, selection)
    points, point_notes = choose_points(typed, study.design, study.covariates, several=False)
    markers, marker_notes = read_markers(file, args.markers, args.exclude, set(data.columns))
    result = screen(
        markers,
        data,
        covariates=covariates.text,
        classes=file.classes,
        clusters=file.clusters,
        at=points,
        order=order,
        **job.model_keywords(),
        **job.settings.inference_keywords(),
    )
    screening = Screening(study, points, job.settings, result)
    job.deliver(screen_findings(screening, [*point_notes, *marker_notes], spell))
