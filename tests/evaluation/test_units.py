import numpy as np
import pandas as pd
import pytest

from sae_core import make_study, run_study
from sae_core.charts.areas import ranking_chart
from sae_core.evaluation.questions.threshold import threshold_format
from sae_core.evaluation.shrinkage import estimates_sheet
from sae_core.evaluation.story import story_paragraph, story_steps
from sae_core.evaluation.units import amount_format, file_stem, format_of, regression_miss, typical_miss
from sae_core.families.counts import Counts
from sae_core.preparing.roles import Exposure


def survey(truth, se, **flags):
    noise = np.random.default_rng(2).normal(0, se, len(truth))
    frame = pd.DataFrame({"area": range(len(truth)), "y": truth + noise, "se": se})
    study = make_study(frame, id="area", estimate="y", se="se", **flags)
    return study, run_study(study)


def events(rate, per=1.0):
    rng = np.random.default_rng(1)
    counts = rng.poisson(50_000 * rate * np.exp(0.3 * SPREAD[:300]))
    frame = pd.DataFrame({"area": range(300), "deaths": counts, "people": 50_000})
    study = make_study(frame, id="area", estimate="deaths", exposure="people")
    return study.put("roles.uncertainty", Exposure("people", per=per))


SPREAD = np.random.default_rng(0).normal(size=3_000)


def test_a_proportion_reads_as_a_percentage_and_its_gaps_as_points():
    study, result = survey(0.3 + 0.04 * SPREAD[:200], 0.02, kind="proportion")
    amounts = amount_format(study.change(indicator="Poverty rate"), result)
    assert (amounts(0.1234), amounts.gap(0.021), amounts.change(0.021)) == ("12.3%", "2.1 points", "+2.1 points")
    assert amounts.titled() == "Poverty rate (%)"
    assert threshold_format(run_study(study.change(threshold=0.1525)), amounts) == "15.25%"
    sheet = estimates_sheet(result.estimates, amounts)
    assert sheet.frame["estimate"].equals(result.estimates["estimate"])
    assert "direct_se" in sheet.frame and "direct_se" not in sheet.html() and "Poverty rate" in sheet.headers


@pytest.mark.parametrize(
    ("rate", "per", "unit", "held", "shown"),
    [
        (0.002, 1, "", 0.002, "2 per 1,000"),
        (0.0002, 1, "deaths", 0.0002, "20 deaths per 100,000"),
        (0.002, 1_000, "", 2, "2 per 1,000"),
        (0.002, 1_000, "per 1,000 births", 2, "2 per 1,000 births"),
        (0.25, 1, "", 0.25, "25%"),
        (0.25, 1, "cases", 0.25, "25 cases per 100"),
        (0.002, 1, "per person", 0.002, "0.002 per person"),
    ],
)
def test_event_rates_say_what_they_are_per(rate, per, unit, held, shown):
    assert format_of(events(rate, per).change(unit=unit), 0).exact(held) == shown


def test_a_chart_of_rates_is_the_same_however_they_are_held():
    studies = [events(0.002, per) for per in (1, 1_000)]
    one, other = (ranking_chart(run_study(each), amount_format(each, run_study(each))) for each in studies)
    assert one.layout.xaxis.title.text == other.layout.xaxis.title.text == "Estimate (per 1,000)"
    assert one.data[1].hovertemplate == other.data[1].hovertemplate
    np.testing.assert_allclose(one.data[1].x, other.data[1].x)
    np.testing.assert_allclose(one.data[1].error_x.array, other.data[1].error_x.array)


@pytest.mark.parametrize(
    ("truth", "se", "flags", "unit", "miss"),
    [
        (30_000 + 2_200 * SPREAD, 300, {}, "$", "$2,200"),
        (30_000 * np.exp(0.12 * SPREAD), 300, {"scale": "log"}, "$", "12%"),
        *(
            (0.4 + 0.03 * SPREAD, 0.003, {"kind": "proportion", "scale": s}, "", "3.0 points")
            for s in ("none", "logit")
        ),
    ],
)
def test_the_plain_miss_is_the_spread_that_was_simulated(truth, se, flags, unit, miss):
    study, result = survey(truth, se, **flags)
    amounts = amount_format(study.change(unit=unit), result)
    assert regression_miss(result, amounts) == f"the regression typically misses by {miss}"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["poisson-log", "poisson-logit", "poisson-gamma", "beta-binomial"])
def test_the_plain_miss_of_counts_is_relative(method):
    study = events(0.002).change(model=Counts(method))
    result = run_study(study)
    assert float(typical_miss(result, amount_format(study, result)).rstrip("%")) == pytest.approx(30, abs=4)


def test_a_story_gives_its_final_number_once():
    study, result = survey(100 + 10 * SPREAD[:50], 8)
    amounts, final = amount_format(study, result), result.estimates["estimate"][6]
    assert story_paragraph(result, 6, amounts).count(amounts(final)) == 1
    assert [amounts(step.value) for step in story_steps(result, 6)].count(amounts(final)) == 1
    assert file_stem(study.change(indicator="Poverty rate", period="2007–2011")) == "poverty-rate-2007-2011"
