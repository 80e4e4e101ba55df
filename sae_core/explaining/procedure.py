"""A methods section, written from the choices that were actually made."""

from sae_core.common.display import WHOLE_PERCENT
from sae_core.common.notices import counted
from sae_core.explaining import references as papers
from sae_core.explaining.registry import description_of, references_of
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import (
    describe_uncertainty,
)
from sae_core.preparing.smoothing import SMOOTHERS
from sae_core.study.procedure import Benchmark, Control
from sae_core.study.specifications import BEST
from sae_core.study.study import Study

_BENCHMARKS = {
    "raking": "raked (multiplied by factors found by iterative proportional fitting)",
    "additive": "shifted by the smallest equal amounts",
    "mse": "shifted in proportion to their mean squared errors",
}


def methods(study: Study, result: Result) -> list[str]:
    """Paragraphs, in the order of the procedure."""
    if result.model.final:
        return [text for text in (_data(study), f"{description_of(result.model)}.") if text]
    return [
        text
        for text in (_data(study), _model(study, result), describe_publishing(study), _errors(study, result))
        if text
    ]


def references(study: Study, result: Result) -> list[str]:
    cited = [*(references_of(study.source) if study.source else ()), *references_of(result.model, result.parts)]
    if result.weights:
        cited += [
            papers.BURNHAM_ANDERSON_2004,
            *(p for f in result.fits.values() for p in references_of(f.model, f.parts)),
        ]
    if not result.model.final:
        cited += [papers.BROWN_2001, *_papers_around_the_fit(study, result)]
    return sorted(set(cited))


def _papers_around_the_fit(study: Study, result: Result) -> list[str]:
    """For the scale, the limit, the benchmark and the bootstrap."""
    scale, benchmark = result.model.fitted_scale, study.benchmark and study.benchmark.method
    used = (
        (papers.FAY_HERRIOT_1979, scale == "log" or study.limit is not None or study.update is not None),
        (papers.SLUD_MAITI_2006, scale == "log" and result.model.corrects_bias),
        (papers.CARTER_ROLPH_1974, scale == "arcsine"),
        (papers.EFRON_MORRIS_1972, study.limit is not None),
        (papers.DEMING_STEPHAN_1940, benchmark == "raking"),
        (papers.DATTA_GHOSH_STEORTS_MAPLES_2011, benchmark in ("additive", "mse")),
        (papers.YOU_RAO_DICK_2004, benchmark is not None),
        (papers.GONZALEZ_MANTEIGA_2008, any(notice.code == "bootstrap" for notice in result.notices)),
    )
    return [paper for paper, applies in used if applies]


def _how_well(control: Control) -> str:
    if not control.given:
        return ""
    return (
        f" (each with a relative error of {100 * control.given_error:g}%)"
        if control.given_error
        else " (taken as exact)"
    )


def describe_benchmark(benchmark: Benchmark) -> str:
    sets = [
        f"{'the given' if each.given else 'the survey’s'} totals for "
        f"{'each ' if each.columns or each.by_size else ''}{each.describe()}{_how_well(each)}"
        for each in benchmark.controls
    ]
    weighted = f"weighted by “{benchmark.weight}”" if benchmark.weight else "with every area counting once"
    return f"{_BENCHMARKS[benchmark.method]} so that, {weighted}, they meet {' and '.join(sets)}"


def _data(study: Study) -> str:
    roles, policy = study.roles, study.variances
    sentences = [description_of(study.source)] if study.source else []
    sentences += [sentence for shape in study.shapes for sentence in shape.describe()]
    sentences += [
        f"{join.table} was joined on {', '.join(left for left, _ in join.keys)}." for join in study.joins if join.keys
    ]
    sentences += [f"“{column.name}” is {column.describe()}." for column in study.derived]
    if roles.estimate and roles.uncertainty:
        sentences.append(
            f"The direct estimates come from “{roles.estimate}”, and their uncertainty from "
            f"{describe_uncertainty(roles.uncertainty)}."
        )
    if policy.smoothing:
        which = "All sampling variances" if policy.smoothing.of_all else "Unusable sampling variances"
        sentences.append(f"{which} were replaced using {SMOOTHERS[policy.smoothing.suited_to(roles).method]}.")
    if policy.zero:
        sentences.append(
            f"A variance of zero was taken as {'a full count' if policy.zero == 'full-count' else 'untrustworthy'}."
        )
    if study.edits:
        sentences.append(f"Edits: {'; '.join(edit.describe() for edit in study.edits)}.")
    return " ".join(sentences)


def describe_weights(result: Result) -> str:
    return ", ".join(f"“{name}” {WHOLE_PERCENT(weight)}" for name, weight in result.weights.items())


