"""Verification by the normalised error."""

import json

import numpy as np
import pytest

import vnacal
from support.drawn_benches import Case, Drawn
from support.lrrm_real import coax
from support.synthetic import network
from vnacal import InputError
from vnacal.assurance.status import verification_status, verifications
from vnacal.files.sdatcv import format_sdatcv


def certificate(path, f, s, covariance):
    path.write_bytes(b"".join(format_sdatcv(network(f, s), covariance)))
    return vnacal.read_uncertainty(path)


@pytest.fixture(scope="module")
def drawn():
    return Drawn(Case("sol", points=201, sizes={"noise": 3e-4}), 0)


def test_both_uncertainties_count(drawn, tmp_path):
    raw, wrong = drawn.bench.measure_pair(0.3), np.full(201, 0.31)
    assert vnacal.verify(drawn.cal, raw, network(drawn.f, wrong - 0.01), normalised=True).passed
    assert vnacal.verify(drawn.cal, raw, network(drawn.f, wrong)).passed
    assert not vnacal.verify(drawn.cal, raw, network(drawn.f, wrong), normalised=True).passed
    for variances, passed in (([0.007**2, 0], True), ([0, 0.007**2], False)):
        covariance = np.tile(np.diag(variances), (201, 1, 1))
        stated = certificate(tmp_path / "x.sdatcv", drawn.f, wrong, covariance)
        result = vnacal.verify(drawn.cal, raw, stated, normalised=True)
        assert result.passed == passed
        if passed:
            assert np.median(result.worst.error) == pytest.approx(0.01 / 0.007 / 2.448, rel=0.15)


def test_one_point_far_out_fails_and_the_stored_verdict_is_the_same(drawn):
    raw, truth = drawn.bench.measure_pair(0.3), np.full(201, 0.3)
    for bad, by in ((slice(7, 8), 0.01), (slice(0, 90), 0.0009)):
        spoilt = truth.copy()
        spoilt[bad] += by
        result = vnacal.verify(drawn.cal, raw, network(drawn.f, spoilt), normalised=True)
        assert (result.worst.worst > 2) != (result.worst.inside < 0.9)
        kept = drawn.cal.with_verification(result)
        assert verifications(kept)[0].describe() == result.describe()
        assert verification_status(kept).level == "bad"


def test_what_has_no_normalised_error_is_refused(drawn):
    raw, truth = drawn.bench.measure_pair(0.3), network(drawn.f, np.full(201, 0.3))
    for expected in (None, "open"):
        with pytest.raises(InputError, match="needs a known device"):
            vnacal.verify(drawn.cal, raw, expected, normalised=True)
    with pytest.raises(InputError, match="not by both"):
        vnacal.verify(drawn.cal, raw, truth, normalised=True, reflection_limit=0.1)
    with pytest.raises(InputError) as caught:
        vnacal.verify(vnacal.solve_again(drawn.cal, noise=0), raw, truth, normalised=True)
    assert caught.value.code == "no-uncertainty"


@pytest.mark.parametrize("method", ["lrrm", "one-path"])
def test_a_kits_line_brings_its_own_uncertainty(cli, method):
    kit = ("--method", method, "--kit", "iss-101-190", "--points", 51, "--sweeps", 2)
    cli("calibrate", *kit, "--resource", "sim?flaws=0.5", "--yes", "--out", "a.cal")
    run = cli("verify", "a.cal", "--expect", "line900", "--normalised", "--json", "--save")
    found = json.loads(run.stdout)
    assert (run.exit_code, found["evidence"]) == (0, "independent")
    assert all(each["inside"] >= 0.9 for each in found["deviations"])
    assert "expected-taken-as-exact" not in [each["code"] for each in found["findings"]]


def test_real_coax_passes_by_its_certificate(real_data, tmp_path):
    table = real_data / "coax-40g" / "certified_mismatch_covariance.csv"
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    values, covariance = rows[:, 1:3] @ [1, 1j], rows[:, 3:].reshape(-1, 2, 2)
    stated = certificate(tmp_path / "x.sdatcv", rows[:, 0], values, covariance)
    measured = coax(real_data)
    assert vnacal.verify(measured.solve(), measured.device, stated, normalised=True).passed
