"""The census anchor and stated sampling correlations, in a study."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core import InputError, make_study, run_study
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.checks import run_checks
from sae_core.explaining.registry import explain_whole
from sae_core.families.anchored import Anchored
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.joint.settings import Simulation
from sae_core.families.years import TimeSeries, YearsPanel
from sae_core.models.anchored import fit_anchored
from sae_core.study.anchoring import NAME, can_anchor, with_anchor
from sae_core.study.specifications import AVERAGE
from tests.benchmarks.borrowing import age_groups, incomes, joint_against_alone, sharing_error, stated
from tests.benchmarks.coverage.anchored import survey
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import codes, notice, simulated, study_from


def anchored(**settings):
    return survey(np.random.default_rng(0), **settings)[0]


def detail(study):
    return run_study(study).fits[study.choice].fitted[0][1].detail


@pytest.mark.slow
@pytest.mark.parametrize("joined", [("income_1989", "income_1979"), ("income_1979", "income_1989")])
def test_one_click_reproduces_the_1989_incomes(shared, joined):
    assert can_anchor(incomes(joined))
    study = with_anchor(incomes(joined)).change(chosen=NAME)
    assert not can_anchor(study)
    assert study.specification(NAME).terms[0].column == "adj4 yearly [1989]"
    assert study.specification(NAME).terms[1] == study.specifications[0].terms[1]
    fit, table, truth = detail(study).result, run_study(study).table, study.areas.values(study.roles.truth)
    assert (round(fit.anchor.variance), round(fit.error_correlation, 1)) == (327_279, 0.3)
    assert np.abs(table.estimate - truth).mean() == pytest.approx(857, abs=1)
    assert ((table.lower < truth) & (truth < table.upper)).sum() == 48


def test_without_the_earlier_file_the_census_does_not_explain_itself(shared):
    study = incomes(("income_1989",))
    assert not can_anchor(study)
    with pytest.raises(InputError, match="none was found for “base4”"):
        run_study(study.change(model=Anchored(census="base4", census_year=1979)))


def test_nothing_is_offered_without_a_census():
    assert not can_anchor(study_from(simulated(), "x"))
    assert not can_anchor(sharing_error(np.random.default_rng(0), True))


def test_flags_take_the_place_of_every_guess():
    study = anchored()
    frame = pd.DataFrame({name: study.columns.text(name) for name in study.columns.names})
    frame = frame.rename(columns={"census_2010": "count", "x_2010": "old"})
    flags = {"id": "id", "estimate": "y_2019", "se": "se_2019", "covariates": ["x_2019"], "method": "anchored"}
    for missing, value in {"previous": "count", "census_year": 2010, "census_covariates": ["old"]}.items():
        with pytest.raises(InputError, match=f"--{missing.replace('_', '-')}"):
            run_study(make_study(frame, **flags))
        flags[missing] = value
    assert_allclose(run_study(make_study(frame, **flags)).table.estimate, run_study(study).table.estimate)
    halved = detail(make_study(frame, **flags, census_gap=20, year_correlation=0.2))
    assert_allclose(halved.model_covariance, detail(study).model_covariance / 2)
    assert halved.result.error_correlation == 0.2
    for idle in ({"census_year": 2010}, {"year_correlation": 0.2}):
        with pytest.raises(InputError, match="`method`"):
            make_study(frame, id="id", estimate="y_2019", se="se_2019", **idle)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"then": (("x_2019", "census_2010"),)}, "reproduce “census_2010” exactly"),
        ({"census_year": 2019}, "must be before 2019"),
        ({"year_correlation": 1.0}, "from 0 to 0.95"),
    ],
)
def test_impossible_settings_are_refused(settings, said):
    with pytest.raises(InputError, match=said):
        run_study(anchored().change(model=Anchored(**settings)))


def test_errors_are_those_of_twice_the_variance_and_estimates_are_not():
    once, twice = (anchored(year_correlation=0.3, census_gap=gap) for gap in (10, 5))

    own, wide = (
        fit_anchored(*each.cells.all_years, each.result.anchor, each.result.growth, 0.3)
        for each in map(detail, (once, twice))
    )
    assert_allclose(run_study(once).table.estimate, own.estimate[:, -1, 0])
    assert_allclose(run_study(once).table.rmse ** 2, wide.mse[:, -1, 0])


@pytest.mark.parametrize("settings", [{}, {"years": (9,)}, {"scale": "log"}])
def test_it_is_explained_and_checked(settings):
    study = anchored(**settings)
    told = explain_whole(study, run_study(study))[1]
    assert "after seeing one truth" in told.remark
    assert told.sheets[0].frame["Census variance (A0)"][0] == detail(study).result.anchor.variance
    assert run_checks(study, run_study(study)).modelled


def test_compare_says_that_the_score_cannot_judge_the_anchor():
    study = anchored()
    base = study.specifications[0]
    for name, terms in (("Plain", base.terms), ("Constant", ())):
        study = study.with_specification(base.change(name=name, terms=terms, model=FayHerriot(), pooled=False))
    comparison = compare(study)
    assert np.isnan(comparison.entries[0].score_gap)
    assert comparison.recommendation.startswith("We recommend “Plain”")
    assert "“Base” cannot be ranked: its model variance comes from a census" in comparison.recommendation


@pytest.mark.slow
@pytest.mark.parametrize(("over_years", "between"), [(False, "outcomes"), (True, "years")])
def test_a_joint_model_is_ranked_once_its_correlation_is_stated_even_as_zero(over_years, between):
    study = sharing_error(np.random.default_rng(0), over_years)
    assert compare(study).recommended is None
    assert f"correlation between {between} is not stated" in compare(study).recommendation
    app = open_page("models", study, "Compare")
    app = run(labelled(app.number_input, f"Sampling correlation between {between}").set_value(0.0))
    assert study_of(app) == stated(study, 0.0)
    assert "We recommend" in words(app) and "cannot be ranked" not in words(app)
    unstated, zero, high = (run_study(each, "Joint") for each in (study, stated(study, 0.0), stated(study, 0.6)))
    assert_allclose(unstated.table.estimate, zero.table.estimate)
    assert not np.allclose(zero.table.estimate, high.table.estimate)
    assert codes(unstated) - codes(zero) == {"correlation-not-stated"}


def test_a_family_that_cannot_use_the_correlation_says_so():
    study, quick = sharing_error(np.random.default_rng(0), True, 20), Simulation(chains=2, draws=20, warmup=5)
    for model, used in ((YearsPanel(), True), (TimeSeries(simulation=quick), False)):
        result = run_study(study.change(model=model.change(year_correlation=0.5)), "Alone")
        assert ("correlation-not-used" not in codes(result)) == (result.model.unranked is None) == used


@pytest.mark.slow
@pytest.mark.parametrize("over_years", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_predicting_shared_error_earns_no_score(over_years):
    study = sharing_error(np.random.default_rng(0), over_years, 1000)
    lead, noise, joint, alone = joint_against_alone(stated(study, 0.0))
    assert lead > 3 * noise and joint > 1.03 * alone
    lead, noise, joint, alone = joint_against_alone(stated(study, 0.6))
    assert lead > 0 and joint < alone
    lead, noise, *_ = joint_against_alone(
        stated(sharing_error(np.random.default_rng(0), over_years, 1000, 0.6, 0.6), 0.6)
    )
    assert abs(lead) < 2 * noise + 2


def test_on_age_groups_the_worse_joint_model_loses_its_lead(shared):
    (lead, _, joint, alone), (fair, noise, *_) = (
        joint_against_alone(stated(age_groups("5-17", "18-64"), rho)) for rho in (0.0, 0.6)
    )
    assert lead > 5 and joint > 1.1 * alone
    assert abs(fair) < noise


def test_the_button_sets_it_up():
    study = anchored().change(model=FayHerriot())
    app = run(labelled(open_page("models", study, "Specifications").button, "Anchor on the last census").click())
    assert study_of(app).specification(NAME).model == Anchored(census="census_2010", census_year=2010)
    app = open_page("models", study_of(app).change(chosen=NAME), "Specifications")
    app = run(labelled(app.selectbox, "x\\_2019\\, as it stood then").set_value(""))
    assert study_of(app).specification(NAME).model.then == (("x_2019", None),)


def test_the_average_leaves_out_what_cannot_be_ranked_and_says_why():
    study = sharing_error(np.random.default_rng(0), False)
    result = run_study(study, AVERAGE)
    assert list(result.weights) == ["Alone"]
    assert "between outcomes is not stated" in notice(result, "not-averaged").message
    with pytest.raises(InputError, match="between outcomes is not stated"):
        run_study(study.change(model=study.model_of("Joint")), AVERAGE)
