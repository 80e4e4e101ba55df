import numpy as np
import pandas as pd
import pytest

from sae_core import make_study, run_study
from sae_core.charts.census import census_chart, errors_chart, pools_chart
from sae_core.charts.theme import enlarged
from sae_core.common.display import COUNT
from sae_core.evaluation.census import scoring
from sae_core.evaluation.census.pooling import pool
from sae_core.examples import EXAMPLES
from sae_core.reading.files import read_table
from sae_core.sources.base import Keep
from sae_core.study.first_guesses import with_joined_table
from sae_core.study.joining import with_one_layer
from sae_core.study.shapes import Shape
from tests.studies import simulated, study_from


def test_table_3_draws_each_place_and_the_published_averages():
    study = EXAMPLES["table-3"].study
    *strips, averages = errors_chart(scoring.score(study, run_study(study))).data
    assert [len(each.x) for each in strips] == [24] * 3
    assert np.round(100 * np.array(averages.x), 1).tolist() == [28.6, 19.1, 31.6, 19.3, 22.3, 15.6]
    assert strips[0].x[strips[0].y < 0.5].mean() == pytest.approx(averages.x[0])


def test_table_4_draws_each_group_within_the_surveys_error():
    frame = simulated(40)
    result = run_study(study_from(frame, "x"))
    two, one, _, model = pools_chart(pool(result, "x"), COUNT).data
    tens = frame.assign(gap=result.estimates.estimate - frame.y).sort_values("x").groupby(np.arange(40) // 10)
    np.testing.assert_allclose(model.y, tens.gap.mean())
    np.testing.assert_allclose(one.y[:8:2], tens.v.sum() ** 0.5 / 10)
    np.testing.assert_allclose(two.y, 2 * one.y)


def test_fig_1_takes_its_previous_census_from_a_long_file(shared):
    folder = shared / "data" / "saipe_states"
    study = make_study(
        folder / "children_1999.csv", id="fips", estimate="cps", variance="variance", covariates=["irs_poor"]
    )
    study, table = (
        study.put("roles.truth", "census"),
        read_table((folder / "census_1989_1999.csv").read_bytes(), "c.csv"),
    )
    study = with_one_layer(with_joined_table(study, table))
    year, age = study.shape("c.csv").keep
    assert (year, age.column) == (Keep("year", ("1989",)), "age_group")
    study = study.with_shape(Shape("c.csv", keep=(year, age.change(values=("5-17",)))))
    study = study.put("roles.previous", "census (c.csv)")
    panels = census_chart(scoring.score(study, run_study(study)), COUNT).data[::3]
    old = pd.read_csv(folder / "census_1989_1999.csv").query("year == 1989 and age_group == '5-17'")
    assert len(panels) == 4
    np.testing.assert_allclose(panels[0].y, old.sort_values("fips").census)


def test_presenting_enlarges_the_type_of_a_copy_and_nothing_else():
    study = EXAMPLES["table-3"].study
    chart = census_chart(scoring.score(study, run_study(study)), COUNT)
    larger = enlarged(chart, 2)
    assert (larger.layout.annotations[0].font.size, larger.layout.xaxis2.tickfont.size) == (28, 26)
    assert (chart.layout.font.size, larger.data[0].marker.size) == (14, chart.data[0].marker.size)
