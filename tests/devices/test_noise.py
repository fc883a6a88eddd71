"""Noise parameters are de-embedded, against nodal analysis and scikit-rf's cascade."""

import warnings

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.constants import K_BOLTZMANN

import vnacal
from support.coded import refused, warned
from vnacal.files.record import record_of

F = np.linspace(1e9, 40e9, 40)
GATE, DRAIN, SOURCE = 2, 3, 4  # after the two ports; None is the ground


class Circuit:
    """Nodal analysis, with a noise current beside every conductance."""

    def __init__(self, f=F):
        self.f, self.jw = f, 2j * np.pi * f
        self.y, self.c = np.zeros((2, len(f), 5, 5), dtype=complex)

    def _across(self, a, b):
        return np.array([(node == a) - (node == b) for node in range(5)])

    def add(self, a, b, y, kelvin=0):
        y, pattern = y + 0 * self.jw, np.outer(self._across(a, b), self._across(a, b))
        self.y += y[:, None, None] * pattern
        self.c += 4 * K_BOLTZMANN * kelvin * y.real[:, None, None] * pattern
        return self

    def pads(self, kelvin):
        jw = self.jw
        self.add(0, None, 1 / (300 + 1 / (jw * 25e-15)), kelvin)
        self.add(1, None, 1 / (200 + 1 / (jw * 30e-15)), kelvin)
        self.add(0, 1, 1e-4 + jw * 3e-15, kelvin)
        self.add(0, GATE, 1 / (3 + jw * 40e-12), kelvin)
        self.add(1, DRAIN, 1 / (2 + jw * 50e-12), kelvin)
        return self.add(SOURCE, None, 1 / (1 + jw * 8e-12), kelvin)

    def fet(self, gate=GATE, drain=DRAIN, source=SOURCE):
        self.add(gate, source, 1 / (6 + 1 / (self.jw * 60e-15)), 300)
        self.add(gate, drain, self.jw * 10e-15).add(drain, source, 4e-3, 2500)
        self.y += 0.05 * np.outer(self._across(drain, source), self._across(gate, source))
        return self

    def network(self, noisy=True):
        inner = self.y[:, 2:, 2:] + 1e-14 * np.eye(3)
        onto_ports = np.zeros((len(self.f), 2, 5), dtype=complex) + np.eye(2, 5)
        onto_ports[:, :, 2:] = -self.y[:, :2, 2:] @ np.linalg.inv(inner)
        y = (onto_ports @ self.y)[:, :, :2]
        network = skrf.Network(f=self.f, f_unit="Hz", s=skrf.network.y2s(y, 50))
        if noisy:
            shorted = onto_ports[:, 1] / y[:, 1, :1]
            at_input = np.stack([-shorted, onto_ports[:, 0] - y[:, 0, :1] * shorted], axis=1)
            network.noise = at_input @ self.c @ at_input.conj().swapaxes(1, 2)
            network.noise_freq = network.frequency
        return network


def bare(f=F):
    return Circuit(f).fet(0, 1, None).network()


def dummies():
    short = Circuit().pads(0).add(GATE, SOURCE, 1e7).add(DRAIN, SOURCE, 1e7)
    return {"open": Circuit().pads(0).network(False), "short": short.network(False)}


def fixture(kelvin, ohms):
    return (
        Circuit().add(0, 1, 1 / (ohms + 2j * np.pi * F * 1e-10), kelvin).add(0, None, 2e-3, kelvin)
    )


def assert_same_noise(result, truth, atol=1e-5):
    assert_allclose(result.noise_freq.f, truth.f)
    truth = truth.copy()
    expected = truth.nfmin_db, truth.g_opt, truth.rn / 50
    truth.noise = result.noise
    assert_allclose((truth.nfmin_db, truth.g_opt, truth.rn / 50), expected, atol=atol)


