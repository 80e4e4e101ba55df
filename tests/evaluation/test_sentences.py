"""A computed sentence claims only what was shown."""

import io
from dataclasses import replace
from typing import get_args

import pytest
from python_calamine import CalamineWorkbook

from sae_core import run_study
from sae_core.charts.models import model_variance_chart, profile_chart
from sae_core.common.display import Format
from sae_core.common.notices import Notice
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.census import scoring
from sae_core.evaluation.census.pooling import pooled_test
from sae_core.evaluation.census.scoring import census_coverage, coverage_warnings
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.checks.plausibility import INTERVAL_WARNINGS
from sae_core.evaluation.fits import fit_all, fits_finding
from sae_core.evaluation.shrinkage import shrinkage_finding
from sae_core.evaluation.story import story_paragraph
from sae_core.explaining.procedure import references
from sae_core.explaining.registry import references_of
from sae_core.exporting.report import report_html
from sae_core.exporting.tables import variance_sheets
from sae_core.exporting.workbook import workbook_bytes
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.families.james_stein import JamesStein
from sae_core.models.fay_herriot import Method
from sae_core.study.procedure import Benchmark, Bootstrap, Control
from tests.pages.running import open_page, words
from tests.studies import notice, simulated, specification, study_from

AMOUNTS, TRUTH = Format(2), {"truth": "truth"}


@pytest.mark.parametrize("other", [FayHerriot(method="ml"), FayHerriot(scale="log"), HierarchicalBayes(), JamesStein()])
def test_model_variance_ranks_only_regressions_of_the_same_model(other):
    plain, rich, unlike = specification("None"), specification("X", "x"), specification("Other", "x", model=other)
    study = study_from(simulated(), specifications=(unlike, plain, rich), chosen="None")
    fits = fit_all(study)
    assert fits_finding(study, fits).startswith("Across 2 regressions, the model variance (A*) runs from")
    assert "leaves out 1 specification" in fits_finding(study, fits)
    assert [list(sheet.frame.Specification) for sheet in variance_sheets(study, fits)] == [["None", "X"], ["Other"]]
    assert len(model_variance_chart(fits.comparable_sets(study)[0], []).data[0].x) == 2
    assert "cannot rank" in fits_finding(study.change(chosen="Other"), fits)


def test_the_way_back_from_logs_leaves_model_variances_comparable():
    logs = FayHerriot(scale="log")
    both = specification("None"), specification("X", "x", model=logs.change(back_transform="corrected"))
    study = study_from(simulated(), specifications=both, model=logs)
    assert len(fit_all(study).comparable_sets(study)) == 1


def test_profiles_on_two_scales_do_not_share_an_axis():
    both = specification("X", "x"), specification("Logs", "x", model=FayHerriot(scale="log"))
    assert [line.name for line in profile_chart(compare(study_from(simulated(), specifications=both))).data] == ["X"]


@pytest.mark.parametrize(
    ("times", "verdict"),
    [
        (0.5, "a gain of 50%"),
        (0.9, "a modest gain of 10%"),
        (1, "about the same"),
        (1.3, "worse by 30%"),
        (3.5, "3.5 t"),
    ],
)
def test_a_loss_against_the_census_is_called_one(times, verdict):
    frame = simulated().assign(own=lambda f: f.truth + times * (f.y - f.truth))
    study = study_from(frame, roles=TRUTH, specifications=(specification("Own", model=Given("own")),))
    assert verdict in scoring.census_finding(scoring.score(study, run_study(study), ["Survey alone"]), AMOUNTS)


def test_a_fall_in_error_is_the_models_own_claim():
    assert "the model's own" in shrinkage_finding(run_study(study_from(simulated(), "x")))


def test_groups_of_ten_do_not_reward_copying_the_survey():
    frame = simulated(400).assign(parent=lambda f: f.truth)
    finding, sheet = pooled_test(run_study(study_from(frame, "x", limit=0.0)), "x")
    assert "no winner" in finding and "Closer to the survey" not in sheet.frame.to_numpy()
    finding, _ = pooled_test(run_study(study_from(frame, limit=0.0, roles={"parent": "parent"})), "x")
    assert "In 100% of" in finding and int(finding.split()[-1].rstrip("%.")) < 20


def test_a_slight_fault_beyond_chance_is_named():
    frame = simulated(20_000)
    level = run_study(study_from(frame, "x")).estimates.estimate.mean() + 0.1
    study = study_from(frame, "x", benchmark=Benchmark("additive", None, (Control(given=(("All areas", level),)),)))
    bias = run_checks(study, run_study(study))["bias"]
    assert (bias.grade, bias.p_value < 1e-10) == ("pass", True)
    assert bias.finding.startswith("The estimates run above the survey") and "too slight" in bias.finding


