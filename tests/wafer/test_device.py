"""A plan's `device` and `setup`."""

import numpy as np
import pytest

import vnacal
from support.coded import refused
from support.transistors import padded
from support.wafers import BRIEF, PLAN, At
from vnacal.files.record import record_of
from vnacal.wafer.probes import Probes
from vnacal_drivers.sim.emulators.emulator import Emulator
from vnacal_drivers.sites import DieSite

OWN = {"sweep": PLAN["sweep"] | {"power": "0 dBm"}, "device": {"power": "-25 dBm", "averages": 4}}
MANUAL = {"prober": "manual", "standards": None, "verify": "line900"}


def acquisition(path):
    taken = record_of(vnacal.read_network(path).comments).acquisition
    return taken.power_dbm, taken.averages


@pytest.fixture
def powers(monkeypatch):
    """The powers that were set, by whether the probes were on a die or on their way to one."""
    seen, now = {True: set(), False: set()}, {"on_a_die": False, "dbm": None}
    set_stimulus, hover = Emulator.stimulus.fset, Probes.hover

    def note(**change):
        now.update(change)
        seen[now["on_a_die"]].add(now["dbm"])

    def watched_stimulus(emulator, stimulus):
        set_stimulus(emulator, stimulus)
        note(dbm=stimulus.power_dbm)

    def watched_hover(probes, site, words):
        note(on_a_die=now["on_a_die"] or isinstance(site, DieSite))
        hover(probes, site, words)
        note(on_a_die=isinstance(site, DieSite))

    monkeypatch.setattr(Emulator, "stimulus", Emulator.stimulus.setter(watched_stimulus))
    monkeypatch.setattr(Probes, "hover", watched_hover)
    monkeypatch.setattr("builtins.input", lambda _: "")
    return seen


@pytest.mark.parametrize("station", [{}, MANUAL])
def test_no_device_gets_the_calibrations_power(lab, powers, station):
    def interrupt():
        raise KeyboardInterrupt

    plan = OWN | station | {"drift": {"every": 1}}
    with pytest.raises(KeyboardInterrupt):
        lab.run(bias=At((1, 0), interrupt), **plan)
    with refused("wafer-changed"):
        lab.run(bias=At(None, None), resume=True, **plan | {"device": {"power": "-20 dBm"}})
    lab.run(bias=At((2, 0), lab.drift), resume=True, **plan)
    assert lab.statuses == ["pass", "pass", "drifted", "pass"]
    assert 0 in powers[False] - powers[True]
    assert -25 in powers[True]
    assert {acquisition(path) for path in (lab.out / "data").iterdir()} == {(-25, 4)}
    for number in (1, 2):
        sweep = vnacal.load_calibration(lab.out / f"calibration-{number}.cal").analyzer["sweep"]
        assert (sweep["power_dbm"], sweep["averages"]) == (0, 1)


def test_settings_that_the_analyzer_cannot_take_stop_it_before_any_landing(lab):
    with pytest.raises(vnacal.SettingError):
        lab.run(analyzer="sim", device={"if_bandwidth": "1 kHz"})
    assert not lab.station.landings
    with refused("bad-input", match="above the limit"):
        lab.run(device={"power": "15 dBm"})


@pytest.mark.parametrize("key", ["setup", "kit", "switch_terms"])
def test_a_path_in_the_home_of_an_unknown_user_is_refused(lab, key):
    with pytest.raises(vnacal.InputError, match="~no-such-user"):
        lab.run(**{key: "~no-such-user/a.yaml"})


def test_a_setup_gives_settings_tags_dummies_and_limit_lines(lab):
    f, home = np.linspace(2e9, 40e9, 20), lab.folder / "sets"
    vnacal.write_network(open_ := padded(f)[1], home / "open.s2p")
    (home / "a.setup").write_text(
        "format: 1\ntags: {lot: L1, die: 9}\ndevice: {power: -20 dBm, averages: 2}\n"
        "deembed: {open: open.s2p}\nlimits:\n"
        "- {parameter: S21, quantity: db, side: upper, start: 2 GHz, stop: 4 GHz, value: 0 dB}"
    )
    plan = BRIEF | {"setup": "sets/a.setup", "device": {"averages": 4}, "dies": [[1, 0]]}
    with refused("grid-differs"):
        lab.run(**plan, sweep=PLAN["sweep"] | {"points": 21})
    assert not lab.station.landings
    lab.run(**plan)
    assert lab.statuses == ["fail"]
    saved = vnacal.read_network(path := lab.out / lab.rows[0]["file"])
    assert acquisition(path) == (-20, 4)
    assert {"Tag: lot = L1", "Tag: die = 1,0"} <= set(map(str.strip, saved.comments.splitlines()))
    cal = vnacal.load_calibration(lab.out / "calibration-1.cal")
    with_pads = cal.apply(vnacal.read_network(lab.out / "raw" / path.name))
    np.testing.assert_allclose(saved.y, with_pads.y - open_.y, atol=1e-8)
    assert "the setup's de-embedding is used" in lab.report
    assert "Devices' sweep" in lab.report
    assert "None, so a pass" not in lab.report
