"""What the reports say, section by section."""

from collections.abc import Mapping
from dataclasses import replace

from clusroc.analysis.estimator import FEW_CLUSTERS, too_few_clusters
from clusroc.data.labels import order_text
from clusroc.inference.options import Options
from clusroc.messages import Option, Speller
from clusroc.reporting import pictures
from clusroc.reporting.analyses import Analyses, Screening, Work
from clusroc.reporting.document import Block, Bullets, Command, Document, Section
from clusroc.reporting.findings import Findings
from clusroc.reporting.methods import REFERENCES
from clusroc.reporting.overview import overview
from clusroc.reporting.settings import Provenance, versions
from clusroc.results.table import Table
from clusroc.wording import count

_VUS = (
    "The volume under the ROC surface (VUS) is the chance that the marker ranks three subjects, one from "
    "each class, in the right order. A useless marker scores 1/6 (0.167) and a perfect one 1."
)
_EMPIRICAL = (
    "The empirical VUS counts such triples in the data and needs no model. It pools all covariate values, so "
    "it can differ from the model's where the covariates matter. Otherwise a large gap suggests a poor fit."
)
_THRESHOLDS = (
    "A value up to threshold1 is called {0}, one above threshold2 {2}, and one between them {1}. The true "
    "class fractions tcf1, tcf2 and tcf3 are the shares of {0}, {1} and {2} that are then called rightly. "
    "GYI maximises their sum, CtP minimises their distance from (1, 1, 1), and MV maximises their product."
)
_MODEL = (
    "Each class has its own coefficients and residual SD (sigma_1 to sigma_3). sigma_c is the SD of the "
    "cluster effects, and the ICC the share of the variance that lies between clusters."
)
_RANKING = (
    "The p-value tests a marker against chance. The q-value is the false discovery rate among the markers "
    "with that p-value or a smaller one."
)


def document_of(findings: Findings, origin: Provenance, spell: Speller) -> Document:
    work, study = findings.work, findings.work.study
    advice = _jackknife_advice(work, origin, spell)
    if isinstance(work, Screening):
        marker, body = "each marker", _screen_sections(work, findings.shown["markers"])
    else:
        marker, body = work.marker, _analysis_sections(work, findings.shown, spell)
        if not study.order_given:
            advice.append(
                f"The order {order_text(study.class_labels)} was inferred from the data, which flatters a "
                f"weak marker. Check it, and give {spell(Option('order'))} if you knew it beforehand."
            )
    title = f"How well {marker} separates the classes of {study.class_column}"
    subtitle = (
        f"{origin.file_name}: {count(len(study.classes), 'row')} in {len(study.cluster_labels):,} "
        f"clusters ({study.cluster_column})." + ("" if origin.warnings else " There were no warnings.")
    )
    sections = [
        Section("Warnings", [Bullets(origin.warnings)] if origin.warnings else [], alert=True),
        Section("Advice", advice, alert=True),
        *body,
        Section("Methods", [findings.methods, Bullets(REFERENCES)]),
        Section("Versions and seed", _record(origin, findings.used_seed)),
    ]
    return Document(title, subtitle, [section for section in sections if section.blocks])


def _analysis_sections(analyses: Analyses, shown: Mapping[str, Table], spell: Speller) -> list[Section]:
    study = analyses.study
    accuracy: list[Block] = [_VUS, shown["vus"], shown["empirical_vus_unadjusted"], _EMPIRICAL]
    thresholds: list[Block] = [_THRESHOLDS.format(*study.class_labels), shown["thresholds"]]
    if analyses.thresholds.inference != "none":
        thresholds.append(_threshold_intervals(shown["thresholds"], analyses))
    if "tcfs" in shown:
        thresholds.append(shown["tcfs"])
    scale = " All are on the Box-Cox scale." if analyses.settings.lambda_range else ""
    return [
        Section("Data", [overview(study, {analyses.marker: study.marker})]),
        Section("Accuracy", [*accuracy, *pictures.accuracy(analyses)]),
        Section("Thresholds", [*thresholds, *pictures.thresholds(analyses)]),
        Section("Model", [_MODEL + scale, shown["parameters"], *pictures.checks(analyses, spell)]),
    ]


def _screen_sections(screening: Screening, ranking: Table) -> list[Section]:
    tests = [] if screening.settings.inference == "none" else [_RANKING]
    return [
        Section("Data", [overview(screening.study, {})]),
        Section("Ranking", [_VUS, *tests, ranking, *pictures.ranking(screening.result)]),
    ]


def _jackknife_advice(work: Work, origin: Provenance, spell: Speller) -> list[Block]:
    study, effective = work.study, work.study.effective_clusters
    # Without one of two clusters there is nothing to refit.
    if len(study.cluster_labels) == 2 or not too_few_clusters(
        study, Options.checked(work.settings.inference)
    ):
        return []
    return [
        f"The study has about {effective:.0f} effective clusters. With fewer than about {FEW_CLUSTERS}, the "
        "intervals in this report tend to be too narrow. Before you publish them, run the analysis again "
        f"with {spell(Option('inference', 'jackknife'))}, which leaves out one cluster at a time:",
        Command(origin.command_with_jackknife),
    ]


def _threshold_intervals(shown: Table, analyses: Analyses) -> Table:
    keys, limits = shown.frame[list(shown.exact)].copy(), analyses.thresholds.conf_int()
    texts = replace(shown, frame=limits, exact=()).cells(None)
    for number, (low, high) in enumerate((texts[:2], texts[2:]), 1):
        keys[f"ci_threshold{number}"] = [
            "" if "NaN" in ends else " to ".join(ends) for ends in zip(low[1:], high[1:], strict=True)
        ]
    title = f"{100 * analyses.thresholds.level:g}% confidence intervals of the thresholds"
    return Table(title, keys, exact=shown.exact, right=tuple(keys.columns[-2:]))


def _record(origin: Provenance, used_seed: bool) -> list[Block]:
    unused = (
        "not needed, as no bootstrap was run"
        if origin.seed is None
        else f"{origin.seed} (no bootstrap was run)"
    )
    facts = [
        f"Seed: {origin.seed if used_seed else unused}",
        "Versions: " + ", ".join(f"{name} {number}" for name, number in versions().items()),
        f"Data: {origin.file_name}" + (f", SHA-256 {origin.sha256}" if origin.sha256 else ""),
    ]
    return [Bullets(facts), "This command repeats the analysis:", Command(origin.command)]
