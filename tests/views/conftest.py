from contextlib import ExitStack

import pytest

import vnacal
from support.bench_page import NO_BROWSER, chromium, find_browser
from vnacal.config import Config
from vnacal.views.bench.server import serving
from vnacal.views.bench.session import Session


@pytest.fixture(scope="module")
def browser():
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


@pytest.fixture
def start_bench(tmp_path):
    """Serves the page on a free port, working in tmp_path, and returns its address."""
    with ExitStack() as stack:

        def start(opened=None, settle_s=0.0, **settings):
            config = Config.model_validate({"sweep": {"points": 51}, **settings})
            session = Session(tmp_path, config, opened=opened, settle_s=settle_s)
            return stack.enter_context(serving(session, 0))

        yield start


@pytest.fixture
def saved_cal(tmp_path):
    path = tmp_path / "saved.cal"
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 41e9, 101), out=path)
    return path
