"""Blanking holds in every export that is meant for handing out."""

import io
import runpy
import zipfile

import pandas as pd
import pytest

from sae_core import example_study, run_study, save_study
from sae_core.common.display import Format
from sae_core.exporting import answers, bundle
from sae_core.preparing.choices import Edit
from sae_core.study.procedure import Funding, ReleaseBands
from tests.studies import simulated, study_from


def text_of(file, data):
    if file.endswith("xlsx"):
        return " ".join(sheet.to_csv() for sheet in pd.read_excel(io.BytesIO(data), None, engine="calamine").values())
    return (zipfile.ZipFile(io.BytesIO(data)).read("word/document.xml") if file.endswith("docx") else data).decode()


@pytest.mark.slow
def test_no_notice_or_note_says_what_a_withheld_area_reported():
    frame = simulated(30)
    frame.loc[4, ["id", "y", "x"]] = ["Secret", 1.0, -9.0]
    study = study_from(
        frame, "x", edits=(Edit("y", "y", minimum=2.0),), bands=ReleaseBands(0.05, 0.06), add_up_by=("region",)
    )
    table = run_study(study).estimates
    assert table.area[table.release == "withhold"].tolist() == ["Secret"] and table.note[4]
    made = {export.file: export.make for export in bundle.exports(study)}
    blanked = study.change(blank_withheld=True)
    for file, rows in (("report.html", 0), ("report.docx", 0), ("workbook.xlsx", 1)):
        shown, hidden = (text_of(file, made[file](each)) for each in (study, blanked))
        assert shown.count("Secret") > hidden.count("Secret") == rows
        assert "This applies to 1 withheld area, not named." in hidden
    assert pd.read_csv(io.BytesIO(made["estimates.csv"](blanked))).note.isna()[4]
    assert run_study(blanked).for_release.estimate.isna().tolist() == [row == 4 for row in range(30)]


def test_the_cells_of_a_withheld_area_are_blank(monkeypatch):
    study = example_study("labour-force")
    ids = run_study(study).areas.ids
    monkeypatch.setattr(bundle, "hidden_rows", lambda study, result: result.areas.ids == ids[1])
    (export,) = [each for each in bundle.exports(study) if each.file == "every-cell.csv"]
    cells = pd.read_csv(io.BytesIO(export.make(study)), dtype={"area": str})
    assert cells.estimate.isna().any() and cells.estimate.isna().equals(cells.area == ids[1])


def test_an_answer_that_is_too_long_to_list_says_so(monkeypatch):
    monkeypatch.setattr(answers, "_MOST_LISTED", 10)
    study = study_from(simulated(12), "x", threshold=50.0, funding=Funding())
    found = {each.name: each.sheet.frame.iloc[0, 0] for each in answers.answers(study, run_study(study), Format())}
    assert found == dict.fromkeys(("Ranks", "Threshold", "Money"), "There are too many areas to list.")


def test_the_script_blanks_even_beside_a_study_file_that_does_not(tmp_path, monkeypatch, capfd):
    study = study_from(simulated(12), "x", bands=ReleaseBands(1e-6, 1e-6))
    save_study(study, tmp_path / "study.smallplaces")
    (export,) = [each for each in bundle.exports(study) if each.file == "reproduce.py"]
    (tmp_path / export.file).write_bytes(export.make(study.change(blank_withheld=True)))
    monkeypatch.setattr("sys.argv", [export.file])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(tmp_path / export.file))
    assert pd.read_csv(io.StringIO(capfd.readouterr().out)).estimate.isna().tolist() == [True] * 12
