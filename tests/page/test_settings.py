"""The page sets whatever the commands can, with the same result."""

import re

import numpy as np
import pytest

import vnacal
from support.page_client import HTTP, Tab
from vnacal.cli.parsing import find_command
from vnacal.findings import naming_options, option, worded
from vnacal.page.forms import forms
from vnacal.page.forms.control_names import LABELS, as_control
from vnacal_drivers import serve
from vnacal_drivers.models import MODELS

OF_EVERY_COMMAND = {
    "--config": "given to `vnacal bench` itself",
    "--log": "given to `vnacal bench` itself",
    "--yes": "someone is at the page, and it asks before it raises the power",
}
OF_AN_OPEN_CALIBRATION = OF_EVERY_COMMAND | {
    "--resource": "the first screen's Address serves a calibration that is opened there",
    "--ports": "as --resource",
    "--timeout": "as --resource",
}
OF_A_CHECK = OF_AN_OPEN_CALIBRATION | {
    "--raw": "the page measures; a file that was measured before needs no bench",
    "--json": "scripts read the result from /api/state",
}
# The controls that are not named as their flag is.
FLAGS_OF = {
    "analyzer": (),
    "reciprocal_devices": (),
    "address": ("--resource",),
    "segments": ("--list", "--segments"),
    "device": ("--expect", "--passive"),
}
# For each command: its forms, and why each other flag has no control there.
COMMANDS = {
    "calibrate": (
        [forms.SETUP, forms.REPEAT, forms.SAVE_LOAD],
        OF_EVERY_COMMAND
        | {
            "--resume": "the list of saved work has a button for each unfinished calibration",
            "--from": "a repeat starts from the open calibration, and writes a new file",
            "--verify": "Verify is the next screen",
        },
    ),
    "verify": ([forms.VERIFY], OF_A_CHECK | {"--save": "the page saves every verification"}),
    "monitor": ([forms.DRIFT], OF_A_CHECK | {"--out": "the top line follows the usual log"}),
    "upload": ([forms.UPLOAD], OF_AN_OPEN_CALIBRATION),
}


def flags_of(control):
    return FLAGS_OF.get(control, [f"--{control.replace('_', '-')}"])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_has_a_control_or_a_reason(name):
    flags = {flag for flag in find_command(name).options if flag.startswith("--")}
    its_forms, reasons = COMMANDS[name]
    offered = {flag for form in its_forms for each in form for flag in flags_of(each.name)}
    assert flags == offered | reasons.keys()
    assert not offered & reasons.keys()


def as_flags(settings):
    return [
        f"--{name.replace('_', '-')}" + ("" if value == "yes" else f"={value}")
        for name, value in settings.items()
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {
            "segments": "1GHz:4GHz:4:log,4GHz:40GHz:10",
            "averages": "2",
            "if_bandwidth": "300 Hz",
            "power": "-15",
            "attenuation": "10,10",
            "sweeps": "2",
            "noise": "0.0004",
            "all_waves": "yes",
            "no_bridge": "yes",
            "isolation": "yes",
            "load_model": "rl",
            "match_port": "2",
            "pitch": "100 um",
        },
        {"method": "mtrl", "lines": "line450,line1800", "start": "8 GHz", "points": "11"},
    ],
)
def test_page_and_command_make_the_same_calibration(start_bench, cli, tmp_path, settings):
    """Both leave to the analyzer what is not given, and the bench's noise is seeded."""
    resource, out = "sim:pna?seed=3", tmp_path / "command.cal"
    flags = ["--kit=iss-101-190", f"--resource={resource}", f"--out={out}", *as_flags(settings)]
    assert cli("calibrate", "--yes", *flags).exit_code == 0
    tab = Tab(start_bench(resource=resource, sweep={}))
    tab.answer("start", out="page", **settings)
    tab.finish()
    ours, theirs = (vnacal.load_calibration(path) for path in (tmp_path / "page.cal", out))
    assert (ours.id, ours.analyzer, ours.noise) == (theirs.id, theirs.analyzer, theirs.noise)
    assert ours.kit.fingerprint == theirs.kit.fingerprint
    for name, reading in theirs.readings.items():
        assert ours.readings[name].sweeps == reading.sweeps
        assert (ours.readings[name].idle_waves is None) == (reading.idle_waves is None)


def test_at_an_address_the_band_is_the_analyzers_own(start_bench, tmp_path):
    with serve("hp8753", protocol="prologix") as emulator:
        with vnacal.connect(emulator.resource) as vna:
            vna.configure(vnacal.Sweep(0.3e9, 2e9, 11))
        tab = Tab(start_bench(resource=emulator.resource, sweep={}, method="sol"))
        assert {tab.state()["view"]["form"][name] for name in ("start", "stop", "points")} == {""}
        preview = tab.post("preview").json()
        assert len(preview["steps"]) == 3 and "as the analyzer has it" in preview["singular"]
        tab.answer("start", stop="1.3 GHz", ignore_checks="yes")
        assert "not checked" in tab.answer()["view"]["check"]["headline"]
        tab.finish()
    f = vnacal.load_calibration(tmp_path / "calibration-1.cal").f
    assert f == pytest.approx(np.linspace(0.3e9, 1.3e9, 11))


def test_the_typed_timeout_is_the_links(start_bench):
    with serve("pna", protocol="socket") as server:
        tab = Tab(start_bench(resource=server.resource))
        tab.answer("start", timeout="1500 ms", method="sol")
        server.bench.inject("timeout")
        assert "1.5 s" in tab.answer()["view"]["cause"]