def codes(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, [each.message.finding.code for each in caught]


@pytest.mark.parametrize(("typed", "kelvin"), [(None, 290), ("77K", 77), ("125C", 398.15)])
def test_coupled_pads_at_their_temperature(cli, typed, kelvin):
    for name, network in {"dut": Circuit().pads(kelvin).fet().network(), **dummies()}.items():
        vnacal.write_network(network, f"{name}.s2p")
    flags = ["--open", "open.s2p", "--short", "short.s2p", "--out", "bare.mdf"]
    result = cli("deembed", "dut.s2p", *flags, *(["--temperature", typed] if typed else []))
    assert (result.exit_code, result.stderr) == (0, "")
    read = vnacal.read_network("bare.mdf")
    assert_same_noise(read, bare())
    assert f"{kelvin} K" in read.comments


def test_fixtures_at_another_impedance():
    left, right = fixture(350, 5).network(), fixture(350, 9).network()
    measured = vnacal.renormalise(left ** bare() ** right, [30, 75])
    result = vnacal.deembed(measured, left=left, right=right, temperature_k=350)
    assert_same_noise(result, bare())


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_fixture_that_is_not_reciprocal(side):
    circuit = fixture(290, 5)
    circuit.y[:, :2, :2] += [[0, 0.03], [-0.03, 0]]  # a gyrator, which has no loss
    part = circuit.network()
    measured = part ** bare() if side == "left" else bare() ** part
    assert_same_noise(vnacal.deembed(measured, **{side: part}), bare())


def line(f, delay_s):
    s = np.exp(-2j * np.pi * f * delay_s)[:, None, None] * [[0, 1], [1, 0]]
    return skrf.Network(f=f, f_unit="Hz", s=s)


def test_a_delay_with_noise_between_the_points_and_beyond_them():
    f = np.array([2.5e9, 17.3e9, 45e9])
    measured = line(F, 9e-12) ** Circuit().fet(0, 1, None).network(False) ** line(F, 9e-12)
    theirs = line(f, 9e-12) ** bare(f)
    measured.noise, measured.noise_freq = theirs.noise, theirs.noise_freq
    result, found = codes(lambda: vnacal.deembed(measured, delay_s=9e-12))
    assert_same_noise(result, bare(f[:2]), atol=1e-4)
    assert found == ["data-left-out"] and not record_of(result.comments).doubts
    result, found = codes(lambda: vnacal.deembed(measured, delay_s=170e-12))
    assert not result.noisy and set(found) == {"data-left-out"}


def test_the_halves_of_a_thru():
    half = Circuit().add(0, None, 1e-3 + 2j * np.pi * F * 1e-14, 290).add(0, 1, 1 / 2, 290)
    other = Circuit().add(1, None, 1e-3 + 2j * np.pi * F * 1e-14, 290).add(0, 1, 1 / 2, 290)
    left, right = half.network(), other.network()
    result = vnacal.deembed(left ** bare() ** right, thru=left**right, method="split-pi")
    assert_same_noise(result, bare())
    measured = left ** Circuit().add(0, 1, 0.1, 290).network() ** right
    cancel = {"thru": left**right, "method": "admittance-cancel"}
    result, found = codes(lambda: vnacal.deembed(measured, **cancel))
    assert not result.noisy and "data-left-out" in found


@pytest.mark.parametrize("method", ["2x-thru", "2x-thru-zc"])
def test_the_halves_of_a_long_thru(method):
    half = skrf.Network(f=F, f_unit="Hz", s=np.zeros((len(F), 2, 2)))
    half.s[:, 0, 1] = half.s[:, 1, 0] = 0.9 * np.exp(-2j * np.pi * F * 50e-12)
    device = half.copy()
    device.s[:, 1, 0] *= 5
    device.set_noise_a(device.frequency, nfmin_db=2 + 0 * F, gamma_opt=0 * F, rn=15 + 0 * F)
    friis = 1 / 0.81 * (10**0.2 + (1 / 0.81 - 1) / 4.5**2)
    measured = half**device**half
    measured.set_noise_a(device.frequency, 10 * np.log10(friis) + 0 * F, 0 * F, 25 + 0 * F)
    result = vnacal.deembed(measured, thru=half**half, method=method)
    assert_allclose(result.nf(50)[:30], 10**0.2, rtol=0.01)


def test_a_fixture_with_gain_has_no_known_noise():
    with warned("data-left-out"):
        assert not vnacal.deembed(bare() ** bare(), right=bare()).noisy


def test_too_much_noise_removed_is_not_written():
    left = fixture(20, 25).network()
    with warned("noise-not-physical"):
        result = vnacal.deembed(left ** bare(), left=left)
    assert not result.noisy


def test_a_temperature_must_be_clear(cli):
    vnacal.write_network(bare(), "a.s2p")
    for typed in ("25", "-300C", "warm"):
        result = cli("deembed", "a.s2p", "--delay", "1ps", "--temperature", typed, "--out", "b.s2p")
        assert result.exit_code == 2 and "--temperature" in result.stderr
    with refused("bad-input"):
        vnacal.deembed(bare(), delay_s=1e-12, temperature_k=float("nan"))
