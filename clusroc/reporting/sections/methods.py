"""The methods, for a paper. Each sentence is built from what was run."""

from collections.abc import Sequence

from clusroc.accuracy.criteria import Goal
from clusroc.analysis.decisions.goals import CRITERION_WORDS
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted
from clusroc.reporting.markers.marker import ChosenBy, Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.pairs import Pair
from clusroc.reporting.markers.units import measured_units
from clusroc.reporting.sections import prose, uncertainty
from clusroc.reporting.sections.cutoffs import cutoff_texts
from clusroc.reporting.settings import CutoffRequest
from clusroc.results import phrases
from clusroc.wording import joined, label_text


def of_marker(marker: Marker) -> str:
    study = marker.study
    model = marker.model
    kind = "the binary test " if model is None and marker.counts.is_binary else ""
    order_source = "mean ranks" if model is None else model.description.order_source
    counted = [
        f"We assessed how well {kind}{unquoted(study.marker_name)} separates {phrases.sample(study)}",
        phrases.class_order(study, marker.counts.sign, f"the marker's {order_source}"),
        f"The {phrases.measure_in_full(study.n_classes)} was counted (Mann-Whitney), with ties sharing the "
        f"credit{_counted_interval(marker)}.",
        "Neighbouring classes were compared by their counted AUC." if study.n_classes > 2 else "",
    ]
    rates = [*_counted_rates(marker), _targets(marker.counts.request)]
    paragraphs = [[*counted, "No model was fitted.", *rates]]
    if model is not None:
        paragraphs = [counted, _model(marker, model), rates]
    return "\n\n".join(map(prose.paragraph, paragraphs))


def of_side_analyses(marker: Marker, model: ModelResults) -> str:
    """What the appendix adds."""
    measure = marker.counts.measure
    sentences = []
    if model.alternatives:
        models = joined([f"a {other.title}" for other in model.alternatives])
        errors = (
            f", with intervals by the {model.alternatives_inference} method" if marker.has_intervals else ""
        )
        sentences.append(
            f"As a sensitivity analysis, the {measure} of {marker.name} was also estimated by "
            f"{models}{errors}."
        )
    if model.average is not None and model.points is not None:
        sentences.append(f"A model's overall {measure} is the average over the subjects' own covariates.")
        if model.average.inference != model.hum.inference:
            sentences.append(
                f"Its interval, and the band of the {measure} in the figure, are by the "
                f"{model.average.inference} method."
            )
    if model.hum_by_jackknife is not None:
        sentences.append(f"As the clusters are few, the model's {measure} also has jackknife intervals.")
    if model.validation is not None:
        unit = marker.study.unit
        sentences.append(
            f"The thresholds were validated by classifying each {unit} with the model refitted without it."
        )
    return " ".join(sentences)


def of_comparisons(pairs: Sequence[Pair], margin: float | None) -> str:
    marker = pairs[0].first
    measure = marker.counts.measure
    sentences = []
    counted = [pair for pair in pairs if pair.counted is not None]
    if counted:
        rows = ", on the rows that have both" if all(pair.is_paired for pair in counted) else ""
        tests = f", with two-sided tests ({_variance_source(marker.study)})" if marker.has_intervals else ""
        sentences.append(f"Markers were compared by the difference in their counted {measure}{rows}{tests}.")
    modelled = [pair.modelled for pair in pairs if pair.modelled is not None]
    if modelled:
        tests = f", with the {modelled[0].inference} method" if marker.has_intervals else ""
        sentences.append(f"Their models were compared by the {measure} averaged over the subjects{tests}.")
    if marker.has_intervals and margin is not None:
        sentences.append(
            "A marker counted as non-inferior if the lower "
            f"{phrases.level_words(marker.counts.settings.level)} "
            f"confidence limit of the difference lay above −{margin:g}."
        )
    if marker.has_intervals and len(pairs) > 1:
        sentences.append("The p-values do not allow for the number of comparisons.")
    return " ".join(sentences)


def _variance_source(study: FormulaStudy) -> str:
    return "DeLong et al., 1988" if study.clusters is None else "Obuchowski, 1997"


def _counted_interval(marker: Marker) -> str:
    if not marker.has_intervals:
        return ""
    clusters = "" if marker.study.clusters is None else " allows for the clusters and"
    return (
        f". Its logit t interval ({_variance_source(marker.study)}){clusters} is corrected for small samples"
    )


