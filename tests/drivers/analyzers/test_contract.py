"""What every driver must do. A new driver joins by its line in the table of models."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import skrf

from support.emulated import HP87XX, MODELS, SCPI, attached, emulated, storable
from vnacal_drivers import InstrumentError, Ratio, SettingError, Sweep, connect
from vnacal_drivers.sim.parts import Line, Load, Open, Short
from vnacal_drivers.waves import S_PARAMETERS

SWEEP = Sweep(1e9, 40e9, 51)


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


def modes_of(model):
    return ("step", "list") if model == "hp8753" else ("step", "list", "ramp")


FOUR_SAMPLERS = [model for model in MODELS if model not in HP87XX]


def network(f, s):
    return skrf.Network(f=f, f_unit="Hz", s=s, z0=50)


def test_connecting_and_reading_change_nothing(model):
    emulator, vna = emulated(model)
    before = emulator.stimulus
    with vna:
        present = vna.read_sweep()
        assert vna.simulated
    assert (present.start_hz, present.stop_hz, present.points) == (45e6, 50e9, 201)
    assert emulator.stimulus == before
    assert emulator.continual and emulator.sweeps == 0


@pytest.mark.parametrize(
    ("model", "switch_corrected"),
    [(model, False) for model in MODELS] + [(model, True) for model in FOUR_SAMPLERS],
)
def test_scikit_rf_recovers_the_device_from_the_waves(model, switch_corrected):
    with emulated(model, noise=0)[1] as vna:
        f = vna.configure(SWEEP).f

        def read(*parts):
            vna.bench.connect(*parts)
            waves = vna.acquire()
            s = waves.switch_corrected if switch_corrected else waves.s
            return network(f, s), network(f, vna.bench.truth(f)), waves

        device, truth, _ = read("transistor")
        pairs = [(part, part) for part in (Open(), Short(), Load())]
        measured, ideals, waves = zip(*(read(*p) for p in [*pairs, [Line()]]), strict=True)
    if model in HP87XX:
        cal = skrf.calibration.TwelveTerm(list(measured), list(ideals), n_thrus=1)
        assert abs(cal.apply_cal(device).s - truth.s).max() < 1e-11
        return
    terms = [network(f, term * (not switch_corrected)) for term in waves[-1].switch_terms]
    cal = skrf.calibration.EightTerm(list(measured), list(ideals), switch_terms=terms)
    assert abs(cal.apply_cal(device).s - truth.s).max() < 1e-11
    forward, reverse = waves[-1].switch_terms
    assert np.median(abs(forward - reverse)) > 0.05


SWEEPS = {
    "step": Sweep(1e9, 2e9, 101),
    "ramp": Sweep(1e9, 2e9, 101, mode="ramp", averages=4),
    "one point": Sweep(3e9, 3e9, 1),
    "two points": Sweep(1e9, 2e9, 2),
    "odd count": Sweep(45e6, 50e9, 300),
    "just past a list": Sweep(45e6, 50e9, 793),
    "one left over": Sweep(45e6, 50e9, 802),
    "joined": Sweep(45e6, 50e9, 2000),
    "joined ramps": Sweep(45e6, 50e9, 900, mode="ramp"),
    "short ramps": Sweep(45e6, 50e9, 70, mode="ramp"),
    "joined on any model": Sweep(45e6, 50e9, 16_010),
    "logarithmic": Sweep.from_frequencies(np.geomspace(1e8, 4e10, 251)),
    "two bands": Sweep.from_frequencies([*np.linspace(1e9, 2e9, 801), 10e9, 11e9, 13e9]),
}


@pytest.mark.parametrize("sweep", SWEEPS.values(), ids=SWEEPS)
def test_any_sweep_is_measured_on_exactly_its_grid(model, sweep):
    emulator, vna = emulated(model, noise=0)
    if sweep.mode not in modes_of(model):
        with pytest.raises(SettingError, match="use the mode step"):
            vna.configure(sweep)
        return
    actual = vna.configure(sweep)
    reverse, wave = (Ratio.S12, "b1") if model in HP87XX else (Ratio.A1_A2, "a1")
    waves = vna.acquire([Ratio.S21, reverse])
    assert actual.differences(sweep) == [] and vna.read_sweep() == actual
    assert np.array_equal(waves.f, sweep.f)
    seen = emulator.bench.receivers(sweep.f, 0, 0)
    assert abs(waves.ratios[Ratio.S21] - seen[1]["b2"] / seen[1]["a1"]).max() < 1e-10
    assert abs(waves.ratios[reverse] - seen[2][wave] / seen[2]["a2"]).max() < 1e-10
    assert not waves.s[:, 0, 0].any()
    vna.close()
    assert (emulator.stimulus.f[0], emulator.stimulus.f[-1]) == pytest.approx(sweep.f[[0, -1]])


def test_modes_in_turn(model):
    """scikit-rf#1351: its 8510 driver crashed on a ramp and lacked a single point."""
    emulator, vna = emulated(model)
    for name, mode in [("ramp", "ramp"), ("step", "step"), ("one point", "list"), ("ramp", "ramp")]:
        if mode not in modes_of(model):
            continue
        vna.configure(SWEEPS[name])
        assert len(vna.acquire().s) == SWEEPS[name].points
        assert emulator.stimulus.mode == mode


