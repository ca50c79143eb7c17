"""``clusroc screen``."""

from argparse import Namespace

from clusroc.cli import console
from clusroc.cli.at_values import choose_points, typed_values
from clusroc.cli.job import Job
from clusroc.cli.marker_columns import read_markers
from clusroc.cli.spelling import spell
from clusroc.cli.study_file import StudyFile
from clusroc.cli.wishes import study_keywords
from clusroc.data.regression import prepare_subjects, read_sign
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
    keywords = study_keywords(args, file, data)
    selection = select_rows(data, covariates.variables, notes=Notes(silent=True), **keywords)
    study = prepare_subjects(covariates, selection)
    points, point_notes = choose_points(typed, study, several=False)
    markers, marker_notes = read_markers(file, args.markers, args.exclude, set(data.columns))
    keywords |= job.model_keywords() | job.settings.inference_keywords()
    result = screen(markers, data, covariates=covariates.text, at=points, **keywords)
    powers, remarks = args.lambda_range if args.boxcox else None, [*point_notes, *marker_notes]
    screening = Screening(study, points, job.settings, powers, read_sign(args.direction), remarks, result)
    job.deliver(screen_findings(screening, spell))
