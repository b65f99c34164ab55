"""Open the built site in Chromium, as files, and check that it works with no network.

python docs/_tools/check_site.py
"""

import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

import drp

SITE = Path(__file__).resolve().parents[2] / "site"
REMOTE = re.compile(r'<(?:script|img|link(?! rel="canonical"))[^>]* (?:src|href)="(?:https?:)?//')
# What a reader types, and a page that must be among the results.
SEARCHES = {
    "gassmann_dry": "api/gassmann.html",
    "resume": "large-studies.html",
    "Bentheimer": "data.html",
}


def faults_of_files() -> Iterator[str]:
    pages = {page: page.read_text("utf-8") for page in SITE.rglob("*.html")}
    yield from (f"{page} needs the internet." for page in pages if REMOTE.search(pages[page]))
    entries = set(re.findall(r'id="drp\.(\w+)"', "".join(pages.values())))
    yield from (f"The reference lacks drp.{name}." for name in set(drp.__all__) - entries)


def faults_in_a_browser() -> list[str]:
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: faults.append(f"A script failed: {error}"))
        page.on("requestfailed", lambda request: faults.append(f"Not loaded: {request.url}"))
        for name in ("tutorial.html", "gallery.html", "index.html"):
            page.goto((SITE / name).as_uri(), wait_until="networkidle")
        search = page.get_by_role("textbox", name="Search")
        for words, expected in SEARCHES.items():
            search.clear()
            search.press_sequentially(words)
            result = page.locator(f'.md-search-result a[href*="site/{expected}"]')
            result.first.wait_for(state="attached")
    return faults


if __name__ == "__main__":
    if faults := [*faults_of_files(), *faults_in_a_browser()]:
        sys.exit("\n".join(faults))
    print("The site and its search work with no network.")
