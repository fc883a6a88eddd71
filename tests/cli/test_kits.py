import json

import numpy as np
import pytest

from support.kit_files import write_kit, write_touchstone
from vnacal.kits.loading import load_kit, shipped_kits

REST = "open: {type: open}", "short: {type: short}", "match: {type: load}"


def singular(cli, *arguments):
    result = cli("kits", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["singular_bands_hz"]


def covers(bands, f):
    return any(low <= f <= high for low, high in bands)


def test_the_list_marks_the_kits_with_caveats(cli):
    lines = {line.split()[0]: line for line in cli("kits").stdout.splitlines() if line}
    assert set(shipped_kits()) <= set(lines)
    assert lines["cm05"].endswith("*") and not lines["ideal"].endswith("*")
    assert list(json.loads(cli("kits", "--json").stdout)["kits"]) == shipped_kits()


def test_a_kit_is_shown_with_its_values_source_and_caveats(cli):
    shown, kit = cli("kits", "85052D").stdout, load_kit("85052d")
    for text in ("C 49.433 fF - 310.131e-27 f", "offset (29.243 ps, 2.2 Gohm/s)", *kit.caveats):
        assert text in shown
    assert kit.source in shown


def test_lrrm_is_singular_where_the_thru_is_an_odd_quarter_wave(cli, tmp_path):
    lines = "thru: {type: line, delay: 1 ps}", "long: {type: line, delay: 25 ps}"
    kit = write_kit(tmp_path, *lines, *REST)
    assert "no singular band" in cli("kits", kit).stdout
    bands = singular(cli, kit, "--thru", "long", "--stop", "40GHz")
    assert len(bands) == 2 and covers(bands, 10e9) and covers(bands, 30e9)
    assert not covers(bands, 20e9)
    assert singular(cli, kit, "--thru", "long", "--start", "18GHz", "--stop", "22GHz") == []
    assert "(a singular band) at" in cli("kits", kit, "--thru", "long").stdout


@pytest.mark.parametrize("method", ["trl", "mtrl"])
def test_trl_is_singular_where_the_line_is_a_half_wave_longer(cli, tmp_path, method):
    lines = (
        "thru: {type: line, length: 0, eps_eff: 1}",
        "l: {type: line, length: 7.5 mm, eps_eff: 1}",
    )
    bands = singular(cli, write_kit(tmp_path, *lines, *REST), "--method", method, "--stop", "30GHz")
    assert covers(bands, 1e8) and covers(bands, 20e9) and not covers(bands, 10e9)


def test_the_85052c_lines_each_cover_their_own_band(cli):
    trl = "85052c", "--method", "trl", "--start", "2GHz", "--stop", "7GHz", "--lines"
    assert singular(cli, *trl, "line_long") == []
    assert covers(singular(cli, *trl, "line_short"), 2e9)


def test_the_band_comes_from_the_settings_within_the_kits_data(cli, tmp_path):
    write_touchstone(tmp_path / "load.s1p", np.linspace(1e9, 20e9, 20), np.zeros(20))
    write_kit(tmp_path, "thru: {type: line}", *REST[:2], "match: {type: load, data: load.s1p}")
    (tmp_path / "config.yaml").write_text("sweep: {start: 2 GHz, stop: 40 GHz}")
    assert json.loads(cli("kits", "kit.yaml", "--json").stdout)["band_hz"] == [2e9, 20e9]
    refused = cli("kits", "kit.yaml", "--stop", "30GHz")
    assert refused.exit_code == 2 and "outside the band" in refused.stderr


def test_a_kit_for_another_method_is_sound_until_that_method_is_asked_for(cli, tmp_path):
    kit = write_kit(tmp_path, *REST, top='name: "[red]\\e[2J"')
    result = cli("kits", kit)
    assert result.exit_code == 0 and "not checked: lrrm needs" in result.stdout
    assert "[red]?[2J" in result.stdout
    assert cli("kits", kit, "--method", "lrrm").exit_code == 2
    assert cli("kits", kit, "--method", "sol").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["kit.yaml"], "kit.yaml, line 3: standards.thru.dealy"),
        (["nothing"], "neither a file nor a shipped kit"),
        (["ideal", "--method", "x"], "unknown method"),
        (["ideal", "--thru", "open"], "no line named"),
        (["ideal", "--start", "soon"], "--start"),
        (["ideal", "--start", "2GHz", "--stop", "1GHz"], "2 GHz to 1 GHz is empty"),
        (["--stop", "1GHz"], "no kit was named"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, arguments, message):
    write_kit(tmp_path, "thru: {type: line, dealy: 1 ps}")
    result = cli("kits", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_singular_band_is_said_to_concern_its_method_only(cli):
    shown = cli("kits", "85033e").stdout
    assert shown.index("no singular band with these methods: sol, solt") < shown.index("With lrrm")
    assert "is about lrrm" in shown and "too, which --method shows: lrrm-auto" in shown
    others = json.loads(cli("kits", "wr90", "--json").stdout)["other_methods"]
    assert (others["solt"], others["trl"], "lrm" in others) == (False, False, False)
    assert "these methods" not in cli("kits", "85033e", "--method", "lrrm").stdout


def test_each_warning_in_json_has_its_finding(cli):
    result = cli("kits", "iss-101-190", "--json")
    beyond = cli("kits", "85033e", "--method", "solt", "--stop", "11GHz", "--json")
    for answer, code in ((result, "kit-value-unconfirmed"), (beyond, "outside-rated-band")):
        summary = json.loads(answer.stdout)
        assert [finding["text"] for finding in summary["findings"]] == summary["warnings"]
        assert code in [finding["code"] for finding in summary["findings"]]
