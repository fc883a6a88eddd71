"""Runs the examples of every help screen, with the simulator in place of any analyzer."""

import math
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

import vnacal
from vnacal.cli.app import app
from vnacal.cli.help_pages import first_page
from vnacal.cli.parsing import NAMES, find_command
from vnacal.cli.usage_errors import mistake_in

LINES = sorted({line for x in (first_page(), *map(find_command, NAMES)) for _, line in x.examples})
SERVERS = ("vnacal bench", "vnacal emulate")
# Added to those that would go on for ever; the last of two values counts.
ENDS = {"live": "--count 3", "monitor": "--count 2 --interval 0"}


def run(line):
    line = re.sub(r"--resource \S+", "--resource sim", line)
    words = shlex.split(line)[1:]
    words += ENDS.get(words[0], "").split()
    result = CliRunner().invoke(app, words, input="\n" * 20, catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The files that the examples speak of."""
    folder = tmp_path_factory.mktemp("examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        Path("config.yaml").write_text(
            "resource: sim\nsweep: {start: 1 GHz, stop: 40 GHz, points: 51}\n"
        )
        run("vnacal calibrate --kit iss-101-190 --yes --all-waves --out wafer.cal")
        run("vnacal solve --from wafer.cal --load-model rl --out later.cal")
        run("vnacal measure wafer.cal --out dut.s2p --raw raw.s2p")
        cal, dut = vnacal.load_calibration("wafer.cal"), vnacal.read_network("dut.s2p")
        raw = vnacal.read_network("raw.s2p")
        for name, reading in cal.readings.items():
            raw.s = reading.s
            vnacal.write_network(raw, f"{name}.s2p")
        raw.s = 0 * raw.s
        raw.s[:, 1, 0], raw.s[:, 0, 1] = cal.switch_terms
        vnacal.write_network(raw, "switch_terms.s2p")
        for name, farads, henries in (("pads", 20e-15, None), ("leads", 20e-15, 10e-12)):
            jw = 2j * math.pi * dut.f
            y = jw * farads + (1 / (jw * henries) if henries else 0)
            dut.s = ((1 - 50 * y) / (1 + 50 * y))[:, None, None] * [[1, 0], [0, 1]]
            vnacal.write_network(dut, f"{name}.s2p")
        for name, source in (("raw", "raw.s2p"), ("dies", "dut.s2p")):
            Path(name).mkdir()
            shutil.copy(source, name)
        shutil.copy("dut.s2p", "known.s2p")
        plan = yaml.safe_load((Path(__file__).parents[2] / "examples/wafer.yaml").read_text())
        plan["dies"], plan["sweep"]["points"] = [[0, 0]], 21
        Path("plan.yaml").write_text(yaml.safe_dump(plan))
    return folder


@pytest.mark.parametrize("line", [line for line in LINES if not line.startswith(SERVERS)])
def test_an_example_runs(line, prepared, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(prepared, tmp_path / "work"))
    if line.startswith("vnacal calibrate"):
        Path("wafer.cal").unlink()
    run(line)


@pytest.mark.parametrize("line", [line for line in LINES if line.startswith(SERVERS)])
def test_a_servers_example_is_parsed(line):
    words = shlex.split(line)[1:]
    assert mistake_in(words) is None
    following = dict(pairwise(words))
    assert following.get("--kit") in (None, "iss-101-190")
    assert following.get("--resource") or following["--model"] in ("pna", "sentio")
