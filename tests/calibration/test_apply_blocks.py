"""apply and convert on files of many blocks, and apply --crop."""

from pathlib import Path

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

import vnacal
from support.coded import refused
from support.file_samples import calibrated
from support.synthetic import amplifier, network
from vnacal.files.blocks import Block, Blocks

F = np.linspace(1e9, 10e9, 37)
GAINS = (0.5, 0.75, 1.0)
TRUTH = [amplifier(F).s * gain for gain in GAINS]


@pytest.fixture
def raw(cli):
    """Saves a.cal, narrow.cal and the same bias sweep as lot/a.mdm and lot/a.mdf."""
    bench, cal = calibrated(f=F)
    cal.save("a.cal")
    vnacal.solve_again(cal, start_hz=2e9, stop_hz=5e9).save("narrow.cal")
    blocks = []
    for gain in GAINS:
        s = bench.measure(network(F, amplifier(F).s * gain)).s
        blocks.append(Block({"vg": gain}, {"freq": F, "id": F * gain, "S": s, "S_again": s}))
    content = Blocks(tuple(blocks), "wafer 7")
    for name in ("lot/a.mdm", "lot/a.mdf"):
        vnacal.write_networks(content, name)
    return content


def done(result):
    assert result.exit_code == 0, result.output
    return result


@pytest.mark.parametrize(("chosen", "other"), [("S", "S_again"), ("S_again", "S")])
def test_a_lot_keeps_its_blocks_and_their_other_columns(cli, raw, chosen, other):
    Path("lot/notes.csv").write_text("die,grade\n7,A\n")
    flags = ["--array", chosen] * (chosen != "S")
    result = done(cli("apply", "a.cal", "lot", "--out", "out", *flags))
    assert "2 of 2" in result.stdout and result.stderr.count(f"and not {other};") == 2
    for name in ("out/a.mdm", "out/a.mdf"):
        content = vnacal.read_networks(name)
        assert content.comments.startswith("Corrected by vnacal") and "wafer 7" in content.comments
        for block, before, truth in zip(content.blocks, raw.blocks, TRUTH, strict=True):
            assert block.variables == before.variables
            assert_allclose(block.columns[chosen], truth, atol=1e-9)
            for column in ("freq", "id", other):
                assert_array_equal(block.columns[column], before.columns[column])


@pytest.mark.parametrize("name", ["once.mdm", "once.mdf"])
def test_each_array_is_corrected_once_only(cli, raw, name):
    def is_refused(*arguments):
        result = cli("apply", "a.cal", *arguments, "--out", "twice.mdf")
        return result.exit_code == 2 and "this same calibration" in result.stderr

    done(cli("apply", "a.cal", "lot/a.mdm", "--array", "S_again", "--out", name))
    assert is_refused(name, "--array", "S_again")
    done(cli("convert", name, "--array", "S_again", "--block", 1, "--out", "one.s2p"))
    assert is_refused("one.s2p")
    done(cli("apply", "a.cal", name, "--out", "both.mdm"))
    assert is_refused("both.mdm") and is_refused("both.mdm", "--array", "S_again")


def test_a_lot_passes_over_dc_curves(cli, raw):
    Path("lot/gummel.mdm").write_text(
        "BEGIN_HEADER\n ICCAP_INPUTS\n  vs V S GROUND SMU_S 0.1 LIN 1 0 1 2 1\n ICCAP_OUTPUTS\n"
        "  ic I C GROUND SMU_C M\nEND_HEADER\nBEGIN_DB\n #vs ic\n 0 1e-9\n 1 2e-3\nEND_DB\n"
    )
    result = done(cli("apply", "a.cal", "lot", "--out", "out"))
    assert "2 of 2" in result.stdout and "Skipped 1" in result.stdout
    assert "no S-parameters" in cli("apply", "a.cal", "lot/gummel.mdm", "--out", "g.mdm").stderr


def test_scikit_rf_reads_the_corrected_blocks(cli, raw):
    done(cli("apply", "a.cal", "lot/a.mdm", "--out", "dut.mdf"))
    assert_allclose([each.s for each in skrf.io.Mdif("dut.mdf").networks], TRUTH, atol=1e-9)


