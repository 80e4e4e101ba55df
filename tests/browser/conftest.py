"""A real server, driven in Chromium."""

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driving import Server, Visitor, launch_chromium


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = launch_chromium(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("home")) as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Opens a path in a new browser profile. Afterwards, no visitor may have seen a crash or asked another host."""
    visitors = []

    def open_path(path="/", at=server, **options):
        visitors.append(Visitor(browser, at, **options))
        return visitors[-1].open(path)

    yield open_path
    for visitor in visitors:
        visitor.close()
        assert not visitor.outside_requests
        assert "Traceback" not in visitor.server.log
