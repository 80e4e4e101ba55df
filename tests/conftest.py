import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in parallel processes

import pytest

TESTS = Path(__file__).resolve().parent
SHARED = TESTS.parents[1] / "shared"


@pytest.fixture(scope="session")
def reference():
    """The frozen results of other software, with their inputs."""
    return TESTS / "reference"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data that sits beside the checkout. docs/validation.md lists it."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, which holds third-party data that this repository may not carry")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With the outside data at hand, CI has no reason to skip a test."""
    report = yield
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome, report.longrepr = "failed", f"No test may skip here. {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def private_folder(tmp_path, monkeypatch):
    """No test touches the user's own kept studies."""
    monkeypatch.setenv("SMALLPLACES_HOME", str(tmp_path / "home"))
