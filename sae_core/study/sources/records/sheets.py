"""The tables that show how estimates came from survey records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_core.arrays import Floats
from sae_core.display import COUNT, Format, Sheet, significant
from sae_core.models.survey.nested_error import NestedErrorFit
from sae_core.study.sources.estimating import DIRECT, Made
from sae_core.study.sources.records.estimators import Surveyed
from sae_core.study.sources.records.settings import CLUSTERS, EFFECTIVE, NESTED_ERROR, RECORDS, SMOOTH, error_name


def survey_format(made: Made) -> Format:
    """Two significant digits of the direct estimates' typical error."""
    errors = made.values(error_name(DIRECT))
    return significant(errors, 2) if np.any(errors > 0) else significant(made.values(DIRECT))


def _areas(made: Made) -> dict[str, np.ndarray]:
    return {"Area": made.table.text(made.roles.name or made.roles.id), RECORDS: made.values(RECORDS)}


def direct_sheet(made: Made) -> Sheet:
    columns = {
        CLUSTERS: made.values(CLUSTERS),
        "Estimate": made.values(DIRECT),
        "Standard error": made.values(error_name(DIRECT)),
        EFFECTIVE: made.values(EFFECTIVE),
        SMOOTH: made.table.text(SMOOTH) == "yes",
    }
    formats = {RECORDS: COUNT, CLUSTERS: COUNT, EFFECTIVE: Format(1)}
    formats |= dict.fromkeys(["Estimate", "Standard error"], survey_format(made))
    note = "Where the variance needs smoothing, the effective size allows for unequal weights only (Kish's)."
    return Sheet("Design-based estimates", pd.DataFrame(_areas(made) | columns), formats, note)


def _median_se(variance: Floats) -> float:
    return float(pd.Series(np.sqrt(variance)).median())


def kim_sheet(surveyed: Surveyed) -> Sheet:
    """Each estimator's typical error under both variances."""
    rows = [(name, *map(_median_se, variances)) for name, variances in surveyed.kim.items()]
    frame = pd.DataFrame(rows, columns=["Estimator", "Model-based SE", "Bayesian SE"])
    formats = dict.fromkeys(frame.columns[1:], significant(frame["Bayesian SE"]))
    note = "Medians over the areas. Both hold only if all areas follow one model. After Kim (2002), Part I."
    return Sheet("Typical errors of Kim's estimators", frame, formats, note)


def kim_area_sheet(surveyed: Surveyed) -> Sheet:
    made, columns = surveyed.made, {}
    for name, (model_based, bayesian) in surveyed.kim.items():
        columns[name] = made.values(name)
        columns |= {f"{name}: model-based SE": np.sqrt(model_based), f"{name}: Bayesian SE": np.sqrt(bayesian)}
    formats = {RECORDS: COUNT} | dict.fromkeys(columns, survey_format(made))
    return Sheet("Kim's estimators by area", pd.DataFrame(_areas(made) | columns), formats)


def coefficient_sheet(fit: NestedErrorFit, covariates: Sequence[str]) -> Sheet:
    model = fit.model
    frame = pd.DataFrame(
        {"Term": ["Constant", *covariates], "Coefficient": model.coefficients, "Standard error": fit.coefficient_se}
    )
    formats = dict.fromkeys(frame.columns[1:], significant(fit.coefficient_se.min(), 2))
    between, within = (significant(value, 4)(value) for value in (model.area_variance, model.unit_variance))
    note = f"Variance between areas: {between}; between the records of an area: {within}. Fitted by REML, unweighted."
    return Sheet("Nested-error coefficients", frame, formats, note)


def nested_area_sheet(made: Made, fit: NestedErrorFit) -> Sheet:
    amounts = {
        "Sample mean": fit.sample_mean,
        "Regression": fit.regression,
        "Estimate": made.values(NESTED_ERROR),
        "Root MSE": made.values(error_name(NESTED_ERROR)),
    }
    frame = pd.DataFrame(_areas(made) | {"Weight on the sample": fit.weight} | amounts)
    formats = {RECORDS: COUNT, "Weight on the sample": Format(2)} | dict.fromkeys(amounts, survey_format(made))
    return Sheet("Nested-error estimates", frame, formats, "An area with no records takes the regression.")


def survey_sheets(surveyed: Surveyed, covariates: Sequence[str]) -> list[Sheet]:
    made, fit = surveyed.made, surveyed.nested
    return [
        direct_sheet(made),
        *([kim_sheet(surveyed), kim_area_sheet(surveyed)] if surveyed.kim else []),
        *([coefficient_sheet(fit, covariates), nested_area_sheet(made, fit)] if fit else []),
    ]
