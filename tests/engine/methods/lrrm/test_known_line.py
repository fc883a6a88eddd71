"""`lrrm` against a known truth, without noise."""

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

import vnacal
from support.lrrm_cases import WIDE, Truth, capacitor, inductor, kit_of, line
from support.methods import codes
from support.synthetic import Bench, amplifier, delayed, network, two_port

PS, PH, FF = 1e-12, 1e-12, 1e-15
f = WIDE


def loss(db, delay_s):
    return {"db": db, "delay": delay_s, "at": 40e9}


def assert_exact(truth, cal, inductance_h=37 * PH):
    assert truth.error(cal) < 1e-6
    assert cal.figures["load_inductance_h"] == pytest.approx(inductance_h, abs=0.01 * PH)


@pytest.mark.parametrize("match_port", [1, 2])
@pytest.mark.parametrize(
    ("delay_s", "loss_db", "z0"),
    [(1 * PS, 0, 50), (0, 0, 50), (10 * PS, 0, 50), (40 * PS, 1.5, 50), (7 * PS, 0.3, 42)],
)
def test_any_modelled_line(tmp_path, delay_s, loss_db, z0, match_port):
    thru = {"delay": delay_s, "z0": z0} | ({"loss": loss(loss_db, delay_s)} if loss_db else {})
    truth = Truth(thru=line(f, delay_s, loss_db, z0))
    cal = truth.solve(kit_of(tmp_path, thru=thru), match_port=match_port)
    assert_exact(truth, cal)
    assert cal.warnings == []
    assert cal.figures["thru_delay_s"] == pytest.approx(delay_s)


@pytest.mark.parametrize("match_port", [1, 2])
@pytest.mark.parametrize(
    "thru",
    [
        two_port(f, 0.1, 0.9 * delayed(f, 2 * PS), 0.9 * delayed(f, 2 * PS), 0),
        two_port(f, 0.1, 0.9 * delayed(f, 20 * PS), 0.8 * delayed(f, 20 * PS), -0.05j),
        line(f, 15 * PS * (1 + 0.04 * (f / 50e9) ** 2), 0.5),
    ],
    ids=["asymmetric (scikit-rf#682)", "long, asymmetric and non-reciprocal", "dispersive"],
)
def test_line_given_as_data(tmp_path, thru, match_port):
    vnacal.write_network(thru, tmp_path / "thru.s2p")
    truth = Truth(thru=thru)
    kit = kit_of(tmp_path, thru={"data": "thru.s2p"})
    assert_exact(truth, truth.solve(kit, match_port=match_port))


@pytest.mark.parametrize("resistance", [12.5, 25, 50, 100])
@pytest.mark.parametrize("inductance_h", [-20 * PH, 0, 76 * PH])
def test_any_load(tmp_path, resistance, inductance_h):
    truth = Truth(match=inductor(f, inductance_h, resistance))
    assert_exact(truth, truth.solve(kit_of(tmp_path, match={"r": resistance})), inductance_h)


@pytest.mark.parametrize("offset_z0", [50, 46])
def test_standards_offset_by_half_the_thru(tmp_path, offset_z0):
    offset = {"offset": {"delay": 3 * PS, "z0": offset_z0, "loss": loss(0.2, 3 * PS)}}
    kit = kit_of(
        tmp_path, thru={"delay": 6 * PS}, open=offset, short=offset, match={"r": 50, **offset}
    )
    truth = Truth(thru=line(f, 6 * PS), offset=line(f, 3 * PS, 0.2, offset_z0))
    assert_exact(truth, truth.solve(kit))


@pytest.mark.parametrize("delay_s", [1 * PS, 30 * PS])
def test_lossy_short_does_not_bias_the_inductance(tmp_path, delay_s):
    truth = Truth(thru=line(f, delay_s), short=inductor(f, 12 * PH, r=1.0))
    assert_exact(truth, truth.solve(kit_of(tmp_path, thru={"delay": delay_s})))


def test_root_follows_reflects_whose_offset_the_kit_does_not_know(tmp_path):
    # By 50 GHz they have turned 1.2 times round, so the nearest root is wrong half of the time.
    behind = delayed(f, 24 * PS)
    truth = Truth(open=capacitor(f, 5 * FF) * behind, short=inductor(f, 5 * PH) * behind)
    cal = truth.solve(kit_of(tmp_path))
    assert_exact(truth, cal)
    assert "reflect-phase" in codes(cal)


def test_exactly_singular_point_and_zero_hertz_on_a_perfect_analyzer(tmp_path):
    grid = np.linspace(0, 50e9, 101)
    thru, nothing = line(grid, 10 * PS), 0 * grid
    raw = {
        "thru": thru,
        "open": two_port(grid, s11=1, s22=1),
        "short": two_port(grid, s11=-1, s22=-1),
        "match": two_port(grid, s11=nothing),
    }
    cal = vnacal.solve(kit_of(tmp_path, thru={"delay": 10 * PS}), raw)
    assert cal.traces["conditioning"][50] < 1e-9
    assert abs(cal.apply(amplifier(grid)).s - amplifier(grid).s).max() < 1e-9


