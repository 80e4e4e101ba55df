"""Replicate weights, against R's survey package: see cases/replicates/make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sae_core import InputError, make_study, open_study, run_study, save_study
from sae_core.reading.files import read_file
from sae_core.sources.survey_records.guessing import guess_records

CASES = Path(__file__).parents[1] / "cases" / "replicates"
EXPECTED = pd.read_csv(CASES / "expected.csv")
FLAGS = {"id": "area", "estimate": "y", "weight": "weight"}


def errors(study):
    return study.columns.numbers("Direct estimate SE")


@pytest.mark.slow
@pytest.mark.parametrize("kind", EXPECTED["kind"].unique())
def test_each_method_is_recognised_and_matches_r(kind):
    expected, table = EXPECTED[EXPECTED["kind"] == kind], read_file(CASES / f"{kind}.csv")
    source = guess_records(table)
    assert (source.outcome, source.weight, source.replicates.method) == ("y", "weight", kind)
    direct = source.run((table,)).direct
    assert direct.mean == pytest.approx(expected["mean"], rel=1e-10)
    assert direct.mean_se == pytest.approx(expected["mean_se"], rel=1e-10)
    assert direct.total_se == pytest.approx(expected["total_se"], rel=1e-10)
    assert "replicate-method" not in {notice.code for notice in source.make((table,)).table.notices}


def test_from_flags_to_a_saved_study(tmp_path):
    study = make_study(CASES / "fay.csv", replicate_weights="rep", fay=0.3, **FLAGS)
    expected = EXPECTED[EXPECTED["kind"] == "fay"]["mean_se"]
    assert run_study(study).estimates["direct_se"].tolist() == pytest.approx(expected.tolist())
    save_study(study, tmp_path / "s")
    assert open_study(tmp_path / "s").study.source == study.source
    own = make_study(CASES / "fay.csv", replicate_multipliers=1 / (8 * 0.49), **FLAGS)
    assert errors(own) == pytest.approx(expected)


def test_factors_are_multiplied_by_the_weight():
    frame = pd.read_csv(CASES / "fay.csv")
    factors = frame.assign(**{name: frame[name] / frame["weight"] for name in frame.filter(like="rep")})
    assert errors(make_study(factors, **FLAGS)) == pytest.approx(errors(make_study(frame, **FLAGS)))


def test_the_wrong_method_is_noticed():
    study = make_study(CASES / "fay.csv", replicate_method="brr", **FLAGS)
    assert any("0.7 times" in notice.message and "Fay's" in notice.message for notice in study.areas.notices)


def test_an_area_of_one_cluster_is_not_exact():
    frame = pd.read_csv(CASES / "fay.csv")
    frame.loc[40:44, "area"] = "g"
    frame[frame.filter(like="rep").columns] = frame.filter(like="rep").round()  # which leaves a trace of variance
    study = make_study(frame, **FLAGS)
    assert np.isnan(errors(study)[-1]) and study.areas.variance[-1] > study.areas.variance[:5].min()


def test_a_missing_replicate_weight_is_named():
    frame = pd.read_csv(CASES / "brr.csv")
    frame.loc[3, "rep.2"] = np.nan
    with pytest.raises(InputError, match=r"rep\.2"):
        make_study(frame, replicate_method="brr", **FLAGS)
