"""Standards that come from files, and kits stored with their data."""

import json
import pickle

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from support.kit_files import make_kit, write_touchstone
from vnacal.errors import InputError
from vnacal.files.propagation import write_propagation
from vnacal.kits.kit import Kit
from vnacal.kits.loading import load_kit, shipped_kits

F = np.linspace(1e8, 40e9, 400)
BETWEEN = (F[1:] + F[:-1]) / 2


def adapter(f):
    wave = np.exp(-2j * np.pi * f * 77e-12)
    return np.array([[0.1 * wave, 0.8 * wave], [0.9 * wave, -0.05 * wave]]).transpose(2, 0, 1)


def gamma(f):
    return 1e-9 * f + 2j * np.pi * f * 7.5e-9 * (1 + f / 4e12)


@pytest.fixture
def kit(tmp_path):
    (tmp_path / "data").mkdir()
    write_touchstone(tmp_path / "data" / "a.s2p", F, adapter(F))
    write_touchstone(tmp_path / "load.s1p", F, np.full(len(F), -0.2), z0=75)
    write_propagation(tmp_path / "gamma.csv", F, gamma(F))
    return make_kit(
        tmp_path,
        r"thru: {type: line, data: data\a.s2p, prompt: Insert it., verify: {reflection: 0.01}}",
        "open: {type: open, c: [5 fF, 1e-27], offset: {length: 1 mm, propagation: gamma.csv}}",
        "short: {type: short, offset: {data: data/a.s2p}, estimated: {l: a guess}}",
        "match: {type: load, data: load.s1p}",
        "cable: {type: line, length: 2 m, eps_eff: 2.1, loss: {db: 1, delay: 9 ns, at: 1 GHz}}",
        "line: {type: line, length: 2 mm, propagation: gamma.csv}",
    )


def test_a_data_line_is_interpolated_and_gives_its_delay(kit):
    thru = kit.evaluate("thru", BETWEEN)
    assert_allclose(thru.s, adapter(BETWEEN), atol=1e-9)
    assert_allclose(thru.delay_s, 77e-12)
    assert thru.from_data


def test_data_at_75_ohm_is_renormalised(kit):
    load = kit.evaluate("match", F)
    assert_allclose(load.s, 0, atol=1e-15)
    assert load.resistance_ohm == pytest.approx(50)


def test_an_offset_from_data_has_port_1_at_the_analyzer(kit):
    offset = skrf.Network(f=F, s=adapter(F), f_unit="Hz")
    short = skrf.Network(f=F, s=-np.ones(len(F)), f_unit="Hz")
    assert_allclose(kit.network("short", F).s, (offset**short).s, atol=1e-12)


def test_a_line_from_a_propagation_table(kit):
    line = kit.evaluate("line", BETWEEN)
    assert_allclose(line.s[:, 1, 0], np.exp(-gamma(BETWEEN) * 2e-3), atol=1e-6)
    assert_allclose(line.delay_s, 15e-12, rtol=0.01)


@pytest.mark.parametrize("name", ["thru", "open", "short", "match", "line"])
@pytest.mark.parametrize("f", [5e7, 41e9])
def test_nothing_is_extrapolated(kit, name, f):
    with pytest.raises(InputError, match=f"'{name}'.*never extrapolate"):
        kit.evaluate(name, [f])


@pytest.mark.parametrize(
    ("standard", "cause"),
    [
        ("{type: open, data: data/a.s2p}", "2-port file, where a 1-port"),
        ("{type: line, data: load.s1p}", "1-port file, where a 2-port"),
        ("{type: open, data: ratio.s1p}", "labelled R 1"),
        ("{type: open, data: absent.s1p}", "cannot read .*absent.s1p"),
        ("{type: line, length: 1 mm, propagation: load.s1p}", "not a propagation table"),
    ],
)
def test_unusable_data_is_refused_on_loading(kit, tmp_path, standard, cause):
    write_touchstone(tmp_path / "ratio.s1p", F, np.ones(len(F)), z0=1)
    with pytest.raises(InputError, match=rf"kit.yaml, line 3: standards\.x\.\w+: .*{cause}"):
        make_kit(tmp_path, f"x: {standard}")


