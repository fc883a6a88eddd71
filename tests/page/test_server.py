"""The page's server, driven over HTTP as the page drives it."""

import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import vnacal
from support.page_client import HTTP, Tab
from support.synthetic import network
from vnacal.engine.methods.table import METHODS
from vnacal.page.display.live_charts import live_charts
from vnacal.page.display.markers import Markers
from vnacal.views.traces import Trace, parameters_of
from vnacal_drivers import serve


@pytest.mark.parametrize("method", METHODS)
def test_every_method_leads_to_a_right_live_trace(start_bench, tmp_path, method):
    tab = Tab(start_bench())
    band = {"start": "20 GHz"} if "trl" in method else {}
    tab.answer("start", method=method, port="2", **band)
    tab.finish()
    tab.answer("live")
    charts = tab.state(lambda state: state["charts"])["charts"]
    with vnacal.connect("sim") as vna:
        truth = vna.bench.truth(np.array(charts["f"]) * 1e9)
    assert charts["panels"][0]["title"] == ("S22" if method == "sol" else "S11")
    if method == "sol":
        assert tab.post("live", device="air").is_success
        tab.state(lambda state: min(state["charts"]["panels"][1]["traces"][0]["y"]) > -0.1)
    else:
        s21_db = charts["panels"][1]["traces"][0]["y"]
        # Forward only, port 2's match is left, and the transistor's S22 is large.
        limit_db = 2 if method == "one-path" else 0.1
        assert s21_db == pytest.approx(20 * np.log10(abs(truth[:, 1, 0])), abs=limit_db)
        titles = {panel["title"] for panel in charts["panels"]}
        assert titles & {"S12", "S22"} == (set() if method == "one-path" else {"S12", "S22"})
    assert vnacal.load_calibration(tmp_path / "calibration-1.cal").method == method


@pytest.mark.parametrize(
    ("choice", "figure", "word"),
    [
        ({"method": "trl"}, "unreliable_bands_hz", "unreliable"),
        ({"kit": "85052d", "stop": "26.5 GHz", "points": "201"}, "bridged_bands_hz", "bridged"),
    ],
)
def test_weak_bands_are_shaded_and_explained(start_bench, tmp_path, choice, figure, word):
    tab = Tab(start_bench())
    tab.answer("start", **choice)
    result = tab.finish()
    tab.answer("live")
    live = tab.state(lambda state: state["charts"])
    bands_hz = vnacal.load_calibration(tmp_path / "calibration-1.cal").figures[figure]
    for state in (result, live):
        assert np.array(state["charts"]["shaded"]) * 1e9 == pytest.approx(np.array(bands_hz))
        assert word in state["view"]["shading"]


@pytest.mark.parametrize(("kit", "symbol"), [("85052d", "flush"), ("iss-101-190", "line")])
def test_a_flush_thru_is_not_drawn_as_a_line(start_bench, kit, symbol):
    view = Tab(start_bench()).answer("start", kit=kit, stop="20 GHz")["view"]
    assert view["connection"]["port1"] == {"name": "thru", "kind": symbol}


