import numpy as np
import pytest
import skrf

import vnacal
from support.findings import stops
from support.lrrm_cases import Truth, kit_of
from support.synthetic import Bench, amplifier, network


@pytest.fixture
def truth():
    return Truth(np.linspace(1e9, 50e9, 50))


@pytest.fixture
def kit(tmp_path):
    return kit_of(tmp_path)


def test_roles_come_from_names_and_not_from_order(truth, kit):
    """In scikit-rf#318 the thru had to come last."""
    truth.raw = dict(reversed(truth.raw.items()))
    assert truth.error(truth.solve(kit)) < 1e-9


@pytest.mark.parametrize("port", [1, 2])
def test_one_port_at_a_time(truth, kit, port):
    raw = truth.raw
    truth.raw = {
        "thru": raw["thru"],
        "open@1": raw["open"].s11,
        "open@2": raw["open"].s22,
        "short@2": raw["short"],
        "short@1": raw["short"],
        f"match@{port}": raw["match"],
    }
    cal = truth.solve(kit)
    assert cal.figures["match_port"] == port
    assert truth.error(cal) < 1e-9


def test_impedance_labels_on_raw_data_change_nothing(truth, kit):
    """scikit-rf#938 renormalised a 60 ohm network against switch terms labelled 50 ohm."""
    for raw in truth.raw.values():
        raw.z0 = 60
    truth.bench.switch_terms[0].z0 = 1
    raw = truth.bench.measure(amplifier(truth.f))
    raw.z0 = 60
    corrected = truth.solve(kit).apply(raw)
    assert abs(corrected.s - amplifier(truth.f).s).max() < 1e-9
    assert (corrected.z0 == 50).all()


def test_zero_switch_terms_are_the_same_as_none(truth, kit):
    bench, zero = Bench(truth.f, switch=0), network(truth.f, 0 * truth.f)
    raw = {name: bench.measure_pair(getattr(truth, name)) for name in ("open", "short", "match")}
    raw["thru"] = bench.measure(truth.thru)
    with_zeros = vnacal.solve(kit, raw, switch_terms=(zero, zero))
    assert with_zeros.id == vnacal.solve(kit, raw).id
    assert with_zeros.warnings == []


def test_inputs_are_neither_changed_nor_kept(truth, kit):
    before = {name: raw.s.copy() for name, raw in truth.raw.items()}
    cal = truth.solve(kit)
    for name, raw in truth.raw.items():
        assert np.array_equal(raw.s, before[name])
        raw.s[:] = 0
    assert truth.error(vnacal.solve_again(cal)) < 1e-9


def test_start_and_stop_take_a_band_out_of_unequal_sweeps(truth, kit):
    truth.raw["open"] = truth.raw["open"][5:]
    cal = truth.solve(kit, start_hz=10e9, stop_hz=40e9)
    assert (cal.f[0], cal.f[-1], len(cal.f)) == (10e9, 40e9, 31)
    raw = truth.bench.measure(amplifier(truth.f))
    assert abs(cal.apply(raw[9:40]).s - amplifier(truth.f).s[9:40]).max() < 1e-9
    with pytest.raises(vnacal.InputError, match="nothing is extrapolated"):
        cal.apply(raw)


def test_one_port_device_needs_its_port(truth, kit):
    cal, raw = truth.solve(kit), truth.bench.measure_pair(0.3j).s22
    assert cal.apply(raw, port=2).s == pytest.approx(np.full((50, 1, 1), 0.3j))
    with pytest.raises(vnacal.InputError, match="which port"):
        cal.apply(raw)


def test_saved_calibration_is_whole_and_needs_no_other_file(truth, kit, tmp_path):
    cal = truth.solve(kit, match_port=2)
    cal.save(tmp_path / "a.cal")
    (tmp_path / "kit.yaml").unlink()
    loaded = vnacal.load_calibration(tmp_path / "a.cal")
    assert loaded.summary() == cal.summary()
    again = vnacal.solve_again(loaded)
    assert (again.id, again.created) == (cal.id, cal.created)


def with_nan(raw):
    s = raw.s.copy()
    s[3, 0, 0] = np.nan
    return network(raw.f, s)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda raw: raw.pop("short"), {}, "needs a measurement of 'short'"),
        (lambda raw: raw.clear(), {}, "no raw measurements"),
        (lambda raw: raw.update(shrot=raw.pop("short")), {}, "did you mean 'short'"),
        (lambda raw: raw.update(open=raw["open"][1:]), {}, "frequency grids differ"),
        (lambda raw: raw.update(open=raw["open"].s11), {}, "'open' on port 2"),
        (lambda raw: raw.update(thru=raw["thru"].s21), {}, "needs one two-port"),
        (lambda raw: raw.update(open=with_nan(raw["open"])), {}, "'open' is not a number at 4"),
        (lambda raw: raw.update(open="open.s2p"), {}, "must be of type Network"),
        (lambda raw: raw.update({"open@1": raw["open"]}), {}, "given twice"),
        (lambda raw: raw.update({"match@3": raw["match"]}), {}, "must be 1 or 2"),
        (lambda raw: None, {"method": "lrmm"}, "unknown method"),
        (lambda raw: None, {"matchport": 2}, "unknown option 'matchport'"),
        (lambda raw: None, {"match_port": 3}, "match port must be one of 1, 2"),
        (lambda raw: None, {"known_reflect": "open"}, "lrrm has no option"),
        (lambda raw: None, {"thru": "open"}, "no line named 'open'"),
        (lambda raw: None, {"start_hz": 60e9}, "no frequency lies between"),
    ],
)
def test_bad_input(truth, kit, change, options, message):
    change(truth.raw)
    with pytest.raises(vnacal.InputError, match=message):
        truth.solve(kit, **options)


def test_frequencies_that_fall_are_refused(truth, kit):
    f = np.array([*truth.f[:-1], truth.f[3]])
    with pytest.warns(skrf.frequency.InvalidFrequencyWarning):
        truth.raw = {name: network(f, raw.s) for name, raw in truth.raw.items()}
    with pytest.raises(vnacal.InputError, match="must rise"):
        truth.solve(kit)


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto"])
@pytest.mark.parametrize("copy", ["short", "match", "thru"])
def test_identical_standards_give_no_calibration_even_unchecked(truth, kit, method, copy):
    truth.raw[copy] = truth.raw["open"]
    with stops("no-solution"):
        truth.solve(kit, method, check=False)
