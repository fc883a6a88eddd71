"""`doctor --self-test` on the emulators: each line can fail, and nothing is left changed."""

import json
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from support.emulated import HP87XX, MODELS, ONE_OF_EACH_DRIVER, attached, emulated, storable
from vnacal_drivers import SettingError, Sweep, connect, serve
from vnacal_drivers.selftest.running import AS_ASSUMED, DIFFERS, UNTRIED, self_test
from vnacal_drivers.sim.faults import Fault

PANEL = Sweep(2e9, 18e9, 101, averages=4, power_dbm=-12, attenuation_db=(10, 20))
TERMS = np.array([0.01, 0.02j, 0.5, 1e-4, 0.03, 0.5j] * 2)[:, None] * np.ones(PANEL.points)


def run(vna, cal_set=None, after=lambda outcome: None):
    outcomes = {}

    def report(outcome):
        outcomes[outcome.fact] = outcome
        after(outcome)

    with vna:
        self_test(vna, report, cal_set)
    return outcomes


def verdicts(outcomes, verdict):
    return {name for name, outcome in outcomes.items() if outcome.verdict == verdict}


def panel_of(model):
    """An 8753's or 8720's power is that after its one attenuator."""
    return replace(PANEL, power_dbm=-32, attenuation_db=None) if model in HP87XX else PANEL


def as_left_by_an_operator(model, **options):
    emulator, vna = emulated(model, **options)
    with vna:
        vna.configure(panel_of(model))
    emulator.forget_levels()
    return emulator


def assert_put_back(emulator, model):
    with attached(emulator, model) as vna:
        assert vna.read_sweep().differences(panel_of(model)) == []
    assert emulator.highest_power_dbm <= PANEL.power_dbm and emulator.continual
    assert all(emulator.highest_levels_dbm <= [-22, -32])


@pytest.mark.parametrize("model", MODELS)
def test_all_is_as_assumed_within_five_minutes_and_is_put_back(model):
    emulator = as_left_by_an_operator(model, noise=1e-6)
    start_s = emulator.now_s
    outcomes = run(attached(emulator, model), 8)
    assert emulator.now_s - start_s < 300
    assert set(outcomes) - verdicts(outcomes, AS_ASSUMED) <= {"local", "spoilt sweep"}
    assert all(outcome.ok for outcome in outcomes.values()) and not emulator.cal_sets
    assert_put_back(emulator, model)


@pytest.mark.parametrize(
    ("model", "options", "fact", "handled"),
    [
        *(("hp8510c", {"test_set": s}, "test set", True) for s in ("one-path", "three-sampler")),
        *(
            (model, {"variant": variant}, fact, handled)
            for model, variant, fact, handled in [
                ("hp8510c", "padded-replies", "replies", True),
                ("hp8510c", "quoted-numbers", "replies", True),
                ("hp8510c", "error-two-lines", "messages", True),
                ("hp8510c", "error-queue", "messages", True),
                ("hp8510c", "few-queries", "panel queries", True),
                ("hp8510c", "informing-caution", "cautions", True),
                ("hp8510c", "caution-on-selecting", "cautions", True),
                ("hp8510c", "unknown-caution", "cautions", False),
                ("hp8510c", "raw-by-parameter", "raw array", False),
                ("hp8510c", "a1-numerator", "a1 on top", True),
                ("hp8510c", "range-ignored", "out of range", True),
                ("hp8510c", "range-caution", "out of range", True),
                ("hp8510c", "range-halts", "out of range", True),
                ("hp8510c", "no-aseg", "all segments", True),
                ("hp8510c", "no-aseg,one-segment-hidden", "list", False),
                ("hp8510c", "no-attenuators", "attenuators", True),
                ("hp8510c", "slow-sweeps", "sweep time", False),
                ("hp8510c", "full-memory-silent", "saving", False),
                ("hp8510c", "corrected-when-shown", "corrected", True),
                ("hp8510c", "no-overwriting", "overwriting", False),
                ("hp8510c", "port2-arrays-7-to-9", "port 2 set", False),
                ("hp8510c", "electrical-delay", "port 2 set", False),
                ("pna", "error-drops-reply", "unknown query", True),
                ("pna", "old-firmware", "newer queries", True),
                ("pna", "no-options", "panel queries", True),
                ("pna", "padded-block-length", "blocks", True),
                ("pna", "no-line-feed-after-block", "blocks", False),
                ("pna", "out-of-range-refused", "out of range", True),
                ("pna", "segments-added-on", "new segment", True),
                ("pna", "no-attenuators", "attenuators", True),
                ("pna", "power-follows-attenuator", "level", True),
            ]
        ),
    ],
    ids=str,
)
def test_a_variant_shows_in_its_line_and_the_test_goes_on(model, options, fact, handled):
    emulator, vna = emulated(model, **options)
    power_dbm = emulator.stimulus.power_dbm
    outcomes = run(vna, 8 if fact in ("saving", "corrected", "overwriting", "port 2 set") else None)
    assert (outcomes[fact].verdict, outcomes[fact].ok) == (DIFFERS, handled)
    assert all(outcome.ok for outcome in outcomes.values()) == handled
    assert outcomes["settings"].verdict == AS_ASSUMED and emulator.highest_power_dbm <= power_dbm


