import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnacal
from support.file_samples import F, calibrated, read_with_skrf, save_with_skrf
from support.synthetic import Bench, amplifier, delayed, network, two_port
from vnacal.findings import option


@pytest.fixture(scope="module")
def solved():
    return calibrated()


@pytest.fixture
def bench(solved, cli):
    """Leaves the bench's calibration in bench.cal and a raw amplifier in raw.s2p."""
    bench, cal = solved
    cal.save("bench.cal")
    save_with_skrf(bench.measure(amplifier(F)), Path("raw.s2p"))
    return bench


def die(number):
    return two_port(F, s11=0.01 * number, s21=2 * delayed(F, 1e-11), s12=0.1, s22=-0.3j)


NAMES = ["a.s2p", "B.S2P", "wafer 1/a.s2p", "wafer 1/row µ/die.3.s2p", "wafer 2/a.s2p"]


@pytest.fixture
def lot(bench):
    for number, name in enumerate(NAMES):
        save_with_skrf(bench.measure(die(number)), Path("lot", name))


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def assert_holds(path, truth, tolerance=1e-9):
    assert_allclose(read_with_skrf(Path(path)).s, truth, atol=tolerance)


def test_one_file(cli, bench, solved):
    Path("raw.s2p").write_text("! die 17\n" + Path("raw.s2p").read_text())
    result = cli("apply", "bench.cal", "raw.s2p", "--out", "dut.s2p")
    assert (result.exit_code, result.stderr) == (0, "")
    assert_holds("dut.s2p", amplifier(F).s)
    comments = read_with_skrf(Path("dut.s2p")).comments
    assert all(text in comments for text in (solved[1].id, "raw.s2p", "die 17"))


def test_ratios_labelled_one_ohm_are_not_renormalised(cli, bench):
    text = Path("raw.s2p").read_text()
    assert "R 50.0" in text
    Path("raw.s2p").write_text(text.replace("R 50.0", "R 1"))
    cli("apply", "bench.cal", "raw.s2p", "--out", "dut.s2p")
    assert_holds("dut.s2p", amplifier(F).s)
    assert (read_with_skrf(Path("dut.s2p")).z0 == 50).all()


def test_a_subset_with_rounded_frequencies(cli, bench):
    part = bench.measure(amplifier(F))[10:150:7]
    save_with_skrf(network(part.f.astype(np.float32).astype(float), part.s), Path("part.s2p"))
    assert cli("apply", "bench.cal", "part.s2p", "--out", "dut.s2p").exit_code == 0
    assert_holds("dut.s2p", amplifier(F).s[10:150:7])


def save_on_another_grid(f):
    save_with_skrf(Bench(f, seed=3).measure(amplifier(f)), Path("other.s2p"))


def test_other_points_need_the_flag(cli, bench):
    f = np.linspace(1e9, F[-1], 777)
    save_on_another_grid(f)
    refused = cli("apply", "bench.cal", "other.s2p", "--out", "dut.s2p")
    assert refused.exit_code == 2
    assert "other.s2p" in refused.stderr and "--interpolate" in refused.stderr
    assert not Path("dut.s2p").exists()
    assert (
        cli("apply", "bench.cal", "other.s2p", "--out", "dut.s2p", "--interpolate").exit_code == 0
    )
    assert_holds("dut.s2p", amplifier(f).s, 3e-4)


def test_nothing_is_extrapolated(cli, bench):
    save_on_another_grid(np.linspace(1e9, 10.1e9, 50))
    result = cli("apply", "bench.cal", "other.s2p", "--out", "dut.s2p", "--interpolate")
    assert (result.exit_code, "extrapolate" in result.stderr) == (2, True)


@pytest.mark.parametrize("port", [1, 2])
def test_one_port_files(cli, bench, port):
    raw = bench.measure_pair(0.3j, -0.4)
    save_with_skrf(raw, Path("in/both.s2p"))
    save_with_skrf(raw.s11 if port == 1 else raw.s22, Path("in/one.s1p"))
    unsaid = cli("apply", "bench.cal", "in/one.s1p", "--out", "dut.s1p")
    assert (unsaid.exit_code, "--port" in unsaid.stderr) == (2, True)
    assert cli("apply", "bench.cal", "in", "--out", "out", "--port", port).exit_code == 0
    for name in ("out/both.s1p", "out/one.s1p"):
        assert_holds(name, 0.3j if port == 1 else -0.4)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_lot_goes_on_past_bad_files_and_lists_them_last(cli, lot, jobs):
    Path("lot/0 cut.s2p").write_text(Path("raw.s2p").read_text()[:2000].rsplit(" ", 3)[0])
    Path("lot/wafer 1/empty.s2p").touch()
    Path("lot/notes.txt").write_text("not a measurement")
    Path("lot/._a.s2p").write_bytes(b"\0\5")
    with Path("lot/B.S2P").open("a") as file:
        file.write("1 0.7 0.64 69 0.38\n")
    before = files_in("lot")

    result = cli("apply", "bench.cal", "lot", "--out", "out", "--jobs", jobs)

    assert result.exit_code == 2
    assert "Corrected 5 of 7" in result.stdout and "Skipped 2" in result.stdout
    warning, _, first, second = result.stderr.splitlines()
    assert "B.S2P" in warning and "noise" in warning
    assert "0 cut.s2p, line" in first and "empty.s2p" in second
    assert set(files_in("out")) == set(NAMES)
    for number, name in enumerate(NAMES):
        assert_holds(Path("out", name), die(number).s)
    assert files_in("lot") == before