def test_a_held_trace_keeps_its_devices_name(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    assert tab.post("live", device="attenuator").status_code == 400
    assert tab.state()["view"]["settings"]["device"] == "transistor"


@pytest.mark.parametrize(
    ("ohms", "readout"),
    [
        (9.5 - 61j, "9.5 − j61.0 Ω"),
        (-88201.6 + 125834.8j, "−88.2 + j125.8 kΩ"),
        (2e6 - 3e6j, "2.0 − j3.0 MΩ"),
    ],
)
def test_a_smith_charts_readout(saved_cal, ohms, readout):
    cal = vnacal.load_calibration(saved_cal)
    s = np.tile(np.eye(2) * (ohms - 50) / (ohms + 50), (len(cal.f), 1, 1))
    markers = Markers()
    markers.fit(cal.f, parameters_of(cal))
    charts = live_charts({"main": network(cal.f, s)}, cal, [Trace("S11", "smith")], markers)
    assert charts["panels"][0]["readout"] == readout


def test_of_many_answers_to_one_question_only_one_counts(start_bench):
    tab = Tab(start_bench())
    turn = tab.answer("start")["turn"]
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(lambda _: tab.post("answer", turn=turn, action="continue"), range(8))
    assert sorted(reply.status_code for reply in replies) == [200] + [400] * 7
    review = tab.state()
    assert tab.post("answer", turn=turn, action="accept").status_code == 400
    assert tab.post("answer", turn=review["turn"], action="upload").status_code == 400
    assert tab.state()["scene"] == review["scene"]


def test_a_new_question_cannot_be_answered_at_once(start_bench):
    tab = Tab(start_bench(settle_s=3600))
    assert tab.state(lambda state: True)["turn"] is None
    assert tab.post("answer", action="start").status_code == 400


def test_stopped_work_is_resumed_by_another_server(start_bench):
    tab = Tab(start_bench(resource="sim?seed=4"))
    for action in ("start", "continue", "accept", "continue", "accept", "quit"):
        tab.answer(action)
    tab = Tab(start_bench())
    (saved,) = tab.state()["view"]["saved"]
    assert saved["about"].endswith("measured: thru, open")
    assert tab.answer("resume", file=saved["file"])["view"]["title"].startswith("Step 3 of 4")
    tab.finish()
    tab.answer("verify")
    assert tab.answer(device="sim:transistor")["view"]["verdict"]["headline"] == "Verified"


def test_an_overruled_check_is_a_warning_of_the_calibration(start_bench):
    tab = Tab(start_bench())
    for action in ("start", "continue", "accept", "continue", "accept", "continue", "accept"):
        tab.answer(action)
    state = tab.answer("continue", connected="short, by mistake")
    assert state["view"]["check"]["level"] == "bad"
    while state["stage"] == "step":
        state = tab.answer("accept")
    assert any("'match'" in warning for warning in state["view"]["warnings"])


def test_a_calibration_is_replaced_only_when_asked(start_bench, saved_cal):
    before = saved_cal.read_bytes()
    tab = Tab(start_bench())
    assert "overwrite" in tab.post("preview", out="saved").json()["shown"]
    assert "saved.cal exists" in tab.answer("start")["message"]["text"]
    assert tab.answer("start", overwrite="yes")["stage"] == "step"
    assert saved_cal.read_bytes() == before
    tab.finish()
    assert len(vnacal.load_calibration(saved_cal).f) == 51


def test_a_verification_is_not_saved_over_another_calibration(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))
    other = vnacal.solve_again(vnacal.load_calibration(saved_cal), load_model="none")
    other.save(saved_cal)
    tab.answer("verify")
    assert "was not saved" in tab.answer(device="sim:attenuator")["message"]["text"]
    assert vnacal.load_calibration(saved_cal).id == other.id


def test_an_upload_reaches_the_analyzer_and_a_bad_set_is_named(start_bench, saved_cal):
    with serve(protocol="prologix") as emulator:
        tab = Tab(start_bench(saved_cal, resource=emulator.resource))
        assert tab.answer("upload", cal_set="9")["message"]["level"] == "bad"
        before = emulator.bench.status().messages
        assert tab.answer("upload", cal_set="3")["message"]["level"] == "good"
        assert emulator.bench.status().messages > before + 12


def test_its_own_corrected_sweep_is_not_offered_as_known_data(start_bench, saved_cal, tmp_path):
    cal = vnacal.load_calibration(saved_cal)
    with vnacal.connect("sim") as vna:
        vnacal.write_network(vnacal.measure(vna, cal), tmp_path / "own.s2p")
    vnacal.write_network(cal.kit.network("line900", cal.f), tmp_path / "certified.s2p")
    devices = Tab(start_bench(saved_cal)).answer("verify")["view"]["devices"]
    assert [key for key, _ in devices if key.startswith("file:")] == ["file:certified.s2p"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"start": "fast"}, "Start: 'fast'"),
        ({"stop": "1 MHz"}, "must be above"),
        ({"stop": "90 GHz"}, "cannot take"),
        ({"points": "2.5"}, "whole number"),
        ({"power": "15 dBm"}, "above the limit"),
        ({"method": "trl", "kit": "85033e"}, "needs"),
        ({"match_port": "three"}, "match port"),
        ({"kit": "absent.yaml"}, "absent.yaml"),
        ({"analyzer": "address"}, "address"),
        ({"out": "../outside"}, "not inside the working folder"),
        ({"out": ""}, "needs a name"),
    ],
)
def test_a_bad_choice_is_named_and_the_form_is_kept(start_bench, tmp_path, fields, cause):
    state = Tab(start_bench()).answer("start", **fields)
    assert cause in state["message"]["text"]
    assert state["view"]["form"].items() >= fields.items()
    assert not list(tmp_path.iterdir())