def _within_sentence(phrase: str) -> str:
    return f"a {phrase[2:]}" if phrase.startswith("A ") else phrase


def _model(study: Study, result: Result) -> str:
    grouping = study.grouping
    sentences = [f"The model: {description_of(result.model, result.parts)}."]
    if result.weights:
        sentences = [
            "The model: a weighted average of specifications, with weights in proportion to exp(score / 2), where the "
            f"score is the log density of each area's direct estimate when it is left out: {describe_weights(result)}. "
            "Its errors add the spread between their estimates to their average error.",
            *(
                f"“{name}” is {_within_sentence(description_of(fit.model, fit.parts))}."
                for name, fit in result.fits.items()
            ),
        ]
    parts = [*grouping.columns, *([f"size class of “{grouping.sizes.column}”"] if grouping.sizes else [])]
    if parts:
        sentences.append(
            f"It was fitted apart for each {' and '.join(parts)} ({counted(len(result.groups.modelled), 'group')})."
        )
    if grouping.sizes and grouping.sizes.keep_largest:
        sentences.append(f"Areas of {max(grouping.sizes.breaks):,g} and over were not modelled.")
    for name, fit in result.fits.items():
        least = f", given at least {fit.minimum_cases} usable areas" if fit.minimum_cases else ""
        sentences.append(
            f"“{name}” regresses on {', '.join(['a constant', *(term.label for term in fit.terms)])}{least}."
        )
    if result.choice == BEST:
        sentences.append(
            "Each area took the fitted regression with the most covariates that it had data for and, between equals, "
            "the smaller model variance."
        )
    if result.modelled.observed.to_density is not None:
        sentences.append(
            "The direct estimates entered as a working response, with each sampling variance taken at the value that "
            "the model predicts, and the estimates are means."
        )
    whose = "model" if result.parts.unsized else "regression"
    sentences.append(f"An area with no usable direct estimate took the {whose}'s prediction.")
    if result.noticed("held-near-sample"):
        sentences.append(
            "Its covariates were held within a quarter of the sampled range beyond either end, and its interval then "
            "widened to contain the one that it would have had."
        )
    if study.left_out:
        sentences.append(f"Areas left out of the fit, which kept their direct estimates: {', '.join(study.left_out)}.")
    return " ".join(sentences)


def describe_publishing(study: Study) -> str:
    sentences = []
    if study.limit is not None:
        sentences.append(
            f"Each estimate was held within {study.limit:g} standard error of its direct estimate, on the model's "
            "scale."
        )
    if study.benchmark:
        sentences.append(f"The estimates were then {describe_benchmark(study.benchmark.weighted_for(study.roles))}.")
    if study.update:
        error = f"with a relative error of {100 * study.update_error:g}%" if study.update_error else "taken as exact"
        sentences.append(f"Last, they were carried to a later year by the factors in “{study.update}”, {error}.")
    return " ".join(sentences)


def _errors(study: Study, result: Result) -> str:
    policy, bands = study.interval_policy, study.bands
    if study.bootstrap and any(notice.code == "bootstrap" for notice in result.notices):
        sentences = [
            "Errors and 95% intervals come from a parametric bootstrap of the whole procedure, with "
            f"{study.bootstrap.replicates:,} replicates and seed {study.bootstrap.seed}."
        ]
    else:
        sentences = [
            "The error of each published number is the model's mean squared error plus the squared distance by which "
            "any limit, back-transformation or benchmark moved it. Its 95% interval is laid about the published number "
            "and widened to match."
        ]
        if any(fit.interval_variance is not None for _, fit, _ in result.modelled.sources()):
            sentences.append(
                "The interval's width is taken at the model variance that maximises the restricted likelihood times "
                "its square root, which is never 0."
            )
        if policy.gain_from_totals and study.benchmark and any(each.given for each in study.benchmark.controls):
            sentences.append("Both are conditional on the given totals.")
    if any(notice.code == "interval-to-edge" for notice in result.notices):
        sentences.append("An interval reaches 0 or 100% where the sample is there and the whole area may be too.")
    if result.noticed("limits-in-range"):
        sentences.append("Intervals stop at the edge of the possible range.")
    if result.noticed("impossible") or result.noticed("endless-error"):
        sentences.append("Estimates outside the possible range, or with no finite error, are withheld.")
    by = " A wider interval than the error implies counts in its place." if policy.flag_by_interval else ""
    return (
        f"{' '.join(sentences)} Estimates are flagged for caution above a relative error of {100 * bands.caution:g}%, "
        f"and to withhold above {100 * bands.withhold:g}%.{by}"
    )
