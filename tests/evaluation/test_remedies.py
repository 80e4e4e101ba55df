"""Every remedy on offer runs, and each mends the simulated fault that it is for."""

import numpy as np
import pytest

from sae_core import make_study, run_study
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.checks import checks_sheet, run_checks
from sae_core.evaluation.checks.remedy import Inspect, Remodel, on_offer
from sae_core.examples import EXAMPLES
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.joint.settings import Outcome, Simulation
from sae_core.families.multivariate import MultivariateBayes
from sae_core.preparing.roles import Exposure, Variance
from sae_core.study.procedure import Benchmark, Control
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import example_keys, gridded_country, simulated, study_from

BASE = simulated(300)
NOISE, EFFECT = (BASE.y - BASE.truth) / BASE.v**0.5, BASE.truth - 50 - 3 * BASE.x


def basic(frame=BASE, **choices):
    return study_from(frame, "x", **choices)


def skewed(cv=0.1, **choices):
    y = np.exp(3 + 0.6 * BASE.x + 0.4 * EFFECT + cv * NOISE)
    return basic(BASE.assign(y=y, v=(cv * y) ** 2), **choices)


def partly_sampled(shift=0):
    """A wrong shape matters little where the survey has nearly all the weight, but much where there is no survey."""
    y = np.exp(3 + 0.6 * BASE.x + 0.2 * EFFECT + 0.1 * NOISE).mask(BASE.index % 3 == 0)
    return basic(BASE.assign(y=y - shift, v=(0.1 * y) ** 2))


def rare_rates():
    rate, n = 1 / (1 + np.exp(3 - BASE.x - 0.3 * EFFECT)), np.resize([20, 40, 80], 300)
    y = np.random.default_rng(0).binomial(n, rate) / n
    frame = BASE.assign(y=y, n=n, v=np.maximum(y * (1 - y), 0.01) / n)
    return basic(frame, roles={"kind": "proportion", "sample_size": "n"})


def few_events():
    events = np.random.default_rng(0).poisson(4 * np.exp(0.5 * BASE.x + 0.3 * EFFECT)) + 1
    return basic(BASE.assign(y=events, n=1000), roles={"uncertainty": Exposure("n")})


def noisy_variances():
    n = np.resize([4, 6, 9, 14], 300)
    frame = BASE.assign(
        y=BASE.truth + 3 * NOISE / n**0.5, n=n, v=9 / n * np.random.default_rng(0).chisquare(n - 1) / (n - 1)
    )
    return basic(frame, roles={"sample_size": "n"})


def unsettled():
    model = MultivariateBayes(outcomes=(Outcome("y2", Variance("v")),), simulation=Simulation(draws=20, warmup=0))
    return basic(BASE.assign(y2=BASE.y + 2 * BASE.z).head(30), model=model)


def mapped():
    frame, pairs = gridded_country()
    return make_study(frame, id="id", estimate="y", se="se", covariates=["x", "z"], neighbours=pairs).with_recipe(
        make_study(frame, id="id", estimate="y", se="se", covariates=["x", "z"]).recipe
    )


def wrong_total():
    return basic(benchmark=Benchmark("additive", None, (Control(given=(("All areas", 60.0),)),)))


def flat():
    return basic(BASE.assign(y=50 + 3 * BASE.x + 0.8 * NOISE * BASE.v**0.5))


def small_areas_stray():
    return basic(BASE.assign(y=BASE.y + 3 * BASE.z * (BASE.v > 1)), roles={"sample_size": "n"})


def outlier():
    return basic(BASE.assign(y=BASE.y + 15 * (BASE.index == BASE.v.idxmax())))


def lopsided_logs():
    frame = BASE.assign(y=BASE.y - 30 + 3 * EFFECT, x=BASE.x / 10)
    return basic(frame.assign(y=frame.y.clip(lower=1), v=0.1), model=FayHerriot(scale="log"))


def median_not_mean():
    y = np.exp(3 + 0.5 * EFFECT + 0.5 * NOISE)
    return basic(BASE.assign(y=y, v=(0.5 * y) ** 2), model=FayHerriot(scale="log"))


