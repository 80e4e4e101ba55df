"""The atlas: one offline HTML file for readers who will never open the dashboard. Its parts are in assets/atlas."""

import gzip
import json
from base64 import b64encode
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from sae_core.charts.maps import border_path, estimate_classes
from sae_core.charts.projection import outlines
from sae_core.charts.theme import DIRECT, MODEL, NEUTRAL, REGRESSION
from sae_core.common.arrays import Floats
from sae_core.common.assets import ASSETS
from sae_core.common.display import COUNT, Format
from sae_core.common.notices import counted
from sae_core.evaluation.census.scoring import coverage_warnings
from sae_core.evaluation.checks import checks_finding, run_checks
from sae_core.evaluation.checks.plausibility import interval_warnings
from sae_core.evaluation.focus import category_shown, each_category
from sae_core.evaluation.questions.ranks import rank_table
from sae_core.evaluation.story import ranking_finding, story_paragraph, story_steps
from sae_core.evaluation.units import amount_format
from sae_core.exporting.withholding import hidden_rows
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

Record = dict[str, Any]
_STEP_COLOURS = {"direct": DIRECT, "regression": REGRESSION, "step": NEUTRAL, "final": MODEL}
_FLAGS = {"caution": "Use with caution", "withhold": "Too uncertain to rely on"}
_WITHHELD = "The estimate for this area is too uncertain to publish, so it is withheld."
MOST_STORIES = 10_000  # each takes about half a millisecond to write
_NO_STORY = f"An atlas of more than {MOST_STORIES:,} areas does not tell how each got its number. The dashboard does."
MOST_AREAS = 50_000
_FOLDER = ASSETS / "atlas"
_SCRIPTS = ("elements.js", "map.js", "search.js", "panel.js", "ranking.js", "main.js")


def atlas_data(study: Study, result: Result, amounts: Format) -> Record:
    """A withheld area has no part in the classes, ranks, scales or findings, any of which could give it away."""
    open_rows, geography = ~hidden_rows(study, result), result.areas.geography.map
    if geography and not (geography.shapes >= 0).any():
        geography = None
    areas, views = _identities(result), []
    for position, view in enumerate(each_category(result)):
        for row in np.flatnonzero(view.shown).tolist():
            areas[row] |= {"view": position, "shape": int(geography.shapes[row]) if geography else -1}
        known = view.narrowed(open_rows & np.isfinite(result.final.estimate))
        title = amounts.titled(", ".join(filter(None, (amounts.name, category_shown(view)))))
        views.append({"category": category_shown(view), "title": title} | _compare(known, amounts, areas))
    for row, area in enumerate(areas):
        area |= _account(result, row, amounts) if open_rows[row] else {"withheld": True, "story": _WITHHELD}
    drawn = None
    if geography:
        shapes = outlines(geography.boundaries)
        drawn = {"width": shapes.width, "height": shapes.height, "paths": shapes.paths.tolist()}
        drawn["borders"] = border_path(result, geography, shapes)
    areas.sort(key=lambda area: (len(area["id"]), area["id"]))  # the input may be in the order of its figures
    return {
        "areas": areas,
        "views": views,
        "map": drawn,
        "unit": amounts.suffix.removesuffix(amounts.brief.suffix),
        "stepColours": _STEP_COLOURS,
    }


def _identities(result: Result) -> list[Record]:
    """`place` is shared by the categories of one place."""
    ids, place = result.areas.ids, result.areas.columns.identity.place
    places = pd.factorize(ids if place is None else place, sort=True)[0].tolist()
    return [
        {"id": key, "name": name, "place": at} for key, name, at in zip(ids, result.areas.names, places, strict=True)
    ]


def _compare(known: Result, amounts: Format, areas: list[Record]) -> Record:
    """Gives each area on view its figure, class and rank. Returns what they share."""
    rows, final = np.flatnonzero(known.shown), known.final
    if not rows.size:
        return {"finding": "No area has an estimate to show.", "classes": [], "ends": ["", ""]}
    values = final.estimate[rows]
    classes = estimate_classes(known, amounts)
    colours, codes = list(classes.colours.items()), classes.of(values)
    uncertain = final.rmse[rows] > 0
    spans = np.column_stack([values, *(np.where(uncertain, end[rows], np.nan) for end in (final.lower, final.upper))])
    ranks = rank_table(known.whole, known.shown)[["rank", "lower", "upper"]].to_numpy()[rows]
    flags, brief = known.table["release"].to_numpy()[rows], amounts.brief
    each_area = zip(rows, codes, spans.tolist(), _positions(spans), ranks.tolist(), flags, strict=True)
    for row, code, span, marks, rank, flag in each_area:
        areas[row] |= {
            "value": brief(span[0]),
            "interval": f"{brief(span[1])} to {brief(span[2])}" if marks[1:] else "",
            "marks": marks,
            "colour": int(code),
            "rank": int(rank[0]),
            "ranks": f"{COUNT(rank[1])} to {COUNT(rank[2])}" if rank[1] < rank[2] else "",
            "flag": _FLAGS.get(flag, ""),
        }
    finite = spans[np.isfinite(spans)]
    ends = [brief(finite.min()), brief(finite.max())]
    return {"finding": ranking_finding(known, amounts), "classes": colours, "ends": ends}


