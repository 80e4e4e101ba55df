"""The tables of the joint models, for the page, the report and the workbook."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sae_core.arrays import Floats
from sae_core.display import COUNT, WHOLE_PERCENT, Format, Sheet, significant
from sae_core.models.borrowing.posterior import LARGEST_R_HAT, SMALLEST_SAMPLE_SIZE
from sae_core.study.families.borrowing.base import Borrowed

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

Columns = Callable[[Any], dict[str, Any]]  # from a group's `Fit.detail`


def by_group(fit: "SpecificationFit", columns: Columns) -> pd.DataFrame:
    """Each group's rows, one after another, under its label if there are several groups."""
    frames = [
        pd.DataFrame(({"Group": each.group.label} if len(fit.groups) > 1 else {}) | columns(one.detail))
        for each, one in fit.fitted
    ]
    return pd.concat(frames, ignore_index=True)


def by_area(fit: "SpecificationFit", columns: Columns) -> pd.DataFrame:
    """The areas fitted, in input order. Columns are [m], or [m, n] for n rows an area."""
    frames = []
    for each, one in fit.fitted:
        areas, found = one.detail.areas, {name: np.ravel(values) for name, values in columns(one.detail).items()}
        rows = np.repeat(each.design.rows, len(next(iter(found.values()))) // len(each.design.rows))
        names = {"Name": areas.names[rows]} if areas.roles.name not in (None, areas.roles.id) else {}
        frames.append(pd.DataFrame({"Area": areas.ids[rows], **names, **found}, index=rows))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def scale_note(fit: "SpecificationFit") -> str:
    scale = getattr(fit.model, "scale", "none")
    if scale == "log":
        return "Figures are in logs, where 0.01 is about 1%."
    return "" if scale == "none" else f"Figures are on the {scale} scale."


def _error_format(fit: "SpecificationFit") -> Format:
    return significant(np.sqrt(fit.gather("mse")), 3)


def moves(detail: Borrowed) -> dict[str, Floats]:
    """How far each outcome's residual moves the study's estimate from its regression."""
    return dict(zip(detail.cells.outcomes, detail.result.contribution[:, 0].T, strict=True))


def moves_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        moved = {f"Moved by {name}": values for name, values in moves(detail).items()}
        shares = zip(detail.cells.outcomes, detail.result.shrinkage[:, 0].T, strict=True)
        weights = {f"Weight on {name}": values for name, values in shares}
        return {"Regression": detail.cell("regression"), **moved, "Estimate": detail.cell("estimate"), **weights}

    frame, shown = by_area(fit, columns), _error_format(fit)
    kinds = {"Regression": shown, "Estimate": shown, "Moved": shown.change, "Weight": Format(3)}
    formats = {name: kinds[name.split()[0]] for name in frame if name.split()[0] in kinds}
    note = "Each move is the weight times the gap between that outcome's survey figure and its own regression."
    return Sheet("What moves each estimate", frame, formats, f"{note} {scale_note(fit)}")


def gain_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Any) -> dict[str, Any]:
        return {
            "Estimate alone": detail.gain.univariate_estimate[:, 0],
            "Estimate jointly": detail.cell("estimate"),
            "Error alone": np.sqrt(detail.gain.univariate_mse[:, 0]),
            "Error jointly": np.sqrt(detail.cell("mse")),
            "MSE saved": detail.gain.mse_reduction[:, 0],
        }

    frame = by_area(fit, columns)
    formats = {**dict.fromkeys(frame.columns[-5:-1], _error_format(fit)), "MSE saved": WHOLE_PERCENT}
    note = "“Alone” is the same regression with no related outcome. A saving is negative where estimating more of A "
    return Sheet(
        "Gain over the univariate model", frame, formats, f"{note}costs more than it brings. {scale_note(fit)}"
    )


def test_sheet(fit: "SpecificationFit") -> Sheet:
    """Table 4 of Fay (1987)."""

    def columns(detail: Any) -> dict[str, Any]:
        test, count = detail.test, len(detail.cells.outcomes)
        places = [(k, k) for k in range(count)] + list(zip(*np.triu_indices(count, 1), strict=True))
        return {
            "A": ["Fixed", "By maximum likelihood"],
            **{f"A{j + 1}{k + 1}": [test.fixed[j, k], test.estimated[j, k]] for j, k in places},
            "Test statistic": [test.statistic, np.nan],
            "Degrees of freedom": [test.degrees_of_freedom, np.nan],
            "p-value": [test.p_value, np.nan],
        }

    frame = by_group(fit, columns)
    formats = {name: significant(frame[name]) for name in frame if name[1:].isdigit()}
    formats |= {"Test statistic": Format(2), "Degrees of freedom": COUNT, "p-value": Format(3)}
    numbered = ", ".join(f"{k} is {name}" for k, name in enumerate(fit.fitted[0][1].detail.cells.outcomes, 1))
    note = f"Outcome {numbered}. The statistic is twice the difference in log-likelihood."
    return Sheet("Test of the fixed A", frame, formats, note)


