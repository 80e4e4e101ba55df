"""Examples that start from an old census or from survey records."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.examples.example import Example, bundled
from sae_core.reading.table import Table
from sae_core.sources.census_update.guessing import with_counts
from sae_core.sources.census_update.settings import (
    COMPONENTS,
    CORRELATIONS,
    HOUSING_UNITS,
    BaseUnits,
    CountTable,
    Part,
    Registers,
    Share,
)
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.survey_records.settings import Paired, Population
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.from_sources import carried_forward, new_study
from sae_core.study.study import Study

_AGES, _SEXES = ("16-24", "25-44", "45-64", "65+"), ("women", "men")
_STATUSES = ("unemployed", "employed", "not in the labour force")
_AGE_SHARES = np.array([0.15, 0.35, 0.31, 0.19])
_STATUS_SHARES = np.array([[0.10, 0.06, 0.04, 0.01], [0.45, 0.76, 0.66, 0.11], [0.45, 0.18, 0.30, 0.88]])


def _districts(count: int) -> list[str]:
    return [f"District {number:02}" for number in range(1, count + 1)]


def simulate_labour_force(districts: int = 48, seed: int = 1980) -> pd.DataFrame:
    """Adults by district, status, age and sex in 2010 and four later years. Every effect drifts a little each year."""
    rng, shape = np.random.default_rng(seed), (districts, len(_STATUSES), len(_AGES), len(_SEXES))

    def effect(axes: str, spread: float) -> Floats:
        return rng.normal(0, spread, [size if axis in axes else 1 for axis, size in zip("hias", shape, strict=True)])

    national = np.log(40_000 * _STATUS_SHARES * _AGE_SHARES)[None, :, :, None]
    census = national + effect("h", 0.6) + effect("hi", 0.16) + effect("ha", 0.15) + effect("is", 0.1)
    census = census + effect("hias", 0.04)
    drift = 0.008 + effect("h", 0.010) + effect("hi", 0.004) + effect("ha", 0.006) + effect("ia", 0.015)
    levels = {"district": _districts(districts), "status": _STATUSES, "age": _AGES, "sex": _SEXES}
    cells = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
    years = [
        cells.assign(year=2010 + passed, count=rng.poisson(np.exp(census + passed * drift)).ravel())
        for passed in (0, 1, 4, 7, 10)
    ]
    return pd.concat(years, ignore_index=True)


def simulate_registers(districts: int = 80, seed: int = 1974) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Registers by district, with a survey of half of them; the 2010 census by age; and national totals for 2020."""
    rng = np.random.default_rng(seed)

    def noise(spread: float) -> Floats:
        return np.exp(rng.normal(0, spread, districts))

    ages = rng.dirichlet(60 * _AGE_SHARES, districts)
    people = {2000: 30_000 * noise(0.7)}
    for year in (2010, 2020):
        people[year] = people[year - 10] * (1.2 - 0.7 * ages[:, -1]) * noise(0.09)
    table: dict[str, np.ndarray] = {"census_2000": people[2000], "census_2010": people[2010], "true_2020": people[2020]}
    for name, rate, wobble in (("pupils", 0.17, 0.04), ("cars", 0.5, 0.035), ("dwellings", 0.42, 0.025)):
        local = rate * noise(0.15)
        table |= {f"{name}_{year}": local * count * noise(wobble) for year, count in people.items()}
    for name, rates in (("births", 0.04 * ages[:, 1]), ("deaths", 0.045 * ages[:, -1])):
        table |= {f"{name}_{year}": rng.poisson(rates * people[year] * noise(0.04)) for year in (2010, 2020)}
        table[f"{name}_since"] = 5 * (table[f"{name}_2010"] + table[f"{name}_2020"])
    migrants = people[2020] - people[2010] - table["births_since"] + table["deaths_since"]
    table["pupils_expected"] = table["pupils_2020"] / (1 + migrants / people[2010]) * noise(0.035)
    error = np.where(np.arange(districts) % 2 == 0, 0.04 * people[2020], np.nan)
    table |= {"survey_2020": people[2020] + error * rng.normal(size=districts), "survey_se": error}
    registers = pd.DataFrame({"district": _districts(districts), **table}).round()
    by_age = pd.DataFrame(ages * people[2010][:, None], columns=_AGES).round()
    older = (ages * [0.9, 0.95, 1.05, 1.15]).T @ people[2020]
    national = pd.DataFrame({"age": _AGES, "count": (older * people[2020].sum() / older.sum()).round()})
    return registers, pd.concat([registers[["district"]], by_age], axis=1), national


