"""``clusroc readers``: `clusroc.reader_study` on a file."""

from argparse import Namespace

from clusroc.cli import option_values as values
from clusroc.cli import options
from clusroc.cli.delivery import delivering
from clusroc.cli.parser import Parser
from clusroc.readers.study import reader_study
from clusroc.workflow.readings import read_ratings

USAGE = "FILE --rating COLUMNS --classes COLUMN [options]"
EXAMPLE = """clusroc readers readings.csv --rating rating --classes truth --reader reader --case lesion \\
      --modality modality --clusters patient --report readers.docx"""

# Options that `clusroc.reader_study` takes as they are, under the same names.
_AS_THEY_ARE = ("direction", "measure", "readers", "standalone", "margin", "level")


def add_arguments(parser: Parser) -> None:
    options.add_study(parser)
    group = parser.group("the readings")
    group.value(
        "--rating",
        "COLUMNS",
        "the column of ratings, or a list with each reader's",
        values.items,
        required=True,
    )
    group.value("--reader", "COLUMN", "the column that names the reader, unless each has a column")
    group.value(
        "--case", "COLUMNS", "the column that names the case, or several that do together", values.items
    )
    group.value("--modality", "COLUMN", "the column that names the modality, if there are several")
    group.value("--grades", "A,B,C", "ratings that are given in words, the lowest first", values.items)
    group.value(
        "--direction",
        "WAY",
        "higher (default) if ratings rise with disease, or lower",
        values.one_of(("higher", "lower")),
        default="higher",
    )
    group = parser.group("the question")
    group.value(
        "--measure", "NAME", "hum (default: the AUC or VUS), sensitivity or specificity", default="hum"
    )
    group.value("--threshold", "RATING", "for a rate, a rating above this one is positive")
    group.value(
        "--readers",
        "KIND",
        "random (default), or fixed for conclusions about these readers alone",
        values.one_of(("random", "fixed")),
        default="random",
    )
    group.value("--standalone", "READER", "the reader that is an algorithm, to compare with the others")
    group.value("--margin", "DIFFERENCE", "the margin of non-inferiority, such as 0.05", values.fraction)
    options.add_level(group)
    options.add_outputs(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    with delivering(args) as delivery:
        table = options.open_study(args)
        ratings = [table.column("rating", typed) for typed in args.rating]
        case = [table.column("case", typed) for typed in args.case or ()]
        named = {
            option: table.column(option, typed)
            for option, typed in (("reader", args.reader), ("modality", args.modality))
            if typed is not None
        }
        data = read_ratings(table, ratings, [*case, *named.values()], args.grades)
        selection = table.selection_keywords(data)
        del selection["sample_weights"]
        study = reader_study(
            data,
            rating=ratings if len(ratings) > 1 else ratings[0],
            case=case or None,
            threshold=args.threshold,
            reader=named.get("reader"),
            modality=named.get("modality"),
            **selection,
            **{name: getattr(args, name) for name in _AS_THEY_ARE},
        )
        delivery.results({"readers": study})
