"""Every screen of the bench page, on a laptop, a monitor and a tablet, and in both themes."""

from functools import cache

import pytest
from coloraide import Color

from support.bench_page import shows
from support.graphs import plot, read_off, until
from support.page_client import Tab
from support.page_tour import SIZES, tour

FINGER = 44  # pixels; WCAG 2.2, criterion 2.5.5
LAYOUT = """finger => {
    const shown = which => [...document.querySelectorAll(which)].filter(it => it.checkVisibility());
    const box = node => node.getBoundingClientRect();
    const name = node => node.id || node.name || node.textContent.slice(0, 40);
    const button = document.getElementById("primary"), { left, top, right, bottom } = box(button);
    const corners = [[left + 9, top + 9], [right - 9, bottom - 9]];
    const boxes = "html, header, main, footer, dialog, .card, .pair > *, .panel, button, #cue";
    const targets = "input, select, textarea, button, a, summary";
    const screen = document.querySelector("main");
    return {
        overflowing: shown(boxes).filter(it => it.scrollWidth > it.clientWidth + 1).map(name),
        covered: !shown("dialog").length
            && corners.some(at => !button.contains(document.elementFromPoint(...at))),
        scrolls: shown("#live").length > 0 && screen.scrollHeight > screen.clientHeight,
        flat: shown(".plot").filter(it => box(it).height < 60).map(it => it.ariaLabel),
        small: shown(targets).map(it => it.type === "checkbox" ? it.closest("label") : it)
            .filter(it => Math.min(box(it).width, box(it).height) < finger - 0.5).map(name),
    };
}"""
TEXTS = """theme => {
    document.documentElement.dataset.theme = theme;
    const behind = node => {
        const colour = getComputedStyle(node).backgroundColor;
        return colour === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : colour;
    };
    const speaks = node => node.matches("input:not([type]), select")
        || [...node.childNodes].some(child => child.data?.trim());
    return [...document.querySelectorAll("body :not(svg *)")]
        .filter(node => speaks(node) && node.checkVisibility())
        .map(node => [getComputedStyle(node).color, behind(node), node.textContent.slice(0, 40)]);
}"""


@cache
def contrast(colour, ground):
    return Color(colour).contrast(ground, method="wcag21")


def hold(page, session, width, height):
    session.send("Emulation.setTouchEmulationEnabled", {"enabled": width < height})
    page.set_viewport_size({"width": width, "height": height})


def test_every_screen_fits_and_can_be_read(open_page, tmp_path):
    session, faults, titles = None, [], {}
    for page, name in tour(open_page, tmp_path):
        session = session or page.context.new_cdp_session(page)
        for width, height in SIZES:
            hold(page, session, width, height)
            found = page.evaluate(LAYOUT, FINGER * (width < height))
            faults += [(name, width, *fault) for fault in found.items() if fault[1]]
        for theme in ("light", "dark"):
            texts = page.evaluate(TEXTS, theme)
            assert len(texts) > 5
            faults += [(name, theme, *text) for text in texts if contrast(*text[:2]) < 4.5]
        titles[name] = page.locator(".plot:visible").evaluate_all("p => p.map(it => it.ariaLabel)")
    assert not faults
    assert titles["result, trl"][2:] == ["Graph of Effective permittivity", "Graph of Conditioning"]
    assert titles["result"][-1] == titles["result, free"][-1] == "Graph of Conditioning"


def test_a_finger_picks_zooms_and_scrolls(start_bench, open_page, saved_cal):
    tab = Tab(start_bench(saved_cal))
    tab.answer("live")
    tab.state(lambda state: state["charts"])
    tab.answer("hold")
    page = open_page(tab.url)
    session = page.context.new_cdp_session(page)
    hold(page, session, 820, 700)  # so low that the page scrolls
    page.reload()
    shows(page, "#live-charts .tick")
    box = plot(page, 1).locator(".grid").evaluate("grid => grid.getBoundingClientRect().toJSON()")

    def touch(*places):
        """Each is a frequency in GHz, and pixels below the grid's top."""
        for n, (ghz, down) in enumerate(places):
            point = {"x": box["left"] + (ghz - 1) / 40 * box["width"], "y": box["top"] + down}
            kind = "touchMove" if n else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch((11, 50))
    until(page, lambda: page.input_value("[name=marker]") == "11 GHz")
    levels = plot(page, 1).locator(".tick.y").all_text_contents()
    touch((11.2, 50), (21, 52), (30.8, 65))  # sideways, with a wobble
    shows(page, ".reset:visible")
    assert read_off(page, 1)[0].real[[0, -1]] == pytest.approx([11, 31], abs=0.5)
    touch((21, 120), (21, 80), (21, 10))
    until(page, lambda: page.evaluate("document.querySelector('main').scrollTop") > 20)
    assert plot(page, 1).locator(".tick.y").all_text_contents() == levels
    assert page.input_value("[name=marker]") == "11 GHz"
