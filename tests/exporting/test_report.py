import base64
import html
import io
import json
import re

import docx
import numpy as np
import pytest
from PIL import Image, ImageColor

from sae_core import make_study, run_study
from sae_core.charts.projection import outlines
from sae_core.evaluation.advice.decision import decide
from sae_core.evaluation.units import amount_format
from sae_core.examples import EXAMPLES
from sae_core.exporting.atlas import atlas_data
from sae_core.exporting.report import report_docx, report_html, report_of
from sae_core.exporting.report.content import Maps
from sae_core.study.procedure import Funding, ReleaseBands
from tests.studies import notice, simulated, specification, study_from


def body(study, blank=False):
    return report_html(study.change(blank_withheld=blank)).split("<body>")[1].split("<script>")[0]


def words(page):
    return html.unescape(re.sub("<[^>]+>", "", page))


def word_text(study, blank=False):
    """Each paragraph, those in tables too."""
    document = docx.Document(io.BytesIO(report_docx(study.change(blank_withheld=blank))))
    return [each.text for each in document.element.xpath("//w:p")]


def charts(page):
    return [json.loads(html.unescape(each)) for each in re.findall('data-figure="([^"]*)"', page)]


def numbers(value):
    if isinstance(value, dict) and "bdata" in value:
        return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]).tolist()
    if isinstance(value, dict | list):
        return [n for each in (value.values() if isinstance(value, dict) else value) for n in numbers(each)]
    return [value] if isinstance(value, float) else []


@pytest.fixture(scope="module")
def plain():
    return study_from(simulated(30), "x", indicator="Income", period="2020")


@pytest.mark.slow
def test_page_one_leads_and_the_audit_comes_last(plain):
    study = decide(plain.change(specifications=(*plain.specifications, specification("None"))), "Model", "It fits.")
    page, table = body(study), run_study(study).table.sort_values("estimate")
    first = words(page.split("</section>")[0])
    assert first.split()[:2] == ["Income,", "2020"]
    assert re.findall(r"a\d{3}", first)[2:] == [*np.column_stack([table.area[::-1][:5], table.area[:5]]).ravel()]
    assert first.index("highest and the lowest") < first.index("model gained") < first.index("to beware of")
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert titles[:4] == ["Results by area", "What the model did", "The decision", "Checks"]
    assert all(title.startswith("Appendix") for title in titles[4:])
    assert page.index("SHA-256") > page.rindex("<h2>")
    assert [len(numbers(each["data"][0]["x"])) for each in charts(page) if each["data"][0]["type"] == "bar"] == [2]


def test_one_specification_gets_no_comparison_and_no_bar(plain):
    page = body(plain)
    assert not run_study(plain).notices
    assert not re.search("The decision|choice of model|Notices|Add another", page)
    assert "bar" not in {trace["type"] for each in charts(page) for trace in each["data"]}


def test_word_has_every_sentence_and_cell_of_the_html(plain):
    page = re.sub(r"<figure>.*?</figure>|<a .*?</a>", "", body(plain), flags=re.S)
    said = [words(each[1]).strip() for each in re.findall(r"<(h\d|p|li|td|th)\b[^>]*>(.*?)</\1>", page, flags=re.S)]
    assert len(said) > 300
    assert [each for each in word_text(plain) if each] == [each for each in said if each]


@pytest.mark.slow
def test_text_stays_text_with_control_characters():
    odd = "<w:b/>&amp;\x00\x0b\x1b\uffff"
    frame = simulated(12).assign(name=[f"{odd}{n}" for n in range(12)])
    study = study_from(frame, "x", roles={"name": "name"}, title=odd * 30, about="<!-- plotly -->")
    study = decide(study, "Model", f"Choose this. See Compare. {odd}")
    for text in (words(body(study)), "\n".join(word_text(study))):
        assert "<w:b/>&amp;␀␋␛\ufffd3" in text and "Choose this. See Compare. <w:b/>" in text
        assert "<!-- plotly -->" in text and not re.search("[\x00\x0b\x1b]", text)


