"""What the models of related outcomes and of several years both show: their parameters, and a sampler's work."""

from typing import TypeVar

import numpy as np

from sae_core.charts.theme import MODEL, NEUTRAL, bars
from sae_core.common.display import COUNT, WHOLE_PERCENT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import name_some
from sae_core.evaluation.shrinkage import median
from sae_core.explaining.base import Columns, Explanation, Picture, Subject, by_area, by_group, error_format, scale_note
from sae_core.families.joint.base import Joint, JointDetail, PriorOf
from sae_core.families.joint.settings import Simulation
from sae_core.models.common.results import LikelihoodFit
from sae_core.models.joint.posterior import LARGEST_R_HAT, SMALLEST_SAMPLE_SIZE, BayesFit
from sae_core.pipeline.fitting import SpecificationFit

_R = TypeVar("_R", bound=LikelihoodFit | BayesFit)
_PRIORS: dict[PriorOf, str] = {
    "model": "Model covariance (A)",
    "each-year": "Each year's model covariance (Ψ)",
    "yearly-step": "A yearly step's covariance (W)",
}


def joint_details(fit: SpecificationFit, *kinds: type[_R]) -> list[JointDetail[_R]]:
    """Each group's detail, whose result must be of one of these kinds."""
    details = fit.details(JointDetail)
    assert all(isinstance(detail.result, kinds) for detail in details)
    return details


def describe_outcomes(model: Joint) -> str:
    if not model.outcomes:
        return ""
    covariances = "taken as zero where not given" if model.unstated_pairs else "given"
    listed = name_some([f"“{each.column}”" for each in model.outcomes])
    return f", jointly with {listed} (sampling covariances {covariances})"


def describe_simulation(simulation: Simulation) -> str:
    draws = f"{simulation.draws:,} draws after {simulation.warmup:,} of warm-up"
    return f"{simulation.chains} chains of {draws}, seed {simulation.seed}"


def covariance_sheet(fit: SpecificationFit) -> Sheet:
    def columns(detail: JointDetail) -> Columns:
        names, matrix = detail.cells.outcomes, detail.model_covariance
        spread = np.sqrt(matrix[0, 0] * np.diag(matrix))
        found = {"Outcome": names, **{f"With {name}": matrix[:, k] for k, name in enumerate(names)}}
        return found | {f"Correlation with {names[0]}": matrix[0] / np.where(spread > 0, spread, np.nan)}

    frame = by_group(fit, map(columns, fit.details(JointDetail)))
    formats = {name: significant(frame[name]) for name in frame if name.startswith("With ")}
    note = "How the outcomes' true values stray from their regressions together. The diagonal holds the variances."
    return Sheet("Model covariance (A)", frame, formats | {frame.columns[-1]: Format(2)}, f"{note} {scale_note(fit)}")


def coefficients_sheet(fit: SpecificationFit) -> Sheet:
    def columns(detail: JointDetail) -> Columns:
        cells, errors = detail.cells, np.sqrt(np.diag(detail.result.coefficient_covariance))
        pairs = zip(detail.result.coefficients, errors, [significant(error, 2) for error in errors], strict=True)
        return {
            "Outcome": np.repeat(cells.outcomes, [len(names) for names in cells.regressors]),
            "Term": [name for names in cells.regressors for name in names],
            "Coefficient": [f"{shown(value)} ({shown(error)})" for value, error, shown in pairs],
        }

    frame = by_group(fit, map(columns, fit.details(JointDetail)))
    return Sheet("Each outcome's regression", frame, note="Standard errors are in brackets.")


def parameter_sheets(fit: SpecificationFit) -> list[Sheet]:
    return [covariance_sheet(fit), coefficients_sheet(fit)]


