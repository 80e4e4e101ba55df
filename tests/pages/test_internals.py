from unittest.mock import Mock

from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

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
