"""Every place in a study that can name a column, so that names can be listed and changed."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from msgspec import inspect

from sae_core.common.values import Value
from sae_core.preparing.choices import Join
from sae_core.preparing.roles import Roles
from sae_core.sources.long_table import LongTable
from sae_core.sources.survey_records.settings import Paired
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.study import Study

# A column's table and its name there. The table is None among the study's gathered columns.
Place = tuple[str | None, str]

_NO_COLUMNS = {
    *("title", "about", "unit", "indicator", "period", "chosen", "excluded", "left_out", "given"),
    *("decision", "suggestion", "last_round"),
}


def named_columns(study: Study) -> list[Place]:
    """All that could be a column's name. Some are other words: hold them against the columns that there are."""
    found: dict[Place, str] = {}
    _Walk(study, lambda place: found.setdefault(place, place[1]), {}).through(study, None)
    return list(found)


def renamed(study: Study, columns: Mapping[Place, str], tables: Mapping[str, str]) -> Study:
    """The choices under these new names. The tables themselves are left as they are."""
    changed: Study = _Walk(study, lambda place: columns.get(place, place[1]), tables).through(study, None)
    return changed


class _Walk:
    def __init__(self, study: Study, column: Callable[[Place], str], tables: Mapping[str, str]) -> None:
        self.first, self.column, self.tables = study.tables[0].name, column, tables
        population = study.source.population if isinstance(study.source, SurveyRecords) else None
        self.population = population.table if population else ""

    def through(self, value: Any, table: str | None) -> Any:
        if isinstance(value, str):
            return self.column((table, value))
        if isinstance(value, tuple):
            return tuple(self.through(item, table) for item in value)
        if isinstance(value, Join):
            keys = tuple((self.through(left, None), self.through(right, value.table)) for left, right in value.keys)
            return value.change(table=self.tables.get(value.table, value.table), keys=keys)
        if isinstance(value, Paired):
            return Paired(self.through(value.column, table), self.through(value.mean, self.population))
        return self._fields(value, table) if isinstance(value, Value) else value

    def _fields(self, value: Value, table: str | None) -> Value:
        fields = _open_fields(type(value))
        if "table" in fields:
            table = value.at("table")
        elif isinstance(value, LongTable):
            table = self.first
        new = {name: self.through(value.at(name), table) for name in fields if name != "table"}
        if "table" in fields and table and table in self.tables:
            new["table"] = self.tables[table]
        return value.change(**new)


@cache
def _open_fields(kind: type[Value]) -> tuple[str, ...]:
    """Without those that hold one of a few fixed words, or a name of the user's own making."""
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    closed = _NO_COLUMNS if issubclass(kind, Roles) else _NO_COLUMNS | {"name"}
    return tuple(field.name for field in info.fields if field.name not in closed and not _is_fixed(field.type))


def _is_fixed(kind: inspect.Type) -> bool:
    if isinstance(kind, inspect.UnionType):
        return any(map(_is_fixed, kind.types))
    return isinstance(kind, inspect.LiteralType)
