"""The literature. A report lists the works that its methods cite, and no others."""

from collections.abc import Iterable

_WORKS = {
    "Attwood et al., 2014": (
        "Attwood, Tian and Xiong (2014). Diagnostic thresholds with three ordinal groups. Journal of "
        "Biopharmaceutical Statistics 24(3), 608-633. doi:10.1080/10543406.2014.888437"
    ),
    "DeLong et al., 1988": (
        "DeLong, DeLong and Clarke-Pearson (1988). Comparing the areas under two or more correlated receiver "
        "operating characteristic curves: a nonparametric approach. Biometrics 44(3), 837-845."
    ),
    "Janes and Pepe, 2009": (
        "Janes and Pepe (2009). Adjusting for covariate effects on classification accuracy using the "
        "covariate-adjusted receiver operating characteristic curve. Biometrika 96(2), 371-382."
    ),
    "Liang and Zeger, 1986": (
        "Liang and Zeger (1986). Longitudinal data analysis using generalized linear models. Biometrika "
        "73(1), 13-22. doi:10.1093/biomet/73.1.13"
    ),
    "Nakas et al., 2010": (
        "Nakas, Alonzo and Yiannoutsos (2010). Accuracy and cut-off point selection in three-class "
        "classification problems using a generalization of the Youden index. Statistics in Medicine 29(28), "
        "2946-2955. doi:10.1002/sim.4044"
    ),
    "Obuchowski, 1997": (
        "Obuchowski (1997). Nonparametric analysis of clustered ROC curve data. Biometrics 53(2), 567-578."
    ),
    "To et al., 2023": (
        "To, Adimari and Chiogna (2023). ClusROC: an R package for ROC analysis in three-class "
        "classification problems for clustered data. The R Journal 15(1), 254-270."
    ),
}


def reference_list(methods: str, supplied: Iterable[str] = ()) -> list[str]:
    """The works above that ``methods`` cites, and those that results supplied, each once and by author."""
    cited = [work for citation, work in _WORKS.items() if citation in methods]
    by_authors_and_year = {work.partition(")")[0]: work for work in (*supplied, *cited)}
    return sorted(by_authors_and_year.values())
