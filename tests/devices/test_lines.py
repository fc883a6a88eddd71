import inspect
from pathlib import Path

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy.constants import c

import vnacal
from support import real_sets
from support.coded import refused, warned
from support.synthetic import network
from support.transistors import FT, F, fet, matrix
from vnacal.devices.options import OPTIONS
from vnacal.files import released_headers
from vnacal.files.record import record_of

pytestmark = pytest.mark.filterwarnings("error")
OHMS, EPS = 40.0, 6.25
GAMMA = 2j * np.pi * F * EPS**0.5 / c + 3000 / 8.685889638 * np.sqrt(F / 1e9) / 100
LINE = "type: line, eps_eff: 6.25"


def line(length_m, ohms=OHMS, gamma=GAMMA):
    cosh, sinh = np.cosh(gamma * length_m), np.sinh(gamma * length_m)
    abcd = matrix(cosh, ohms * sinh, sinh / ohms, cosh)
    return skrf.Network(f=F, f_unit="Hz", s=skrf.network.a2s(abcd, 50), z0=50)


def kit(*standards):
    Path("kit.yaml").write_text("format: 1\nstandards:\n  " + "\n  ".join(standards))
    return vnacal.load_kit("kit.yaml")


def trl(z0="", lengths_um=(1000, 4000), **options):
    lines = {"thru": 0} | {f"line{um}": um for um in lengths_um}
    entries = (f"{name}: {{{LINE}, length: {um} um{z0}}}" for name, um in lines.items())
    raw = {name: line(um * 1e-6) for name, um in lines.items()}
    raw["short"] = network(F, matrix(-1 + 0 * F, 0, 0, -1))
    standards = kit(*entries, "short: {type: short}")
    return vnacal.solve(standards, raw, method="mtrl", switch_terms="none", **options)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def feed():
    loss = f"{{db: 0.03, delay: {1e9 * EPS**0.5 / c} ps, at: 1 GHz}}"
    return kit(f"feed: {{{LINE}, length: 1 mm, z0: 40 ohm, loss: {loss}}}")


FED = line(200e-6) ** fet() ** line(300e-6)
LENGTHS = (200e-6, 300e-6)


def test_each_typed_option_is_an_argument_of_deembed():
    arguments = set(inspect.signature(vnacal.deembed).parameters) - {"data", "array", "check"}
    assert {each.argument for each in OPTIONS} == arguments - {"temperature_k"}  # only for files


def test_a_kits_line_gives_the_device_where_a_delay_does_not(feed):
    delays = np.array(LENGTHS) * EPS**0.5 / c
    by_delay = vnacal.deembed(FED, delay_s=delays)
    assert abs(abs(by_delay.h[29, 1, 0]) * 30e9 / FT - 1) > 0.03
    for distance in ({"length_m": LENGTHS}, {"delay_s": delays}):
        assert_allclose(vnacal.deembed(FED, line=feed, **distance).s, fet().s, atol=1e-8)
    outward = vnacal.deembed(fet(), line=feed, length_m=(-200e-6, -300e-6))
    assert_allclose(outward.s, FED.s, atol=1e-8)
    one_port = vnacal.deembed(line(1e-3) ** fet().s11, line=feed, length_m=1e-3)
    assert_allclose(one_port.s, fet().s11.s, atol=1e-8)


@pytest.mark.parametrize("z0", [75, (30, 60), 45 - 8j])
def test_the_data_may_have_any_reference_impedance(feed, z0):
    measured = FED.copy()
    measured.renormalize(np.broadcast_to(z0, (len(F), 2)))
    assert_allclose(vnacal.deembed(measured, line=feed, length_m=LENGTHS).z, fet().z, atol=1e-3)


@pytest.mark.parametrize(("z0", "ohms"), [("", OHMS), (", z0: 40 ohm", 50)])
def test_a_result_of_trl_keeps_its_reference(z0, ohms):
    cal = trl(z0)
    bare = vnacal.deembed(cal.apply(FED), line=cal, length_m=LENGTHS)
    assert_allclose(bare.s, fet(z0=ohms).s, atol=1e-7)


def test_a_kits_line_cannot_be_taken_from_data_whose_impedance_is_only_assumed(feed):
    with warned("line-impedance-assumed"):
        wrong = vnacal.deembed(trl().apply(FED), line=feed, length_m=LENGTHS)
    assert abs(wrong.s - fet(z0=OHMS).s).max() > 0.05
    right = vnacal.deembed(trl(", z0: 40 ohm").apply(FED), line=feed, length_m=LENGTHS)
    assert_allclose(right.s, fet().s, atol=1e-7)


