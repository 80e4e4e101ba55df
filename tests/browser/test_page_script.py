"""The script on every page, and what a tab with unsaved work is told."""

from tests.browser.driving import Server

COUNT_DRAWINGS = """() => {
    window.drawings = 0;
    Object.defineProperty(HTMLDivElement.prototype, "calcdata", {
        get() { return this.calculated; },
        set(traces) { this.calculated = traces; if (traces?.length) window.drawings += 1; },
    });
}"""


def test_a_chart_is_drawn_once_and_unsaved_work_is_warned_of_before_and_after(visit, tmp_path):
    with Server(tmp_path, SMALLPLACES_KEEP="0") as server:
        analyst, asked = visit("/shrinkage?example=milk", at=server), []
        page = analyst.page
        page.evaluate(COUNT_DRAWINGS)
        analyst.tab("Weights")
        assert analyst.main.locator(".point").count() == 43 and page.evaluate("drawings") == 1
        analyst.go("Export").press("Blank the withheld estimates")
        assert "A refresh would lose this work" in page.get_by_test_id("stSidebar").inner_text()
        page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
        analyst.refresh().sees("Work that was not saved is not here")
        assert asked == ["beforeunload"]
        analyst.refresh()
        assert asked == ["beforeunload"]
