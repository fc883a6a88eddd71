"""An R&S analyzer as an operator may have left it, and as its manuals may be read."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from skrf.vi.vna.rohde_schwarz import ZNA as TheirZNA

import vnacal
from support.emulated import attached, on_screen
from support.striking import distinct_moments, recorded
from vnacal_drivers import InstrumentError, SettingError, Sweep, connect, serve
from vnacal_drivers.analyzers.zna.driver import ZNA
from vnacal_drivers.selftest.running import DIFFERS, self_test
from vnacal_drivers.sim.emulators.making import make_emulator
from vnacal_drivers.sim.emulators.zna.emulator import OtherChannel, ZNAEmulator
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.transports.memory import MemoryTransport

SWEEP = Sweep(1e9, 40e9, 21)
TWO_BANDS = Sweep.from_frequencies([*np.linspace(1e9, 9e9, 9), *np.linspace(12e9, 40e9, 11), 41e9])
TERMS = np.array([0.01, 0.02j, 0.5, 0, 0.03, 0.5j] * 2)[:, None] * np.ones(21)
ZVA = "zva,channels-together,automatic-attenuators,receivers-by-input,stepped-only"
pytestmark = pytest.mark.filterwarnings("ignore:channel 1's segments", "ignore:channel 1 sweeps")


def left(panel="", **options):
    """An emulator after these commands, with a new record of its highest power."""
    emulator = make_emulator("zna", {"noise": 0} | options)
    emulator.write(panel.encode())
    assert emulator.errors == []
    emulator.forget_levels()
    return emulator


def table(*spans, then=""):
    rows = (
        f":SENS:SEGM{n}:ADD;FREQ:STOP {stop}GHz;STAR {start}GHz;:SENS:SEGM{n}:SWE:POIN 3;"
        for n, (start, stop) in enumerate(spans, 1)
    )
    return f"{''.join(rows)}:SENS:SWE:TYPE SEGM;{then}"


def error(vna, cal, **settings):
    device = vnacal.measure(vna, cal, **settings)
    return abs(device.s - vna.bench.truth(device.f)).max()


@pytest.fixture(scope="module")
def cal():
    """From a preset analyzer, with the same cables as every other here."""
    with attached(left(), "zna") as vna:
        return vnacal.calibrate(vna, "iss-101-190", sweep=replace(SWEEP, power_dbm=-10))


@pytest.mark.parametrize(
    ("identity", "ours"),
    [
        ("Rohde&Schwarz,ZVA40-4Port,1145111042100123,3.60", True),
        ("Rohde-Schwarz,ZNB20-2Port,1311601062101234,2.94", True),
        ("Rohde-Schwarz,ZNA67-4Port,1332450064101234,2.30", True),
        ("Rohde&Schwarz,FSV-30,1307900230101234,3.40", False),
    ],
)
def test_which_identities_are_its_own(identity, ours):
    assert ZNA.recognises(identity) == ours


def test_one_question_tells_it_from_a_pna():
    with serve("zna", protocol="socket") as server:
        with connect(server.resource) as vna:
            assert isinstance(vna, ZNA) and server.bench.status().messages == 1
        with pytest.raises(InstrumentError, match="name the model zna"):
            connect(server.resource, model="pna")


def test_scikit_rf_reads_the_device_through_an_uploaded_calibration(cal):
    with serve("zna", protocol="vxi11", noise=0) as server:
        with connect(server.resource) as vna:
            vnacal.upload(vna, cal, 1)
        theirs = TheirZNA(server.resource)
        try:
            network = theirs.ch1.get_snp_network((1, 2))
            theirs.check_errors()
        finally:
            theirs._resource.close()
        assert np.allclose(network.f, cal.f)
        assert abs(network.s - server.bench.truth(cal.f)).max() < 1e-6


def test_137_points_with_noise_on_other_ports():
    emulator = make_emulator("zna", {})
    with attached(emulator, "zna", ports=(3, 4)) as vna:
        cal = vnacal.calibrate(vna, "85052d", method="solt", sweep=Sweep(1e9, 26e9, 137))
        assert error(vna, cal) < 0.02
        assert vnacal.upload(vna, cal, "far").confirmed
    assert {port for _, port, _ in emulator.cal_sets["far.cal"].terms} == {3, 4}
    with connect("sim:zna") as vna:
        assert error(vna, vnacal.calibrate(vna, "iss-101-190", sweep=Sweep(1e9, 40e9, 137))) < 0.02
    with pytest.raises(SettingError, match="no port 4"):
        connect("sim:zna?variant=two-ports", ports=(3, 4))


STOPS = {
    "unleveled": "unleveled",
    "no-line-feed-after-block": "without the line feed",
    "offset-without-kind": "OFFS.* does not fit",
    "no-uncorrected-data": "UCData.*firmware",
    "load-port-first": "failed its check",
    "factory-always-on": "failed its check",
}


@pytest.mark.parametrize("variant", [*ZNAEmulator.variants, ZVA, "few-queries,error-drops-reply"])
def test_the_main_job_on_each_variant(variant):
    emulator = left("SOUR:POW -5", variant=variant)

    def job():
        with attached(emulator, "zna") as vna:
            with pytest.raises(SettingError, match="frequency"):
                vna.configure(Sweep(1e6, 60e9, 21))
            sweep = replace(TWO_BANDS, power_dbm=-28, averages=2)
            cal = vnacal.calibrate(vna, "iss-101-190", sweep=sweep)
            assert error(vna, cal) < 1e-6
            assert vnacal.upload(vna, cal, 1).confirmed
            return vna.bench.truth(cal.f)

    if variant in STOPS:
        with pytest.raises(InstrumentError, match=STOPS[variant]):
            job()
        assert not emulator.corrected and emulator.panel["SENS:CORR:FACT"] == "1"
    else:
        truth = job()
        assert abs(on_screen(MemoryTransport(emulator), "zna") - truth).max() < 1e-6
        assert emulator.source.on
    assert emulator.highest_power_dbm <= -5


@pytest.mark.filterwarnings("ignore:Channel 1 keeps")
@pytest.mark.parametrize(
    ("variant", "handled", "stopping"),
    [
        (ZVA, {"raw data", "channels", "automatic", "receivers", "ramp"}, set()),
        (
            "few-queries,raw-data-averaged,attenuator-lowers-power,out-of-range-refused",
            {"panel queries", "averaging", "level", "out of range"},
            set(),
        ),
        (
            "no-attenuators,load-port-first,no-overwriting",
            {"attenuators", "receivers"},
            {"array order", "overwriting", "port 2 set"},
        ),
        ("zva,few-queries", {"panel queries"}, {"raw data"}),
        ("factory-always-on", {"factory"}, {"array order", "port 2 set"}),
        ("no-uncorrected-data", set(), {"raw data", "blocks", "sweeps"}),
    ],
)
def test_a_variant_shows_in_its_line_of_the_self_test(variant, handled, stopping):
    outcomes = []
    with attached(left(variant=variant, noise=1e-5), "zna") as vna:
        self_test(vna, outcomes.append, 8 if "array order" in stopping else None)
    differing = {(each.fact, each.ok) for each in outcomes if each.verdict == DIFFERS}
    assert differing == {(fact, fact in handled) for fact in handled | stopping}


def test_the_self_test_sees_an_offset_that_is_not_told():
    emulator, outcomes = left(noise=1e-5), []
    emulator._handlers["SOUR:POW:OFFS?"] = lambda _: "0,CPAD"
    with attached(emulator, "zna") as vna:
        self_test(vna, outcomes.append)
    assert [each.fact for each in outcomes if not each.ok] == ["port power"]
    assert emulator.source.ports[1].offset == 0


@pytest.mark.parametrize(
    ("panel", "words"),
    [
        ("CALC:TRAN:TIME:STAT ON", None),
        ("TRIG:SOUR EXT;:SENS:SWE:COUN 7;:FORM REAL,32;:FORM:BORD SWAP", None),
        ("CALC:PAR:SDEF 'vnacal_raw_S11_1_2','B2D2/A2D2'", None),
        ("SENS:CORR:OFFS2:STAT ON", "port 2 has an offset on"),
        ("CALC:TRAN:VNET:SEND:DEEM1 ON", "port 1 has de-embedding on"),
    ],
)
def test_what_the_screen_does_to_its_traces_reaches_no_result(cal, panel, words):
    emulator = left(panel)

    def borrowed():
        return emulator._trigger, emulator._sweep_count, emulator._form, emulator._order

    before = borrowed()
    with attached(emulator, "zna") as vna:
        assert error(vna, cal) < 1e-6
        if words:
            with pytest.raises(InstrumentError, match=words):
                vnacal.upload(vna, cal, 1)
        else:
            assert vnacal.upload(vna, cal, 1).confirmed
    assert borrowed() == before and list(emulator.measurements) == ["Trc1"]


@pytest.mark.parametrize(
    ("variant", "words"),
    [("traces-inherit-time-domain", "time domain"), ("few-queries", "failed its check.*offset")],
)
def test_nor_does_it_where_no_query_tells(cal, variant, words):
    emulator = left("CALC:TRAN:TIME:STAT ON", variant=variant)
    if variant == "few-queries":
        emulator.altered.add(("OFFS", 2))
    with attached(emulator, "zna") as vna, pytest.raises(InstrumentError, match=words):
        vnacal.upload(vna, cal, 1)


@pytest.mark.parametrize(
    ("panel", "words"),
    [
        ("SOUR:POW2:OFFS 6,CPAD", r"port 2 has a power offset of \+6 dB"),
        ("SOUR:POW -30;POW1:OFFS 0,ONLY", "port 1 has a fixed power of 0 dBm"),
    ],
)
def test_what_is_refused_is_named_before_anything_changes(panel, words):
    emulator = left(panel)
    messages = recorded(emulator)
    with pytest.raises(InstrumentError, match=words), attached(emulator, "zna") as vna:
        vna.configure(SWEEP)
    assert all(message.reply for message in messages)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("SENS:CORR:OFFS2:STAT ON", "port 2 has an offset on"),
        ("CALC:TRAN:VNET:SEND:DEEM1 ON", "port 1 has de-embedding on"),
        ("CALC:TRAN:VNET:SEND:EMB2 ON", "port 2 has embedding on"),
        ("SENS:CORR:POW2:STAT ON", "port 2 has a receiver power calibration on"),
        ("SENS:CORR:POW1:AWAV ON", "port 1 has a power calibration of its reference"),
        ("SENS:CORR:EWAV ON", "enhanced wave correction on"),
        ("CALC:FILT:GATE:TIME:STAT ON", "time gate on"),
        ("CALC:TRAN:TIME:STAT ON", "time domain"),
        ("SOUR:POW2:ATT:MODE LNO", "port 2 is in low-noise mode"),
    ],
)
def test_a_zva_is_refused_whatever_alters_its_ratios(command, words):
    emulator = left(variant=f"{ZVA},traces-inherit-time-domain")
    with attached(emulator, "zna") as vna:
        vna.configure(SWEEP)
        seen = emulator.bench.receivers(SWEEP.f, 0, 0)[1]
        assert abs(vna.acquire().s[:, 1, 0] - seen["b2"] / seen["a1"]).max() < 1e-10
        emulator.write(command.encode())
        with pytest.raises(InstrumentError, match=words):
            vna.acquire()
    with pytest.raises(InstrumentError, match=words):
        emulator.write(f"CALC:PAR:SEL 'Trc1';:{command}".encode())
        with attached(emulator, "zna") as vna:
            vna.acquire()


OWN_POWER = ":SENS:SEGM:POW:CONT ON;:SENS:SEGM1:POW -20;:SENS:SEGM2:POW -12;"
PANELS = {
    "turned down": "SOUR:POW -60",
    "attenuated": "SOUR:POW1:ATT 40;:SOUR:POW2:ATT 30;:SOUR:POW -10",
    "segment powers": "SOUR:POW 10;" + table((1, 2), (3, 4), then=OWN_POWER),
    "unused segment powers": "SOUR:POW -25;:SENS:SEGM:POW:CONT ON",
    "power sweep": "SOUR:POW 10;POW:STAR -25;STOP -15;:SENS:SWE:TYPE POW",
}


@pytest.mark.parametrize("variant", ["attenuator-lowers-power,calibration-brings-power", ZVA])
@pytest.mark.parametrize("panel", PANELS.values(), ids=PANELS)
def test_the_power_never_passes_both_what_was_found_and_where_it_ends(panel, variant):
    for dbm, db in [(None, None), (-45, 0), (0, (50, 60))]:
        emulator = left(panel, variant=variant)
        found_dbm = emulator.output_dbm
        with attached(emulator, "zna") as vna:
            actual = vna.configure(replace(TWO_BANDS, power_dbm=dbm, attenuation_db=db))
            asked_dbm = emulator.output_dbm
            vna.upload(TERMS, 1)
        assert emulator.source.on and asked_dbm <= actual.power_dbm
        assert emulator.highest_power_dbm <= max(found_dbm, asked_dbm if dbm is not None else -99)


@pytest.mark.parametrize("fault", [Fault.SYNTAX_HALT, Fault.STALE_REPLY])
@pytest.mark.parametrize("panel", ["attenuated", "segment powers"])
def test_nor_does_it_when_a_message_is_lost(panel, fault):
    def job(after):
        emulator = left(PANELS[panel], variant="attenuator-lowers-power")
        allowed_dbm, messages = max(emulator.output_dbm, -35), recorded(emulator)
        with attached(emulator, "zna") as vna:
            messages.clear()
            vna.bench.inject(fault, after=after)
            for _ in range(2):
                with suppress(InstrumentError, SettingError):
                    vna.configure(replace(SWEEP, power_dbm=-25, attenuation_db=10))
        assert emulator.highest_power_dbm <= allowed_dbm, after
        return [message for message in messages if not message.text.startswith(b"SIM:")]

    for after in distinct_moments(job(9999), fault):
        job(after)


@pytest.mark.parametrize(
    ("panel", "words"),
    [
        (table((1, 2), (3, 4), then=OWN_POWER), "own power"),
        (table((1, 2), (3, 4), then=":SENS:SEGM:BWID:CONT ON"), "own IF bandwidth"),
        (table((3, 4), (1, 3), then=":CALC:TRAN:TIME:STAT ON"), "out of order"),
    ],
)
def test_irregular_segments_become_one_rising_list(panel, words):
    emulator = left(panel)
    f = np.unique(emulator.stimulus.f)
    with attached(emulator, "zna") as vna, pytest.warns(UserWarning, match=words):
        waves = vna.acquire()
    seen = emulator.bench.receivers(f, 0, 0)[1]
    assert abs(waves.s[:, 1, 0] - seen["b2"] / seen["a1"]).max() < 1e-10
    assert emulator.output_dbm == (-20 if words == "own power" else 0)


@pytest.mark.parametrize(
    ("variant", "command"), [("", b"SENS:POW:ATT 2,10"), ("receivers-by-input", b"INP2:ATT 10")]
)
def test_a_calibration_holds_only_at_its_receiver_attenuation(cal, variant, command):
    emulator = left(variant=variant)
    with attached(emulator, "zna") as vna:
        assert error(vna, cal) < 1e-6
        emulator.write(command)
        with pytest.raises(InstrumentError, match="receiver attenuators were changed"):
            error(vna, cal)
    with attached(emulator, "zna") as vna:
        with pytest.raises(vnacal.CheckError, match="0 and 0 dB, not 0 and 10 dB"):
            error(vna, cal)
        assert error(vna, vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)) < 1e-6


def test_another_channel_that_sweeps_counts_with_its_offset():
    emulator = left("SOUR:POW -20")
    emulator.other_channels = {2: OtherChannel(10, False), 3: OtherChannel(-10, offset_db=8)}
    limited = attached(emulator, "zna", max_power_dbm=-5)
    with limited, pytest.raises(SettingError, match=r"channel 3 .* -2 dBm.* limit of -5 dBm"):
        limited.configure(SWEEP)
    with attached(emulator, "zna") as vna, pytest.warns(UserWarning, match="channel 3"):
        vna.configure(SWEEP)


def test_a_zvas_channel_on_hold_is_neither_triggered_nor_set_sweeping():
    emulator = left("INIT:CONT OFF", variant=ZVA)
    emulator.other_channels = {2: (strong := OtherChannel(10, continual=False))}
    with attached(emulator, "zna", max_power_dbm=0) as vna:
        vna.acquire()
    assert (strong.triggered, strong.continual, emulator._scope) == (0, False, "ALL")


@pytest.mark.parametrize(
    ("variant", "fault", "words"),
    [
        ("", "if-overload", "overloaded; lower the power"),
        ("", "lost-lock", "lost the lock"),
        ("faults-in-error-queue", "if-overload", "IF overload"),
        ("", None, r"status 128\): see the message"),
    ],
)
def test_a_spoilt_sweep_is_named(variant, fault, words):
    emulator = left(variant=variant)
    vna = attached(emulator, "zna")
    if fault:
        vna.bench.inject(fault)
    else:
        emulator.hardware_condition = 128
    with pytest.raises(InstrumentError, match=words):
        vna.acquire()


def test_an_upload_loses_no_calibration_of_the_operators():
    own = "SENS:CORR:COLL:METH:DEF 'own',FOP,1;:SENS:CORR:COLL:SAVE:SEL:DEF"
    emulator = left(f"SENS:SWE:POIN 21;:{own}")
    with attached(emulator, "zna") as vna:
        with pytest.warns(UserWarning, match=r"kept in the cal pool as vnacal_kept_\d+\.cal"):
            vna.upload(TERMS, 1)
        with warnings.catch_warnings(action="error"):
            vna.upload(2 * TERMS, 2)
    held = [[term[0] for term in each.terms.values()] for each in emulator.cal_sets.values()]
    assert held == [[0, 0, 1], list(TERMS[:, 0]), list(2 * TERMS[:, 0])]


def test_saved_standards_are_not_mixed_with_those_of_another_receiver_attenuation(tmp_path):
    emulator, out = left(), tmp_path / "half.cal"
    with attached(emulator, "zna") as vna, pytest.raises(InstrumentError):
        deliver = emulator.write

        def overloading(message):
            emulator.hardware_condition = 8 * (emulator.sweeps > 3)
            deliver(message)

        emulator.write = overloading
        vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, out=out)
    deliver(b"SENS:POW:ATT 1,20")
    with attached(emulator, "zna") as vna, pytest.raises(vnacal.InputError, match="not 20 and 0"):
        vnacal.calibrate(vna, "iss-101-190", out=out, resume=True)


def test_isolation_is_refused_and_not_dropped():
    emulator = left("SENS:SWE:POIN 21")
    with pytest.raises(SettingError, match="no isolation"):
        attached(emulator, "zna").upload(TERMS + 1e-4, 1)
    assert not emulator.cal_sets


def test_a_logarithmic_sweep_is_read_as_its_list():
    emulator = left("SENS:FREQ:STAR 1GHz;STOP 8GHz;:SENS:SWE:POIN 4")
    emulator._handlers["SENS:SWE:TYPE?"] = lambda _: "LOG"
    assert attached(emulator, "zna").read_sweep().f == pytest.approx([1e9, 2e9, 4e9, 8e9])


def test_a_missing_channel_1_is_named():
    emulator = left()
    emulator._handlers["CONF:CHAN:CAT?"] = lambda _: "'2,Ch1,11,gain'"
    with pytest.raises(InstrumentError, match="no channel 1"):
        attached(emulator, "zna").read_sweep()