def test_one_network_is_taken_out_by_its_number(cli, raw):
    for command in (["apply", "a.cal"], ["convert"]):
        result = cli(*command, "lot/a.mdm", "--out", "dut.s2p")
        assert result.exit_code == 2 and "holds 3 networks" in result.stderr
    assert not Path("dut.s2p").exists()
    assert "S_again" in done(cli("convert", "lot/a.mdm", "--block", 2, "--out", "raw.s2p")).stderr
    assert "vg = 0.75" in Path("raw.s2p").read_text()
    assert_array_equal(skrf.Network("raw.s2p").s, raw.blocks[1].columns["S"])


def test_our_own_csv_is_corrected_with_a_word_of_doubt(cli, raw):
    vnacal.write_network(raw.only(1).network(), "tables/die.csv", warn=lambda _: None)
    result = done(cli("apply", "a.cal", "tables", "--out", "out"))
    assert "does not record whether its data was corrected" in result.stderr
    assert_allclose(vnacal.read_network("out/die.csv").s, TRUTH[0], atol=1e-9)


def test_cropping_cuts_every_column_and_the_header(cli, raw):
    result = cli("apply", "narrow.cal", "lot/a.mdm", "--out", "dut.mdm")
    assert result.exit_code == 2 and "--crop corrects" in result.stderr
    done(cli("apply", "narrow.cal", "lot/a.mdm", "--out", "dut.mdm", "--crop"))
    assert "freq F LIST 1 13 2000000000 2250000000 " in Path("dut.mdm").read_text()
    last = vnacal.read_networks("dut.mdm").blocks[-1]
    assert_array_equal(last.columns["id"], F[4:17])
    assert_allclose(last.columns["S"], TRUTH[-1][4:17], atol=1e-9)


def test_a_narrowed_calibration_is_verified_by_the_wider_sweep(raw):
    cal, device = vnacal.load_calibration("narrow.cal"), raw.only(3).network()
    right, wrong = (skrf.Network(f=F, f_unit="Hz", s=TRUTH[-1] + by, z0=50) for by in (0, 0.1))
    result = vnacal.verify(cal, device, right)
    note = result.findings[-1]
    assert result.passed and (note.code, note.values) == (
        "points-left-out",
        {"points": len(F) - 13},
    )
    assert not vnacal.verify(cal, device, wrong).passed


def test_cropping_from_python(raw):
    cal, device = vnacal.load_calibration("narrow.cal"), raw.only(3).network()
    assert_allclose(cal.apply(device, crop=True).s, TRUTH[-1][4:17], atol=1e-9)
    with refused("grid-differs", match="`crop=True` corrects"):
        cal.apply(device, interpolate=True)
    with pytest.raises(vnacal.InputError, match="none of it is in that band"):
        cal.apply(device[20:], crop=True)


def test_cropping_keeps_edges_that_a_file_has_rounded():
    f = np.linspace(1e9, 2e9, 34)
    bench, cal = calibrated(f=f)
    device = bench.measure(amplifier(f))
    device.frequency = skrf.Frequency.from_f(np.round(f, -6), unit="Hz")
    narrow = vnacal.solve_again(cal, start_hz=f[1], stop_hz=f[-2])
    assert_allclose(narrow.apply(device, crop=True).s, amplifier(f).s[1:-1], atol=1e-9)


@pytest.mark.parametrize("port", [1, 2])
def test_one_port_of_every_block(cli, port):
    bench, cal = calibrated(f=F)
    cal.save("a.cal")
    blocks = (Block({"v": g}, {"freq": F, "S": bench.measure_pair(g, -g).s}) for g in GAINS)
    vnacal.write_networks(Blocks(tuple(blocks)), "raw.mdm")
    done(cli("apply", "a.cal", "raw.mdm", "--port", port, "--out", "dut.mdm"))
    for variables, each in vnacal.read_networks("dut.mdm").networks():
        assert_allclose(each.s, np.full((len(F), 1, 1), variables["v"] * (3 - 2 * port)), atol=1e-9)
