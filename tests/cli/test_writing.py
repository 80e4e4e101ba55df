"""What the command writes: never over an input, all or nothing, and as any other program would."""

import io
import os
from pathlib import Path

import pandas as pd
import pytest

from sae_core import InputError, export_study, make_study, open_study, run_study, save_study
from sae_core.cli import main
from sae_core.exporting import bundle
from sae_core.study.procedure import ReleaseBands
from tests.studies import simulated

ROLES = {"id": "id", "estimate": "y", "variance": "v"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """In an empty folder, with only the exports that are quick to make."""
    monkeypatch.chdir(tmp_path)
    quick = ("estimates.csv", "estimates.parquet", "study.smallplaces")
    monkeypatch.setattr(bundle, "_EXPORTS", [each for each in bundle._EXPORTS if each.file in quick])


def saved(data="areas.csv", name="s.smallplaces"):
    simulated().to_csv(data, index=False)
    return make_study(data, **ROLES, save=name)


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("since", ["untouched", "edited", "renamed", "a DataFrame", "an edited export"])
def test_an_input_is_never_overwritten(capsys, since):
    study = saved("areas.csv" if since == "renamed" else "estimates.csv")
    if since == "edited":
        simulated(seed=2).to_csv("estimates.csv")
    if since == "a DataFrame":
        study = make_study(pd.read_csv("estimates.csv"), **ROLES, save="s.smallplaces")
    if since == "an edited export":
        run_study(study).estimates.to_csv("estimates.csv", index=False)
        study = make_study("estimates.csv", id="area", estimate="direct", se="direct_se", save="s.smallplaces")
        Path("estimates.csv").write_text(Path("estimates.csv").read_text().replace("a001", "edited"))
    if since == "renamed":
        Path("areas.csv").rename("estimates.csv")
    before = contents()
    assert main(["run", "s.smallplaces", "--out", "."]) == 2
    assert "overwrite estimates.csv" in capsys.readouterr().err
    for write in (lambda: export_study(study, "."), lambda: save_study(study, "estimates.csv")):
        with pytest.raises(InputError, match="overwrite"):
            write()
    assert contents() == before


def test_an_earlier_export_is_replaced_even_if_it_has_an_inputs_name():
    study = saved("estimates.csv")
    export_study(study, "out")
    before = contents("out")
    export_study(study.change(limit=0.1), "out")
    assert all(data != before[path] for path, data in contents("out").items())


@pytest.mark.parametrize("flags", [[], ["--blank-withheld"]])
def test_the_study_being_run_is_left_as_it_was(capsys, flags):
    saved(name="study.smallplaces")
    before = Path("study.smallplaces").read_bytes()
    assert main(["run", "study.smallplaces", "--out", ".", *flags]) == 0
    assert "left as it was" in capsys.readouterr().err and Path("estimates.csv").exists()
    export_study(open_study("study.smallplaces").study, ".")
    assert Path("study.smallplaces").read_bytes() == before


def test_a_failure_names_the_real_file_and_changes_none(capsys, monkeypatch):
    save_study(saved().change(limit=0.1), "other.smallplaces")
    assert main(["run", "s.smallplaces", "--out", "out"]) == 0
    before, room = contents("out"), [None]

    def fill(_):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    monkeypatch.setattr("os.fsync", fill)
    assert main(["run", "other.smallplaces", "--out", "out"]) == 2
    assert capsys.readouterr().err.endswith(f"{Path('out', 'estimates.parquet')}: No space left on device\n")
    assert contents("out") == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_new_files_have_the_usual_permissions_and_replaced_ones_keep_theirs():
    old = os.umask(0o027)
    try:
        study = saved()
        Path("out").mkdir()
        Path("out/estimates.parquet").touch(0o600)
        Path("out/estimates.csv").symlink_to("../elsewhere.csv")
        paths = export_study(study, "out")
    finally:
        os.umask(old)
    assert [path.stat().st_mode & 0o777 for path in (*paths, Path("s.smallplaces"))] == [0o640, 0o600, 0o640, 0o640]
    assert paths[0].is_symlink() and Path("elsewhere.csv").read_text().startswith("area,")


def test_a_study_that_blanks_does_so_without_the_flag(capsys):
    study = saved().change(bands=ReleaseBands(0.01, 0.02))
    save_study(study, "s.smallplaces")
    for flags in ([], ["--blank-withheld"]):  # the second run must mark the first one's study file
        assert main(["run", "s.smallplaces", "--out", "first", *flags]) == 0
    capsys.readouterr()
    assert main(["run", "first/study.smallplaces", "--out", "second"]) == 0
    printed = capsys.readouterr()
    assert "are blanked. A study file holds everything" in printed.err
    for table in (pd.read_csv(io.StringIO(printed.out)), pd.read_parquet("second/estimates.parquet")):
        assert 0 < table.estimate.isna().sum() < 60 and table.estimate.isna().equals(table.release == "withhold")
    export_study(open_study("second/study.smallplaces").study, "third", blank_withheld=False)
    assert pd.read_csv("third/estimates.csv").estimate.notna().all()


@pytest.mark.slow
@pytest.mark.parametrize("copy", ["nowhere/new.smallplaces", "out/estimates.csv"])
def test_the_exports_and_the_new_study_are_written_together_or_not_at_all(copy):
    saved()
    simulated(seed=2).to_csv("next.csv", index=False)
    before, arguments = contents(), ["run", "s.smallplaces", "--replace", "next.csv", "--out", "out", "--save"]
    assert main([*arguments, copy]) == 2 and contents() == before
    assert main([*arguments, "new.smallplaces"]) == 0
    assert open_study("new.smallplaces").study == open_study("out/study.smallplaces").study


def test_no_export_goes_through_a_link_to_the_study():
    saved()
    Path("out").mkdir()
    Path("out/estimates.csv").symlink_to("../s.smallplaces")
    before = contents()
    assert main(["run", "s.smallplaces", "--out", "out"]) == 2 and contents() == before
