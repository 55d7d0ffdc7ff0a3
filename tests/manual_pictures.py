"""Runs both tutorials, and rewrites their output and their pictures. It needs Chromium.

python -m tests.manual_pictures
"""

import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.manual_pages import ROOT, run_page

WIDTH = 1060
# The picture, its report, and the headings at which it begins and ends.
PICTURES = {
    "tutorial.md": [
        ("tutorial-plan", "plan", "Pump schedule for", "Against the file's own controls"),
        ("tutorial-levels", "plan", "Tank levels", "The network"),
        ("tutorial-sheet", "plan", "Pumping plan for", "If demand is not as forecast"),
    ],
    "tutorial-research.md": [("tutorial-sweep", "sweep", "Summary", "Rank tests")],
}


def top_of(tab, heading):
    return tab.get_by_role("heading", name=heading).first.bounding_box()["y"] - 12


def photograph(pictures):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": WIDTH, "height": 900})
        for name, folder, first, last in pictures:
            tab.goto(Path(folder, "report.html").absolute().as_uri())
            tab.wait_for_timeout(3000)
            top = top_of(tab, first)
            clip = {"x": 0, "y": top, "width": WIDTH, "height": top_of(tab, last) - top}
            tab.screenshot(path=ROOT / "docs/images" / f"{name}.png", full_page=True, clip=clip)


if __name__ == "__main__":
    for name, pictures in PICTURES.items():
        page = ROOT / "docs" / name
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            page.write_text(run_page(page.read_text("utf-8")), "utf-8")
            photograph(pictures)
