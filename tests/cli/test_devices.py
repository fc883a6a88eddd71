"""deembed and figures, and their flags on measure and live."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.circuits import chain, line
from support.transistors import FMAX, FT, fet, padded

PADS = ("--open", "open.s2p", "--short", "short.s2p")


@pytest.fixture
def lot(cli):
    Path("lot").mkdir()
    _, open_, short = padded()
    vnacal.write_network(open_, "open.s2p")
    vnacal.write_network(short, "short.s2p")
    for n in (1, 2, 3):
        tags = {"die": f"-{n},4", "vg": -n / 10, "who": "=1+1"}
        vnacal.write_network(vnacal.tag(padded(gm=0.05 * n)[0], tags), f"lot/d{n}.s2p")


def rows(cli, *arguments):
    result = cli("figures", *arguments, "--at", "30GHz", "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["rows"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_lot_goes_on_past_a_bad_file(cli, lot, jobs):
    Path("lot/bad.s2p").write_text("nonsense")
    result = cli("deembed", "lot", *PADS, "--out", "bare", "--jobs", jobs)
    assert result.exit_code == 2
    assert "De-embedded 3 of 4" in result.stdout
    assert "bad.s2p" in result.stderr
    assert [row["ft_hz"] for row in rows(cli, "bare")] == pytest.approx([FT, 2 * FT, 3 * FT])


def test_a_long_thru_shows_its_self_check_and_no_warning(cli):
    vnacal.write_network(chain(line(1e-10)), "thru.s2p")
    vnacal.write_network(chain(line(5e-11), fet(cgd=5e-15), line(5e-11)), "dut.s2p")
    result = cli("deembed", "dut.s2p", "--thru", "thru.s2p", "--out", "bare.s2p")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Self-check" in result.stdout
    np.testing.assert_allclose(vnacal.read_network("bare.s2p").s, fet(cgd=5e-15).s, atol=1e-3)


def test_rows_keep_the_order_of_the_files_and_can_deembed(cli, lot):
    found = rows(cli, "lot/d3.s2p", "open.s2p", "lot/d1.s2p", *PADS)
    assert [row["die"] for row in found] == ["-3,4", "-1,4"]
    assert [row["fmax_hz"] for row in found] == pytest.approx([3 * FMAX, FMAX])


def test_csv_keeps_numbers_and_runs_no_text(cli, lot):
    result = cli("figures", "lot", *PADS, "--at", "30GHz", "--csv", "--out", "f.csv")
    assert result.stdout == Path("f.csv").read_text()
    first = next(csv.DictReader(result.stdout.splitlines()))
    assert (first["die"], first["vg"], first["who"]) == ("'-1,4", "-0.1", "'=1+1")
    assert float(first["ft_hz"]) == pytest.approx(FT)


def test_no_input_is_overwritten_and_an_earlier_result_is_kept(cli, lot):
    for out in ("open.s2p", "lot/d1.s2p", "lot/d2.s2p", "a.sdatcv"):
        assert cli("deembed", "lot/d1.s2p", *PADS, "--out", out).exit_code == 2
    for name in ("d1", "d2"):
        assert cli("deembed", f"lot/{name}.s2p", *PADS, "--out", "a.s2p").exit_code == 0
    np.testing.assert_allclose(vnacal.read_network("a.s2p").s, fet(gm=0.1).s, atol=1e-9)
    assert Path("a.s2p.earlier-1").exists()


def test_the_plot_shows_the_figures_against_the_bias(cli, lot):
    networks = [vnacal.tag(fet(gm=0.05 * n), {"vg": n / 10, "die": "1,1"}) for n in (2, 1, 3)]
    h21, _, ft, _ = vnacal.plot_figures(networks, 30e9, "a.png").axes
    assert h21.lines[-1].get_xydata()[-1] == pytest.approx([3 * FT / 1e9, 0])
    assert ft.get_xlabel() == "vg"
    np.testing.assert_allclose(ft.lines[0].get_xydata(), np.outer([1, 2, 3], [0.1, FT / 1e9]))
    result = cli("figures", "lot", "--at", "30GHz", "--plot", "a.png", "--against", "die")
    assert "those that do: vg" in result.stderr


def test_each_array_of_a_file_has_its_own_history(cli, real_data):
    folder = real_data / "ihp-sg13g2-hbt"
    pads = ("--open", folder / "dummy_open_D24.mdm", "--short", folder / "dummy_short_D34.mdm")
    assert cli("deembed", folder / "spar_vcb025.mdm", *pads, "--out", "a.mdm").exit_code == 0
    theirs = rows(cli, folder / "ftfmax_vcb025.mdm", "--array", "S_deemb")
    assert [r["ft_hz"] for r in rows(cli, "a.mdm")] == pytest.approx(
        [r["ft_hz"] for r in theirs], rel=1e-4
    )
    assert "de-embedded before" in cli("deembed", "a.mdm", *pads, "--out", "b.mdm").stderr
    result = cli("deembed", "a.mdm", *pads, "--array", "S_deemb", "--out", "b.mdm")
    assert result.exit_code == 0
    assert "by its name" in result.stderr


@pytest.fixture
def bench(cli):
    """A calibration, and the simulated transistor's truth with 1 ps taken off each port."""
    sweep = ("--start", "10GHz", "--stop", "40GHz", "--points", 31)
    assert (
        cli(
            "calibrate",
            "--kit",
            "iss-101-190",
            "--resource",
            "sim",
            "--yes",
            *sweep,
            "--out",
            "a.cal",
        ).exit_code
        == 0
    )
    f = np.linspace(10e9, 40e9, 31)
    with vnacal.connect("sim") as vna:
        return vna.bench.truth(f) * np.exp(2j * np.pi * f * 2e-12)[:, None, None]


