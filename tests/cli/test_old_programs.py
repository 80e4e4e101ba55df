"""What a script that was written for an earlier release relies on."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from sae_core import make_study, run_study
from sae_core.cli import main
from sae_core.cli.arguments import build_parser
from tests.studies import simulated

RELEASED_FLAGS = json.loads(Path(__file__).with_name("released_flags.json").read_text())


@pytest.mark.parametrize("command", ["estimate", "run"])
@pytest.mark.parametrize("release", RELEASED_FLAGS)
def test_every_abbreviation_that_worked_in_a_release_means_the_same(release, command):
    flags = RELEASED_FLAGS[release][command].split()
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    for flag in flags:
        starts = (flag[:end] for end in range(3, len(flag)))
        for start in (each for each in starts if sum(other.startswith(each) for other in flags) == 1):
            assert parser._in_full(f"{start}=1") == ("--unit=1" if start == "--unit" else f"{flag}=1")
        assert flag in parser._option_string_actions


@pytest.fixture
def estimates(tmp_path, capsys):
    simulated(12).to_csv(tmp_path / "areas.csv", index=False)

    def run(*flags):
        assert main(["estimate", str(tmp_path / "areas.csv"), "--i", "id", "--est", "y", *flags]) == 0
        return capsys.readouterr().out

    return run


def test_a_number_after_unit_is_the_cv_of_one_case(estimates):
    counted = ("--sample-count", "n", "--lo", "v")
    assert estimates(*counted, "--unit", "2") == estimates(*counted, "--unit-cv", "2") != estimates(*counted)
    assert estimates(*counted, "--unit", "$") == estimates(*counted)


def test_classic_intervals_go_by_the_mse_alone(estimates, tmp_path, capsys):
    table = run_study(make_study(simulated(12), id="id", estimate="y", variance="v", intervals="classic")).estimates
    assert_allclose(table.upper - table.estimate, 1.959964 * table.rmse, rtol=1e-6)
    study = str(tmp_path / "s.smallplaces")
    classic = estimates("--variance", "v", "--intervals", "classic")
    assert estimates("--variance", "v", "--save", study) != classic
    assert main(["run", study, "--intervals", "classic"]) == 0
    printed = capsys.readouterr()
    assert printed.out == classic and "differ" not in printed.err