def test_settings_are_set_and_open_ones_are_kept(model):
    emulator, vna = emulated(model)
    first, then = ((10, 10), (0, 0)) if model in HP87XX else ((10, 20), (10, 0))
    vna.configure(replace(SWEEP, averages=16, power_dbm=-5, attenuation_db=first))
    kept = vna.configure(Sweep(2e9, 3e9, 101, averages=None, attenuation_db=(None, 0)))
    assert (kept.averages, kept.power_dbm, kept.attenuation_db) == (16, -5, then)
    held = emulator.stimulus
    assert (held.averages, held.power_dbm, held.attenuation_db) == (16, -5, then)


@pytest.mark.parametrize(
    ("model", "mode"), [(m, mode) for m in MODELS for mode in modes_of(m) if mode != "list"]
)
def test_each_sweep_is_fresh_and_averaging_works(model, mode):
    _, vna = emulated(model)

    def scatter(averages):
        vna.configure(Sweep(1e9, 2e9, 401, mode=mode, averages=averages))
        first, second = (vna.acquire(["S12"]).ratios[Ratio.S12] for _ in range(2))
        return np.std(first - second) / np.sqrt(2)

    assert scatter(1) == pytest.approx(2e-4, rel=0.15)
    assert scatter(64) == pytest.approx(2e-4 / 8, rel=0.15)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        (Sweep(1e6, 1e9, 51), "start frequency is 45 MHz, not 1 MHz"),
        (Sweep(1e9, 60e9, 51), "stop frequency is 50 GHz, not 60 GHz"),
        (Sweep(1e9, 60e9, 20_000), "cannot take"),
        (Sweep(60e9, 70e9, 51), "cannot take"),
        (Sweep(60e9, 70e9, 7), "cannot take"),
        (replace(SWEEP, power_dbm=40), "power"),
        (replace(SWEEP, attenuation_db=(13, None)), "13 dB"),
    ],
)
def test_a_setting_that_the_analyzer_coerces_is_refused(model, sweep, words):
    _, vna = emulated(model)
    before = vna.read_sweep()
    with pytest.raises(SettingError, match=words):
        vna.configure(sweep)
    assert vna.read_sweep() == before


@pytest.mark.parametrize(
    ("resource", "band"),
    [
        ("sim:hp8753", "30 kHz to 3 GHz, or to 6 GHz with option 006"),
        ("sim:hp8720", "50 MHz to 20 GHz"),
        ("sim:pna?min_hz=10e6&max_hz=26.5e9", "10 MHz to 26.5 GHz"),
        ("sim:zna?max_hz=43.5e9&variant=out-of-range-refused", "45 MHz to 43.5 GHz"),
    ],
)
def test_a_band_that_is_too_wide_is_refused_with_the_range(resource, band):
    with connect(resource) as vna, pytest.raises(SettingError, match=f"Its range is {band}$"):
        vna.configure(Sweep(45e6, 50e9, 401))


