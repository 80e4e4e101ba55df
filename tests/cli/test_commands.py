import io

import numpy as np
import pandas as pd
import pytest

from sae_core.cli import main
from tests.studies import simulated

COLUMNS = ["--id", "id", "--estimate", "y", "--variance", "v"]
FIXED = ["area", "direct", "direct_se", "regression", "weight", "limited", "before_benchmark", "estimate", "rmse"]
FIXED += ["lower", "upper", "cv", "specification", "model_variance", "note"]


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return status, printed.out, printed.err

    return run


@pytest.fixture
def areas(tmp_path):
    def write(frame=None, name="areas.csv", **options):
        (simulated() if frame is None else frame).to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return write


def read(text):
    return pd.read_csv(io.StringIO(text), dtype={"area": str})


@pytest.mark.parametrize(("method", "name"), [("reml", "reml"), ("ml", "ml"), ("moments", "fh")])
def test_milk(command, reference, method, name):
    folder = reference / "milk"
    status, out, err = command(
        "estimate",
        folder / "input.csv",
        "--id",
        "area",
        "--estimate",
        "y",
        "--se",
        "sd",
        "--categorical",
        "major_area",
        "--method",
        method,
    )
    table, expected = read(out), pd.read_csv(folder / f"expected_{name}.csv")
    assert (status, [column for column in table if column in FIXED]) == (0, FIXED)
    (verdict,) = (line for line in err.splitlines() if "the release flag goes by the interval" not in line)
    assert verdict.startswith("note: Ready")
    np.testing.assert_allclose(np.column_stack([table.estimate, table.rmse**2]), expected[["eblup", "mse"]], rtol=1e-8)


@pytest.mark.slow
def test_the_preset_saves_and_runs_again_without_its_file(command, reference, tmp_path):
    folder, copy = reference / "census_1970", tmp_path / "input.csv"
    copy.write_bytes((folder / "input.csv").read_bytes())
    status, out, err = command("estimate", copy, "--preset", "census-1970", "--save", tmp_path / "study")
    np.testing.assert_allclose(read(out).estimate, pd.read_csv(folder / "expected_places.csv").estimate, rtol=1e-6)
    assert (status, "farm_share" in err) == (0, True)
    copy.unlink()
    assert command("run", tmp_path / "study", "--out", tmp_path / "out") == (0, out, err)
    assert {"report.html", "workbook.xlsx", "estimates.csv"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_an_ordinary_file_gives_exactly_the_clean_result(command, areas):
    clean = command("estimate", areas(), *COLUMNS, "--covariates", "x", "region")
    european = areas(
        simulated().rename(columns=lambda name: f" {name.upper()} "), sep=";", decimal=",", encoding="utf-16"
    )
    assert command("estimate", european, *COLUMNS, "--covariates", "x", "region") == clean
    second = areas(simulated()[["id", "x", "region"]][::-1], "second.csv")
    assert (
        command(
            "estimate", areas(simulated()[["id", "y", "v"]]), *COLUMNS, "--join", second, "--covariates", "x", "region"
        )
        == clean
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("ACSDT5Y2020.B19013-Data.csv", ("GEO_ID", "B19013_001E", "B19013_001M")),
        ("ACSDT5Y2023.B19013-Data.csv", ("GEO_ID", "B19013_001E", "B19013_001M")),
        ("ACS_16_5YR_B19301_with_ann.csv", ("GEO.id2", "HD01_VD01", "HD02_VD01")),
        ("ACS_16_5YR_B19013B_with_ann.csv", ("GEO.id2", "HD01_VD01", "HD02_VD01")),
    ],
)
def test_census_bureau_downloads_as_they_come(command, shared, name, columns):
    path = shared / "data" / "raw_census_exports" / name
    status, out, err = command("estimate", path, "--id", columns[0], "--estimate", columns[1], "--moe", columns[2])
    raw, table = pd.read_csv(path, dtype=str, skiprows=[1]), read(out)
    assert (status, table.area.tolist()) == (0, raw[columns[0]].tolist())
    np.testing.assert_allclose(table.direct_se, pd.to_numeric(raw[columns[2]], errors="coerce") / 1.645)
    assert ("totals or larger areas" in err) == ("with_ann" in name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--id", "id"], "Give --id, --estimate"),
        ([*COLUMNS, "--covariates", "regoin"], "Did you mean 'region'"),
        ([*COLUMNS, "--method", "magic"], "prasad-rao"),
        ([*COLUMNS, "--log-covariates", "x"], "--set-aside-nonpositive"),
        ([*COLUMNS, "--preset", "census-1970"], "--id cannot be used"),
        (["--preset", "census-1970"], "no column 'place'"),
        ([*COLUMNS, "--covariates", "y"], "cannot also be a covariate"),
        ([*COLUMNS, "--covariates", "id"], "more usable areas"),
        (["--preset", "census-1970", "--kind", "percent"], "--kind cannot be used"),
        ([*COLUMNS, "--smooth-all"], "does nothing without --smooth"),
        ([*COLUMNS, "--limit", "-1"], "limit"),
        ([*COLUMNS, "--save", "no/such/folder/study"], "no folder"),
    ],
)
def test_bad_input_exits_2_with_a_message(command, areas, arguments, words):
    status, out, err = command("estimate", areas(), *arguments)
    assert (status, out) == (2, "")
    assert words in err


def test_missing_and_wrong_files(command, areas, tmp_path):
    assert command("estimate", tmp_path / "none.csv", *COLUMNS)[0] == 2
    assert command("run", tmp_path)[0] == 2
    assert "not a study file" in command("run", areas())[2]
    assert "overwrite" in command("estimate", areas(), *COLUMNS, "--save", areas())[2]


def test_a_zero_variance_names_its_flag(command, areas):
    path = areas(simulated().assign(v=lambda f: f.v.mask(f.index == 2, 0)))
    status, _, err = command("estimate", path, *COLUMNS)
    assert (status, "a002" in err, "--zero-variance" in err) == (2, True, True)
    assert read(command("estimate", path, *COLUMNS, "--zero-variance", "full-count")[1]).rmse[2] == 0
