"""Real 2.92 mm measurements, through the commands, against the mismatch's certified values."""

import json

import numpy as np
import pytest

import vnacal


def certified_errors(cli, folder, kit, *flags):
    raws = [f"--raw=thru={folder / 'raw_thru.s2p'}"] + [
        f"--raw={name}@{port}={folder / f'raw_{name}_p{port}.s2p'}"
        for name in ("open", "short", "match")
        for port in (1, 2)
    ]
    terms = folder / "raw_switch_terms.s2p"
    solved = cli(
        "solve",
        "--kit",
        folder / kit,
        *raws,
        "--switch-terms",
        terms,
        *flags,
        "--out=c.cal",
        "--json",
    )
    assert solved.exit_code == 0, solved.output
    certified, errors = vnacal.read_network(folder / "certified_mismatch.s1p"), []
    for port in (1, 2):
        raw = folder / f"raw_mismatch_p{port}.s2p"
        assert cli("apply", "c.cal", raw, "--out", f"{port}.s2p").exit_code == 0
        found = vnacal.read_network(f"{port}.s2p")
        _, ours, theirs = np.intersect1d(found.f.round(), certified.f.round(), return_indices=True)
        errors.append(abs(found.s[ours, port - 1, port - 1] - certified.s[theirs, 0, 0]))
    assert len(errors[0]) == 81
    return np.max(errors, axis=0), json.loads(solved.stdout)


@pytest.mark.parametrize("match_port", [1, 2])
@pytest.mark.parametrize(
    ("kit", "flags", "model", "median", "worst"),
    [
        ("kit-known-load.yaml", [], "known", 0.006, 0.015),
        ("kit-resistance-only.yaml", [], "free", 0.01, 0.025),
        ("kit-resistance-only.yaml", ["--load-model=rl"], "rl", 0.025, 0.05),
    ],
)
def test_lrrm(cli, real_data, kit, flags, model, median, worst, match_port):
    flags = [*flags, "--match-port", match_port]
    errors, summary = certified_errors(cli, real_data / "coax-40g", kit, *flags)
    assert summary["load_model"] == model
    assert np.median(errors) <= median
    assert errors.max() <= worst
    codes = [finding["code"] for finding in summary["findings"]]
    assert codes in ([["load-misfit"], ["load-model-too-simple"]] if model == "rl" else [[]])


def test_lrrm_auto_finds_the_adapter(cli, real_data):
    errors, summary = certified_errors(
        cli, real_data / "coax-40g", "kit-known-load.yaml", "--method", "lrrm-auto"
    )
    assert np.median(errors) <= 0.006
    assert errors.max() <= 0.015
    assert summary["thru_delay_s"] == pytest.approx(76.9e-12, abs=0.1e-12)


@pytest.mark.parametrize("stop", ["6.2GHz", "18.5GHz", "19.5GHz", "31.5GHz", "33GHz"])
def test_a_sweep_may_stop_in_a_singular_band(real_data, stop, cli):
    folder = real_data / "coax-40g"
    certified_errors(cli, folder, "kit-known-load.yaml")
    certified = vnacal.read_network(folder / "certified_mismatch.s1p")
    assert cli("solve", "--from", "c.cal", "--stop", stop, "--out", "cut.cal").exit_code == 0
    cal = vnacal.load_calibration("cut.cal")
    raw = vnacal.read_network(folder / "raw_mismatch_p1.s2p")[: len(cal.f)]
    _, ours, theirs = np.intersect1d(cal.f.round(), certified.f.round(), return_indices=True)
    assert cal.traces["conditioning"][-1] < 0.4
    assert abs(cal.apply(raw, port=1).s[ours] - certified.s[theirs]).max() <= 0.015


@pytest.mark.parametrize("method", ["lrrm", "solt", "sol"])
@pytest.mark.parametrize("port", [1, 2])
def test_files_of_the_other_port_are_refused(real_data, method, port):
    def read(name):
        return vnacal.read_network(real_data / "coax-40g" / f"raw_{name}.s2p")

    raw = {"match": read(f"match_p{3 - port}")}
    if method == "sol":
        raw |= {name: read(f"{name}_p{3 - port}") for name in ("open", "short")}
    else:
        raw |= {f"{n}@{p}": read(f"{n}_p{p}") for n in ("open", "short") for p in (1, 2)}
        raw["thru"] = read("thru")
    options = {"lrrm": {"match_port": port}, "solt": {}, "sol": {"port": port}}[method]
    with pytest.raises(vnacal.CheckError, match=f"^'match' reads like a load on port {3 - port}"):
        vnacal.solve(real_data / "coax-40g" / "kit-characterised.yaml", raw, method, **options)
