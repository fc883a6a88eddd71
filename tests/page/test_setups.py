"""No setting of the live view changes unasked, and a setup file brings them all back."""

import pytest

import vnacal
from support.bench_page import click, shows
from support.coded import warned
from support.live_bench import assert_deembedded, calibrated, live, quiet_state, stored_setup
from support.page_client import Tab
from vnacal_drivers import serve

LIMIT = {"parameter": "S21", "quantity": "db", "side": "lower", "stop": "9 GHz", "value": "3 dB"}
# What an operator does to get the stored setup.
CHANGES = [
    {"name": "dies/{wafer}_{die}_{n:02}", "tags": "wafer=W7; die=3,4", "comment": "cold: 4 K"},
    {"device_power": "-12", "averages": "2", "keep_raw": "yes"},
    {"pedal_saves": "yes", "auto_step": "yes", "format": "db", "figures_at": "21 GHz"},
    {"deembed": "yes", "open": "pads/open.s2p", "short": "pads/short.s2p"},
    {"limit_add": "yes", **{f"limit_{key}": text for key, text in LIMIT.items()}},
    {"reference": "pads/open.s2p", "marker": "11 GHz"},
    {"marker_add": "yes", "marker_track": "peak", "marker_delta": "1"},
]


def set_up(tab):
    for fields in CHANGES:
        tab.post("live", **fields).raise_for_status()


def shown(tab):
    state = tab.state(lambda state: state["stage"] == "live" and state["charts"])
    view, charts = state["view"], state["charts"]
    drawn = [role for role, _ in charts["legend"]]
    limits = [line["limit"] for line in view["limits"]["lines"]]
    return view["settings"], state["conditions"]["fields"], charts["markers"], drawn, limits


def reopen(tab, name):
    tab.answer("new")
    tab.answer("open", file=name)
    return tab.answer("live")


@pytest.fixture
def cal(tmp_path):
    return calibrated(tmp_path)


def test_every_setting_outlasts_a_repeated_standard_and_another_calibration(
    start_bench, cal, tmp_path
):
    _, dummies = stored_setup(tmp_path)
    tab = live(start_bench(cal))
    set_up(tab)
    shown(tab)
    tab.post("live", memory="yes", interval="0.01 s", ignore_mismatch="yes").raise_for_status()
    before = shown(tab)
    assert {"memory", "reference", "limits"} <= set(before[3])
    quiet_state(tab)  # so the analyzer has the device's power
    tab.answer("result")
    tab.answer("repeat", repeat="short")
    tab.answer("accept")  # the calibration's own power
    assert tab.finish()["calibration"]["name"] == "small-repeat-1.cal"
    tab.answer("verify")
    tab.answer("measure", device="kit:line450", transmission_limit="1e-6")
    tab.answer("live")
    assert shown(tab) == before
    tab.post("save", name="doubted").raise_for_status()
    with warned("verification-failed"):
        vnacal.read_network(tmp_path / "doubted.s2p")
    assert reopen(tab, "small.cal")["not_in_force"] == []
    assert shown(tab) == before
    tab.post("save", use_form="yes").raise_for_status()
    assert_deembedded(tmp_path / "dies/W7_3,4_01.s2p", **dummies)


def test_what_another_calibration_cannot_take_waits_and_stops_saving(start_bench, cal, tmp_path):
    setup, _ = stored_setup(tmp_path)
    with vnacal.connect("sim") as vna:
        for name, method in (("high.cal", "lrrm"), ("port1.cal", "sol")):
            sweep = vnacal.Sweep(42e9, 50e9, 5)
            vnacal.calibrate(vna, "iss-101-190", method, sweep=sweep, out=tmp_path / name)
    tab = live(start_bench(cal))
    tab.post("live", setup_load=setup.name).raise_for_status()
    before = shown(tab)
    # The de-embedding, the reference, the figures' frequency and the marker.
    assert len(reopen(tab, "high.cal")["not_in_force"]) == 4
    assert "42 GHz" in tab.post("save", name="wrong").json()["error"]
    assert tab.state()["view"]["next_file"]["problem"]
    assert reopen(tab, "small.cal")["not_in_force"] == []
    assert shown(tab) == before
    tab.post("live", deembed="").raise_for_status()
    tab.post("live", device_port="2").raise_for_status()
    reopen(tab, "port1.cal")
    assert "port 2" in tab.post("save", name="wrong").json()["error"]
    assert not list(tmp_path.glob("wrong*"))
    tab.post("live", device_port="").raise_for_status()
    tab.post("save", name="right").raise_for_status()


