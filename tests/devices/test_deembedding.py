import numpy as np
import pytest

import vnacal
from support.circuits import apart, chain, ended, line, series, shunt
from support.coded import refused, warned
from support.transistors import F, fet, padded
from vnacal.devices.options import keywords
from vnacal.files.blocks import Block, Blocks
from vnacal.files.record import Correction, Record, header, record_of

pytestmark = pytest.mark.filterwarnings("error")
JW = 2j * np.pi * F


def same(network, truth, within=1e-8):
    np.testing.assert_allclose(network.s, truth.s, atol=within, rtol=0)
    assert np.array_equal(network.z0, truth.z0)


C, L = shunt(JW * 20e-15), series(0.5 + JW * 15e-12)
LEFT, RIGHT = chain(C, line(9e-12, 44), L), chain(line(4e-12, 60), series(3 + 0 * F), C)
DEVICE = fet(cgd=5e-15)


@pytest.mark.parametrize("z0", [50.0, 75.0, (25.0, 100.0)])
@pytest.mark.parametrize("dummy_z0", [50.0, 75.0])
def test_open_short_in_any_impedances(z0, dummy_z0):
    _, open_, short = padded(z0=dummy_z0)
    same(vnacal.deembed(padded(z0=z0)[0], open=open_, short=short), fet(z0=z0))


@pytest.mark.parametrize(
    ("method", "side", "device"),
    [
        (None, (C, L), DEVICE),
        ("split-tee", (L, C), DEVICE),
        ("admittance-cancel", (C,), chain(line(3e-12, 40))),
        ("impedance-cancel", (L,), chain(line(3e-12, 40))),
    ],
)
def test_each_thru_method_on_the_pads_that_it_assumes(method, side, device):
    thru, measured = chain(*side, *side[::-1]), chain(*side, device, *side[::-1])
    same(vnacal.deembed(measured, thru=thru, method=method), device, 1e-6)


@pytest.mark.parametrize(
    ("side", "roles", "method"),
    [
        ((C,), "open", None),
        ((L,), "short", None),
        ((L, C), "open short", "short-open"),
        ((C, L), "open thru", None),
        ((C, L), "open short thru", None),
        ((L, C), "open short thru", "short-open-thru"),
    ],
)
def test_the_other_methods_on_the_pads_that_they_assume(side, roles, method):
    made = {"open": ended(side, 1e15), "short": ended(side, 0), "thru": chain(*side, *side[::-1])}
    dummies = {role: made[role] for role in roles.split()}
    same(vnacal.deembed(chain(*side, DEVICE, *side[::-1]), method=method, **dummies), DEVICE, 1e-4)


@pytest.mark.parametrize("method", ["short-thru", "short-open-thru"])
def test_the_thru_takes_out_what_the_short_and_the_open_leave(method):
    inner = (shunt(JW * 7e-15), series(JW * 6e-12))
    outer = (L,) if method == "short-thru" else (L, C)
    side = (*outer, *inner)
    dummies = {"short": ended(outer, 0), "thru": chain(*side, *side[::-1])}
    dummies |= {"open": ended(outer, 1e15)} if "open" in method else {}
    same(vnacal.deembed(chain(*side, DEVICE, *side[::-1]), method=method, **dummies), DEVICE, 1e-4)


def test_one_ohm_is_a_label_and_is_never_converted():
    measured, fixture = chain(LEFT, DEVICE), LEFT.copy()
    fixture.z0 = 1
    with refused("impedance-labels-differ", match="the left fixture is labelled R 1"):
        vnacal.deembed(measured, left=fixture)
    measured.z0 = 1
    with refused("impedance-labels-differ", match="the measurement is labelled R 1"):
        vnacal.deembed(measured, left=LEFT)
    np.testing.assert_allclose(vnacal.deembed(measured, left=fixture).s, DEVICE.s, atol=1e-8)


def test_an_array_that_is_taken_out_keeps_its_own_history():
    measured, open_, short = padded()
    file = Blocks((Block({}, {"freq": F, "S": measured.s, "S2": measured.s, "S_deemb": fet().s}),))
    done = vnacal.deembed(file, open=open_, short=short)
    same(vnacal.deembed(done.network("S2"), open=open_, short=short), fet())
    with refused("de-embedded-before"):
        vnacal.deembed(done.network("S"), open=open_, short=short)
    with pytest.warns(UserWarning) as told:
        vnacal.deembed(file.network("S_deemb"), open=open_, short=short)
    assert "S_deemb is de-embedded already" in str(told[0].message)


def test_methods_refuse_what_they_cannot_do():
    thru = chain(C, L, L, C)
    for method, cause in (("admittance-cancel", "symmetric"), ("2x-thru", "too short")):
        with pytest.raises(vnacal.InputError, match=cause):
            vnacal.deembed(chain(C, L, DEVICE, L, C), thru=thru, method=method)


