"""Uncertainty in the forms that statistics offices publish."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from sae_core import InputError, make_study, open_study, run_study, save_study
from sae_core.preparing.roles import ConfidenceLimits, MarginOfError, SampleSize
from sae_core.reading.files import read_file
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.layout.paired_cells import split_paired_cells
from sae_core.reading.table import Table
from sae_core.study.first_guesses import guessed_study, with_spread_table

CASES = Path(__file__).parents[1] / "cases"
RATES = np.linspace(0.05, 0.7, 30)
ERRORS = 0.18 * RATES * (1 - RATES)


def codes(study):
    return {notice.code: notice.areas for notice in study.areas.notices}


def errors(study):
    return np.sqrt(study.areas.variance)


def with_limits(lower, upper, y=RATES, **flags):
    frame = pd.DataFrame({"area": [f"a{k}" for k in range(len(y))], "y": y, "lo": lower, "hi": upper})
    return make_study(frame, id="area", estimate="y", lower="lo", upper="hi", **flags)


def table_of(**columns):
    return Table.from_frame("t", pd.DataFrame({"area": list("abc")} | columns))


def test_limits_are_guessed_and_saved(tmp_path):
    study = guessed_study(read_file(CASES / "limits_only.csv"))
    assert study.roles.uncertainty == ConfidenceLimits("Lower 95% Limit", "Upper 95% Limit", 0.95)
    assert run_study(study).estimates["direct_se"][0] == pytest.approx(1.199, abs=5e-4)
    save_study(study, tmp_path / "s")
    assert open_study(tmp_path / "s").study.roles == study.roles


@pytest.mark.parametrize(
    ("lower", "upper", "level"),
    [
        ("90% CI Lower Bound", "90% CI Upper Bound", 0.9),
        ("SAEPOVRTALL_LB90", "SAEPOVRTALL_UB90", 0.9),
        ("CI90LBALLP_2021", "CI90UBALLP_2021", 0.9),
        ("Low_Confidence_Limit", "High_Confidence_Limit", None),
        ("Lower CI 99.8% limit", "Upper CI 99.8% limit", 0.998),
        ("LCL", "UCL", None),
        ("conf.low", "conf.high", None),
        ("ci_l", "ci_u", None),
        ("Limite inferior", "Limite superior", None),
    ],
)
def test_limits_go_with_the_estimate_between_them(lower, upper, level):
    guess = guess_roles(table_of(**{"v": [5, 9, 7], "count": [50, 70, 90], lower: [4, 7, 6], upper: [6, 11, 8]}))
    assert (guess.estimate, guess.uncertainty, guess.upper, guess.confidence) == ("v", lower, upper, level)


def test_low_and_high_that_bracket_nothing_are_no_limits():
    assert guess_roles(table_of(y=[5, 9, 7], low_income=[20, 30, 25], high_income=[12, 15, 11])).uncertainty is None


@pytest.mark.parametrize("whole", [1, 100])
@pytest.mark.parametrize("scale", ["", "logs", "logits"])
def test_limits_on_each_scale_give_the_error_back(scale, whole):
    lower, upper = (
        {
            "": RATES + z * ERRORS,
            "logs": RATES * np.exp(z * ERRORS / RATES),
            "logits": expit(logit(RATES) + z * ERRORS / RATES / (1 - RATES)),
        }[scale]
        for z in (-1.645, 1.645)
    )
    study = with_limits(whole * lower, whole * upper, whole * RATES, confidence=90)
    assert errors(study) == pytest.approx(whole * ERRORS)
    rounded = with_limits(*(np.round(100 * each, 1) for each in (lower, upper, RATES)))
    for each in (study, rounded):
        said = [notice.message for notice in each.areas.notices if notice.code == "limits-on-scale"]
        assert [f"on {scale}," in message for message in said] == ([True] if scale else [])


def test_swapped_cut_and_impossible_limits():
    lower, upper = RATES - 1.96 * ERRORS, RATES + 1.96 * ERRORS
    assert errors(with_limits(upper, lower)) == pytest.approx(ERRORS)
    lower[3], upper[3] = upper[3], lower[3]
    lower[0], upper[0] = 0, RATES[0] + 0.196
    study = with_limits(lower, upper)
    assert (codes(study)["limits-swapped"], codes(study)["limits-cut"]) == (("a3",), ("a0",))
    assert errors(study) == pytest.approx([0.1, *ERRORS[1:]])
    upper[5] = RATES[5] - 0.01
    with pytest.raises(InputError, match=r"outside its limits.*a5"):
        run_study(with_limits(lower, upper))
    assert codes(with_limits(lower, upper, bad_variance="set-aside"))["variance-set-aside"] == ("a5",)
    with pytest.raises(InputError, match="in its units"):
        run_study(with_limits(100 * lower, 100 * upper, bad_variance="set-aside"))


def test_a_rate_needs_only_its_sample_size():
    flags = {"id": "area", "estimate": "proportion", "sample_size": "n"}
    study = make_study(CASES / "proportion_and_n.csv", kind="proportion", **flags)
    assert run_study(study).estimates["direct_se"][0] == pytest.approx(0.0318, abs=5e-5)
    assert guessed_study(study.main).roles.uncertainty == SampleSize("n") == study.roles.uncertainty
    frame = pd.read_csv(CASES / "proportion_and_n.csv").assign(deff=4, proportion=lambda f: 100 * f["proportion"])
    for effect in (4, "4", "deff"):
        wider = make_study(frame, kind="percent", design_effect=effect, **flags)
        assert errors(wider) == pytest.approx(200 * errors(study))
    with pytest.raises(InputError, match="above 0"):
        run_study(make_study(frame, kind="percent", design_effect=0, **flags))


def test_rates_of_zero_are_neither_exact_nor_dropped():
    random, covered, bias = np.random.default_rng(3), [], []
    for _ in range(12):
        x, n = random.normal(size=80), random.integers(8, 40, 80)
        truth = expit(-2.2 + 0.4 * x + 0.35 * random.normal(size=80))
        frame = pd.DataFrame({"area": range(80), "p": random.binomial(n, truth) / n, "n": n, "x": x})
        study = make_study(frame, id="area", estimate="p", sample_size="n", kind="proportion", covariates="x")
        table = run_study(study).estimates
        assert (frame["p"] == 0).any() and (table["direct_se"] > 0).all()
        covered.append(((table["lower"] <= truth) & (truth <= table["upper"])).mean())
        bias.append(table["estimate"].mean() / truth.mean() - 1)
    assert np.mean(covered) > 0.9 and abs(np.mean(bias)) < 0.04


def test_a_share_of_two_estimates():
    path, flags = CASES / "count_and_total.csv", {"id": "GEOID", "estimate": "poorE", "denominator": "totalE"}
    assert guessed_study(read_file(path)).roles.uncertainty == MarginOfError("poorM")
    share, ratio = make_study(path, **flags), make_study(path, ratio=True, moe="poorM", **flags)
    assert (share.roles.kind, ratio.roles.kind) == ("proportion", "amount")
    assert (share.areas.direct[0], 1.645 * errors(share)[0]) == pytest.approx((0.1869, 0.0194), abs=5e-5)
    assert 1.645 * errors(ratio)[0] == pytest.approx(np.hypot(126, 1007 / 5387 * 377) / 5387)
    assert errors(make_study(path, kind="percent", **flags)) == pytest.approx(100 * errors(share))
    frame = pd.read_csv(path)
    frame.loc[0, "poorM"] = 20
    narrow = make_study(frame, **flags)
    assert "77001" in codes(narrow)["share-as-ratio"]
    assert 1.645 * errors(narrow)[0] == pytest.approx(np.hypot(20, 1007 / 5387 * 377) / 5387)
    with pytest.raises(InputError, match="no part of it"):
        run_study(make_study(path, id="GEOID", estimate="totalE", denominator="poorE"))


@pytest.mark.parametrize("flags", [{}, {"moe": "estimate"}])
def test_an_estimate_and_its_margin_in_one_cell(flags):
    for data in (CASES / "plus_minus_cell.csv", pd.read_csv(CASES / "plus_minus_cell.csv")):
        study = make_study(data, id="area", estimate="estimate", **flags)
        assert (study.areas.direct[0], 1.645 * errors(study)[0]) == pytest.approx((34_000, 1_800))


@pytest.mark.parametrize(
    ("header", "cell", "parts", "kind"),
    [
        ("Income", "$34,000 +/-1,800", ["$34,000", "1,800"], "moe"),
        ("Income", "34 000 (±1 800)", ["34 000", "1 800"], "moe"),
        ("Mean (SE)", "-1.5 (0.2)", ["-1.5", "0.2"], "se"),
        ("Mean ± SD", "1.5 ± 0.2", ["1.5", "0.2"], None),
        ("Rate (95% CI)", "18.7 (16.3–21.1)", ["18.7", "16.3", "21.1"], "lower"),
        ("Change", "-0.5 [-1.5, 0.5]", ["-0.5", "-1.5", "0.5"], "lower"),
        ("95% CI", "(16.3, 21.1)", ["(16.3, 21.1)", "16.3", "21.1"], None),
        ("n (%)", "120 (15.2)", ["120 (15.2)"], None),
        ("Age", "15-24", ["15-24"], None),
    ],
)
def test_cells_of_several_numbers(header, cell, parts, kind):
    table = split_paired_cells(table_of(**{header: [cell, cell, "(X)"]}))
    assert table.cells.iloc[0, 1:].tolist() == parts and table.cells.iloc[2, 1] == "(X)"
    assert guess_roles(table).uncertainty_kind == kind
    assert split_paired_cells(table) == table


def test_guesses_of_the_id_and_the_estimate():
    assert guess_roles(read_file(CASES / "id_guess.csv")).id == "district"
    assert guess_roles(read_file(CASES / "estimate_guess.csv")).estimate in ("yield", None)
    bare = guess_roles(read_file(CASES / "no_id.csv"))
    assert (bare.id, bare.estimate, bare.uncertainty) == (None, "yi", "vi")
    assert guess_roles(Table.from_frame("t", pd.DataFrame({"rent": [510, 640], "rent_se": [20, 30]}))).id is None


def test_events_are_preferred_only_to_their_own_crude_rate():
    counts = {"deaths": [10, 30, 8], "population": [1000, 2000, 400]}
    assert guess_roles(table_of(**counts, crude_rate=[10, 15, 20])).uncertainty_kind == "exposure"
    adjusted = table_of(**counts, adjusted_rate=[12, 14, 17], lower=[6, 9, 7], upper=[18, 19, 27])
    assert (guess_roles(adjusted).estimate, guess_roles(adjusted).upper) == ("adjusted_rate", "upper")


def test_limits_follow_a_long_table_that_is_spread():
    years = {2021: (4.5, 6.5, 8.5), 2022: (5.5, 7.5, 9.5)}
    rows = [(area, year, y, y - 1.96, y + 1.96) for year in years for area, y in zip("abc", years[year], strict=True)]
    long = Table.from_frame("t", pd.DataFrame(rows, columns=["area", "year", "value", "lower", "upper"]))
    study = with_spread_table(guessed_study(long), ("year",))
    assert errors(study) == pytest.approx([1, 1, 1])


def test_an_error_goes_with_the_estimate_that_has_its_number():
    frame = pd.DataFrame({"id": list("abcdef"), "income": range(10, 70, 10), "cps4": range(20, 80, 10), "se4": 5})
    assert guess_roles(Table.from_frame("t", frame)).estimate == "cps4"
