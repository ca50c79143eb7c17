"""What the check's one-step deletions save, and whether they raise false alarms.

``python benchmarks/check_shortcut.py [STUDIES]``. The cost is that of a published fit of EnergyEthiopia. The
false alarms are counted in studies of 150 clusters that follow the mixed model.
"""

import sys
import warnings
from unittest.mock import patch

import numpy as np
import pandas as pd
from designs import markdown
from jobs import ENERGY_COVARIATES
from models_speed import least_seconds

import clusroc
from clusroc.analysis.checking import deletions
from clusroc.analysis.checking.verdict import Check
from clusroc.analysis.fitting import model_choice, training

# The parts of the check that delete clusters.
PARTS = ("claimed against counted", "case mix")
DESIGNS = {
    "clusters of 2": (np.full(150, 2), 0.7),
    "clusters of 1 to 6": (np.tile(np.arange(1, 7), 25), 1.5),
    "clusters of 5, a small cluster effect": (np.full(150, 5), 0.4),
}

without_check = patch.object(model_choice, "fit_and_check", training.fit_unchecked)
with_refits = patch.object(deletions, "_MANY_CLUSTERS", np.inf)


def cost() -> None:
    visits = clusroc.datasets.load_energy_ethiopia()

    def fit() -> None:
        clusroc.fit(f"lrconsaeu ~ {ENERGY_COVARIATES}", visits, classes="energy2", clusters="uqid")

    with without_check:
        unchecked = least_seconds(fit, 15)
    with with_refits:
        refitted = least_seconds(fit, 5)
    print(
        f"EnergyEthiopia: a fit takes {least_seconds(fit, 15) / unchecked:.2f} times as long with its check "
        f"as without; {refitted / unchecked:.2f} times if the check refits\n"
    )


def failures(sizes: np.ndarray, sigma_c: float, seed: list[int]) -> dict[str, bool]:
    coefficients = [[0, 0.4], [1.1, 0.3], [2.3, 0.5]]
    study = clusroc.simulate(sizes, coefficients, sigma_c=sigma_c, rng=np.random.default_rng(seed))
    with without_check:
        fit = clusroc.fit("y ~ x", study, classes="stage", clusters="cluster", order=[1, 2, 3])

    def fails() -> bool:
        return any(finding.failed for finding in Check(fit._estimator).findings if finding.name in PARTS)

    with with_refits:
        by_refits = fails()
    by_one_step = fails()
    return {"One step": by_one_step, "Refits": by_refits, "They disagree": by_one_step != by_refits}


def main(n_studies: int = 400) -> None:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    cost()
    rows = []
    for number, (name, (sizes, sigma_c)) in enumerate(DESIGNS.items()):
        studies = pd.DataFrame([failures(sizes, sigma_c, [22, number, seed]) for seed in range(n_studies)])
        rows.append({"Design": name, **(100 * studies.mean()).map("{:.1f}".format)})
    print(f"False alarms in percent of {n_studies} studies\n\n{markdown(rows)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