def test_another_calibrations_result_needs_the_lines_impedance():
    corrected = trl(", z0: 40 ohm", (900, 4100)).apply(FED)
    bare = vnacal.deembed(corrected, line=trl(", z0: 40 ohm"), length_m=LENGTHS)
    assert_allclose(bare.s, fet().s, atol=1e-7)
    with warned("line-impedance-assumed"):
        vnacal.deembed(corrected, line=trl(), length_m=LENGTHS)


@pytest.mark.parametrize("label", [50, 1, 480])
def test_a_waveguide_is_matched_under_any_label(label):
    f = np.linspace(8.2e9, 12.4e9, 5)
    beta = 2 * np.pi * np.sqrt(f**2 - 6.55714e9**2) / c
    short = skrf.Network(f=f, f_unit="Hz", s=-np.exp(-2j * beta * 0.02), z0=label)
    assert_allclose(vnacal.deembed(short, line="wr90", length_m=0.02).s, -1, atol=1e-3)


def test_a_line_that_is_not_known_there():
    cal = trl(", z0: 40 ohm", (1500,))  # half a wave at 40 GHz
    with warned("line-unreliable"):
        bare = vnacal.deembed(FED, line=cal, length_m=LENGTHS)
    (doubt,) = record_of(bare.comments).doubts
    assert doubt.band_hz == (36e9, 44e9)
    for f, interpolate in ((F[:9] + 0.5e9, False), (F + 1e9, True)):
        with refused("grid-differs"):
            vnacal.deembed(fet(f), line=cal, length_m=1e-4, interpolate=interpolate)
    between = vnacal.deembed(fet(F[5:30] + 0.5e9), line=cal, length_m=1e-4, interpolate=True)
    assert len(between.f) == 25


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"length_m": 1e-4}, "needs `line`"),
        ({"line": "wr90"}, "how far"),
        ({"line": "wr90", "length_m": 1e-4, "delay_s": 1e-12}, "how far"),
        ({"line": "wr90", "length_m": 100}, "the length is 100 m"),
        ({"line": "ideal", "length_m": 1e-4}, "has no line"),
        ({"line": "kit.yaml", "delay_s": 1e-12}, "not all alike"),
        ({"line": "kit.yaml", "line_name": "a", "length_m": 1e-4}, "no length"),
        ({"line": "iss-101-190", "length_m": 2}, "loses"),
        ({"line": "line.s2p", "length_m": 1e-4}, "no calibration or kit"),
    ],
)
def test_what_cannot_be_done(options, said):
    kit("a: {type: line, delay: 1 ps}", "b: {type: line, delay: 2 ps, z0: 25 ohm}")
    with pytest.raises(vnacal.InputError, match=said):
        vnacal.deembed(FED, **options)


def test_the_command_and_a_setup_record_the_step(cli):
    trl(", z0: 40 ohm").save("trl.cal")
    vnacal.write_network(FED, "dut.s2p")
    flags = ("--line", "trl.cal", "--length", "200um,300um")
    assert cli("deembed", "dut.s2p", *flags, "--out", "bare.s2p").exit_code == 0
    bare = vnacal.read_network("bare.s2p")
    assert_allclose(bare.s, fet().s, atol=1e-7)
    (step,) = record_of(bare.comments).removals
    assert released_headers.removals(bare.comments)[0]["how"] == list(step.how)
    Path("a.setup").write_text("format: 1\ndeembed: {line: trl.cal, length: [200 um, 300 um]}")
    with refused("de-embedded-before"):
        vnacal.deembed(bare, **vnacal.load_setup("a.setup").fields()["deembed"])


@pytest.mark.parametrize("options", [{}, {"line_impedance": "1.49 pF/cm"}])
def test_a_real_line_that_the_calibration_never_saw_becomes_a_thru(real_data, options):
    standards, raw, terms = real_sets.wafer(real_data)
    unseen = raw.pop("line1800")
    cal = vnacal.solve(standards, raw, method="mtrl", switch_terms=terms, **options)
    error = abs(vnacal.deembed(cal.apply(unseen), line=cal, length_m=900e-6).s - [[0, 1], [1, 0]])
    assert np.median(error.max(axis=(1, 2))) < 0.025  # its delay alone leaves 0.06
