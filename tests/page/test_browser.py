"""The bench page in a real browser."""

import re

import numpy as np
import pytest
import skrf
import yaml

import vnacal
from support.bench_page import PEDAL_QUIET_MS, click, go_on, pedal, ready, shows
from support.graphs import drawn
from support.methods import STANDARDS
from vnacal.config import Config
from vnacal.page.server import serving
from vnacal.page.session import Session
from vnacal_drivers import serve

MARKUP = "<img src=x onerror=alert(1)>"


def wait_for_trace(page, condition):
    script = f"""async () => {{
        const {{ plotsIn }} = await import("/charts.js");
        const plot = plotsIn(document.getElementById("live-charts"))[1];
        const traces = Object.fromEntries((plot?.panel.traces ?? []).map(t => [t.role, t.y]));
        return {condition};
    }}"""
    for _ in range(1200):  # the page's policy forbids wait_for_function's eval
        if page.evaluate(script):
            return
        page.wait_for_timeout(50)
    pytest.fail(f"the page never drew {condition}")


def set_marker(page, typed, nearest):
    from playwright.sync_api import expect

    page.fill("[name=marker]", typed)
    page.keyboard.press("Enter")
    expect(page.locator("[name=marker]")).to_have_value(nearest, timeout=60_000)


def test_a_full_calibration_by_pedal_then_verification_report_and_upload(
    start_bench, open_page, tmp_path
):
    standards = STANDARDS | {"match": {"type": "load", "r": 50, "l": "37 pH", "prompt": MARKUP}}
    standards["line1"] = standards["line1"] | {"prompt": MARKUP, "unconfirmed": {"length": MARKUP}}
    kit = {"format": 1, "name": MARKUP, "source": "made up", "standards": standards}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(kit, sort_keys=False))
    page = open_page(start_bench())

    ready(page, "Start")
    page.fill("[name=points]", "many")
    go_on(page, "Start")
    shows(page, "#message", "many")
    page.fill("[name=points]", "51")
    assert page.inner_text("#message") == ""
    page.keyboard.press("Enter")  # leaves the field, which would keep the pedal
    page.select_option("[name=kit]", "85052d")
    shows(page, "#singular", re.compile("Singular"))
    assert page.locator("#band i").count() > 3
    page.select_option("[name=kit]", label="mine.yaml")
    shows(page, "#singular", "No singular band")
    pedal(page, "Start")
    for number, name in enumerate(("thru", "open", "short", "match"), 1):
        shows(page, "#step-title", f"Step {number} of 4: {name}")
        shows(page, "#step-drawing", name)
        assert (MARKUP in page.inner_text("#step-prompt")) == (name == "match")
        pedal(page, "Measure", "Space")
        shows(page, "#check", "Looks plausible")
        page.locator("#step-charts .main").first.wait_for(state="attached")
        pedal(page, "Finish" if number == 4 else "Next")

    shows(page, "#verdict", "Not verified")
    inductance = page.locator("#figures strong").first.inner_text()
    assert float(inductance.removesuffix(" pH")) == pytest.approx(37, abs=0.3)
    pedal(page, "Verify")
    page.select_option("#verify select", "kit:line1")
    shows(page, "#verify-note", MARKUP)
    pedal(page, "Measure")
    shows(page, "#verdict", re.compile("^Verified"))
    shows(page, "#verifications", MARKUP)
    shows(page, "#facts", MARKUP)
    assert page.locator("main img").count() == 0
    (record,) = vnacal.load_calibration(tmp_path / "calibration-1.cal").verifications
    assert (record["device"], record["passed"]) == ("line1", True)

    with page.expect_popup() as report:
        page.get_by_text("Open the report").click()
    shows(report.value, "#verdict", "Verified")
    click(page, "Upload, replacing that set")
    shows(page, "#message", "Type the cal set")
    page.fill("[name=cal_set]", "3")
    click(page, "Upload, replacing that set")
    shows(page, "#message", "Cal set 3 is uploaded")


def test_a_wrong_standard_a_reload_a_second_tab_and_a_bad_pedal(start_bench, open_page, tmp_path):
    url = start_bench()
    page = open_page(url)
    go_on(page, "Start", "Measure", "Next")
    shows(page, "#step-title", "Step 2")
    page.select_option("[name=connected]", "thru, by mistake")
    go_on(page, "Measure")
    shows(page, "#check", "looks wrong")

    page.reload()
    shows(page, "#check", "'open'")
    page.locator("#step-charts .main").first.wait_for(state="attached")
    pedal(page, "Repeat")
    second = open_page(url)
    go_on(second, "Measure again")
    shows(page, "#check", "Looks plausible")
    second.close()

    # The button that was clicked last must not take the pedal.
    click(page, "Back")
    shows(page, "#step-title", "Step 1")
    click(page, "Keep the last reading")
    shows(page, "#step-title", "Step 3")
    ready(page, "Measure")
    page.wait_for_timeout(PEDAL_QUIET_MS)
    page.keyboard.down("Enter")
    ready(page, "Next")
    page.wait_for_timeout(PEDAL_QUIET_MS)
    # Held down, then bouncing as it is let go.
    page.evaluate("""() => [true, false, false].forEach(repeat => document.body.dispatchEvent(
        new KeyboardEvent("keydown", {key: "Enter", repeat, bubbles: true})))""")
    page.keyboard.up("Enter")
    page.wait_for_timeout(500)
    assert page.inner_text("#step-title").startswith("Step 3")

    go_on(page, "Next", "Measure", "Finish")
    ready(page, "Verify")
    assert vnacal.load_calibration(tmp_path / "calibration-1.cal").warnings == []


