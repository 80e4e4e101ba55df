"""The private folder of studies in progress."""

import errno
import json

import pytest

from sae_core import InputError
from sae_core.examples import EXAMPLES
from sae_core.saving.folder import StudyFolder


def test_the_private_folder_keeps_uploads_and_never_overwrites_anothers_work(tmp_path):
    folder, study = StudyFolder(tmp_path / "studies"), EXAMPLES["milk"].study
    first = folder.keep(study, None)
    opened, second = folder.open(first.key)
    assert opened.tables[0].original == study.tables[0].original
    mine, theirs = folder.keep(study.change(title="Mine"), first), folder.keep(study.change(title="Theirs"), second)
    assert mine.key == first.key != theirs.key
    assert [each.title for each in folder.recent()] == ["Theirs", "Mine"]
    assert folder.root.stat().st_mode & 0o077 == 0
    folder.delete(mine.key)
    assert [path.name for path in folder.root.iterdir()] == [theirs.key]
    for key in (mine.key, "../studies"):
        with pytest.raises(InputError):
            folder.open(key)


@pytest.mark.parametrize("written", [0, 1, 2])
def test_a_failed_save_leaves_no_copy_of_the_data(tmp_path, monkeypatch, written):
    folder, study, room = StudyFolder(tmp_path / "studies"), EXAMPLES["milk"].study, [None] * written
    ticket = folder.keep(EXAMPLES["table-3"].study, None)
    before = {path: path.read_bytes() for path in folder.root.rglob("*") if path.is_file()}

    def fill(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr("os.fsync", fill)
    for over in (None, ticket):
        room[:] = [None] * written
        with pytest.raises(OSError, match="No space"):
            folder.keep(study, over)
    assert {path: path.read_bytes() for path in folder.root.rglob("*") if path.is_file()} == before
    assert [path.name for path in folder.root.iterdir()] == [ticket.key] and folder.holds(ticket)
    assert all(path.stat().st_mode & 0o077 == 0 for path in before)


def test_what_cannot_be_opened_is_listed_and_can_be_deleted(tmp_path):
    folder = StudyFolder(tmp_path / "studies")
    newer, unfinished = (folder.root / folder.keep(EXAMPLES["milk"].study, None).key / "study.json" for _ in "12")
    newer.write_text(json.dumps(json.loads(newer.read_text()) | {"version": 99, "title": "From next year"}))
    unfinished.unlink()
    listed = {each.key: each for each in folder.recent()}
    assert listed[newer.parent.name].title == "From next year" and "newer" in listed[newer.parent.name].problem
    assert "may hold your data" in listed[unfinished.parent.name].problem
    for key in listed:
        folder.delete(key)
    assert not list(folder.root.iterdir())
