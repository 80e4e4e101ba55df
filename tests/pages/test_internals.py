from unittest.mock import Mock

from streamlit import net_util
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.web.server.server_util import is_url_from_allowed_origins

from pages.components import internals
from tests.pages.running import open_page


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
    monkeypatch.setattr(internals, "get_script_run_ctx", lambda: Mock(uploaded_file_mgr=held, session_id="session"))
    internals.forget_upload(record)
    assert held.get_files("session", ["file"]) == []