def test_power_limit(model):
    emulator, _ = emulated(model)
    before = emulator.stimulus
    vna = attached(emulator, model, max_power_dbm=-10)
    for too_high in (lambda: vna.configure(replace(SWEEP, power_dbm=-9)), vna.acquire):
        with pytest.raises(SettingError, match="above the limit of -10 dBm"):
            too_high()
    assert emulator.stimulus == before and emulator.sweeps == 0
    assert vna.configure(replace(SWEEP, power_dbm=-10)).power_dbm == -10


# No query shows an 8753's or 8720's attenuator (4). An 8753 has no ramp (5).
@pytest.mark.parametrize(
    ("model", "choice"),
    [
        (model, choice)
        for model in MODELS
        for choice in range(6)
        if (model, choice) not in [("hp8720", 4), ("hp8753", 4), ("hp8753", 5)]
    ],
)
@pytest.mark.parametrize("sweep", ["step", "odd count"])
def test_a_change_at_the_panel_is_refused_until_configured_again(model, sweep, choice):
    emulator, vna = emulated(model)
    vna.configure(SWEEPS[sweep])
    emulator.stimulus = emulator.stimulus.changed_at_panel(choice)
    for _ in range(2):
        with pytest.raises(InstrumentError, match="settings were changed"):
            vna.acquire()
    vna.configure(SWEEPS[sweep])
    assert len(vna.acquire().f) == SWEEPS[sweep].points


def test_progress_rises_to_one(model):
    _, vna = emulated(model)
    vna.configure(SWEEPS["joined"])
    seen = []
    vna.acquire(progress=seen.append)
    assert len(seen) > 20 and seen == sorted(seen) and seen[0] < 0.05 and seen[-1] == 1


@pytest.mark.parametrize("ending", [None, KeyboardInterrupt, InstrumentError])
def test_closing_gives_the_panel_back(model, ending):
    emulator, vna = emulated(model)
    borrowed = ("definitions", "four_parameters", "measurements", "selected", "continual")
    before = {name: repr(getattr(emulator, name, None)) for name in borrowed}

    def interrupt(fraction):
        if fraction > 0.7 and ending is KeyboardInterrupt:
            raise KeyboardInterrupt

    if ending is InstrumentError:
        vna.acquire()
        vna.bench.inject("syntax-halt", after=14)
    if ending:
        with pytest.raises(ending), vna:
            vna.acquire(progress=interrupt)
    else:
        with vna:
            vna.acquire()
    assert {name: repr(getattr(emulator, name, None)) for name in borrowed} == before
    assert not emulator.remote
    with pytest.raises(InstrumentError, match="closed"):
        vna.acquire()


def test_an_interrupted_sweep_does_not_spoil_the_next(model):
    _, vna = emulated(model, noise=0)
    vna.configure(Sweep(1e9, 2e9, 801))
    right = vna.acquire().s
    vna.bench.connect("air")
    with pytest.raises(ZeroDivisionError):
        vna.acquire(progress=lambda _: 1 / 0)
    vna.bench.connect("transistor")
    assert abs(vna.acquire().s - right).max() < 1e-12


@pytest.mark.parametrize("noise", [0, 2e-4, 1e-3])
@pytest.mark.parametrize("device", ["transistor", "line"])
@pytest.mark.parametrize(
    ("test_set", "able", "words"),
    [
        ("full", (True, True), "every method"),
        ("three-sampler", (True, False), "solt"),
        ("one-path", (False, False), "port 1 with the method sol"),
    ],
)
def test_capabilities(model, test_set, able, words, device, noise):
    _, vna = emulated(model, test_set=test_set, device=device, noise=noise)
    if model in HP87XX and test_set == "full":
        able, words = (True, False), "solt"
    before = vna.read_sweep()
    found = vna.capabilities()
    assert (found.drives_port2, found.has_switch_terms) == able
    assert words in found.description
    if model in HP87XX:  # now the power range is known
        before = replace(before, attenuation_db=(0, 0))
    assert vna.read_sweep() == before


@pytest.mark.parametrize("model", FOUR_SAMPLERS)
def test_a_missing_sampler_is_caught_at_the_thru(model):
    _, vna = emulated(model, test_set="three-sampler", device="air")
    assert "only while the ports are joined" in vna.capabilities().description
    vna.bench.connect(Line())
    with pytest.raises(InstrumentError, match="no fourth sampler"):
        vna.acquire()
    assert vna.acquire(S_PARAMETERS).s.all()