def test_isolation(tmp_path):
    truth = Truth()
    leak = two_port(f, s21=2e-3 * delayed(f, 40 * PS), s12=1e-3j).s
    truth.raw = {name: network(f, raw.s + leak) for name, raw in truth.raw.items()}
    raw = network(f, truth.bench.measure(amplifier(f)).s + leak)

    def error(**options):
        return abs(truth.solve(kit_of(tmp_path), **options).apply(raw).s - amplifier(f).s).max()

    assert error(isolation=True) < 1e-6
    assert error() > 1e-3


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    points=st.sampled_from([21, 101]),
    delay_ps=st.floats(2, 45),
    loss_db=st.floats(0, 1.5),
    z0=st.floats(42, 58),
    resistance=st.floats(25, 100),
    load_ph=st.floats(-40, 80),
    open_ff=st.floats(-15, -3),
    short_ph=st.floats(0, 15),
    match_port=st.sampled_from([1, 2]),
)
def test_random_benches(
    tmp_path_factory,
    seed,
    points,
    delay_ps,
    loss_db,
    z0,
    resistance,
    load_ph,
    open_ff,
    short_ph,
    match_port,
):
    grid, delay_s = np.linspace(45e6, 50e9, points), delay_ps * PS
    kit = kit_of(
        tmp_path_factory.mktemp("kit"),
        thru={"delay": delay_s, "z0": z0, "loss": loss(loss_db, delay_s)},
        match={"r": resistance},
    )
    truth = Truth(
        grid,
        thru=line(grid, delay_s, loss_db, z0),
        open=capacitor(grid, open_ff * FF),
        short=inductor(grid, short_ph * PH),
        match=inductor(grid, load_ph * PH, resistance),
        seed=seed,
    )
    assert_exact(truth, truth.solve(kit, match_port=match_port), load_ph * PH)


def scikit_rf_lrrm(truth, ideals):
    grid = truth.f
    thru, *one_ports = ideals
    return skrf.calibration.LRRM(
        measured=[truth.raw[name] for name in ("thru", "short", "open", "match")],
        ideals=[thru, *(two_port(grid, s11=one, s22=one) for one in one_ports)],
        switch_terms=truth.bench.switch_terms,
    )


def test_agrees_with_scikit_rf_where_its_assumptions_hold(tmp_path):
    truth = Truth()
    theirs = scikit_rf_lrrm(truth, [truth.thru, -1, 1, 0])
    ours = truth.solve(kit_of(tmp_path))
    raw = truth.bench.measure(amplifier(f))
    assert abs(ours.apply(raw).s - theirs.apply_cal(raw).s).max() < 1e-6
    for name, trace in ours.eight_terms().items():
        assert abs(trace - theirs.coefs[name]).max() < 1e-6, name
    for name, trace in ours.twelve_terms().items():
        assert abs(trace - theirs.coefs_12term[name]).max() < 1e-6, name


def test_right_where_offsets_mislead_scikit_rf(tmp_path):
    offset, turn = {"offset": {"delay": 3 * PS}}, delayed(f, 6 * PS)
    kit = kit_of(
        tmp_path, thru={"delay": 6 * PS}, open=offset, short=offset, match={"r": 50, **offset}
    )
    truth = Truth(thru=line(f, 6 * PS), offset=line(f, 3 * PS))
    theirs = scikit_rf_lrrm(truth, [truth.thru, -turn, turn, 0])
    assert abs(theirs.apply_cal(truth.bench.measure(amplifier(f))).s - amplifier(f).s).max() > 0.1
    assert_exact(truth, truth.solve(kit))


def test_thesis_5_2_1_open_has_negative_conductance_until_the_load_is_corrected(tmp_path):
    truth, kit = Truth(open=capacitor(f, 25 * FF)), kit_of(tmp_path)

    def conductance(cal):
        open_ = cal.apply(truth.raw["open"]).s[:, 1, 1]
        return ((1 - open_) / (1 + open_)).real / 50

    corrected, uncorrected = truth.solve(kit), truth.solve(kit, load_model="none")
    assert (conductance(uncorrected) < 0).all()
    assert conductance(uncorrected)[-1] < -5e-4
    assert abs(conductance(corrected)).max() < 1e-9
    assert corrected.traces["open_conductance_before_s"] == pytest.approx(conductance(uncorrected))
    assert corrected.figures["open_conductance_before_s"] < -1e-4
    assert abs(corrected.figures["open_conductance_after_s"]) < 1e-9


def test_twelve_terms_without_switch_terms_are_numbers(tmp_path):
    """scikit-rf#1073 divided by a switch term of zero."""
    truth, bench = Truth(), Bench(f, switch=0)
    raw = {name: bench.measure_pair(getattr(truth, name)) for name in ("open", "short", "match")}
    cal = vnacal.solve(kit_of(tmp_path), {**raw, "thru": bench.measure(truth.thru)})
    theirs = skrf.calibration.TwelveTerm.from_coefs(
        bench.left.frequency, cal.twelve_terms(), n_thrus=1
    )
    assert abs(theirs.apply_cal(bench.measure(amplifier(f))).s - amplifier(f).s).max() < 1e-9
    assert any("no switch terms" in warning for warning in cal.warnings)
