"""What a header says of its data. The lines are as the programs write them."""

import warnings

import pytest

import vnacal
from support.methods import F, calibrated, make_kit, readings
from support.synthetic import Bench, amplifier
from support.transistors import fet
from vnacal.files.marks import mark_of

RAW, CALIBRATED, SWITCH = (
    f" VAR MeasName=S-Parameters ({kind}) read from VNA (MS4647B)"
    for kind in ("RAW_DATA", "CALIBRATED_DATA", "SWITCH_GAMMA")
)
PNA = "Correction: S11(Full 2 Port(1,2)) \nS21(Full 2 Port(1,2)) "
KIT, BENCH = make_kit(), Bench(F, 1)
CAL = calibrated(BENCH, KIT, "solt")


def marked(network, header):
    network = network.copy()
    network.comments = header
    return network


def device(header=""):
    return marked(BENCH.measure(amplifier(F)), header)


def standards(header, **others):
    raw = readings(BENCH, KIT, "solt")
    return {name: marked(each, others.get(name, header)) for name, each in raw.items()}


def said(action, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action(*arguments, **options)
    return " | ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("file", "holds"),
    [
        ("onwafer-150g/MPI_short.s2p", "raw data"),
        ("onwafer-150g/VNA_switch_term.s2p", "switch terms"),
        ("formats/wincal_zva67.S2P", "corrected data"),
        ("formats/agilent_pnax_n5245a_noise.s2p", "corrected data"),
        ("formats/rs_zvc.S2P", None),
        ("formats/hp8510_data.cti", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*noise parameters")
def test_real_headers(real_data, file, holds):
    mark = mark_of(vnacal.read_network(real_data / file).comments)
    assert (mark and mark.holds) == holds


@pytest.mark.parametrize(
    ("header", "holds"),
    [
        ("Freq\tS11:SOLT2(ON)\tS21:SOLT2(ON)\tS12:SOLT2(ON)\tS22:SOLT2(ON)", "corrected data"),
        ("Freq\tS11:NONE(--)\tS21:NONE(--)\tS12:NONE(--)\tS22:SOLT1(ON)", "corrected data"),
        ("Freq\tS11:NONE(--)\tS21:NONE(--)\nPortZ  Port1:50+j0", "raw data"),
        ("Freq\tS11:SOLT1(OFF)", "raw data"),
        ("Freq S11 S21", None),
        (f"User's comment: {CALIBRATED}", None),
    ],
)
def test_other_headers(header, holds):
    mark = mark_of(header)
    assert (mark and mark.holds) == holds


def test_correcting_warns_of_what_is_not_raw():
    assert said(CAL.apply, device(RAW)) == said(CAL.apply, device()) == ""
    assert "corrected before" in said(CAL.apply, device(CALIBRATED))
    assert "a PNA's full correction" in said(CAL.apply, device(PNA))
    assert "as switch terms" in said(CAL.apply, device(SWITCH))
    assert "corrected before" in said(vnacal.verify, CAL, device(PNA), amplifier(F))
    assert "as raw data" in said(vnacal.verify, CAL, device(), marked(amplifier(F), RAW))


def test_figures_and_deembedding_warn_of_raw_data():
    assert "WinCal's RAW_DATA" in said(vnacal.figures, marked(fet(), RAW), 10e9)
    assert "header" not in said(vnacal.figures, marked(fet(), CALIBRATED), 10e9)
    assert "WinCal's RAW_DATA" in said(vnacal.deembed, marked(fet(), RAW), delay_s=1e-12)
    fixture = marked(KIT.network("thru", F), RAW)
    assert "of the left fixture" in said(vnacal.deembed, amplifier(F), left=fixture)


@pytest.mark.parametrize("suffix", [".s2p", ".cti", ".mdf", ".mdm"])
def test_marks_are_read_from_files_and_end_with_a_correction(cli, suffix):
    CAL.save("a.cal")
    vnacal.write_network(device(RAW), f"raw{suffix}")
    vnacal.write_network(device(CALIBRATED), f"done{suffix}")
    assert "RAW_DATA" in cli("figures", f"raw{suffix}", "--at", "5GHz").stderr
    twice = cli("apply", "a.cal", f"done{suffix}", "--out", "twice.s2p")
    assert twice.exit_code == 0 and "CALIBRATED_DATA" in twice.stderr
    assert "header" not in cli("apply", "a.cal", f"raw{suffix}", "--out", f"dut{suffix}").stderr
    result = cli("figures", f"dut{suffix}", "--at", "5GHz")
    assert result.exit_code == 0 and "header" not in result.stderr


def test_a_second_tier_remembers_its_standards_mark(tmp_path):
    vnacal.solve(KIT, standards(CALIBRATED), "solt").save(tmp_path / "a.cal")
    cal = vnacal.solve_again(vnacal.load_calibration(tmp_path / "a.cal"))
    assert cal.warnings == CAL.warnings and "CALIBRATED_DATA" in dict(cal.describe())["Second tier"]
    assert said(cal.apply, device(CALIBRATED)) == ""
    for other in (RAW, PNA):
        assert "is a second tier, whose standards" in said(cal.apply, device(other))


def test_a_second_tier_on_vnacals_own_results_is_quiet_and_can_be_verified():
    second = vnacal.solve(KIT, {n: CAL.apply(raw) for n, raw in standards(RAW).items()}, "solt")
    assert said(second.apply, CAL.apply(device())) == ""
    assert vnacal.verify(second, CAL.apply(device()), amplifier(F)).passed
    other = calibrated(Bench(F, 2), KIT, "solt")
    assert other.id in said(second.apply, other.apply(device()))


def test_mixed_standards_are_named():
    assert vnacal.solve(KIT, standards(RAW, open=""), "solt").warnings == CAL.warnings
    for rest in (RAW, ""):
        cal = vnacal.solve(KIT, standards(rest, open=CALIBRATED), "solt")
        for each in (cal, vnacal.solve_again(cal)):
            assert "(WinCal's CALIBRATED_DATA) for 'open'" in each.warnings[0]
    wrong = standards(RAW)
    wrong["short"] = marked(wrong["open"], CALIBRATED)
    with pytest.raises(vnacal.CheckError, match=r"CALIBRATED_DATA\) for 'short'.*reads the same"):
        vnacal.solve(KIT, wrong, "solt")
