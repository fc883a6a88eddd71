"""What every driver must do about each `State`. A new model or state needs its cells here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest

from support.emulated import HP87XX, MODELS, SCPI, attached, emulated
from vnacal_drivers import InstrumentError, Sweep
from vnacal_drivers.analyzers.states import State, StateError
from vnacal_drivers.sim.emulators.zna.emulator import OtherChannel

LIMIT_DBM = -10
SWEEP = Sweep.from_frequencies([1e9, 2e9, 3e9, 5e9, 6e9], power_dbm=LIMIT_DBM, attenuation_db=0)
HP8510, PNA, ZNA = ("hp8510c",), ("pna",), ("zna",)
HP = HP8510 + HP87XX

pytestmark = pytest.mark.filterwarnings("ignore:channel 1")


@dataclass
class Left:
    """How an emulator gets into the state: by its variant, by commands, or by a function."""

    panel: str | Callable = ""
    variant: str = ""
    words: str = ""


class Refused(Left):
    """By the state's name, before anything is changed."""


class Stopped(Left):
    """It shows only in a sweep, which is discarded with these `words`."""


class Warned(Left):
    """With these `words`. The readings are right."""


class PutRight(Left):
    """The readings are right, and are taken at the power that was asked for."""


@dataclass
class Exempt:
    """The analyzer has no such state, or no known query tells of it."""

    why: str


def segments(second_ghz=3, then=""):
    rows = (
        f":SENS:SEGM{n}:ADD;FREQ:STOP {start + 1}GHz;STAR {start}GHz;:SENS:SEGM{n} ON;"
        for n, start in enumerate((1, second_ghz), 1)
    )
    return f"{''.join(rows)}:SENS:SWE:TYPE SEGM;{then}"


def another_channel_active(emulator):
    emulator.write(b"TRIG:SCOP ACT")
    emulator.active_channel = 2


def overload_unreported(emulator):
    emulator.write(b"SYST:PREF:ITEM:REC:CERR OFF")
    emulator.control("SIM:INJECT? if-overload")