def test_a_restart_and_the_stored_file_bring_the_settings_back(start_bench, cal, tmp_path):
    stored, dummies = stored_setup(tmp_path)
    tab = live(start_bench(cal))
    set_up(tab)
    before = shown(tab)
    tab.post("live", setup_save="sets/mine").raise_for_status()
    tab.post("live", tags="half typed").raise_for_status()
    tab.answer("result")

    tab = Tab(start_bench(cal))
    assert "last-used.setup" in tab.state()["message"]["text"]
    tab.answer("live")
    assert shown(tab) == before
    (tmp_path / "plain.setup").write_text("format: 1")
    for name in (stored.name, "sets/mine"):
        tab.post("live", setup_load="plain", device_power="-12").raise_for_status()
        assert shown(tab)[3:] == (["main"], [])
        tab.post("live", setup_load=name).raise_for_status()
        assert shown(tab) == before
    assert "open: ../pads/open.s2p" in (tmp_path / "sets/mine.setup").read_text()
    tab.post("save", use_form="yes").raise_for_status()
    assert_deembedded(tmp_path / "dies/W7_3,4_01.s2p", **dummies)
    assert vnacal.load_setup(tmp_path / "last-used.setup").file.tags["die"] == "3,5"


def test_a_restored_power_is_not_raised_without_consent(start_bench, tmp_path):
    with serve(protocol="prologix") as analyzer:
        cal = calibrated(tmp_path, analyzer.resource)
        with vnacal.connect(analyzer.resource) as vna:
            vnacal.measure(vna, vnacal.load_calibration(cal), power_dbm=-15)
        analyzer.emulator.forget_levels()
        (tmp_path / "last-used.setup").write_text("format: 1\ndevice: {power: -5 dBm}")
        tab = Tab(start_bench(cal, resource=analyzer.resource))
        tab.answer("live")
        tab.state(lambda state: state["stage"] == "trouble")
        assert tab.answer()["stage"] in ("live", "result")
        tab.state(lambda state: state["stage"] == "result")
        assert analyzer.emulator.highest_power_dbm <= -15


def test_a_damaged_file_and_a_missing_dummy_lose_nothing(start_bench, open_page, cal, tmp_path):
    stored, _ = stored_setup(tmp_path)
    (tmp_path / "pads/short.s2p").unlink()
    (tmp_path / "last-used.setup").write_text(damaged := "format: 1\ndevice: {powr: -25 dBm}")
    url = start_bench(cal)
    page, tab = open_page(url), Tab(url)
    shows(page, "#message.bad", "line 2")
    page.fill("#result .setup-file input", stored.name)
    click(page, "Load setup")
    shows(page, "#not-in-force", "short.s2p")
    assert (tmp_path / "last-used.setup.earlier-1").read_text() == damaged
    assert vnacal.load_setup(tmp_path / "last-used.setup").file.deembed.short == "pads/short.s2p"
    tab.answer("live")
    before = shown(tab)
    assert tab.state()["view"]["limits"]["verdict"]["headline"] == "No verdict"
    assert tab.post("save", use_form="yes").status_code == 400
    stored.write_text(damaged)
    assert tab.post("live", setup_load=stored.name).status_code == 400
    assert shown(tab) == before


@pytest.mark.parametrize("name", ["{die}_{n}", "next one", "~no-such-user"])
def test_a_scripts_save_leaves_the_form_alone(start_bench, cal, name):
    tab = live(start_bench(cal))
    tab.post("live", name=name, tags="die=3", auto_step="yes").raise_for_status()
    tab.post("live", comment="mine")
    before = tab.state()["view"]["settings"]
    tab.post("save", name="script_{n}", tags="die=3", comment="other").raise_for_status()
    tab.post("save", name="plain", tags="die=9", use_form="yes").raise_for_status()
    assert tab.state()["view"]["settings"] == before