def covariance_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        names, matrix = detail.cells.outcomes, detail.result.model_covariance
        matrix = matrix[detail.cells.now] if matrix.ndim == 3 else matrix
        spread = np.sqrt(matrix[0, 0] * np.diag(matrix))
        found = {"Outcome": names, **{f"With {name}": matrix[:, k] for k, name in enumerate(names)}}
        return found | {f"Correlation with {names[0]}": matrix[0] / np.where(spread > 0, spread, np.nan)}

    frame = by_group(fit, columns)
    formats = {name: significant(frame[name]) for name in frame if name.startswith("With ")}
    note = "How the outcomes' true values stray from their regressions together. The diagonal holds the variances."
    return Sheet("Model covariance (A)", frame, formats | {frame.columns[-1]: Format(2)}, f"{note} {scale_note(fit)}")


def coefficients_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        cells, errors = detail.cells, np.sqrt(np.diag(detail.result.coefficient_covariance))
        pairs = zip(detail.result.coefficients, errors, [significant(error, 2) for error in errors], strict=True)
        return {
            "Outcome": np.repeat(cells.outcomes, [len(names) for names in cells.regressors]),
            "Term": [name for names in cells.regressors for name in names],
            "Coefficient": [f"{shown(value)} ({shown(error)})" for value, error, shown in pairs],
        }

    return Sheet("Each outcome's regression", by_group(fit, columns), note="Standard errors are in brackets.")


def parameter_sheets(fit: "SpecificationFit") -> list[Sheet]:
    return [covariance_sheet(fit), coefficients_sheet(fit)]


def convergence_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        result = detail.result
        return {
            "Converged": ["yes" if result.converged else "no"],
            "Largest R-hat": result.r_hat.max(),
            "Smallest effective sample size": result.effective_sample_size.min(),
            "Largest Monte Carlo error": detail.cell("monte_carlo_error").max(),
        }

    frame = by_group(fit, columns)
    shown = (Format(3), COUNT, significant(frame["Largest Monte Carlo error"], 2))
    note = (
        f"Wanted: R-hat under {LARGEST_R_HAT}, for the model variances too, and an effective sample size of "
        f"{SMALLEST_SAMPLE_SIZE}. Monte Carlo error is about how far another seed would move an estimate."
    )
    return Sheet("Convergence", frame, dict(zip(frame.columns[-3:], shown, strict=True)), f"{note} {scale_note(fit)}")


def variance_split_sheet(fit: "SpecificationFit") -> Sheet:
    """Table 8 of Kim (2002)."""
    fields = {
        "Estimate": "estimate",
        "Posterior variance": "mse",
        "V1": "variance_of_means",
        "V2": "mean_of_variances",
        "Monte Carlo error": "monte_carlo_error",
        "R-hat": "r_hat",
        "Effective sample size": "effective_sample_size",
    }
    frame = by_area(fit, lambda detail: {label: detail.cell(field) for label, field in fields.items()})
    variances = significant(frame["V1"], 3)
    shown = (_error_format(fit), *[variances] * 3, significant(frame["Monte Carlo error"], 2), Format(3), COUNT)
    note = "V1 comes from not knowing the coefficients and covariances. V2 would remain if they were known."
    return Sheet("Posterior variance, split", frame, dict(zip(fields, shown, strict=True)), f"{note} {scale_note(fit)}")


def priors_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Any) -> dict[str, Any]:
        stated = {"Coefficients": "Flat"} | ({} if detail.priors else {"Model covariance (A)": "Flat"})
        for name, prior in detail.priors.items():
            shown = significant(np.diag(prior.scale).min(), 3)
            rows = "; ".join(" ".join(map(shown, row)) for row in prior.scale)
            stated[name] = f"Inverse Wishart with {prior.df:g} degrees of freedom and scale [{rows}]"
        return {"Of": list(stated), "Prior": list(stated.values())}

    return Sheet("Priors", by_group(fit, columns), note=scale_note(fit))


def posterior_sheets(fit: "SpecificationFit") -> list[Sheet]:
    return [convergence_sheet(fit), variance_split_sheet(fit), priors_sheet(fit)]
