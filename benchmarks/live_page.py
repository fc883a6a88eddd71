"""The bench page's live view on the simulated 8510C: delay to the screen, and the server's memory.

The delay runs from the driver having read a sweep to the browser having presented the frame
that shows it. Memory is the resident size of a server in a process of its own, while a client
fetches sweeps as the page does.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np

import vnacal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.bench_page import NO_BROWSER, chromium, click, find_browser

SERVER = """
import sys
from pathlib import Path
from vnacal.config import Config
from vnacal.page.server import serving
from vnacal.page.session import Session

settings = {"sweep_interval_s": float(sys.argv[1])} if sys.argv[1:] else {}
session = Session(Path.cwd(), Config.model_validate({}), opened=Path("a.cal"), **settings)
with serving(session, 0) as url:
    print(url, flush=True)
    sys.stdin.read()
"""
# The page marks its charts when it has drawn them. A letter is added to that very frame, and the
# Element Timing API tells when it was presented: after layout, painting and rasterising.
WATCH = """count => new Promise(resolve => {
    const charts = document.getElementById("live-charts"), delays = [];
    let last;
    const drawn = new MutationObserver(() => {
        if (!charts.dataset.readAt || charts.dataset.readAt === last) return;
        const letter = document.body.appendChild(document.createElement("p"));
        letter.setAttribute("elementtiming", last = charts.dataset.readAt);
        letter.style.position = "fixed";
        letter.textContent = ".";
    });
    const presented = new PerformanceObserver(list => {
        for (const {element, identifier, renderTime} of list.getEntries()) {
            element.remove();
            delays.push(Date.now() - (performance.now() - renderTime) - 1000 * identifier);
        }
        if (delays.length < count) return;
        drawn.disconnect();
        presented.disconnect();
        resolve(delays);
    });
    presented.observe({type: "element"});
    drawn.observe(charts, {attributeFilter: ["data-read-at"]});
})"""
LIMIT = {"limit_add": "yes", "limit_quantity": "db", "limit_side": "lower", "limit_value": "6 dB"}
# Each case adds its settings to those before it.
CASES = {
    "corrected": [],
    "with raw and memory": [{"raw": "yes", "memory": "yes"}],
    "with band, markers, limits": [
        {"band": "yes", "marker_track": "peak", "marker_delta": "1"},
        *[{"marker_add": "yes"}] * 3,
        *(LIMIT | {"limit_parameter": name} for name in ("S21", "S12")),
    ],
    "all that, on noise": [{"device": "air"}],
}
WARM_UP = 5


@contextmanager
def server(folder: str, *arguments: str) -> Iterator[tuple[str, int]]:
    command = [sys.executable, "-c", SERVER, *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        yield process.stdout.readline().strip(), process.pid


def measure_delay(folder: str, sweeps: int) -> None:
    if find_browser() is None:
        print(f"Delay not measured: {NO_BROWSER}.")
        return
    with server(folder) as (url, _), chromium() as browser:
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(url)
        click(page, "Live view")
        page.wait_for_selector("#live-charts .plot")
        print(f"From sweep read to presented, {sweeps} sweeps, headless Chromium without a GPU:")
        for label, changes in CASES.items():
            for fields in changes:
                httpx.post(f"{url}api/live", json=fields, trust_env=False).raise_for_status()
            delays = page.evaluate(WATCH, WARM_UP + sweeps)[WARM_UP:]
            median, high, worst = np.percentile(delays, [50, 95, 100])
            print(
                f"  {label:27} median {median:.0f} ms, 95 % {high:.0f} ms, worst {worst:.0f} ms "
                f"(95 % is {high / 100:.2f} of the 100 ms allowed)"
            )


def resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def measure_memory(folder: str, sweeps: int) -> None:
    if sys.platform != "linux":
        print("Memory not measured: that needs Linux.")
        return
    with server(folder, "0") as (url, pid), httpx.Client(base_url=url, trust_env=False) as client:
        while not (turn := client.get("api/state").json()["turn"]):
            pass
        client.post("api/answer", json={"turn": turn, "action": "live"}).raise_for_status()
        marks, sizes, seen = [sweeps * tenth // 10 for tenth in range(1, 11)], [], {}
        print("The server's resident memory:")
        while marks:
            state = client.get("api/state", params=seen).json()
            if state["alarm"] or state["message"]:
                sys.exit(f"the live view failed: {state['alarm'] or state['message']}")
            seen = {"revision": state["revision"], "charts": state["charts_revision"]}
            if state["view"].get("sweep", 0) >= marks[0]:
                sizes.append(resident_mb(pid))
                print(f"  after {marks.pop(0):6} sweeps  {sizes[-1]:.1f} MB", flush=True)
        print(f"  last over first: {sizes[-1] / sizes[0]:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=801)
    parser.add_argument("--shown", type=int, default=100, help="sweeps timed in the browser")
    parser.add_argument("--sweeps", type=int, default=10_000, help="sweeps for the memory figure")
    parser.add_argument("--only", choices=("delay", "memory"), help="leave the other out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        with vnacal.connect("sim") as vna:
            sweep = vnacal.Sweep(45e6, 50e9, arguments.points)
            vnacal.calibrate(vna, "iss-101-190", sweep=sweep, out=Path(folder, "a.cal"))
        print(f"Simulated analyzer, {arguments.points} points.")
        if arguments.shown and arguments.only != "memory":
            measure_delay(folder, arguments.shown)
        if arguments.sweeps and arguments.only != "delay":
            measure_memory(folder, arguments.sweeps)


if __name__ == "__main__":
    main()