def _account(result: Result, row: int, amounts: Format) -> Record:
    """How the area got its number, in words and as the rows of a chart."""
    if len(result) > MOST_STORIES:
        return {"story": _NO_STORY}
    story, steps = story_paragraph(result, row, amounts), story_steps(result, row)
    if np.isnan(result.final.estimate[row]) or len(steps) < 2:
        return {"story": story}
    final, brief = amounts(steps[-1].value), amounts.brief
    steps = [step for step in steps if step.kind != "step" or amounts(step.value) != final]
    marks = _positions(np.array([(step.value, step.lower, step.upper) for step in steps], dtype=float))
    rows = [(step.label, step.kind, brief(step.value), at) for step, at in zip(steps, marks, strict=True)]
    return {"story": story, "steps": rows if len(rows) > 1 else []}


def _positions(spans: Floats) -> list[list[int]]:
    """Each row's value and, if it has them, the ends of its interval, in thousandths of the range of them all."""
    finite = spans[np.isfinite(spans)]
    low, high = finite.min(), finite.max()
    shares = (spans - low) / (high - low) if high > low else np.full_like(spans, 0.5)
    whole = (np.fmax(shares, 0).clip(max=1) * 1000).round().astype(int).tolist()
    return [marks[:1] if lacks else marks for marks, lacks in zip(whole, np.isnan(spans).sum(axis=1), strict=True)]


def too_large(study: Study) -> str:
    """Why the study can have no atlas; blank if it can."""
    if len(study.areas) <= MOST_AREAS:
        return ""
    return (
        f"This study is too large for an atlas: it has {counted(len(study.areas))}, and an atlas holds up to "
        f"{MOST_AREAS:,}. Hand out the estimates as a table, or make a study of each part of the country."
    )


def atlas_html(study: Study) -> str:
    """The file says of a blanked area only that it is withheld."""
    style = (_FOLDER / "atlas.css").read_text(encoding="utf-8")
    template = Environment(loader=FileSystemLoader(_FOLDER), autoescape=True, trim_blocks=True).get_template(
        "atlas.html"
    )
    frame = {"study": study, "style": Markup(style), "style_hash": _hash(style)}
    if refusal := too_large(study):
        return template.render(frame, refusal=refusal)
    result = run_study(study)
    amounts = amount_format(study, result)
    data = atlas_data(study, result, amounts)
    script = "\n".join((_FOLDER / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return template.render(
        frame,
        script=Markup(script),
        script_hash=_hash(script),
        data=_packed(data),
        views=data["views"],
        unit=data["unit"],
        mapped=data["map"] is not None,
        category=" and ".join(result.areas.columns.identity.category_columns),
        intervals=bool((result.final.rmse > 0).any()),
        credit=_credit(study),
        cautions=_cautions(study, result, amounts),
        date=f"{datetime.now(UTC):%d %B %Y}",
    )


def _credit(study: Study) -> str:
    """The study's title, unless the heading has it or it is only the name of a file."""
    return study.title if study.indicator and not study.tables[0].name.startswith(study.title) else ""


def _cautions(study: Study, result: Result, amounts: Format) -> list[str]:
    """In fixed words, since a notice is meant for the analyst and may quote a withheld figure."""
    said = []
    if (checks := run_checks(study, result)).raised:
        said.append(checks_finding(checks))
    if hidden := int(hidden_rows(study, result).sum()):
        said.append(f"Withheld as too uncertain, and left out of the ranks: {counted(hidden, 'estimate')}.")
    if not (result.final.rmse > 0).any():
        said.append("These estimates come with no intervals. A small gap between two areas may mean nothing.")
    if coverage_warnings(result, amounts):
        said.append("Held against a census, the intervals missed more often than they should.")
    elif interval_warnings(result):
        said.append("Some intervals and rank ranges may be too narrow.")
    return said


def _packed(data: object) -> str:
    """Stories repeat their words, so they shrink tenfold. In base 64, no text of the user's can end its element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _hash(source: str) -> Markup:
    """By which the content security policy admits this script or style, and no other."""
    return Markup(f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'")
