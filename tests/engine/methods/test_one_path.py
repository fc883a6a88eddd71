"""One path, against the truth and scikit-rf's TwoPortOnePath and EnhancedResponse."""

import warnings

import pytest
from skrf.calibration import EnhancedResponse, TwoPortOnePath

import vnacal
from support.coded import warned
from support.methods import F, connected, make_kit, readings
from support.synthetic import Bench, amplifier, network, two_port

KIT = make_kit()
DEVICE = amplifier(F)
NAMES = ("short", "open", "match", "thru")


class OnePathBench(Bench):
    """Its files have `filler` for S12 and S22, or with None, S21 and S11 again."""

    def __init__(self, seed=0, filler=0.0, leakage=0.0):
        super().__init__(F, seed)
        self.filler, self.leakage = filler, leakage

    def measure(self, device):
        s = super().measure(device).s
        s[:, 1, 0] += self.leakage
        s[:, :, 1] = s[:, ::-1, 0] if self.filler is None else self.filler
        return network(F, s)


def solved(bench, kit=KIT, method="one-path", **options):
    return vnacal.solve(kit, readings(bench, kit, "solt"), method, **options)


def theirs(bench, kind):
    raw = readings(bench, KIT, "solt")
    return kind([raw[n] for n in NAMES], [connected(KIT, F, n) for n in NAMES], n_thrus=1)


@pytest.mark.parametrize("filler", [0.0, 1e-10, None])
def test_turned_round_it_gives_the_truth_as_scikit_rf_does(filler):
    bench = OnePathBench(1, filler)
    forward, turned = bench.measure(DEVICE), bench.measure(DEVICE.flipped())
    with warnings.catch_warnings(action="error"):
        cal = solved(bench)
        found = cal.apply(forward, turned=turned).s
    assert cal.warnings == []
    assert abs(found - DEVICE.s).max() < 1e-12
    for other in (theirs(bench, TwoPortOnePath), vnacal.to_skrf(cal)):
        assert abs(other.apply_cal((forward, turned)).s - found).max() < 1e-12


def test_a_mismatched_thru_and_leakage():
    kit = make_kit(thru={"type": "line", "delay": "7 ps", "z0": 35})
    bench = OnePathBench(2, leakage=0.01j)
    cal = solved(bench, kit, isolation=True)
    found = cal.apply(bench.measure(DEVICE), turned=bench.measure(DEVICE.flipped()))
    assert abs(found.s - DEVICE.s).max() < 1e-12


@pytest.mark.parametrize("filler", [0.0, None])
def test_enhanced_response_leaves_just_what_it_says(filler):
    bench = OnePathBench(3, filler)
    cal = solved(bench)
    with warned("forward-only", match=r"S12 and S22 were NOT MEASURED.*port 2's match of up to"):
        found = cal.apply(bench.measure(DEVICE))
    port2 = (bench.right ** bench.switch_terms[0]).s[:, 0, 0]
    (s11, s12), (s21, s22) = DEVICE.s.transpose(1, 2, 0)
    assert found.s[:, 1, 0] == pytest.approx(s21 / (1 - s22 * port2))
    assert found.s[:, 0, 0] == pytest.approx(s11 + s21 * s12 * port2 / (1 - s22 * port2))
    assert not found.s[:, :, 1].any() and "NOT MEASURED" in found.comments
    assert cal.figures["load_match_max"] == pytest.approx(abs(port2).max())


def test_enhanced_response_is_scikit_rfs_where_the_directivity_is_perfect():
    # scikit-rf corrects a raw S22 of zero as if it had been measured, which moves its S21.
    bench = OnePathBench(4)
    bench.left.s[:, 0, 0] = 0
    raw = bench.measure(DEVICE)
    with pytest.warns(UserWarning, match="single measurement"):
        other = theirs(bench, EnhancedResponse).apply_cal(raw)
    assert abs(solved(bench).apply(raw, forward_only=True).s - other.s).max() < 1e-12


def test_a_device_that_was_not_turned_is_warned_of():
    bench = OnePathBench()
    bench.noise = 1e-4
    with warned("not-turned"):
        solved(bench).apply(bench.measure(DEVICE), turned=bench.measure(DEVICE))


@pytest.mark.parametrize("method", ["solt", "solr", "lrrm", "lrm", "16-term", "trl"])
def test_a_two_port_method_points_forward_only_files_to_one_path(method):
    with pytest.raises(vnacal.InputError, match=r"no S12 and S22.*method one-path"):
        vnacal.solve(KIT, readings(OnePathBench(), KIT, method), method)


def test_files_that_repeat_port_1_as_port_2_are_warned_of():
    warning = solved(OnePathBench(filler=None), method="solt").warnings[0]
    assert "same on port 2 as on port 1" in warning and "one-path" in warning


@pytest.mark.parametrize("method", ["solt", "solr"])
def test_a_two_port_calibration_gives_a_forward_only_device_enhanced_response(method):
    whole, raw = Bench(F), OnePathBench().measure(DEVICE)
    cal = vnacal.solve(KIT, readings(whole, KIT, method), method, switch_terms=whole.switch_terms)
    with warned("forward-only", match="zeros for S12 and S22.*NOT MEASURED"):
        found, uncertain = cal.apply(raw), cal.uncertainty(raw)
    load_match = cal.twelve_terms()["forward load match"]
    (s11, s12), (s21, s22) = DEVICE.s.transpose(1, 2, 0)
    passed = s21 / (1 - s22 * load_match)
    assert (
        abs(found.s - two_port(F, s11=s11 + passed * s12 * load_match, s21=passed).s).max() < 1e-9
    )
    assert "NOT MEASURED" in found.comments
    assert (uncertain.covariance[:, 7, 7] >= 1).all()  # nothing is known of S22


def test_sixteen_terms_take_no_forward_only_device():
    cal = vnacal.solve(KIT, readings(Bench(F), KIT, "16-term"), "16-term")
    with pytest.raises(vnacal.InputError, match=r"no S12 and S22.*method='one-path'"):
        cal.apply(OnePathBench().measure(DEVICE))


def test_a_two_port_calibration_takes_no_turned_device():
    whole, half = Bench(F), OnePathBench()
    cal = solved(whole, method="solt")
    with pytest.raises(vnacal.InputError, match="method one-path"):
        cal.apply(whole.measure(DEVICE), turned=whole.measure(DEVICE))
    again = vnacal.solve_again(cal, "one-path")
    found = again.apply(half.measure(DEVICE), turned=half.measure(DEVICE.flipped()))
    assert abs(found.s - DEVICE.s).max() < 1e-12


@pytest.mark.parametrize(
    ("connected_instead", "words"),
    [({"s21": 1e-4}, "does not transmit"), ({"s11": 0.9j, "s21": 0.1}, "reflects like")],
)
def test_a_thru_that_is_not_connected_is_stopped(connected_instead, words):
    bench = OnePathBench()
    raw = readings(bench, KIT, "solt") | {"thru": bench.measure(two_port(F, **connected_instead))}
    with pytest.raises(vnacal.CheckError, match=f"'thru' {words}"):
        vnacal.solve(KIT, raw, "one-path")
