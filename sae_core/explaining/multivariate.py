"""What related outcomes add."""

from dataclasses import replace

import numpy as np

from sae_core.charts.theme import DIRECT, OTHERS, bars
from sae_core.common.arrays import Floats
from sae_core.common.display import COUNT, WHOLE_PERCENT, Format, Sheet, significant
from sae_core.common.notices import counted
from sae_core.explaining.base import (
    LIKELIHOODS,
    Columns,
    Explainer,
    Explanation,
    Picture,
    Subject,
    against,
    by_area,
    by_group,
    citing,
    describe_scale,
    error_change,
    error_format,
    scale_note,
)
from sae_core.explaining.joint import describe_outcomes, describe_simulation, explain_posterior, parameter_sheets
from sae_core.explaining.references import FAY_1987, KIM_2002
from sae_core.families.joint.settings import TypedCovariance
from sae_core.families.multivariate import SIGNIFICANCE, Multivariate, MultivariateBayes, MultivariateDetail
from sae_core.models.multivariate.fixed_covariance import CovarianceComparison
from sae_core.pipeline.fitting import SpecificationFit


def describe(model: Multivariate) -> str:
    how = f"estimated by {LIKELIHOODS[model.method]}"
    if isinstance(model.fixed, TypedCovariance):
        how = "fixed as typed in"
    elif model.fixed:
        how = f"fixed from a census fit of {', '.join(f'“{each.column}”' for each in model.fixed.outcomes)}"
    if model.projected:
        how += f" and projected by squared growth ({', '.join(f'{ratio:g}' for ratio in model.growth)})"
    return f"Multivariate Fay-Herriot with A {how}{describe_outcomes(model)}{describe_scale(model)}"


def describe_bayes(model: MultivariateBayes) -> str:
    prior = "the published flat prior" if model.prior == "flat" else "an inverse Wishart prior scaled to the data"
    return (
        f"Multivariate hierarchical Bayes with {prior} on A and a flat one on the coefficients "
        f"({describe_simulation(model.simulation)}){describe_outcomes(model)}{describe_scale(model)}"
    )


def moves_sheet(subject: Subject) -> Sheet:
    def columns(detail: MultivariateDetail) -> Columns:
        result, names = detail.result, detail.cells.outcomes
        return {
            "Regression": result.regression[:, 0],
            **{f"Moved by {name}": result.contribution[:, 0, k] for k, name in enumerate(names)},
            "Estimate": result.estimate[:, 0],
            **{f"Weight on {name}": result.shrinkage[:, 0, k] for k, name in enumerate(names)},
        }

    fit = subject.fit
    frame, shown = by_area(subject, map(columns, fit.details(MultivariateDetail))), error_format(fit)
    kinds = {"Regression": shown, "Estimate": shown, "Moved": shown.change, "Weight": Format(3)}
    formats = {name: kinds[name.split()[0]] for name in frame if name.split()[0] in kinds}
    note = "Each move is the weight times the gap between that outcome's survey figure and its own regression."
    return Sheet("What moves each estimate", frame, formats, f"{note} {scale_note(fit)}")


def gain_sheet(subject: Subject) -> Sheet:
    parts = (
        {
            "Estimate alone": detail.gain.univariate_estimate[:, 0],
            "Estimate jointly": detail.result.estimate[:, 0],
            "Error alone": np.sqrt(detail.gain.univariate_mse[:, 0]),
            "Error jointly": np.sqrt(detail.result.mse[:, 0]),
            "MSE saved": detail.gain.mse_reduction[:, 0],
        }
        for detail in subject.fit.details(MultivariateDetail)
    )
    frame = by_area(subject, parts)
    formats = {**dict.fromkeys(frame.columns[-5:-1], error_format(subject.fit)), "MSE saved": WHOLE_PERCENT}
    note = (
        "“Alone” is the same regression with no related outcome. A saving is negative where estimating more of A "
        f"costs more than it brings. {scale_note(subject.fit)}"
    )
    return Sheet("Gain over the univariate model", frame, formats, note)


