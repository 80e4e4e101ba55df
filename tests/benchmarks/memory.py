"""Many wide studies, one after another, in one dashboard: its memory must level off."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from tests.benchmarks.measuring import timing
from tests.benchmarks.writing import NotMeasured, heading, row, say
from tests.browser.driving import Server, Visitor, launch_chromium

STUDIES, ROWS, COLUMNS = 48, 3_142, 642


def wide_table(seed):
    random = np.random.default_rng(seed)
    covariates = pd.DataFrame(random.integers(1, 9_999, (ROWS, COLUMNS - 3))).add_prefix("x")
    estimate = (50 + covariates["x0"] / 1_000 + 2 * random.standard_normal(ROWS)).round(2)
    return pd.DataFrame({"area": [f"a{n}" for n in range(ROWS)], "estimate": estimate, "se": 1.0}).join(covariates)


def resident_gigabytes(server):
    status = dict(line.split(":") for line in Path(f"/proc/{server.process.pid}/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) * 1024 / 1e9


def main(options):
    if not Path("/proc/self/status").exists():
        raise NotMeasured("it reads the server's memory from /proc, which this system lacks")
    used = []
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright, Server(home) as server:
        visitor, file = Visitor(launch_chromium(playwright), server).open("/"), Path(home) / "wide.csv"
        for seed in range(STUDIES):
            wide_table(seed).to_csv(file, index=False)
            visitor.go("Start").upload("A table of direct estimates", file).click("Confirm these roles").go("Export")
            visitor.sees("can be published")
            used.append(resident_gigabytes(server))
        size = file.stat().st_size / 1e6
    say(f"One dashboard is given {STUDIES} studies in turn, each of {COLUMNS} columns and {size:.0f} MB.")
    heading("The server's memory", "Measured")
    row("From the fourth study on", f"{min(used[3:]):.2f} to {max(used[3:]):.2f} GB")
    growth = max(used[STUDIES // 2 :]) - max(used[: STUDIES // 2])
    timing("Rise of its peak in the second half", f"{growth:.2f} GB", "under 0.1 GB", growth < 0.1)
