import pandas as pd
import pytest

from sae_core.reading.files import read_table
from sae_core.reading.guessing.roles import RoleGuess, guess_roles, total_rows
from sae_core.reading.table import Table


def read(path):
    return read_table(path.read_bytes(), path.name)


def test_county_income(shared):
    blocks = (
        ("housing", ("home_value_2010", "state_home_value")),
        ("tax", ("agi_per_exemption", "state_agi_per_exemption")),
    )
    assert guess_roles(read(shared / "data/county_income/acs_2015_2019.csv")) == RoleGuess(
        "fips", "name", "pci", "pci_moe", "moe", population="pop", parent="state_pci", blocks=blocks
    )


def test_reference_inputs(reference):
    milk = guess_roles(read(reference / "milk/input.csv"))
    assert milk == RoleGuess("area", None, "y", "var", "variance", sample_size="n")
    places = guess_roles(read(reference / "census_1970/input.csv"))
    assert (places.id, places.estimate, places.uncertainty_kind) == ("place", "pci", "sample_count")
    assert (places.parent, places.truth) == ("county_pci", "true_pci")
    assert dict(places.blocks) == {"housing": ("housing", "county_housing"), "tax": ("tax", "county_tax")}


@pytest.mark.parametrize(
    ("name", "rows", "totals"),
    [
        ("ACSDT5Y2020.B19013-Data.csv", 1292, []),
        ("ACSDT5Y2023.B19013-Data.csv", 39, []),
        ("ACS_16_5YR_B19013B_with_ann.csv", 174, ["Connecticut"]),
        ("ACS_16_5YR_B19301_with_ann.csv", 174, ["Connecticut"]),
    ],
)
def test_census_downloads_as_they_come(shared, name, rows, totals):
    table = read(shared / "data/raw_census_exports" / name)
    roles = guess_roles(table)
    assert (len(table), roles.uncertainty_kind, roles.confidence) == (rows, "moe", 0.90)
    assert table.label(roles.estimate).startswith("Estimate")
    assert table.label(roles.uncertainty).startswith("Margin of Error")
    assert table.text(roles.name)[total_rows(table, roles.id, roles.name)].tolist() == totals
    for column in (roles.estimate, roles.uncertainty):
        numbers = table.numbers(column)
        assert not numbers.unreadable.any()
        assert sum(kind.rows.sum() for kind in numbers.special) == sum(not x.isdigit() for x in table.text(column))


@pytest.mark.parametrize(
    ("estimate", "uncertainty", "kind", "confidence"),
    [
        ("Median income", "Median income (SE)", "se", None),
        ("povertyRate", "povertyRateMOE95", "moe", 0.95),
        ("Estimate", "Margin of Error (90%)", "moe", 0.90),
        ("yield", "Coefficient of variation", "cv", None),
        ("S1701_C03_001E", "S1701_C03_001M", "moe", 0.90),
    ],
)
def test_uncertainty_by_name(estimate, uncertainty, kind, confidence):
    frame = pd.DataFrame({"Town": ["a", "b"], "rooms": [4, 5], estimate: [150.5, 250.5], uncertainty: [0.1, 0.2]})
    assert guess_roles(Table.from_frame("t", frame)) == RoleGuess("Town", None, estimate, uncertainty, kind, confidence)


def test_nothing_to_guess():
    assert guess_roles(Table.from_frame("t", pd.DataFrame())) == RoleGuess()


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (["Avon", "Bath", "Total"], ["Total"]),
        (["Avon", "Totalán", "All Saints", "Statewide", "State total"], ["Statewide", "State total"]),
        (["01000", "01001", "01003", "01005"], ["01000"]),
        (["09", "0900104720", "0900108070"], ["09"]),
        (["0500000US09001", "0600000US0900104720", "1600000US0908000"], ["0500000US09001"]),
        (["Canada", "Mexico", "United States"], []),
        ([str(at) for at in range(1, 30_000)], []),
        ([str(at) for at in range(10_000, 13_000)], []),
    ],
)
def test_totals(ids, expected):
    table = Table.from_frame("t", pd.DataFrame({"area": ids}))
    assert table.text("area")[total_rows(table, "area", None)].tolist() == expected


@pytest.mark.slow
def test_clean_files_raise_no_alarm(shared):
    paths = [*shared.glob("reference/*/input.csv"), *shared.glob("data/[!r]*/*.csv")]
    assert len(paths) > 30
    for table in map(read, paths):
        roles = guess_roles(table)
        assert not table.notices and not total_rows(table, roles.id, roles.name).any(), table.name