ONE_SOURCE = Exempt("one source is switched from port to port")
PLAIN_LIST = Exempt("a segment has only frequencies")
HP_OVERLAP = "EDITLIST;CLEL;SADD;STAR 1GHZ;STOP 2GHZ;POIN 3;SDON;SADD;STAR 2GHZ;STOP 3GHZ;POIN 3;"
CONTRACT = {
    State.RF_OFF: {
        HP8510: Exempt("its source is another instrument, without which it loses its lock"),
        HP87XX: Refused("SOUPOFF;"),
        SCPI: Refused("OUTP OFF"),
    },
    State.PORT_OFF: {
        HP: ONE_SOURCE,
        PNA: Refused("SOUR:POW2:MODE OFF"),
        ZNA: Refused("SOUR:POW1:STAT OFF"),
    },
    State.PORT_ALWAYS_ON: {
        HP: ONE_SOURCE,
        PNA: Refused("SOUR:POW2:MODE ON"),
        ZNA: Refused("SOUR:POW2:PERM ON"),
    },
    State.UNEQUAL_POWERS: {
        HP8510: ONE_SOURCE,
        HP87XX: Refused("PORTPOFF;"),
        PNA: Refused("SOUR:POW:COUP OFF;:SOUR:POW2 5"),
        ZNA: Refused("SOUR:POW2:OFFS 6,CPAD"),
    },
    State.POWER_SLOPE: {
        HP8510: Refused("SLOPON 0.5;"),
        HP87XX: Refused("SLOPOON;"),
        PNA: Refused("SOUR:POW:SLOP 0.5;SLOP:STAT ON"),
        ZNA: Refused("SOUR:POW2:SLOP 0.5"),
    },
    # An 8510's power is otherwise that before the test set, whose loss the device then gets too.
    State.POWER_CORRECTION: {
        HP8510: Refused("FLATON;"),
        HP87XX: Warned(variant="power-meter-cal", words="power calibration"),
        SCPI: Warned("SOUR:POW2:CORR ON", words="power calibration"),
    },
    State.POWER_SWEEP: {
        HP8510: Refused("POWD;"),
        HP87XX: Refused("POWS;"),
        SCPI: PutRight("SENS:SWE:TYPE POW"),
    },
    State.UNLEVELED: {HP + SCPI: Stopped(variant="unleveled", words="(?i)unleveled.*lower the")},
    State.MOVING_ATTENUATOR: {
        HP8510: Exempt("its attenuators are set by hand"),
        HP87XX: PutRight("PWRRPAUTO;POWE -40;"),
        PNA: PutRight("SOUR:POW -50", variant="attenuator-paths"),
        ZNA: Refused("SOUR:POW2:ATT:MODE LNO", variant="automatic-attenuators"),
    },
    State.OTHER_CHANNEL: {
        HP8510: Exempt("no query is known; vnacal shows a single channel before each sweep"),
        HP87XX: Refused("COUCOFF;"),
        PNA: Warned(lambda e: e.other_channels.update({2: (-5.0, "CONT")}), words="channel 2"),
        ZNA: Warned(lambda e: e.other_channels.update({2: OtherChannel(-5)}), words="channel 2"),
    },
    State.SEGMENT_POWERS: {
        HP8510: PLAIN_LIST,
        HP87XX: Refused("LISPWRMON;"),
        SCPI: PutRight(segments(then=":SENS:SEGM:POW:CONT ON")),
    },
    State.SEGMENT_BANDWIDTHS: {
        HP8510: PLAIN_LIST,
        HP87XX: Refused("LISIFBWMON;"),
        SCPI: PutRight(segments(then=":SENS:SEGM:BWID:CONT ON")),
    },
    State.SEGMENTS_OVERLAP: {
        HP: PutRight(f"{HP_OVERLAP}SDON;EDITDONE;LISFREQ;"),
        SCPI: PutRight(segments(second_ghz=2)),
    },
    State.ONE_SEGMENT: {
        HP: PutRight(variant="one-segment"),
        SCPI: PutRight(segments(then=":SENS:SEGM2 OFF;:SENS:SWE:TYPE SEGM")),
    },
    State.FREQUENCY_OFFSET: {
        HP8510: Exempt("no query is known, and millimetre-wave test sets need that mode"),
        HP87XX: Refused("FREQOFFSON;"),
        PNA: Refused("SENS:FOM ON"),
        ZNA: Refused("SENS:FREQ:CONV ARB"),
    },
    State.TIME_DOMAIN: {
        HP8510: Refused("TIMB;"),
        HP87XX: Refused("TIMDTRANON;"),
        PNA: Exempt("it belongs to one measurement, and vnacal defines its own"),
        ZNA: PutRight("CALC:TRAN:TIME:STAT ON"),
    },
    State.CW_TIME: {
        HP8510: PutRight("SINP;"),
        HP87XX: Refused("CWTIME;"),
        SCPI: PutRight("SENS:SWE:TYPE CW"),
    },
    State.BALANCED_PORTS: {
        HP: ONE_SOURCE,
        PNA: Refused("CALC:FSIM:BAL:STIM:MODE TM"),
        ZNA: Refused(lambda e: e.logical_ports.update({2: "2,4"})),
    },
    State.OTHER_MODE: {
        HP8510: PutRight("FOUPSPLI;"),
        HP87XX: Refused("TAKE4ON;"),
        PNA: Refused(lambda e: setattr(e, "measurement_class", "Gain Compression")),
        ZNA: Exempt("its other modes convert frequencies, or are types of sweep"),
    },
    State.ALTERED_TRACES: {
        HP: PutRight(variant="electrical-delay"),
        PNA: Exempt("RDATA comes before offsets and fixtures"),
        ZNA: Refused("SENS:CORR:OFFS2:STAT ON", variant="zva"),
    },
    State.NOT_SWEEPING: {
        HP: PutRight("HOLD;"),
        PNA: PutRight("SENS:SWE:MODE HOLD"),
        ZNA: Refused("CONF:CHAN1:MEAS OFF"),
    },
    State.EXTERNAL_TRIGGER: {
        HP: Stopped(variant="external-trigger", words="waiting for a trigger"),
        SCPI: PutRight("TRIG:SOUR EXT"),
    },
    State.TRIGGER_ELSEWHERE: {
        HP: Exempt("vnacal works in the active channel"),
        PNA: PutRight(another_channel_active),
        ZNA: Exempt("its trigger names the channel"),
    },
    State.SILENT_OVERLOAD: {
        HP + ZNA: Exempt("no setting is known that hides an overload"),
        PNA: Stopped(overload_unreported, words="overload"),
    },
}


def cases(kind):
    return [
        pytest.param(state, model, left, id=f"{state.name}-{model}")
        for state, row in CONTRACT.items()
        for models, left in row.items()
        for model in models
        if isinstance(left, kind)
    ]


