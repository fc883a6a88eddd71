"""A device stays the same through every format and reference, and a label is never converted."""

import json
from itertools import product

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

import vnacal
from support.coded import refused
from vnacal.calibration.converting import convert
from vnacal.files.blocks import Block, Blocks
from vnacal.files.record import Record, header, record_of
from vnacal.files.sdatcv import format_sdatcv
from vnacal.views.formats import FORMATS

F = np.linspace(8.5e9, 12e9, 5)
Z = np.array([[60 + 20j, 8 - 3j], [140 + 9j, 35 - 50j]]) * (F / F[0])[:, None, None]
LOSSY = np.column_stack([55 - 20j * F[0] / F, np.full(len(F), 40 + 9j)])
GUIDE_OHM = np.outer(377 / np.sqrt(1 - (6.557e9 / F) ** 2), [1, 1])
WAVES = ("power", "pseudo", "traveling")
EXTENSIONS = ("s2p", "ts", "cti", "csv", "mdf", "mdm")


def network(s, z0=50, waves="power", label=None):
    z0 = np.broadcast_to(z0, s.shape[:2]).astype(complex)
    comments = header([], Record(z0_label=label))
    return skrf.Network(f=F, f_unit="Hz", s=s, z0=z0, s_def=waves, comments=comments)


def device(z0=50, waves="power", label=None, z=Z):
    z0 = np.broadcast_to(z0, z.shape[:2]).astype(complex)
    return network(skrf.network.z2s(z, z0, waves), z0, waves, label)


def line(z0=50, waves="traveling", label=None, delay_s=30e-12):
    s = np.exp(-2j * np.pi * F * delay_s)[:, None, None] * [[0, 1], [1, 0]]
    return network(s, z0, waves, label)


def as_hfss(data, path):
    path.write_text(data.write_touchstone("a", write_z0=True, return_string=True))
    return path


@pytest.mark.parametrize(
    ("z0", "waves", "able"),
    [
        (75, "power", EXTENSIONS),
        ([50, 75], "power", EXTENSIONS[:-1]),
        *((LOSSY, waves, ("cti", "csv", "mdf")) for waves in WAVES),
    ],
)
def test_every_pair_of_formats_keeps_the_z_parameters(tmp_path, z0, waves, able):
    sources = [as_hfss(device(z0, waves), tmp_path / "hfss.s2p")]
    for extension in able:
        sources.append(tmp_path / f"a.{extension}")
        vnacal.write_network(device(z0, waves), sources[-1])
    for number, (source, extension) in enumerate(product(sources, EXTENSIONS)):
        out = tmp_path / f"{number}.{extension}"
        if extension not in able:
            with pytest.raises(vnacal.InputError, match="z0=50"):
                convert(source, out)
        convert(source, out, z0=None if extension in able else [50])
        assert_allclose(vnacal.read_network(out).z, Z, rtol=1e-9)


@pytest.mark.parametrize("waves", WAVES)
def test_scikit_rf_reads_the_same_device_from_our_citifile(tmp_path, waves):
    vnacal.write_network(device(LOSSY, waves), tmp_path / "a.cti")
    assert_allclose(skrf.io.Citi(str(tmp_path / "a.cti")).networks[0].z, Z)


@pytest.mark.parametrize(("extension", "label"), [*product(EXTENSIONS, ("waveguide", "line"))])
def test_a_label_survives_every_format_and_is_not_renormalised(tmp_path, extension, label):
    vnacal.write_network(device(label=label), path := tmp_path / f"a.{extension}")
    assert vnacal.info(path).summary()["reference"]["label"] == label
    with refused("impedance-is-label"):
        convert(path, tmp_path / "b.s2p", z0=[75])


@pytest.mark.parametrize(
    ("sentence", "label"),
    [
        (
            "50 ohm, set by x; in waveguide, that is a label for the guide's own impedance",
            "waveguide",
        ),
        ("the lines' own impedance, which TRL does not measure and the kit does not state", "line"),
        ("50 ohm, set by the lines' impedance, which TRL does not measure: the kit gives 5", None),
    ],
)
def test_a_released_header_tells_its_label(sentence, label):
    for record in (Record(), Record(array="S")):
        assert record_of(header([f"Reference impedance: {sentence}"], record)).z0_label == label
    assert record_of(f"Earlier tier: Reference impedance: {sentence}").z0_label is None


def test_a_flush_thru_is_renormalised_exactly_and_one_ohm_can_be_undone():
    assert_allclose(vnacal.renormalise(line(75, delay_s=0), 50).s, line(delay_s=0).s, atol=1e-15)
    assert_allclose(vnacal.renormalise(vnacal.renormalise(device(), 1), 50).s, device().s)
    with refused("impedance-is-label"):
        vnacal.renormalise(device(1), 50)


@pytest.mark.parametrize("z0", [0, -50, np.nan, np.inf, 50 + 1j, "75", None, [], [50] * 3, [[50]]])
def test_an_impossible_impedance_is_refused(z0):
    with refused("bad-input", match="z0"):
        vnacal.renormalise(device(), z0)


