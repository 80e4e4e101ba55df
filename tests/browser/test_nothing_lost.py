"""Refreshes, restarts, second windows and shared servers."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import Server
from tests.studies import simulated


@pytest.fixture
def areas(tmp_path):
    simulated().rename(columns={"v": "variance"}).to_csv(tmp_path / "my areas.csv", index=False)
    return tmp_path / "my areas.csv"


def set_up(analyst, areas):
    analyst.upload("A table of direct estimates", areas).click("Confirm these roles").go("Models")
    return analyst.tab("Specifications").add("Base covariates", "x").tab("Fit").rows("Model variance")


def test_a_refresh_and_a_restart_lose_nothing(visit, areas, tmp_path):
    server = Server(tmp_path)
    with server:
        analyst = visit(at=server)
        table = set_up(analyst, areas)
        assert analyst.refresh().tab("Fit").rows("Model variance") == table
        analyst.go("Export")
        expect(analyst.page.locator("[data-test-connection-state=CONNECTED]")).to_be_attached()
    expect(analyst.page.locator("[data-test-connection-state=CONNECTED]")).not_to_be_attached()
    with server:
        expect(analyst.page.locator("[data-test-connection-state=CONNECTED]")).to_be_attached()
        assert analyst.settle(600).download("CSV").startswith(b"area,")  # with no refresh
        assert analyst.go("Models").tab("Fit").rows("Model variance") == table
        analyst.go("Data").tab("Files").sees("Read it another way")
        returning = visit(at=server).sees("Recent studies").click("Delete").click("Delete for good")
        expect(returning.main).not_to_contain_text("Recent studies")
    assert not list((tmp_path / "studies").iterdir())


@pytest.mark.walk
def test_two_windows_stay_apart_and_undo_takes_back(visit, areas):
    first = visit()
    table = set_up(first, areas)
    visit("/models").sees("There is no study yet")
    second = visit(first.page.url).sees("working on a copy").tab("Specifications").add("First block", "z")
    assert len(second.tab("Fit").rows("Model variance")) == 2
    assert first.refresh().tab("Fit").rows("Model variance") == table
    assert second.click("Undo").rows("Model variance") == table


def test_behind_a_proxy_nothing_is_listed_or_kept(visit, server, areas):
    link = visit().upload("A table of direct estimates", areas).page.url
    kept = set((server.home / "studies").iterdir())
    stranger = visit(extra_http_headers={"X-Forwarded-For": "127.0.0.1"})
    expect(stranger.main).not_to_contain_text("Recent studies")
    set_up(stranger, areas)
    assert set((server.home / "studies").iterdir()) == kept
    stranger.open(link).sees("This server keeps no studies")


def test_a_study_file_reopens_and_a_bad_upload_changes_nothing(visit, areas, tmp_path):
    analyst = visit()
    table = set_up(analyst, areas)
    saved = analyst.go("Export").download("Study file")
    (tmp_path / "whole.smallplaces").write_bytes(saved)
    (tmp_path / "half.smallplaces").write_bytes(saved[:900])
    (tmp_path / "paper.csv").write_bytes(b"%PDF-1.7")
    analyst.go("Start").upload("Open a study file", tmp_path / "half.smallplaces").sees("damaged")
    analyst.upload("A table of direct estimates", tmp_path / "paper.csv").sees("a PDF document")
    assert analyst.go("Models").tab("Fit").rows("Model variance") == table
    auditor = visit().upload("Open a study file", tmp_path / "whole.smallplaces").sees("the same as those saved")
    assert auditor.tab("Fit").rows("Model variance") == table


def test_an_operator_can_keep_each_users_studies_apart(visit, areas, tmp_path):
    with Server(tmp_path, SMALLPLACES_USER_HEADER="X-Remote-User") as server:
        first, second = ({"at": server, "extra_http_headers": {"X-Remote-User": name}} for name in ("one", "two"))
        owner = visit(**first).upload("A table of direct estimates", areas)
        other = visit(owner.page.url, **second).sees("is not kept here").go("Start")
        expect(other.main).not_to_contain_text("Recent studies")
        owner.refresh().sees("We read 60 rows")