def test_stop_ends_a_slow_sweep_and_keeps_nothing_of_it(start_bench, tmp_path):
    with serve(protocol="prologix", pace=1.0) as emulator:
        tab = Tab(start_bench(resource=emulator.resource))
        tab.answer("start")
        assert tab.post("answer", turn=tab.state()["turn"], action="continue").is_success
        sweeping = tab.state(lambda state: state["turn"] and state["progress"])
        assert sweeping["busy"] == "Sweeping"
        assert tab.post("answer", turn=sweeping["turn"], action="quit").is_success
        assert tab.state()["stage"] == "setup"
    assert not list(tmp_path.iterdir())


def test_a_slow_verification_shows_progress_and_can_be_stopped(start_bench, saved_cal):
    with serve(protocol="prologix", pace=5.0) as emulator:
        tab = Tab(start_bench(saved_cal, resource=emulator.resource))
        turn = tab.answer("verify")["turn"]
        assert tab.post("answer", turn=turn, action="measure", device="kit:line900").is_success
        sweeping = tab.state(lambda state: state["turn"] and state["progress"])
        assert tab.post("answer", turn=sweeping["turn"], action="quit").is_success
        assert tab.state()["stage"] == "verify"
    assert not vnacal.load_calibration(saved_cal).verifications


def test_hold_is_obeyed_during_a_slow_sweep(start_bench, saved_cal):
    with serve(protocol="prologix", pace=5.0) as emulator:
        tab = Tab(start_bench(saved_cal, resource=emulator.resource))
        tab.answer("live")
        tab.state(lambda state: state["progress"])
        view = tab.answer("hold")["view"]
        assert (view["condition"], view["sweep"]) == ("held", 0)
        assert "no sweep yet" in tab.post("save", name="a").json()["error"]


def test_the_page_asks_before_raising_the_power(start_bench, saved_cal):
    with serve() as server:
        emulator, usual_dbm = server.emulator, server.emulator.stimulus.power_dbm
        emulator.stimulus = replace(emulator.stimulus, power_dbm=-15)
        tab = Tab(start_bench(saved_cal, resource=server.resource))
        for action in (None, "accept"):  # the pedal, and then a click
            tab.answer("live")
            asked = tab.state(lambda state: state["stage"] == "trouble")
            assert "the source goes from -15 to" in asked["view"]["cause"]
            assert emulator.stimulus.power_dbm == -15
            tab.answer(action)
            tab.state(lambda state, then="live" if action else "result": state["stage"] == then)
        tab.state(lambda state: state["view"]["condition"] == "live")
        assert emulator.stimulus.power_dbm == usual_dbm
        tab.answer("new")  # closes the link while the emulator still answers
        tab.state(lambda state: state["stage"] == "setup")


def test_a_script_measures_beside_the_live_view(start_bench, saved_cal):
    with serve(protocol="prologix") as server:
        tab = Tab(start_bench(saved_cal, resource=server.resource))
        tab.answer("live")
        tab.state(lambda state: state["view"]["condition"] == "live")
        with vnacal.connect(server.resource) as vna:
            ours = vnacal.measure(vna, vnacal.load_calibration(saved_cal), power_dbm=-5)
        assert abs(ours.s - server.bench.truth(ours.f)).max() < 0.1
        told = tab.state(lambda state: "lowered the power" in str(state["message"]))
        state = tab.state(lambda state: state["view"]["sweep"] > told["view"]["sweep"])
        assert (state["view"]["condition"], state["alarm"]) == ("live", None)


