"""What is guessed for a new table, and what follows a change of mind."""

import pandas as pd
import pytest

from sae_core import InputError, run_study
from sae_core.examples import EXAMPLES
from sae_core.families.counts import Counts
from sae_core.preparing.derived import Ratio
from sae_core.preparing.roles import Exposure, MarginOfError
from sae_core.reading.files import read_file
from sae_core.reading.table import Table
from sae_core.study.first_guesses import (
    guessed_study,
    telling_apart,
    with_combined_id,
    with_estimate,
    with_joined_table,
)
from tests.studies import notice, simulated, study_from


@pytest.fixture
def guessed(shared):
    return lambda path: guessed_study(read_file(shared / "data" / path))


def guessed_from(**columns):
    return guessed_study(Table.from_frame("areas", pd.DataFrame(columns)))


def test_another_estimate_never_keeps_the_old_ones_margin():
    columns = {"pop": 900, "pci": 30_000, "pci_moe": 800, "mhi": 50_000, "mhi_moe": 1_500, "pci_2010": 25_000}
    counties = {name: [value, 2 * value, 3 * value] for name, value in (columns | {"state_pci": 28_000}).items()}
    study = guessed_from(fips=["01001", "02013", "04001"], **counties)
    assert (study.roles.estimate, study.roles.parent) == ("pci", "state_pci")
    study = study.put("roles.uncertainty.confidence", 0.95)
    roles = with_estimate(study, "mhi").roles
    assert (roles.uncertainty, roles.parent, roles.population) == (MarginOfError("mhi_moe", 0.95), None, "pop")
    assert with_estimate(study, "pci_2010").roles.uncertainty is None


def test_an_uncertainty_with_a_plain_name_stays():
    study = study_from(simulated())
    assert with_estimate(study, "truth").roles.uncertainty == study.roles.uncertainty


def test_counts_and_rates_are_recognised():
    cities = guessed_from(city=[1, 2, 3], population=[1019, 1512, 54155], deaths=[2, 8, 402])
    districts = guessed_from(district=[1, 2, 3], cases=[9, 39, 0], expected=[1.4, 8.7, 3.0], aff=[0.16, 0.1, 0.24])
    assert (cities.roles.estimate, cities.roles.uncertainty, cities.model) == (
        "deaths",
        Exposure("population"),
        Counts(),
    )
    assert districts.roles.uncertainty == Exposure("expected", expected=True)
    assert (
        guessed_from(id=list("abc"), poverty_rate=[0.1, 0, 0.25], variance=[1e-4, 3e-4, 2e-4]).roles.kind
        == "proportion"
    )
    signs = pd.DataFrame({"id": ["a", "b"], "estimate": ["12.5%", "9%"], "se": ["1%", "2%"]})
    assert guessed_study(Table.from_frame("pasted", signs)).roles.kind == "percent"


def test_a_long_table_is_offered_the_column_that_tells_its_rows_apart():
    keys = {"fips": ["01", "01", "02", "02"], "year": 1989, "age_group": ["0-4", "5-17"] * 2}
    study = guessed_from(**keys, estimate=[20.5, 18.1, 14.2, 11.9], se=[3.1, 2.2, 2.9, 1.8])
    assert telling_apart(study) == "age_group"
    assert len(with_combined_id(study, ("fips", "age_group")).areas) == 4


def test_an_exact_key_is_preferred_to_a_near_one(guessed, shared):
    towns = read_file(shared / "data" / "connecticut_towns" / "acs_2012_2016.csv")
    study = with_joined_table(guessed("raw_census_exports/ACS_16_5YR_B19301_with_ann.csv"), towns)
    assert study.joins[0].keys == (("GEO.id2", "geoid"),)


def test_top_codes_are_a_warning_with_a_note(guessed):
    result = run_study(guessed("raw_census_exports/ACSDT5Y2020.B19013-Data.csv"))
    coded = result.estimates[result.areas.columns.text("B19013_001E") == "250,000+"]
    assert coded.note.str.contains("top-coded").sum() == len(coded) > 50
    assert any(each.code == "bound-only" and each.severity == "warning" for each in result.notices)


def test_a_column_in_use_cannot_be_removed():
    study = study_from(simulated(), "r", derived=(Ratio("r", "x", "n"), Ratio("spare", "z", "n")))
    assert study.without_columns(["spare"], derived=study.derived[:1]).derived == study.derived[:1]
    with pytest.raises(InputError, match="“r” is used by the specification “Model”"):
        study.without_columns(["r"], derived=())


def test_an_updated_census_says_which_category_it_shows():
    study = EXAMPLES["labour-force"].study
    assert study.heading.endswith("unemployed, 2020")
    assert len(notice(run_study(study), "subject").areas) == len(run_study(study))