def test_convert_renormalises_every_block_and_array(cli, tmp_path):
    blocks = [
        Block({"v": k}, {"freq": F, "S": device(z=k * Z).s, "S_b": device(z=Z / k).s, "Z": k * Z})
        for k in (1.0, 2.0)
    ]
    vnacal.write_networks(Blocks(tuple(blocks)), tmp_path / "a.mdf")
    cli("convert", "a.mdf", "--z0", "50,75", "--out", "b.mdf")
    for array, power in (("S", 1), ("S_b", -1), ("Z", 1)):
        found = list(vnacal.read_networks(tmp_path / "b.mdf").networks(array))
        assert len(found) == 2
        for variables, each in found:
            assert_allclose(each.s, device([50, 75], z=Z * variables["v"] ** power).s)
    told = json.loads(cli("info", "b.mdf", "--json").stdout)
    assert told["reference"]["z0_ohm"] == [50, 75]


def test_arrays_of_z_parameters_stay_so_between_mdif_and_mdm(tmp_path):
    block = Block({}, {"freq": F, "Z_bare": Z, "other": Z})
    vnacal.write_networks(Blocks((block,), kinds={"other": "Z"}), source := tmp_path / "a.mdf")
    for name in ("b.mdm", "c.mdf"):
        (source,) = convert(source, tmp_path / name)
        for array in block.arrays:
            assert_allclose(vnacal.read_network(source, array=array).z, Z)


def test_an_uncertainty_is_renormalised_or_said_to_be_left_out(tmp_path):
    covariance = np.tile(1e-10 * np.eye(2), (len(F), 1, 1))
    source = tmp_path / "a.sdatcv"
    source.write_bytes(b"".join(format_sdatcv(network(np.zeros((len(F), 1, 1))), covariance)))
    convert(source, tmp_path / "b.sdatcv", z0=[75])
    result = vnacal.read_uncertainty(tmp_path / "b.sdatcv")
    assert_allclose(result.s, -0.2)
    assert_allclose(result.covariance, covariance * (1 - 0.2**2) ** 2, atol=1e-14)
    result.save(tmp_path / "intervals.csv")
    assert_allclose(vnacal.read_network(tmp_path / "intervals.csv").z, 50)
    with pytest.warns(vnacal.FindingWarning) as told:
        convert(source, tmp_path / "b.s1p")
    assert [each.message.finding.code for each in told] == ["data-left-out"]


@pytest.mark.parametrize("waves", WAVES)
def test_the_impedance_that_is_plotted_is_the_devices(waves):
    one_port = device(LOSSY[:, :1], waves, z=Z[:, :1, :1])
    r, x = (FORMATS[part].values(one_port, 0, 0) for part in ("resistance", "reactance"))
    assert_allclose(r + 1j * x, Z[:, 0, 0])


@pytest.mark.parametrize("waves", WAVES)
def test_a_kit_takes_data_with_a_complex_impedance(tmp_path, waves):
    as_hfss(device(LOSSY[:, :1], waves, z=Z[:, :1, :1]), tmp_path / "load.s1p")
    (tmp_path / "kit.yaml").write_text("standards: {match: {type: load, data: load.s1p}}")
    load = vnacal.load_kit(tmp_path / "kit.yaml").evaluate("match", F)
    assert_allclose(load.s, (Z[:, 0, 0] - 50) / (Z[:, 0, 0] + 50))


def test_a_delay_is_the_same_under_every_definition_of_the_waves():
    first, *others = (vnacal.deembed(device(LOSSY, waves), delay_s=5e-12).z for waves in WAVES)
    assert_allclose(others, [first, first])


def trl(kit):
    raw = {name: kit.network(name, F) for name in ("thru", "line")}
    raw["short"] = network(kit.network("short", F).s * np.eye(2))
    return vnacal.solve(kit, raw, method="trl", switch_terms="none")


def test_a_waveguide_fixture_is_taken_for_the_guides_own_wave():
    cal, fixture = trl(vnacal.load_kit("wr90")), line(GUIDE_OHM)
    bare = vnacal.deembed(cal.apply(network((line() ** device()).s)), left=fixture)
    assert_allclose(bare.s, device().s, atol=1e-9)
    assert record_of(bare.comments).z0_label == "waveguide"
    with refused("impedance-labels-differ"):
        vnacal.deembed(cal.apply(device()), left=vnacal.renormalise(fixture, 50))


def test_trl_with_lines_of_unknown_impedance_gives_a_label(tmp_path):
    vnacal.write_network(line(delay_s=25e-12), tmp_path / "line.s2p")
    (tmp_path / "kit.yaml").write_text(
        "standards: {thru: {type: line}, short: {type: short}, line: {type: line, data: line.s2p}}"
    )
    measured = trl(vnacal.load_kit(tmp_path / "kit.yaml")).apply(line() ** device())
    assert record_of(measured.comments).z0_label == "line"
    alike = vnacal.deembed(measured, left=line(label="line"))
    assert_allclose(alike.s, device().s, atol=1e-9)
    with pytest.warns(vnacal.FindingWarning):
        assumed = vnacal.deembed(measured, left=line())
    assert [doubt.code for doubt in record_of(assumed.comments).doubts] == ["impedance-is-label"]
    assert_array_equal(assumed.s, alike.s)
    with refused("impedance-labels-differ"):
        vnacal.deembed(measured, left=line(75))
