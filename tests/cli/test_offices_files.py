"""Files in the styles of statistics offices, through the command."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sae_core.cli import main

RATES = [21.7, 24.1, 21.6, 13.5, 24.5, 22.2, 17.3, 22.9, 21.8, 21.5, 20.1, 22.7]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main(arguments)
        out, err = capsys.readouterr()
        return None if code else pd.read_csv(io.StringIO(out), dtype={"area": str}), err

    return run


def write(name, header, row):
    lines = [header, *(row(at, rate) for at, rate in enumerate(RATES))]
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def test_repeated_headings_find_their_columns_by_number(command):
    write("a.csv", "code,2021,2021\n,Pay,SE", lambda at, rate: f"a{at},{rate},1.2")
    write("b.csv", "code,2020,2020\n,Pay,Rent", lambda at, rate: f"a{at},{at % 3},{at}")
    start = ("estimate", "a.csv", "--id", "code", "--join", "b.csv")
    numbered, _ = command(*start, "--estimate", "2021", "--se", "2021_2", "--covariates", "2020_2")
    joined, _ = command(*start, "--estimate", "2021 Pay", "--se", "2021 SE", "--covariates", "2020 Rent")
    pd.testing.assert_frame_equal(numbered, joined)


def test_a_percentage_of_an_amount_is_not_its_margin(command):
    write("a.csv", "area,Income", lambda at, rate: f"a{at},{rate * 1000:.0f} ± 5%")
    table, said = command("estimate", "a.csv", "--id", "area", "--estimate", "Income")
    assert table is None
    assert "Income: percent of it" in said


def test_percentage_points_are_a_margin(command):
    write("a.csv", "area,Rate", lambda at, rate: f"a{at},{rate} ± 2%")
    table, _ = command("estimate", "a.csv", "--id", "area", "--estimate", "Rate")
    assert table["direct_se"][0] == pytest.approx(2 / 1.645, rel=1e-3)


@pytest.mark.parametrize("flags", [(), ("--lower", "Rate", "--upper", "Rate")])
def test_limits_have_the_level_that_their_cells_state(command, flags):
    write("a.csv", "area,Rate", lambda at, rate: f"a{at},{rate} (90% CI {rate - 2:.1f}-{rate + 2:.1f})")
    table, _ = command("estimate", "a.csv", "--id", "area", "--estimate", "Rate", *flags)
    assert table["direct_se"][0] == pytest.approx(2 / 1.645, rel=1e-3)


def test_a_margin_named_for_another_level_gets_a_warning(command):
    write("a.csv", "area,y,95% margin", lambda at, rate: f"a{at},{rate},2")
    _, said = command("estimate", "a.csv", "--id", "area", "--estimate", "y", "--moe", "95% margin")
    assert "warning: Margins of error are taken to be at 90%. If “95% margin” is at 95%" in said


@pytest.mark.parametrize("nation", ["", "\nDG;Deutschland;15,0;0,1"])
def test_codes_and_names_need_no_heading(command, nation):
    header = f"Tabelle 1;;;\n;;Quote;Fehler\n;;Prozent;Prozent{nation}"
    write("a.csv", header, lambda at, rate: f"010{51 + at};Kreis {'ABCDEFGHIJKL'[at]};{rate};1.2".replace(".", ","))
    table, _ = command("estimate", "a.csv", "--id", "column_1", "--estimate", "Quote", "--se", "Fehler")
    assert table["direct"].tolist() == ([15.0, *RATES] if nation else RATES)


def test_flags_in_their_own_column_reach_the_note(command):
    write("a.csv", "geo,OBS_VALUE,OBS_FLAG,se", lambda at, rate: f"a{at},{rate},{['', 'u', 'A'][at % 3]},1.2")
    table, _ = command("estimate", "a.csv", "--id", "geo", "--estimate", "OBS_VALUE", "--se", "se")
    assert table["note"].fillna("").tolist() == ["", "OBS_VALUE is flagged u", ""] * 4


def test_an_unknown_mark_points_to_its_flag(command):
    write("a.csv", "area,y,se", lambda at, rate: f"a{at},{'k.A.?' if at == 5 else rate},1.2")
    assert "--missing MARK" in command("estimate", "a.csv", "--id", "area", "--estimate", "y", "--se", "se")[1]


@pytest.mark.slow
def test_a_long_file_that_gains_a_year_says_which_is_kept(command):
    for name, years in (("old.csv", (2021, 2022)), ("new.csv", (2021, 2022, 2023))):
        write(name, "area,year,y,se", lambda at, rate, of=years: "\n".join(f"a{at},{y},{rate + y},1" for y in of))
    roles = ("--id", "area", "--estimate", "y", "--se", "se")
    command("estimate", "old.csv", *roles, "--where", "year", "2022", "--save", "s.smallplaces")
    _, said = command("run", "s.smallplaces", "--replace", "new.csv")
    assert "new rows for 2023" in said
    table, said = command("run", "s.smallplaces", "--replace", "new.csv", "--rename", "2022=2023")
    assert table["direct"][0] == pytest.approx(2023 + RATES[0])
    assert "new rows" not in said


def test_a_figure_in_brackets_does_not_turn_negative_in_silence(command):
    write("a.csv", "area,y,se", lambda at, rate: f"a{at},{f'({rate})' if at == 5 else rate},1.2")
    table, said = command("estimate", "a.csv", "--id", "area", "--estimate", "y", "--se", "se")
    assert "warning: “y”: A figure in brackets" in said
    assert "read as negative" in table["note"][5]


def test_lost_zeros_match_though_other_keys_are_only_near(command):
    write("a.csv", "key,y,se", lambda at, rate: f"{1001 + 2 * at if at else 'abc'},{rate},1.2")
    write("b.csv", "key,x", lambda at, _: f"{f'0{1001 + 2 * at}' if at else 'ABC'},{at % 5}")
    roles = ("--id", "key", "--estimate", "y", "--se", "se")
    table, said = command("estimate", "a.csv", *roles, "--join", "b.csv", "--covariates", "x")
    assert table["regression"].notna().tolist() == [False] + [True] * 11
    assert "1 near match in b.csv, not used" in said


def test_records_that_are_not_kept_stay_in_the_design(command):
    """By brute force: the spread between all the clusters drawn, those with no adult too."""
    rng, rows = np.random.default_rng(1), np.arange(120)
    records = pd.DataFrame(
        {"area": rows % 5, "psu": rows // 10, "w": rng.uniform(5, 20, 120), "y": rng.normal(size=120)}
    )
    records["adult"] = ((records["psu"] > 2) & (records["area"] < 4) & (rng.random(120) < 0.8)).astype(int)
    records.to_csv("a.csv", index=False)
    design = ("--weight", "w", "--clusters", "psu", "--where", "adult", "1")
    table, said = command("estimate", "a.csv", "--id", "area", "--estimate", "y", *design)
    own = records.query("adult == 1 and area == 0")
    mean = np.average(own["y"], weights=own["w"])
    scores = (own["w"] * (own["y"] - mean) / own["w"].sum()).groupby(own["psu"]).sum()
    assert table["area"].tolist() == ["0", "1", "2", "3"]
    assert table.loc[0, ["direct", "direct_se"]].tolist() == pytest.approx([mean, np.sqrt(12 / 11 * (scores**2).sum())])
    assert "none of the records kept" in said
