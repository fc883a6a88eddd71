"""A PNA as an operator may have left it, and as its programming help may be read."""

import warnings
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np
import pytest

import vnacal
from support.emulated import attached, on_screen
from vnacal_drivers import InstrumentError, SettingError, Sweep
from vnacal_drivers.sim.emulators.making import make_emulator
from vnacal_drivers.sim.emulators.pna.emulator import PNAEmulator
from vnacal_drivers.transports.memory import MemoryTransport

SWEEP = Sweep(1e9, 40e9, 21)
TWO_BANDS = Sweep.from_frequencies([*np.linspace(1e9, 9e9, 9), *np.linspace(12e9, 40e9, 12)])
pytestmark = pytest.mark.filterwarnings("ignore:channel 1")


def left(panel="", variant="", **options):
    """An emulator after these commands, with a new record of its highest power."""
    variant = f"{variant},attenuator-paths".lstrip(",")
    emulator = make_emulator("pna", {"noise": 0, "variant": variant} | options)
    emulator.write(panel.encode())
    assert emulator.errors == []
    emulator.forget_levels()
    return emulator


def test_the_plain_emulator_takes_a_low_power_without_attenuation_as_released():
    low = Sweep(1e9, 2e9, 11, power_dbm=-40, attenuation_db=0)
    assert attached(make_emulator("pna", {}), "pna").configure(low).power_dbm == -40
    with pytest.raises(SettingError, match="-30 dBm, not -40"):
        attached(left(), "pna").configure(low)


def table(*spans, then=""):
    rows = (
        f":SENS:SEGM{n}:ADD;FREQ:STOP {stop}GHz;STAR {start}GHz;:SENS:SEGM{n}:SWE:POIN 3;"
        f":SENS:SEGM{n} ON;"
        for n, (start, stop) in enumerate(spans, 1)
    )
    return f"SENS:SEGM:ARB ON;{''.join(rows)}:SENS:SWE:TYPE SEGM;{then}"


def error(vna, cal):
    device = vnacal.measure(vna, cal)
    return abs(device.s - vna.bench.truth(device.f)).max()


@pytest.mark.parametrize(
    ("variant", "ports", "command"),
    [
        ("old-firmware", (1, 2), b"SENS:POW:ATT BREC,10"),
        ("", (3, 4), b"SENS:POW:ATT DREC,10"),
        ("receivers-by-port", (1, 2), b"SOUR:POW2:ATT:REC:TEST 10"),
    ],
)
def test_a_calibration_holds_only_at_its_receiver_attenuation(variant, ports, command):
    emulator = left(variant=variant)
    with attached(emulator, "pna", ports=ports) as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
        emulator.write(command)
        with pytest.raises(InstrumentError, match="receiver attenuators were changed"):
            error(vna, cal)
    with attached(emulator, "pna", ports=ports) as vna:
        with pytest.raises(vnacal.CheckError, match="0 and 0 dB, not 0 and 10 dB"):
            error(vna, cal)
        later = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
        del later.analyzer["receiver_attenuation_db"]  # as the first release wrote it
        assert error(vna, later) < 1e-6


def test_automatic_attenuation_is_recorded_as_it_was_chosen():
    emulator = left()
    with attached(emulator, "pna") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=replace(SWEEP, power_dbm=-50))
    assert cal.analyzer["sweep"]["attenuation_db"] == [30, 30]
    emulator.write(b"SOUR:POW -5")
    with attached(emulator, "pna") as vna:
        assert error(vna, cal) < 1e-6
    assert all(emulator.source.automatic)


def test_measuring_at_another_power_keeps_the_calibrations_attenuation():
    with attached(left(), "pna") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
        device = vnacal.measure(vna, cal, power_dbm=-28)
        assert abs(device.s - vna.bench.truth(cal.f)).max() < 1e-6
        with pytest.raises((SettingError, vnacal.CheckError), match="-30 dBm, not -50 dBm"):
            vnacal.measure(vna, cal, power_dbm=-50)


def test_a_stated_attenuation_is_held_when_the_power_changes():
    emulator = left()
    with attached(emulator, "pna") as vna:
        before = vna.configure(SWEEP)
        raw = vna.acquire().s
        vna.configure(replace(before, power_dbm=-28))  # left alone, it would take 10 dB
        assert abs(vna.acquire().s - raw).max() < 1e-12
        vna.configure(replace(before, power_dbm=-28, attenuation_db=10))
        assert abs(vna.acquire().s - raw).max() > 0.01


def test_an_attenuator_that_was_only_held_is_automatic_again_unless_a_cal_set_needs_it():
    for uploading in (False, True):
        emulator = left()
        with attached(emulator, "pna") as vna:
            vna.configure(replace(SWEEP, power_dbm=-28, attenuation_db=0))
            if uploading:
                vna.upload(np.ones((12, 21)), 1)
        assert emulator.source.automatic[0] != uploading
        assert emulator.stimulus.attenuation_db[0] == (0 if uploading else 10)


