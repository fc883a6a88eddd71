"""The bench page with no mouse."""

import pytest

import vnacal
from support.bench_page import PEDAL_QUIET_MS, pedal, ready, shows
from support.graphs import drawn, until
from vnacal.page.live import pedal as pedal_prompt
from vnacal_drivers.sim.devices import DEVICES

FOCUS = """which => {
    const style = getComputedStyle(document.activeElement);
    return document.activeElement.matches(which) && { ring: parseFloat(style.outlineWidth) };
}"""


def keys(page, *names):
    for name in names:
        page.keyboard.press(name)


def tab_to(page, selector, most=25):
    for _ in range(most):
        keys(page, "Tab")
        if focus := page.evaluate(FOCUS, selector):
            assert focus["ring"] >= 3
            return
    pytest.fail(f"Tab did not reach {selector}")


def enter(page, text):
    keys(page, "ControlOrMeta+a")
    page.keyboard.type(text)
    keys(page, "Enter")


def press(page, key):
    """Late enough that it is not taken for a bounce."""
    page.wait_for_timeout(PEDAL_QUIET_MS)
    keys(page, key)


def test_from_the_first_screen_to_saved_dies(start_bench, open_page, tmp_path, monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    page = open_page(start_bench())
    ready(page, "Start")
    tab_to(page, "[name=kit]")
    assert page.inner_text("#primary kbd") == "Esc, then Enter"
    keys(page, "Enter")  # leaves the list, and starts nothing
    assert page.inner_text("#primary kbd") == "Enter or space"
    tab_to(page, "[name=out]")
    enter(page, "keys.cal")
    for label in ["Start", *["Measure", "Next"] * 3, "Measure", "Finish", "Verify", "Measure"]:
        pedal(page, label)
    ready(page, "Live view")
    assert vnacal.load_calibration(tmp_path / "keys.cal").verifications[0]["passed"]
    pedal(page, "Live view", "Space")
    shows(page, "#live-charts .plot")

    tab_to(page, "[role=tab]")
    marker = page.input_value("[name=marker]")
    keys(page, "ArrowRight", "End", "ArrowRight", "ArrowLeft")
    assert page.get_by_role("tab", selected=True).inner_text() == "Saving"
    assert page.get_by_role("tabpanel", name="Saving").is_visible()
    tab_to(page, "[name=pedal_saves]", most=2)
    keys(page, "Space")
    tab_to(page, "[name=tags]")
    enter(page, "die=D1; shop=1.5")  # its letters and digits are no shortcuts here
    page.wait_for_selector("#stepper")
    tab_to(page, "[name=auto_step]")
    keys(page, "Space")
    press(page, "Enter")  # leaves the box, and saves nothing
    keys(page, "Escape")
    assert page.is_hidden("#drawer") and page.input_value("[name=marker]") == marker
    keys(page, "n")
    enter(page, "{die}")
    for die, cue in (("D1", "saved"), ("D2", "doubtful")):  # nobody has moved the probes
        pedal(page, "Measure and save")
        shows(page, f"#cue.{cue}", f"{die}.s2p")

    for missed in ("30 GHz", "3 GHz", "1.5", "2", "s", "Sample shop"):
        page.wait_for_timeout(PEDAL_QUIET_MS)
        page.keyboard.type(missed)
        press(page, "Enter")
        shows(page, "#message", "typing was ignored")
        assert page.is_hidden("#drawer") and page.input_value("[name=marker]") == marker
        ready(page, "Measure and save")
        keys(page, "Escape")
    assert len(list(tmp_path.glob("*.s2p"))) == 2

    keys(page, "?")
    shows(page, "#keys", "Hold")
    keys(page, "Control+s")
    press(page, "Enter")  # closes the list, and no more
    keys(page, "h", "f", "p", "1")
    ready(page, "Run")
    until(page, lambda: page.locator("#live-charts .plot").count() == 4)
    until(page, lambda: page.input_value("[name=marker]") != marker)
    gain = drawn(page, 2)["main"]["y"]
    assert page.input_value("[name=marker_index]") == str(gain.index(max(gain)))
    tab_to(page, "#marker-add", most=10)
    press(page, "Enter")  # presses this button, and not the blue one
    shows(page, "#marker-number", "2")
    ready(page, "Run")
    tab_to(page, ".plot")
    keys(page, "+")
    shows(page, ".reset:visible")
    keys(page, "Escape")
    assert page.is_visible("#drawer") and not page.locator(".reset:visible").count()
    keys(page, "Control+s")
    shows(page, "#message", "D3.s2p")
    pedal(page, "Run")  # a graph has no use for Enter
    ready(page, "Measure and save")

    files = sorted(tmp_path.glob("*.s2p"))
    assert [path.stem for path in files] == ["D1", "D2", "D3"]
    for saved in map(vnacal.read_network, files):
        assert saved.s == pytest.approx(DEVICES["transistor"](saved.f), abs=0.05)