def test_the_preview_follows_the_form(start_bench, tmp_path):
    tab = Tab(start_bench())

    def preview(**fields):
        return tab.post("preview", **fields).json()

    # With this thru, LRRM is singular where it is a quarter wave long: near 40 GHz.
    assert preview(thru="line900", start="1 GHz", stop="79 GHz", points="3")["bands"]
    log = preview(mode="log", stop="81 GHz")
    assert log["marks"] == pytest.approx([0, 0.1, 1]) and not log["bands"]
    (tmp_path / "f.txt").write_text("1 GHz\n38 GHz\n39 GHz\n")
    listed = preview(segments="f.txt")
    assert "38.0 GHz to 39.0 GHz" in listed["singular"] and "start" not in listed["shown"]
    assert "inside the working folder" in preview(segments="../f.txt")["error"]

    assert len(preview(segments="", switch_terms="reciprocal")["steps"]) == 4 + 3
    assert len(preview(reciprocal_devices="5")["steps"]) == 4 + 5
    assert "Reciprocal devices: 2" in preview(reciprocal_devices="2")["error"]
    # What is hidden has no effect, however it was left.
    solt = preview(method="solt", if_bandwidth="wide", timeout="long")
    assert len(solt["steps"]) == 4
    assert not {"if_bandwidth", "timeout", "no_bridge", "lines"} & set(solt["shown"])
    assert "IF bandwidth: 'wide'" in preview(analyzer="sim:zna")["error"]
    assert "“Timeout”" in preview(analyzer="address", if_bandwidth="")["error"]


@pytest.mark.parametrize("name", MODELS)
def test_the_table_of_models_knows_which_have_an_if_bandwidth(name):
    with vnacal.connect(f"sim:{name}") as vna:
        assert MODELS[name].has_if_bandwidth == (vna.read_sweep().if_bandwidth_hz is not None)


def test_a_verification_takes_limits_a_port_and_the_uncertainty(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))

    def verified(**fields):
        tab.answer("verify")
        assert tab.answer("measure", **fields)["stage"] == "result"
        return vnacal.load_calibration(saved_cal).verifications[-1]

    record = verified(device="kit:line900", reflection_limit="1e-5", transmission_limit="0.2")
    assert [each["limit"] for each in record["deviations"]] == [1e-5, 0.2, 0.2, 1e-5]
    assert not record["passed"]
    assert [each["name"] for each in verified(device="again:short", port="2")["deviations"]] == [
        "S22"
    ]
    plain, wide = (verified(device="kit:line900", normalised="y", drift=d) for d in ("", "0.2"))
    assert "inside" in plain["deviations"][0] and wide["worst"] < plain["worst"] / 2

    tab.answer("verify")
    refused = tab.answer("measure", device="kit:line900", reflection_limit="-40")
    assert (refused["stage"], refused["view"]["form"]["reflection_limit"]) == ("verify", "-40")
    assert "-40" in refused["message"]["text"]


def test_the_uploads_checks_and_the_measured_load(start_bench, saved_cal, tmp_path):
    tab = Tab(start_bench(saved_cal, resource="sim:pna"))
    assert tab.answer("save_load", save_load="mine")["message"]["level"] == "good"
    load = vnacal.read_network(tmp_path / "mine.s1p")
    assert load.z[:, 0, 0] == pytest.approx(50 - 2j * np.pi * load.f * 1.7e-12, abs=0.1)
    assert "mine.s1p exists" in tab.answer("save_load", save_load="mine")["message"]["text"]

    with serve("pna", protocol="socket") as other:
        tab = Tab(start_bench(saved_cal, resource=other.resource))
        assert tab.answer("upload", cal_set="a")["message"]["level"] == "bad"
        with pytest.warns(UserWarning, match="may not hold"):
            asked = tab.answer("upload", cal_set="a", ignore_checks="y", no_compare="y")
            assert asked["view"]["title"] == "Raise the power?"
            told = tab.answer("accept")["message"]
    assert told["level"] == "warn"
    assert all(part in told["text"] for part in ("is uploaded", "not confirmed", "may not hold"))


@pytest.mark.parametrize(
    ("name", "value", "shown"),
    [
        ("load_model", "auto", "“Load model: Simplest that fits”"),
        ("switch_terms", "reciprocal", "“Switch terms: From reciprocal devices”"),
        ("switch_terms", "CAL", "“Switch terms”"),
        ("port", 2, "“Port: 2”"),
        ("open", None, "“Open dummy”"),
        ("check", False, "“Ignore checks”"),
        ("interpolate", True, "“Interpolate”"),
        ("based_on", "CAL", "--from CAL"),
        ("kit", "cm05", "--kit cm05"),
        ("crop", True, "--crop"),
    ],
)
def test_a_message_names_the_control_or_else_the_flag(name, value, shown):
    with naming_options(as_control):
        assert (
            worded(f"Use {option(name, value)} on 'a --open b'") == f"Use {shown} on 'a --open b'"
        )


def test_replies_and_screens_both_name_controls(start_bench):
    tab = Tab(start_bench())
    form = {"analyzer": "address", "address": "sim", "timeout": "soon"}
    assert tab.post("preview", **form).json()["error"].startswith("“Timeout”: ")
    assert tab.answer("start", **form)["message"]["text"].startswith("“Timeout”: ")


def test_each_control_that_a_message_may_name_is_on_the_page(start_bench):
    declared = {each.label for some, _ in COMMANDS.values() for form in some for each in form}
    written = set(re.findall(r">\s*([^<>]*?)\s*<", HTTP.get(start_bench()).text))
    assert set(LABELS.values()) <= declared | written
