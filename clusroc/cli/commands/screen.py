"""``clusroc screen``: ranks the marker columns of a file by their HUM. `workflow.screening` does the work."""

from argparse import Namespace

from clusroc.arguments import read_power_range
from clusroc.cli import option_values as values
from clusroc.cli import options
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.data.regression import SIGNS
from clusroc.errors import InputError
from clusroc.workflow.runs import inference_settings
from clusroc.workflow.screening import screen_table

USAGE = "FILE --classes COLUMN [options]"
EXAMPLE = """clusroc screen study.csv --markers "gene_*" --covariates "age + sex" --classes stage \\
      --clusters clinic --inference jackknife --csv ranking.csv"""


def add_arguments(parser: Parser) -> None:
    options.add_sample_weights(options.add_study(parser))
    group = parser.group("the markers")
    group.lists(
        "--markers",
        "NAMES",
        'columns or patterns, as in "tau,gene_*" (default: every other numeric column)',
        values.items,
    )
    group.lists("--exclude", "NAMES", "columns or patterns to leave out, such as an id", values.items)
    group.value(
        "--covariates", "TERMS", 'a formula\'s right side, such as "age + sex" (default: none)', default="1"
    )
    group.value(
        "--direction",
        "WAY",
        "higher (default) if the markers rise along the classes, or lower",
        values.one_of(tuple(SIGNS)),
        default="higher",
    )
    options.add_model(parser)
    options.add_inference(parser)
    options.add_outputs(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    read_power_range(args.boxcox, args.lambda_range)  # refuses a bad range before the file is read
    covariates = args.covariates.strip().removeprefix("~").strip()
    if not covariates or "~" in covariates:
        raise InputError(
            f'--covariates takes a formula\'s right side, such as "age + sex", not {args.covariates!r}.'
        )
    settings = inference_settings(**options.inference_keywords(args))
    with delivering(args) as delivery:
        findings = screen_table(
            options.open_study(args),
            markers=args.markers,
            exclude=args.exclude,
            covariates=covariates,
            at=options.covariate_grid(args),
            model=options.model_keywords(args) | {"direction": args.direction},
            settings=settings,
        )
        delivery.findings(findings, seed=settings.seed if findings.used_seed else args.seed)
