import gc
import os
from pathlib import Path

import pytest
import typer
from hypothesis import settings
from typer.testing import CliRunner

# The workers keep every core busy; more threads would only spin on these small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as many tests wait for a sweep, a timeout or a browser."""
    count = yield
    return count if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else count + 1


def pytest_collection_finish():
    # The libraries and the collected tests live to the end, so searching them for cycles is waste.
    gc.freeze()
    gc.set_threshold(20_000)


def _fail_if_skipped(report):
    """With the data at hand, a skip would silently leave the results on it unchecked."""
    if report.skipped and REAL_DATA.is_dir():
        report.outcome = "failed"
        report.longrepr = f"a test of real data must run, as the data is here: {report.longrepr}"
        vars(report).pop("wasxfail", None)  # or pytest would not count it


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if "real_data" in item.fixturenames:
        _fail_if_skipped(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A file that skips as it is imported has no tests to ask for their fixtures."""
    report = yield
    if report.skipped and collector.path.is_file() and b"real_data" in collector.path.read_bytes():
        _fail_if_skipped(report)
    return report


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's measurements, which the project does not ship."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real measurements are not in ../shared/data")
    return REAL_DATA


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. Any traceback fails the test."""
    from vnacal.cli.app import run

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, input=None):
        words = [os.fspath(a) if isinstance(a, Path) else str(a) for a in arguments]
        # The runner gives the streams, and takes nothing but an application.
        caller = typer.Typer(add_completion=False)
        caller.command()(lambda: run(words))
        return CliRunner().invoke(caller, [], input=input, catch_exceptions=False)

    return invoke


@pytest.fixture(scope="session")
def browser():
    from support.bench_page import NO_BROWSER, chromium, find_browser

    pytest.importorskip("playwright", reason="the browser tests need playwright")
    if find_browser() is None:
        pytest.skip(NO_BROWSER)
    with chromium() as running:
        yield running


@pytest.fixture
def open_page(browser):
    """Opens tabs. A script error, a breach of the policy or a request to elsewhere fails."""
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(60_000)
    faults = []

    def open_tab(url):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))
        page.goto(url)
        return page

    yield open_tab
    context.close()
    assert not faults