FAULTS = [
    (skewed, "spread", "Fit on logs"),
    (partly_sampled, "shape", "Fit on logs"),
    (partly_sampled, "curvature", "Fit on logs"),
    (lopsided_logs, "spread", "Fit untransformed"),
    (lambda: basic(BASE.assign(y=BASE.y + BASE.x**2)), "curvature", "Add curves"),
    (lambda: basic(BASE.assign(x=np.exp(BASE.x))), "curvature", "Take logs of the covariates"),
    (small_areas_stray, "spread", "Fit small and large apart"),
    (small_areas_stray, "spread", "Let A* vary with the sample"),
    (lambda: basic(BASE.assign(y=BASE.y + 2 * (BASE.region == "north"))), "groups", "Add regions by region"),
    (lambda: basic(BASE.assign(y=BASE.y + 2 * (BASE.region == "north"))), "groups", "Add region as a covariate"),
    (mapped, "neighbours", "Add neighbours"),
    (outlier, "outliers", "Refit without them"),
    (lambda: basic(BASE.assign(x=BASE.x + 12 * (BASE.index == 5))), "influence", "Refit without them"),
    *((wrong_total, key, "Switch off the benchmark") for key in ("bias", "fit", "coverage")),
    (median_not_mean, "bias", "Benchmark to the survey's total"),
    (flat, "shrinkage", "Keep A* above 0"),
    (flat, "shrinkage", "Use hierarchical Bayes"),
    (rare_rates, "range", "Fit on the logit scale"),
    (rare_rates, "range", "Fit on the arcsine scale"),
    (rare_rates, "intervals", "Smooth the variances"),
    (noisy_variances, "intervals", "Smooth the variances"),
    (few_events, "intervals", "Use a model for counts"),
    (unsettled, "convergence", "Simulate for longer"),
]


def raised(study):
    return {each.key: each for each in run_checks(study, run_study(study)).checks if each.raised}


def offered(study, key):
    return {remedy.label: remedy for remedy in on_offer(study, raised(study)[key].remedies)}


def remedied(study, remedy):
    """With the new specification in use, if there is one."""
    changed = remedy.apply(study)
    assert changed != study
    assert changed.choice == study.choice
    return changed.change(chosen=remedy.specification(study).name) if isinstance(remedy, Remodel) else changed


def assert_every_offer_runs(study):
    for key in raised(study):
        assert offered(study, key) or key == "model", key
        for remedy in offered(study, key).values():
            if not isinstance(remedy, Inspect):
                new = remedied(study, remedy)
                assert (
                    np.isfinite(run_study(new).table.estimate).sum()
                    >= np.isfinite(run_study(study).table.estimate).sum()
                )
                assert len(compare(new).entries) == len(new.specifications)


@pytest.mark.parametrize(("fault", "key", "label"), FAULTS)
@pytest.mark.slow
def test_the_remedy_mends_the_fault_and_the_others_run(fault, key, label):
    study = fault()
    assert key not in raised(remedied(study, offered(study, key)[label]))
    assert_every_offer_runs(study)


@pytest.mark.parametrize("key", example_keys("1970-full"))
def test_every_offer_runs_on_the_examples(key):
    assert_every_offer_runs(EXAMPLES[key].study)


def test_the_limit_brings_a_real_outlier_nearer_its_truth():
    study, row = outlier(), BASE.v.idxmax()
    limited = remedied(study, offered(study, "outliers")["Switch on the limit"])
    before, after = (abs(run_study(each).table.estimate[row] - BASE.truth[row] - 15) for each in (study, limited))
    assert after < before / 2
    assert "Switch on the limit" not in offered(limited, "outliers")


def test_the_bias_correction_brings_the_total_nearer_the_truth():
    study, truth = median_not_mean(), np.exp(3 + 0.5 * EFFECT).mean()
    corrected = remedied(study, offered(study, "bias")["Correct the bias of the scale"])
    before, after = (abs(run_study(each).table.estimate.mean() - truth) for each in (study, corrected))
    assert after < before


def test_what_cannot_run_is_neither_offered_nor_exported():
    study = partly_sampled(shift=10)
    assert list(offered(study, "shape")) == ["Switch on the limit", "See the unusual areas"]
    told = [" ".join(checks_sheet(run_checks(s, run_study(s))).frame["What to do"]) for s in (study, partly_sampled())]
    assert ["Fit on logs" in each for each in told] == [False, True]


@pytest.mark.slow
def test_a_button_adds_the_specification_once_and_opens_the_comparison():
    study = skewed()
    for said in ("was added", "was in the study already"):
        app = run(open_page("checks", study).button(key="remedy-spread-Fit on logs").click())
        study = study_of(app)
        assert [each.name for each in study.specifications] == ["Model", "Model, on logs"]
        assert app.session_state["models-tab-last"] == "Compare"
        assert said in words(app)


def test_a_button_that_changes_the_procedure_says_so():
    app = run(labelled(open_page("checks", outlier()).button, "Switch on the limit").click())
    assert study_of(app).limit == 1
    assert "within one standard error" in words(app)