OWN_POWER = ":SENS:SEGM:POW:CONT ON;:SENS:SEGM1:POW -20;:SENS:SEGM2:POW -12;"
PANELS = {
    "preset": "",
    "turned down": "SOUR:POW -60",
    "attenuated by hand": "SOUR:POW:ATT 40;:SOUR:POW -60",
    "uncoupled": "SOUR:POW -40;POW:COUP OFF;:SOUR:POW2:ATT 30;:SOUR:POW2 -40",
    "segment powers": "SOUR:POW 10;:" + table((1, 2), (3, 4), then=OWN_POWER),
    "unused segment powers": "SOUR:POW -25;:SENS:SEGM:POW:CONT ON",
    "power sweep": "SOUR:POW 10;POW:STAR -25;STOP -15;:SENS:SWE:TYPE POW",
}


@pytest.mark.parametrize(
    "variant", ["", "power-follows-attenuator", "out-of-range-refused", "cal-set-at-preset-power"]
)
@pytest.mark.parametrize("panel", PANELS.values(), ids=PANELS)
def test_the_power_never_passes_both_what_was_found_and_what_was_asked(panel, variant):
    for dbm, db, possible in [
        (None, None, True),
        (-28, 0, True),
        (-55, None, None),  # if the attenuator is automatic, or already there
        (-45, (20, 40), True),
        (-55, 0, False),
    ]:
        emulator = left(panel, variant=variant)
        allowed_dbm = max(emulator.output_dbm, dbm or -np.inf)
        with attached(emulator, "pna") as vna:
            try:
                actual = vna.configure(replace(TWO_BANDS, power_dbm=dbm, attenuation_db=db))
            except SettingError as refusal:
                assert not possible and "power" in str(refusal)
            else:
                assert possible is not False and emulator.output_dbm == actual.power_dbm
                vna.upload(np.ones((12, 21)), 1)
        assert emulator.highest_power_dbm <= allowed_dbm
        assert emulator.source.on


@pytest.mark.parametrize("fault", ["syntax-halt", "stale-reply"])
@pytest.mark.parametrize("panel", ["attenuated by hand", "segment powers"])
def test_nor_does_it_when_a_message_is_lost(panel, fault):
    for after in range(48):
        emulator = left(PANELS[panel], variant="power-follows-attenuator")
        allowed_dbm = max(emulator.output_dbm, -35)
        with attached(emulator, "pna") as vna:
            vna.bench.inject(fault, after=after)
            for _ in range(2):
                with suppress(InstrumentError):
                    vna.configure(replace(SWEEP, power_dbm=-35, attenuation_db=10))
        assert emulator.highest_power_dbm <= allowed_dbm, after


def test_a_refused_sweep_does_not_go_back_to_a_power_above_the_limit():
    emulator = left()
    vna = attached(emulator, "pna", max_power_dbm=-10)
    with pytest.raises(SettingError, match="stop frequency"), vna:
        vna.configure(Sweep(1e9, 60e9, 21, power_dbm=-20))
    assert emulator.source.on and emulator.output_dbm <= -10


def test_segment_powers_count_against_the_limit():
    emulator = left("SOUR:POW -30;:" + table((1, 2), (3, 4), then=OWN_POWER))
    with pytest.raises(SettingError, match="-20 dBm is above the limit"):
        attached(emulator, "pna", max_power_dbm=-25).acquire()
    assert emulator.sweeps == 0


IRREGULAR = {
    "own power": table((1, 2), (3, 4), then=OWN_POWER),
    "own IF bandwidth": table((1, 2), (3, 4), then=":SENS:SEGM:BWID:CONT ON"),
    "own IF bandwidth at each port": table((1, 2), (3, 4), then=":SENS:SEGM:BWID:PORT:CONT ON"),
    "out of order": table((3, 4), (1, 2)),
    "share an edge": table((1, 2), (2, 4)),
}


@pytest.mark.parametrize("kind", IRREGULAR)
def test_irregular_segments_become_one_rising_list_at_the_stated_settings(kind):
    emulator = left(IRREGULAR[kind])
    f = np.unique(emulator.stimulus.f)
    words = kind.replace("an edge", "a frequency").removesuffix(" at each port")
    with attached(emulator, "pna") as vna, pytest.warns(UserWarning, match=words):
        sweep, waves = vna.read_sweep(), vna.acquire()
    seen = emulator.bench.receivers(f, 0, 0)[1]
    assert np.array_equal(waves.f, f)
    assert abs(waves.s[:, 1, 0] - seen["b2"] / seen["a1"]).max() < 1e-10
    assert emulator.output_dbm == sweep.power_dbm == (-20 if kind == "own power" else -5)
    assert sweep.if_bandwidth_hz == (30e3 if kind == "own IF bandwidth" else 1e3)
    assert not (emulator.segments.own_bandwidth or emulator.segments.own_port_bandwidth)