@pytest.mark.slow
def test_blanking_leaves_no_trace_of_a_withheld_estimate():
    frame = simulated(40).assign(name=[f"Town {n}." for n in range(40)])
    frame.loc[[3, 4], ["x", "y", "truth", "v"]] = [
        [-9, 23.37, 23, 9],
        [9, 77.31, 77, 900],
    ]  # the lowest and the highest
    choices = {"limit": 1.0, "threshold": 50.0, "add_up_by": ("region",), "funding": Funding()}
    study = study_from(frame, "x", roles={"name": "name", "truth": "truth"}, bands=ReleaseBands(0.01, 0.018), **choices)
    table = run_study(study).table
    hidden = table[table.release == "withhold"]
    assert {3, 4} <= set(hidden.index) and len(hidden) < 30

    def traces(blank):
        page = body(study, blank)
        saved = "".join(base64.b64decode(each).decode() for each in re.findall('text/csv;base64,([^"]*)', page))
        drawn = np.array(numbers(charts(page)))[:, None]
        texts = (page, saved, " ".join(word_text(study, blank)))
        return [
            *(any(name.rstrip(".") + end in text for name in hidden.name for end in ". ") for text in texts),
            *(np.isclose(drawn, hidden[name], rtol=1e-9).any() for name in ("estimate", "direct", "cv", "weight")),
        ]

    assert all(traces(blank=False))
    assert not any(traces(blank=True))


def test_a_report_with_every_estimate_withheld_says_so(plain):
    study = plain.change(bands=ReleaseBands(1e-6, 2e-6), limit=1.0)
    assert "Every estimate is withheld." in word_text(study, blank=True)
    assert not re.search(r"a\d{3}", words(body(study, blank=True)).split("Appendix")[0])
    assert not charts(body(study, blank=True))


@pytest.mark.slow
def test_the_map_paints_each_area_as_its_legend_says():
    study = EXAMPLES["sids"].study
    study = study.change(bands=ReleaseBands(0.1, float(run_study(study).table.cv.quantile(0.8))))
    result = run_study(study)
    (maps,) = (part for part in report_of(study.change(blank_withheld=True)).first_page.parts if isinstance(part, Maps))
    geography, image = result.areas.geography.map, Image.open(io.BytesIO(maps.panels[0].png))
    shapes, labels = outlines(geography.boundaries), {ImageColor.getrgb(c): label for label, c in maps.legend}
    spots = shapes.centres[geography.shapes] / [shapes.width, -shapes.height] + [0, 1]
    found = [labels.get(image.getpixel(tuple(spot))) for spot in (4 + spots * np.subtract(image.size, 8)).astype(int)]
    assert found.count(None) <= 3  # a crooked county's centre can lie outside it
    for label, estimate, release in zip(found, result.table.estimate, result.table.release, strict=True):
        assert label is None or (label == "withheld") == (release == "withhold")
        if label not in (None, "withheld"):
            ends = [float(each) for each in re.findall(r"[\d.]+", label)]
            low, high = [0, *ends] if "under" in label else [*ends, np.inf] if "more" in label else ends
            assert low <= estimate < high
    document = docx.Document(io.BytesIO(report_docx(study.change(blank_withheld=True))))
    assert maps.panels[0].png in [part.blob for part in document.part.package.image_parts]


def test_the_report_gives_the_fact_without_the_advice_and_keeps_the_operators_warnings_off_page_one(tmp_path):
    frame = simulated(30).assign(id=lambda frame: "Añ " + frame.id)
    frame.loc[0, "region"] = "Nowhere. Add it"
    frame.to_csv(tmp_path / "areas.csv", index=False, encoding="cp1252")
    study = make_study(tmp_path / "areas.csv", id="id", estimate="y", variance="v", covariates=["region"])
    result = run_study(study)
    for_reader, for_operator = notice(result, "lone-category"), notice(result, "guessed-encoding")
    whole, first_page = words(body(study)), str(report_of(study).first_page)
    assert for_reader.fact in first_page and for_operator.fact not in first_page and for_operator.fact in whole
    assert all(each.advice and each.advice not in whole for each in (for_reader, for_operator))


@pytest.mark.slow
def test_the_report_the_atlas_and_the_dashboard_class_their_maps_alike():
    study = EXAMPLES["sids"].study
    (maps,) = (part for part in report_of(study).first_page.parts if isinstance(part, Maps))
    result = run_study(study)
    on_screen = [(trace.name, trace.marker.color) for trace in result.chart("map").data if trace.showlegend]
    assert len(on_screen) == 7 and list(maps.legend) == on_screen
    assert atlas_data(study, result, amount_format(study, result))["views"][0]["classes"] == on_screen
