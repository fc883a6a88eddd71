import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import skrf
import yaml
from jsonschema import Draft202012Validator
from numpy.testing import assert_allclose
from skrf.media import MLine

from vnacal.calibration.solving import plan
from vnacal.engine.problem import Options
from vnacal.kits.loading import find_kit, load_kit, shipped_kits


def schema(name):
    return json.loads((files("vnacal.kits") / f"{name}.schema.json").read_text(encoding="utf-8"))


def content(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def test_the_shipped_names():
    expected = ["85033e", "85052c", "85052d", "cm05", "ggb-cs5", "ideal", "iss-101-190", "wr90"]
    assert shipped_kits() == expected


@pytest.mark.parametrize("name", shipped_kits())
def test_a_shipped_kit_is_ready_for_use_and_says_where_it_comes_from(name):
    kit = load_kit(name.upper())
    method, reflect = ("solt", "offset_short") if name == "wr90" else ("lrrm", "open")
    used = {connection.name for connection in plan(kit, method, Options()).values()}
    assert used == {"thru", reflect, "short", "match"}
    assert kit.source
    assert all(kit.prompt(standard) for standard in kit.standards)
    assert bool(kit.caveats) == (name not in ("ideal", "85033e", "85052c", "85052d"))


def test_cm05_has_the_thesis_lengths_and_its_one_ports_at_the_centre_of_the_thru():
    kit, f = load_kit("cm05"), np.linspace(0, 50e9, 11)
    lengths = [line.length_m for line in kit.standards.values() if line.kind == "line"]
    assert_allclose(lengths, np.array([0.1178, 0.1788, 0.2410, 0.3008, 0.4879]) / 100)
    for name in ("open", "short", "match"):
        half = kit.evaluate(name, f).offset[:, 1, 0]
        assert_allclose(half**2, kit.evaluate("thru", f).s[:, 1, 0])


def test_the_estimated_permittivity_of_cm05_is_that_of_microstrip_on_alumina():
    frequency = skrf.Frequency(10, 10, 1, unit="GHz")
    strip = MLine(frequency, w=122e-6, h=127e-6, t=1e-7, ep_r=9.8, tand=0, rho=1e-11)
    assert_allclose(strip.z0.real, 50, atol=1)
    estimate = content(find_kit("cm05"))["standards"]["thru"]["eps_eff"]
    assert_allclose(strip.ep_reff_f.real, estimate, atol=0.1)


@pytest.mark.parametrize(("name", "flag"), [("kit", "--schema"), ("config", "--config-schema")])
def test_the_shipped_schemas_are_current(cli, name, flag):
    Draft202012Validator.check_schema(schema(name))
    remedy = f"run: vnacal kits {flag} > vnacal/kits/{name}.schema.json"
    assert json.loads(cli("kits", flag).stdout) == schema(name), remedy


def test_the_schemas_accept_the_shipped_files_and_catch_slips():
    kits, config = Draft202012Validator(schema("kit")), Draft202012Validator(schema("config"))
    for name in shipped_kits():
        kits.validate(content(find_kit(name)))
    config.validate(content(Path(__file__).parents[2] / "config.yaml"))
    config.validate({"sweep": None})
    for slip in ({"dealy": "1 ps"}, {"delay": "short"}, {"type": "thru"}, {"c": "1 fF"}):
        assert not kits.is_valid({"standards": {"thru": {"type": "line", **slip}}})
    for slip in ({"method": "lrmm"}, {"sweep": {"start_hz": 1e9}}, {"format": 2}):
        assert not config.is_valid(slip)


def test_the_manuals_example_is_a_sound_kit(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/reference/kit-file.md").read_text(encoding="utf-8")
    example = manual.split("```yaml\n")[1].split("```")[0]
    (tmp_path / "kit.yaml").write_text(example, encoding="utf-8")
    kit = load_kit(tmp_path / "kit.yaml")
    assert kit.caveats == ["open: offset is estimated (half of the thru)"]
    assert kit.limits("long").reflection == 0.02
    Draft202012Validator(schema("kit")).validate(content(tmp_path / "kit.yaml"))
