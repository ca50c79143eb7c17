import numpy as np
import pandas as pd

from tests.studies import with_classes


def cohort(n_classes, rng=0):
    """Simulated, with a covariate and a marker of every kind."""
    study = with_classes(n_classes, sizes=(25,) * 12, rng=rng)
    generator = np.random.default_rng(rng)
    edges = [-np.inf, -1, 0, 0.8, 1.6, 2.4, 3.5, np.inf]
    return study.assign(
        cluster="Clinic-" + study["cluster"].astype(str),
        age=np.clip(np.round(65 + 10 * study["x"]), 45, 85),
        sex=generator.choice(["F", "M"], len(study)),
        falling=1 / study["skewed"],
        grade=pd.cut(study["y"], edges, labels=list("gfedcba")),
        score=study["y"].round(),
        w=generator.uniform(1, 3, len(study)),
    )
