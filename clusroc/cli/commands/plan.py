"""``clusroc plan``: `clusroc.plan`, from a pilot's file or from expected values."""

from argparse import Namespace
from typing import Any

from clusroc.cli import console, options
from clusroc.cli import option_values as values
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.errors import InputError
from clusroc.limits import MAX_PLANNED_ROWS, MAX_SIMULATED_STUDIES
from clusroc.planning.plan import MEASURES, MODELS, plan
from clusroc.workflow.cutoffs import prevalence_for
from clusroc.workflow.planning import read_pilot
from clusroc.workflow.runs import inference_settings

USAGE = "[FILE --formula FORMULA --classes COLUMN | --expected VALUE --prevalence SHARE] [options]"
EXAMPLE = """clusroc plan pilot.csv --formula "psa ~ 1" --classes status --clusters patient --width 0.1
  clusroc plan --measure sensitivity --expected 0.85 --prevalence 0.2 --null 0.75 --power 0.8 \\
      --cluster-size 3 --icc 0.3"""

# Options that `clusroc.plan` takes under the same names, if they are given.
_AS_THEY_ARE = (
    "n_clusters",
    "cluster_size",
    "width",
    "power",
    "null",
    "measure",
    "expected",
    "against",
    "icc",
    "cluster_size_sd",
    "one_class_per_cluster",
    "correlation",
    "model",
    "n_studies",
    "level",
)
_OF_A_PILOT = (
    "formula",
    "classes",
    "clusters",
    "order",
    "cutoffs",
    "thresholds",
    "direction",
    "at",
    "grades",
)


def add_arguments(parser: Parser) -> None:
    group = parser.group("the goal")
    group.value(
        "--width", "WIDTH", "the greatest mean width of the interval, limit to limit", values.fraction
    )
    group.value("--power", "POWER", "the least chance that the interval lies above --null", values.fraction)
    group.value(
        "--null",
        "VALUE",
        "the value to exclude (default: chance, 0.5 for a rate, or 0 for a difference)",
        values.number,
    )
    group.value(
        "--measure",
        "NAME",
        "hum (default: the AUC or VUS), sensitivity or specificity",
        values.one_of(MEASURES),
    )
    options.add_level(group)

    group = parser.group("the planned study")
    group.value("--n-clusters", "N,N", "numbers of clusters to try (default: auto, a search)", _n_clusters)
    group.value(
        "--cluster-size",
        "N,N",
        "sizes of a cluster to try (default: pilot, or 1 without one)",
        _cluster_sizes,
    )
    group.value(
        "--prevalence",
        "SHARES",
        "the share of diseased subjects, or that of each class (default: the pilot's)",
        values.by_class,
    )
    _add_expectations(parser)
    _add_pilot(parser)

    group = parser.group("the simulation")
    group.value(
        "--n-studies",
        "N",
        "simulated studies of each size (default: 200, or 1000 in a search for a counted power)",
        values.whole(2, MAX_SIMULATED_STUDIES),
    )
    options.add_seed(group)
    options.add_workers(group)
    options.add_outputs(parser)
    options.add_reading(parser)


def _add_expectations(parser: Parser) -> None:
    group = parser.group("without a pilot")
    group.value("--expected", "VALUE", "the AUC, VUS or rate that you expect", values.fraction)
    group.value("--against", "VALUE", "that of a second marker, to plan for the difference", values.fraction)
    group.value("--correlation", "R", "of the two markers, or of the two tests' results", values.number)
    group.value(
        "--icc", "R", "the intraclass correlation of the marker, or of the test's results", values.number
    )
    group.value("--cluster-size-sd", "SD", "the SD of the clusters' sizes (default: 0)", values.number)
    group.switch("--one-class-per-cluster", "all members of a cluster have the same class")


def _add_pilot(parser: Parser) -> None:
    options.add_sample_weights(options.add_study(parser, classes_required=False, file_required=False))
    group = parser.group("the pilot's marker")
    group.repeated(
        "--formula", "FORMULA", 'such as "tau ~ 1"; give two to plan for the first marker minus the second'
    )
    group.value(
        "--direction",
        "WAYS",
        "higher (default), lower or auto; or one for each formula",
        values.each(values.one_of(("higher", "lower", "auto"))),
    )
    group.value("--grades", "A,B,C", "the values of a marker in words, the lowest first", values.items)
    group.value(
        "--cutoffs --cutoff", "VALUES", "for a rate, each marker's cut-off in its own units", _cutoffs
    )
    group.value("--thresholds --threshold", "VALUES", "the same, on the scale of the formula", _cutoffs)
    group.value(
        "--model",
        "NAME",
        f"the analysis: one of {', '.join(MODELS)} (default: counted, unless --at is given)",
        values.one_of(MODELS),
    )
    group.repeated(
        "--at", "NAME=VALUE", "a covariate's value, for a model's accuracy there", values.assignment
    )
    group.switch("--boxcox", "with a model, estimate a Box-Cox transformation")


def _n_clusters(text: str) -> Any:
    return "auto" if text.casefold() == "auto" else values.each(values.whole(3, MAX_PLANNED_ROWS))(text)


def _cluster_sizes(text: str) -> Any:
    return "pilot" if text.casefold() == "pilot" else values.each(values.number)(text)


def _cutoffs(text: str) -> list[float | str]:
    _, cutoffs = values.cutoffs(text)
    return cutoffs


def run(args: Namespace) -> None:
    keywords = {name: getattr(args, name) for name in _AS_THEY_ARE if getattr(args, name) is not None}
    if args.width is not None or args.power is not None:
        keywords.setdefault("n_clusters", "auto")
    seed = inference_settings(None, args.level, 2, args.seed, None, None).seed
    with delivering(args) as delivery:
        if args.file is None:
            _require_expectations(args)
            keywords["prevalence"] = prevalence_for(args.prevalence, ())
        else:
            keywords = {"cluster_size": "pilot"} | keywords | _pilot_keywords(args)
        result = plan(**keywords, rng=seed, **options.worker_keywords(args))
        delivery.results({"plan": result}, seed)
    console.show(f"\n{result._protocol_for_terminal()}")


def _require_expectations(args: Namespace) -> None:
    for name in _OF_A_PILOT:
        if getattr(args, name):
            raise InputError(f"--{name} is about a pilot. Give the pilot's file after the command.")
    if args.expected is None:
        raise InputError("Give a pilot's file, or what you expect: --expected 0.85 --prevalence 0.2.")


def _pilot_keywords(args: Namespace) -> dict[str, Any]:
    if args.classes is None or not 1 <= len(args.formula) <= 2:
        raise InputError("A pilot needs --classes, and one --formula, or two for a difference.")
    if args.against is not None:
        raise InputError(
            "--against is for a plan without a pilot. Give the second marker's --formula instead."
        )
    pilot = read_pilot(
        options.open_study(args),
        args.formula,
        directions=args.direction or ["higher"],
        grades=args.grades,
        cutoffs=args.cutoffs,
        thresholds=args.thresholds,
        model=args.model,
        boxcox=args.boxcox,
        at=options.covariate_grid(args),
    )
    return pilot | {"prevalence": prevalence_for(args.prevalence, pilot["pilot"].study.class_labels)}
