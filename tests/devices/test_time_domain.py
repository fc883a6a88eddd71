"""The time domain and gating, against circuits whose echoes are known."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import skrf
from scipy.optimize import least_squares

import vnacal
from support import lrrm_real
from support.coded import refused, warned
from vnacal.devices.mixtures import mixtures
from vnacal.files.record import Correction, Gate, Record, header, record_of, tags_of

F = np.linspace(10e6, 20e9, 1601)
STEPPED = [(50, 0.5e-9), (75, 0.25e-9)]  # impedance and one-way delay; echoes at 1 and 1.5 ns


def network(f, s, z0=50, record=None):
    made = skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=z0, name="dut")
    made.comments = header([], record or Record())
    return made


def line(f, sections=STEPPED, end=50):
    z = end + 0j * f
    for impedance, delay in reversed(sections):
        tangent = 1j * np.tan(2 * np.pi * f * delay)
        z = impedance * (z + impedance * tangent) / (impedance + z * tangent)
    return network(f, (z - 50) / (z + 50))


def echo(f, size, time_s):
    return size * np.exp(-2j * np.pi * f * time_s)


def two_port(record=None):
    s11, s21 = echo(F, 0.1, 1e-9) + echo(F, 0.2, 4e-9), echo(F, 0.9, 2e-9)
    return network(F, np.array([[s11, s21], [s21, s11]]).T, record=record)


def codes(result):
    return [finding.code for finding in result.findings]


def gated(*arguments, **options):
    with warned("gate-band-edges") as caught:
        result = vnacal.gate(*arguments, **options)
    return result, {each.message.finding.code: each.message.finding for each in caught}


@pytest.mark.parametrize(
    "f",
    [
        np.linspace(0, 20e9, 401),
        np.linspace(50e6, 20e9, 400),
        F,
        np.linspace(300e3, 8.5e9, 201),
        np.linspace(45e6, 26.5e9, 801).round(-4),
        np.linspace(1e9, 50e9, 1601),
    ],
    ids=["0 Hz", "harmonic", "not harmonic", "from 300 kHz", "rounded", "from 1 GHz"],
)
@pytest.mark.parametrize("end", [50, 75])
def test_a_stepped_line_reads_its_impedances_on_any_even_sweep(f, end):
    tdr = vnacal.time_domain(line(f, end=end))
    at = np.interp([0.5e-9, 1.25e-9, 4e-9], tdr.time_s, tdr.impedance_ohm)
    assert at == pytest.approx([50, 75, end], abs=0.15)
    assert tdr.dc == pytest.approx((end - 50) / (end + 50), abs=0.002)
    assert codes(tdr) == []


@pytest.mark.parametrize("window", ["none", "normal", "maximum"])
@pytest.mark.parametrize("response", ["impulse", "band-pass"])
def test_an_echo_has_its_size_its_place_and_the_stated_width(response, window):
    result = vnacal.time_domain(
        network(F, echo(F, 0.3, 5e-9)), response=response, window=window, permittivity=4
    )
    assert result.values.max() == pytest.approx(0.3, rel=0.01)
    assert result.distance_m[result.values.argmax()] == pytest.approx(0.3747, abs=0.001)
    fine = np.linspace(4e-9, 6e-9, 20001)
    width = np.ptp(fine[np.interp(fine, result.time_s, result.values) > 0.15])
    assert width == pytest.approx(result.resolution_s, rel=0.02)


def test_a_transmission_goes_one_way_and_has_no_impedance():
    result = vnacal.time_domain(two_port(), "s21", velocity_factor=1, start="50 cm", stop="70cm")
    assert np.interp(0.45, result.values, result.distance_m) == pytest.approx(0.5996, abs=0.001)
    assert result.distance_m[[0, -1]] == pytest.approx([0.5, 0.7], abs=0.002)
    assert result.impedance_ohm is None


def test_an_open_is_never_a_negative_impedance(tmp_path):
    tdr = vnacal.time_domain(network(F, echo(F, 1.001, 1e-9)))
    assert tdr.impedance_ohm.min() > 49
    tdr.save(tmp_path / "open.csv")
    tdr.save(tmp_path / "open.png")
    assert np.loadtxt(tmp_path / "open.csv", delimiter=",", skiprows=1)[-1, 1] == np.inf
    assert (tmp_path / "open.csv").read_text().split(",")[-2] == "inf"


def test_a_waveguide_band_gives_band_pass_alone():
    f = np.linspace(8.2e9, 12.4e9, 201)
    guide = network(f, echo(f, 0.2, 30e-9))
    result = vnacal.time_domain(guide)
    assert (result.response, result.dc) == ("band-pass", None)
    assert result.time_s[result.values.argmax()] == pytest.approx(30e-9, abs=0.03e-9)
    with refused("far-from-dc"):
        vnacal.time_domain(guide, response="step")


def test_a_level_that_rests_on_a_bad_value_at_0_hz_is_doubted():
    slow = line(F, end=50 + 1 / (2j * np.pi * F * 300e-12))
    invented = line(np.linspace(0, 20e9, 401), end=75)
    invented.s[0] = 0
    for each in (slow, invented):
        with warned("time-level-uncertain"):
            vnacal.time_domain(each)


@pytest.mark.parametrize(("start_hz", "time_s"), [(50e6, 19e-9), (10e6, 14e-9)])
def test_an_echo_beyond_the_range_is_reported(start_hz, time_s):
    f = start_hz + 50e6 * np.arange(400)
    with warned("time-wrapped"):
        result = vnacal.time_domain(network(f, echo(f, 0.1, time_s)))
    assert result.alias_free_s[1] < time_s
    with refused("time-beyond-range"):
        vnacal.time_domain(line(f), stop=time_s)


def test_an_impedance_needs_corrected_data_and_a_true_reference():
    complex_z0 = line(F)
    complex_z0.renormalize(40 - 10j)
    tdr = vnacal.time_domain(complex_z0)
    assert np.interp(1.25e-9, tdr.time_s, tdr.impedance_ohm) == pytest.approx(75, abs=0.1)
    for labelled in (network(F, line(F).s, z0=1), two_port(Record(z0_label="line"))):
        with warned("impedance-is-label"):
            assert vnacal.time_domain(labelled).impedance_ohm is None
    with warned("not-corrected"):
        assert vnacal.time_domain(two_port(Record(raw=True))).impedance_ohm is None


def test_what_cannot_be_transformed_or_gated_is_refused():
    forward = two_port(Record(corrections=(Correction("a", forward_only=True),)))
    for code, call in [
        ("sweep-uneven", lambda: vnacal.time_domain(line(np.geomspace(1e7, 2e10, 201)))),
        ("sweep-uneven", lambda: vnacal.gate(line(np.delete(F, 800)), 0, 1e-9)),
        ("forward-only", lambda: vnacal.time_domain(forward, "S22")),
        ("not-corrected", lambda: vnacal.gate(two_port(Record(raw=True)), 0, 1e-9)),
        ("gate-too-narrow", lambda: vnacal.gate(line(F), "1 ns", "1.1 ns")),
        ("time-beyond-range", lambda: vnacal.gate(line(F), 1, 2)),
        ("bad-input", lambda: vnacal.gate(line(F), 2e-9, 1e-9)),
        ("bad-input", lambda: vnacal.time_domain(line(F), velocity_factor=66)),
        ("bad-input", lambda: vnacal.time_domain(line(F), stop="3 cm")),
    ]:
        with refused(code):
            call()
    assert record_of(gated(forward, 0, 3e-9)[0].comments).gates[0].parameters == ("S11", "S21")


@pytest.mark.parametrize(
    ("name", "response"),
    [
        ("dc_40g_low_pass_impulse", "impulse"),
        ("dc_50g_low_pass_impulse", "impulse"),
        ("10g_40g_band_pass_impulse", "band-pass"),
        ("10g_50g_band_pass_impulse", "band-pass"),
    ],
)
def test_impulses_agree_with_metas(real_data, name, response):
    folder = real_data / "metas-time-domain"
    short = vnacal.read_network(folder / f"short_10ps_{name[: name.index('0g_', 3) + 2]}.s1p")
    ps, theirs = np.loadtxt(folder / f"short_10ps_{name}.csv", delimiter=";", skiprows=1).T
    with warnings.catch_warnings(action="ignore"):  # their short is an open at 0 Hz
        ours = vnacal.time_domain(short, response=response, window="none")
    assert np.interp(ps * 1e-12, ours.time_s, ours.values) == pytest.approx(theirs, abs=1e-5)


def test_the_real_stepped_line_reads_as_the_line_that_fits_it(real_data):
    f = np.linspace(1e9, 50e9, 197)
    board = network(f, lrrm_real.microstrip(real_data, "thru").witness)

    def misfit(x):
        """Of one lossy line, by its impedance, delay and loss."""
        r, p = (x[0] - 50) / (x[0] + 50), echo(f, np.exp(-x[2] * np.sqrt(f / 1e9)), x[1] * 1e-12)
        model = np.array([r * (1 - p**2), p * (1 - r**2)]) / (1 - (r * p) ** 2)
        return np.abs(model.T - board.s[:, :, 0])[f < 20e9].ravel()

    expected = least_squares(misfit, [70, 40, 0]).x[0]
    for parameter in ("S11", "S22"):
        tdr = vnacal.time_domain(board, parameter)
        at = np.interp([40e-12, 1e-9], tdr.time_s, tdr.impedance_ohm)
        assert at == pytest.approx([expected, 50], abs=1.5)
        assert codes(tdr) == []
    assert codes(vnacal.time_domain(board, "S21")) == []


@pytest.mark.parametrize("span", [(0.8e-9, 1.2e-9), (-3e-9, 1.3e-9), (0.7e-9, 2.7e-9)])
def test_a_gate_parts_a_connector_from_the_load_within_the_stated_band(span):
    y = 2j * np.pi * F * 0.1e-12 * 50
    connector, through, load = -y / (2 + y), 2 / (2 + y), echo(F, 0.3, 2e-9)
    cable = network(F, echo(F, 1, 1e-9) * (connector + through**2 * load / (1 - connector * load)))
    kept, found = gated(cable, *span)
    assert list(found) == ["gate-band-edges"]
    low, high = found["gate-band-edges"].values["trusted_hz"]
    assert high - low > 0.85 * 20e9
    error = np.abs(kept.s[:, 0, 0] - echo(F, connector, 1e-9))
    assert error[(low <= F) & (high >= F)].max() < 0.02 * (0.3 + 0.3)  # of both echoes
    assert gated(cable, *span, remove=True)[0].s + kept.s == pytest.approx(cable.s)


def test_a_gate_reaches_an_echo_late_in_the_period():
    late = echo(F, 0.1, 60e-9)
    kept, _ = gated(network(F, late + echo(F, 0.5, 1e-9)), 59e-9, 61e-9)
    assert kept.s[100:-100, 0, 0] == pytest.approx(late[100:-100], abs=1e-3)


def test_a_gate_that_cuts_an_echo_or_the_main_path_is_doubted():
    assert "gate-cuts-echo" in gated(two_port(), 0.91e-9, 3e-9)[1]
    assert "gate-drops-transmission" in gated(two_port(), 0, 1.5e-9)[1]
    result, found = gated(two_port(), 0, 1.5e-9, parameters=["S11"])
    assert list(found) == ["gate-band-edges"]
    assert np.array_equal(result.s[:, :, 1], two_port().s[:, :, 1])


def test_the_commands_write_a_table_and_record_a_gate(cli):
    vnacal.write_network(vnacal.tag(two_port(), {"die": "7"}), "lot/a.s2p")
    vnacal.write_network(two_port(), "lot/b.mdm")
    assert cli("time", "lot/a.s2p", "--parameter", "S11", "--out", "a.csv").exit_code == 0
    assert Path("a.csv").read_text().startswith("time_s,impedance_ohm,step\n")
    time_s, ohm, _ = np.loadtxt("a.csv", delimiter=",", skiprows=1).T
    assert np.interp(2e-9, time_s, ohm) == pytest.approx(50 * 1.1 / 0.9, abs=0.05)

    assert cli("gate", "lot", "--start", "-1ns", "--stop", "3ns", "--out", "gated").exit_code == 0
    for name in ("a.s2p", "b.mdm"):
        facts = json.loads(cli("info", f"gated/{name}", "--json").stdout)
        assert [(gate["start_s"], gate["stop_s"]) for gate in facts["gates"]] == [(-1e-9, 3e-9)]
        assert [finding["code"] for finding in facts["findings"]] == ["gate-band-edges"]
    with warned("gate-band-edges"):
        result = vnacal.read_network("gated/a.s2p")
    assert tags_of(result) == {"die": "7"}
    assert result.s[800, 0, 0] == pytest.approx(echo(F[800], 0.1, 1e-9), abs=1e-3)
    (mixed,) = mixtures([("gated", record_of(result.comments)), ("plain", Record())])
    assert mixed.code == "gated-unalike"


def test_a_stored_gate_stays_readable():
    stored = (
        'vnacal record: {"format": 1, "gates": [{"start_s": 6e-10, "stop_s": 1.3e-09,'
        ' "parameters": ["S11"], "removed": true}]}'
    )
    assert record_of(stored).gated == [Gate(0.6e-9, 1.3e-9, ("S11",), removed=True)]


def test_gating_says_what_it_leaves_out():
    noisy = two_port()
    noisy.set_noise_a(noisy.frequency, nfmin_db=1, gamma_opt=0, rn=10)
    result, found = gated(noisy, 0, 3e-9)
    assert "data-left-out" in found
    assert not result.noisy
