"""How long the bench page's report takes to open: from the click until every picture is loaded."""

import tempfile
import time
from pathlib import Path

from live_page import NO_BROWSER, chromium, find_browser, server

import vnacal
from vnacal.measurement.simulation import connect_standard

ALLOWED_S = 2.0
RUNS = 3


def calibrate(points: int, path: Path) -> None:
    with vnacal.connect("sim?flaws=1") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(45e6, 50e9, points))
        for line in ("line450", "line1800"):
            connect_standard(vna, cal.kit, line, line, True)
            cal = cal.with_verification(vnacal.verify(cal, vnacal.measure_raw(vna, cal), line))
    cal.save(path)


def opening_s(browser, folder: str) -> float:
    """In a new server, which has drawn nothing yet."""
    with server(folder) as (url, _), browser.new_context() as context:
        page = context.new_page()
        page.goto(url)
        link = page.get_by_role("link", name="Open the report")
        link.wait_for()
        began = time.perf_counter()
        with context.expect_page() as opened:
            link.click()
        opened.value.wait_for_load_state("load")
        took_s = time.perf_counter() - began
        assert opened.value.evaluate("[...document.images].every(i => i.naturalWidth)")
        return took_s


def main() -> None:
    if find_browser() is None:
        raise SystemExit(f"Not measured: {NO_BROWSER}.")
    print(f"A simulated LRRM calibration with two verifications; the worst of {RUNS} runs:")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for points in (201, 801, 10_001):
            calibrate(points, Path(folder, "a.cal"))
            took_s = max(opening_s(browser, folder) for _ in range(RUNS))
            share = took_s / ALLOWED_S
            print(
                f"  {points:6} points  {took_s:.2f} s ({share:.2f} of the {ALLOWED_S:g} s allowed)"
            )


if __name__ == "__main__":
    main()