def test_the_live_view_and_a_saved_file(start_bench, open_page, saved_cal, tmp_path):
    page = open_page(start_bench(saved_cal))
    click(page, "Live view")
    wait_for_trace(page, "traces.main")
    assert "calibrated" in page.inner_text("#calibration")
    assert page.is_visible("#simulated")
    f = np.linspace(1e9, 41e9, 101)
    with vnacal.connect("sim") as vna:
        transistor = vna.bench.truth(f)
        vna.bench.connect("attenuator")
        attenuator = vna.bench.truth(f)
    for panel, port in ((0, 0), (3, 1)):
        smith = drawn(page, panel)["main"]
        z = np.array(smith["x"]) + 1j * np.array(smith["y"])
        assert (z - 1) / (z + 1) == pytest.approx(transistor[:, port, port], abs=0.01)
    phase = np.angle(transistor[:, 1, 0], deg=True)
    assert drawn(page, 2)["main"]["y"] == pytest.approx(phase, abs=0.5)

    click(page, "Compare")
    click(page, "To memory")
    wait_for_trace(page, "traces.memory")
    page.select_option("#live [name=device]", "attenuator")
    page.check("[name=raw]")
    set_marker(page, "10,3 GHz", "10.2 GHz")
    set_marker(page, "10.1 GHz", "10.2 GHz")  # though the marker does not move
    wait_for_trace(page, "traces.raw && traces.main[0] < -19")
    pedal(page, "Hold")
    shows(page, "#freshness", "Held")
    assert page.is_disabled("#live [name=device]")

    page.reload()
    wait_for_trace(page, "traces.main")
    held = drawn(page, 1)
    assert held["memory"]["y"] == pytest.approx(20 * np.log10(abs(transistor[:, 1, 0])), abs=0.05)
    assert max(held["raw"]["y"][50:]) < -22
    assert page.input_value("[name=marker]") == "10.2 GHz"
    assert page.locator("#live output").nth(1).inner_text() == f"−{-held['main']['y'][23]:.2f} dB"

    page.fill("#live [name=name]", "die 7")
    click(page, "Save")
    shows(page, "#message", "die 7.s2p")
    saved = skrf.Network()
    saved.read_touchstone(tmp_path / "die 7.s2p")
    assert saved.s == pytest.approx(attenuator, abs=0.005)
    assert saved.s_db[:, 1, 0] == pytest.approx(held["main"]["y"], abs=1e-4)
    assert "simulated" in saved.comments

    (tmp_path / "taken.s2p").write_text("earlier work")
    page.fill("#live [name=name]", "taken.s2p")
    click(page, "Save")
    shows(page, "#message", "taken.s2p exists")
    assert (tmp_path / "taken.s2p").read_text() == "earlier work"
    click(page, "Replace it")
    shows(page, "#message", "Saved")
    assert len(vnacal.read_network(tmp_path / "taken.s2p")) == 101

    page.select_option("[name=format]", "group-delay")
    shows(page, "#live-charts", "Group delay")
    wait_for_trace(page, "traces.main?.[0] > 0")
    assert np.median(drawn(page, 2)["main"]["y"]) == pytest.approx(20, abs=0.5)


def test_a_dropped_link_while_calibrating_and_while_live(open_page, tmp_path):
    emulator = serve(protocol="prologix")
    port = int(re.search(r"::(\d+)::16", emulator.resource)[1])
    config = Config.model_validate({"resource": emulator.resource, "sweep": {"points": 51}})
    with emulator, serving(Session(tmp_path, config, settle_s=0), 0) as url:
        page = open_page(url)
        go_on(page, "Start", "Measure", "Next")
        ready(page, "Measure")
        emulator.bench.inject("dropped-link", after=3)
        go_on(page, "Measure")
        shows(page, "#trouble", "measured so far is saved")
        pedal(page, "Try again")
        shows(page, "#step-title", "Step 2")
        go_on(page, "Measure", "Next", "Measure", "Next", "Measure", "Finish")

        click(page, "Live view")
        shows(page, "#freshness", "Live")
        emulator.close()
        shows(page, "#alarm", "No sweeps from the analyzer")
        shows(page, "#live.stale #freshness", "Stale")
        with serve(protocol="prologix", port=port):
            shows(page, "#freshness", "Live")
            page.locator("#alarm").wait_for(state="hidden")
            go_on(page, "Hold")
            ready(page, "Run")
    shows(page, "#alarm", "No contact with vnacal")
    assert page.is_disabled("#primary")
