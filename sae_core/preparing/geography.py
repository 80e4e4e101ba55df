"""Where the areas are: their shapes on a map, and their neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.common.arrays import Ints, Mask, Texts
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice
from sae_core.common.values import Column, TableName, Value
from sae_core.preparing.columns import Columns
from sae_core.reading.geography.boundaries import Boundaries, best_field, built_in_boundaries, neighbours
from sae_core.reading.geography.fips import Fips, other_codes, recognise
from sae_core.reading.joins import match_rows
from sae_core.reading.table import Table


class MapKeys(Value, frozen=True):
    """Which column of the study matches which field of the boundaries. None: the id, and the best field."""

    column: Column | None = None
    field: str | None = None
    every_code: bool = False  # whether county codes from before or after 2017 have neighbours on the built-in map


class EdgeList(Value, frozen=True):
    """A table of the study with one row for each pair of neighbours."""

    table: TableName
    area: Column
    neighbour: Column


@dataclass(frozen=True, eq=False)
class Map:
    boundaries: Boundaries
    field: str
    shapes: Ints  # each area's feature, or -1
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Neighbours:
    pairs: Ints  # [n, 2] rows of the study, each pair once
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Geography:
    """Nothing is matched until it is asked for."""

    columns: Columns
    boundaries: Boundaries | None
    keys: MapKeys
    edges: tuple[EdgeList, Table] | None

    @cached_property
    def _fips(self) -> Fips | None:
        if self.boundaries:
            return None
        return recognise(self.columns.text(self.keys.column)) if self.keys.column else self.columns.identity.fips

    @cached_property
    def map(self) -> Map | None:
        """The user's boundaries or, for FIPS codes, the built-in ones."""
        ids, place = self.columns.ids, self.columns.identity.place
        keys = self.columns.text(self.keys.column) if self.keys.column else ids if place is None else place
        if self.boundaries:
            boundaries, field = self.boundaries, self.keys.field or best_field(self.boundaries, keys) or "id"
        elif self._fips:
            boundaries, field = built_in_boundaries(self._fips), "id"
            keys = np.where(self._fips.codes == "", keys, self._fips.codes)
        else:
            return None
        match = match_rows([keys], [boundaries.keys(field)], near=True)
        notices = list(boundaries.notices)
        if (match.rows < 0).any():
            message = "Not on the map, for want of a shape in the boundaries. The tables are complete."
            notices.append(Notice("no-shape", message, areas=tuple(ids[match.rows < 0])))
        if match.near:
            message = "Matched to a shape despite differences of case, accents, leading zeros or prefix."
            notices.append(Notice("near-shape", message, "info", areas=tuple(left for left, _ in match.near)))
        if match.right_only:
            notices.append(
                Notice(
                    "no-area",
                    "In the boundaries but not in the study, so drawn in grey.",
                    "info",
                    areas=match.right_only,
                )
            )
        return Map(boundaries, field, match.rows, tuple(notices))

    @cached_property
    def neighbours(self) -> Neighbours | None:
        """From the edge list if there is one, else from shared borders on the map."""
        if self.edges:
            edges, table = self.edges
            found = self._listed(table.text(edges.area), table.text(edges.neighbour), table.name)
            if not np.isin([edges.area, edges.neighbour], self.columns.ids).all():
                return found
            message = f"The first row of {table.name} was read as column names, but is a pair."
            return Neighbours(
                found.pairs, (*found.notices, Notice("pair-as-names", message, advice="Add a row of names."))
            )
        if self.map is None:
            return None
        category, apart = self.columns.identity.category, self.other_codes & (not self.keys.every_code)
        layer = np.zeros(len(self.columns), dtype=np.intp) if category is None else pd.factorize(category)[0]
        drawn = np.flatnonzero((self.map.shapes >= 0) & ~apart)
        row_of = np.full((layer.max() + 1, len(self.map.boundaries)), -1)
        row_of[layer[drawn], self.map.shapes[drawn]] = drawn
        if (row_of >= 0).sum() < len(drawn):
            return None  # several areas of one category share a shape, so borders say nothing of them
        message = (
            "These counties are not on the map of 2017, from which this study takes its neighbours, so they have none."
        )
        notices = (
            (
                Notice(
                    "other-codes",
                    message,
                    areas=tuple(self.columns.ids[apart]),
                    advice="Change that on the Areas page, under the map, or with --neighbours.",
                ),
            )
            if apart.any()
            else ()
        )
        first, second = neighbours(self.map.boundaries)
        return _pairs(row_of[:, first].ravel(), row_of[:, second].ravel(), notices)

    @cached_property
    def other_codes(self) -> Mask:
        """The counties that have neighbours only with `every_code`: the few of another year, in a table of 2017's."""
        fips = self._fips
        if fips is None or fips.level == "states" or not fips.known_in_2017:
            return np.zeros(len(self.columns), dtype=bool)
        return np.asarray(pd.Index(fips.codes, dtype=object).isin(other_codes()))

    def _listed(self, first: Texts, second: Texts, name: str) -> Neighbours:
        match = match_rows([np.concatenate([first, second])], [self.columns.ids], near=True)
        if not (match.rows >= 0).any():
            raise InputError(f"No id in {name} is an area of the study.", advice="Choose its two columns of area ids.")
        message = f"{name} names areas that the study does not have. Those pairs are not used."
        notices = (Notice("unknown-neighbour", message, areas=match.left_only),) if match.left_only else ()
        return _pairs(match.rows[: len(first)], match.rows[len(first) :], notices)


locate = cached(Geography)


def _pairs(first: Ints, second: Ints, notices: tuple[Notice, ...]) -> Neighbours:
    pairs = np.column_stack([first, second])[(first >= 0) & (second >= 0) & (first != second)]
    return Neighbours(np.unique(np.sort(pairs, axis=1), axis=0), notices)
