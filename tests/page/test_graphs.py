"""What the graphs put on the screen, and the display's controls, in a real browser."""

import sys
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

import vnacal
from support.bench_page import click, shows
from support.graphs import farthest, panel, plot, read_off, until
from support.page_client import Tab
from vnacal.files.tables import make_network
from vnacal_drivers.sim.devices import DEVICES

F = np.linspace(1e9, 41e9, 101)
FET = DEVICES["transistor"](F)
PIXEL_GHZ = 0.17  # grid lines lie on whole pixels; the points are 0.4 GHz apart


def share_of_colour(path, rgb):
    return np.mean(abs(255 * matplotlib.image.imread(path)[..., :3] - rgb).max(axis=-1) < 8)


def test_lines_zoom_markers_limits_and_the_picture(start_bench, open_page, saved_cal, tmp_path):
    wild = FET.copy()
    wild[:, 0, 0] *= 2.5
    wild[[40, 42], 1, 0] = 0
    vnacal.write_network(make_network(F, wild, 50, []), tmp_path / "a&b.s2p")
    tab = Tab(start_bench(saved_cal))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    page = open_page(tab.url)
    click(page, "Compare")
    page.fill("[name=reference]", "a&b.s2p")
    click(page, "Show the file")
    shows(page, "#live-legend", "a&b.s2p")

    (line,) = read_off(page, 1)
    assert farthest(F / 1e9 + 20j * np.log10(abs(FET[:, 1, 0])), line) < 0.15
    ends = np.array([part.real[[0, -1]] for part in read_off(page, 1, "reference")])
    assert ends == pytest.approx(F[[[0, 39], [43, 100], [41, 41]]] / 1e9, abs=PIXEL_GHZ)
    assert farthest(FET[:, 1, 1], *read_off(page, 3)) < 0.01
    assert farthest(wild[:, 0, 0], *read_off(page, 0, "reference")) < 0.02
    room, beyond = (
        one.bounding_box() for one in (plot(page, 0), plot(page, 0).locator(".reference").last)
    )
    assert beyond["y"] + beyond["height"] < room["y"] + room["height"]

    # A click takes the marker to the point beneath it, and a drag magnifies what it covers.
    box = plot(page, 1).locator(".grid").evaluate("grid => grid.getBoundingClientRect().toJSON()")
    left, step, y = box["left"], box["width"] / 100, box["top"] + 20
    page.mouse.click(left + 25 * step, y)
    until(page, lambda: page.input_value("[name=marker]") == "11 GHz")
    page.keyboard.press("Shift+ArrowRight")
    until(page, lambda: page.input_value("[name=marker]") == "15 GHz")
    page.mouse.move(left + 50.5 * step, y)
    page.mouse.down()
    page.mouse.move(left + 75.5 * step, y)
    page.mouse.up()
    assert read_off(page, 1)[0].real[[0, -1]] == pytest.approx([21, 31.4], abs=PIXEL_GHZ)
    page.mouse.dblclick(left + 50 * step, y)
    assert read_off(page, 1)[0] == pytest.approx(line)

    page.select_option("[name=limit_parameter]", "S21")
    page.select_option("[name=limit_side]", "lower")
    page.fill("[name=limit_value]", "0")
    click(page, "Add limit")
    shows(page, "#limit-verdict", "Pass")
    page.fill("[name=limit_value]", "8 dB")
    click(page, "Add limit")
    shows(page, "#limit-verdict", "Fail")
    (failing,) = read_off(page, 1, "failing")
    too_low = F[abs(FET[:, 1, 0]) < 10**0.4]
    assert failing.real[[0, -1]] == pytest.approx(too_low[[0, -1]] / 1e9, abs=PIXEL_GHZ)

    click(page, "Markers")
    assert page.input_value("[name=marker]") == "15 GHz"
    click(page, "Add a marker")
    page.select_option("[name=marker_delta]", "1")
    click(page, "Minimum")
    shows(page, "#marker-table", "Δ +26 GHz")
    fall = page.locator("#marker-table small").last.inner_text().split()[1].replace("−", "-")
    assert float(fall) == pytest.approx(20 * np.log10(abs(FET[-1] / FET[35]))[1, 0], abs=0.05)

    # The picture has the light theme's colours, whichever is on the screen.
    stroke = plot(page, 1).locator(".main").first.evaluate("line => getComputedStyle(line).stroke")
    page.select_option("#theme", "dark")
    click(page, "Saving")
    for kind in ("PNG", "SVG"):
        with page.expect_download() as download:
            click(page, kind)
        download.value.save_as(tmp_path / f"picture.{kind.lower()}")
    light = [int(part) for part in stroke.strip("rgb()").split(",")]
    assert 0.001 < share_of_colour(tmp_path / "picture.png", light) < 0.02
    assert share_of_colour(tmp_path / "picture.png", (255, 255, 255)) > 0.8
    words = " ".join(ElementTree.parse(tmp_path / "picture.svg").getroot().itertext())
    cal_id = vnacal.load_calibration(saved_cal).id
    for part in ("Simulated", "(held)", "saved.cal", cal_id, "a&b.s2p", "41 GHz", "Limits: Fail"):
        assert part in words

    page.select_option("[name=format]", "gains")
    page.fill("[name=figures_at]", "21 GHz")
    page.keyboard.press("Enter")
    shows(page, "#figure-values", "At 21 GHz")
    ft_ghz = 21 * abs(make_network(F, FET, 50, []).h[50, 1, 0])
    assert float(page.inner_text("#figure-values li:nth-child(2)").split()[1]) == pytest.approx(
        ft_ghz, rel=0.01
    )
    assert read_off(page, 0, "guide", log=True)[0][-1] == pytest.approx(ft_ghz, rel=0.02)

    # A page that has lost its server shows no verdict.
    assert page.is_visible("#limit-verdict")
    page.route("**/api/state*", lambda route: route.abort())
    page.locator("#limit-verdict").wait_for(state="hidden")


