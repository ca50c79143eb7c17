"""How often a rule warns of other units: falsely on sound cohorts, and rightly after a change of units.

CLUSROC_DATA=... python benchmarks/rule_warnings.py [SPLITS]

Each real study is split in halves by its clusters. One half makes the rule. The cohorts are the other half,
each of its classes alone, and 10 of its subjects.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import clusroc
from clusroc.errors import Notes
from clusroc.rules.contents import Contents
from clusroc.rules.ranges import warn_if_far_from_thresholds

# Each study's classes, clusters and markers.
STUDIES = {
    "psa": ("status", "id", ["marker1", "marker2"]),
    "paquid": ("HIER", "ID", ["MMSE", "IST", "BVRT", "CESD"]),
    "cav": ("state", "PTNUM", ["cumrej", "dage"]),
    "nhanes": ("BMI_WHO", "SDMVSTRA", ["DirectChol"]),
    "heart_valve": ("lv", "num", ["grad", "lvmi", "ef"]),
    "opt": ("severity", "Clinic", ["OCRP1", "O61", "O81", "OPG1", "ETXU_CAT1"]),
    "eoc": ("D.full", None, ["CA125", "CA153"]),
    "chemo": ("resp", None, ["SUV"]),
    "prostate": ("bGS", None, ["PreopPSA", "PVol"]),
    "amdoct": ("vision", "patID", ["IRF", "SHRM", "CST"]),
    "burn": ("death", "facility", ["tbsa", "age"]),
    "ad": ("Class", None, ["tau", "p_tau", "Ab_42"]),
    "dme": ("good", "patID", ["va0"]),
}
FACTORS = (1000, 0.001, 10, 0.1)


def is_doubted(rule: Contents, values: np.ndarray) -> bool:
    notes = Notes(silent=True)
    if rule.ranges:
        rule.ranges[0].warn_of_other_units(values, pd.RangeIndex(len(values)), notes)
    else:
        warn_if_far_from_thresholds(rule.marker, values, np.tile(rule.thresholds, (len(values), 1)), notes)
    return bool(notes.warnings)


def trials(name: str, n_splits: int, generator: np.random.Generator) -> Iterator[tuple[str, str, int, bool]]:
    classes, clusters, markers = STUDIES[name]
    table = pd.read_csv(Path(os.environ["CLUSROC_DATA"], "studies", f"{name}.csv"), na_values=".")
    for marker in markers:
        study = table.dropna(subset=[classes, marker])
        units = np.arange(len(study)) if clusters is None else pd.factorize(study[clusters])[0]
        for _ in range(n_splits):
            is_old = (generator.permutation(units.max() + 1) % 2 == 0)[units]
            try:
                fit = clusroc.fit(f"{marker} ~ 1", study[is_old], classes=classes, model="ranks")
            except clusroc.InputError:  # the half lacks a rare class
                continue
            version2 = fit.rule("MV")._contents
            new = study[~is_old]
            values = new[marker].to_numpy(dtype=float)
            cohorts = [("the other half", values), ("10 subjects", generator.choice(values, 10, False))]
            cohorts += [("one class", values[new[classes] == label]) for label in new[classes].unique()]
            cohorts += [(f"the other half × {factor}", values * factor) for factor in FACTORS]
            for version, rule in ((2, version2), (1, replace(version2, ranges=()))):
                for cohort, of_cohort in cohorts:
                    yield f"{name} {marker}", cohort, version, is_doubted(rule, of_cohort)


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    n_splits = int(sys.argv[1]) if sys.argv[1:] else 20
    generator = np.random.default_rng(int(sys.argv[2]) if sys.argv[2:] else 7)
    rows = [row for name in STUDIES for row in trials(name, n_splits, generator)]
    outcomes = pd.DataFrame(rows, columns=["marker", "cohort", "version", "warned"])
    print(outcomes.groupby(["cohort", "version"])["warned"].agg(["size", "sum", "mean"]).unstack().round(3))
    sound = outcomes[~outcomes["cohort"].str.contains("×") & outcomes["warned"]]
    print("\nFalse warnings:", sound.groupby(["marker", "cohort", "version"]).size(), sep="\n")
