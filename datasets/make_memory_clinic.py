"""Write memory_clinic.csv, a simulated study. No real patient is in it.

Run it from the repository's root: python datasets/make_memory_clinic.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

STAGES = np.array(["healthy", "early", "late"])
CLINIC_SIZES = [62, 55, 48, 44, 41, 38, 36, 33, 30, 28, 26, 24, 22, 20, 17, 16]
# On the log scale, a row per stage: the level at age 70, the rise per decade, and that for women.
TAU = np.array([[0.45, 0.14, 0.03], [0.95, 0.08, 0.07], [1.45, 0.01, 0.08]])
NFL = np.array([[2.75, 0.26, -0.03], [3.05, 0.22, -0.03], [3.42, 0.17, -0.02]])
TAU_SDS, NFL_SDS = (0.16, 0.28, 0.31, 0.36), (0.13, 0.30, 0.33, 0.37)
MARKER_CORRELATION = 0.4


def make_study() -> pd.DataFrame:
    generator = np.random.default_rng(2026)
    clinic = np.repeat(np.arange(len(CLINIC_SIZES)), CLINIC_SIZES)
    size = len(clinic)
    # Clinics differ in their case mix, and later stages come at a higher age.
    case_mix = generator.dirichlet([8, 7, 5], len(CLINIC_SIZES))
    stage = np.array([generator.choice(3, p=case_mix[number]) for number in clinic])
    age = np.clip(generator.normal(68 + 3 * stage, 8), 50, 92).round().astype(int)
    woman = generator.random(size) < 0.55
    design = np.column_stack([np.ones(size), (age - 70) / 10, woman])
    correlation = [[1, MARKER_CORRELATION], [MARKER_CORRELATION, 1]]
    noise = generator.multivariate_normal([0, 0], correlation, size, method="cholesky")

    def marker(coefficients: np.ndarray, sds: tuple[float, ...], residuals: np.ndarray) -> np.ndarray:
        effects = generator.normal(0, sds[0], len(CLINIC_SIZES))[clinic]
        return np.exp(np.vecdot(design, coefficients[stage]) + effects + np.array(sds[1:])[stage] * residuals)

    return pd.DataFrame(
        {
            "patient": [f"P{number + 1:03d}" for number in range(size)],
            "clinic": [f"C{number + 1:02d}" for number in clinic],
            "stage": STAGES[stage],
            "age": age,
            "sex": np.where(woman, "F", "M"),
            "tau": marker(TAU, TAU_SDS, noise[:, 0]).round(2),
            "nfl": marker(NFL, NFL_SDS, noise[:, 1]).round(1),
        }
    )


if __name__ == "__main__":
    make_study().to_csv(Path(__file__).with_name("memory_clinic.csv"), index=False, lineterminator="\n")
