"""How a study's tables are guessed to fit together: an id where the table has none, and the keys of a join."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sae_core.common.arrays import Ints
from sae_core.common.notices import InputError
from sae_core.preparing.choices import Join
from sae_core.reading.geography.fips import code_parts, joined_code, recognise
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.joins import guess_keys, match_rows, same_codes
from sae_core.reading.table import Table
from sae_core.sources.base import Keep
from sae_core.sources.long_table import LongTable
from sae_core.study.shapes import FIPS_CODE, ROW_NUMBER, Shape
from sae_core.study.study import Study

Keys = tuple[tuple[str, str], ...]
_MOST_VALUES = 40


def first_shape(table: Table) -> tuple[Shape, str]:
    """The shape that gives a new table its id, and that id: a FIPS code in parts, its own, or its rows' numbers."""
    own, shape = guess_roles(table).id, Shape(table.name)
    parts = _parts_to_join(table)
    if parts and (own is None or own in parts or not _as_good_as_code(table, own, parts)):
        return shape.change(code_parts=parts), FIPS_CODE
    if own is None:
        return shape.change(numbered=ROW_NUMBER not in table.columns), ROW_NUMBER
    return shape, own


def _as_good_as_code(table: Table, column: str, parts: tuple[str, ...]) -> bool:
    """Whether the column tells more rows apart than the code in these parts does, or is such a code itself."""
    own, codes = table.text(column), joined_code([table.text(part) for part in parts])
    gain = len(set(own)) - len(set(codes))
    return gain > 0 or (gain == 0 and (table.is_numeric(column) or recognise(own) is not None))


def _parts_to_join(table: Table) -> tuple[str, ...]:
    return () if FIPS_CODE in table.columns else code_parts(table)


def with_code(study: Study, name: str) -> Study:
    """With a column of whole FIPS codes in this table, if it has them in parts."""
    made = name == study.tables[0].name and not isinstance(study.source, LongTable | None)
    parts = () if made else _parts_to_join(study.table(name))
    return study.with_shape(study.shape(name).change(code_parts=parts)) if parts else study


def with_map_by_code(study: Study) -> Study:
    """Where the id is no FIPS code but a state and a county beside it are, the map goes by those."""
    coded = with_code(study, study.tables[0].name)
    if FIPS_CODE not in coded.main.columns or study.columns.identity.fips:
        return study
    codes = coded.main.text(FIPS_CODE)
    return coded.put("map_keys.column", FIPS_CODE) if len(set(codes)) == len(codes) and recognise(codes) else study


def with_guessed_join(study: Study, name: str) -> Study:
    """One of the study's tables joined on guessed keys; with no keys if none can be guessed."""
    best, keys = study, guess_keys(_without_numbers(study.main), _unspread(study, name))
    rows = _rows(study, name, keys)
    for other, pair in _keys_by_code(study, name):
        found = _rows(other, name, pair)
        gain = int((found >= 0).sum() - (rows >= 0).sum())
        both = (found >= 0) & (rows >= 0)
        by_id = pair[0][0] == study.roles.id and not any(left == study.roles.id for left, _ in keys)
        agree = (found[both] == rows[both]).all() or not other.main.is_numeric(pair[0][0]) or pair[0][0] == FIPS_CODE
        if agree and (gain > 0 or (gain == 0 and by_id and both.any())):
            best, keys, rows = other, pair, found
    return with_join(best, name, keys)


def with_join(study: Study, name: str, keys: Keys) -> Study:
    """Near matches are accepted if none of them can be wrong. Else only those are that cannot."""
    table, near = _unspread(study, name), False
    with suppress(InputError):  # the study says what is wrong with the keys when it is read
        left = [study.columns.text(column) for column, _ in keys]
        right = list(zip(*dict.fromkeys(zip(*(table.text(column) for _, column in keys), strict=True)), strict=True))
        pairs = match_rows(left, [np.array(part, dtype=object) for part in right]).near
        near = bool(pairs) and all(same_codes(*pair) for pair in pairs)
    return study.change(joins=(*study.joins, Join(name, keys, near, codes=True)))


def _unspread(study: Study, name: str) -> Table:
    """The table's rows as they are kept, without the columns by which it is to be spread."""
    table = study.rows_kept(name)
    across = list(study.shape(name).across)
    return Table(name, table.cells.drop(columns=across), table.layout) if across else table


