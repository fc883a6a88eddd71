import json
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.lrrm_cases import Truth, kit_of
from support.synthetic import two_port

RAW = [f"--raw={name}={name}.s2p" for name in ("match", "short", "thru", "open")]
SOLVE = ["solve", "--kit=kit.yaml", *RAW, "--switch-terms=terms.s2p", "--out=a.cal"]


@pytest.fixture
def truth():
    return Truth(np.linspace(1e9, 50e9, 50))


@pytest.fixture
def kit(tmp_path):
    return kit_of(tmp_path)


@pytest.fixture(autouse=True)
def files(truth, kit, tmp_path):
    for name, raw in truth.raw.items():
        vnacal.write_network(raw, tmp_path / f"{name}.s2p")
    forward, reverse = truth.bench.switch_terms
    terms = two_port(truth.f, s21=forward.s[:, 0, 0], s12=reverse.s[:, 0, 0])
    for name, data in {"terms.s2p": terms, "f.s1p": forward, "r.s1p": reverse}.items():
        vnacal.write_network(data, tmp_path / name)


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def test_json_is_one_object_that_info_repeats(cli, truth):
    result = cli(*SOLVE, "--json")
    summary = json.loads(result.stdout, parse_constant=refuse_constant)
    assert (result.exit_code, summary["method"], summary["warnings"]) == (0, "lrrm", [])
    assert summary["load_inductance_h"] == pytest.approx(37e-12, abs=1e-14)
    assert summary["thru_delay_s"] == 1e-12
    assert summary["traces"]["open"]["im"] == pytest.approx(truth.open.imag)
    assert json.loads(cli("info", "a.cal", "--json").stdout) == summary
    assert "37.00 pH" in cli("info", "a.cal").stdout
    assert truth.error(vnacal.load_calibration("a.cal")) < 1e-9


def test_switch_terms_as_two_one_ports(cli, truth):
    terms = ["--switch-terms=f.s1p", "--switch-terms=r.s1p"]
    assert cli("solve", "--kit=kit.yaml", *RAW, *terms, "--out=a.cal").exit_code == 0
    assert truth.error(vnacal.load_calibration("a.cal")) < 1e-9


def test_solves_stored_measurements_again(cli):
    cli(*SOLVE)
    flags = ["--method=lrrm-auto", "--stop=20GHz", "--save-line=line.s2p"]
    assert cli("solve", "--from=a.cal", *flags, "--out=b.cal").exit_code == 0
    again = vnacal.load_calibration("b.cal")
    assert (again.method, again.f[-1]) == ("lrrm-auto", 20e9)
    assert vnacal.read_network("line.s2p").s[:, 1, 0] == pytest.approx(again.traces["line"])


def test_flag_beats_configuration_beats_default(cli):
    Path("config.yaml").write_text("kit: kit.yaml\nmethod: lrrm-auto\n")
    arguments = ["solve", *RAW, "--out=a.cal", "--json", "--overwrite"]
    assert json.loads(cli(*arguments).stdout)["method"] == "lrrm-auto"
    assert json.loads(cli(*arguments, "--method=lrrm").stdout)["method"] == "lrrm"


def test_overwrites_only_when_asked(cli):
    Path("a.cal").write_text("precious")
    assert cli(*SOLVE).exit_code == 2
    assert Path("a.cal").read_text() == "precious"
    assert cli(*SOLVE, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        (RAW[0], "--json", 2, "needs a measurement of 'match'"),
        (RAW[0], "--raw=match=gone.s2p", 2, "gone.s2p"),
        (RAW[0], "--raw=match.s2p", 2, "NAME=FILE"),
        (RAW[0], RAW[1], 2, "names 'short' twice"),
        (RAW[1], "--raw=short=open.s2p", 1, "'short' reads the same as 'open'"),
        ("--kit=kit.yaml", "--kit=nothing", 2, "nothing"),
        ("--kit=kit.yaml", "--json", 2, "no kit"),
        ("--kit=kit.yaml", "--from=b.cal", 2, "--from and --raw cannot be used together"),
        ("--switch-terms=terms.s2p", "--switch-terms=f.s1p", 2, "or two one-ports"),
        ("--switch-terms=terms.s2p", "--switch-terms=open.s2p", 2, "belong in S21"),
        ("--switch-terms=terms.s2p", "--start=soon", 2, "--start"),
        ("--switch-terms=terms.s2p", "--save-line=line.s2p", 2, "solved no line"),
        ("--out=a.cal", "--out=open.s2p/a.cal", 2, "cannot write"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(cli, old, new, status, message):
    before = set(Path().iterdir())
    result = cli(*(new if word == old else word for word in SOLVE))
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert set(Path().iterdir()) == before
