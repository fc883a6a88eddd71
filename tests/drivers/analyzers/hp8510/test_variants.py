"""The main job under each reading of what is unconfirmed: right, or a stop with the cause."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.emulated import attached, emulated, on_screen
from vnacal import InputError, InstrumentError, SettingError, Sweep
from vnacal.measurement.simulation import define_standards
from vnacal_drivers import serve
from vnacal_drivers.sim.emulators.hp.emulator import ARRAY_ORDERS
from vnacal_drivers.sim.emulators.hp8510.variants import VARIANTS
from vnacal_drivers.sim.parts import Line, Short
from vnacal_drivers.transports.memory import MemoryTransport

KIT = vnacal.load_kit("iss-101-190")
SWEEP = Sweep(1e9, 40e9, 51)
# A list in two segments, behind attenuators, meets every variant.
DEMANDING = Sweep.from_frequencies(
    [*np.linspace(1e9, 10e9, 10), *np.linspace(12e9, 40e9, 11)], power_dbm=5, attenuation_db=10
)
DIFFERS = "corrected S.. differs from vnacal's"
STOPS = {
    "unknown-caution": "SOURCE NOT READY.*cannot tell that this is harmless",
    "raw-by-parameter": "same numbers for|without having measured it",
    **dict.fromkeys(ARRAY_ORDERS, f"{DIFFERS}.*another order"),
    "electrical-delay": f"{DIFFERS}.*electrical delay",
    "full-memory-caution": "not saved.*NO ROOM.*memory is full",
    "full-memory-silent": "not saved.*memory is full",
    "full-memory-halts": "not saved.*SYNTAX ERROR.*memory is full",
    "one-reference": "no fourth sampler",
    "no-attenuators": "no attenuator is fitted",
    "time-domain": "domain is TIME",
    "power-slope": "power slope on",
    "flatness": "flatness correction on",
    "external-trigger": "waiting for a trigger",
    "unleveled": "UNLEVELED",
}


def screen(emulator):
    return on_screen(MemoryTransport(emulator), "hp8510c")


def main_job(emulator, sweep=DEMANDING):
    with attached(emulator) as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=sweep)
        truth = vna.bench.truth(cal.f)
        assert abs(vnacal.measure(vna, cal).s - truth).max() < 1e-6
        assert vnacal.upload(vna, cal, 3).confirmed
    assert emulator.active_cal_set == 3
    assert abs(screen(emulator) - truth).max() < 1e-6


@pytest.mark.parametrize("variant", ["", *VARIANTS])
def test_the_main_job(variant):
    emulator, _ = emulated(noise=0, variant=variant)
    if variant not in STOPS:
        main_job(emulator)
        return
    with pytest.raises((InstrumentError, SettingError, InputError), match=STOPS[variant]):
        main_job(emulator)
    assert emulator.active_cal_set == 0


@pytest.mark.parametrize("fault", ["if-overload", "lost-lock"])
@pytest.mark.parametrize(
    "variant", [name for name in VARIANTS if re.match("error|fault|inform|padded|bare", name)]
)
def test_a_spoilt_sweep_never_passes(variant, fault):
    _, vna = emulated(noise=0, variant=variant)
    right = vna.acquire(["S21"]).s
    vna.bench.inject(fault)
    if variant in ("error-number-only", "error-two-lines"):  # unknown, so it is swept again
        assert abs(vna.acquire(["S21"]).s - right).max() < 1e-12
        return
    with pytest.raises(InstrumentError, match=r"OVERLOAD.*lower the power|LOCK LOST.*too low"):
        vna.acquire(["S21"])
    assert abs(vna.acquire(["S21"]).s - right).max() < 1e-12


@pytest.mark.parametrize("variant", ["range-ignored", "range-caution", "range-halts"])
def test_a_sweep_out_of_range_stops_and_the_next_is_right(variant):
    emulator, vna = emulated(noise=0, variant=variant)
    with vna, pytest.raises((SettingError, InstrumentError), match=r"stop frequency|SYNTAX ERROR"):
        vna.configure(Sweep(1e9, 60e9, 51))
    main_job(emulator, SWEEP)


def test_a_long_sweep_that_is_far_too_slow_stops():
    _, vna = emulated(variant="slow-sweeps")
    vna.configure(Sweep(1e9, 2e9, 801))
    with pytest.raises(InstrumentError, match="should take about 40 s and has not ended"):
        vna.acquire(["S11"])


def test_an_unknown_variant_is_refused_with_the_list():
    with pytest.raises(SettingError, match=r"no variant 'slow'.*slow-sweeps"):
        vnacal.connect("sim?variant=bare-words,slow")


def test_the_manual_lists_every_variant():
    manual = (Path(__file__).parents[4] / "docs/reference/untried-on-hardware.md").read_text(
        encoding="utf-8"
    )
    assert [name for name in VARIANTS if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("device", ["transistor", "line", "air"])
def test_a_default_lrrm_takes_12_full_sweeps_and_at_most_17_in_all(device):
    emulator, vna = emulated(device=device)
    points, receivers = [], emulator.bench.receivers
    emulator.bench.receivers = lambda f, *rest: points.append(len(f)) or receivers(f, *rest)
    vnacal.calibrate(vna, KIT, sweep=Sweep(45e6, 50e9, 101))
    assert points.count(101) == 12 and len(points) <= 17


@pytest.mark.parametrize(
    ("options", "landed"),
    [
        ("test_set=three-sampler&device=line", False),
        ("test_set=three-sampler&device=air", True),
        ("variant=one-reference&device=air", False),
    ],
)
def test_three_samplers_stop_an_lrrm_by_the_thru_with_the_way_forward(cli, options, landed):
    bench = f"sim?{options}"
    flags = ("--kit", "iss-101-190", "--points", 51, "--yes", "--out", "a.cal")
    result = cli("calibrate", "--resource", bench, *flags)
    assert result.exit_code == 2 and "--switch-terms" in result.stderr
    assert ("Step 1" in result.stdout, "Step 2" in result.stdout) == (landed, False)


def test_a_stray_signal_that_passes_the_glance_is_refused_by_the_thrus_own_sweep():
    emulator, vna = emulated(test_set="three-sampler", device="air", noise=1e-5)
    receivers = emulator.bench.receivers

    def with_a_passing_signal(f, *rest):
        waves = receivers(f, *rest)
        if len(f) == 51:
            waves[1]["a2"] = waves[1]["a2"] + 0.1 * waves[1]["b2"]
        return waves

    emulator.bench.receivers = with_a_passing_signal
    with pytest.raises(InputError, match=r"`switch_terms") as refusal:
        vnacal.calibrate(vna, KIT, sweep=Sweep(45e6, 50e9, 101))
    assert refusal.value.code == "no-fourth-sampler"


def calibrated(model="hp8510c", sweep=SWEEP, choices=None, **options):
    emulator, vna = emulated(model, **options)
    return emulator, vna, vnacal.calibrate(vna, KIT, sweep=sweep, **choices or {})


@pytest.mark.parametrize("variant", ARRAY_ORDERS)
@pytest.mark.parametrize("noise", [2e-4, 2e-3])
def test_a_wrong_order_is_caught_and_off_at_once_or_else_not_confirmed(variant, noise):
    emulator, vna, cal = calibrated(variant=variant, noise=noise)
    for device in ("air", "attenuator", "notch", "transistor", Line()):
        vna.bench.connect(device)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert not vnacal.upload(vna, cal, 1).confirmed and device != Line()
        except InstrumentError as error:
            assert re.search(DIFFERS, str(error)) and emulator.active_cal_set == 0


@pytest.mark.parametrize("model", ["hp8510c", "pna"])
@pytest.mark.parametrize("noise", [0, 2e-4, 2e-3])
def test_a_mismatched_line_can_tell_and_open_probes_cannot(model, noise):
    _, vna, cal = calibrated(model, noise=noise, choices={"isolation": True}, drift=0.01)
    vna.bench.connect(Line(delay_s=20e-12, z0_ohm=25))
    assert vnacal.upload(vna, cal, 1).confirmed
    vna.bench.connect("air")
    with pytest.warns(UserWarning, match=r"cannot tell.*Connect a device"):
        check = vnacal.upload(vna, cal, 1)
    assert ("forward load match", "reverse load match") in check.undecided


def test_a_quiet_upload_takes_one_corrected_sweep_and_leaves_it_on():
    emulator, vna, cal = calibrated()
    emulator.write(b"HOLD;")
    before = emulator.sweeps
    assert vnacal.upload(vna, cal, 1).difference < 2e-3
    assert (emulator.sweeps - before, emulator.active_cal_set) == (4 + 1, 1)
    assert vnacal.upload(vna, cal, 2, compare=False) is None
    assert (emulator.sweeps - before, emulator.active_cal_set) == (
        4 + 1 + 1,
        2,
    )  # HOLD ends a sweep


def test_a_set_whose_check_was_cut_short_is_not_left_on():
    emulator, vna, cal = calibrated()
    vna.bench.inject("if-overload")
    with pytest.raises(InstrumentError, match=r"stored but.*IF OVERLOAD"), vna:
        vnacal.upload(vna, cal, 1)
    assert emulator.active_cal_set == 0


@pytest.mark.parametrize("variant", ["", "port2-arrays-7-to-9"])
def test_a_sol_for_port_2(variant):
    emulator, vna, cal = calibrated(choices={"method": "sol", "port": 2}, noise=0, variant=variant)
    if variant:
        with pytest.raises(InstrumentError, match=r"not saved.*SYNTAX ERROR.*port 2"):
            vnacal.upload(vna, cal, 1)
        return
    vna.bench.connect(None, Short())
    with vna:
        assert vnacal.upload(vna, cal, 1).confirmed
    assert abs(screen(emulator) - emulator.bench.truth(cal.f))[:, 1, 1].max() < 1e-9


@pytest.mark.parametrize("protocol", ["vxi11", "prologix"])
def test_the_commands_over_a_link(cli, protocol):
    with serve(protocol=protocol, noise=0, variant="padded-replies,informing-caution") as server:
        define_standards(server.bench, KIT)
        for command in (
            ("calibrate", "--kit", "iss-101-190", "--points", 51, "--yes", "--out", "a.cal"),
            ("measure", "a.cal", "--out", "d.s2p"),
            ("live", "a.cal", "--count", 1, "--out", "run"),
            ("upload", "a.cal", "--cal-set", 2),
        ):
            result = cli(*command, "--resource", server.resource)
            assert result.exit_code == 0, result.output
        assert "confirms the order" in result.stdout
        for path in ("d.s2p", *Path("run").glob("*.s2p")):
            device = vnacal.read_network(path)
            assert abs(device.s - server.bench.truth(device.f)).max() < 1e-6
        assert path != "d.s2p" and server.emulator.active_cal_set == 2
