"""Markers, limits, references and figures of the live view, on devices that are known exactly."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import skrf

import vnacal
from vnacal.devices.figures import row_of
from vnacal.errors import InputError
from vnacal.files.record import Correction, Record, header
from vnacal.files.tables import make_network
from vnacal.page.display.choices import DisplayChoices, RemovalChoice
from vnacal.page.display.display import Display, LiveSweep
from vnacal.page.display.removal import LiveRemoval
from vnacal.page.display.transistor import transistor_row
from vnacal.page.folder import Folder
from vnacal.page.screen import Screen as PageScreen
from vnacal.views.formats import FORMATS
from vnacal.views.traces import gaps_of
from vnacal_drivers.sim.devices import DEVICES

F = np.linspace(1e9, 41e9, 41)
STORED = Path(__file__).parents[1] / "project" / "limits1" / "attenuator.limits"


def calibrated(sweep, method="lrrm"):
    with vnacal.connect("sim") as vna:
        return vnacal.calibrate(vna, "iss-101-190", sweep=sweep, method=method)


def device(name, f=F):
    return make_network(f, DEVICES[name](f), 50, [])


class Screen:
    def __init__(self, cal, folder):
        self.display, self.network, self.port = (
            Display(cal, Folder(folder), DisplayChoices()),
            None,
            None,
        )

    def __call__(self, network=None, **fields):
        self.network = self.network if network is None else network
        sweep = LiveSweep(1, self.network, self.network, self.network, 0, 0, self.port)
        self.display.change(fields, sweep)
        charts = self.display.charts(sweep)
        json.dumps([charts, self.display.view(False)], allow_nan=False)
        return charts

    def limit(self, parameter, quantity, side, value, **more):
        given = {"parameter": parameter, "quantity": quantity, "side": side, "value": value} | more
        return self(limit_add="yes", **{f"limit_{key}": text for key, text in given.items()})

    @property
    def verdict(self):
        verdict = self.display.verdict(self.network)
        assert verdict == self.display.view(False)["limits"]["verdict"]
        return verdict and f"{verdict['headline']}: {verdict['text']}"


@pytest.fixture(scope="module")
def cal():
    return calibrated(vnacal.Sweep(F[0], F[-1], len(F)))


@pytest.fixture
def screen(cal, tmp_path):
    screen = Screen(cal, tmp_path)
    screen(device("attenuator"))
    return screen


def test_a_search_finds_a_notch_and_only_tracking_follows_it(screen):
    screen(device("notch"), marker_search="minimum")
    screen(marker_add="yes", marker_track="minimum")
    screen(marker_add="yes", marker_trace="S11 smith", marker_track="peak")
    moved = make_network(F, DEVICES["notch"](F * 20 / 30), 50, [])
    charts = screen(moved, format="phase")
    assert [m["frequency"] for m in charts["markers"]] == ["20 GHz", "30 GHz", "30 GHz"]
    charts = screen(marker_step="-2")
    assert (charts["markers"][2]["frequency"], charts["markers"][2]["tracks"]) == ("28 GHz", "")


def test_every_format_is_scikit_rfs_on_uneven_steps():
    fet = device("transistor", np.geomspace(1e9, 9e10, 30))
    fet.s *= np.exp(-2j * np.pi * 20e-12 * fet.f)[:, None, None]
    fet.z0 = [50, 75 + 5j]
    s22 = fet.s22
    for shown, truth in {
        "db": s22.s_db,
        "phase": s22.s_deg,
        "vswr": s22.s_vswr,
        "resistance": s22.z_re,
        "reactance": s22.z_im,
        "group-delay": 1e12 * s22.group_delay.real,
    }.items():
        assert FORMATS[shown].values(fet, 1, 1) == pytest.approx(truth.ravel(), rel=1e-9)


def test_a_delta_of_phase_takes_the_short_way_round(screen):
    # 20 ps turns by 7.2 degrees a gigahertz, and passes 180 degrees at 25 GHz.
    screen(marker="24 GHz", marker_delta="1")
    charts = screen(marker_add="yes", marker="27 GHz")
    phase = charts["panels"][2]
    assert [m["readout"] for m in phase["markers"]] == ["−172.8°", "165.6°"]
    assert (phase["delta"], charts["markers"][1]["delta"]) == ("Δ(2 − 1) −21.6°", "+3 GHz")
    assert "delta" not in screen(marker_remove="1")["panels"][2]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"marker_remove": "1"}, "last marker"),
        ({"marker_select": "2"}, "no such marker"),
        ({"marker_search": "middle"}, "peak or the minimum"),
        ({"marker_trace": "S11 vswr"}, "no such trace"),
        ({"figures_at": "30"}, "outside the sweep"),
        ({"limits_save": "none"}, "no limits"),
        ({"limits_load": "../a"}, "not inside the working folder"),
        ({"reference": "../a.s2p"}, "not inside the working folder"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(screen, fields, cause):
    before = screen()
    with pytest.raises(InputError, match=cause):
        screen(**fields)
    assert screen() == before


@pytest.mark.parametrize(
    ("limit", "more", "verdict"),
    [
        (("S21", "db", "lower", "-20,5 dB"), {}, "Pass: .* 0.5 dB at"),
        (("S21", "db", "upper", "-20.5"), {}, "Fail: .* 0.5 dB at"),
        (("S21", "db", "lower", "-21"), {"stop_value": "-19.9"}, "Fail: .* 0.1 dB at 41 GHz"),
        (("S21", "phase", "lower", "-70°"), {"start": "10G", "stop": "10G"}, "Fail: .* 2° at 10"),
        (("S21", "group-delay", "upper", "0.021 ns"), {}, "Pass: .* 1 ps at"),
        (("S11", "resistance", "upper", "1 kohm"), {}, "Pass"),
        (("S21", "db", "upper", "0"), {"start": "1.2G", "stop": "1.8G"}, "No verdict: .* no meas"),
        (("S21", "db", "upper", "0"), {"start": "50G", "stop": "60G"}, "No verdict: .* no meas"),
        (("S21", "db", "upper", "0"), {"stop": "42 GHz"}, "No verdict: .* beyond the sweep"),
        (("S21", "db", "upper", "0"), {"start": "0"}, "No verdict: .* beyond the sweep"),
        (("S21", "db", "upper", "-30"), {"stop": "42 GHz"}, "Fail"),
    ],
)
def test_a_limit_on_a_20_db_attenuator_of_20_ps(screen, limit, more, verdict):
    assert screen.verdict is None
    screen.limit(*limit, **more)
    assert re.match(verdict, screen.verdict), screen.verdict


@pytest.mark.parametrize(
    ("limit", "start", "stop", "verdict"),
    [
        # The phase is -172.8 degrees at 24 GHz, and -187.2, shown as 172.8, at 26 GHz.
        (("phase", "lower", "-175"), "2G", "30G", "No verdict: .* wraps .* 24 GHz"),
        (("phase", "upper", "175"), "2G", "30G", "No verdict: .* wraps"),
        (("phase", "lower", "-175"), "2G", "24.2G", "Pass"),
        (("phase", "lower", "-175"), "2G", "24.5G", "No verdict: .* end at 24.5 GHz"),
        # The magnitude falls from -20 dB at 30 GHz to -40 dB at 32 GHz.
        (("db", "lower", "-23"), "2G", "30.2G", "Pass"),
        (("db", "lower", "-23"), "2G", "30.4G", "No verdict: .* end at 30.4 GHz"),
        (("db", "upper", "-35"), "31.6G", "40G", "Pass"),
        (("db", "upper", "-35"), "31.4G", "40G", "No verdict: .* end at 31.4 GHz"),
    ],
)
def test_a_limit_that_is_crossed_between_two_points_does_not_pass(
    screen, limit, start, stop, verdict
):
    coarse = device("attenuator", np.arange(2e9, 41e9, 2e9))
    coarse.s[coarse.f > 31e9] /= 10
    screen.limit("S21", *limit, start=start, stop=stop)
    found = screen.display.verdict(coarse)
    assert re.match(verdict, f"{found['headline']}: {found['text']}"), found


@pytest.mark.filterwarnings("ignore:Frequency values")  # two of the segments share a point
def test_a_limit_across_two_segments_does_not_pass(screen):
    segments = device("attenuator", np.r_[F[:5], F[4:8], F[30:]])
    for start, stop, headline in [
        ("1G", "41G", "No verdict"),
        ("1G", "9G", "No verdict"),
        ("30G", "41G", "No verdict"),
        ("1G", "8G", "Pass"),
        ("31G", "41G", "Pass"),
    ]:
        screen(limits_clear="yes")
        screen.limit("S21", "db", "upper", "0", start=start, stop=stop)
        verdict = screen.display.verdict(segments)
        assert verdict["headline"] == headline
        assert ("from 8 GHz to 31 GHz" in verdict["text"]) == (headline != "Pass")


@pytest.mark.parametrize("f", [F, F[:1], F[:2], np.geomspace(1e3, 1e11, 5), np.r_[F / 100, F]])
def test_a_coarse_or_uneven_sweep_has_no_gap(f):
    assert gaps_of(f) == []


def test_a_device_turned_round_is_judged_on_all_four(tmp_path):
    with vnacal.connect("sim?test_set=one-path") as vna:
        sweep = vnacal.Sweep(F[0], F[-1], len(F))
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=sweep, method="one-path")
        raw = vnacal.measure_raw(vna, cal)
    screen = Screen(cal, tmp_path)
    screen(cal.uncertainty(raw, forward_only=True).network)
    screen.limit("S22", "vswr", "upper", "1.01")
    assert "S22 is not measured" in screen.verdict
    assert screen.display.verdict(device("transistor"))["headline"] == "Fail"


def test_a_phase_beside_180_degrees_keeps_its_whole_uncertainty(tmp_path):
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(F[0], F[-1], len(F)))
        vna.bench.connect("attenuator")
        raw = vnacal.measure_raw(vna, cal)
    # Turns the transmission at 25 GHz to 179.99 degrees.
    raw.s[:, 1, 0] *= np.exp(1j * np.radians(179.99 - cal.apply(raw).s_deg[24, 1, 0]))
    sweep = LiveSweep(1, raw, cal.apply(raw), cal.apply(raw), 0, 0)
    display = Display(cal, Folder(tmp_path), DisplayChoices())
    display.change({"band": "yes", "marker": "25 GHz"}, sweep)
    phase, reach = display.charts(sweep)["panels"][2]["readout"].split(" ±")
    low, high = (end[24, 1, 0] for end in cal.uncertainty(raw).phase_deg)
    assert (phase, float(reach)) == ("180.0°", pytest.approx((high - low) / 2, rel=0.05))


def test_the_smith_chart_names_its_impedance_and_waveguide_has_only_a_label(screen, tmp_path):
    at_75 = make_network(F, DEVICES["line"](F), 75, [])
    assert screen(at_75)["panels"][0]["centre"] == "Z0 = 75 Ω"
    assert "label" not in screen.display.view(False)["shading"]
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, "wr90", sweep=vnacal.Sweep(8.2e9, 12.4e9, 8), method="trl")
    assert (
        "50 Ω is only a label"
        in Display(cal, Folder(tmp_path), DisplayChoices()).view(False)["shading"]
    )


def test_a_state_has_the_view_and_the_charts_of_one_sweep():
    screen, latest = PageScreen(0), {"sweep": 1}

    def view():
        if latest["sweep"] == 1:  # the next sweep comes while the view waits for its lock
            latest["sweep"] = 2
            screen.update(charts=dict(latest))
        return dict(latest)

    screen.show("live", view, [], charts=dict(latest))
    state = screen.state()
    assert state["view"] == state["charts"] == {"sweep": 2}


def test_what_is_missing_or_stale_never_passes(screen):
    screen.limit("S11", "vswr", "upper", "100")
    assert screen.verdict.startswith("Pass")
    for verdict in (
        screen.display.view(True)["limits"]["verdict"],
        *screen.display.view(True)["limits"]["lines"],
        screen.display.verdict(screen.network, stale=True),
    ):
        assert verdict["headline"] == "No verdict"
    oscillating = device("attenuator")
    oscillating.s[4, 0, 0] = 1.2
    screen(oscillating)
    assert screen.verdict.startswith("No verdict") and "no value at 5 GHz" in screen.verdict


def test_a_one_port_is_judged_and_compared_as_its_own_port(screen, tmp_path):
    vnacal.write_network(device("transistor"), tmp_path / "a.s2p")
    screen(memory="yes", format="gains")
    screen.limit("S11", "db", "upper", "0")
    screen.port = 2
    screen.display.fit(2)
    charts = screen(device("attenuator").s22, reference="a.s2p")
    assert "S11 is not measured" in screen.verdict
    reference, _ = charts["panels"][1]["traces"]
    assert reference["y"] == pytest.approx(device("transistor").s_db[:, 1, 1], abs=1e-4)


def test_nothing_passes_where_the_calibration_is_unreliable(tmp_path):
    screen = Screen(calibrated(vnacal.Sweep(F[0], F[-1], len(F)), "trl"), tmp_path)
    screen(device("attenuator"))
    screen.limit("S21", "db", "upper", "0", start="30 GHz")
    assert screen.verdict.startswith("Pass")
    screen.limit("S21", "db", "upper", "0")
    assert screen.verdict.startswith("No verdict") and "unreliable" in screen.verdict


@pytest.mark.parametrize(
    ("limit", "more", "cause"),
    [
        (("S21", "vswr", "upper", "2"), {}, "only S11 and S22"),
        (("S21", "db", "upper", "3 ohm"), {}, "not a value in dB"),
        (("S21", "db", "upper", "nan"), {}, "not a value in dB"),
        (("S21", "db", "upper", ""), {}, "no value"),
        (("S21", "phase", "upper", "270"), {}, "-180 to 180"),
        (("S21", "db", "upper", "0"), {"start": "10"}, "did you mean '10 GHz'"),
        (("S21", "db", "upper", "0"), {"start": "9G", "stop": "8G"}, "below the start"),
    ],
)
def test_a_senseless_limit_is_refused(screen, limit, more, cause):
    with pytest.raises(InputError, match=cause):
        screen.limit(*limit, **more)


def test_the_stored_limits_file_opens_and_is_written_alike(screen, tmp_path):
    shutil.copy(STORED, tmp_path)
    screen(limits_load="attenuator")
    lines = [line["limit"] for line in screen.display.view(False)["limits"]["lines"]]
    assert lines == [
        "S21 magnitude ≥ −20.5 dB to −21 dB, 2 GHz to 40 GHz",
        "S11 VSWR ≤ 1.1, 1 GHz to 26.5 GHz",
        "S21 group delay ≤ 25 ps, 1 GHz to 41 GHz",
    ]
    assert screen.verdict == "Pass: All 3 limits are met."
    screen(limits_save="copy")
    assert (tmp_path / "copy.limits").read_text() == STORED.read_text()
    screen(limit_remove=lines[0], limits_save="copy")
    assert sum(p.read_text() == STORED.read_text() for p in tmp_path.rglob("copy*")) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format: 1", "format: 2", "newer vnacal"),
        ("side: upper", "side: above", "limit 2, line 13: side"),
        ("stop_value", "end_value", "unknown key 'end_value'"),
        ("  value: 25.0 ps\n", "", "limit 3: the key 'value' is missing"),
        ("- parameter: S11", "- S11\n- parameter: S11", "limit 2: expected"),
    ],
)
def test_a_bad_limits_file_is_refused_whole(screen, tmp_path, old, new, cause):
    (tmp_path / "bad.limits").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        screen(limits_load="bad.limits")
    assert screen.verdict is None


def test_a_reference_keeps_its_own_grid_and_is_converted_to_50_ohm(screen, tmp_path):
    f = np.linspace(0.5e9, 60.5e9, 13)
    at_75 = skrf.Network(f=f, s=DEVICES["transistor"](f), z0=50)
    at_75.renormalize(75)
    at_75.write_touchstone(tmp_path / "golden.s2p")
    charts = screen(reference="golden.s2p")
    reference = charts["panels"][1]["traces"][0]
    assert reference["x"] == pytest.approx(f[1:9] / 1e9)
    assert reference["y"] == pytest.approx(device("transistor", f).s_db[1:9, 1, 0], abs=1e-4)
    assert dict(charts["legend"])["reference"] == "golden.s2p (converted to 50 Ω)"


def test_a_reference_is_drawn_only_where_it_was_measured(screen, tmp_path):
    def where(charts):
        return {panel["title"] for panel in charts["panels"] if len(panel["traces"]) == 2}

    vnacal.write_network(device("transistor").s11, tmp_path / "a.s1p")
    with pytest.raises(InputError, match="S11 or S22"):
        screen(reference="a.s1p")
    assert where(screen(reference="a.s1p", reference_as="S22")) == {"S22"}
    assert where(screen(format="gains")) == set()
    half = make_network(
        F,
        DEVICES["transistor"](F) * [1, 0],
        50,
        [header([], Record(corrections=(Correction("a", forward_only=True),)))],
    )
    vnacal.write_network(half, tmp_path / "half.s2p")
    assert where(screen(reference="half.s2p", format="overview")) == {"S11", "S21"}


@pytest.mark.parametrize(
    ("f", "z0", "comment", "cause"),
    [
        (F + 50e9, 50, "", "no point inside"),
        (F, 1, "", "1 ohm"),
        (F, 50, "Raw ratios, not corrected", "raw data"),
        (
            F,
            75,
            header([], Record(corrections=(Correction("a", forward_only=True),))),
            "forward only",
        ),
    ],
)
def test_a_reference_that_cannot_be_compared_is_refused(screen, tmp_path, f, z0, comment, cause):
    vnacal.write_network(make_network(f, DEVICES["line"](f), z0, [comment]), tmp_path / "a.s2p")
    with pytest.raises(InputError, match=cause):
        screen(reference="a.s2p")


def test_the_gains_are_scikit_rfs_and_the_figures_the_commands(screen, cal, cli, tmp_path):
    fet = device("transistor")
    charts = screen(fet, format="gains", figures_at="30.5 GHz")
    truths = (abs(fet.h[:, 1, 0]) ** 2, fet.unilateral_gain, fet.max_gain)
    for panel, truth in zip(charts["panels"], truths, strict=True):
        assert panel["traces"][0]["y"] == pytest.approx(10 * np.log10(truth), abs=1e-4)
    vnacal.write_network(fet, tmp_path / "fet.s2p")
    (row,) = json.loads(cli("figures", "fet.s2p", "--at", "30.5GHz", "--json").stdout)["rows"]
    for name in ("ft_hz", "fmax_hz"):
        assert charts["figures"][name] == pytest.approx(row[name], rel=1e-6)
        assert screen.display.figures(fet)[name] == charts["figures"][name]
    assert "Not de-embedded" in charts["figures"]["cautions"][0]
    removal = LiveRemoval(Folder(tmp_path), cal, RemovalChoice())
    removal.choose({"deembed": "yes", "delay": "1 ps"}, None, None)
    screen.display.follow(removal)
    (caution,) = screen(figures_at="1 GHz")["figures"]["cautions"]
    assert "does not fall by 20 dB" in caution


@pytest.mark.parametrize("name", ["line", "attenuator", "notch", "air", "isolator"])
def test_a_passive_device_has_no_ft_even_with_a_calibrations_errors(screen, name):
    s = DEVICES["line"](F) * [[1, 0], [0.9, 1]] if name == "isolator" else DEVICES[name](F)
    noise = np.random.default_rng(1).normal(0, 1e-3, (*s.shape, 2)) @ [1, 1j]
    network = make_network(F, s * [[1.03, 1.05], [1.02, 1.03]] + noise, 50, [])
    for index in range(0, len(F), 5):
        figures = screen(network, format="gains", marker_index=str(index))["figures"]
        assert (figures["ft_hz"], figures["fmax_hz"]) == (None, None)
        assert "no gain" in figures["cautions"][0] and screen.display.figures(network) is None


def test_real_transistors_keep_their_ft(real_data):
    path = real_data / "ihp-sg13g2-hbt" / "spar_vcb025.mdm"
    networks = [network for _, network in vnacal.read_networks(path).networks(None)]
    working = [one for one in networks if row_of(one, 30e9)["ft_hz"] > 30e9]
    assert working and all(transistor_row(one, 30e9) for one in working)
