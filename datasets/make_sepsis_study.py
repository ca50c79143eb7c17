"""Write sepsis_study.csv, a simulated multi-centre study. No real patient or hospital is in it.

Run it from the repository's root: python datasets/make_sepsis_study.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

PATIENTS_PER_HOSPITAL = [170, 140, 120, 95, 80, 70, 65, 55, 50, 45, 35, 30, 24, 18, 14, 6]
# On the scale of the log marker, whose SD within a hospital and a class is about 1.
MEAN_SEPARATION = 1.4
RISE_WITH_IMPAIRED_KIDNEYS = 0.8


def make_study() -> pd.DataFrame:
    generator = np.random.default_rng(2027)
    n_hospitals = len(PATIENTS_PER_HOSPITAL)
    hospital = np.repeat(np.arange(n_hospitals), PATIENTS_PER_HOSPITAL)
    n_patients = len(hospital)
    prevalence = generator.uniform(0.2, 0.4, n_hospitals)
    prevalence[-1] = 0  # the smallest hospital saw no sepsis
    has_sepsis = generator.random(n_patients) < prevalence[hospital]
    is_impaired = generator.random(n_patients) < 0.25

    baseline = generator.normal(-1.2, 0.3, n_hospitals)
    separation = generator.normal(MEAN_SEPARATION, 0.35, n_hospitals)
    severity = generator.normal(0, 0.8, n_patients)
    level = baseline[hospital] + separation[hospital] * has_sepsis + severity
    level += RISE_WITH_IMPAIRED_KIDNEYS * is_impaired

    # The sicker a patient with sepsis is, the more often blood is drawn.
    n_samples = 1 + generator.poisson(0.5 * np.exp(has_sepsis * (0.3 + 0.9 * severity)))
    patient = np.repeat(np.arange(n_patients), np.minimum(n_samples, 6))
    return pd.DataFrame(
        {
            "hospital": [f"Hospital {chr(ord('A') + code)}" for code in hospital[patient]],
            "patient": [f"P{number + 1:04d}" for number in patient],
            "kidneys": np.where(is_impaired, "impaired", "normal")[patient],
            "sepsis": np.where(has_sepsis, "yes", "no")[patient],
            "marker": np.exp(level[patient] + generator.normal(0, 0.5, len(patient))).round(3),
        }
    )


if __name__ == "__main__":
    make_study().to_csv(Path(__file__).with_name("sepsis_study.csv"), index=False, lineterminator="\n")
