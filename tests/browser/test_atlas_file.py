"""The atlas, opened from a file as its readers would."""

import re

import pandas as pd
from playwright.sync_api import expect

from sae_core import make_study
from sae_core.exporting.atlas import atlas_html

MARKUP = "Doña </script><b>Ana</b> & {{ co }}"


def test_a_reader_finds_an_area_by_keyboard_and_by_map_and_prints_one_page(browser, tmp_path):
    codes = ["01", "04", "05", "06", "08", "09", "12", "13", "16", "17", "18", "19", "20", "48"]
    names = [MARKUP, *(f"Place {code}" for code in codes[1:])]
    frame = pd.DataFrame({"state_fips": codes, "name": names, "y": [*range(40, 53), 90], "se": 2})
    study = make_study(frame, id="state_fips", name="name", estimate="y", se="se").change(indicator=MARKUP)
    (file := tmp_path / "atlas.html").write_text(atlas_html(study), encoding="utf-8")
    page, faults, requests = browser.new_page(), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    expect(page.locator("#subject")).to_have_text("14 areas")

    page.keyboard.press("Tab")
    page.keyboard.type("ana dona")
    page.keyboard.press("Enter")
    expect(page.locator("#subject")).to_have_text(MARKUP)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("#panel dl")).to_contain_text("14 of 14")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1

    page.go_back()
    expect(page.locator("#subject")).to_have_text("14 areas")
    highest = page.locator("#legend li", has_text=" or more").locator(".swatch").evaluate("key => key.style.background")
    fill = "#{:02X}{:02X}{:02X}".format(*map(int, re.findall(r"\d+", highest)))
    page.locator(f'#shapes path[fill="{fill}"]').first.click()
    expect(page.locator("#subject")).to_have_text("Place 48")

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (faults, requests) == ([], [file.as_uri()])
    page.close()
