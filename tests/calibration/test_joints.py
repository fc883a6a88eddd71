"""A frequency that stands twice, where two segments meet."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vnacal
from support.methods import codes, found
from support.synthetic import Bench, amplifier, delayed, network, two_port

pytestmark = pytest.mark.filterwarnings("ignore::skrf.frequency.InvalidFrequencyWarning")

F = np.linspace(1e9, 10e9, 46)
ROWS = np.r_[0:16, 15:46]  # 4 GHz twice
TRUTH = amplifier(F).s[ROWS]


def measured(upper_gain=1.0):
    """Standards, switch terms and a device. Port 1's receiver has that gain above the joint."""
    lower, upper = Bench(F, seed=2), Bench(F, seed=2)
    upper.left.s[:, 0, :] *= upper_gain
    upper.switch_terms[1].s /= upper_gain

    def joined(take):
        return network(F[ROWS], np.r_[take(lower).s[:16], take(upper).s[15:]])

    raw = {
        name: joined(lambda bench, g=g: bench.measure_pair(g))
        for name, g in (("open", 1), ("short", -1), ("match", 0))
    }
    raw["thru"] = joined(lambda bench: bench.measure(two_port(F, s21=1, s12=1)))
    terms = tuple(joined(lambda bench, n=n: bench.switch_terms[n]) for n in (0, 1))
    return raw, terms, joined(lambda bench: bench.measure(amplifier(F)))


def once(each):
    return network(F, np.delete(each.s, 16, axis=0))


def test_readings_that_agree_are_averaged_and_the_device_keeps_its_rows():
    raw, terms, device = measured()
    for each in raw.values():
        each.s[15:17, 0, 0] += [1e-3, -1e-3]
    cal = vnacal.solve("ideal", raw, "solr", switch_terms=terms)
    assert_array_equal(cal.f, F)
    assert not {"segments-unlike-at-joint", "segments-differ"} & set(codes(cal))
    with warnings.catch_warnings(action="error"):
        corrected = cal.apply(device)
    assert_array_equal(corrected.f, F[ROWS])
    assert_allclose(corrected.s, TRUTH, atol=1e-9)


@pytest.mark.parametrize("plain", ["open", "thru", "switch terms"])
def test_not_every_file_needs_the_repeat(plain):
    raw, terms, device = measured()
    raw = {name: once(each) if name == plain else each for name, each in raw.items()}
    terms = tuple(map(once, terms)) if plain == "switch terms" else terms
    cal = vnacal.solve("ideal", raw, "solr", switch_terms=terms)
    assert_allclose(cal.apply(device).s, TRUTH, atol=1e-9)


@pytest.mark.parametrize("method", ["solt", "solr", "lrm", "lrrm"])
def test_segments_that_differ_each_get_their_own_terms(tmp_path, method):
    raw, terms, device = measured(0.8 * delayed(4e9, 10e-12))
    options = {} if method == "solt" else {"switch_terms": terms}
    vnacal.solve("ideal", raw, method, **options).save(tmp_path / "a.cal")
    cal = vnacal.solve_again(vnacal.load_calibration(tmp_path / "a.cal"))
    assert found(cal, "segments-unlike-at-joint").band_hz == (4e9, 4e9)
    for rows in (slice(None), slice(0, 16), slice(16, None), slice(10, 20)):
        assert_allclose(cal.apply(device[rows]).s, TRUTH[rows], atol=1e-7)
    narrow = vnacal.solve_again(cal, stop_hz=6e9)
    assert_allclose(narrow.apply(device, crop=True).s, TRUTH[:27], atol=1e-7)


def test_unlike_segments_cannot_be_swept():
    cal = vnacal.solve("ideal", measured(0.9)[0], "solt")
    with vnacal.connect("sim") as vna, pytest.raises(vnacal.InputError, match="vnacal apply"):
        vnacal.measure(vna, cal)


def test_a_standard_that_lacks_one_side_of_a_step_is_named():
    raw, terms, _ = measured(0.9)
    cal = vnacal.solve("ideal", raw | {"short": once(raw["short"])}, "solr", switch_terms=terms)
    assert "'short'" in found(cal, "segments-differ").text
