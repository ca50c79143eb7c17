"""The data in brief: the rows in use, described class by class."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.labels import encode
from clusroc.data.regression import FormulaStudy
from clusroc.results.table import Table
from clusroc.wording import label_text

_MOST_LEVELS = 12


def overview(study: FormulaStudy, markers: Mapping[str, Array]) -> Table:
    groups = [*(study.classes == i for i in range(3)), np.full(len(study.classes), True)]
    rows = [
        ["Rows", *(f"{group.sum():,}" for group in groups)],
        ["Clusters", *(f"{len(np.unique(study.units[group])):,}" for group in groups)],
    ]
    numeric = {name: study.covariates[name].to_numpy(dtype=float) for name in study.design.ranges}
    for name, values in (*markers.items(), *numeric.items()):
        quantiles = [
            list(map(_number, np.quantile(values[group], [0, 0.25, 0.5, 0.75, 1]))) for group in groups
        ]
        rows.append([f"{name}: median (quartiles)", *(f"{q[2]} ({q[1]}, {q[3]})" for q in quantiles)])
        rows.append([f"{name}: range", *(f"{q[0]} to {q[4]}" for q in quantiles)])
    notes = []
    for name in study.design.levels:
        codes, labels = encode(study.covariates[name])
        for code, label in enumerate(labels[:_MOST_LEVELS]):
            shares = [
                f"{np.sum(codes[group] == code):,} ({np.mean(codes[group] == code):.0%})" for group in groups
            ]
            rows.append([f"{name}: {label_text(label)}", *shares])
        if len(labels) > _MOST_LEVELS:
            notes.append(f"Only the first {_MOST_LEVELS} of the {len(labels)} levels of {name} are shown.")
    # The column's name in each heading keeps a class called "All" apart from the total.
    headings = [*(f"{study.class_column}: {label_text(label)}" for label in study.class_labels), "All"]
    frame = pd.DataFrame(rows, columns=["", *headings])
    return Table("The rows in use", frame, notes=tuple(notes), right=tuple(headings))


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:z.4g}"
