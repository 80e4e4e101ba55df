"""Data frames in RDS and RData files. A file is parsed as data; nothing in it is run.

R keeps what a column means in its attributes: without them an integer64 is a tiny float, and a date a count of days.
"""

import codecs
import warnings
import zoneinfo
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType, parse_data

from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.reading.cells import value_text
from sae_core.reading.formats.archives import damaged_as, find_sheet, other_sheets
from sae_core.reading.formats.file_sizes import check_r_texts, check_shape
from sae_core.reading.formats.typed import add_value_labels, frame_reading
from sae_core.reading.layout.framing import Reading
from sae_core.reading.layout.options import Layout, ReadOptions

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.CPLX, RObjectType.STR)
# What stands before each string (ASCII, UTF-8, Latin-1), in binary files and then in those saved with ascii = TRUE.
_TEXT_MARKS = (b"\0\4\0\x09\0\0", b"\0\0\x80\x09\0\0", b"\0\0\x40\x09\0\0", b"\n262153", b"\n32777", b"\n16393")
_NA_INTEGER64 = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class _Node:
    """An R object, and the encoding of the text in it that names none."""

    raw: RObject
    encoding: str

    def _child(self, raw: RObject) -> "_Node":
        return _Node(raw.referenced_object or raw, self.encoding)

    def _pairs(self, pair: RObject | None) -> dict[str, "_Node"]:
        found = {}
        while pair is not None and pair.info.type is RObjectType.LIST and pair.tag is not None:
            found[self._text(self._child(pair.tag).raw.value) or ""] = self._child(pair.value[0])
            pair = pair.value[1]
        return found

    def _text(self, raw: RObject) -> str | None:
        text = convert_char(raw, default_encoding=self.encoding)
        if isinstance(text, bytes):
            raise InputError(
                "The text in the file is not in the encoding expected.",
                code="encoding",
                advice="Set the encoding, such as cp1252 or utf-8.",
            )
        return text

    def attribute(self, name: str) -> "_Node | None":
        return self._pairs(self.raw.attributes).get(name)

    def listed(self, attribute: str) -> list[Any]:
        found = self.attribute(attribute)
        return found.values().tolist() if found and found.is_vector else []

    def is_a(self, *classes: str) -> bool:
        return any(name in classes for name in self.listed("class"))

    @property
    def is_vector(self) -> bool:
        return self.raw.info.type in _VECTORS

    def values(self) -> pd.Series:
        """A vector as it is stored."""
        if self.raw.info.type is RObjectType.STR:
            return pd.Series([self._text(each) for each in self.raw.value], dtype="str")
        stored = np.ma.getdata(self.raw.value)
        if stored.dtype.kind == "f":
            return pd.Series(np.where(np.isnan(stored), np.nan, stored))
        kind = {"b": "boolean", "i": "Int64"}.get(stored.dtype.kind, "object")
        return pd.Series(stored, dtype=kind).mask(np.ma.getmaskarray(self.raw.value))

    def members(self) -> list[tuple[str, "_Node"]]:
        """What a list or a workspace holds, with the names."""
        if self.raw.info.type is not RObjectType.VEC:
            return list(self._pairs(self.raw).items())
        names = self.listed("names") or [""] * len(self.raw.value)
        return [(value_text(name), self._child(raw)) for name, raw in zip(names, self.raw.value, strict=True)]

    def shape(self) -> tuple[int, int]:
        """Of a data frame. Row names that just count the rows are stored as NA and their number."""
        names = self.attribute("row.names")
        stored = names.raw.value if names else []
        return abs(int(stored[1])) if np.ma.is_masked(stored) else len(stored), len(self.raw.value)


def read_r(data: bytes, options: ReadOptions) -> Reading:
    check_r_texts(sum(map(data.count, _TEXT_MARKS)))
    with damaged_as("an R data file"), warnings.catch_warnings(action="ignore"):
        parsed = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        frames = _frames(_Node(parsed.object, options.encoding or _native(parsed.extra.encoding)))
        names = [name for name in frames if name]
        if options.sheet is not None and names:
            name, notices = find_sheet(options.sheet, names, "data frame"), []
        else:
            name = max(frames, key=lambda name: int(np.prod(frames[name].shape())))
            notices = other_sheets(name, names, "data frame")
        check_shape(*frames[name].shape())
        found = _Columns(frames[name].shape()[0], notices)
        frame = found.frame(frames[name])
    return frame_reading(frame, Layout("r", tuple(names), name or None, labels=tuple(found.labels)), options, notices)


def _native(encoding: str | None) -> str:
    try:
        name = codecs.lookup(encoding or "utf-8").name
    except LookupError:
        return "utf-8"
    return "utf-8" if name == "ascii" else name