def convergence_sheet(fit: SpecificationFit) -> Sheet:
    parts = (
        {
            "Converged": ["yes" if detail.result.converged else "no"],
            "Largest R-hat": detail.result.r_hat.max(),
            "Smallest effective sample size": detail.result.effective_sample_size.min(),
            "Largest Monte Carlo error": detail.own(detail.result.monte_carlo_error).max(),
        }
        for detail in joint_details(fit, BayesFit)
    )
    frame = by_group(fit, parts)
    shown = (Format(3), COUNT, significant(frame["Largest Monte Carlo error"], 2))
    note = (
        f"Wanted: R-hat under {LARGEST_R_HAT}, for the model variances too, and an effective sample size of "
        f"{SMALLEST_SAMPLE_SIZE}. Monte Carlo error is about how far another seed would move an estimate."
    )
    return Sheet("Convergence", frame, dict(zip(frame.columns[-3:], shown, strict=True)), f"{note} {scale_note(fit)}")


def variance_split_sheet(subject: Subject) -> Sheet:
    """Table 8 of Kim (2002)."""

    def columns(detail: JointDetail[BayesFit]) -> Columns:
        result = detail.result
        found = {
            "Estimate": result.estimate,
            "Posterior variance": result.mse,
            "V1": result.variance_of_means,
            "V2": result.mean_of_variances,
            "Monte Carlo error": result.monte_carlo_error,
            "R-hat": result.r_hat,
            "Effective sample size": result.effective_sample_size,
        }
        return {label: detail.own(values) for label, values in found.items()}

    fit = subject.fit
    frame = by_area(subject, map(columns, joint_details(fit, BayesFit)))
    variance, noise = significant(frame["V1"], 3), significant(frame["Monte Carlo error"], 2)
    shown = (error_format(fit), variance, variance, variance, noise, Format(3), COUNT)
    note = "V1 comes from not knowing the coefficients and covariances. V2 would remain if they were known."
    formats = dict(zip(frame.columns[-7:], shown, strict=True))
    return Sheet("Posterior variance, split", frame, formats, f"{note} {scale_note(fit)}")


def priors_sheet(fit: SpecificationFit) -> Sheet:
    def columns(detail: JointDetail) -> Columns:
        stated = {"Coefficients": "Flat"} | ({} if detail.priors else {_PRIORS["model"]: "Flat"})
        for of, prior in detail.priors.items():
            shown = significant(np.diag(prior.scale).min(), 3)
            rows = "; ".join(" ".join(map(shown, row)) for row in prior.scale)
            stated[_PRIORS[of]] = f"Inverse Wishart with {prior.df:g} degrees of freedom and scale [{rows}]"
        return {"Of": list(stated), "Prior": list(stated.values())}

    return Sheet("Priors", by_group(fit, map(columns, fit.details(JointDetail))), note=scale_note(fit))


def explain_posterior(subject: Subject) -> Explanation:
    details = joint_details(subject.fit, BayesFit)
    parameters, rest, noise = np.concatenate(
        [
            [
                d.own(part)
                for part in (d.result.variance_of_means, d.result.mean_of_variances, d.result.monte_carlo_error)
            ]
            for d in details
        ],
        axis=1,
    )
    finding = "The simulation has not converged: do not publish these estimates yet."
    if all(detail.result.converged for detail in details):
        whole = parameters + rest
        finding = (
            f"The simulation has converged: its noise is {typical_percent(median(noise / np.sqrt(whole)))} of the "
            "typical error. Not knowing the model's parameters makes up "
            f"{WHOLE_PERCENT(parameters.sum() / whole.sum())} of the variance."
        )
    split = np.array([parameters.mean(), rest.mean()])
    labels = ["Not knowing the parameters (V1)", "Left if they were known (V2)"]
    chart = bars(labels, split, significant(split, 3), [NEUTRAL, MODEL], "Average posterior variance")
    sheets = [convergence_sheet(subject.fit), variance_split_sheet(subject), priors_sheet(subject.fit)]
    return Explanation(finding, pictures=[Picture(chart, "Posterior variance")], sheets=sheets)
