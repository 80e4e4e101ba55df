"""Starting the dashboard and using it as a person would."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
ALONE = ["--server.address=127.0.0.1", "--server.headless=true", "--browser.gatherUsageStats=false"]
ALONE += ["--server.fileWatcherType=none", "--runner.postScriptGC=false"]
expect.set_options(timeout=60_000)

# Resolves once the script has finished and the page has then stood still for `quiet` milliseconds.
SETTLED = """quiet => new Promise(resolve => {
    let last = performance.now();
    const watcher = new MutationObserver(() => { last = performance.now(); });
    watcher.observe(document.body, {subtree: true, childList: true});
    const poll = setInterval(() => {
        const busy = !document.querySelector('[data-test-script-state="notRunning"] h1')
            || document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]');
        if (busy) last = performance.now();
        else if (performance.now() - last > quiet) { clearInterval(poll); watcher.disconnect(); resolve(last); }
    }, 20);
    setTimeout(() => resolve(null), 120000);
})"""


def launch_chromium(playwright):
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        reason = "needs Chromium on the PATH, or its path in CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return playwright.chromium.launch(executable_path=path, args=QUIET)


class Server:
    """`smallplaces` on a free loopback port, with its private folder under `home`. Or another `script`."""

    def __init__(self, home, script=None, **environment):
        self.home, self.script, self.environment = Path(home), script, environment
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return (self.home / "server.log").read_text()

    def __enter__(self):
        environment = {**os.environ, "SMALLPLACES_HOME": str(self.home), "PYTHONPATH": str(ROOT), **self.environment}
        with (self.home / "server.log").open("a") as log:
            command = [sys.executable, "-m", "sae_core", "--port", str(self.port), "--no-browser"]
            if self.script:
                command = [sys.executable, "-P", ROOT / "pages" / "components" / "internals.py", "run", self.script]
                command += [f"--server.port={self.port}", *ALONE]
            self.process = subprocess.Popen(command, cwd=self.home, env=environment, stdout=log, stderr=log)
        for _ in range(1200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            assert self.process.poll() is None, self.log
            time.sleep(0.05)
        self.process.kill()
        raise TimeoutError(self.log)

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class Visitor:
    def __init__(self, browser, server, size=(1366, 768), **options):
        self.server, self.outside_requests = server, []
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, base_url=server.url, **options
        )
        self.context.on("request", self._note_request)
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.main = self.page.get_by_test_id("stMain")

    def _note_request(self, request):
        if not request.url.startswith((self.server.url, "data:", "blob:")):
            self.outside_requests.append(request.url)

    def close(self):
        self.context.close()

    def settle(self, quiet=300):
        assert self.page.evaluate(SETTLED, quiet) is not None, "the page never finished"
        return self

    def open(self, path):
        self.page.goto(path)
        return self.settle()

    def refresh(self):
        self.page.reload()
        return self.settle()

    def link(self, title):
        return self.page.get_by_test_id("stSidebarNavLink").filter(has=self.page.get_by_text(title, exact=True))

    def go(self, title):
        self.link(title).click()
        expect(self.main.locator("h1")).to_have_text(title)
        return self.settle()

    def tab(self, label):
        self.main.get_by_role("tab", name=label, exact=True).click()
        return self.settle()

    def click(self, label):
        self.page.get_by_role("button").filter(has=self.page.get_by_text(label, exact=True)).locator(
            "visible=true"
        ).first.click()
        return self.settle()

    def press(self, text):
        """Click a toggle, a segment or a fold by its words."""
        self.page.get_by_text(text).locator("visible=true").first.click()
        return self.settle()

    def _widget(self, kind, label):
        named = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        return self.page.get_by_test_id(kind).filter(has=named).locator("visible=true").first

    def choose(self, label, option):
        box = self._widget("stSelectbox", label).locator("input")
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def add(self, label, *options):
        """Add options to a multiple choice."""
        for option in options:
            box = self._widget("stMultiSelect", label).locator("input")
            box.focus()
            box.fill(option)
            self.page.get_by_role("option", name=option, exact=True).click()
            self.page.keyboard.press("Escape")
            self.settle()
        return self

    def type(self, label, text):
        box = self.page.get_by_label(label, exact=True).locator("visible=true").first
        box.fill(str(text))
        box.blur()
        return self.settle()

    def upload(self, label, path):
        with self.page.expect_response(lambda response: "upload_file" in response.url):
            self._widget("stFileUploader", label).locator("input").set_input_files(path)
        return self.settle(600)

    def download(self, label):
        with self.page.expect_download() as download:
            self.main.get_by_test_id("stDownloadButton").get_by_text(label, exact=True).locator(
                "visible=true"
            ).first.click()
        return Path(download.value.path()).read_bytes()

    def sees(self, text):
        expect(self.main).to_contain_text(text)
        return self

    def rows(self, title):
        """The cells of a short table."""
        table = self.main.get_by_role("table", name=title, exact=True)
        expect(table).to_be_visible()
        return [row.locator("td").all_inner_texts() for row in table.locator("tbody tr").all()]

    def screenshot(self, path):
        self.page.mouse.move(self.page.viewport_size["width"] // 2, 1)
        self.settle().page.screenshot(path=path)
        return self
