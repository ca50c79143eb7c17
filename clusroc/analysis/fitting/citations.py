"""The works that the methods sentences of a model and of its check cite."""

from typing import NamedTuple


class Work(NamedTuple):
    """As a sentence cites it, and as a list of references has it."""

    citation: str
    reference: str


BOX_COX = Work(
    "Box and Cox, 1964",
    "Box and Cox (1964). An analysis of transformations. Journal of the Royal Statistical Society B 26(2), "
    "211-252.",
)
MUNDLAK = Work(
    "Mundlak, 1978", "Mundlak (1978). On the pooling of time series and cross section data. Econometrica 46."
)
NAKAS_YIANNOUTSOS = Work(
    "Nakas and Yiannoutsos, 2004",
    "Nakas and Yiannoutsos (2004). Ordered multiple-class ROC analysis with continuous measurements. "
    "Statistics in Medicine 23(22), 3437-3449. doi:10.1002/sim.1917",
)
TO_ET_AL = Work(
    "To et al., 2022",
    "To, Adimari, Chiogna and Risso (2022). Receiver operating characteristic estimation and threshold "
    "selection criteria in three-class classification problems for clustered data. Statistical Methods "
    "in Medical Research 31(7), 1325-1341. doi:10.1177/09622802221089029",
)
TOSTESON_BEGG = Work(
    "Tosteson and Begg, 1988",
    "Tosteson and Begg (1988). A general regression methodology for ROC curve estimation. Medical "
    "Decision Making 8, 204-215.",
)
XIONG_ET_AL = Work(
    "Xiong et al., 2018",
    "Xiong, Luo, Chen, Gao, Liu, Wang, Bateman and Morris (2018). Estimating diagnostic accuracy for "
    "clustered ordinal diagnostic groups in the three-class case: application to the early diagnosis of "
    "Alzheimer disease. Statistical Methods in Medical Research 27(3), 701-714. "
    "doi:10.1177/0962280217742539",
)
