import builtins
from unittest.mock import Mock

from streamlit import net_util
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.web.server.server_util import is_url_from_allowed_origins

from pages.components import internals
from sae_core import example_study
from tests.pages.running import open_page, words


def test_an_unknown_origin_is_refused_without_asking_the_network(monkeypatch):
    lookup = Mock(return_value=None)
    monkeypatch.setattr(net_util, "get_external_ip", lookup)
    monkeypatch.setattr(net_util, "get_internal_ip", lookup)
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
    assert lookup.call_count == 2  # which is what Streamlit does by itself
    open_page("start")
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
    assert lookup.call_count == 2


def test_an_upload_is_not_held_once_it_has_been_read(monkeypatch):
    held = MemoryUploadedFileManager("/upload")
    record = UploadedFileRec("file", "areas.csv", "text/csv", b"id,y")
    held.add_file("session", record)
    context = Mock(uploaded_file_mgr=held, session_id="session")
    monkeypatch.setattr("streamlit.runtime.scriptrunner.get_script_run_ctx", lambda: context)
    internals.forget_upload("file")
    assert held.get_files("session", ["file"]) == []


def test_pages_go_on_when_streamlit_has_moved_its_private_parts(monkeypatch, caplog):
    real = builtins.__import__

    def moved(name, within=None, *rest, **keywords):
        if name.startswith("streamlit.runtime") and (within or {}).get("__name__") == internals.__name__:
            raise ImportError(f"No module named {name}")
        return real(name, within, *rest, **keywords)

    monkeypatch.setattr(builtins, "__import__", moved)
    with caplog.at_level("WARNING", "smallplaces"):
        assert "Typical error" in words(open_page("shrinkage", example_study("milk")))
        assert internals.forget_upload("file") is None and internals.session_id() == ""
    assert {record.args[0] for record in caplog.records if record.name == "smallplaces"} >= {
        "enter_through_app",
        "session_id",
        "forget_upload",
    }


def test_no_page_runs_if_streamlit_cannot_be_kept_offline(monkeypatch):
    monkeypatch.delattr(net_util, "get_external_ip")
    app = open_page("shrinkage", example_study("milk"))
    assert "it will not run" in words(app) and "Typical error" not in words(app)