def test_swapped_data_files_are_pointed_out(tmp_path):
    write_touchstone(tmp_path / "short.s1p", F, -np.exp(-4j * np.pi * F * 30e-12))
    kit = make_kit(
        tmp_path, "a: {type: open, data: short.s1p}", "b: {type: short, data: short.s1p}"
    )
    assert kit.caveats == ["a: its type is open, but short.s1p looks like type short"]


def test_a_record_holds_the_whole_kit(kit):
    for original in (kit, *map(load_kit, shipped_kits())):
        record, arrays = original.to_record()
        stored = json.loads(json.dumps(record, sort_keys=True, allow_nan=False))
        for copy in (Kit.from_record(stored, arrays), pickle.loads(pickle.dumps(original))):
            assert list(copy.kinds.items()) == list(original.kinds.items())
            for key in ("name", "source", "z0", "caveats", "fingerprint"):
                assert getattr(copy, key) == getattr(original, key)
            f = F[original.cutoff_hz < F]
            for name in original.standards:
                assert_array_equal(copy.evaluate(name, f).s, original.evaluate(name, f).s)
                assert copy.prompt(name) == original.prompt(name)
                assert copy.limits(name) == original.limits(name)


def test_a_damaged_or_newer_record_is_refused(kit):
    record, arrays = kit.to_record()
    for key, array in arrays.items():
        for damaged in (array[:-1], array * np.nan, np.array(1.0)):
            with pytest.raises(InputError, match="damaged"):
                Kit.from_record(record, arrays | {key: damaged})
    for change in ({"order": None}, {"standards": []}, {"z0": "x"}, {"format": 2}):
        with pytest.raises(InputError, match="stored kit"):
            Kit.from_record(record | change, arrays)


def test_the_fingerprint_follows_the_values_and_not_the_words(tmp_path):
    def fingerprint(open_, load=0.01, file="a.s1p", top=""):
        write_touchstone(tmp_path / file, F, np.full(len(F), load))
        match = f"match: {{type: load, data: {file}}}"
        return make_kit(tmp_path, f"open: {{type: open, {open_}}}", match, top=top).fingerprint

    first = fingerprint("c: 5 fF")
    assert fingerprint("c: 5e-15, prompt: Lift.", file="b.s1p", top="name: Other") == first
    assert fingerprint("c: 6 fF") != first
    assert fingerprint("c: 5 fF, offset: {delay: 1 ps}") != first
    assert fingerprint("c: 5 fF", load=0.02) != first
    assert fingerprint("c: 5 fF", top="z0: 75") != first


def test_the_kits_of_the_real_measurements(real_data):
    kits = {path.stem: load_kit(path) for path in real_data.glob("*/kit*.yaml")}
    assert [kit.caveats for kit in kits.values()] == [[]] * 4
    f = np.linspace(1e8, 43.5e9, 435)
    coax = kits["kit-characterised"]
    assert_allclose(coax.evaluate("thru", f).delay_s, 76.9e-12, rtol=2e-3)
    assert_allclose(coax.evaluate("match", f).resistance_ohm, 50, atol=0.1)
    for name in ("open", "short"):
        nominal = kits["kit-known-load"].evaluate(name, f).s
        assert abs(np.angle(coax.evaluate(name, f).s / nominal, deg=True)).max() < 10
    assert kits["kit"].evaluate("line450", f).length_m == 450e-6


def test_an_error_in_a_data_file_keeps_its_code_under_the_kits_line(tmp_path):
    block = "VAR n = {}\nBEGIN ACDATA\n# GHz S RI R 50\n% F n11x n11y\n1 1 0\n2 1 0\nEND\n"
    (tmp_path / "two.mdf").write_text(block.format(1) + block.format(2))
    with pytest.raises(InputError, match=r"line 3: standards\.x\.data: ") as refusal:
        make_kit(tmp_path, "x: {type: open, data: two.mdf}")
    assert refusal.value.code == "several-networks"
    with pytest.raises(InputError) as refusal:
        load_kit(tmp_path / "none.yaml")
    assert refusal.value.code == "kit-not-found"