def test_measure_names_tags_and_deembeds(cli, bench):
    tags = ("--tag", "die=../3,4", "--tag", "vce=1.2", "--comment", "a {n}; b")
    names = ("--out", "w/{die}_{n:03}.s2p", "--raw", "raw/{n}.s2p")
    for _ in range(2):
        result = cli("measure", "a.cal", "--resource", "sim", *tags, *names, "--delay", "1ps")
        assert result.exit_code == 0, result.output
    assert sorted(p.name for p in Path("w").iterdir()) == ["_._3,4_001.s2p", "_._3,4_002.s2p"]
    np.testing.assert_allclose(vnacal.read_network("w/_._3,4_002.s2p").s, bench, atol=0.03)
    assert "raw data" in cli("figures", "raw", "--at", "30GHz").stderr
    assert cli("apply", "a.cal", "raw", "--out", "again").exit_code == 0
    found = rows(cli, "w", "again")
    assert [(r["die"], r["vce"], r["comment"]) for r in found] == [
        ("../3,4", "1.2", "a {n}; b")
    ] * 4


def test_measure_refuses_before_it_uses_the_analyzer(cli, bench):
    vnacal.write_network(padded(np.array([10e9, 40e9]))[1], "open.s2p")
    for flags, cause in (
        (("--out", "a.sdatcv", "--delay", "1ps"), "both de-embedded and"),
        (("--out", "a.csv", "--uncertainty", "--delay", "1ps"), "both de-embedded and"),
        (("--out", "a.s2p", "--open", "open.s2p"), "another frequency grid"),
        (("--out", "a.s1p", "--port", 2, "--left", "open.s2p"), "--right"),
        (("--out", "{dye}.s2p", "--tag", "die=1"), "the tags are die"),
        (("--out", "a.s2p", "--tag", "die"), "NAME=VALUE"),
    ):
        result = cli("measure", "a.cal", "--resource", "replay:none.log", *flags)
        assert result.exit_code == 2
        assert cause in result.stderr


def test_an_uncertainty_is_left_behind(cli, bench):
    assert cli("measure", "a.cal", "--resource", "sim", "--out", "a.sdatcv").exit_code == 0
    assert "uncertainty" in cli("deembed", "a.sdatcv", "--delay", "1ps", "--out", "a.s2p").stderr
    assert "uncertainty" not in Path("a.s2p").read_text()


def test_live_deembeds_and_tags(cli, bench):
    flags = ("--count", 1, "--delay", "1ps", "--tag", "die=7", "--out", "die{die}")
    assert cli("live", "a.cal", "--resource", "sim", *flags).exit_code == 0
    np.testing.assert_allclose(vnacal.read_network("die7/sweep-000001.s2p").s, bench, atol=0.03)
    assert rows(cli, "die7")[0]["die"] == "7"