def test_segments_put_out_of_order_at_the_panel_are_noticed():
    emulator = left(table((1, 2), (3, 4)))
    vna = attached(emulator, "pna")
    vna.acquire()
    emulator.write(b"SENS:SEGM:DEL:ALL;:" + table((3, 4), (1, 2)).encode())
    with pytest.raises(InstrumentError, match="out of order"):
        vna.acquire()


@pytest.mark.parametrize("mode", ["POIN", "SWE"])
def test_either_kind_of_averaging_gives_the_whole_average_in_its_time(mode):
    emulator = left(f"SENS:AVER:MODE {mode}", noise=2e-4)
    vna = attached(emulator, "pna")
    vna.configure(Sweep(1e9, 2e9, 401, averages=64))
    first, second = (vna.acquire(["S12"]).s[:, 0, 1] for _ in range(2))
    assert np.std(first - second) / np.sqrt(2) == pytest.approx(2e-4 / 8, rel=0.15)
    assert emulator.now_s < 1.3 * 2 * 64 * 2 * 401e-3


@pytest.mark.parametrize(("status", "words"), [(2, "lost the lock"), (64, "status 64"), (16, None)])
def test_the_hardware_status_stops_a_sweep_unless_it_is_harmless(status, words):
    emulator = left()
    emulator.hardware_condition = status
    with pytest.raises(InstrumentError, match=words) if words else nullcontext():
        assert attached(emulator, "pna").acquire().s.all()


STOPS = {"no-line-feed-after-block": "without the line feed", "unleveled": "unleveled"}


@pytest.mark.parametrize("variant", [*PNAEmulator.variants, "old-firmware,error-drops-reply"])
def test_the_main_job_on_each_variant(variant):
    emulator = left(variant=variant)
    with attached(emulator, "pna") as vna:
        if variant in STOPS:
            with pytest.raises(InstrumentError, match=STOPS[variant]):
                vnacal.calibrate(vna, "iss-101-190", sweep=TWO_BANDS)
            return
        with pytest.raises(SettingError, match="frequency"):
            vna.configure(Sweep(1e6, 60e9, 21))
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=replace(TWO_BANDS, power_dbm=-28))
        assert error(vna, cal) < 1e-6
        vnacal.upload(vna, cal, 1)
        truth = vna.bench.truth(cal.f)
        assert abs(vna.acquire_corrected().s - truth).max() < 1e-6
    assert abs(on_screen(MemoryTransport(emulator), "pna") - truth).max() < 1e-6
    assert emulator.highest_power_dbm <= -5 and emulator.output_dbm == -28


def test_attenuation_is_refused_where_none_is_fitted():
    vna = attached(left(variant="no-attenuators"), "pna")
    with pytest.raises(SettingError, match="attenuation is 0 dB, not 20 dB"):
        vna.configure(replace(SWEEP, attenuation_db=20))


def test_another_channel_that_sweeps_at_a_higher_power_is_named():
    emulator = make_emulator("pna", {})
    emulator.other_channels = {2: (10.0, "HOLD"), 3: (0.0, "CONT")}
    before, quiet = emulator.stimulus, Sweep(1e9, 2e9, 51, power_dbm=-20)
    limited = attached(emulator, "pna", max_power_dbm=-5)
    with limited, pytest.raises(SettingError, match=r"channel 3 .* 0 dBm.* limit of -5 dBm"):
        limited.configure(quiet)
    assert emulator.stimulus == before
    with attached(emulator, "pna") as vna:
        with pytest.warns(UserWarning, match=r"channel 3 .* 0 dBm.* -20 dBm"):
            vna.configure(quiet)
        with warnings.catch_warnings(record=True, action="always") as told:
            vna.configure(Sweep(1e9, 2e9, 51, power_dbm=0))
        assert not told


def test_a_correction_that_is_left_off_is_said_to_be():
    emulator = make_emulator("pna", {})
    with attached(emulator, "pna") as vna:
        vna.configure(SWEEP)
        vna.upload(np.full((12, SWEEP.points), 0.3), 1)
    with pytest.warns(UserWarning, match="left off"), attached(emulator, "pna") as vna:
        vna.configure(replace(SWEEP, power_dbm=-20))
    assert not emulator.corrected


def test_switch_terms_hold_only_at_their_receiver_attenuation():
    emulator = left()
    with attached(emulator, "pna") as vna:
        earlier = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
    emulator.write(b"SENS:POW:ATT BREC,10")
    with attached(emulator, "pna") as vna, pytest.raises(vnacal.InputError, match="0 and 10 dB"):
        vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, switch_terms=earlier)
