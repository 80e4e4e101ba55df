"""A file over a limit is refused before its cells become Python objects, and one under it is read in batches."""

import gzip
import json

import pandas as pd
import pytest
import rdata

from sae_core.common.notices import InputError
from sae_core.reading import files
from sae_core.reading.files import read_table
from sae_core.reading.formats import delimited, file_sizes, json_tables, r_data, workbooks
from tests.reading.test_formats import ROWS, workbook

RECORDS = [{"id": f'a"[{n}\\', "y": n + 0.5} for n in range(40)]
FORMS = {
    "spaces": "id  y \n" + "".join(f"a{n}   {n}.5 \n" for n in range(40)),
    "old-mac": "id y\r" + "".join(f"a{n} {n}.5\r" for n in range(40)),
    "padded-quotes": "id, y\n" + "".join(f'a{n}, "{n}.5"\n' for n in range(40)),
    "ragged": "id,y,note\n" + "".join(f'"a{n}",{n}.5' + (",x\n" if n % 3 else "\n") for n in range(40)),
    "two-line-cells": "id,y\n" + "".join(f'"a\n""{n}",{n}.5\n' for n in range(40)),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "records": json.dumps(RECORDS, indent=1),
    "lists": json.dumps([["id", "y"], *(list(each.values()) for each in RECORDS)]),
}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(file_sizes, "BATCH_CELLS", 30)
    monkeypatch.setattr(file_sizes, "SCAN_BYTES", 37)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_at_the_limit_is_read_whole(monkeypatch, form):
    monkeypatch.setattr(file_sizes, "MAX_ROWS", 40)
    assert read_table(FORMS[form].encode(), "t").text("y").tolist() == [f"{n}.5" for n in range(40)]


@pytest.mark.parametrize("form", FORMS)
def test_a_row_more_is_refused_unparsed(monkeypatch, form):
    monkeypatch.setattr(file_sizes, "MAX_ROWS", 39)
    monkeypatch.delattr(delimited, "Grid")
    monkeypatch.delattr(delimited, "_split")
    monkeypatch.delattr(json_tables, "stream_rows")
    with pytest.raises(InputError, match="40 rows"):
        read_table(gzip.compress(FORMS[form].encode()), "t")


def test_a_key_that_only_some_batches_have():
    late = [*RECORDS, {"id": "z", "more": {"n": 3}}, *RECORDS]
    table = read_table(json.dumps(late).encode(), "t")
    assert table.text("more.n").tolist() == [""] * 40 + ["3"] + [""] * 40
    assert table.text("y")[39:42].tolist() == ["39.5", "", "0.5"]


def test_forms_that_are_parsed_whole_have_limits_of_their_own(monkeypatch, tmp_path):
    rdata.write_rds(tmp_path / "t.rds", pd.DataFrame(RECORDS).astype({"id": "string[python]"}))
    monkeypatch.setattr(file_sizes, "MAX_NESTED_VALUES", 39)
    monkeypatch.setattr(file_sizes, "MAX_R_TEXTS", 39)
    monkeypatch.delattr(json_tables, "parse_json")
    monkeypatch.delattr(r_data, "parse_data")
    for data in json.dumps({"data": RECORDS}).encode(), (tmp_path / "t.rds").read_bytes():
        with pytest.raises(InputError, match="limit of 39"):
            read_table(data, "t")


def test_a_lack_of_memory_is_not_called_damage(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(workbooks, "_columns", fail)
    with pytest.raises(InputError, match="not enough free memory"):
        files.read_table(workbook(Data=ROWS), "t.xlsx")