@pytest.mark.parametrize(
    "sweep", [(1e8, 4e10, 21, "log"), (1e10, 1e10, 1, "step")], ids=["log", "one"]
)
def test_other_sweeps_are_drawn_with_their_band(start_bench, open_page, tmp_path, sweep):
    *ends, mode = sweep
    with vnacal.connect("sim") as vna:
        wanted = vnacal.Sweep(*ends, mode=mode)
        f = vnacal.calibrate(
            vna, "iss-101-190", sweep=wanted, method="solt", out=tmp_path / "a.cal"
        ).f
    tab = Tab(start_bench(tmp_path / "a.cal"))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    tab.post("live", band="yes")
    page = open_page(tab.url)
    plot(page, 1).locator(".band").wait_for(state="attached")
    (line,) = read_off(page, 1, log=mode == "log")
    assert line.real[[0, -1]] == pytest.approx(f[[0, -1]] / 1e9, rel=0.01)
    levels = np.interp(np.log(f / 1e9), np.log(line.real), line.imag)
    assert levels == pytest.approx(panel(page, 1)["traces"][0]["y"], abs=0.1)
    for layout, name in (("vswr", "VSWR"), ("impedance", "resistance"), ("phase", "phase")):
        tab.post("live", format=layout)
        page.locator(f"[aria-label$='S22 {name}'] .band").wait_for(state="attached")


def test_segments_stay_apart_and_a_held_picture_has_its_own_power(start_bench, open_page, tmp_path):
    name = "<b>&\uffff.cal" if sys.platform == "linux" else "b&.cal"
    with vnacal.connect("sim") as vna:
        sweep = vnacal.Sweep.from_frequencies([*F[:11], *F[70:]])
        vnacal.calibrate(vna, "iss-101-190", sweep=sweep, method="solt", out=tmp_path / name)
    vnacal.write_network(make_network(F, FET, 50, []), tmp_path / "a.s2p")
    tab = Tab(start_bench(tmp_path / name))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    tab.post("live", device_power="-7 dBm", band="yes", reference="a.s2p").raise_for_status()
    page = open_page(tab.url)
    shows(page, "#in-force", "Now: Power -7 dBm")
    for role in ("main", "band"):
        ends = [[part.real.min(), part.real.max()] for part in read_off(page, 1, role)]
        assert np.array(ends) == pytest.approx(np.array([[1, 5], [29, 41]]), abs=PIXEL_GHZ)
    assert len(read_off(page, 0)) == 2 and len(read_off(page, 1, "reference")) == 1
    click(page, "Saving")
    with page.expect_download() as download:
        click(page, "SVG")
    words = " ".join(ElementTree.parse(download.value.path()).getroot().itertext())
    for part in ("Held trace: Power 10 dBm", "S11 Z0 = 50 Ω", name.replace("\uffff", " ")):
        assert part in words
