"""``clusroc analyze``: `clusroc.analyze` with the command's own defaults."""

from argparse import Namespace
from typing import Any

from clusroc.cli import option_values as values
from clusroc.cli import options
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.errors import InputError
from clusroc.models.interface import ENGINES
from clusroc.workflow.analysis import analyze
from clusroc.workflow.questions import UndefinedAccuracyError

USAGE = "FILE --formula FORMULA --classes COLUMN [options]"
EXAMPLE = """clusroc analyze study.xlsx --formula "tau ~ age + sex" --classes stage --clusters clinic \\
      --order healthy,early,late --model auto --at age=60:80:10 --at sex=F --report report.docx"""

# Options that `clusroc.analyze` takes as they are, under the same names.
_AS_THEY_ARE = (
    *("grades", "limits", "spread", "engine", "margin", "by", "risk"),
    *("thresholds", "weights", "floor", "sensitivity", "specificity", "prevalence"),
)


def add_arguments(parser: Parser) -> None:
    study = options.add_study(parser, classes_required=False)
    options.add_sample_weights(study)
    study.value(
        "--counts",
        "COLUMN",
        "in a table of counts, the column with each row's number of subjects; for a 2 x 2 table in each row, "
        "its four columns, as in TP,FN,FP,TN",
    )
    study.value(
        "--sites",
        "COLUMN",
        "the column of centres: accuracy at each, and at a new one; it is also the cluster, unless "
        "--clusters names units within them",
    )
    study.repeated("--by", "COLUMN", "a column of subgroups to compare, such as sex; repeatable")
    _add_markers(parser)
    model = options.add_model(parser)
    model.value("--spread", "TERMS", "covariates that the marker's SD depends on, in the rank model")
    model.value(
        "--engine",
        "NAME",
        "native (default), or statsmodels as a slow check",
        values.one_of(tuple(ENGINES)),
        default="native",
    )
    _add_cutoffs(parser)
    options.add_inference(parser)
    options.add_outputs(parser).value(
        "--rule",
        "FILE",
        "save a rule for 'clusroc classify': that of the targets, or else of the first of --criteria",
        values.output,
    )
    options.add_reading(parser)


def _add_markers(parser: Parser) -> None:
    group = parser.group("the markers")
    group.repeated(
        "--formula",
        "FORMULA",
        'the marker and covariates: "tau ~ age + sex", or "tau ~ 1"; repeat it to compare markers',
        required=True,
    )
    group.lists(
        "--direction",
        "WAY",
        "higher (default) if the marker rises with disease, lower, or auto to find each marker's own; by "
        "marker as in tau=higher,abeta=lower",
        values.each(values.direction),
    )
    group.switch("--risk", "the marker is a predicted risk: add its calibration and decision curve")
    group.value("--limits", "LOW,HIGH", "the detection limits; either may be empty or none", values.limits)
    group.value(
        "--grades", "A,B,C", "the values of a marker that is given in words, the lowest first", values.items
    )
    group.value(
        "--margin",
        "DIFFERENCE",
        "test whether the first marker is non-inferior to the others: worse by less than this, such as 0.05",
        values.fraction,
    )


def _add_cutoffs(parser: Parser) -> None:
    group = parser.group("cut-offs")
    group.repeated(
        "--cutoffs",
        "C1,C2,...",
        "your own cut-offs, in the column's units even under log(...); by marker as in psa=4, repeatable",
        values.cutoffs,
    )
    group.value(
        "--thresholds",
        "T1,T2,...",
        "as --cutoffs, but on the scale of the formula's left side",
        values.each(values.number),
    )
    options.add_goals(group, default_criteria="all")


def run(args: Namespace) -> None:
    with delivering(args, {"--rule": args.rule}) as delivery:
        try:
            report = analyze(args.file, args.formula, **_keywords(args))
        except UndefinedAccuracyError as error:
            delivery.show_only(error.findings)
            raise
        files = {}
        if args.rule is not None:
            rule: Any = report.results["rule"]
            files[args.rule] = rule._encoded()
        delivery.report(report, files)


def _keywords(args: Namespace) -> dict[str, Any]:
    return {
        **{name: getattr(args, name) for name in _AS_THEY_ARE},
        **options.study_keywords(args),
        **options.model_keywords(args),
        **options.inference_keywords(args),
        **options.reading_keywords(args),
        "at": options.covariate_grid(args),
        "direction": _for_all_or_by_marker("--direction", args.direction) or "higher",
        "cutoffs": _for_all_or_by_marker("--cutoffs", args.cutoffs),
        "criteria": args.criteria or None,
        "rule": args.rule is not None,
    }


def _for_all_or_by_marker(flag: str, typed: list[tuple[str | None, Any]]) -> Any:
    """``typed`` has a marker's name, or None, with each value. Of values for all markers the last holds."""
    if not typed:
        return None
    by_marker = dict(typed)
    if None not in by_marker:
        return by_marker
    if len(by_marker) > 1:
        raise InputError(
            f"{flag} is given both for all markers and for one by name. Name every marker, or none."
        )
    return by_marker[None]
