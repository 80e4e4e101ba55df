import io
import json
import os
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sae_core import estimates_csv, export_study, run_study
from sae_core.common.assets import DASHBOARD
from sae_core.evaluation.advice.decision import decide
from sae_core.examples import EXAMPLES
from sae_core.explaining.procedure import methods
from sae_core.exporting.report import report_html
from sae_core.exporting.workbook import workbook_bytes
from sae_core.study.procedure import ReleaseBands
from tests.studies import example_keys, simulated, specification, study_from

HOSTILE = [
    "01001",
    "=1+1",
    "<img src=x onerror=alert(1)>",
    "@SUM(A1)",
    "-2+3",
    "</script><b>",
    "<r>x</r>",
    "-1",
    "Zürich",
]


@pytest.fixture(scope="module")
def study():
    frame = simulated().assign(id=[*HOSTILE, *range(51)]).rename(columns={"x": "=<i>x</i>"})
    frame.loc[[1, 2], "y"] += 20
    specifications = (specification("=<u>Model</u>", "=<i>x</i>"), specification("None"))
    study = study_from(
        frame,
        roles={"truth": "truth"},
        title="<marquee>Title",
        limit=1.0,
        specifications=specifications,
        bands=ReleaseBands(0.02, 0.03),
    )
    return decide(study, "=<u>Model</u>", "<blink>Because</blink>")


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    return export_study(study, tmp_path_factory.mktemp("out") / "new")[0].parent


@pytest.mark.slow
def test_every_data_file_holds_the_same_estimates(study, folder):
    table, text = run_study(study).estimates, {"dtype": {"area": str}}
    typed = [
        pd.read_parquet(folder / "estimates.parquet"),
        pd.read_stata(folder / "estimates.dta"),
        pd.read_excel(folder / "workbook.xlsx", engine="openpyxl", dtype={"area": str}),
    ]
    plain = [
        pd.read_csv(folder / "estimates.csv", **text),
        pd.read_csv(folder / "estimates-semicolon.csv", sep=";", decimal=",", **text),
    ]
    for read in (*typed, *plain):
        assert set(read) == set(table)
        np.testing.assert_allclose(read[["estimate", "lower", "cv"]], table[["estimate", "lower", "cv"]], rtol=1e-15)
    assert all(read.area.tolist()[:9] == HOSTILE for read in typed)
    assert all(
        read.area.tolist()[:9] == ["01001", "'=1+1", HOSTILE[2], "'@SUM(A1)", "'-2+3", *HOSTILE[5:]] for read in plain
    )


def test_the_bundle_has_what_is_handed_out(folder):
    assert {"report.html", "report.docx", "atlas.html"} <= {path.name for path in folder.iterdir()}


def test_the_workbook_has_its_sheets_and_no_formula(folder):
    book = openpyxl.load_workbook(folder / "workbook.xlsx")
    assert book.sheetnames == [
        "Estimates",
        "Columns",
        "Ranks",
        "Model variance",
        "Coefficients",
        "Comparison",
        "Checks",
        "Census",
        "Notices",
        "Settings",
    ]
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"s", "n", "b"}
    assert (book["Estimates"]["A2"].value, book["Estimates"]["A2"].number_format) == ("01001", "@")


def test_withheld_estimates_can_be_blanked_everywhere_in_the_workbook(study):
    table = run_study(study).estimates
    withheld = table.release == "withhold"
    assert 0 < withheld.sum() < len(table)
    sheets = pd.read_excel(
        io.BytesIO(workbook_bytes(study.change(blank_withheld=True))), sheet_name=None, engine="openpyxl"
    )
    assert sheets["Estimates"].estimate.isna().tolist() == withheld.tolist()
    assert sheets["Estimates"].loc[withheld, ["direct", "rmse", "cv", "weight"]].isna().all(axis=None)
    numbers = np.array(
        [cell for sheet in sheets.values() for cell in sheet.to_numpy().ravel() if isinstance(cell, float)]
    )
    assert not np.isclose(numbers[:, None], table.estimate[withheld].to_numpy(), rtol=1e-12).any()


@pytest.mark.slow
def test_the_script_reproduces_the_study(study, folder):
    environment = {**os.environ, "PYTHONPATH": str(DASHBOARD)}
    done = subprocess.run([sys.executable, folder / "reproduce.py"], capture_output=True, check=True, env=environment)
    assert done.stdout.decode() == estimates_csv(run_study(study).estimates)


class Markup(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.words = [], [], ""
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data if self.tags[-1:] not in (["script"], ["style"]) else ""


def test_the_report_stands_alone_and_keeps_text_as_text(folder):
    page = Markup((folder / "report.html").read_text(encoding="utf-8"))
    assert not {"img", "marquee", "blink", "u", "i", "link"} & set(page.tags)
    assert page.tags.count("script") == 2
    assert all(link.startswith("data:") for link in page.links)
    assert all(
        words in page.words
        for words in ("<marquee>Title", "<blink>Because</blink>", "=<u>Model</u>", "Against the census")
    )


@pytest.mark.slow
@pytest.mark.parametrize("key", example_keys("1970-full"))
def test_every_example_has_a_report_with_every_notice_and_a_workbook(key):
    study = EXAMPLES[key].study
    words, result = Markup(report_html(study)).words, run_study(study)
    assert all(notice.message.split(". ")[0] in words for notice in result.notices)
    assert not re.search(r"under (Data|Models|Checks)|the \w+ page|[Ss]ee Compare|Add another|Choose |To try", words)
    np.testing.assert_allclose(
        pd.read_excel(io.BytesIO(workbook_bytes(study)), engine="calamine").estimate, result.estimates.estimate
    )


@pytest.mark.slow
def test_methods_follow_the_choices():
    study = EXAMPLES["1970"].study
    plain = study.change(limit=None, benchmark=None).put("model.method", "reml")
    full, bare = (" ".join(methods(each, run_study(each))) for each in (study, plain))
    for words in ("held within 1 standard error", "raked", "Moments"):
        assert (words in full, words in bare) == (True, False)


@pytest.mark.slow
def test_geojson_where_there_are_boundaries(folder, tmp_path):
    assert not (folder / "estimates.geojson").exists()
    export_study(EXAMPLES["sids"].study, tmp_path)
    features = json.loads((tmp_path / "estimates.geojson").read_text())["features"]
    assert [one["properties"]["estimate"] for one in features] == run_study(
        EXAMPLES["sids"].study
    ).estimates.estimate.tolist()
    x, y = np.array(features[0]["geometry"]["coordinates"][0]).T
    assert (x.mean(), y.mean()) == pytest.approx((-79.4, 36.0), abs=0.2)  # Alamance County
    assert x[:-1] @ y[1:] - x[1:] @ y[:-1] > 0  # anticlockwise
