"""From the flags about rows, ids and joins to a study whose tables fit together."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sae_core.api.checking import FlagError, listed
from sae_core.common.notices import name_some
from sae_core.preparing.derived import Combined
from sae_core.preparing.roles import Roles
from sae_core.reading.cells import loose_name
from sae_core.reading.table import Table
from sae_core.sources.base import Keep
from sae_core.study.joining import (
    Keys,
    first_shape,
    with_code,
    with_guessed_join,
    with_join,
    with_map_by_code,
    with_spread,
)
from sae_core.study.shapes import FIPS_CODE, ROW_NUMBER
from sae_core.study.study import Study

_NO_COLUMNS = (
    "id",
    "join",
    "join_on",
    "where",
    "spread",
    "exclude",
    "save",
    "method",
    "kind",
    "indicator",
    "intervals",
)


def joined_study(
    table: Table, others: Sequence[Table], flags: Mapping[str, Any], records: Study | None = None
) -> Study:
    """A study with its id, and its tables in shape and joined. The study of `records` has its id already."""
    study = (records or Study((table,), Roles(""), title=Path(table.name).stem)).change(own_group="own_group" in flags)
    for other in others:
        study = study.with_new_table(other)
    study = _with_shapes(study, flags)
    study = _with_records_kept(study) if records else _with_id(study, flags)
    keys = _given_keys(study, flags)
    for other in study.tables[1:]:
        if other.name in keys:
            study = with_join(_with_codes_named(study, other.name, keys[other.name]), other.name, keys[other.name])
        else:
            study = with_guessed_join(study, other.name)
        join = study.joins[-1]
        join = join.change(near=join.near or "near_matches" in flags, add_areas="add_areas" in flags)
        study = study.change(joins=(*study.joins[:-1], join))
        _check_join(study, flags)
    return with_map_by_code(study)


def _having(tables: Sequence[Table], text: str, flag: str) -> list[tuple[str, str]]:
    """The (table, column) pairs that COLUMN or FILE:COLUMN stands for."""
    for table in tables:
        if text.startswith(f"{table.name}:"):
            return [(table.name, table.find_column(text.removeprefix(f"{table.name}:")))]
    found = [table for table in tables if loose_name(text) in map(loose_name, table.columns)]
    if not found:
        offered = "; ".join(f"{table.name} has {name_some(table.columns, 20)}" for table in tables)
        raise FlagError("{} names no column: ", flag, then=f"“{text}”. {offered}.")
    return [(table.name, table.find_column(text)) for table in found]


def _with_shapes(study: Study, flags: Mapping[str, Any]) -> Study:
    for text, given in flags.get("where", {}).items():
        values = listed(given)
        if not values:
            text, sign, value = text.partition("=")
            if not sign:
                raise FlagError("{} takes a column, and then the values to keep.", "where")
            values = [value]
        for name, column in _having(study.tables, text, "where"):
            shape = study.shape(name)
            study = study.with_shape(shape.change(keep=(*shape.keep, Keep(column, tuple(values)))))
    for text in flags.get("spread", ()):
        for name, column in _having(study.tables, text, "spread"):
            shape = study.shape(name)
            study = study.with_shape(shape.change(across=tuple(dict.fromkeys((*shape.across, column)))))
    return study


def _with_records_kept(study: Study) -> Study:
    """Survey records are filtered by their source, which needs the whole design."""
    shape = study.shape(study.tables[0].name)
    if shape.across:
        raise FlagError("{} is for tables of areas, not for survey records.", "spread")
    return study.with_shape(shape.change(keep=())).put("source.keep", shape.keep)


def _with_id(study: Study, flags: Mapping[str, Any]) -> Study:
    table = study.tables[0]
    shape = study.shape(table.name)
    if "id" in flags:
        keys = tuple(map(table.find_column, flags["id"]))
    else:
        made, column = first_shape(table)
        if column in table.columns and loose_name(column) not in set(_named(flags)):
            raise FlagError("Give {}, the column of area ids", "id", then=f", such as “{column}”.")
        keys = (FIPS_CODE if made.code_parts else ROW_NUMBER,)
        shape = shape.change(code_parts=made.code_parts, numbered=not made.code_parts)
    derived = (Combined(" / ".join(keys), keys),) if len(keys) > 1 else ()
    study = study.change(roles=Roles(" / ".join(keys)), derived=derived)
    return with_spread(study.with_shape(shape), shape.across)


def _named(flags: Mapping[str, Any]) -> Iterator[str]:
    """Whatever in the flags may be a column that the model uses."""
    for flag, value in flags.items():
        if flag not in _NO_COLUMNS:
            groups = value.values() if isinstance(value, dict) else [value]
            names = (name for group in groups for name in (group if isinstance(group, list) else [group]))
            yield from (loose_name(name) for name in names if isinstance(name, str))


def _given_keys(study: Study, flags: Mapping[str, Any]) -> dict[str, Keys]:
    """Each of YOURS=THEIRS goes to the joined tables that have THEIRS. A side may be STATE+COUNTY."""
    keys: dict[str, Keys] = {}
    for text in flags.get("join_on", ()):
        left, _, right = text.partition("=")
        right = right or left
        whole = any(right.endswith(column) and "+" in column for table in study.tables for column in table.columns)
        first, *rest = [right] if whole else right.split("+")
        for name, column in _having(study.tables[1:], first, "join_on"):
            keys[name] = (*keys.get(name, ()), (left, "+".join([column, *rest])))
    return {name: _found(study, name, pairs) for name, pairs in keys.items()}


def _found(study: Study, name: str, pairs: Keys) -> Keys:
    def find(table: Table, text: str) -> str:
        if "+" not in text or text in table.columns:
            return table.find_column(text)
        parts = tuple(map(table.find_column, text.split("+")))
        if parts != with_code(study, table.name).shape(table.name).code_parts:
            raise FlagError("In {}, ", "join_on", then=f"“{text}” must be a state's code and then a county's.")
        return FIPS_CODE

    joined = {column for table in study.tables[1:] if table.name != name for column in table.columns}
    own = {*study.main.columns, study.roles.id}
    return tuple(
        (left if left in own | joined else find(study.main, left), find(study.table(name), right))
        for left, right in pairs
    )


def _with_codes_named(study: Study, name: str, keys: Keys) -> Study:
    for table, columns in zip((study.tables[0].name, name), zip(*keys, strict=True), strict=True):
        study = with_code(study, table) if FIPS_CODE in columns else study
    return study


def _check_join(study: Study, flags: Mapping[str, Any]) -> None:
    """The last join must have keys, and match something if its columns are asked for."""
    join, main = study.joins[-1], study.tables[0].name
    if not join.keys:
        start = f"No column of {join.table} matches a column of {main}, so they cannot be joined. "
        raise FlagError(_braced(start) + "Name the two with {} YOURS=THEIRS.", "join_on")
    match = study.columns.matches[join.table]
    theirs = {loose_name(name) for name in study.columns.names if study.columns.source(name)[0] == join.table}
    if (match.rows < 0).all() and theirs.intersection(_named(flags)):
        left, right = (" and ".join(side) for side in zip(*join.keys, strict=True))
        start = (
            f"The join of {join.table} matched nothing: “{left}” has {name_some(match.left_only, 3)}, and its "
            f"“{right}” has {name_some(match.right_only, 3)}. "
        )
        if match.near:
            raise FlagError(_braced(start) + "They differ in case or spelling only: {} accepts that.", "near_matches")
        raise FlagError(_braced(start) + "Name other keys with {} YOURS=THEIRS.", "join_on")


def _braced(text: str) -> str:
    """The user's text, safe in a template."""
    return text.replace("{", "{{").replace("}", "}}")