def simulate_blocks(registers: pd.DataFrame, each: int = 12, seed: int = 1973) -> pd.DataFrame:
    """Those districts cut into blocks that grow unevenly, with their dwellings and a count of every eighth."""
    rng, shape = np.random.default_rng(seed), (len(registers), each)
    shares = rng.dirichlet(np.full(each, 8.0), len(registers))
    moved = shares * rng.lognormal(0, 0.12, shape)
    then = shares * registers[["census_2010"]].to_numpy()
    now = moved / moved.sum(axis=1, keepdims=True) * registers[["true_2020"]].to_numpy()
    per_head = rng.lognormal(np.log(0.42), 0.15, shape)
    columns = {
        "census_2010": then,
        "dwellings_2010": per_head * then,
        "dwellings_2020": per_head * now * rng.lognormal(0, 0.06, shape) * rng.lognormal(0, 0.025, (shape[0], 1)),
        "survey_2020": np.where(np.arange(now.size).reshape(shape) % 8, np.nan, now * rng.normal(1, 0.04, shape)),
    }
    blocks = {name: values.ravel().round() for name, values in columns.items()}
    return pd.DataFrame({"district": np.repeat(registers["district"].to_numpy(), each), **blocks})


def _crops() -> Study:
    segments, counties = bundled("iowa_segments.csv"), bundled("iowa_counties.csv")
    corn, soybeans = (Paired(f"{crop}_pixel", f"ave_{crop}_pixel") for crop in ("corn", "soybeans"))
    source = SurveyRecords(
        segments.name,
        "county_id",
        "corn_area",
        population=Population(counties.name, "county_id", "pop_segments"),
        covariates=(corn, soybeans),
        auxiliary=corn,
    )
    return new_study(source, segments, counties)


def _schools() -> Study:
    sample, counties = bundled("california_school_sample.csv"), bundled("california_counties.csv")
    last, meals = Paired("last_score", "last_score"), Paired("meals", "meals")
    source = SurveyRecords(
        sample.name,
        "county",
        "score",
        weight="weight",
        strata="stratum",
        stratum_size="stratum_size",
        population=Population(counties.name, "county", "schools", "true_score"),
        covariates=(last, meals),
        auxiliary=last,
    )
    return carried_forward(new_study(source, sample, counties)).put("variances.smoothing.everywhere", True)


def _school_counts() -> Study:
    counts = bundled("california_school_counts.csv")
    return new_study(with_counts(CensusUpdate(), "census", counts, (counts,)), counts)


def _labour_force() -> Study:
    cells = simulate_labour_force()
    later = cells[cells.year > 2010]
    frames: dict[Part, tuple[str, list[str]]] = {
        "current": ("national_totals.csv", ["year", "status", "age", "sex"]),
        "local": ("district_totals.csv", ["year", "district", "age", "sex"]),
        "truth": ("true_counts.csv", ["year", "district", "status"]),
    }
    tables = [Table.from_frame("census_2010.csv", cells[cells.year == 2010].drop(columns="year"))]
    source = with_counts(CensusUpdate(), "census", tables[0], tuple(tables))
    for part, (name, by) in frames.items():
        tables.append(Table.from_frame(name, later.groupby(by, sort=False, as_index=False)[["count"]].sum()))
        source = with_counts(source, part, tables[-1], tuple(tables))
    return new_study(source, *tables)


