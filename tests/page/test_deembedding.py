"""De-embedding, tags and names in the live view."""

import numpy as np
import pytest

import vnacal
from support.bench_page import click
from support.circuits import chain, line
from support.page_client import Tab
from support.transistors import padded
from vnacal.devices.thru_2x import Split
from vnacal_drivers.sim.devices import DEVICES

F = np.linspace(1e9, 41e9, 101)


def test_a_delay_is_shown_and_saved_under_a_pattern(start_bench, open_page, saved_cal, tmp_path):
    page = open_page(start_bench(saved_cal))
    click(page, "Live view")
    page.locator("#live-charts output").first.wait_for()
    page.click("#show-device")
    page.fill("#live [name=delay]", "1 ps, 2 ps")
    page.click("#deembed")
    page.wait_for_selector("#live-deembedded:has-text('2 ps at port 2')")
    assert page.is_disabled("[name=band]")
    page.click("#show-save")
    page.fill("[name=tags]", "die=3,4; by=<b>")
    page.fill("#live [name=name]", "{die}_{n:02}")
    for name in ("3,4_01.s2p", "3,4_02.s2p"):
        page.click("#save")
        page.wait_for_selector(f"#message:has-text('de-embedded, as {name}')")
    saved = vnacal.read_network(tmp_path / name)
    truth = DEVICES["transistor"](F)[:, 1, 0] * np.exp(2j * np.pi * F * 3e-12)
    assert saved.s[:, 1, 0] == pytest.approx(truth, rel=0.02)
    assert "Tag: by = <b>" in saved.comments
    page.click("#show-device")
    for name, text in {"delay": "", "line": "iss-101-190", "length": "100 um"}.items():
        page.fill(f"#live [name={name}]", text)
    page.click("#deembed")
    page.wait_for_selector("#live-deembedded:has-text('100 um of the line')")
    assert vnacal.load_setup(tmp_path / "last-used.setup").file.deembed.line == "iss-101-190"


def test_a_held_trace_follows_and_a_refusal_changes_nothing(start_bench, saved_cal, tmp_path):
    _, open_, short = padded(F)
    vnacal.write_network(open_, tmp_path / "open.s2p")
    vnacal.write_network(short, tmp_path / "short.s2p")
    tab = Tab(start_bench(saved_cal))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    tab.post("save", name="before")
    assert tab.post("live", deembed="yes", open="open.s2p").is_success
    for fields, cause in (
        ({"deembed": "yes", "open": "short.s2p", "short": "open.s2p"}, "look exchanged"),
        ({"deembed": "yes", "open": "../open.s2p"}, "not inside the working folder"),
        ({"band": "yes"}, "does not describe"),
    ):
        assert cause in tab.post("live", **fields).json()["error"]
    tab.post("save", name="after")
    before, after = (vnacal.read_network(tmp_path / f"{n}.s2p") for n in ("before", "after"))
    np.testing.assert_allclose(after.y, before.y - open_.y, atol=1e-9)
    shown = tab.state()["charts"]["panels"][1]["traces"][0]["y"]
    assert shown == pytest.approx(after.s_db[:, 1, 0], abs=1e-4)
    thru = chain(line(100e-12, 50, F), f=F)
    vnacal.write_network(thru, tmp_path / "thru.s2p")
    assert tab.post("live", deembed="yes", thru="thru.s2p").is_success
    assert Split(thru).report in tab.state()["view"]["deembedded"]
    assert tab.post("live", deembed="").is_success
    assert tab.state()["view"]["deembedded"] == ""


def test_every_front_end_writes_the_same_file(start_bench, cli, tmp_path):
    with vnacal.connect("sim:pna?noise=0") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 41e9, 21), out="a.cal")
        request = vnacal.MeasureRequest(
            out="python.s2p", deembed={"delay_s": 1e-12}, tags={"die": "3,4"}, comment="cold"
        )
        vnacal.measure_and_save(vna, cal, request)
    flags = ["--delay", "1ps", "--tag", "die=3,4", "--comment", "cold"]
    cli("measure", "a.cal", "--out", "measure.s2p", *flags)
    cli("live", "a.cal", "--out", ".", "--count", 1, *flags)
    tab = Tab(start_bench(tmp_path / "a.cal"))
    tab.answer("live")
    tab.post("live", deembed="yes", delay="1 ps").raise_for_status()
    tab.post("save", name="page", tags="die=3,4", comment="cold").raise_for_status()

    def untimed(network):
        return [line for line in network.comments.splitlines() if not line.startswith("Measured")]

    expected = vnacal.read_network("python.s2p")
    for name in ("measure", "sweep-000001", "page"):
        saved = vnacal.read_network(f"{name}.s2p")
        assert untimed(saved) == untimed(expected), name
        np.testing.assert_allclose(saved.s, expected.s, rtol=0, atol=1e-9)
