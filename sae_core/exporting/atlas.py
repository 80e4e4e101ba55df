"""The atlas: one offline HTML file for readers who will never open the dashboard. Its parts are in assets/atlas."""

import gzip
import json
from base64 import b64encode
from datetime import UTC, datetime
from hashlib import sha256

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from sae_core.assets import ASSETS
from sae_core.display import Format
from sae_core.evaluation.census_coverage import coverage_warnings
from sae_core.evaluation.checks.plausibility import interval_warnings
from sae_core.evaluation.units import amount_format
from sae_core.exporting.atlas_data import atlas_data
from sae_core.exporting.withholding import hidden_rows
from sae_core.notices import counted
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

MOST_AREAS = 50_000
_FOLDER = ASSETS / "atlas"
_SCRIPTS = ("elements.js", "map.js", "search.js", "panel.js", "ranking.js", "main.js")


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
