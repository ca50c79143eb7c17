"""The simulated designs that the calibration benchmarks share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import clusroc

# Means 0.3x, 1 + 0.5x and 2.2 + 0.4x, judged at x = 0.5.
COEFFICIENTS = np.array([[0, 0.3], [1, 0.5], [2.2, 0.4]])
RESIDUAL_SDS = np.array([1, 0.8, 1.2])
AT = {"x": 0.5}
ORDER = (1, 2, 3)
# Values of sigma_c, which give an ICC of 0.08 and of 0.5.
LOW_ICC = 0.3
HIGH_ICC = 1.0
# Under Box-Cox the model is shrunk and shifted, so that the marker is skewed and never out of range.
POWER = 0.25
SHRINK = 0.6
SHIFT = 2.0


@dataclass(frozen=True)
class Design:
    n_clusters: int
    lopsided: bool
    apart: bool
    sigma_c: float
    boxcox: bool

    def describe(self) -> str:
        traits = [
            f"{self.n_clusters} {'lopsided' if self.lopsided else 'equal'}",
            "apart" if self.apart else "mixed",
            "high ICC" if self.sigma_c == HIGH_ICC else "low ICC",
        ]
        if self.boxcox:
            traits.append("Box-Cox")
        return ", ".join(traits)

    @property
    def sizes(self) -> np.ndarray:
        """12 each, or from 3 to 120 in geometric steps."""
        if self.lopsided:
            return np.geomspace(3, 120, self.n_clusters).round().astype(int)
        return np.full(self.n_clusters, 12)

    def simulate(self, generator: np.random.Generator) -> pd.DataFrame:
        # Apart: each cluster draws 80% of its subjects from one class, the classes taking turns.
        shares = 0.1 + 0.7 * np.eye(3)[np.arange(self.n_clusters) % 3] if self.apart else np.ones(3)
        shrink = SHRINK if self.boxcox else 1
        shift = SHIFT if self.boxcox else 0
        return clusroc.simulate(
            self.sizes,
            shrink * COEFFICIENTS + [shift, 0],
            sigma_c=shrink * self.sigma_c,
            sigma=shrink * RESIDUAL_SDS,
            class_shares=shares,
            boxcox_lambda=POWER if self.boxcox else None,
            rng=generator,
        )

    def fit(self, study: pd.DataFrame, marker: str = "y") -> clusroc.Fit:
        options = {"classes": "stage", "clusters": "cluster", "order": ORDER, "boxcox": self.boxcox}
        return clusroc.fit(f"{marker} ~ x", study, **options)

    def to_marker(self, values: np.ndarray) -> np.ndarray:
        """From the scale of COEFFICIENTS."""
        return (1 + POWER * (SHIFT + SHRINK * values)) ** (1 / POWER) if self.boxcox else values


DESIGNS = (
    Design(8, False, False, LOW_ICC, False),
    Design(8, False, True, HIGH_ICC, True),
    Design(8, True, False, HIGH_ICC, False),
    Design(15, False, False, HIGH_ICC, False),
    Design(15, False, True, LOW_ICC, False),
    Design(15, True, False, LOW_ICC, True),
    Design(15, True, True, HIGH_ICC, False),
    Design(30, False, False, HIGH_ICC, True),
    Design(30, True, False, HIGH_ICC, False),
    Design(30, True, True, LOW_ICC, True),
    Design(100, False, False, LOW_ICC, True),
    Design(100, True, True, HIGH_ICC, False),
)


def markdown(rows: list[dict[str, object]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