def test_fixtures_then_pads_then_delay():
    device, open_, short = padded(cgd=5e-15)
    inside = [chain(LEFT, part, RIGHT) for part in (device, open_, short)]
    bare = vnacal.deembed(
        inside[0], open=inside[1], short=inside[2], left=LEFT, right=RIGHT, delay_s=(1e-12, 0)
    )
    same(bare, chain(line(-1e-12), DEVICE), 1e-7)
    steps = [text.split("removed ")[1][:9] for text in bare.comments.splitlines()[:4]]
    assert steps == ["the left ", "the right", "the pads ", "a delay o"]
    assert [step.part for step in record_of(bare.comments).removed] == [
        "left",
        "right",
        "pads",
        "delay",
    ]


def test_the_direction_of_the_right_fixture():
    mirrored = chain(LEFT, DEVICE, LEFT.flipped())
    same(vnacal.deembed(mirrored, left=LEFT, right=LEFT, flip_right=True), DEVICE)
    with warned("fixtures-not-mirrored"):
        vnacal.deembed(mirrored, left=LEFT, right=LEFT)


def test_a_delay_is_one_way_at_each_port():
    same(vnacal.deembed(chain(line(2e-12), DEVICE, line(2e-12)), delay_s=2e-12), DEVICE)
    for typed in ("1ps,2ps", ["1 ps", "2ps"]):
        assert keywords({"delay": typed}) == {"delay_s": [1e-12, 2e-12]}
    assert keywords({"delay": "1,5 ps"}) == {"delay_s": [1.5e-12]}


def test_a_one_port_behind_either_fixture():
    measured, truth = ended([LEFT], 20).s11, apart(np.full(len(F), -3 / 7)).s11
    same(vnacal.deembed(measured, left=LEFT), truth)
    same(vnacal.deembed(measured, right=LEFT.flipped()), truth)


@pytest.mark.parametrize("f", [F, np.linspace(140e9, 220e9, 21)])
def test_exchanged_dummies_are_refused_in_any_band(f):
    device, open_, short = padded(f)
    same(vnacal.deembed(device, open=open_, short=short), fet(f))
    with refused("dummies-swapped"):
        vnacal.deembed(device, open=short, short=open_)


def test_other_wrong_dummies():
    device, open_, short = padded()
    for dummies, cause in (
        ({"open": short}, "like a short"),
        ({"open": open_, "short": open_}, "like an open"),
        ({"open": device}, "an active device"),
        ({"open": chain(C, L)}, "a thru"),
        ({"thru": open_}, "no connection"),
        ({"left": apart(0 * F + 1)}, "next to nothing"),
        ({"open": open_.s11}, "is a 1-port"),
        ({"open": 3}, "must be of type"),
        ({"open": open_, "method": "open-short"}, "takes `open` and `short`"),
        ({"delay_s": 5}, "below 1 us"),
        ({}, "nothing to remove"),
    ):
        with pytest.raises(vnacal.InputError, match=cause):
            vnacal.deembed(device, **dummies)


def test_dummies_on_other_grids():
    device = padded()[0]
    _, open_, short = padded(np.arange(1, 121) * 0.5e9)
    same(vnacal.deembed(device, open=open_, short=short), fet())
    _, open_, short = padded(np.linspace(0.3e9, 55e9, 64))
    with refused("grid-differs", match=r"another frequency grid.*`interpolate=True`"):
        vnacal.deembed(device, open=open_, short=short)
    same(vnacal.deembed(device, open=open_, short=short, interpolate=True), fet(), 1e-5)
    with pytest.raises(vnacal.InputError, match="nothing is extrapolated"):
        vnacal.deembed(device, open=open_[:30], interpolate=True)


@pytest.mark.parametrize("name", ["a.s2p", "a.ts", "a.cti", "a.mdf", "a.mdm"])
def test_nothing_is_removed_twice(tmp_path, name):
    device, open_, short = padded()
    vnacal.write_network(vnacal.deembed(device, open=open_, delay_s=1e-12), tmp_path / name)
    once = vnacal.read_networks(tmp_path / name)
    for again in ({"short": short}, {"delay_s": 1e-12}):
        with refused("de-embedded-before"):
            vnacal.deembed(once, **again)
    with warned("de-embedded-before"):
        vnacal.deembed(once, delay_s=2e-12)


def test_in_two_steps_the_dummies_must_have_had_the_first():
    inside = [chain(LEFT, part) for part in padded()]
    device, open_, short = (vnacal.deembed(part, left=LEFT) for part in inside)
    with warned("de-embedded-before"):
        same(vnacal.deembed(device, open=open_, short=short), fet())
    with refused("dummy-at-other-planes"):
        vnacal.deembed(device, open=inside[1], short=inside[2])


def test_pads_that_another_program_removed_show_as_a_negative_capacitance():
    _, open_, short = padded()
    with warned("too-much-removed"):
        vnacal.deembed(fet(cgd=1e-15), open=open_, short=short)


@pytest.mark.parametrize(
    ("record", "code"),
    [
        (Record(raw=True), "not-corrected"),
        (Record(corrections=(Correction("a", forward_only=True),)), "forward-only"),
    ],
)
def test_raw_and_half_measured_data_are_refused(record, code):
    device, open_, _ = padded()
    marked = open_.copy()
    marked.comments = header([], record)
    for call in (
        lambda: vnacal.deembed(marked, open=open_),
        lambda: vnacal.deembed(device, open=marked),
        lambda: vnacal.figures(marked, 30e9),
    ):
        with refused(code):
            call()
