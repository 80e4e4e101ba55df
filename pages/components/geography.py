"""The map, and giving the study its boundaries and its neighbours."""

import numpy as np
import streamlit as st

from pages.components import controls, session, show, uploads, views
from pages.components.controls import STUDY
from sae_core.charts.maps import PAIRED, map_chart, map_views, panel_titles
from sae_core.common.display import Format
from sae_core.common.notices import InputError, counted
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.reading.geography.boundaries import best_field, read_boundaries
from sae_core.reading.table import Table
from sae_core.study.first_guesses import with_edge_list
from sae_core.study.study import Study


def _receive_boundaries(data: bytes, name: str) -> None:
    def how(study: Study) -> Study:
        boundaries = read_boundaries(data, name)
        columns = study.columns
        for column in (
            study.roles.id,
            *(each for each in columns.names if each not in columns.numeric or columns.is_code(each)),
        ):
            if best_field(boundaries, columns.text(column)):
                return study.change(
                    boundaries=boundaries,
                    map_keys=study.map_keys.change(column=None if column == study.roles.id else column, field=None),
                )
        raise InputError(
            f"No id or name of your areas is among the fields of {name} ({', '.join(boundaries.fields[:8])}), so it "
            "was not used."
        )

    session.change(how)


def boundaries(study: Study) -> None:
    keys = STUDY / "map_keys"
    controls.upload(
        "Boundaries",
        "boundaries",
        _receive_boundaries,
        "GeoJSON, or a shapefile zipped with its .dbf and .prj. US states and counties are built in for FIPS codes.",
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "Match my column",
            keys / "column",
            study.columns.names,
            "What names each area's shape.",
            optional=True,
            placeholder="The area id",
        )
        if study.boundaries:
            controls.select(
                "To the boundaries' field",
                keys / "field",
                study.boundaries.fields,
                "The property that holds the same codes.",
                optional=True,
                placeholder="The one that fits best",
            )
            controls.action(
                "Remove the boundaries",
                lambda now: now.change(boundaries=None, map_keys=now.map_keys.change(column=None, field=None)),
                "Undo brings them back.",
            )


def draw_map(result: Result, shapes: Map, amounts: Format) -> None:
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        help = "Maps side by side share one colour scale."
        view = views.segments("Map of", map_views(result), "map-view", help, label_visibility="collapsed")
        only = None
        if view in PAIRED and np.isfinite(result.areas.direct).any():
            help = "One panel takes the full width, and keeps the colours that both share."
            only = views.segments(
                "Panels", ["Both", *panel_titles(result)], "map-panel", help, label_visibility="collapsed"
            )
    show.chart(map_chart(result, shapes, amounts, view, only=only), "Map", areas=True)
    show.notices(shapes.notices, "map")


def _without_edges(study: Study) -> Study:
    name = study.edge_list.table if study.edge_list else None
    return study.change(edge_list=None, tables=tuple(table for table in study.tables if table.name != name))


def _receive_edges(table: Table) -> None:
    session.change(lambda study: with_edge_list(_without_edges(study), table))


def neighbours(study: Study) -> None:
    """An edge list, which takes the place of the map's shared borders."""
    uploads.table_upload(
        "A list of neighbours, if not from the map", "edges", _receive_edges, "One row for each pair of area ids."
    )
    if study.edge_list:
        slot, columns = STUDY / "edge_list", study.table(study.edge_list.table).columns
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.select("Area", slot / "area", columns, "The column of area ids.")
            controls.select("Its neighbour", slot / "neighbour", columns, "A pair counts in both directions.")
            controls.action("Remove the list", _without_edges, "Undo brings it back.")
    elif study.areas.geography.other_codes.any():
        controls.toggle(
            "Counties of other years have neighbours",
            STUDY / "map_keys" / "every_code",
            "Such as Connecticut's planning regions. If off, only the counties of 2017 have any.",
        )
    if found := study.areas.geography.neighbours:
        show.aside(
            f"{counted(len(found.pairs), 'pair')} of neighbours, from "
            f"{study.edge_list.table if study.edge_list else 'the map'}."
        )
        show.notices(found.notices, "edges")