@pytest.mark.parametrize("ratio", [Ratio.S22, Ratio.S12, Ratio.A1_A2])
def test_port_1_never_passes_for_port_2(model, ratio):
    _, vna = emulated(model, test_set="one-path")
    lacking = "no fourth sampler" if ratio not in vna.ratios else "cannot drive port 2"
    with pytest.raises(InstrumentError, match=lacking):
        vna.acquire([ratio])
    assert vna.acquire([Ratio.S11, Ratio.S21]).s[:, :, 0].all()


@pytest.mark.filterwarnings("ignore:Cal set 5", "ignore:The analyzer's correction was on")
def test_measuring_is_raw_and_leaves_the_operators_correction_on_where_that_is_safe(model):
    emulator, vna = emulated(model, noise=0)
    with vna:
        vna.configure(SWEEP)
        raw = vna.acquire().s
        vna.upload(storable(np.full((12, 51), 0.3 + 0.1j), model), 5)

    def corrected():
        return emulator.active_cal_set == 5 if model == "hp8510c" else emulator.corrected

    assert corrected()
    with attached(emulator, model) as vna:
        assert abs(vna.acquire().s - raw).max() < 1e-12
        assert not corrected()
    assert corrected() == (model in SCPI)  # the others cannot tell the set's power, or its range
    with attached(emulator, model) as vna:
        vna.configure(replace(SWEEP, points=101))
    assert not corrected() and len(emulator.stimulus.f) == 101


@pytest.mark.parametrize(
    ("sweep", "terms", "cal_set", "words"),
    [
        (SWEEP, np.ones((12, 50)), 1, "12 finite terms of 51 points"),
        (SWEEP, np.full((12, 51), np.nan), 1, "finite"),
        (SWEEP, np.ones((12, 51)), "1;FACTPRES", "cal set"),
        (SWEEP, np.ones((12, 51)), "a';*RST", "cal set"),
        (Sweep(1e9, 2e9, 16_002), np.ones((12, 16_002)), 1, "a cal set covers one sweep"),
    ],
)
def test_bad_uploads_are_refused(model, sweep, terms, cal_set, words):
    emulator, vna = emulated(model)
    vna.configure(sweep)
    with pytest.raises(SettingError, match=words):
        vna.upload(storable(terms, model), cal_set)
    assert not emulator.cal_sets


def test_an_upload_that_reads_back_wrong_is_reported_and_left_off(model):
    emulator, vna = emulated(model)
    vna.configure(SWEEP)
    deliver = emulator.write
    emulator.write = lambda m: deliver(m.replace(b"\x3f\xd0" + bytes(6), b"\x3f\xe0" + bytes(6)))
    terms = storable(np.ones((12, 51)), model)
    terms[7, 20] = 0.25  # arrives as 0.5
    with vna, pytest.raises(InstrumentError, match="term 8 of cal set 2 read back differently"):
        vna.upload(terms, 2)
    assert not (emulator.active_cal_set if model == "hp8510c" else emulator.corrected)


def test_threads_take_turns(model):
    _, vna = emulated(model, noise=0)
    vna.configure(SWEEP)
    right, results = vna.acquire().s, []
    threads = [threading.Thread(target=lambda: results.append(vna.acquire().s)) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(results) == 6 and abs(np.array(results) - right).max() < 1e-12


@pytest.mark.parametrize("ratios", [[], ["S31"], "b2"])
def test_unknown_ratios(model, ratios):
    with pytest.raises(SettingError, match="choose ratios among"):
        emulated(model)[1].acquire(ratios)


def test_the_level_never_overshoots_on_the_way():
    emulator, vna = emulated("hp8510c")  # a PNA's power is that after its attenuators
    strong = Sweep(1e9, 2e9, 51, power_dbm=10, attenuation_db=(30, 30))
    vna.configure(strong)
    levels_dbm = []

    class Watched(type(emulator)):
        def __setattr__(self, name, value):
            if name == "stimulus":
                levels_dbm.append(value.power_dbm - min(value.attenuation_db))
            super().__setattr__(name, value)

    emulator.__class__ = Watched
    vna.configure(Sweep(1e9, 2e9, 51, power_dbm=-15, attenuation_db=(0, 0)))
    vna.configure(strong)
    assert max(levels_dbm) == -15
