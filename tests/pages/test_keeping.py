"""What the pages say of saving is what is on the disk."""

import errno
import shutil

import pytest

from pages.components import autosave
from sae_core.saving.folder import StudyFolder, default_root
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, study_from

SAVED = "Saved on this computer"


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setenv("SMALLPLACES_KEEP", "1")
    return study_from(simulated(12), "x", title="Mine")


def refuse(*_, **__):
    raise OSError(errno.EROFS, "Read-only file system")


def change(app, **fields):
    app.session_state["session"].study = study_of(app).change(**fields)
    return run(app)


def test_a_change_that_cannot_be_saved_is_said_so_and_survives_an_example(study, monkeypatch):
    app = open_page("start", study)
    assert SAVED in words(app) and "unsaved" not in app.query_params
    with monkeypatch.context() as broken:
        broken.setattr("os.fsync", refuse)
        change(app, limit=2.0)
        assert SAVED not in words(app) and "Read-only file system" in words(app) and "unsaved" in app.query_params
        run(next(button for button in app.button if "Milk" in button.label or "milk" in button.label).click())
        assert study_of(app).title != "Mine" and "is not saved" in words(app)
    run(app.switch_page("pages/start.py"))
    run(app.button(key="open-unsaved-0").click())
    assert study_of(app).limit == 2 and SAVED in words(app) and "unsaved" not in app.query_params


def test_a_study_deleted_elsewhere_is_not_called_saved_nor_brought_back_unasked(study):
    app = open_page("start", study)
    shutil.rmtree(default_root())
    assert SAVED not in words(run(app)) and "Another window deleted" in words(app) and not default_root().exists()
    assert SAVED in words(change(app, limit=2.0))


def test_a_delete_that_fails_is_an_error_message(study, monkeypatch):
    app = open_page("start", study)
    monkeypatch.setattr("shutil.rmtree", refuse)
    run(labelled(app.button, "Delete for good").click())
    assert "could not be deleted (Read-only file system)" in words(app) and study_of(app) == study


def test_a_second_window_saves_a_copy_only_once_it_differs(study, monkeypatch):
    first, folder = open_page("start", study).session_state["session"], StudyFolder(default_root())
    monkeypatch.setattr(autosave, "_other_windows", lambda connected: {"first": first} if connected else {})
    second = open_page("start")
    run(second.button(key=f"open-{first.kept.ticket.key}").click())
    assert "working on a copy" in words(second) and len(folder.recent()) == 1
    change(second, title="Changed")
    assert [each.title for each in folder.recent()] == ["Changed", "Mine"] and not first.unsaved


def test_only_windows_that_have_gone_with_nothing_to_lose_are_let_go(study, monkeypatch):
    gone = {name: open_page("start", study).session_state["session"] for name in ("saved", "unsaved", "just left")}
    gone["unsaved"].study = study.change(limit=2.0)
    gone["saved"].seen = gone["unsaved"].seen = gone["saved"].seen - 1_000
    closed = []
    monkeypatch.setattr(autosave, "_other_windows", lambda connected: {} if connected else gone)
    monkeypatch.setattr(autosave.internals, "close_session", closed.append)
    open_page("start")
    assert set(closed) == {"saved"}


def test_deleting_the_older_copy_to_make_room_keeps_the_newer_work(study, monkeypatch):
    app = open_page("start", study)
    with monkeypatch.context() as broken:
        broken.setattr("os.fsync", refuse)
        change(app, limit=2.0)
    run(labelled(app.button, "Delete for good").click())
    assert study_of(app).limit == 2 and SAVED in words(app)
