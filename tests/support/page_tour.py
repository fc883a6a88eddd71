"""Takes the bench page through each of its screens and states, on a simulated analyzer."""

from unittest.mock import patch

from support.bench_page import click, go_on, ready, shows
from support.page_client import Tab
from vnacal.config import Config
from vnacal.page.live import pedal as pedal_prompt
from vnacal.page.server import serving
from vnacal.page.session import Session
from vnacal_drivers import serve

SIZES = [(1366, 768), (1920, 1080), (820, 1180)]
_LIMIT = {"limit_add": "yes", "limit_parameter": "S21", "limit_quantity": "db"}


def tour(open_page, folder, points=21):
    """Yields the page and a name for what it shows. It stays so until the next is asked for."""
    with serve(protocol="prologix") as analyzer, patch.object(pedal_prompt, "REST_S", 0):
        config = Config.model_validate({"resource": analyzer.resource, "sweep": {"points": points}})
        with serving(Session(folder, config, settle_s=0), 0) as url:
            page, tab = open_page(url), Tab(url)
            for part in (_calibrating, _other_methods, _checking, _live, _saving, _troubles):
                yield from ((page, name) for name in part(page, tab, analyzer))
        shows(page, "#alarm", "No contact")
        yield page, "offline"


def _toggle_groups(page):
    page.locator("form:visible details").evaluate_all("all => all.map(it => it.open = !it.open)")


def _calibrating(page, tab, analyzer):
    shows(page, "#plan li")
    yield "setup"
    _toggle_groups(page)
    yield "setup, groups open"
    go_on(page, "Start")
    ready(page, "Measure")
    yield "step"
    go_on(page, "Measure")
    ready(page, "Next")
    yield "step measured"
    go_on(page, "Next")
    ready(page, "Measure")
    page.select_option("[name=connected]", "thru, by mistake")
    go_on(page, "Measure")
    ready(page, "Repeat")
    yield "step failed"
    go_on(page, "Repeat")
    ready(page, "Measure again")
    analyzer.bench.inject("dropped-link", after=3)
    go_on(page, "Measure again")
    ready(page, "Try again")
    yield "trouble"
    tab.answer()
    tab.finish()
    ready(page, "Verify")
    yield "result"


def _other_methods(page, tab, _analyzer):
    for name, fields in {
        "free": {"load_model": "free"},
        "trl": {"method": "mtrl", "line_impedance": "1.49 pF/cm"},
    }.items():
        tab.answer("new")
        tab.answer("start", out=f"{name}.cal", **fields)
        tab.finish()
        shows(page, "#calibration", name)
        yield f"result, {name}"
    tab.answer("new")
    tab.answer("open", file="calibration-1.cal")
    shows(page, "#calibration", "calibration-1")


def _checking(page, _tab, _analyzer):
    go_on(page, "Verify")
    ready(page, "Measure")
    yield "verify"
    go_on(page, "Measure")
    ready(page, "Live view")
    yield "result, verified"
    _toggle_groups(page)
    yield "result, groups open"
    _toggle_groups(page)
    click(page, "Check drift")
    go_on(page, "Check drift")
    shows(page, "#drift-verdict")
    yield "drift"


def _live(page, tab, analyzer):
    analyzer.bench.connect("transistor")
    tab.answer("live")
    shows(page, "#live-charts .plot")
    tab.answer("hold")
    ready(page, "Run")
    yield "live"
    tab.post("live", marker_add="yes", marker_delta="1", band="yes", raw="yes")
    click(page, "Markers")
    shows(page, "#marker-table", "Δ")
    yield "markers"
    tab.post("save", name="first")
    tab.post("live", memory="yes", reference="first.s2p", format="db", band="")
    tab.post("live", limit_side="lower", limit_value="-5 dB", **_LIMIT)
    click(page, "Compare")
    shows(page, "#limit-verdict", "Pass")
    yield "limits pass"
    tab.post("live", limit_side="upper", limit_value="10 dB", **_LIMIT)
    shows(page, "#limit-verdict", "Fail")
    yield "limits fail"
    tab.post("live", limits_clear="yes", memory="", reference="", raw="", format="gains")
    click(page, "Device")
    shows(page, "#figure-values li")
    yield "gains"
    click(page, "Keys")
    yield "keys"
    click(page, "Close")


def _saving(page, tab, analyzer):
    tab.post("live", format="db", pedal_saves="yes", name="{wafer}_{die}", tags="wafer=W7; die=D08")
    click(page, "Saving")
    go_on(page, "Run")
    ready(page, "Measure and save")
    shows(page, "#freshness", "Live")
    with analyzer.emulator._lock:
        go_on(page, "Measure and save")
        shows(page, "#cue.measuring")
        yield "die measuring"
    shows(page, "#cue.saved")
    yield "die saved"
    go_on(page, "Measure and save")
    shows(page, "#cue.failed")
    yield "die not saved"
    click(page, "Saving")


def _troubles(page, tab, analyzer):
    tab.post("live", pedal_saves="", device_power="-10")
    shows(page, "#in-force", "Power -10")
    tab.post("live", device_power="0")
    ready(page, "Leave it as it is")
    yield "power question"
    tab.answer()
    shows(page, "#freshness", "Live")
    analyzer.close()
    shows(page, "#live.stale")
    yield "stale"