def test_several_sources(cli, lot):
    result = cli("apply", "bench.cal", "raw.s2p", "lot/wafer 1", "lot/wafer 2", "--out", "out")
    assert result.exit_code == 0
    assert set(files_in("out")) == {"raw.s2p", *NAMES[2:]}


@pytest.mark.parametrize("out", ["out", "lot_1.5", "lot.old/"])
def test_one_file_into_a_folder(cli, bench, out):
    assert cli("apply", "bench.cal", "raw.s2p", "--out", out).exit_code == 0
    assert_holds(Path(out, "raw.s2p"), amplifier(F).s)


def test_results_inside_the_lot_are_not_corrected_again(cli, lot):
    for _ in range(2):
        assert cli("apply", "bench.cal", "lot", "--out", "lot/corrected").exit_code == 0
    assert set(files_in("lot/corrected")) == set(NAMES)


def test_a_corrected_file_is_refused(cli, bench):
    cli("apply", "bench.cal", "raw.s2p", "--out", "once.s2p")
    done = cli("apply", "bench.cal", "once.s2p", "--out", "twice.s2p")
    assert done.exit_code == 2 and "corrected before" in done.stderr and "once.s2p" in done.stderr


@pytest.mark.parametrize(
    ("sources", "out", "message"),
    [
        (["raw.s2p"], "raw.s2p", "overwrite"),
        (["raw.s2p"], "new/../raw.s2p", "overwrite"),
        (["raw.s2p"], ".", "overwrite"),
        (["raw.s2p"], "linked.s2p", "overwrite"),
        (["lot"], "lot", "overwrite"),
        (["lot"], "lot/wafer 1", "overwrite"),
        (["lot/wafer 1", "raw.s2p"], "lot", "overwrite"),
        (["lot/a.s2p", "lot/wafer 1/a.s2p"], "out", "both be written"),
        (["lot"], "out.s2p", "need a folder"),
        (["raw.s2p"], "bench.cal", "overwrite"),
        (["raw.s2p"], "dut.xlsx", "must end in"),
        (["empty"], "out", "holds no Touchstone"),
        (["none.s2p"], "dut.s2p", "cannot read none.s2p"),
    ],
)
def test_refusals_change_nothing(cli, lot, sources, out, message):
    os.link("raw.s2p", "linked.s2p")
    Path("empty").mkdir()
    before = files_in(".")
    result = cli("apply", "bench.cal", *sources, "--out", out)
    assert result.exit_code == 2
    assert message in result.stderr
    assert files_in(".") == before


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and named pipes")
def test_links_are_followed_once_and_pipes_are_not_read(cli, lot):
    Path("top").mkdir()
    Path("top/w").symlink_to("../lot/wafer 2")
    Path("top/loop").symlink_to(".")
    os.mkfifo("top/pipe.s2p")
    result = cli("apply", "bench.cal", "top", "--out", "out")
    assert (result.exit_code, "pipe.s2p" in result.stderr) == (2, True)
    assert set(files_in("out")) == {"w/a.s2p"}


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_all_workers_and_leaves_whole_files(bench):
    Path("lot").mkdir()
    for number in range(3000):
        os.link("raw.s2p", f"lot/{number:04}.s2p")
    words = ["apply", "bench.cal", "lot", "--out", "out", "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "vnacal", *words],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not Path("out/0000.s2p").exists():
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)  # the pipe closes with the last worker
    assert (process.returncode, errors) == (130, "error: interrupted\n")
    written = files_in("out")
    assert len(written) < 3000
    assert len({len(content) for content in written.values()}) == 1


def test_workers_name_options_as_the_command_does(cli, lot):
    cal = vnacal.load_calibration("bench.cal")
    finding = vnacal.Finding("singular-band", f"solved with {option('bridge', False)}")
    replace(cal, findings=(finding,)).save("bench.cal")
    cli("apply", "bench.cal", "lot", "--out", "out", "--jobs", 2)
    assert "solved with --no-bridge" in vnacal.read_network("out/a.s2p").comments
