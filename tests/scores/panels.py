import numpy as np
import pandas as pd


def panel(n_classes, rng=0, n_sites=12, size=15):
    """Simulated: ``a`` rises with the stage, ``b`` falls, and ``c`` is noise."""
    generator = np.random.default_rng(rng)
    site = np.repeat(np.arange(n_sites), size)
    stage = generator.integers(n_classes, size=len(site))
    markers = stage[:, None] * [1.4, -0.7, 0] + generator.normal(size=(len(site), 3))
    markers += generator.normal(0, 0.3, (n_sites, 3))[site]
    return pd.DataFrame(markers, columns=["a", "b", "c"]).assign(
        site=site,
        stage=stage,
        age=generator.integers(45, 86, len(site)),
        sex=generator.choice(["F", "M"], len(site)),
    )
