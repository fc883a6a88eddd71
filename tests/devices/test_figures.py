import numpy as np
import pytest

import vnacal
from support.coded import warned
from support.transistors import FMAX, FT, F, fet, fet_y, from_y
from vnacal.devices.figures import gains, row_of
from vnacal.files.tables import make_network
from vnacal_drivers.sim.devices import DEVICES


@pytest.mark.parametrize("at", [1e9, 1.5e9, 30e9, 30.4e9, 50e9])
@pytest.mark.parametrize("z0", [50.0, 75.0, (25.0, 100.0)])
def test_closed_form_at_and_between_points_in_any_impedance(at, z0):
    row = vnacal.figures(fet(z0=z0), at)
    assert (row["ft_hz"], row["fmax_hz"]) == pytest.approx((FT, FMAX), rel=1e-7)
    assert row["h21_slope_db_per_decade"] == pytest.approx(-20)
    assert row["u_slope_db_per_decade"] == pytest.approx(-20)
    assert row["max_gain_db"] == pytest.approx(20 * np.log10(FMAX / at), abs=0.02)
    assert row["warnings"] == []


@pytest.mark.parametrize(("point", "kind"), [(4, "MSG"), (49, "MAG")])
def test_stability_and_gain_agree_with_scikit_rf(point, kind):
    device = fet(cgd=2e-16)
    row = vnacal.figures(device, F[point])
    assert row["max_gain_kind"] == kind
    assert (row["mu"] > 1) == (row["k"] > 1) == (kind == "MAG")
    assert row["k"] == pytest.approx(device.stability[point])
    assert row["max_gain_db"] == pytest.approx(10 * np.log10(device.max_gain[point]))
    assert row["u_db"] == pytest.approx(10 * np.log10(device.unilateral_gain[point]))
    assert row["ft_hz"] == pytest.approx(F[point] * abs(device.h[point, 1, 0]))
    # mu is the distance from the chart's centre to the nearest load that makes |S11| one.
    nearest = np.abs(device.stability_circle(1, npoints=20001)[:, point]).min()
    assert row["mu"] == pytest.approx(nearest, rel=1e-3)


def test_k_above_one_with_negative_resistances_has_no_mag():
    y = fet_y(cgd=1e-16, gds=-4e-3)
    y[:, 0, 0] -= 5e-3
    row = row_of(from_y(y), 30e9)
    assert row["k"] > 1
    assert row["max_gain_kind"] == "MSG"


def test_negative_u_has_no_fmax():
    with warned("no-fmax"):
        row = vnacal.figures(fet(gds=-1e-3), 30e9)
    assert row["fmax_hz"] is None
    assert row["ft_hz"] == pytest.approx(FT)


def test_a_flat_current_gain_is_warned_of():
    y = fet_y()
    y[:, 0, 0] += 1e-3  # a base current, with its corner at 4 GHz
    assert "|h21| does not fall" in row_of(from_y(y), 3e9)["warnings"][0]
    assert not any("h21" in doubt for doubt in row_of(from_y(y), 40e9)["warnings"])


def test_a_device_turned_round_is_warned_of():
    assert "port 2" in row_of(fet(cgd=5e-15).flipped(), 30e9)["warnings"][0]


def test_a_line_keeps_its_figures_and_is_warned_of_first(cli, tmp_path):
    line = make_network(F, 1.02 * DEVICES["line"](F), 50, [])
    with pytest.warns(UserWarning) as caught:
        row = vnacal.figures(line, F[9])
    assert "no gain" in str(caught[0].message)
    assert row["ft_hz"] == pytest.approx(F[9] * abs(line.h[9, 1, 0]))
    vnacal.write_network(line, tmp_path / "line.s2p")
    result = cli("figures", "line.s2p", "--at", "10GHz")
    assert result.exit_code == 0 and "shows no gain" in result.stderr


def test_gain_is_a_singular_value_above_one():
    s = np.random.default_rng(2).normal(0, 1, (len(F), 2, 2, 2)) @ [1, 1j]
    s *= np.geomspace(0.1, 2, len(F))[:, None, None]
    s[:, 0, 1] = -s[:, 1, 0]  # far from reciprocal
    active = np.linalg.norm(s, 2, axis=(1, 2)) > 1
    assert 10 < active.sum() < len(F) - 10
    assert (gains(make_network(F, s, 50, [])).amplifies == active).all()


def test_wide_gaps_are_warned_of():
    assert "octave" in row_of(fet(np.array([1e9, 1e10])), 3e9)["warnings"][0]


@pytest.mark.parametrize("at", [0, -1e9, 30, 0.99e9, 50.1e9, np.nan, np.inf])
def test_nothing_is_extrapolated(at):
    with pytest.raises(vnacal.InputError, match="outside the measurement"):
        vnacal.figures(fet(), at)


def test_tags_come_back_as_text_and_replace_no_figure(tmp_path):
    tags = {"die": "3,4", "wafer": "007", "k": 2, "note": "5 µm\n# GHz S MA R 75 ! =1"}
    for name in ("a.s2p", "a.ts", "a.cti", "a.mdf", "a.mdm"):
        vnacal.write_network(vnacal.tag(fet(), tags, comment="a\nTag: die = 9"), tmp_path / name)
        row = vnacal.figures(vnacal.read_network(tmp_path / name), 30e9)
        assert (row["die"], row["wafer"], row["tag_k"]) == ("3,4", "007", "2")
        assert row["note"] == "5 µm # GHz S MA R 75 ! =1"
        assert row["comment"] == "a Tag: die = 9"
        assert row["fmax_hz"] == pytest.approx(FMAX)


def test_the_publishers_data_and_figures_are_matched(real_data):
    folder = real_data / "ihp-sg13g2-hbt"
    content = vnacal.read_networks(folder / "spar_vcb025.mdm")
    bare = vnacal.deembed(
        content, open=folder / "dummy_open_D24.mdm", short=folder / "dummy_short_D34.mdm"
    )
    theirs = vnacal.read_networks(folder / "ftfmax_vcb025.mdm").blocks[0].columns
    for (_, ours), (_, published) in zip(bare.networks(), content.networks("S_deemb"), strict=True):
        assert np.abs(ours.s - published.s).max() < 2e-4
    rows = [row_of(network, 30e9, bias) for bias, network in bare.networks()]
    assert [row["vb"] for row in rows] == pytest.approx(theirs["vb"])
    assert [row["ft_hz"] for row in rows] == pytest.approx(theirs["ft"].real.ravel(), rel=1e-4)
    assert [row["fmax_hz"] for row in rows] == pytest.approx(theirs["Fmax"].real.ravel(), rel=1e-4)
