"""One loader per data set."""

from pathlib import Path

import pandas as pd

from clusroc.datasets.published import locate
from clusroc.docstrings import documented
from clusroc.files.formats.r import read_frame


def load_memory_clinic() -> pd.DataFrame:
    """A simulated study of two biomarkers of cognitive decline. It is bundled, so it loads offline.

    Returns
    -------
    pandas.DataFrame
        A row per simulated patient: ``patient``, ``clinic`` (the cluster), ``stage`` (healthy, early,
        late), ``age``, ``sex``, and the markers ``tau`` and ``nfl``.
    """
    return _read_bundled("memory_clinic.csv")


def load_lesion_readings() -> pd.DataFrame:
    """A simulated reader study of two kinds of scan, with one to four lesions per patient. It is bundled.

    Returns
    -------
    pandas.DataFrame
        A row per simulated reading: ``patient`` (the cluster), ``lesion`` (the case), ``truth`` (benign or
        malignant), ``modality`` (CT or MRI), ``reader``, and a ``rating`` from 1 to 5.
    """
    return _read_bundled("lesion_readings.csv")


def load_sepsis_study() -> pd.DataFrame:
    """A simulated study of a blood test for sepsis at 16 hospitals. It is bundled.

    Returns
    -------
    pandas.DataFrame
        A row per simulated blood sample: ``hospital``, ``patient`` (who has one to six samples), ``kidneys``
        (normal or impaired), ``sepsis`` (no or yes) and the ``marker``.
    """
    return _read_bundled("sepsis_study.csv")


@documented
def load_mouse_neurons(*, download: bool = True) -> pd.DataFrame:
    """Gene expression in 860 cortical neurons of 23 mouse genotypes.

    From the Allen Institute for Brain Science; the subset is that of To et al. (2022).

    {download}

    Returns
    -------
    pandas.DataFrame
        The class is ``subclass_label``, the cluster ``genotype_id`` and the marker ``Lamp5_cpm``.
    """
    return _read_r("MouseNeurons", download)


@documented
def load_energy_ethiopia(*, download: bool = True) -> pd.DataFrame:
    """Cooking fuel in 2,088 visits to 1,123 urban households (Alem, Beyene, Köhlin and Mekonnen, 2016).

    {download}

    Returns
    -------
    pandas.DataFrame
        The class is ``energy2`` (1 clean fuel, 2 mixed, 3 biomass), the cluster ``uqid`` and the marker
        ``lrconsaeu``.
    """
    return _read_r("EnergyEthiopia", download)


@documented
def load_synovitis(*, download: bool = True) -> pd.DataFrame:
    """Cell counts in the synovial biopsies of 92 patients with six diagnoses (Beffa et al., 2013).

    {download}

    Returns
    -------
    pandas.DataFrame
        The class is ``Disease``; the ten markers run from ``CD15`` to ``CD68subintimaTIC``.
    """
    return pd.read_csv(locate("sim.txt.gz", download=download), sep="\t")


@documented
def load_alzheimer(*, download: bool = True) -> pd.DataFrame:
    """Fourteen test scores of 118 subjects in three stages of Alzheimer's disease.

    From Luo and Xiong's R package DiagTest3Grp.

    {download}

    Returns
    -------
    pandas.DataFrame
        The class is ``group`` (D-, D0, D+, from healthy to ill). The scores fall with severity.
    """
    return _read_r("AL", download)


def _read_bundled(name: str) -> pd.DataFrame:
    path = Path(__file__).with_name(name)
    if not path.exists():  # in a checkout, the one copy is in the top-level folder
        path = Path(__file__).parents[2] / "datasets" / name
    return pd.read_csv(path)


def _read_r(name: str, download: bool) -> pd.DataFrame:
    return read_frame(locate(f"{name}.rda", download=download), name)