def test_saving_a_name_again_asks_and_can_keep_both(start_bench, saved_cal, tmp_path):
    tab, path = Tab(start_bench(saved_cal)), tmp_path / "die.s2p"
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    path.write_text("older")
    assert tab.post("save", name="die").json()["exists"]
    assert "die.s2p.earlier-1" in tab.post("save", name="die", keep="yes").json()["done"]
    path.write_text("newer")
    assert "done" in tab.post("save", name="die", overwrite="yes").json()
    assert [kept.read_text() for kept in tmp_path.glob("die.s2p.*")] == ["older"]
    assert vnacal.read_network(path).nports == 2


def test_a_trace_goes_stale_when_the_analyzer_falls_silent(start_bench, saved_cal):
    with serve(protocol="prologix") as emulator:
        tab = Tab(start_bench(saved_cal, resource=emulator.resource))
        tab.answer("live")
        tab.state(lambda state: state["view"]["condition"] == "live")
        with emulator.emulator._lock:
            state = tab.state(lambda state: state["view"]["condition"] == "stale")
        assert state["view"]["age_s"] > 2
        tab.state(lambda state: state["view"]["condition"] == "live")


def test_the_form_chooses_a_pnas_ports_and_a_calibration_keeps_them(start_bench, tmp_path):
    tab = Tab(start_bench())
    tab.answer("start", analyzer="sim:pna", ports="3,4", points="21")
    tab.finish()
    assert vnacal.load_calibration(tmp_path / "calibration-1.cal").analyzer_ports == (3, 4)
    tab = Tab(start_bench(tmp_path / "calibration-1.cal"))
    tab.answer("live")
    assert tab.state(lambda state: state["charts"])["analyzer"]["name"].endswith("ports 3 and 4")


def test_a_calibration_of_another_analyzer_gives_no_live_view(start_bench, saved_cal):
    with serve("pna", protocol="socket") as emulator:
        tab = Tab(start_bench(saved_cal, resource=emulator.resource))
        tab.answer("live")
        state = tab.state(lambda state: state["message"])
    assert state["stage"] == "result"
    assert "does not hold here" in state["message"]["text"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "lab.example"},
        {"Host": "localhost.lab.example"},
        {"Origin": "http://lab.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_and_host_names_are_refused(start_bench, headers):
    tab = Tab(start_bench())
    turn = tab.state()["turn"]
    answer = {"turn": turn, "action": "start"}
    assert HTTP.post(f"{tab.url}api/answer", json=answer, headers=headers).status_code == 403
    for route in ("", "api/state", "report"):
        assert HTTP.get(tab.url + route, headers=headers).status_code == 403
    assert tab.state()["turn"] == turn


def test_malformed_requests_are_refused(start_bench):
    url = start_bench()
    as_json = {"Content-Type": "application/json"}
    for body in (b"{", b"[]", b'{"start": 1}', b"[" * 5000, b'{"a": "%s"}' % (b"a" * 70_000)):
        assert HTTP.post(f"{url}api/preview", content=body, headers=as_json).status_code == 400
    assert HTTP.post(f"{url}api/preview", content=b"{}").status_code == 400
    assert Tab(url).post("save", name="a").status_code == 400
    assert "frame-ancestors 'none'" in HTTP.get(url).headers["Content-Security-Policy"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_the_command_prints_its_address_and_ends_cleanly(tmp_path):
    command = [sys.executable, "-m", "vnacal", "bench", "--port", "0", "--kit", "CM05"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        try:
            url = process.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:")
            tab = Tab(url)
            assert tab.state()["view"]["form"]["kit"] == "cm05"
            tab.answer("start", points="51")
            tab.answer("continue")
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    assert (tmp_path / "calibration-1.cal.progress").exists()


def test_the_command_names_a_taken_port_and_a_missing_extra(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("bench", "--port", taken.getsockname()[1])
    assert (result.exit_code, "--port" in result.stderr) == (2, True)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    result = cli("bench", "--port", 0)
    assert (result.exit_code, "pip install uvicorn" in result.stderr) == (2, True)