def _without_numbers(table: Table) -> Table:
    numbered = ROW_NUMBER in table.columns
    return Table(table.name, table.cells.drop(columns=ROW_NUMBER), table.layout) if numbered else table


def _keys_by_code(study: Study, name: str) -> Iterator[tuple[Study, Keys]]:
    """The id as the key, and then a FIPS code made of its parts on either side or both."""
    left, right = with_code(study, study.tables[0].name), with_code(study, name)
    for each in dict.fromkeys((study, left, right, with_code(left, name))):
        table = _unspread(each, name)
        for column in dict.fromkeys((study.roles.id, FIPS_CODE)):
            if column in each.main.columns and column != ROW_NUMBER:
                keys = guess_keys(Table("", each.main.cells[[column]], each.main.layout), table)
                yield from [(each, keys)] if keys else []


def _rows(study: Study, name: str, keys: Keys) -> Ints:
    """The row that each area would take, or -1. Of a key's rows in a long table, the first."""
    main, table = study.main, _unspread(study, name)
    if not keys:
        return np.full(len(main), -1)
    right = table.cells[list(dict.fromkeys(column for _, column in keys))]
    first = np.flatnonzero(~right.duplicated())
    theirs = [table.text(column)[first] for _, column in keys]
    try:
        rows = match_rows([main.text(column) for column, _ in keys], theirs, near=True).rows
    except InputError:
        return np.full(len(main), -1)
    repeated = right.duplicated(keep=False).to_numpy()[first]
    vague = len(set(rows[rows >= 0])) < (rows >= 0).sum()  # a state's code, where both tables are of counties
    return np.where((rows >= 0) & ~(repeated[rows] & vague), first[rows], -1)


def with_keys(study: Study, at: int, keys: Keys) -> Study:
    """The join at this position on other keys."""
    old = study.joins[at]
    new = with_join(study.change(joins=study.joins[:at]), old.table, keys).joins[-1]
    return study.change(
        joins=(*study.joins[:at], old.change(keys=keys, near=old.near or new.near), *study.joins[at + 1 :])
    )


def with_join_spread(study: Study, name: str, across: tuple[str, ...]) -> Study:
    """A joined table spread by these columns, which then are no keys."""
    at = [join.table for join in study.joins].index(name)
    spread = study.with_shape(study.shape(name).change(across=across))
    return with_keys(spread, at, tuple(pair for pair in study.joins[at].keys if pair[1] not in across))


def with_spread(study: Study, across: tuple[str, ...]) -> Study:
    """The first table spread by these columns, or not at all. A source does it, unless the id is of several columns."""
    shape = study.shape(study.tables[0].name)
    if any(each.name == study.roles.id for each in study.derived):
        return study.with_shape(shape.change(across=across)).change(source=None)
    return study.with_shape(shape.change(across=())).change(
        source=LongTable(study.roles.id, across) if across else None
    )


def with_made_id(study: Study, column: str, wanted: bool) -> Study:
    """ROW_NUMBER or FIPS_CODE made in the first table and used as the id; or the table's own id again."""
    table = study.tables[0]
    shape = study.shape(table.name).change(numbered=wanted and column == ROW_NUMBER)
    study = study.with_shape(shape)
    study = with_code(study, table.name) if wanted and column == FIPS_CODE else study
    study = study.put("roles.id", column if wanted else guess_roles(table).id or table.columns[0])
    return study.put("source.id", study.roles.id) if isinstance(study.source, LongTable) else study


def layers(table: Table, keys: list[str]) -> list[str]:
    """The columns that tell an area's rows apart, such as year and age group."""
    chosen = list(keys)
    for column in table.columns if keys else ():
        few = column not in chosen and table.cells[column].nunique() <= min(_MOST_VALUES, len(table) / 2)
        if few and table.cells.duplicated([*chosen, column]).sum() < table.cells.duplicated(chosen).sum():
            chosen.append(column)
    return chosen[len(keys) :]


def with_one_layer(study: Study) -> Study:
    """If the last file joined has several rows for an area, keep those that are like its first row."""
    join = study.joins[-1]
    table, keys = study.table(join.table), [theirs for _, theirs in join.keys]
    if study.shape(join.table) != Shape(join.table):
        return study
    keep = tuple(Keep(column, (table.text(column)[0],)) for column in layers(table, keys))
    return study.with_shape(Shape(join.table, keep=keep))