@pytest.mark.parametrize(
    ("order", "device"),
    [
        ("isolation-last", "line"),
        ("tracking-before-match", "attenuator"),
        ("load-match-by-port", "air"),
        ("ports-first", "transistor"),
    ],
)
def test_another_order_of_arrays_shows_whatever_is_connected(order, device):
    assert verdicts(run(emulated(variant=order, device=device)[1], 8), DIFFERS) == {"array order"}


def test_noise_that_would_hide_the_order_is_said_to():
    assert run(emulated(noise=0.05)[1], 8)["array order"].verdict == UNTRIED


@pytest.mark.parametrize(("variant", "verdict"), [("", AS_ASSUMED), ("fault-gives-zeros", DIFFERS)])
def test_an_overload_that_happens_is_looked_into(variant, verdict):
    vna = emulated(variant=variant)[1]

    def overload(outcome):
        if outcome.fact == "cautions":
            vna.bench.inject(Fault.IF_OVERLOAD)

    assert run(vna, after=overload)["spoilt sweep"].verdict == verdict


def frozen(emulator):
    read = emulator._read_receivers
    first = cache(lambda points: read(1.0))
    emulator._read_receivers = lambda *_: first(len(emulator.stimulus.f))


def slow_pna(emulator):
    take = emulator._take
    emulator._take = lambda seconds: take(3 * seconds)


def no_syntax_bit(emulator):
    poll = emulator.poll
    emulator.poll = lambda: poll() & ~32


def active_idle_port(emulator):
    read = emulator._read_receivers

    def louder(*arguments):
        readings = read(*arguments)
        readings[1]["a2"] = 2 * readings[1]["b2"]
        return readings

    emulator._read_receivers = louder


def impatient_link(emulator):
    read = emulator.read
    emulator.read = lambda count, timeout_s, **more: read(count, min(timeout_s, 3), **more)


@pytest.mark.parametrize(
    ("model", "spoil", "fact"),
    [
        ("hp8510c", frozen, "sweeps"),
        ("pna", slow_pna, "sweep time"),
        ("pna", impatient_link, "slow reply"),
        ("hp8510c", no_syntax_bit, "syntax error"),
        ("hp8510c", active_idle_port, "switch terms"),
    ],
)
def test_lines_that_no_variant_reaches_can_fail_too(model, spoil, fact):
    emulator, vna = emulated(model)
    spoil(emulator)
    outcome = run(vna)[fact]
    assert (outcome.verdict, outcome.ok) == (DIFFERS, False)


def test_a_link_whose_device_clear_does_nothing_shows():
    emulator, vna = emulated("pna")
    emulator.clear = lambda: None
    write = emulator.write

    def keeping_unread_replies(message):
        unread = emulator.read(2**20, 0.1)[0]
        write(message)
        if unread:
            emulator._reply(unread)

    def spoil(outcome):
        emulator.write = keeping_unread_replies if outcome.fact == "slow reply" else write

    assert run(vna, after=spoil)["device clear"].verdict == DIFFERS


@pytest.mark.parametrize("model", ONE_OF_EACH_DRIVER)
@pytest.mark.parametrize("cal_set", [None, 8])
def test_other_cal_sets_stay_and_none_is_written_unasked(model, cal_set, recwarn):
    emulator = as_left_by_an_operator(model)
    with attached(emulator, model) as vna:
        vna.upload(storable(TERMS, model), 3)
    before = dict(emulator.cal_sets)
    outcomes = run(attached(emulator, model), cal_set)
    assert list(emulator.cal_sets) == list(before)
    assert all(emulator.cal_sets[name] is before[name] for name in before)
    assert (outcomes["saving"].verdict == UNTRIED) == (cal_set is None)
    if model == "pna":
        assert emulator.corrected and emulator._cal_set == "vnacal_3"
    elif model == "zna":
        assert emulator.corrected and emulator.calibration.linked == "vnacal_3.cal"
    elif model in HP87XX:
        assert not emulator.corrected and "correction was on" in str(recwarn.pop().message)
    else:
        assert not emulator.active_cal_set and "Cal set 3 was on" in str(recwarn.pop().message)