def enter(emulator, left):
    if callable(left.panel):
        left.panel(emulator)
    else:
        emulator.write(left.panel.encode())
    assert not getattr(emulator, "errors", None) and not getattr(emulator, "halted", False)


def found(model, left):
    emulator, _ = emulated(model, noise=0, variant=left.variant)
    enter(emulator, left)
    return emulator


def measure(emulator, model, sweep=SWEEP, limit_dbm=LIMIT_DBM):
    with attached(emulator, model, max_power_dbm=limit_dbm) as vna:
        vna.configure(sweep)
        return vna.acquire().s


def assert_right(s, model):
    assert abs(s - measure(found(model, Left()), model)).max() < 1e-12


@pytest.mark.parametrize("state", State)
def test_every_model_answers_for_every_state(state):
    assert sorted(model for models in CONTRACT[state] for model in models) == sorted(MODELS)


@pytest.mark.parametrize(("state", "model", "left"), cases(Refused))
def test_refused_before_anything_changes(state, model, left):
    emulator = found(model, left)
    before = emulator.stimulus
    with pytest.raises(StateError) as refusal:
        measure(emulator, model)
    assert (refusal.value.state, refusal.value.code) == (state, "instrument-failed")
    assert emulator.stimulus == before and emulator.sweeps == 0


@pytest.mark.parametrize(("state", "model", "left"), cases(Refused))
def test_refused_when_it_arises_between_two_sweeps(state, model, left):
    emulator, vna = emulated(model, variant=left.variant)
    vna.acquire()
    enter(emulator, left)
    sweeps = emulator.sweeps
    with pytest.raises(StateError) as refusal:
        vna.acquire()
    assert refusal.value.state is state and emulator.sweeps == sweeps


@pytest.mark.parametrize(("state", "model", "left"), cases(Stopped))
def test_stopped(state, model, left):
    with pytest.raises(InstrumentError, match=left.words):
        measure(found(model, left), model, Sweep(1e9, 2e9, 51, power_dbm=LIMIT_DBM))


@pytest.mark.parametrize(("state", "model", "left"), cases(Warned))
def test_warned(state, model, left):
    with pytest.warns(UserWarning, match=left.words) as told:
        assert_right(measure(found(model, left), model, limit_dbm=0), model)
    assert len(told) == 1


@pytest.mark.parametrize(("state", "model", "left"), cases(PutRight))
def test_put_right(state, model, left):
    emulator = found(model, left)
    assert_right(measure(emulator, model), model)
    assert getattr(emulator, "output_dbm", emulator.stimulus.power_dbm) == LIMIT_DBM


@pytest.mark.parametrize(
    ("model", "variant"),
    [
        ("hp8510c", "few-queries"),
        ("hp8510c", "no-flatness"),
        ("hp8720", "few-queries"),
        ("pna", "old-firmware"),
        ("pna", "no-options"),
        ("zna", "few-queries"),
    ],
)
def test_a_query_that_is_not_known_costs_time_only_once(model, variant):
    def second_sweep(variant):
        emulator, vna = emulated(model, noise=0, variant=variant)
        vna.configure(replace(SWEEP, frequencies_hz=None, mode="step", points=51))
        vna.acquire()
        start_s, before = emulator.now_s, emulator.messages
        return vna.acquire().s, emulator.now_s - start_s, emulator.messages - before

    (s, took_s, messages), (right, usual_s, usual_messages) = map(second_sweep, (variant, ""))
    assert np.array_equal(s, right) and took_s < usual_s + 0.1 and messages <= usual_messages


def test_an_8510_that_cannot_tell_of_its_flatness_correction_has_it_switched_off():
    emulator = found("hp8510c", Left(variant="flatness,few-queries"))
    assert emulator.output_dbm == 25
    measure(emulator, "hp8510c")
    assert emulator.output_dbm == LIMIT_DBM


def test_a_pna_gets_its_trigger_scope_and_its_preference_back():
    emulator = found("pna", Left("TRIG:SCOP ACT;:SYST:PREF:ITEM:REC:CERR OFF"))
    measure(emulator, "pna")
    assert (emulator._scope, emulator.reports_overload) == ("ACT", False)


def test_a_zva_is_left_with_its_own_traces():
    emulator = found("zna", Left(variant="zva"))
    measure(emulator, "zna")
    assert list(emulator.measurements) == ["Trc1"]
