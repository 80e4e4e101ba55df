"""What each column means."""

import streamlit as st

from pages.components import controls, session, show
from pages.components.controls import STUDY
from pages.components.data import population, uncertainty
from sae_core.common.notices import counted
from sae_core.explaining.registry import description_of
from sae_core.preparing.roles import Exposure
from sae_core.study.first_guesses import with_estimate
from sae_core.study.study import Study

_KINDS = {
    "amount": "An amount",
    "total": "A total, which adds up",
    "proportion": "A proportion (0 to 1)",
    "percent": "A percentage (0 to 100)",
}
ROLES = STUDY / "roles"


def _indicator(study: Study) -> None:
    name, period, unit = st.columns([2, 1, 1])
    with name:
        help = "It heads the pages, the charts and the report, and names the files."
        hint = "Such as “Child poverty rate”"
        controls.text("What is estimated", STUDY / "indicator", help, placeholder=hint, max_chars=120)
    with period:
        help = "The year or years that the estimates are for."
        controls.text("Period", STUDY / "period", help, placeholder="Such as 2019–2023", max_chars=40)
    with unit:
        exposure, kind = study.roles.uncertainty, study.roles.kind
        events = isinstance(exposure, Exposure) and not exposure.expected
        fixed = kind == "proportion" and not isinstance(exposure, Exposure)
        hint = "Per 1,000 or 100,000" if events else "%" if kind in ("proportion", "percent") else "$, €, points…"
        help = (
            "For display only: a currency sign, or a word such as “points”. Proportions are shown as percentages, and "
            "rates of events per 1,000 or 100,000. CSV files keep the numbers as they are."
        )
        controls.text("Unit", STUDY / "unit", help, placeholder=hint, max_chars=20, disabled=fixed)


def _with_estimate(study: Study, column: str | None) -> Study:
    changed = with_estimate(study, column)
    if changed.roles.change(estimate=None) != study.roles.change(estimate=None):
        session.tell(
            "info", "The roles that went with the old estimate were guessed afresh for this one. Check them below."
        )
    return changed


def draw(study: Study) -> None:
    _indicator(study)
    names, numeric = study.labelled(study.columns.names), study.labelled(study.columns.numeric)
    first, second, third, fourth = st.columns(4)
    with first:
        controls.select(
            "Area id",
            ROLES / "id",
            study.labelled(study.columns.own_names),
            "Different in every row. Ids are text, so 01001 keeps its zero.",
        )
        controls.select(
            "Area name",
            ROLES / "name",
            names,
            "Shown beside the id.",
            optional=True,
            placeholder="From the FIPS codes" if study.columns.identity.fips else "None",
        )
    with second:
        controls.select(
            "Direct estimate",
            STUDY.view("estimate", lambda now: now.roles.estimate, _with_estimate),
            numeric,
            "The survey's own figure, or a count of events. Blank where an area has none. For a share of two "
            "estimates, go to New columns.",
            optional=True,
        )
        controls.select(
            "The estimate is",
            ROLES / "kind",
            _KINDS,
            "An amount, such as mean income, is weighted by population when areas are added up. A total, such as a "
            "number of people, is not. Rates can be modelled on scales that keep them in range.",
        )
    with third:
        uncertainty.column_box(study, numeric)
    with fourth:
        uncertainty.settings(study, numeric)
    population.ask(study)
    if fold := show.fold(
        "More roles: sample size, population, larger area, census truth", expanded=not study.roles_confirmed
    ):
        with fold:
            for box, (label, role, help) in zip([*st.columns(3)] * 2, _OPTIONAL, strict=True):
                with box:
                    controls.select(label, ROLES / role, numeric, help, optional=True)
    table = study.main
    show.aside(
        f"{table.name}: {counted(len(table), 'row')}, beginning as below. "
        f"{description_of(study.source) if study.source else table.layout.describe()}"
    )
    st.dataframe(table.cells.head(200), hide_index=True, height=250, alt="The table as it was read")
    show.footer("As it was read", lambda: table.cells)


_OPTIONAL = (
    ("Sample size", "sample_size", "For charts, for smoothing variances and for the equivalent sample size."),
    ("Effective size", "effective_size", "For rates. Without it, it is worked out from the variance."),
    ("Population", "population", "Lets the model variance go by size, and totals be per head. It weights sums too."),
    (
        "Larger area's value",
        "parent",
        "The same measure for the county or state. Used where nothing else is known, and scored as a rival.",
    ),
    ("Previous census", "previous", "The same measure in the last census, scored as a rival."),
    ("Census truth", "truth", "The true value, for some or all areas. Only the Census page and the comparison use it."),
)
