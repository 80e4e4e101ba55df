"""An example of related outcomes over several years."""

import numpy as np
import pandas as pd

from sae_core.examples.example import Example
from sae_core.families import Model
from sae_core.families.joint.settings import Outcome
from sae_core.families.multivariate import Multivariate
from sae_core.families.years import RaoYu, YearsPanel
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Roles, StandardError
from sae_core.reading.table import Table
from sae_core.sources.long_table import LongTable
from sae_core.study.specifications import Block, Recipe, Specification
from sae_core.study.study import Study

_YEARS = (2018, 2019, 2021, 2022, 2023, 2024)
# Outcome -> its level beside earnings, and its sampling error beside that of income.
_OUTCOMES = {"income": (1.3, 1.0), "spending": (1.0, 0.5), "rent": (0.3, 0.2)}
_CORRELATION = np.array([[1, 0.85, 0.7], [0.85, 1, 0.6], [0.7, 0.6, 1]])


def simulate_panel(areas: int = 80, seed: int = 1987) -> pd.DataFrame:
    """A row for each area and year. Truth strays from the regression by a lasting effect and an AR(1) one."""
    random = np.random.default_rng(seed)
    levels, errors = np.array(list(_OUTCOMES.values())).T

    def effects(deviation: float) -> np.ndarray:
        return deviation * levels * (random.standard_normal((areas, 3)) @ np.linalg.cholesky(_CORRELATION).T)

    earnings, sample = 40_000 * np.exp(0.15 * random.standard_normal(areas)), random.integers(30, 300, areas)
    lasting, fading, tables = effects(1_300), effects(1_100), []
    for year in range(_YEARS[0], _YEARS[-1] + 1):
        earnings = earnings * np.exp(0.03 + 0.01 * random.standard_normal(areas))
        fading = 0.5 * fading + np.sqrt(0.75) * effects(1_100)
        truth = levels * (earnings[:, None] + random.normal(0, 500)) + lasting + fading
        error = errors * 36_000 / np.sqrt(sample * random.uniform(0.9, 1.1, areas))[:, None]
        survey = truth + error * random.standard_normal(truth.shape)
        columns = {"region": [f"Region {n + 1:02}" for n in range(areas)], "year": year, "earnings": earnings}
        for k, name in enumerate(_OUTCOMES):
            columns |= {name: survey[:, k], f"{name}_se": error[:, k], f"true_{name}": truth[:, k]}
        tables.append(pd.DataFrame(columns).round())
    return pd.concat(tables, ignore_index=True).query("year in @_YEARS").reset_index(drop=True)


def _panel() -> Study:
    roles = Roles("region", "income [2024]", StandardError("income_se [2024]"), truth="true_income [2024]")
    outcomes = tuple(Outcome(f"{name} [2024]", StandardError(f"{name}_se [2024]")) for name in ("spending", "rent"))
    terms = (Term("earnings [2024]"),)
    table = Table.from_frame("simulated_panel.csv", simulate_panel())
    study = Study((table,), roles, source=LongTable("region", ("year",)))
    study = study.with_recipe(Recipe(Block("One survey alone", terms)))
    models: dict[str, Model] = {
        "With spending and rent": Multivariate(outcomes=outcomes),
        "Panel of three outcomes": YearsPanel(outcomes=outcomes),
        "With earlier years": RaoYu(),
        "With outcomes and years": RaoYu(outcomes=outcomes),
    }
    for name, model in models.items():
        study = study.with_specification(Specification(name, terms, model))
    return (
        study.with_correlation("outcomes", 0.0).with_correlation("years", 0.0).change(chosen="With outcomes and years")
    )


BORROWING: tuple[Example, ...] = (
    Example(
        "panel",
        "Three outcomes over six years",
        "Simulated",
        "Income borrows strength from spending, rent and earlier surveys.",
        "Simulated data: no region here is real. Surveys of income, spending and rent in 80 regions from 2018 to "
        "2024, with none in 2020, and the truth. The truth follows the Rao-Yu model and the sampling errors are "
        "independent, so expect smaller gains from a real survey.",
        _panel,
        page="census",
        indicator="Average income",
        period="2024",
        unit="$",
    ),
)