def _frames(root: _Node) -> dict[str, _Node]:
    members = [("", root)] if root.is_a("data.frame") else [each for each in root.members() if each[0]]
    frames = {name: node for name, node in members if node.is_a("data.frame")}
    if not frames:
        raise InputError(
            "The R file holds no data frame.", code="wrong-kind", advice="Save one with saveRDS(as.data.frame(x), ...)."
        )
    return frames


@dataclass
class _Columns:
    """Gathers a data frame's columns as R would show them, with their labels and what had to be said."""

    rows: int
    notices: list[Notice]
    labels: list[tuple[str, str]] = field(default_factory=list)
    meanings: dict[str, dict[Any, str]] = field(default_factory=dict)

    def frame(self, node: _Node) -> pd.DataFrame:
        columns = [each.rename(name) for given, member in node.members() for name, each in self._flat(given, member)]
        frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        if frame.columns.is_unique:
            self.notices += add_value_labels(frame, self.meanings)
        names = node.attribute("row.names")
        if names and not np.ma.is_masked(names.raw.value) and not _counts_rows(names.values().tolist()):
            # Taking rows out leaves their old numbers as names. Those must not come before a column of ids.
            leftover = names.raw.info.type is RObjectType.INT and any(map(_could_be_ids, columns))
            frame.insert(frame.shape[1] if leftover else 0, "row_name", names.values(), allow_duplicates=True)
        return frame

    def _flat(self, name: str, node: _Node) -> Iterator[tuple[str, pd.Series]]:
        """A column as itself; a matrix, such as scale() makes, or an inner data frame as its columns."""
        if node.is_a("data.frame"):
            for inner, member in node.members():
                yield from self._flat(f"{name}.{inner}", member)
        elif (values := self._values(name, node)) is None:
            message = f"'{name}' holds shapes or lists rather than one value a row, and was left out."
            self.notices.append(Notice("list-column", message, "info"))
        elif len(values) == self.rows:
            yield name, values
        else:
            width = len(values) // self.rows
            dimensions = node.attribute("dimnames")
            last = dimensions.members()[-1][1] if dimensions else None
            given = last.values().tolist() if last and last.is_vector else []
            for at, part in enumerate(given if len(given) == width else range(1, width + 1)):
                yield f"{name}.{part}", values[at * self.rows : (at + 1) * self.rows].reset_index(drop=True)

    def _values(self, name: str, node: _Node) -> pd.Series | None:
        if not node.is_vector:
            return self._unlisted(node)
        self.labels += [(name, label) for label in node.listed("label")[:1] if isinstance(label, str)]
        if codes := node.attribute("labels"):
            self.meanings[name] = dict(zip(node.listed("labels"), codes.listed("names"), strict=False))
        return self._without_declared(name, node, _meant(node))

    def _unlisted(self, node: _Node) -> pd.Series | None:
        cells = [member for _, member in node.members()]
        if len(cells) != self.rows or not all(cell.is_vector and len(cell.raw.value) == 1 for cell in cells):
            return None
        return pd.Series([_meant(cell).iloc[0] for cell in cells], dtype=object)

    def _without_declared(self, name: str, node: _Node, values: pd.Series) -> pd.Series:
        """haven keeps the codes that SPSS declares missing as ordinary values."""
        declared = values.isin(node.listed("na_values"))
        if ends := node.listed("na_range"):
            declared |= values.between(*ends).fillna(False)
        if not declared.any():
            return values
        message = (
            f"'{name}' declares {name_some([value_text(code) for code in values[declared].unique()])} as missing, "
            f"so it is blank in {counted(int(declared.sum()), 'row')}."
        )
        self.notices.append(Notice("declared-missing", message, "info", name))
        return values.mask(declared)


def _counts_rows(names: list[Any]) -> bool:
    return names in ([*range(len(names))], [*range(1, len(names) + 1)])


def _could_be_ids(column: pd.Series) -> bool:
    return column.is_unique and (column.dtype == "str" or column.dtype == "Int64")


def _meant(node: _Node) -> pd.Series:
    """A vector as its class means it."""
    if node.is_a("integer64"):
        whole = np.asarray(node.raw.value, dtype=np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole.copy(), whole == _NA_INTEGER64))
    values = node.values()
    if node.is_a("factor"):
        levels = np.array([None, *node.listed("levels")], dtype=object)
        return pd.Series(levels[values.fillna(0).to_numpy(dtype=int)], dtype="str")
    if node.is_a("Date"):
        return _moments(np.floor(values.astype(float)) * 86400)
    if node.is_a("POSIXct"):
        zone = next((name for name in node.listed("tzone")[:1] if name in zoneinfo.available_timezones()), "UTC")
        return _moments(values.astype(float)).dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    return values


def _moments(seconds: pd.Series) -> pd.Series:
    known = seconds.between(-62_135_596_800, 253_402_300_799).to_numpy()  # the years 1 to 9999
    whole = np.where(known, seconds, 0).astype(np.int64)
    return pd.Series(whole.astype("datetime64[s]")).where(known)
