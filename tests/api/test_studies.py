import inspect

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose

from sae_core import (
    InputError,
    compare,
    estimates_csv,
    example_study,
    export_study,
    fit_fay_herriot,
    make_study,
    open_study,
    run_study,
    save_study,
)
from sae_core.api.flags import Flags
from sae_core.cli import main
from sae_core.cli.arguments import build_parser
from tests.studies import example_keys, simulated

COLUMNS = {"id": "id", "estimate": "y", "variance": "v"}


def test_a_frame_gives_the_array_functions_answer_whatever_holds_its_ids():
    frame = simulated()
    expected = fit_fay_herriot(frame.y, frame.v, np.c_[np.ones(60), frame.x])
    for data, covariates in ((frame, ["x"]), (frame.set_index("id"), "x"), (frame, pd.Index(["x"]))):
        table = run_study(make_study(data, **COLUMNS, covariates=covariates, limit=None)).estimates
        assert list(table.area) == list(frame.id)
        assert_allclose(np.c_[table.estimate, table.rmse**2], np.c_[expected.estimate, expected.mse], rtol=1e-12)


def test_the_keywords_are_the_commands_flags_and_are_all_documented():
    options = vars(build_parser().parse_args(["estimate", "file"]))
    assert {*options} - {"command", "file", "port", "address", "no_browser"} == {*Flags.__annotations__}
    assert not [flag for flag in Flags.__annotations__ if flag not in inspect.getdoc(make_study)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "keywords"),
    [
        ("--scale log --back-transform corrected", {"scale": "log", "back_transform": "corrected"}),
        ("--bootstrap 20 --seed 0", {"bootstrap": 20, "seed": 0}),
        ("--benchmark mse --benchmark-by region", {"benchmark": "mse", "benchmark_by": "region"}),
        ("--benchmark raking --benchmark-mean 51", {"benchmark": "raking", "benchmark_mean": 51}),
        (
            "--benchmark additive --benchmark-by region --benchmark-total north=700 east=800",
            {"benchmark": "additive", "benchmark_by": ["region"], "benchmark_total": {"north": 700, "east": 800}},
        ),
    ],
)
def test_the_command_and_python_agree_and_each_step_does_something(tmp_path, capsys, typed, keywords):
    simulated().to_csv(path := tmp_path / "areas.csv", index=False)
    assert main(["estimate", str(path), "--id", "id", "--estimate", "y", "--variance", "v", *typed.split()]) == 0
    printed = capsys.readouterr().out
    assert printed == estimates_csv(run_study(make_study(path, **COLUMNS, **keywords)).estimates)
    assert printed != estimates_csv(run_study(make_study(path, **COLUMNS, scale=keywords.get("scale"))).estimates)


def test_a_benchmark_meets_its_figures_weighted_by_the_population():
    frame = simulated()
    means = pd.Series({"north": 49.0, "south": 50.0, "east": 51.0, "west": 52.0})
    study = make_study(
        frame, **COLUMNS, population="n", benchmark="raking", benchmark_by="region", benchmark_mean=means
    )
    totals = (run_study(study).estimates.estimate * frame.n).groupby(frame.region).sum()
    assert_allclose((totals / frame.n.groupby(frame.region).sum())[means.index], means)


def test_specifications_are_compared_and_the_one_recommended_can_be_run():
    frame = simulated()
    study = make_study(
        frame[["id", "y", "v"]], **COLUMNS, join=frame[["id", "x", "z"]], specification={"x": "x", "z": ["z"]}
    )
    comparison = compare(study)
    assert comparison.recommended == "x" and list(comparison.table.specification) == ["Base", "x", "z"]
    assert list(comparison.table.recommended) == list(comparison.table.score == 0) == [False, True, False]
    assert set(run_study(study, comparison.recommended).estimates.specification) == {"x"}
    assert "We recommend “x”" in repr(comparison) and len(repr(comparison)) < 1_500
    assert isinstance(comparison.chart("scores"), go.Figure)


@pytest.mark.parametrize("key", example_keys("1970-full"))
def test_every_example_prints_briefly_and_draws_its_charts(key):
    study = example_study(key)
    result = run_study(study)
    assert study.title in repr(study) and len(repr(study)) < 1_000
    assert result.choice in str(result) and len(repr(result)) < 3_500
    charts = result.charts()
    assert "ranking" in charts and all(isinstance(chart, go.Figure) for chart in charts.values())


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"covariate": "x"}, "Did you mean `covariates`"),
        ({"se": "v"}, "`variance` or `se`, not both"),
        ({"limit": "one"}, "`limit` must be a number, and is 'one'"),
        ({"scale": "ln"}, "`scale` must be one of 'none', 'log'"),
        ({"covariates": simulated()[["x"]]}, "a name or a list of names, and is a DataFrame"),
        ({"seed": 1}, "`seed` does nothing without `bootstrap`"),
        ({"back_transform": "corrected"}, "without `scale`"),
        ({"benchmark": "raking", "benchmark_mean": {"north": 1}}, "with `benchmark_by`"),
        ({"sheet": "Data"}, "does nothing for a DataFrame"),
        ({"id": None}, "the column of area ids, such as “id”"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, words):
    with pytest.raises(InputError, match=words):
        make_study(simulated(), **COLUMNS | keywords)


def test_a_wrong_argument_says_how_to_get_the_right_one(tmp_path):
    study = make_study(simulated(), **COLUMNS, save=tmp_path / "a.smallplaces")
    saved, result = open_study(tmp_path / "a.smallplaces"), run_study(study)
    assert saved.study == study and len(repr(saved)) < 1_000
    for call, words in (
        (lambda: run_study(saved), r"an opened study file. Its study is its `\.study`"),
        (lambda: compare(simulated()), "`make_study` builds"),
        (lambda: save_study("b.smallplaces", study), "given a path"),
        (lambda: export_study(result, tmp_path), "given a result"),
        (lambda: export_study(study, None), "needs a path, and was given None"),
        (lambda: estimates_csv(result), r"`\.estimates`"),
        (lambda: open_study(study), "given a study"),
        (lambda: make_study(np.ones((3, 3))), "a DataFrame or the path of a table"),
        (lambda: make_study(tmp_path / "none.csv", **COLUMNS), "none.csv: No such file"),
        (lambda: result.chart("map"), "Choose one of: ranking, precision"),
    ):
        with pytest.raises(InputError, match=words):
            call()
