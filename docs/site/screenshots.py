"""Takes the manual's pictures of the bench page, from the simulator. It needs Chromium.

Run it when they are out of date: python docs/site/screenshots.py
"""

import io
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from vnacal.config import Config
from vnacal.page.live.pedal import REST_S
from vnacal.page.server import serving
from vnacal.page.session import Session

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.bench_page import NO_BROWSER, chromium, click, find_browser, go_on, ready, shows

IMAGES = Path(__file__).parents[1] / "images"
COLOURS = 128
# Whether these words are in the window, and not merely further down.
IN_VIEW = """words => [...document.querySelectorAll("body *")].some(node => {
    const { left, top } = node.getBoundingClientRect();
    return !node.children.length && node.textContent.includes(words)
        && document.elementFromPoint(left + 2, top + 2) === node;
})"""


def enter(page: Page, name: str, text: str) -> None:
    page.fill(f"#live [name={name}]", text)
    page.keyboard.press("Enter")


def scenes(page: Page) -> Iterator[str]:
    """Follows the tutorial, and yields each picture's name when the page shows it."""
    ready(page, "Start")
    shows(page, "#plan li")
    yield "page-setup"
    go_on(page, "Start", "Measure", "Next", "Measure", "Next")
    ready(page, "Measure")
    yield "page-step"
    go_on(page, "Measure", "Next", "Measure", "Finish", "Verify", "Measure")
    ready(page, "Live view")
    yield "page-result"
    go_on(page, "Live view")
    shows(page, "#freshness", "Live")
    enter(page, "marker", "30 GHz")
    yield "bench"

    page.get_by_label("Theme").select_option(label="Dark")
    page.select_option("[name=format]", label="fT and fmax")
    shows(page, "#figure-values li")
    yield "page-gains"

    page.get_by_label("Theme").select_option(label="Light")
    page.select_option("[name=format]", label="Magnitude")
    click(page, "Saving")
    enter(page, "tags", "wafer=W7; die=D01")
    enter(page, "name", "{wafer}_{die}")
    page.check("[name=pedal_saves]")
    page.check("[name=auto_step]")
    page.wait_for_timeout(1200 * REST_S)
    go_on(page, "Measure and save")
    shows(page, "#cue.saved", "D01")
    yield "page-dies"


def main() -> None:
    if find_browser() is None:
        sys.exit(NO_BROWSER)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Session(Path(folder), Config.model_validate({})), 0) as url,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url)
        for name in scenes(page):
            page.mouse.move(0, 0)
            page.wait_for_timeout(600)
            if page.evaluate(IN_VIEW, Path(folder).name):
                sys.exit(f"{name} would show the path of the working folder")
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            reduced = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
            reduced.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