def _registers() -> Study:
    names = ("registers.csv", "census_by_age.csv", "national_by_age.csv")
    frames = simulate_registers()
    registers, census, national = map(Table.from_frame, names, frames)
    blocks = Table.from_frame("blocks.csv", simulate_blocks(frames[0]))
    counts = (
        CountTable("census", census.name, census.columns[1:], "district"),
        CountTable("current", national.name, ("count",), group=("age",)),
    )
    named = Registers(
        registers.name,
        "district",
        "census_2010",
        truth="true_2020",
        earlier_census="census_2000",
        symptoms_earlier=("pupils_2000", "cars_2000"),
        symptoms_then=("pupils_2010", "cars_2010"),
        symptoms_now=("pupils_2020", "cars_2020"),
        survey="survey_2020",
        survey_se="survey_se",
        events_then=("births_2010", "deaths_2010"),
        events_now=("births_2020", "deaths_2020"),
        units_then="dwellings_2010",
        units_now="dwellings_2020",
        births="births_since",
        deaths="deaths_since",
        pupils_expected="pupils_expected",
        pupils_enrolled="pupils_2020",
        average_singles=True,
        base_units=BaseUnits(
            blocks.name, "district", "census_2010", "survey_2020", None, ("dwellings_2010",), ("dwellings_2020",)
        ),
    )
    blend = tuple(map(Share, (CORRELATIONS["ratio"], HOUSING_UNITS, COMPONENTS)))
    return new_study(CensusUpdate(counts, named, blend), census, national, registers, blocks)


_SCHOOLS = "Source: California Department of Education, through the R package survey."
SOURCES: tuple[Example, ...] = (
    Example(
        "school-counts",
        "Two counts of California's schools",
        "Real",
        "The 1999 count brought up to 2000 by SPREE, with the truth.",
        "Real data: every school in the counties that have 30 or more, by test score and type. The 1999 count stands "
        f"for the census; the 2000 count gives the current totals and the truth. {_SCHOOLS}",
        _school_counts,
        page=CensusUpdate.page,
        indicator="Schools by test score",
        period="2000",
        unit="schools",
    ),
    Example(
        "labour-force",
        "Unemployment between censuses",
        "Simulated",
        "All eight cases of SPREE, as the census ages ten years.",
        "Simulated data: no place here is real. A 2010 census of 48 districts by labour force status, age and sex, "
        "with national totals, district totals and the truth for four later years.",
        _labour_force,
        page=CensusUpdate.page,
        indicator="Adults by labour force status",
        period="2011-2020",
        unit="people",
    ),
    Example(
        "registers",
        "Population from registers",
        "Simulated",
        "Pupils, cars, dwellings, births and deaths: every method side by side.",
        "Simulated data: no place here is real. Two censuses of 80 districts, their registers, a survey of half of "
        "them, a count of some of their blocks and the truth. Which method wins follows from the noise put into each "
        "register.",
        _registers,
        page=CensusUpdate.page,
        indicator="Population",
        period="2020",
        unit="people",
    ),
    Example(
        "crops",
        "Iowa corn",
        "Real",
        "37 field segments and a satellite: the nested-error classic.",
        "Real data: hectares of corn per segment in 12 Iowa counties in 1978, with satellite pixel counts. All 37 "
        "segments are used; the authors left out one doubtful segment in Hardin County. Source: Battese, Harter and "
        "Fuller (1988), through samplics.",
        _crops,
        page=SurveyRecords.page,
        indicator="Corn per segment",
        period="1978",
        unit="ha",
    ),
    Example(
        "schools",
        "A sample of California's schools",
        "Real",
        "200 weighted records, with the true means of all 57 counties.",
        "Real data: a stratified sample of 200 schools in 40 of 57 counties. Last year's score predicts this year's "
        f"unusually well, so expect smaller gains from your own covariates. Most counties have only a few "
        f"records, so every variance is smoothed for Fay-Herriot. {_SCHOOLS}",
        _schools,
        page=SurveyRecords.page,
        indicator="Average school test score",
        period="2000",
        unit="points",
    ),
)
