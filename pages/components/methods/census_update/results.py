"""What a census update gave: its estimates, the case and its convergence, and its accuracy."""

import streamlit as st

from pages.components import controls, focus, show, views
from pages.components.methods import sources
from pages.components.methods.sources import SOURCE
from sae_core.evaluation import units
from sae_core.explaining import census_update
from sae_core.exporting.bundle import updated_table
from sae_core.exporting.data_files import csv_bytes
from sae_core.sources.census_update.settings import UNCHANGED
from sae_core.sources.census_update.source import SpreeResults, UpdateResults
from sae_core.study.study import Study


def in_view(study: Study) -> None:
    """The sidebar's choice of the category and year whose estimates the whole study shows."""
    if (crossed := updated_table(study)) is None:
        return
    years = crossed.structure.levels["year"]
    for field, options, now in (
        ("category", crossed.categories, crossed.category),
        ("year", years, years[crossed.year]),
    ):
        if len(options) > 1:
            slot = (SOURCE / field).view("shown", lambda _, now=now: now, lambda _, new: new)  # type: ignore[misc]
            help = f"Every page maps and scores this {field}. The export “Every cell” has them all."
            controls.select(field.capitalize(), slot, options, help)


def estimates(study: Study, updated: UpdateResults) -> None:
    estimated, name = updated.estimated, sources.in_use(study, updated.estimated)
    key = units.KEY if updated.crossed else ""
    if len(scores := census_update.ranking(updated).frame):
        show.chart(census_update.ranking_chart(scores, name), "Median error of each estimator", key)
    elif UNCHANGED in estimated.table.columns:
        show.chart(census_update.change_chart(estimated, name), "Change since the census", areas=True)
    sources.onward(study)
    show.sheet(focus.listing(census_update.side_by_side(estimated, census_update.update_format(estimated))))
    show.aside("These methods give no standard error: their error is mostly bias, which only a later census shows.")
    sources.notices(estimated)
    sources.covariate(study, estimated)


def method(crossed: SpreeResults) -> None:
    show.sheet(census_update.effects_sheet(crossed), titled=True)
    show.heading("Convergence")
    note = "Each cycle scales the table to each set of totals in turn. The gap is a share of the total."
    show.chart(census_update.convergence_chart(crossed.fit.main.history), "Convergence", note)
    show.sheet(focus.listing(census_update.category_sheet(crossed)), titled=True)
    st.download_button(
        "The whole updated table",
        lambda: csv_bytes(census_update.cells_frame(crossed)),
        "updated-census.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
        help="A row for each area, category, group and year.",
    )


def accuracy(updated: UpdateResults) -> None:
    crossed, scores, picture = updated.crossed, census_update.ard_scores(updated), st.container()
    statistic = views.segments(
        "Over the areas", ["Median", "Mean"], "ard-statistic", "The paper gives medians."
    ).lower()
    with picture:
        if scores.empty:
            show.message("info", "Add true values, under Tables or Other methods, to score the estimates.")
        elif crossed and (shown := scores[scores.category == crossed.category]).year.nunique() > 1:
            note = (
                "Blue keeps the full census, green its two-way tables, orange only area by group. Click the legend "
                "for the lines that are hidden. After Purcell and Kish (1980), Fig. 2."
            )
            show.chart(census_update.ard_chart(shown, statistic), "Error by year", note)
    for sheet in census_update.accuracy_sheets(updated, statistic):
        show.sheet(focus.listing(sheet), titled=True)
    if crossed and crossed.fit.misallocated:
        show.sheet(census_update.misallocation_sheet(crossed), titled=True)
