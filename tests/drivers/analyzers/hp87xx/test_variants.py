"""The main job on an 8720 or 8753 in each doubtful state: right, or a stop with the cause."""

import re
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.emulated import HP87XX, attached, emulated, on_screen
from vnacal import InputError, InstrumentError, SettingError, Sweep
from vnacal_drivers.selftest.running import DIFFERS, self_test
from vnacal_drivers.sim.emulators.hp87xx.variants import VARIANTS
from vnacal_drivers.transports.memory import MemoryTransport

pytestmark = pytest.mark.filterwarnings("ignore:The analyzer's (correction|system impedance)")

KIT = vnacal.load_kit("iss-101-190")
# A list in two segments, averaged, in a lower power range, meets every variant.
DEMANDING = Sweep.from_frequencies(
    [*np.linspace(1.00001e9, 2e9, 6), *np.linspace(3e9, 6e9, 7)], power_dbm=-22, averages=4
)
DIFFERENT = "corrected S.. differs from vnacal's"
STOPS = {
    "unknown-caution": "SOURCE NOT READY.*cannot tell that this is harmless",
    "unleveled": "POWER UNLEVELED",
    "external-trigger": "waiting for a trigger",
    "isolation-last": f"{DIFFERENT}.*another order",
    "electrical-delay": f"{DIFFERENT}.*electrical delay",
    "coarse-source": "start frequency is 1 GHz, not 1.00001 GHz",
    "ranges-apart": "cannot give a power of -22 dBm.*another attenuation",
    "unknown-query-zero": "SYNTAX ERROR at PWRRPMAN",
    "source-stays-on": "does not switch off",
    "full-memory": "not saved.*INSUFFICIENT MEMORY",
    "reflection-transmission": "solt needs port 2",
    "refuses-reverse": "does not let S22 be chosen",
}
REFUSED_UNTOUCHED = {
    "time-domain": "is in time domain",
    "power-sweep": "sweeps its power",
    "cw-time": "sweeps time at one frequency",
    "uncoupled-channels": "uncoupled channels",
    "uncoupled-ports": "a power for each port",
    "power-slope": "power slope",
    "list-power": "a power for each list segment",
    "list-bandwidth": "an IF bandwidth for each segment",
    "source-off": "source off",
    "frequency-offset": "frequency offset",
    "take4": "Take4",
}


def main_job(emulator, model):
    with attached(emulator, model) as vna:
        cal = vnacal.calibrate(vna, KIT, method="solt", sweep=DEMANDING)
        truth = vna.bench.truth(cal.f)
        assert abs(vnacal.measure(vna, cal).s - truth).max() < 1e-6
        assert vnacal.upload(vna, cal, 3).confirmed
    assert emulator.corrected and emulator.source_on and list(emulator.cal_sets) == [3]
    assert abs(on_screen(MemoryTransport(emulator), model) - truth).max() < 1e-6


@pytest.mark.parametrize(
    ("model", "variant"),
    [("hp8720", name) for name in ("", *VARIANTS)]
    + [
        ("hp8753", name)
        for name in ("", "early-model", "no-ranges", "power-follows-range", "75-ohm")
    ],
)
def test_the_main_job(model, variant):
    emulator, _ = emulated(model, noise=0, variant=variant)
    before = emulator.stimulus
    if words := (STOPS | REFUSED_UNTOUCHED).get(variant):
        with pytest.raises((InstrumentError, SettingError, InputError), match=words):
            main_job(emulator, model)
        assert not emulator.corrected
        assert emulator.source_on == (variant != "source-off")
    else:
        main_job(emulator, model)
    if variant in REFUSED_UNTOUCHED:
        assert emulator.stimulus == before and emulator.sweeps == 0
    assert emulator.highest_power_dbm == before.power_dbm


@pytest.mark.parametrize("model", HP87XX)
def test_137_points_over_the_whole_band_correct_the_transistor(model):
    with vnacal.connect(f"sim:{model}") as vna:
        panel = vna.read_sweep()
        sweep = Sweep(panel.start_hz, panel.stop_hz, 137)
        cal = vnacal.calibrate(vna, KIT, method="solt", sweep=sweep)
        assert abs(vnacal.measure(vna, cal).s - vna.bench.truth(sweep.f)).max() < 0.02
        with pytest.raises(InputError, match="switch terms"):
            vnacal.calibrate(vna, KIT, method="lrrm", sweep=sweep)
        lrrm = vnacal.calibrate(vna, KIT, method="lrrm", sweep=sweep, switch_terms=cal)
        assert abs(vnacal.measure(vna, lrrm).s - vna.bench.truth(sweep.f)).max() < 0.02


@pytest.mark.filterwarnings("ignore")
def test_a_reflection_transmission_model_calibrates_one_path():
    _, vna = emulated("hp8753", noise=0, variant="reflection-transmission")
    cal = vnacal.calibrate(vna, KIT, method="one-path", sweep=Sweep(1e9, 6e9, 11))
    assert cal.one_path and not vna.capabilities().drives_port2


def test_a_port_2_set_in_another_form_is_refused():
    terms = np.full((3, 201), 0.3 + 0.1j)
    emulator, vna = emulated("hp8720")
    with vna:
        vna.upload(terms, 2, port=2)
    assert emulator.corrected and emulator.selected == "S22"
    with pytest.raises(InstrumentError, match="did not take the terms"):
        emulated("hp8720", variant="port2-arrays-7-to-9")[1].upload(terms, 2, port=2)


@pytest.mark.parametrize(
    ("variant", "fact", "handled"),
    [
        ("few-queries", "queries", True),
        ("syntax-drops-message", "syntax error", True),
        ("informing-caution", "cautions", True),
        ("unknown-caution", "cautions", False),
        ("reflection-transmission", "test set", True),
        ("groups-keep-average", "new average", True),
        ("range-ignored", "out of range", True),
        ("coarse-source", "resolution", True),
        ("early-model", "power ranges", True),
        ("ranges-apart", "power ranges", False),
        ("slow-sweeps", "sweep time", True),
        ("full-memory", "saving", False),
        ("isolation-last", "array order", False),
        ("port2-arrays-7-to-9", "port 2 set", False),
    ],
)
def test_the_self_test_notices(variant, fact, handled):
    emulator, vna = emulated("hp8720", variant=variant)
    outcomes = {}
    with vna:
        self_test(vna, lambda outcome: outcomes.update({outcome.fact: outcome}), 4)
    assert (outcomes[fact].verdict, outcomes[fact].ok) == (DIFFERS, handled)
    assert emulator.highest_power_dbm == 0 and emulator.source_on and not emulator.cal_sets


def test_the_manual_lists_every_variant_and_marks_those_that_stop():
    text = (Path(__file__).parents[4] / "docs/reference/untried-on-hardware.md").read_text(
        encoding="utf-8"
    )
    table = text.partition("| Question on an 8753 or 8720")[2].partition("\n\n")[0]
    cells = " ".join(row.split("|")[-2] for row in table.splitlines()[2:])
    assert set(re.findall(r"`([\w-]+)`", cells)) - {"sol"} == set(VARIANTS)
    stopping = {*STOPS, *REFUSED_UNTOUCHED, "port2-arrays-7-to-9", "overload-trips"}
    assert set(re.findall(r"\*\*`([\w-]+)`", cells)) == stopping
