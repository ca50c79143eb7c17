"""Write lesion_readings.csv, a simulated reader study. No real patient or reader is in it.

Run it from the repository's root: python datasets/make_lesion_readings.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

N_PATIENTS = 50
READERS = "ABCDEF"
# How far a malignant lesion's impression lies above a benign one's.
SEPARATION = {"CT": 1.3, "MRI": 1.9}
# The impressions at which a rating moves up from 1 to 5.
GRADE_LIMITS = [-0.3, 0.4, 1.1, 1.8]


def make_study() -> pd.DataFrame:
    generator = np.random.default_rng(2026)
    patient = np.repeat(np.arange(N_PATIENTS), generator.integers(1, 5, N_PATIENTS))
    n_lesions = len(patient)
    is_malignant = generator.random(n_lesions) < generator.beta(1.5, 2, N_PATIENTS)[patient]

    def appearance(sd: float) -> np.ndarray:
        """A patient's lesions look alike."""
        return generator.normal(0, sd, N_PATIENTS)[patient] + generator.normal(0, sd, n_lesions)

    in_any_modality = appearance(0.45)
    skills = generator.normal(0, 0.2, len(READERS))
    lesions = {
        "patient": [f"P{number + 1:02d}" for number in patient],
        "lesion": np.arange(1, n_lesions + 1),
        "truth": np.where(is_malignant, "malignant", "benign"),
    }
    sessions = []
    for modality, separation in SEPARATION.items():
        seen = in_any_modality + appearance(0.3)
        for reader, skill in zip(READERS, skills, strict=True):
            gap = separation + skill + generator.normal(0, 0.1)
            impression = seen + gap * is_malignant + generator.normal(0, 0.6, n_lesions)
            rating = 1 + np.searchsorted(GRADE_LIMITS, impression)
            sessions.append(
                pd.DataFrame(lesions | {"modality": modality, "reader": reader, "rating": rating})
            )
    return pd.concat(sessions)


if __name__ == "__main__":
    make_study().to_csv(Path(__file__).with_name("lesion_readings.csv"), index=False, lineterminator="\n")
