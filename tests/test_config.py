import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.kit_files import write_kit
from vnacal.config import load_config
from vnacal.errors import InputError
from vnacal.kits.loading import load_kit

EXAMPLE = Path(__file__).parents[1] / "config.yaml"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings(text, encoding="utf-8"):
    Path("config.yaml").write_text(text, encoding=encoding)
    return load_config(None)


def test_defaults():
    config = load_config(None)
    assert (config.resource, config.kit, config.method) == (None, None, "lrrm")
    assert (config.visa_library, config.max_power_dbm) == ("@py", 10)
    assert set(config.sweep.model_dump().values()) == {None}
    for blank in ("", "# nothing\n", "resource:\nsweep:\n  # points: 3\nverify:\n  reflection:"):
        assert settings(blank) == config


def test_the_example_works_as_it_stands_and_with_every_key_switched_on():
    config = load_config(EXAMPLE)
    assert (config.resource, load_kit(config.kit).z0) == ("sim", 50)
    default = load_config(None)
    assert (config.verify, config.monitor) == (default.verify, default.monitor)
    text = re.sub(r"(?m)^( *)# (\w+: )", r"\1\2", EXAMPLE.read_text(encoding="utf-8"))
    assert settings(text).sweep.model_dump() == {
        "frequencies_hz": None,
        "start_hz": 45e6,
        "stop_hz": 50e9,
        "points": 401,
        "mode": "step",
        "averages": 16,
        "power_dbm": 0,
        "attenuation_db": (10, 10),
        "if_bandwidth_hz": 1000,
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_typed_by_hand(encoding):
    config = settings(
        "resource: GPIB0::16::INSTR\nvisa_library: @ivi\nmethod: LRRM-Auto\nmax_power: −2,5 dbm\n"
        "sweep: {start: 45mhz, stop: 26,5 GHz, points: 0201, mode: Ramp, attenuation: [~, 20]}",
        encoding,
    )
    assert (config.resource, config.visa_library) == ("GPIB0::16::INSTR", "@ivi")
    assert (config.method, config.max_power_dbm) == ("lrrm-auto", -2.5)
    sweep = config.sweep
    assert (sweep.start_hz, sweep.stop_hz, sweep.points) == (45e6, 26.5e9, 201)
    assert (sweep.mode, sweep.attenuation_db) == ("ramp", (None, 20))


def test_a_kit_path_is_relative_to_the_file(tmp_path):
    (tmp_path / "lab" / "kits").mkdir(parents=True)
    write_kit(tmp_path / "lab" / "kits", "open: {type: open}", top="name: Ours")
    Path("lab/bench.yaml").write_text("kit: kits\\kit.yaml")
    assert load_kit(load_config(Path("lab/bench.yaml")).kit).name == "Ours"
    assert settings("kit: 85052D").kit == "85052D"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resorce: sim", "unknown key 'resorce'; the nearest is 'resource'"),
        ("resorce:", "unknown key 'resorce'"),
        ("max_power_dbm: 0", "the nearest is 'max_power'"),
        ("max_power: 1 mW", "not a value in dBm"),
        ("max_power:", "max_power: has no value"),
        ("max_power: ~  # to do", "max_power: has no value"),
        ("method: lrmm", "unknown method 'lrmm'"),
        ("sweep: {start: 45}", "sweep.start: a bare 45 means 45 Hz; did you mean '45 MHz' or"),
        ("sweep: {start: 45 mHz}", "did you mean 45 MHz"),
        ("sweep: {start: 2 GHz, stop: 50 MHz}", "sweep.stop: is below 'start'"),
        ("sweep: {points: 20.5}", "not a whole number"),
        ("sweep: {points: 0}", "not a whole number"),
        ("sweep: {points: 10.000}", "not a whole number"),
        ("sweep: {averages: yes}", "not a plain number"),
        ("sweep: {attenuation: [1, 2, 3]}", "one value for both ports"),
        ("sweep: fast", "expected 'key: value' pairs"),
        ("verify: {reflection: 3}", "outside 0 to 1"),
        ("monitor: {limit: -40}", "cannot be negative"),
        ("{kit: a, kit: b}", "duplicate key 'kit'"),
    ],
)
def test_a_fault_names_file_line_key_and_cause(text, message):
    with pytest.raises(InputError, match=r"config\.yaml, line 1: .*" + re.escape(message)):
        settings(text)


def test_a_missing_or_newer_file_is_refused():
    with pytest.raises(InputError, match=r"absent\.yaml"):
        load_config(Path("absent.yaml"))
    with pytest.raises(InputError, match="newer vnacal"):
        settings("format: 2\nnovelty: 1")


def test_a_file_that_notepad_renamed_is_pointed_out():
    Path("config.yaml.txt").write_text("max_power: -10")
    with pytest.warns(UserWarning) as caught:
        load_config(None)
    finding = caught[0].message.finding
    assert (finding.code, finding.values) == ("config-not-read", {"file": "config.yaml.txt"})


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("settings") / "config.yaml"


KEYS = st.sampled_from(["kit", "sweep", "points", "start", "attenuation", "format", "verify", "<<"])
VALUES = st.recursive(
    st.sampled_from(["", "~", "1", "1,5", "1e400", "2 GHz", "ideal", "~nobody", '"\\0"', "*a"]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.lists(st.tuples(KEYS, inner).map(": ".join), max_size=3).map(
            lambda pairs: f"{{{', '.join(pairs)}}}"
        )
    ),
)


@given(KEYS, VALUES)
def test_any_structure_is_read_or_refused_by_name(path, key, value):
    path.write_text(f"{key}: {value}")
    try:
        assert load_config(path).max_power_dbm == 10
    except InputError as error:
        assert "config.yaml" in str(error)
