"""Findings, and how errors and calibration files carry them."""

import json
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.methods import F, calibrated, make_kit
from support.synthetic import Bench
from vnacal.files.archive import read_archive, write_archive
from vnacal.findings import Finding, naming_options, option
from vnacal.option_names import as_flag

POOR_LOAD = Finding(
    "poor-load", f"use {option('load_model', 'auto')}", ("match",), 2, (1e9, 2e9), {"worst": 0.1}
)


@pytest.fixture(scope="module")
def cal():
    return replace(calibrated(Bench(F, 1), make_kit(), "solt"), findings=(POOR_LOAD,))


def test_a_finding_repeats_another_of_the_same_code_port_and_suspects():
    assert POOR_LOAD.repeats(replace(POOR_LOAD, words="", band_hz=None, values={}))
    more = replace(POOR_LOAD, standards=("match", "short"))
    assert POOR_LOAD.repeats(more) and more.repeats(POOR_LOAD)
    for other in ({"code": "other"}, {"port": 1}, {"port": None}, {"standards": ()}):
        assert not more.repeats(replace(more, **other))
    for standards in (("short", "match"), ("match", "open")):
        assert not more.repeats(replace(more, standards=standards))


def test_a_summary_is_json_whatever_the_figures():
    values = {"worst": np.inf, "count": np.int64(2)}
    summary = replace(POOR_LOAD, values=values).summary()
    assert json.loads(json.dumps(summary, allow_nan=False))["values"] == {"worst": None, "count": 2}


def test_an_error_that_wraps_another_keeps_its_findings_and_is_worded_late():
    inner = vnacal.InputError(POOR_LOAD)
    outer = vnacal.InputError(*inner.findings, words=f"a.s2p: {inner.words}")
    outer = pickle.loads(pickle.dumps(outer))
    assert (outer.code, outer.findings) == ("poor-load", (POOR_LOAD,))
    assert str(outer) == "a.s2p: use `load_model='auto'`"
    with naming_options(as_flag):
        assert str(outer) == "a.s2p: use --load-model auto"


def test_each_front_end_words_a_stored_finding_in_its_own_way(cal, cli, tmp_path):
    with naming_options(as_flag):
        cal.save(path := tmp_path / "a.cal")
    assert read_archive(path, "calibration")[0]["warnings"] == ["use --load-model auto"]
    loaded = vnacal.load_calibration(path)
    assert (loaded.findings, loaded.warnings) == ((POOR_LOAD,), ["use `load_model='auto'`"])
    shown = json.loads(cli("info", str(path), "--json").stdout)
    assert shown["warnings"] == ["use --load-model auto"]
    assert shown["findings"] == [POOR_LOAD.summary() | {"text": "use --load-model auto"}]


@pytest.mark.parametrize("name", ["format1/trl.cal", "format2/joint.cal"])
def test_warnings_of_earlier_releases_open_as_findings(name):
    path = Path(__file__).parent / "project" / name
    stored, cal = read_archive(path, "calibration")[0], vnacal.load_calibration(path)
    assert [finding.code for finding in cal.findings] == ["from-earlier-release"]
    assert cal.warnings == stored["warnings"]


_DAMAGE = {"code": 3, "standards": "match", "port": "1", "band_hz": [1, np.nan], "values": []}


@pytest.mark.parametrize(
    "records",
    [7, {}, ["text"], [{}], *([POOR_LOAD.to_record() | {k: v}] for k, v in _DAMAGE.items())],
)
def test_damaged_findings_are_refused(cal, tmp_path, records):
    cal.save(path := tmp_path / "a.cal")
    manifest, arrays = read_archive(path, "calibration")
    write_archive(path, "calibration", manifest | {"findings": records}, arrays)
    with pytest.raises(vnacal.InputError, match=r"damaged: .*its findings"):
        vnacal.load_calibration(path)


def test_a_script_can_pass_a_warning_or_an_error_on_in_its_own_words():
    with pytest.warns(UserWarning, match="^die 3: odd$"):
        warnings.warn("die 3: odd", vnacal.FindingWarning, stacklevel=1)
    error = vnacal.InputError("odd", code="grid-differs")
    error.args = (f"die 3: {error.args[0]}",)
    assert (str(error), error.code) == ("die 3: odd", "grid-differs")
    assert vnacal.FindingWarning(vnacal.Finding("no-gain", "odd")).args == ("odd",)
