"""Pipes, folders, bytes that are not UTF-8, impossible ports and a lack of memory."""

import os
import sys

import pandas as pd
import pytest

from sae_core import InputError, make_study, open_study
from sae_core.cli import commands, main
from sae_core.cli.arguments import build_parser
from sae_core.reading.files import is_read_from, read_bytes
from sae_core.reading.formats import file_sizes
from tests.studies import simulated

COLUMNS = ["--id", "id", "--estimate", "y", "--variance", "v"]
FRAME = simulated(12)
TABLE = FRAME[["id", "y", "v"]].to_csv(index=False)
STRAY = os.fsdecode(b"a\xf1o") if sys.platform == "linux" else "a\udcf1o"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd, and file names of any bytes")


@pytest.fixture
def pipe():
    ends = []

    def holding(text):
        reader, writer = os.pipe()
        os.write(writer, text.encode())
        os.close(writer)
        ends.append(reader)
        return f"/dev/fd/{reader}"

    yield holding
    for end in ends:
        os.close(end)


def test_every_input_can_be_a_pipe(pipe):
    pairs = "".join(f"{n + 1},{n + 2}\n" for n in range(11))  # no header, so it is parsed twice
    frame = FRAME.assign(id=range(1, 13))
    main_table, joined = (pipe(frame[columns].to_csv(index=False)) for columns in (["id", "y", "v"], ["id", "x"]))
    study = make_study(main_table, id="id", estimate="y", variance="v", join=joined, neighbours=pipe(pairs))
    assert [len(table) for table in study.tables] == [12, 12, 11]
    assert [table.name for table in study.tables[:2]] == ["piped input", "piped input (2)"]


def test_a_dash_is_standard_input(monkeypatch, tmp_path):
    (path := tmp_path / "t.csv").write_text(TABLE)
    with path.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert read_bytes("-") == (TABLE.encode(), "piped input")
        assert is_read_from("-", path) and not is_read_from("-", tmp_path)


def test_what_cannot_be_read_says_why(monkeypatch, pipe, tmp_path):
    monkeypatch.setattr(file_sizes, "MAX_BYTES", 10)
    causes = {pipe(TABLE): "over the limit", pipe(""): "Nothing came", tmp_path: "a folder", tmp_path / "t": "No such"}
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_bytes(path)


def test_file_names_need_not_be_utf8(tmp_path):
    table, saved = tmp_path / f"{STRAY}.csv", tmp_path / f"{STRAY}.smallplaces"
    table.write_text(TABLE)
    assert main(["estimate", str(table), *COLUMNS, "--save", str(saved)]) == 0
    assert open_study(saved).study.tables[0].name == "a\ufffdo.csv"


@pytest.mark.parametrize("flags", [["--indicator"], ["--covariates", "x"], ["--where", "id"], ["--specification"]])
def test_other_text_must_be_utf8(capsys, flags):
    assert main(["estimate", "t.csv", *COLUMNS, *flags, STRAY]) == 2
    assert f"{flags[0]} has text that is not UTF-8: “a\ufffdo”" in capsys.readouterr().err


def test_a_frame_with_stray_bytes_is_refused():
    with pytest.raises(InputError, match="“name” holds bytes"):
        make_study(FRAME.assign(name=pd.Series([STRAY] * 12, dtype=object)), id="id", estimate="y", variance="v")


def test_an_impossible_port_or_address_is_refused(capsys):
    parser = build_parser()
    for flag in "--port=70000", "--port=0", "--port=-1", "--address=127.0.0.1:80", "--address=127.0.0.256":
        with pytest.raises(SystemExit, match="2"):
            parser.parse_args([flag])
        assert "such as" in capsys.readouterr().err
    for address in "localhost", "::1", "127.0.0.1":
        assert parser.parse_args(["--port=65535", "--address", address]).address == address


def test_a_lack_of_memory_is_a_message(monkeypatch, capsys):
    def fail(_):
        raise MemoryError

    monkeypatch.setattr(commands, "run", fail)
    assert main(["run", "s.smallplaces"]) == 2
    assert "not enough free memory" in capsys.readouterr().err