def test_a_few_impossible_estimates_are_a_caution():
    study = study_from(simulated(), "x")
    cut = study.change(possible=(run_study(study).estimates.estimate.quantile(0.05), None))
    verdicts = [{each.key: each.grade for each in run_checks(s, run_study(s)).checks}["range"] for s in (study, cut)]
    assert verdicts == ["pass", "watch"]


@pytest.mark.parametrize("code", sorted(INTERVAL_WARNINGS))
def test_a_warning_about_coverage_is_at_least_a_caution(code):
    study = study_from(simulated(), "x")
    warned, told = (replace(run_study(study), notices=(Notice(code, "Too narrow.", s),)) for s in ("warning", "info"))
    assert [check.key for check in run_checks(study, warned).raised] == ["intervals"]
    assert ["too narrow" in story_paragraph(each, 0, AMOUNTS) for each in (warned, told)] == [True, False]
    assert run_checks(study, told).verdict == "ready"


@pytest.mark.slow
@pytest.mark.parametrize(("method", "said"), [("reml", "no weight"), ("morris", "at most 20% of the weight")])
def test_the_surveys_weight_at_zero_model_variance(method, said):
    study = study_from(simulated(12).assign(v=lambda f: 50 * f.v), "x", model=FayHerriot(method=method))
    result = run_study(study)
    assert result.estimates.weight.to_numpy() == pytest.approx(0.2 if method == "morris" else 0)
    assert said in notice(result, "zero-model-variance").message
    assert said in run_checks(study, result)["shrinkage"].finding
    assert said in words(open_page("models", study, "Fit"))
    assert ("Each estimate here blends" in report_html(study)) == (method == "morris")


@pytest.mark.slow
def test_census_coverage_seldom_warns_of_a_correct_model():
    results = (run_study(study_from(simulated(50, seed=seed), "x", roles=TRUTH)) for seed in range(60))
    assert sum(len(coverage_warnings(result, AMOUNTS)) for result in results) <= 2


def test_census_coverage_tells_a_gap_in_level_from_narrow_intervals():
    frame = simulated(200)
    shifted = run_study(study_from(frame.assign(truth=frame.truth + 1.2), "x", roles=TRUTH))
    table, found = shifted.estimates, census_coverage(shifted)
    levelled = frame.truth - frame.truth.mean() + table.estimate.mean()
    assert found.held == (frame.truth + 1.2).between(table.lower, table.upper).sum() < 150
    assert found.held_when_level == levelled.between(table.lower, table.upper).sum() > 180
    assert "below the census" in (said := coverage_warnings(shifted, AMOUNTS)[0].message) and "such a gap" in said
    scattered = run_study(study_from(frame.assign(truth=frame.truth + 1.5 * frame.z), "x", roles=TRUTH))
    assert "not the whole cause" in coverage_warnings(scattered, AMOUNTS)[0].message
    logs = study_from(frame.assign(truth=frame.truth / 1.1), "x", roles=TRUTH, model=FayHerriot(scale="log"))
    assert census_coverage(run_study(logs)).gap == pytest.approx(0.1, abs=0.01)


@pytest.mark.slow
def test_the_census_warning_is_on_the_page_and_in_the_exports():
    study = study_from(simulated().assign(truth=lambda f: f.truth + 2), "x", roles=TRUTH)
    said = "with that gap in level removed"
    assert said in open_page("census", study).warning[0].value
    assert said in report_html(study).split("</section>")[0]
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook_bytes(study)))
    assert all(said in str(book.get_sheet_by_name(name).to_python()) for name in ("Census", "Notices"))


def authors(papers):
    return {paper.split(",")[0] for paper in papers}


def test_each_method_cites_its_own_paper():
    own = {"prasad-rao": "Prasad", "morris": "Morris", "li-lahiri": "Li", "yoshimori-lahiri": "Yoshimori"}
    for method in get_args(Method):
        assert authors(references_of(FayHerriot(method=method))) == {
            "Fay",
            own.get(method.removesuffix("-ml"), "Datta"),
        }
    assert "James" in authors(references_of(JamesStein()))
    assert authors(references_of(Counts("beta-binomial"))) == {"Skellam", "Kass"}
    study = study_from(simulated(20), "x")
    logs = FayHerriot(scale="log", back_transform="corrected")
    fuller = study.change(model=logs, benchmark=Benchmark(), bootstrap=Bootstrap(20))
    plain, full = (authors(references(each, run_study(each))) for each in (study, fuller))
    assert full - plain == {"Slud", "Deming", "You", "González-Manteiga"}