def _model(marker: Marker, model: ModelResults) -> list[str]:
    description = model.description
    sentences = [
        description.methods,
        model.check.present().methods,
        f"The {marker.counts.measure} was also computed from the model{phrases.at_points(model.points)}"
        f"{description.hum_definition}.",
        _modelled_thresholds(model),
        *uncertainty.of_model(model),
    ]
    if marker.usable_model is not None and model.adjusted_roc is not None:
        sentences.append(
            "The covariate-adjusted ROC curve (Janes and Pepe, 2009) was counted on each subject's placement "
            "in the model's healthy class."
        )
    return sentences


def _modelled_thresholds(model: ModelResults) -> str:
    study = model.study
    rates = (
        "sensitivity and specificity"
        if study.n_classes == 2
        else "the share of each class classified correctly"
    )
    criteria = joined([_criterion(goal, study.n_classes) for goal in model.goals])
    text = f"Thresholds (cut-offs) and their true class fractions (TCFs; {rates}) were found by {criteria}"
    if study.n_classes > 2:
        sources = [
            "Nakas et al., 2010" if goal.criterion == "GYI" else "Attwood et al., 2014"
            for goal in model.goals
        ]
        text += f" ({'; '.join(dict.fromkeys(sources))})"
    if model.goals[0].floor is not None:
        position, least_share = model.goals[0].floor
        label = label_text(study.class_labels[position])
        text += f", subject to a TCF of at least {least_share:g} in class {label}"
    if model.fit.boxcox_lambda is not None:
        text += ", and are given on the untransformed scale"
    return f"{text}."


def _criterion(goal: Goal, n_classes: int) -> str:
    name = CRITERION_WORDS[goal.criterion]
    if goal.criterion == "GYI" and n_classes > 2:
        name = "the generalised Youden index"
    if not goal.is_weighted:
        return f"{name} ({goal.criterion})"
    weights = " : ".join(f"{weight:.4g}" for weight in goal.weights or ())
    return f"{name} ({goal.criterion}) with class weights {weights}"


def _counted_rates(marker: Marker) -> list[str]:
    study = marker.study
    chosen_by, thresholds, _ = marker.cutoffs
    noun = prose.cutoff_noun(study)
    criterion = CRITERION_WORDS[marker.counts.criterion]
    where = {
        ChosenBy.NOBODY: "",
        ChosenBy.USER: f" at the given {noun} {joined(cutoff_texts(marker) or [''])}",
        ChosenBy.COUNTING: f" at the observed {noun} that did best by {criterion}",
        ChosenBy.MODEL: f" at the model's {noun} by {criterion}",
    }[chosen_by]
    if thresholds is None:
        where += ", for each subject's own covariates"
    sentences = [f"Sensitivity, specificity, predictive values and likelihood ratios were counted{where}."]
    if marker.has_intervals:
        level = phrases.level_words(marker.counts.settings.level)
        clusters = "" if study.clusters is None else ", and allow for the clusters"
        sentences.append(f"Their {level} confidence intervals are on the logit or log scale{clusters}.")
        if chosen_by is ChosenBy.MODEL and study.n_units > 2:
            sentences.append(f"They come from a jackknife that chose the {noun} anew in each refit.")
        elif chosen_by is not ChosenBy.NOBODY:
            sentences.append(f"They take the {noun} as fixed.")
    is_stated = marker.counts.request.prevalence is not None
    sentences.append(f"Predictive values are for {'a stated' if is_stated else 'the observed'} prevalence.")
    units = measured_units(study)
    if units is not None and chosen_by is not ChosenBy.NOBODY:
        sentences.append(f"Cut-offs are reported in the units of {units.column}.")
    return sentences


def _targets(request: CutoffRequest) -> str:
    thresholds = []
    if request.sensitivity is not None:
        thresholds.append(f"a rule-out threshold for a sensitivity of {request.sensitivity:g}")
    if request.specificity is not None:
        thresholds.append(f"a rule-in threshold for a specificity of {request.specificity:g}")
    if not thresholds:
        return ""
    zone = ", with a grey zone between them" if len(thresholds) == 2 else ""
    return f"We also found {joined(thresholds)}{zone}, by counting."