def fixed_sheet(fit: SpecificationFit, tests: list[CovarianceComparison], outcomes: tuple[str, ...]) -> Sheet:
    """Table 4 of Fay (1987)."""
    places = [(k, k) for k in range(len(outcomes))] + list(zip(*np.triu_indices(len(outcomes), 1), strict=True))
    parts = (
        {
            "A": ["Fixed", "By maximum likelihood"],
            **{f"A{j + 1}{k + 1}": [test.fixed[j, k], test.estimated[j, k]] for j, k in places},
            "Test statistic": [test.statistic, np.nan],
            "Degrees of freedom": [test.degrees_of_freedom, np.nan],
            "p-value": [test.p_value, np.nan],
        }
        for test in tests
    )
    frame = by_group(fit, parts)
    formats = {name: significant(frame[name]) for name in frame if name[1:].isdigit()}
    formats |= {"Test statistic": Format(2), "Degrees of freedom": COUNT, "p-value": Format(3)}
    numbered = ", ".join(f"{k} is {name}" for k, name in enumerate(outcomes, 1))
    note = f"Outcome {numbered}. The statistic is twice the difference in log-likelihood."
    return Sheet("Test of the fixed A", frame, formats, note)


def outcomes_finding(details: list[MultivariateDetail], moves: Floats) -> str:
    if len(moves) == 1:
        return "No related outcome is chosen, so this is the basic model."
    alone, jointly = np.concatenate([(d.gain.univariate_mse[:, 0], d.result.mse[:, 0]) for d in details], axis=1)
    finding = f"Related outcomes {error_change(alone, jointly, ', as there is more of A to estimate')}."
    if moves.sum() == 0:
        return finding
    share = WHOLE_PERCENT(1 - moves[0] / moves.sum())
    return f"{finding} They account for {share} of the moves away from the regression."


def fixed_finding(tests: list[CovarianceComparison]) -> str:
    rejected = sum(test.p_value < SIGNIFICANCE for test in tests)
    if len(tests) > 1:
        return f"The survey contradicts the fixed A in {rejected:,} of {counted(len(tests), 'group')}."
    p_value = "under 0.001" if tests[0].p_value < 0.001 else Format(3)(tests[0].p_value)
    return f"The survey {'contradicts' if rejected else 'does not contradict'} the fixed A (p-value {p_value})."


def explain(model: Multivariate, subject: Subject) -> Explanation:
    fit = subject.fit
    details = fit.details(MultivariateDetail)
    outcomes, gain = details[0].cells.outcomes, gain_sheet(subject)
    moves = np.abs(np.concatenate([detail.result.contribution[:, 0] for detail in details])).mean(axis=0)
    finding, sheets = outcomes_finding(details, moves), [moves_sheet(subject), gain]
    if tests := [detail.test for detail in details if detail.test]:
        finding += f" {fixed_finding(tests)}"
        sheets.append(fixed_sheet(fit, tests, outcomes))
    colours = [DIRECT, *OTHERS][: len(moves)]
    chart = bars(list(outcomes), moves, significant(moves, 3), colours, "Average move of the estimate")
    note = f"How far each outcome's gap between survey and regression moves your estimate. {scale_note(fit)}"
    pictures = [
        Picture(chart, "Moves", note),
        against(gain, "Error alone", "Error jointly", "Below the line, the stated error falls."),
    ]
    return Explanation(finding, pictures=pictures, sheets=[*sheets, *parameter_sheets(fit)])


def explain_bayes(model: MultivariateBayes, subject: Subject) -> Explanation:
    posterior = explain_posterior(subject)
    return replace(posterior, sheets=[*posterior.sheets, *parameter_sheets(subject.fit)])


MULTIVARIATE = Explainer[Multivariate]("Related outcomes (Fay 1987)", describe, citing(FAY_1987), explain)
MULTIVARIATE_BAYES = Explainer[MultivariateBayes](
    "Related outcomes, by Bayes", describe_bayes, citing(FAY_1987, KIM_2002), explain_bayes
)
