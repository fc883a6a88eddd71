import numpy as np
import pytest

import vnacal
from support.kit_files import make_kit
from support.methods import calibrated
from support.operators import QUIET, Scripted
from support.synthetic import Bench
from vnacal.assurance.verification import verification_standards
from vnacal.errors import InputError


def rating_warnings(kit, method, start_ghz, stop_ghz, **options):
    bench = Bench(np.linspace(start_ghz, stop_ghz, 11) * 1e9)
    cal = calibrated(bench, vnacal.load_kit(kit), method, **options)
    return [(x.standards, x.band_hz) for x in cal.findings if x.code == "outside-rated-band"]


def test_a_kit_warns_only_outside_its_band():
    assert not rating_warnings("85033e", "solt", 1, 9)
    assert rating_warnings("85033e", "solt", 1, 11) == [((), (10e9, 11e9))]


def test_trl_lines_share_the_band_and_unused_ones_do_not_count():
    assert not rating_warnings("85052c", "solt", 0.1, 26.5)
    assert not rating_warnings("85052c", "mtrl", 2, 26.5)
    found = rating_warnings("85052c", "trl", 5, 15, lines="line_short")
    assert found == [(("line_short",), (5e9, 6e9))]


@pytest.mark.parametrize(("stop_hz", "offered"), [(3e9, ["lowband"]), (18e9, [])])
def test_a_load_is_not_offered_for_verification_beyond_its_band(tmp_path, stop_hz, offered):
    standards = ("open: {type: open}", "short: {type: short}", "match: {type: load}")
    kit = make_kit(tmp_path, *standards, "lowband: {type: load, r: 50 ohm, band: [0, 3 GHz]}")
    bench = Bench(np.linspace(1e9, stop_hz, 11))
    cal = calibrated(bench, kit, "sol")
    assert verification_standards(cal) == offered
    findings = vnacal.verify(cal, bench.measure_pair(0), "lowband").findings
    outside = [each.standards for each in findings if each.code == "outside-rated-band"]
    assert outside == ([] if offered else [("lowband",)])


def test_the_operator_is_told_before_the_first_step():
    class Quitting(Scripted):
        def prompt(self, step):
            return vnacal.Action.QUIT

    operator = Quitting()
    with vnacal.connect(QUIET) as vna, pytest.raises(vnacal.Stopped):
        vnacal.calibrate(
            vna, "85033e", "solt", sweep=vnacal.Sweep(1e9, 20e9, 51), operator=operator
        )
    assert any("rated for 0 Hz to 9 GHz" in notice for notice in operator.notices)


def test_a_band_is_stored_but_is_no_part_of_the_fingerprint(tmp_path):
    rated = make_kit(tmp_path, "a: {type: open, band: [1 GHz, 2e9]}", top="band: [0, 9 GHz]")
    stored = vnacal.Kit.from_record(*rated.to_record())
    assert (stored.rated_band_hz(), stored.rated_band_hz("a")) == ((0, 9e9), (1e9, 2e9))
    assert stored.fingerprint == make_kit(tmp_path, "a: {type: open}").fingerprint


@pytest.mark.parametrize(
    ("band", "cause"),
    [
        ("9 GHz", "lowest and the highest"),
        ("[2 GHz, 1 GHz]", "must rise"),
        ("[0, 26.5]", "26.5 GHz"),
    ],
)
def test_bad_bands_are_refused(tmp_path, band, cause):
    with pytest.raises(InputError, match=cause):
        make_kit(tmp_path, f"a: {{type: open, band: {band}}}")
