"""``clusroc screen``."""

from argparse import Namespace

from clusroc.cli import console, methods
from clusroc.cli.job import Findings, Job, shown_table
from clusroc.cli.markers import read_markers
from clusroc.cli.points import choose_points, typed_values
from clusroc.cli.reading import StudyFile, class_order
from clusroc.data.checks import complete_rows
from clusroc.data.labels import order_positions
from clusroc.data.regression import prepare_subjects
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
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
    complete = data[complete_rows(data, args.missing, Notes(silent=True))]
    subjects = prepare_subjects(covariates, complete, file.classes, file.clusters)
    points, point_notes = choose_points(typed, subjects.design, subjects.covariates, several=False)
    order = class_order(args.order, data[file.classes])
    if order is not None:
        subjects = subjects.reordered(order_positions(order, subjects.class_labels, file.classes))
    markers, marker_notes = read_markers(file, args.markers, args.exclude, set(data.columns))
    result = screen(
        markers,
        data,
        covariates=covariates.text,
        classes=file.classes,
        clusters=file.clusters,
        at=points,
        order=order,
        **job.model_options(),
        **job.inference_options(),
    )
    frame, method = result.to_frame(), Options.checked(args.inference).method
    settings = {
        "covariates": covariates.text,
        "classes": file.classes,
        "clusters": file.clusters,
        "order": order,
        "lambda_range": args.lambda_range if args.boxcox else None,
        "inference": method,
        "level": args.level,
        "resamples": args.resamples if method == "bootstrap" else None,
    }
    findings = Findings(
        {"markers": shown_table(result, [*point_notes, *marker_notes])},
        {"markers": frame},
        {"settings": settings},
        methods.of_screen(job, subjects, len(data) - len(complete), points, order, method, frame),
        methods.REFERENCES,
        method == "bootstrap",
    )
    page = None
    if args.report:
        from clusroc.cli.pages import screen_page

        page = screen_page(job, subjects, result, findings)
    job.deliver(findings, page)
