"""``clusroc combine``: `clusroc.combine` on a file."""

from argparse import Namespace

from clusroc.cli import option_values as values
from clusroc.cli import options
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.errors import InputError
from clusroc.formulas.syntax import split_formula
from clusroc.workflow.combining import combine_table

USAGE = "FILE --formula FORMULA [options]"
EXAMPLE = """clusroc combine study.xlsx --formula "stage ~ log(tau) + log(nfl) + age" --clusters clinic \\
      --order healthy,early,late --rule rule.json --report score.docx"""

# Options that `clusroc.combine` takes as they are, under the same names.
_AS_THEY_ARE = ("weights", "floor", "sensitivity", "specificity", "prevalence", "level")


def add_arguments(parser: Parser) -> None:
    options.add_study(parser, classes_required=False)
    group = parser.group("the score")
    group.value(
        "--formula",
        "FORMULA",
        'the classes and the markers: "stage ~ log(tau) + age"; with --classes, the markers will do',
        required=True,
    )
    group.value(
        "--seed", "N", "the seed that deals the folds (default: 0)", values.whole(0, 2**63 - 1), default=0
    )
    options.add_level(group)
    options.add_goals(parser.group("cut-offs"), default_criteria="GYI")
    options.add_outputs(parser).value(
        "--rule",
        "FILE",
        "save a rule for 'clusroc classify': that of the targets, or else of the first of --criteria",
        values.output,
    )
    options.add_reading(parser)


def run(args: Namespace) -> None:
    args.classes, terms = _classes_and_terms(args.formula, args.classes)
    criteria = args.criteria or ["GYI"]
    with delivering(args, {"--rule": args.rule}) as delivery:
        keywords = {name: getattr(args, name) for name in _AS_THEY_ARE}
        table = options.open_study(args)
        score, wishes = combine_table(table, terms, criteria=criteria, rng=args.seed, **keywords)
        files = {}
        if args.rule is not None:
            if args.sensitivity is None and args.specificity is None:
                weights = wishes["weights"] if criteria[0] == "GYI" else None
                rule = score.rule(criteria[0], weights, wishes["floor"])
            else:
                rule = score.rule(sensitivity=args.sensitivity, specificity=args.specificity)
            files[args.rule] = rule._encoded()
        delivery.results({"score": score}, args.seed, files)


def _classes_and_terms(formula: str, classes: str | None) -> tuple[str, str]:
    if "~" not in formula.lstrip("~ "):
        if classes is None:
            raise InputError('Put the classes left of a "~" in --formula, as in "stage ~ log(tau) + age".')
        return classes, formula.lstrip("~ ")
    left, terms = split_formula(formula)
    left = left.strip("`")
    if classes is not None and classes.casefold() != left.casefold():
        raise InputError(
            f"--classes names {classes!r}, but the formula has {left!r} on the left. A score's formula has "
            'the classes there and the markers on the right, as in "stage ~ log(tau) + age".'
        )
    return left, terms
