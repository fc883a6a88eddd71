"""The one path from the sweep to the file, from Python and from each front end."""

from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.coded import refused, warned
from support.methods import make_kit
from support.transistors import padded
from vnacal import MeasureRequest
from vnacal.files.record import record_of, tags_of

SWEEP = vnacal.Sweep(1e9, 41e9, 21)


@pytest.fixture
def vna(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with vnacal.connect("sim:pna?noise=0") as vna:
        yield vna


@pytest.fixture
def cal(vna):
    cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
    for name, network in zip(("device", "open", "short"), padded(cal.f), strict=True):
        vnacal.write_network(network, f"{name}.s2p")
    return cal


def test_one_request_measures_device_after_device(vna, cal):
    request = MeasureRequest(
        out="{die}_{n:02}.s2p",
        raw="raw/{die}_{n:02}.s2p",
        power_dbm=-20,
        deembed={"open": "open.s2p", "short": "short.s2p"},
        tags={"die": "B4", "vgs": 0.5},
    )
    dummies = [vnacal.read_network(f"{name}.s2p") for name in ("open", "short")]
    for number, gm in enumerate((0.03, 0.06), 1):
        device = padded(cal.f, gm=gm)[0]
        vna.bench.connect(device)
        result = vnacal.measure_and_save(vna, cal, request)
        assert (result.path, result.findings) == (Path(f"B4_0{number}.s2p"), ())
        saved, raw = map(vnacal.read_network, (result.path, result.raw_path))
        by_hand = np.linalg.inv(device.y - dummies[0].y) - np.linalg.inv(
            dummies[1].y - dummies[0].y
        )
        np.testing.assert_allclose(saved.z, by_hand, rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(cal.apply(raw).s, device.s, atol=1e-5)
        assert tags_of(saved) == tags_of(raw) == {"die": "B4", "vgs": "0.5"}
        record = record_of(saved.comments)
        assert (record.calibrations, record.acquisition.power_dbm) == ([cal.id], -20)
        assert [step.part for step in record.removed] == ["pads"]


def test_without_a_name_nothing_is_saved(vna, cal):
    before = sorted(Path().iterdir())
    result = vnacal.measure_and_save(vna, cal, MeasureRequest(uncertainty=True, drift=0.01))
    assert (result.path, sorted(Path().iterdir())) == (None, before)
    assert np.array_equal(
        result.uncertainty.standard, cal.uncertainty(result.raw, drift=0.01).standard
    )


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"outt": "a.s2p"}, "no field `outt`"),
        ({"averages": "many"}, "`averages` cannot be 'many'"),
        ({"tags": ["die"]}, "tags must be"),
        ({"tags": {"n": 1}}, "reserves"),
        ({"drift": 0.01}, "`drift` has no effect"),
        ({"drift": -20, "uncertainty": True}, "not in dB"),
        ({"deembed": "open.s2p"}, "`deembed` cannot be"),
        ({"deembed": {"opn": "open.s2p"}}, "no option 'opn'"),
        ({"deembed": {"open": "short.s2p", "short": "open.s2p"}}, "`check=False`"),
        ({"deembed": {"open": "open.s2p"}, "out": "a.sdatcv"}, "both de-embedded"),
        ({"deembed": {"open": "open.s2p"}, "out": "open.s2p"}, "overwrite the input"),
        ({"out": "a.s1p"}, "give `port`"),
        ({"out": "a.s2p", "raw": "A.S2P"}, "same name"),
        ({"out": "a.s2p", "raw": "a.sdatcv"}, "no extension that fits"),
        ({"out": "{die}.s2p", "tags": {"wafer": 1}}, "names the tag die"),
        ({"out": "open.s2p/a.s2p"}, "cannot write"),
        ({"port": 3}, "does not cover port 3"),
    ],
)
def test_a_bad_request_is_refused_before_the_analyzer_is_used(vna, cal, fields, cause):
    messages = vna.bench.status().messages
    with pytest.raises(vnacal.InputError, match=cause):
        vnacal.measure_and_save(vna, cal, MeasureRequest(**fields))
    assert vna.bench.status().messages == messages


def test_findings_are_raised_and_returned(vna, cal):
    with warned("dummies-swapped"):
        request = MeasureRequest(deembed={"open": "short.s2p", "short": "open.s2p"}, check=False)
    with vnacal.connect("sim:zna") as other, warned("analyzer-differs"):
        result = vnacal.measure_and_save(other, cal, request)
    assert {"analyzer-differs", "dummies-swapped"} <= {each.code for each in result.findings}
    assert result.warnings == [each.text for each in result.findings]


def test_a_device_that_is_not_turned_keeps_its_raw_sweep(vna, caplog):
    cal = vnacal.calibrate(vna, "iss-101-190", "one-path", sweep=SWEEP)
    request = MeasureRequest(out="a.s2p", raw="raw.s2p", deembed={"delay_s": 1e-12})
    with refused("forward-only"):
        vnacal.measure_and_save(vna, cal, request)
    assert not Path("raw.s2p").exists()
    with refused("forward-only"):
        vnacal.measure_and_save(vna, cal, request, turn=lambda: False)
    assert Path("raw.s2p").exists() and not Path("a.s2p").exists() and "raw.s2p" in caplog.text
    truth = vna.bench.truth(cal.f) * np.exp(4j * np.pi * cal.f * 1e-12)[:, None, None]
    result = vnacal.measure_and_save(vna, cal, request, turn=vna.bench.turn_round)
    np.testing.assert_allclose(result.network.s, truth, atol=1e-5)


def test_turning_is_refused_at_once_where_it_has_no_use(vna, cal):
    messages = vna.bench.status().messages
    with pytest.raises(vnacal.InputError, match="`turn` must be"):
        vnacal.measure_and_save(vna, cal, MeasureRequest(power_dbm=-20), turn=vna.bench.turn_round)
    assert vna.bench.status().messages == messages


def test_an_uncertainty_of_which_nothing_is_known_is_one_finding(vna):
    kit = make_kit(open={"type": "open"}, short={"type": "short"}, match={"type": "load"})
    cal = vnacal.calibrate(vna, kit, "sol", sweep=SWEEP)
    with warned("no-uncertainty") as caught:
        result = vnacal.measure_and_save(vna, cal, MeasureRequest(out="a.sdatcv"))
    assert len(caught) == 1 and [each.code for each in result.findings] == ["no-uncertainty"]