@pytest.mark.parametrize(
    ("model", "fact"), [("hp8510c", "list"), ("pna", "segments"), ("zna", "segments")]
)
def test_the_operators_list_is_kept(model, fact):
    emulator, vna = emulated(model)
    with vna:
        vna.configure(Sweep.from_frequencies([1e9, 2e9, 3e9, 7e9]))
    with pytest.raises(SettingError, match="linear sweep"):
        run(attached(emulator, model))
    with attached(emulator, model) as vna:
        vna.configure(Sweep(1e9, 2e9, 51))
    assert run(attached(emulator, model))[fact].verdict == UNTRIED


def test_a_panel_past_the_power_limit_is_refused_before_any_change():
    emulator, _ = emulated()
    before = emulator.stimulus
    with pytest.raises(SettingError, match="above the limit"):
        run(attached(emulator, max_power_dbm=0))
    assert emulator.stimulus == before and not emulator.sweeps


@pytest.mark.parametrize("model", ONE_OF_EACH_DRIVER)
def test_ctrl_c_at_any_moment_puts_the_settings_back(model):
    whole = as_left_by_an_operator(model)
    start = whole.messages
    run(attached(whole, model), 8)
    for count in np.linspace(60, 0.93 * (whole.messages - start), 5).astype(int):
        emulator = as_left_by_an_operator(model)
        vna, write, left = attached(emulator, model), emulator.write, iter(range(count, -9999, -1))

        def interrupting(message, write=write, left=left):
            write(message)
            if next(left) == 0:
                raise KeyboardInterrupt

        emulator.write = interrupting
        with pytest.raises(KeyboardInterrupt):
            run(vna, 8)
        assert_put_back(emulator, model)
        assert not emulator.cal_sets


def test_a_link_that_loses_certain_bytes_shows():
    with serve(protocol="prologix", variant="early-ar488") as server:
        saving = run(connect(server.resource, timeout_s=1.5), 8)["saving"]
    assert (saving.verdict, saving.ok) == (DIFFERS, False)


def contents(path):
    with zipfile.ZipFile(path) as archive:
        text, traffic = (archive.read(name).decode() for name in ("findings.txt", "traffic.log"))
        return json.loads(archive.read("findings.json")), text, traffic


@pytest.mark.parametrize(("model", "protocol"), [("hp8510c", "prologix"), ("pna", "vxi11")])
def test_the_zip_of_a_run_over_a_link_is_a_regression_test(cli, model, protocol):
    test = ("doctor", "--self-test", "--cal-set", 8)
    with serve(model, protocol=protocol) as server:
        first = cli(*test, "--resource", server.resource, "--out", "first.zip")
    findings, text, _ = contents("first.zip")
    assert first.exit_code == 0 and first.stdout.startswith(text) and findings["simulated"]
    again = json.loads(cli(*test, "--resource", "replay:first.zip", "--json").stdout)
    assert again["replayed"] and again["ok"] and again["facts"] == findings["facts"]

    unasked = cli("doctor", "--self-test", "--resource", "replay:first.zip")
    assert unasked.exit_code == 3 and "first.zip, line" in unasked.stderr


@pytest.mark.parametrize(
    ("resource", "status", "words"),
    [
        ("sim?variant=raw-by-parameter", 1, "differs             raw array"),
        ("sim?fault=dropped-link@300", 3, "again at the panel"),
        ("sim?variant=time-domain", 3, "Stopped: the analyzer's domain"),
    ],
)
def test_the_zip_is_saved_when_the_test_fails(cli, resource, status, words):
    result = cli("doctor", "--self-test", "--resource", resource, "--out", "run.zip")
    findings, text, traffic = contents("run.zip")
    assert result.exit_code == status and not findings["ok"]
    assert words in text and "OUTPIDEN" in traffic
    assert cli("doctor", "--self-test", "--resource", "replay:run.zip").exit_code == status


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--self-test"], "Add --out FILE.zip"),
        (["--self-test", "--out", "run.txt"], ".zip"),
        (["--self-test", "--out", "old.zip"], "exists"),
        (["--cal-set", "8"], "only with --self-test"),
    ],
)
def test_slips_at_the_command_line_are_named(cli, flags, words):
    Path("old.zip").write_text("kept")
    result = cli("doctor", "--resource", "sim", *flags)
    assert result.exit_code == 2 and words in result.stderr
    assert Path("old.zip").read_text() == "kept"


def test_doctor_uses_the_ports_that_are_chosen(cli):
    result = cli("doctor", "--resource", "sim:pna?variant=two-ports", "--ports", "3,4")
    assert result.exit_code == 2 and "no port 4" in result.stderr
