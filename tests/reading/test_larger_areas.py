import numpy as np
import pandas as pd
import pytest

from sae_core.reading.geography.larger_areas import total_rows
from sae_core.reading.joins import same_codes
from sae_core.reading.table import Table

TOWNS = "Garrow,Ashwick,Corvane,Brindle,Dunmere,Hallin,Jessop,Lorrin"


def larger(ids):
    table = Table.from_frame("", pd.DataFrame({"id": ids}))
    return table.text("id")[total_rows(table, "id")].tolist()


@pytest.mark.parametrize(
    ("big", "small"),
    [
        ("K02000001,E92000001,E12000001,E10000002", "E07000001,E07000002,E07000003,E06000001,S12000005"),
        ("K02000001,E92000001", "E12000001,E12000002,E12000003,W92000004,S92000003"),
        ("", "E10000002,E10000003,E06000001,E08000001,E09000001"),
        ("E06000001", "E02000001,E02000002,E02000003"),
        ("EU27_2020,DE,DE1,DE2,DE3", "DE11,DE12,DE13,DE21,DE22,DE30,FRB0"),
        ("ZZ,ZZ1,ZZ2", ",".join(f"ZZ{n}" for n in range(11, 23))),
        ("1,11,12", "1100015,1100023,1100031,1200013,1200054,1200104"),
        ("01,03,031", "01001,01002,03101,03102,03151,03153"),
        ("11000,12000", "11002,11004,11005,12002,12005,12007"),
        ("Brasil", TOWNS),
        ("United Kingdom,England", TOWNS),
        ("World,Euro area,High income", "Chad,Peru,Italy,Japan,Kenya,Nepal,Spain"),
        ("", "Ashwick,Peru,Corvane,Georgia,Brindle,Dunmere,Hallin,Jessop"),
        ("", "Ashwick,Brindle,Corvane,Dunmere,Hallin,Jessop,Sweden"),
        ("", "AL,AK,AZ,AR,CA"),
    ],
)
def test_larger_areas_are_told_by_their_codes_or_names(big, small):
    expected = big.split(",") if big else []
    assert larger([*expected, *small.split(",")]) == expected


@pytest.mark.parametrize("prefix", ["", "AB"])
@pytest.mark.parametrize("last", [12, 30, 99, 120, 999, 12_500])
@pytest.mark.parametrize("share", [1, 0.6, 0.3])
def test_serial_numbers_hold_no_larger_areas(prefix, last, share):
    numbers = np.random.default_rng(last).permutation(last)[: int(share * last)] + 1
    assert larger([f"{prefix}{number}" for number in numbers]) == []


def test_only_zeros_and_one_prefix_make_the_same_code():
    assert same_codes("1001", "01001") and same_codes("0500000US01001", "1001") and same_codes("a / 01", "a / 1")
    assert not same_codes("0500000US01001", "8600000US01001") and not same_codes("Lee", "LEE")
